"""How good the plans are, against the best known."""

from statistics import median

from omloop.daemon.engine import Engine
from omloop.schemas.options import Options

from .networks import Network

SAME_COST = 0.5


def measure(network: Network, options: Options) -> dict[str, object]:
    engine, known = Engine(options), network.best_known()
    engine.put_in_force(network.plan)
    reports = {event.id: revised.report for event in network.events if (revised := engine.answer(event))}
    row: dict[str, object] = {
        "cases": len(reports),
        "uncovered in fallback": sum(report.uncovered_in_fallback for report in reports.values()),
        "uncovered": sum(int(report.amounts.cancellation) for report in reports.values()),
        "most seconds": max(report.seconds for report in reports.values()),
    }
    if pairs := [(report, known[name]) for name, report in reports.items() if name in known]:
        gaps = [report.cost.total - best["best"] for report, best in pairs]
        row["extra cancellations"] = sum(max(0, int(r.amounts.cancellation - b["cancellations"])) for r, b in pairs)
        row["at best known"] = sum(gap <= SAME_COST for gap in gaps)
        row["median gap"] = round(median(gaps))
    return row
