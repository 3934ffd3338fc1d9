"""Applies events to a freight plan. Blockages, delays and withdrawals work as they do for passenger trains."""

from collections.abc import Callable
from typing import Any

from msgspec.structs import replace

from ....schemas import control, dispatching
from ....schemas.events import Change, ReoptimizeRequested, TimetableChanged
from ...errors import Fault, InputError, raise_if_any
from ...freight.checks import locomotive_fault, size_faults
from ...freight.duties import activities_by_unit, initial_duties
from ...freight.itinerary import reachable_trips
from ...model.availability import timestamp_or_past
from ..amendment import Amendment, without_keys
from ..decisions import orders
from ..decisions.handlers import DECISION_HANDLERS
from ..handlers import traffic, unit_availability
from ..naming import names_for
from .history import light_running_for, replay_history

AssignmentEvent = control.TripPinned | control.CompositionObserved
"""An event that names the locomotive of a trip."""


def apply_event(amendment: Amendment, event: Change) -> None:
    """Apply one event to the amendment. Raises `InputError` if it does not apply."""
    handler = HANDLERS.get(type(event))
    if handler is None:
        raise InputError(Fault("type", f"{event.__struct_config__.tag} does not apply to a freight fleet"))
    handler(amendment, event)
    raise_if_any(size_faults(len(amendment.circulation.compositions), amendment.circulation.railway))


def _reoptimize(amendment: Amendment, event: ReoptimizeRequested) -> None:
    """Change nothing, since the event only asks for a search."""


def _change_timetable(amendment: Amendment, event: TimetableChanged) -> None:
    """Change the timetable, giving each added trip its full route."""
    if event.data.transitions:
        raise InputError(Fault("data.transitions", "a freight plan has none"))
    added = event.data.add
    if added:
        tracks = light_running_for(amendment).tracks
        added = tuple(tracks.with_full_route(trip) for trip in added)
    traffic.change_timetable(amendment, replace(event, data=replace(event.data, add=added)))


def _block_section(amendment: Amendment, event: control.SectionBlocked) -> None:
    """Block a section in both directions. Raises `InputError` for what only a passenger plan can do."""
    unsupported = {
        "station": "block each section that ends there",
        "one_way": "a section is closed in both directions",
        "turn_at": "its trains do not turn back",
        "trapped": "report the train's delay instead",
    }
    raise_if_any(
        Fault(f"data.{field}", f"does not apply to a freight fleet: {advice}")
        for field, advice in unsupported.items()
        if getattr(event.data, field)
    )
    traffic.block_section(amendment, event)


def _restore(amendment: Amendment, event: control.UnitRestored) -> None:
    """Restore a locomotive, by default where it was left, which may be at the end of a deadhead."""
    data = event.data
    (unit,) = amendment.require_units("data.unit", data.unit)
    withdrawn_at = timestamp_or_past(unit.absences[-1].since) if unit.absences else None
    restored_at = (data.at or event.time).timestamp()
    if data.station is None and withdrawn_at is not None and withdrawn_at < restored_at:
        duties = replay_history(amendment, light_running_for(amendment)).duties
        last_duty = next(duty for duty in reversed(duties) if duty.unit == unit.id and duty.until == withdrawn_at)
        has_trips = any(map(last_duty.spans, activities_by_unit(amendment.circulation)[unit.id]))
        if withdrawn_at <= amendment.now or not has_trips:
            event = replace(event, data=replace(data, station=last_duty.position.station))
    unit_availability.restore_unit(amendment, event)


def _refuse(amendment: Amendment, event: dispatching.OrderRefused) -> None:
    """Rule out a locomotive for a train. Raises `InputError` for an order that follows from such choices."""
    order = next((order for order in amendment.plan.orders if order.id == event.data.order), None)
    if order is not None and order.action in ("cancel", "run_empty", "maintain"):
        advice = "refuse or pin the locomotive of a train, withdraw a locomotive, or block a section"
        raise InputError(Fault("data.order", f"order {order.id} follows from the trains that are run: {advice}"))
    orders.refuse(amendment, event)


