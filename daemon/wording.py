"""Numbers and reports in words."""

from collections import Counter
from collections.abc import Callable, Iterator

from ..schemas.orders import CurrentOrder
from ..schemas.report import Impact, Report
from ..schemas.revisions import BriefProposal


def counted(number: int, noun: str, plural: str = "") -> str:
    """Return a number with its noun, such as "1 trip" or "1,200 trips". The default plural adds an s."""
    if number != 1:
        noun = plural or f"{noun}s"
    return f"{number:,} {noun}"


def units_by_type(fleet: Counter[str]) -> str:
    """Return the size of a fleet, with the count of each type if it has several."""
    total = counted(fleet.total(), "unit")
    if len(fleet) <= 1:
        return total
    counts = ", ".join(f"{count} {unit_type}" for unit_type, count in fleet.items())
    return f"{total} ({counts})"


def gap_text(cost: float, bound: float | None) -> str:
    """Return the clause that follows a cost to give its bound and gap, or nothing without a bound."""
    if bound is None:
        return ""
    percent = 100 * (cost - bound) / max(cost, 1)
    return f", bound {bound:,.0f} (gap {percent:.2f}%)"


def revision_summary(report: Report, uncovered: int) -> str:
    """Return a revision in one line. `uncovered` is the number of its trips without units."""
    clauses = [
        f"{counted(uncovered, 'trip')} uncovered ({report.uncovered_in_fallback} before the search)",
        f"{counted(len(report.changed_units), 'duty', 'duties')} changed",
        f"cost {report.cost.total:,.0f}{_bound_text(report)}",
        f"{report.seconds:.2f} s",
    ]
    if report.missed_bookings:
        clauses.append(f"{counted(len(report.missed_bookings), 'booking')} missed")
    summary = ", ".join(clauses)
    losses = ", ".join(_impact_clauses(report.impact)) if report.impact else ""
    return f"{summary}; {losses}" if losses else summary


def _impact_clauses(impact: Impact) -> Iterator[str]:
    if kilometres := round(impact.lost_km):
        yield f"{kilometres:,} train-km lost"
    if minutes := round(impact.delay_minutes):
        yield f"{counted(minutes, 'minute')} of delay"
    if impact.passengers_without_train:
        moved = f" ({impact.moved_passengers:,} moved to later ones)" if impact.moved_passengers else ""
        yield f"{counted(impact.passengers_without_train, 'passenger')} without a train{moved}"


def explanation_lines(report: Report, name_of_trip: Callable[[str], str] = "trip {}".format) -> Iterator[str]:
    """Yield a line for each notice, each instruction and each cause of an uncovered trip."""
    yield from (notice.text for notice in report.notices)
    yield from (instruction.text for instruction in report.instructions)
    for cause in report.causes:
        nearest = f". Nearest: {cause.nearest.text}" if cause.nearest else ""
        yield f"{name_of_trip(cause.trip)} is uncovered: {cause.text}{nearest}"


def proposal_lines(proposal: BriefProposal) -> Iterator[str]:
    """Yield a line which says that a proposal waits, and one for each of its choices."""
    yield f"a proposal waits, to be decided by {proposal.decide_by:%H:%M}"
    for choice in proposal.choices:
        figures = choice.figures
        yield (
            f"choice {choice.id} ({choice.kind.replace('_', ' ')}): {counted(figures.orders, 'order')}, "
            f"{counted(figures.uncovered, 'trip')} uncovered, cost {choice.cost.total:,.0f}"
        )


def order_line(order: CurrentOrder) -> str:
    """Return an order's text, with when to begin on it and what has become of it."""
    remarks = [f"begin at {order.begin:%H:%M}"]
    if not order.released:
        remarks.append(f"outlook until {order.release:%H:%M}")
    if order.refused_by:
        remarks.append(f"refused by {order.refused_by}, but no plan avoids it")
    if order.done_by:
        remarks.append(f"reported done by {order.done_by}")
    return "; ".join([order.text, *remarks])


def _bound_text(report: Report) -> str:
    if report.bound is None:
        return ""
    return " (optimal)" if report.optimal else f" (at least {report.bound:,.0f})"
