"""Remembers the trips that timetable changes cancel, so that they can be counted as lost and be brought back."""

from msgspec.structs import replace

from ....schemas import limits
from ....schemas.events import TimetableChange, TimetableChanged
from ....schemas.trips import Trip
from ...model.circulation import Circulation
from ...model.service import own_demand
from ..amendment import Amendment, ordering_key, without_keys
from ..timetable.effective_timetable import recompute_timetable, scheduled_circulation
from . import traffic


def departure_key(trip: str) -> str:
    """Return the key in `Situation.reported` that says that a trip has been seen under way."""
    return ordering_key("departure", trip)


def change_timetable(amendment: Amendment, event: TimetableChanged) -> None:
    """Apply a timetable change, and bring `Situation.cancelled_trips` up to date.

    A trip that is added again is forgotten, unless it comes back as a piece of itself.
    """
    change = event.data
    newly_cancelled = _as_scheduled(amendment, change)
    traffic.change_timetable(amendment, event)
    situation = amendment.situation
    if not change.cancel and not situation.cancelled_trips:
        return
    wholes = {trip.id: trip for trip in situation.cancelled_trips}
    pieces = {trip.id for trip in change.add if trip.part_of == trip.id}
    for trip in newly_cancelled:
        is_gone = trip.id in amendment.cancelled or trip.id in pieces
        if is_gone and not trip.empty and trip.part_of is None:
            wholes.setdefault(trip.id, _abridged(trip))
    wholes = without_keys(wholes, *(trip.id for trip in change.add if trip.id not in pieces))
    amendment.update_situation(
        cancelled_trips=tuple(wholes.values())[-limits.TRIPS :],
        reported=without_keys(situation.reported, *map(departure_key, change.cancel)),
    )


def reinstate(amendment: Amendment, trip: Trip) -> None:
    """Put a remembered trip back in the schedule, with the units that it last had and no transitions."""
    schedule = scheduled_circulation(amendment)
    timetable = schedule.timetable.with_changes(schedule.timetable.trips | {trip.id: replace(trip, units=())})
    amendment.cancelled -= {trip.id}
    others = tuple(other for other in amendment.situation.cancelled_trips if other.id != trip.id)
    amendment.update_situation(cancelled_trips=others)
    compositions = schedule.compositions | {trip.id: trip.units}
    recompute_timetable(amendment, Circulation(schedule.railway, timetable, compositions))


def _as_scheduled(amendment: Amendment, change: TimetableChange) -> list[Trip]:
    """Return the trips that a change is about to cancel, as they were scheduled and with their present units."""
    if not change.cancel:
        return []
    circulation = amendment.circulation
    scheduled = {trip.id: trip for trip in amendment.situation.scheduled_trips}
    trips = (scheduled.get(name) or circulation.timetable.trips.get(name) for name in change.cancel)
    return [replace(trip, units=circulation.compositions.get(trip.id, trip.units)) for trip in trips if trip]


def _abridged(trip: Trip) -> Trip:
    """Return the trip with only its own passengers, and without the passing times, which can be estimated."""
    return replace(trip, demand=own_demand(trip), moved_demand=0.0, via_minutes=(), via_km=())