def _pin(amendment: Amendment, event: control.TripPinned) -> None:
    """Pin a trip to a locomotive. Whether that can get there is only checked when the problem is posed."""
    if not _accept_assignment(amendment, event, "pin"):
        return
    trip_id = event.data.trip
    if amendment.has_departed(trip_id):
        cause = f"{names_for(amendment).trip(trip_id)} has departed; report what it left with"
        raise InputError(Fault("data.trip", cause))
    amendment.update_situation(pins=amendment.situation.pins | {trip_id: event.data.units})
    amendment.set_compositions({trip_id: event.data.units})
    amendment.rejection = _unreachable_fault(amendment, event)


def _unpin(amendment: Amendment, event: control.TripUnpinned) -> None:
    trip = amendment.scheduled_trip(event.data.trip)
    if trip is None or not amendment.accept_if_latest(event.time, "pin", trip.id):
        return
    if trip.id not in amendment.situation.pins:
        text = f"nothing changes: {names_for(amendment).trip(trip.id)} is not pinned"
        amendment.add_notice("no_effect", text, [trip.id])
    amendment.update_situation(pins=without_keys(amendment.situation.pins, trip.id))


def _observe(amendment: Amendment, event: control.CompositionObserved) -> None:
    """Record a trip's observed locomotive, and take it off the earlier trips that it cannot have run."""
    if not _accept_assignment(amendment, event, "observation"):
        return
    trip_id = event.data.trip
    units = event.data.units
    situation = amendment.situation
    light_running = light_running_for(amendment)
    amendment.update_situation(
        observed=situation.observed | {trip_id: units}, pins=without_keys(situation.pins, trip_id)
    )
    amendment.set_compositions({trip_id: units})
    for unit in units:
        circulation = amendment.circulation
        trip_ids = circulation.trips_of(units)[unit]
        trips = [circulation.timetable.trips[earlier] for earlier in trip_ids[: trip_ids.index(trip_id) + 1]]
        kept: set[str] = set()
        for duty in initial_duties(circulation.railway, light_running):
            if duty.unit == unit:
                in_duty = list(filter(duty.spans, trips))
                reachable = reachable_trips(light_running, duty.position, in_duty, amendment.situation.observed)
                kept.update(trip.id for trip in reachable)
        if trip_id not in kept:
            raise InputError(_unreachable_fault(amendment, event))
        amendment.remove_unit_from(unit, [trip.id for trip in trips if trip.id not in kept])


def _accept_assignment(amendment: Amendment, event: AssignmentEvent, matter: str) -> bool:
    """Return whether the event takes effect. Raises `InputError` if its locomotive may not pull its trip."""
    data = event.data
    amendment.require_units("data.units", *data.units)
    trip = amendment.scheduled_trip(data.trip)
    if trip is None:
        return False
    names = names_for(amendment)
    if trip.id not in amendment.circulation.compositions:
        raise InputError(Fault("data.trip", f"{names.trip(trip.id)} does not run, because of a blockage"))
    if cause := locomotive_fault(amendment.circulation.railway, trip, data.units, names):
        raise InputError(Fault("data.units", cause))
    return amendment.accept_if_latest(event.time, matter, trip.id)


def _unreachable_fault(amendment: Amendment, event: AssignmentEvent) -> Fault:
    unit = "".join(event.data.units)
    trip = names_for(amendment).trip(event.data.trip)
    return Fault("data.units", f"unit {unit} is not in service for {trip}, or cannot get to it in time")


HANDLERS: dict[type[Change], Callable[[Amendment, Any], None]] = {
    ReoptimizeRequested: _reoptimize,
    TimetableChanged: _change_timetable,
    control.SectionBlocked: _block_section,
    control.SectionCleared: traffic.clear_section,
    control.TripDelayed: traffic.delay_trip,
    control.TripShortened: traffic.shorten_trip,
    control.TripPinned: _pin,
    control.TripUnpinned: _unpin,
    control.CompositionObserved: _observe,
    control.UnitWithdrawn: unit_availability.withdraw_unit,
    control.UnitRestored: _restore,
    control.UnitAdded: unit_availability.add_unit,
    **DECISION_HANDLERS,
    dispatching.OrderRefused: _refuse,
}
"""The handler of each type of event that applies to a freight fleet."""
