"""Numbers and reports in words."""

from collections import Counter
from collections.abc import Iterator

from ..schemas.report import Report


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def units_by_type(fleet: Counter[str]) -> str:
    mix = f" ({', '.join(f'{count} {kind}' for kind, count in fleet.items())})" * (len(fleet) > 1)
    return counted(fleet.total(), "unit") + mix


def gap_text(cost: float, bound: float | None) -> str:
    return "" if bound is None else f", bound {bound:,.0f} (gap {100 * (cost - bound) / max(cost, 1):.2f}%)"


def revision_summary(report: Report, uncovered: int) -> str:
    return (
        f"{counted(uncovered, 'trip')} uncovered ({report.uncovered_in_fallback} before "
        f"the search), {counted(len(report.changed_units), 'duty', 'duties')} changed, "
        f"cost {report.cost.total:,.0f}{_proof(report)}, {report.seconds:.2f} s"
        + (f", {counted(len(report.missed_bookings), 'booking')} missed" if report.missed_bookings else "")
    )


def explanation_lines(report: Report) -> Iterator[str]:
    yield from (notice.text for notice in report.notices)
    yield from (instruction.text for instruction in report.instructions)
    for cause in report.causes:
        yield f"trip {cause.trip} is uncovered: {cause.text}" + (
            f". Nearest: {cause.nearest.text}" if cause.nearest else ""
        )


def _proof(report: Report) -> str:
    if report.bound is None:
        return ""
    return " (optimal)" if report.optimal else f" (at least {report.bound:,.0f})"
