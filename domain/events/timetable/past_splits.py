"""Keeps a split that has taken place, when one portion has left and the other then does not run."""

from msgspec.structs import replace

from ....schemas.trips import Trip
from ...model import junctions
from ...model.circulation import Circulation
from ...rules.validation import is_valid_transition
from ..amendment import Amendment


def keep_past_splits(amendment: Amendment) -> None:
    """Let a portion that has left keep its transition, and the other one's units stay behind at any station."""
    before = amendment.plan.circulation
    if amendment.circulation.timetable is before.timetable:
        return
    for split in before.timetable.junctions:
        timetable = amendment.circulation.timetable
        whole = split.arriving[0]
        if len(split.departing) < 2 or timetable.next_transition(whole) == split or not before.compositions[whole]:
            continue
        lost = [
            trip
            for trip in split.departing
            if not (trip in timetable.trips and before.compositions[trip] and amendment.has_departed(trip))
        ]
        remainder = junctions.without_trip_ends(split, (), lost)
        if remainder is None or remainder is split or whole not in timetable.trips:
            continue
        is_free = set(timetable.conflicting_transitions(remainder)) <= {remainder}
        is_as_it_left = amendment.circulation.compositions[whole] == before.compositions[whole]
        if is_free and is_as_it_left and is_valid_transition(remainder, timetable.trips):
            trips = timetable.trips | {whole: _with_uncoupling(timetable.trips[whole])}
            circulation = amendment.circulation
            amendment.circulation = Circulation(
                circulation.railway, timetable.with_changes(trips, make=[remainder]), circulation.compositions
            )
            scheduled = amendment.situation.scheduled_trips
            amendment.update_situation(
                scheduled_trips=tuple(_with_uncoupling(trip) if trip.id == whole else trip for trip in scheduled)
            )


def _with_uncoupling(trip: Trip) -> Trip:
    return replace(trip, uncouple="both")
