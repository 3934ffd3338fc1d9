"""Rotations and the result of replanning, in words."""

from collections import Counter
from collections.abc import Iterator

from ...schemas.rotations import Rotations
from ..wording import counted, gap_text, units_by_type

MAX_DEVIATIONS_SHOWN = 12


def week_summary(week: Rotations, fleet: Counter[str]) -> str:
    """Return the numbers of rotations, units and trips in a week, as a phrase."""
    rotations = counted(len(week.rotations), "rotation")
    trips = counted(len(week.trips), "trip")
    return f"{rotations} with {units_by_type(fleet)} for {trips} in the week of {week.week}"


def replanning_lines(file_name: str, week: Rotations, had_reference: bool, explain: bool) -> Iterator[str]:
    """Yield the lines that describe new rotations. `had_reference` says whether there were rotations before."""
    report = week.report
    assert report is not None
    fleet = Counter[str]()
    for rotation in week.rotations:
        fleet[rotation.type] += rotation.units or 0
    yield f"{file_name}: {week_summary(week, fleet)}."
    if had_reference:
        known = f"{report.same_trips:,} are the same, {report.recognized_trips:,} are recognized"
        yield f"Of the trips, {known}, and {report.new_trips:,} are new."
    yield f"Cost {report.total:,.0f}{gap_text(report.total, report.bound)}, in {report.seconds:.1f} s."
    for term, cost in report.cost.items():
        amount = "" if term == "fleet" else f"{report.amounts[term]:,.0f}"
        yield f"  {term:<20}{amount:>12}{cost:>14,.0f}"
    if had_reference and not report.deviations:
        yield "The rotations are unchanged."
    shown = report.deviations if explain else report.deviations[:MAX_DEVIATIONS_SHOWN]
    yield from (deviation.text for deviation in shown)
    if rest := len(report.deviations) - len(shown):
        yield f"and {rest:,} more, which --explain prints, and `report.deviations` holds."
