"""Planning from nothing: networks without their circulations, and GTFS feeds."""

import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from omloop.domain.planning.problem import PlanningProblem
from omloop.search.common.params import SolveParams
from omloop.search.planning.planner import make_plan

from . import processes
from .networks import Network

Row = dict[str, object]


def measure(network: Network, seed: int) -> Iterator[tuple[str, Row]]:
    """A new fleet must end the day where it starts, so its cost does not compare with the network's own."""
    document = network.plan.document()
    drafted, bare = (
        PlanningProblem.of(document),
        replace(document, trips=tuple(replace(t, units=()) for t in document.trips)),
    )
    own = drafted.evaluate(problem := drafted.problem(), problem.fallback)[1].total
    for new_fleet in (False, True):
        plan = make_plan(PlanningProblem.of(bare, new_fleet), SolveParams.for_seconds(30, seed=seed))
        assert plan.report is not None
        yield (
            f"{network.name}, {'sized' if new_fleet else 'given'}",
            {
                "units": len(plan.circulation.railway.units),
                "uncovered": len(plan.circulation.uncovered),
                "cost": f"{plan.report.cost.total:,.0f}",
                "its own plan": "" if new_fleet else f"{own:,.0f}",
                "gap": _gap(plan.report.cost.total, plan.report.bound, plan.report.optimal),
                "s": round(plan.report.seconds, 1),
            },
        )


def measure_feed(feed: Path, day: str) -> Row:
    """Both commands, as processes of their own and with their defaults."""
    with tempfile.TemporaryDirectory() as folder:
        out, started = Path(folder, "plan.json"), time.monotonic()
        peak = processes.peak_megabytes("import-gtfs", feed, "--day", day, "--out", out)
        imported = time.monotonic()
        peak = max(peak, processes.peak_megabytes("plan", out, "--out", out))
        ended, plan = time.monotonic(), json.loads(out.read_bytes())
    report = plan["report"]
    return {
        "trips": f"{len(plan['trips']):,}",
        "units": len(plan["units"]),
        "uncovered": sum(not trip.get("units") for trip in plan["trips"]),
        "gap": _gap(report["cost"]["total"], report["bound"], report["optimal"]),
        "import s": round(imported - started, 1),
        "plan s": round(ended - imported, 1),
        "peak MB": peak,
    }


def _gap(cost: float, bound: float | None, is_optimal: bool) -> str:
    return "proved" if is_optimal else "no bound" if bound is None else f"{(cost - bound) / cost:.2%}"
