"""How good the plans are: against one greedy pass, against their bounds, and against the best known."""

from collections.abc import Sequence
from pathlib import Path
from statistics import median

from msgspec.structs import replace

from omloop.daemon.engine import Engine
from omloop.domain.errors import InputError
from omloop.domain.in_force import PlanInForce
from omloop.schemas.options import Options
from omloop.schemas.report import Report

from .networks import Network, read_events

SAME_COST = 0.5


def measure(network: Network, options: Options, flexible: bool) -> dict[str, object]:
    """Answer each event on the plan by itself. Where there are best known plans, only their cases run."""
    best_fixed = network.best_known()
    best_known = network.best_known("flexible") if flexible else best_fixed
    plan = network.plan.document()
    if flexible:
        plan = replace(plan, rules=replace(plan.rules, flexible_turning=True))
    engine = Engine(options)
    engine.put_in_force(PlanInForce.of(plan))
    events = [event for event in network.events if event.id in best_known or not best_fixed]
    answers = {event.id: revised for event in events if (revised := engine.answer(event))}
    reports = [revised.report for revised in answers.values()]
    row: dict[str, object] = {
        "cases": len(reports),
        "uncovered: fallback": sum(report.uncovered_in_fallback for report in reports),
        "greedy": sum(report.uncovered_in_greedy or 0 for report in reports),
        "revised": sum(len(revised.plan.circulation.uncovered) for revised in answers.values()),
        "changed duties": sum(len(report.changed_units) for report in reports),
        **_proofs_and_times(reports),
    }
    costs = {name: revised.report.cost.total for name, revised in answers.items() if name in best_known}
    if costs:
        row["best known: uncovered"] = sum(int(best_known[name]["cancellations"]) for name in costs)
        row["its duties"] = sum(int(best_known[name].get("changed_duties", 0)) for name in costs)
        row["reached"] = sum(cost - best_known[name]["best"] <= SAME_COST for name, cost in costs.items())
        row["beaten"] = sum(cost - best_known[name]["best"] < -SAME_COST for name, cost in costs.items())
    if flexible and costs:
        row["cheaper than fixed"] = sum(cost < best_fixed[name]["best"] - SAME_COST for name, cost in costs.items())
    return row


def replay(network: Network, options: Options, day: Path) -> dict[str, object]:
    """Answer a file of events one after another, each on the revision before it."""
    engine = Engine(options)
    plan = network.plan
    engine.put_in_force(plan)
    reports = []
    for event in read_events(day):
        try:
            revised = engine.answer(event)
        except InputError:
            continue
        if revised is not None:
            plan = revised.plan
            engine.put_in_force(plan)
            reports.append(revised.report)
    return {
        "revisions": len(reports),
        **_proofs_and_times(reports),
        "uncovered at the end": len(plan.circulation.uncovered),
    }


def _proofs_and_times(reports: Sequence[Report]) -> dict[str, object]:
    seconds = [report.seconds for report in reports] or [0.0]
    return {
        "proved": sum(report.optimal for report in reports),
        "no bound": sum(report.bound is None for report in reports),
        "median s": round(median(seconds), 2),
        "most s": round(max(seconds), 2),
    }
