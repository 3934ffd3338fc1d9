"""Stress tests and robust plans, through the commands. A plan is tested on other blockages than its own."""

import json
import subprocess
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from omloop.daemon import files
from omloop.daemon.scenarios.stress.figures import wilson_interval
from omloop.daemon.scenarios.stress.results import ResultsFile, results_key
from omloop.domain.planning.scenarios import draw_scenarios
from omloop.search.planning.robust.recovery import RECOVERY_ITERATIONS

from . import processes
from .networks import Network

Row = dict[str, object]

PAPER_SCENARIO_COUNT = 3500
"""As many as Cacchiani et al. (2012) evaluate a plan on."""
HELD_OUT_SCENARIOS = 500
ROBUST = "--robust --objective mean --max-extra 1"
PLANS = {
    "mean of 200": f"{ROBUST} --scenarios 200",
    "worst of 28": "--robust --max-extra 1 --budget 120",
    "2% dearer": "--robust --objective mean --max-extra 2 --scenarios 100 --budget 100",
    "1 more unit": f"{ROBUST} --scenarios 100 --spares 1 --budget 100",
    "3 more units": f"{ROBUST} --scenarios 100 --spares 3 --budget 100",
}


def measure(network: Network, scratch: Path) -> Iterator[tuple[str, Row]]:
    """Yield a row for the nominal plan and for each robust plan: its costs, and a stress test of it."""
    for name, flags in ({"nominal": ""} | PLANS).items():
        out = scratch / f"{network.name} {name}.json"
        _run("plan", network.plan_file, "--out", out, *flags.split())
        report = json.loads(out.read_bytes())["report"]
        yield f"{network.name}, {name}", _cost_cells(report) | measure_stress_test(out, HELD_OUT_SCENARIOS, scratch)


def _cost_cells(report: dict[str, Any]) -> Row:
    """Return a plan's costs. The gap is the cost with recovery less the bound, as a share of that cost."""
    planned = report["cost"]["total"]
    if robustness := report.get("robustness"):
        with_recovery = planned + robustness["robust"]["recovery"]
        reserves = robustness["robust"]["reserves"].values()
        bound = robustness["bound"]
        gap = "no bound" if bound is None else f"{(with_recovery - bound) / with_recovery:.1%}"
    else:
        with_recovery = planned
        reserves = []
        bound = report.get("bound")
        gap = ""
    return {
        "planned": f"{planned:,.0f}",
        "with recovery": f"{with_recovery:,.0f}",
        "bound": "" if bound is None else f"{bound:,.0f}",
        "gap": gap,
        "s": round(report["seconds"]),
        "reserves": " ".join(sorted(reserves)),
    }


def measure_stress_test(path: Path, count: int, scratch: Path) -> Row:
    """Run a stress test of `count` scenarios, and return the share without a further cancellation."""
    results = scratch / "stress.jsonl"
    started = time.monotonic()
    plan = files.read_plan(path)
    _run("stress", path, "--scenarios", count, "--results", results)
    seconds = time.monotonic() - started
    known = ResultsFile(results).recoveries
    plan_digest = results_key(plan, RECOVERY_ITERATIONS)
    recoveries = [known[plan_digest, scenario] for scenario in islice(draw_scenarios(plan, 0), count)]
    successes = sum(recovery.cancellations == 0 for recovery in recoveries)
    low, high = wilson_interval(successes, count)
    return {
        "no further cancellation": f"{successes / count:.1%} ({low:.1%} to {high:.1%})",
        "unsettled": sum(not recovery.settled for recovery in recoveries),
        "stress s": round(seconds),
    }


def _run(*arguments: object) -> None:
    subprocess.run([processes.OMLOOP, *map(str, arguments)], check=True, capture_output=True)
