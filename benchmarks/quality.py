"""How good the plans are, against the best known."""

from statistics import median

from msgspec.structs import replace

from omloop.daemon.engine import Engine
from omloop.domain.in_force import PlanInForce
from omloop.schemas.options import Options

from .networks import Network

SAME_COST = 0.5


def measure(network: Network, options: Options, flexible: bool) -> dict[str, object]:
    """Where there are best known plans, only their cases run."""
    engine, known = Engine(options), network.best_known("flexible" if flexible else "fixed")
    plan = network.plan.document()
    engine.put_in_force(PlanInForce.of(replace(plan, rules=replace(plan.rules, flexible_turning=flexible))))
    events = [event for event in network.events if event.id in known or not network.best_known()]
    reports = {event.id: revised.report for event in events if (revised := engine.answer(event))}
    row: dict[str, object] = {
        "cases": len(reports),
        "uncovered: doing nothing": sum(report.uncovered_in_fallback for report in reports.values()),
        "revised": sum(int(report.amounts.cancellation) for report in reports.values()),
        "proved": sum(report.optimal for report in reports.values()),
        "changed duties": sum(len(report.changed_units) for report in reports.values()),
        "median s": round(median([report.seconds for report in reports.values()] or [0]), 2),
        "most s": round(max((report.seconds for report in reports.values()), default=0), 2),
    }
    if pairs := [(report, known[name]) for name, report in reports.items() if name in known]:
        row["best known: uncovered"] = sum(int(best["cancellations"]) for _, best in pairs)
        row["its duties"] = sum(int(best.get("changed_duties", 0)) for _, best in pairs)
        row["reached"] = sum(report.cost.total - best["best"] <= SAME_COST for report, best in pairs)
        row["beaten"] = sum(report.cost.total - best["best"] < -SAME_COST for report, best in pairs)
    return row
