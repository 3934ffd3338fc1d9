"""Applies events to a freight plan. Sections, delays and withdrawals work as they do for passenger trains."""

from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from ....schemas import control
from ....schemas.events import Change, ReoptimizeRequested, TimetableChanged
from ...errors import Fault, InputError, quoted, raise_if_any
from ...freight.checks import size_faults, unsuitable
from ...freight.itinerary import fitting
from ...freight.journeys import openings, tasks_by_unit
from ...model.availability import timestamp_or_past
from ..amendment import Amendment, without_keys
from ..handlers import traffic, unit_availability
from .history import lines_for, replayed


def apply(amendment: Amendment, event: Change) -> None:
    """Raises `InputError` if the event does not apply."""
    if (handler := HANDLERS.get(type(event))) is None:
        raise InputError(Fault("type", f"{event.__struct_config__.tag} does not apply to a freight fleet"))
    handler(amendment, event)
    raise_if_any(size_faults(len(amendment.circulation.compositions), amendment.circulation.railway))


def _change_timetable(amendment: Amendment, event: TimetableChanged) -> None:
    if event.data.transitions:
        raise InputError(Fault("data.transitions", "a freight plan has none"))
    added = tuple(map(lines_for(amendment).tracks.routed, event.data.add)) if event.data.add else ()
    traffic.change_timetable(amendment, replace(event, data=replace(event.data, add=added)))


def _restore(amendment: Amendment, event: control.UnitRestored) -> None:
    """By default where it was left, which may be at the end of a deadhead."""
    news, (unit,) = event.data, amendment.units("data.unit", event.data.unit)
    since = timestamp_or_past(unit.absences[-1].since) if unit.absences else None
    if news.station is None and since is not None and since < (news.at or event.time).timestamp():
        journeys = replayed(amendment, lines_for(amendment)).journeys
        left = next(one for one in reversed(journeys) if (one.unit, one.until) == (unit.id, since))
        ahead = [t for t in tasks_by_unit(amendment.circulation)[unit.id] if left.holds(t)]
        if since <= amendment.now or not ahead:
            event = replace(event, data=replace(news, station=left.standing.station))
    unit_availability.restore(amendment, event)


def _pin(amendment: Amendment, event: control.TripPinned) -> None:
    name = event.data.trip
    if not _takes(amendment, event, "pin"):
        return
    if amendment.has_departed(name):
        raise InputError(Fault("data.trip", f"trip {quoted(name)} has departed; report what it left with"))
    amendment.update_situation(pins=amendment.situation.pins | {name: event.data.units})
    amendment.set_compositions({name: event.data.units})
    amendment.rejection = _too_far(event)


def _unpin(amendment: Amendment, event: control.TripUnpinned) -> None:
    if (trip := amendment.trip(event.data.trip)) and amendment.accept_if_latest(event.time, "pin", trip.id):
        if trip.id not in amendment.situation.pins:
            amendment.add_notice("no_effect", f"nothing changes: trip {trip.id} is not pinned", [trip.id])
        amendment.update_situation(pins=without_keys(amendment.situation.pins, trip.id))


def _observe(amendment: Amendment, event: control.CompositionObserved) -> None:
    """The trips that the locomotive then cannot have run lose it."""
    name, units = event.data.trip, event.data.units
    if not _takes(amendment, event, "observation"):
        return
    situation, lines = amendment.situation, lines_for(amendment)
    amendment.update_situation(observed=situation.observed | {name: units}, pins=without_keys(situation.pins, name))
    amendment.set_compositions({name: units})
    for unit in units:
        trips, kept = amendment.circulation.timetable.trips, set[str]()
        own = [trips[one] for one in amendment.circulation.trips_of(units)[unit]]
        own = own[: own.index(trips[name]) + 1]
        for journey in openings(amendment.circulation.railway, lines):
            held = list(filter(journey.holds, own)) if journey.unit == unit else []
            kept.update(trip.id for trip in fitting(lines, journey.standing, held, amendment.situation.observed))
        if name not in kept:
            raise InputError(_too_far(event))
        amendment.remove_unit_from(unit, [trip.id for trip in own if trip.id not in kept])


def _takes(amendment: Amendment, event: control.TripPinned | control.CompositionObserved, matter: str) -> bool:
    news = event.data
    amendment.units("data.units", *news.units)
    if (trip := amendment.trip(news.trip)) is None:
        return False
    if trip.id not in amendment.circulation.compositions:
        raise InputError(Fault("data.trip", f"trip {quoted(trip.id)} does not run, because of a blockage"))
    if cause := unsuitable(amendment.circulation.railway, trip, news.units):
        raise InputError(Fault("data.units", cause))
    return amendment.accept_if_latest(event.time, matter, trip.id)


def _too_far(event: control.TripPinned | control.CompositionObserved) -> Fault:
    unit, trip = quoted("".join(event.data.units)), quoted(event.data.trip)
    return Fault("data.units", f"unit {unit} is not in service for trip {trip}, or cannot get to it in time")


HANDLERS: dict[type[Change], Callable[[Amendment, Any], None]] = {
    ReoptimizeRequested: lambda amendment, event: None,
    TimetableChanged: _change_timetable,
    control.SectionBlocked: traffic.block,
    control.SectionCleared: traffic.clear,
    control.TripDelayed: traffic.delay,
    control.TripShortened: traffic.shorten,
    control.TripPinned: _pin,
    control.TripUnpinned: _unpin,
    control.CompositionObserved: _observe,
    control.UnitWithdrawn: unit_availability.withdraw,
    control.UnitRestored: _restore,
    control.UnitAdded: unit_availability.add,
}
