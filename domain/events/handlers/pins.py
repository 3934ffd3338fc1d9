"""A dispatcher's choice of units for a trip."""

from copy import copy

from ....schemas import control
from ... import wording
from ...errors import Fault, InputError, listed, quoted
from ...model.availability import window_index
from ...model.circulation import Composition
from ...rules import feasibility, restrictions
from ...rules.coupling import composition_fault, transition_fault
from ..amendment import Amendment, without_keys
from .unit_availability import part


def pin(amendment: Amendment, event: control.TripPinned) -> None:
    """The units are put there outright if no transition has to go for it. Otherwise the search tries first."""
    name, units = event.data.trip, event.data.units
    amendment.units("data.units", *units)
    if amendment.trip(name) is None or name not in amendment.circulation.timetable.trips:
        raise InputError(Fault("data.trip", f"trip {quoted(name)} does not run"))
    if not amendment.accept_if_latest(event.time, "pin", name):
        return
    if units != amendment.circulation.compositions[name] and (cause := _obstacle(amendment, name, units)):
        raise InputError(Fault("data.units", cause))
    amendment.update_situation(pins=amendment.situation.pins | {name: units})
    amendment.overrides_locks = True
    if units == amendment.circulation.compositions[name]:
        return
    forced = copy(amendment)
    failure = _put_there(forced, name, units)
    cause = failure or "its units cannot run it as well as the trips that other pins give them"
    amendment.rejection = forced.rejection = Fault("data.units", f"the pin cannot be kept: {cause}")
    if not failure and forced.circulation.timetable is amendment.circulation.timetable:
        vars(amendment).update(vars(forced))
        return
    timetable, trips = amendment.circulation.timetable, amendment.circulation.trips_of(units)
    concerned = amendment.circulation.trips_of(amendment.circulation.compositions[name])
    amendment.unlocked |= {trip for own in trips.values() for trip in own}
    amendment.unlocked |= {
        t for own in concerned.values() for t in own if timetable.departure[t] >= timetable.departure[name]
    }
    amendment.alternative = None if failure else forced


def unpin(amendment: Amendment, event: control.TripUnpinned) -> None:
    name = event.data.trip
    if amendment.trip(name) and amendment.accept_if_latest(event.time, "pin", name):
        if name not in amendment.situation.pins:
            amendment.add_notice("no_effect", f"nothing changes: trip {name} is not pinned", [name])
        amendment.update_situation(pins=without_keys(amendment.situation.pins, name))


def _obstacle(amendment: Amendment, name: str, units: Composition) -> str | None:
    """Why no plan could have these units on the trip."""
    railway, trip = amendment.circulation.railway, amendment.circulation.timetable.trips[name]
    if amendment.has_departed(name):
        return f"trip {quoted(name)} has departed; omloop.composition.observed says what it left with"
    for unit in units:
        if window_index(railway.availability[unit], trip.departure.timestamp()) is None:
            return f"unit {quoted(unit)} is not in service when trip {quoted(name)} departs"
        if cause := restrictions.restriction_fault(railway.units[unit], trip, units, None):
            return cause
    return composition_fault(railway, trip, units) if units else None


def _put_there(amendment: Amendment, name: str, units: Composition) -> str | None:
    """Each unit stays behind the last time that it is at the origin in time. Returns why that fails, if so."""
    railway, timetable = amendment.circulation.railway, amendment.circulation.timetable
    origin, latest = timetable.trips[name].origin, timetable.departure[name]
    latest -= railway.reallocation_seconds(origin)
    partings = {}
    for unit, trips in amendment.circulation.trips_of(units).items():
        kept = sum(map(amendment.has_departed, trips))
        for index in range(max(0, kept - 1), len(trips)):
            came = trips[index]
            in_time = timetable.arrival[came] <= latest or came in timetable.previous_trips(name)
            if timetable.trips[came].destination == origin and in_time:
                kept = index + 1
        amendment.remove_unit_from(unit, trips[kept:])
        amendment.unlocked |= set(trips[kept:])
        if 0 < kept < len(trips) and trips[kept] in set(timetable.next_trips(trips[kept - 1])) - {name}:
            partings[trips[kept - 1]] = unit
    amendment.set_compositions({name: units})
    for came, unit in partings.items():
        part(amendment, came, f"unit {unit} is pinned to trip {name}")
    circulation = amendment.circulation
    link = circulation.timetable.before(name)
    if link and transition_fault(railway, circulation.timetable.trips, link, circulation.compositions):
        amendment.drop_transition(link, f"trip {name} is pinned to {wording.with_noun('unit', units)}")
    failure = dict(feasibility.failures(amendment.circulation, amendment.plan.circulation)).get(name)
    return failure.text if failure else None


def lift_impossible(amendment: Amendment) -> None:
    for name, units in amendment.situation.pins.items():
        planned = amendment.circulation.compositions.get(name, units)
        if planned != units and (cause := _obstacle(amendment, name, units)):
            lift(amendment, name, cause)


def lift(amendment: Amendment, name: str, why: str) -> None:
    units = amendment.situation.pins[name]
    amendment.update_situation(pins=without_keys(amendment.situation.pins, name))
    amendment.add_notice("pin_lifted", f"trip {name} is no longer pinned to {listed(units)}: {why}", [name], units)
