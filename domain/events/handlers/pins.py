"""Handles pins, by which a dispatcher chooses the units for a trip."""

from copy import copy

from ....schemas import control
from ...errors import Fault, InputError
from ...model.availability import window_index
from ...model.circulation import Composition
from ...rules import feasibility, restrictions
from ...rules.coupling import composition_fault, transition_fault
from ..amendment import Amendment, without_keys
from ..blockages.pieces import current_piece
from ..naming import names_for
from .unit_availability import drop_transition_if_infeasible


def pin_trip(amendment: Amendment, event: control.TripPinned) -> None:
    """Pin a trip to some units.

    They are put there outright if no transition has to be dropped for it. Otherwise the search tries first, and
    forcing them there is the amendment's alternative.
    """
    trip = current_piece(amendment, event.data.trip)
    units = event.data.units
    amendment.require_units("data.units", *units)
    if amendment.scheduled_trip(trip) is None or trip not in amendment.circulation.timetable.trips:
        raise InputError(Fault("data.trip", f"{names_for(amendment).trip(trip)} does not run"))
    if not amendment.accept_if_latest(event.time, "pin", trip):
        return
    is_as_planned = units == amendment.circulation.compositions[trip]
    if not is_as_planned and (cause := _why_impossible(amendment, trip, units)):
        raise InputError(Fault("data.units", cause))
    amendment.update_situation(pins=amendment.situation.pins | {trip: units})
    amendment.overrides_locks = True
    if is_as_planned:
        return

    forced = copy(amendment)
    failure = _force_pin(forced, trip, units)
    cause = failure or "its units cannot run it as well as the trips that other pins give them"
    rejection = Fault("data.units", f"the pin cannot be kept: {cause}")
    amendment.rejection = rejection
    forced.rejection = rejection
    keeps_transitions = forced.circulation.timetable is amendment.circulation.timetable
    if not failure and keeps_transitions:
        vars(amendment).update(vars(forced))  # The caller holds this object, so it takes on the copy's fields.
    else:
        _unlock_for_pin(amendment, trip, units)
        amendment.alternative = None if failure else forced


def _unlock_for_pin(amendment: Amendment, pinned_trip: str, units: Composition) -> None:
    """Unlock all trips of the pinned units, and those of the units that they displace from the pinned trip on."""
    circulation = amendment.circulation
    departure = circulation.timetable.departure
    for trips in circulation.trips_of(units).values():
        amendment.unlocked |= set(trips)
    for trips in circulation.trips_of(circulation.compositions[pinned_trip]).values():
        amendment.unlocked |= {trip for trip in trips if departure[trip] >= departure[pinned_trip]}


def unpin_trip(amendment: Amendment, event: control.TripUnpinned) -> None:
    """Leave a trip's units to the search again."""
    named = event.data.trip
    trip = current_piece(amendment, named)
    if trip not in amendment.situation.pins and named in amendment.situation.pins:
        trip = named
    if amendment.scheduled_trip(trip) is None or not amendment.accept_if_latest(event.time, "pin", trip):
        return
    if trip not in amendment.situation.pins:
        text = f"nothing changes: {names_for(amendment).trip(trip)} is not pinned"
        amendment.add_notice("no_effect", text, [trip])
    amendment.update_situation(pins=without_keys(amendment.situation.pins, trip))


def _why_impossible(amendment: Amendment, trip_id: str, units: Composition) -> str | None:
    """Return why no plan could have these units on the trip, or None if some plan might."""
    railway = amendment.circulation.railway
    trip = amendment.circulation.timetable.trips[trip_id]
    names = names_for(amendment)
    if amendment.has_departed(trip_id):
        return f"{names.trip(trip_id)} has departed; report the units that it left with instead"
    for unit in units:
        if window_index(railway.availability[unit], trip.departure.timestamp()) is None:
            return f"unit {unit} is not in service when {names.trip(trip_id)} departs"
        if cause := restrictions.restriction_fault(railway.units[unit], trip, units, None):
            return cause
    return composition_fault(railway, trip, units, names) if units else None


def _force_pin(amendment: Amendment, pinned_trip: str, units: Composition) -> str | None:
    """Put the units on the trip, dropping the transitions in the way. Return why they cannot run it, if so.

    Each unit stays behind the last time that it is at the trip's origin in time.
    """
    timetable = amendment.circulation.timetable
    names = names_for(amendment)
    left_behind_after: dict[str, str] = {}
    for unit, trips in amendment.circulation.trips_of(units).items():
        kept_count = _count_trips_to_keep(amendment, trips, pinned_trip)
        kept, given_up = trips[:kept_count], trips[kept_count:]
        amendment.remove_unit_from(unit, given_up)
        amendment.unlocked |= set(given_up)
        if kept and given_up and given_up[0] != pinned_trip and given_up[0] in timetable.next_trips(kept[-1]):
            left_behind_after[kept[-1]] = unit
    amendment.set_compositions({pinned_trip: units})
    for trip, unit in left_behind_after.items():
        drop_transition_if_infeasible(amendment, trip, f"unit {unit} is pinned to {names.trip(pinned_trip)}")
    circulation = amendment.circulation
    transition = circulation.timetable.previous_transition(pinned_trip)
    trips_by_id = circulation.timetable.trips
    if transition and transition_fault(circulation.railway, trips_by_id, transition, circulation.compositions):
        amendment.drop_transition(transition, f"{names.trip(pinned_trip)} is pinned to {names.composition(units)}")
    failure = dict(feasibility.failures(amendment.circulation, amendment.plan.circulation)).get(pinned_trip)
    return failure.describe(names) if failure else None


def _count_trips_to_keep(amendment: Amendment, trips: list[str], pinned_trip: str) -> int:
    """Return how many of its trips a unit still runs before the pinned one.

    It runs up to the last that brings it to the origin in time, and at least those that have departed.
    """
    timetable = amendment.circulation.timetable
    origin = timetable.trips[pinned_trip].origin
    latest_arrival = timetable.departure[pinned_trip] - amendment.circulation.railway.reallocation_seconds(origin)
    departed_count = sum(map(amendment.has_departed, trips))
    for index in reversed(range(departed_count, len(trips))):
        trip = trips[index]
        in_time = timetable.arrival[trip] <= latest_arrival or trip in timetable.previous_trips(pinned_trip)
        if in_time and timetable.trips[trip].destination == origin:
            return index + 1
    return departed_count


def lift_impossible_pins(amendment: Amendment) -> None:
    """Lift each pin that the plan does not keep, and that no plan could."""
    for trip, units in amendment.situation.pins.items():
        planned = amendment.circulation.compositions.get(trip, units)
        if planned != units and (cause := _why_impossible(amendment, trip, units)):
            lift_pin(amendment, trip, "it has departed" if amendment.has_departed(trip) else cause)


def lift_pin(amendment: Amendment, trip: str, reason: str) -> None:
    """Remove a trip's pin, with a notice that says why."""
    units = amendment.situation.pins[trip]
    amendment.update_situation(pins=without_keys(amendment.situation.pins, trip))
    names = names_for(amendment)
    text = f"{names.trip(trip)} is no longer pinned to {names.composition(units)}: {reason}"
    amendment.add_notice("pin_lifted", text, [trip], units)
