"""What replanning gave, in words."""

from collections import Counter
from collections.abc import Iterator

from ...schemas.rotations import Rotations
from ..wording import counted, gap_text, units_by_type

SHOWN = 12


def described(week: Rotations, fleet: Counter[str]) -> str:
    rotations, trips = counted(len(week.rotations), "rotation"), counted(len(week.trips), "trip")
    return f"{rotations} with {units_by_type(fleet)} for {trips} in the week of {week.week}"


def replanned(name: str, week: Rotations, had_reference: bool, explain: bool) -> Iterator[str]:
    report, fleet = week.report, Counter[str]()
    assert report is not None
    for rotation in week.rotations:
        fleet[rotation.type] += rotation.units or 0
    yield f"{name}: {described(week, fleet)}."
    if had_reference:
        known = f"{report.same_trips:,} are the same, {report.recognized_trips:,} are recognized"
        yield f"Of the trips, {known}, and {report.new_trips:,} are new."
    yield f"Cost {report.total:,.0f}{gap_text(report.total, report.bound)}, in {report.seconds:.1f} s."
    for term, cost in report.cost.items():
        amount = "" if term == "fleet" else f"{report.amounts[term]:,.0f}"
        yield f"  {term:<20}{amount:>12}{cost:>14,.0f}"
    if had_reference and not report.deviations:
        yield "The rotations are unchanged."
    yield from (one.text for one in report.deviations[: None if explain else SHOWN])
    if not explain and (rest := len(report.deviations) - SHOWN) > 0:
        yield f"and {rest:,} more, which --explain prints, and `report.deviations` holds."
