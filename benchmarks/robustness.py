"""Stress tests and robust plans, through the commands. A plan is judged on other blockages than its own."""

import json
import subprocess
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from omloop.daemon import files
from omloop.daemon.scenarios.stress.figures import interval
from omloop.daemon.scenarios.stress.results import Results, digest
from omloop.domain.planning.scenarios import draw_scenarios
from omloop.search.planning.robust.recovery import ITERATIONS

from . import processes
from .networks import Network

Row = dict[str, object]

PAPERS_SCENARIOS, HELD_OUT = 3500, 500
ROBUST = "--robust --objective mean --max-extra 1"
PLANS = {
    "mean of 200": f"{ROBUST} --scenarios 200",
    "worst of 28": "--robust --max-extra 1 --budget 120",
    "2% dearer": "--robust --objective mean --max-extra 2 --scenarios 100 --budget 100",
    "1 more unit": f"{ROBUST} --scenarios 100 --spares 1 --budget 100",
    "3 more units": f"{ROBUST} --scenarios 100 --spares 3 --budget 100",
}


def measure(network: Network, scratch: Path) -> Iterator[tuple[str, Row]]:
    for name, flags in ({"nominal": ""} | PLANS).items():
        out = scratch / f"{network.name} {name}.json"
        _run("plan", network.plan_file, "--out", out, *flags.split())
        report = json.loads(out.read_bytes())["report"]
        found = report.get("robustness", {"robust": {"reserves": {}, "recovery": 0}, "bound": None})
        yield (
            f"{network.name}, {name}",
            {
                "planned": f"{report['cost']['total']:,.0f}",
                "with recovery": f"{report['cost']['total'] + found['robust']['recovery']:,.0f}",
                "bound": f"{found['bound'] or report['bound']:,.0f}",
                "s": round(report["seconds"]),
                "reserves": " ".join(sorted(found["robust"]["reserves"].values())),
            }
            | stressed(out, HELD_OUT, scratch),
        )


def stressed(path: Path, count: int, scratch: Path) -> Row:
    results, started, plan = scratch / "stress.jsonl", time.monotonic(), files.read_plan(path)
    _run("stress", path, "--scenarios", count, "--results", results)
    seconds, known, key = time.monotonic() - started, Results(results).known, digest(plan, ITERATIONS)
    recoveries = [known[key, scenario] for scenario in islice(draw_scenarios(plan, 0), count)]
    low, high = interval(whole := sum(not one.cancellations for one in recoveries), count)
    return {
        "no further cancellation": f"{whole / count:.1%} ({low:.1%} to {high:.1%})",
        "unsettled": sum(not one.settled for one in recoveries),
        "stress s": round(seconds),
    }


def _run(*arguments: object) -> None:
    subprocess.run([processes.OMLOOP, *map(str, arguments)], check=True, capture_output=True)
