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

BUDGET = 30
"""The seconds for each plan."""


def measure(network: Network, seed: int) -> Iterator[tuple[str, Row]]:
    """Yield a row for a plan with the network's fleet, and one for a plan with a new fleet.

    A new fleet must end the day where it starts, so its cost does not compare with that of the network's plan.
    """
    document = network.plan.document()
    given = PlanningProblem.of(document)
    problem = given.as_rescheduling()
    _, given_cost = given.evaluate(problem, problem.fallback)
    without_duties = replace(document, trips=tuple(replace(trip, units=()) for trip in document.trips))
    for new_fleet in (False, True):
        plan = make_plan(PlanningProblem.of(without_duties, new_fleet), SolveParams.for_seconds(BUDGET, seed=seed))
        assert plan.report is not None
        yield (
            f"{network.name}, {'sized' if new_fleet else 'given'}",
            {
                "units": len(plan.circulation.railway.units),
                "uncovered": len(plan.circulation.uncovered),
                "cost": f"{plan.report.cost.total:,.0f}",
                "its own plan": "" if new_fleet else f"{given_cost.total:,.0f}",
                "gap": _gap(plan.report.cost.total, plan.report.bound, plan.report.optimal),
                "s": round(plan.report.seconds, 1),
            },
        )


def measure_feed(feed: Path, day: str) -> Row:
    """Import a GTFS feed and plan it, each as a process of its own and with the command's defaults."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "plan.json")
        started = time.monotonic()
        peak = processes.peak_megabytes("import-gtfs", feed, "--day", day, "--out", out)
        imported = time.monotonic()
        peak = max(peak, processes.peak_megabytes("plan", out, "--out", out))
        ended = time.monotonic()
        plan = json.loads(out.read_bytes())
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
    if is_optimal:
        return "proved"
    if bound is None:
        return "no bound"
    return f"{(cost - bound) / cost:.2%}"
