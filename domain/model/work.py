"""The work that a circulation asks of staff at the ends of its trips."""

from typing import Literal

from ...schemas.orders import TripWork
from .circulation import Circulation, Composition


def work_of(circulation: Circulation, trip_id: str) -> TripWork | None:
    """Return the work on a trip, or None if the timetable does not have it."""
    timetable = circulation.timetable
    trip = timetable.trips.get(trip_id)
    if trip is None:
        return None
    units = circulation.compositions[trip_id]
    coupled = circulation.coupled(trip_id)
    uncoupled = circulation.uncoupled(trip_id)
    onward = timetable.next_transition(trip_id)
    is_split = onward is not None and len(onward.departing) > 1 and bool(units) and not uncoupled
    return TripWork(
        covered=bool(units),
        coupled=coupled,
        coupling_end=_shunted_end(units, coupled),
        held_until=trip.departure if trip.hold_minutes and _needs_request(circulation, trip_id) else None,
        destination=trip.destination,
        uncoupled=uncoupled,
        uncoupling_end=_shunted_end(units, uncoupled),
        onward=onward,
        front_portion=len(circulation.compositions[onward.departing[0]]) if onward and is_split else 0,
    )


def trips_with_other_work(before: Circulation, after: Circulation) -> set[str]:
    """Return the trips that differ in any way, and those that a transition joins to them in either circulation."""
    old = before.timetable
    new = after.timetable
    old_units = before.compositions.get
    trips = {trip for trip, units in after.compositions.items() if old_units(trip) != units}
    trips.update(*new.differences_from(old), new.relinked_from(old))
    for transition in (*old.transitions_at(trips), *new.transitions_at(trips)):
        trips.update(transition.arriving, transition.departing)
    return trips


def awaited(circulation: Circulation, trip_id: str) -> str | Composition:
    """Return the trip or the units that a trip is held for. That is no units if it only runs on late."""
    timetable = circulation.timetable
    trip = timetable.trips[trip_id]
    if not trip.hold_minutes or not circulation.compositions[trip_id]:
        return ()
    transition = timetable.previous_transition(trip_id)
    arriving = [name for name in timetable.previous_trips(trip_id) if circulation.compositions[name]]
    last = max(arriving, key=timetable.arrival.__getitem__, default=None)
    is_turning = transition is not None and transition.turning
    stop_seconds = 60 * circulation.railway.stations[trip.origin].min_turn_minutes if is_turning else 0
    is_train_early = last is None or timetable.arrival[last] + stop_seconds + 1 <= timetable.departure[trip_id]
    if is_train_early and (coupled := circulation.coupled(trip_id)):
        return coupled
    if last is not None and (is_turning or len(timetable.previous_trips(trip_id)) > 1):
        return last
    return ()


def _needs_request(circulation: Circulation, trip_id: str) -> bool:
    """Return whether a held trip waits for a train, for units or for the line, and does not only run on late."""
    timetable = circulation.timetable
    arriving = (name for name in timetable.previous_trips(trip_id) if circulation.compositions[name])
    is_train_early = all(timetable.arrival[name] + 1 <= timetable.departure[trip_id] for name in arriving)
    return bool(circulation.compositions[trip_id] and (is_train_early or awaited(circulation, trip_id)))


def _shunted_end(composition: Composition, shunted: Composition) -> Literal["front", "rear"] | None:
    """Return the end of the train at which the shunted units stand, or None if they are all or none of it."""
    if len(shunted) in (0, len(composition)):
        return None
    return "front" if composition[0] in shunted else "rear"
