"""Handles events about restrictions on units, and about their bookings for maintenance."""

from datetime import datetime

from msgspec.structs import replace

from ....schemas import control, limits
from ....schemas.fields import Cab
from ....schemas.fleet import Booking, Restriction
from ...errors import Fault, InputError
from ...model.times import add_seconds
from ...rules import restrictions
from ...rules.yard_stays import bookings_overlap, stays_by_unit
from ..amendment import Amendment, ordering_key


def restrict_unit(amendment: Amendment, event: control.UnitRestricted) -> None:
    """Replace or lift a unit's restriction. It counts from the clock on, since the past cannot be helped."""
    data = event.data
    (unit,) = amendment.require_units("data.unit", data.unit)
    restricts = bool(data.cab or data.not_alone or data.lines)
    if data.lifted == restricts:
        raise InputError(Fault("data", "give some of `cab`, `not_alone` and `lines`, or else `lifted`: true"))
    trips = amendment.circulation.timetable.trips
    known_lines = {trip.line for trip in (*trips.values(), *amendment.situation.scheduled_trips)}
    if unknown_lines := [line for line in data.lines if line not in known_lines]:
        amendment.add_notice("no_effect", f"the plan has no line {unknown_lines[0]}", units=[unit.id])
    if not amendment.accept_if_latest(event.time, "restriction", unit.id):
        return
    cab = data.cab
    if isinstance(cab, str):
        leading_cab = _leading_cab_at(amendment, unit.id, event.time)
        cab = leading_cab if cab == "front" else restrictions.other_cab(leading_cab)
    after_observed = [
        add_seconds(trips[trip].departure, 1)
        for trip, units in amendment.situation.observed.items()
        if unit.id in units and trip in trips
    ]
    since = max([amendment.clock, *after_observed], key=datetime.timestamp)
    restriction = Restriction(since=since, cab=cab, not_alone=data.not_alone, lines=data.lines)
    amendment.set_units(replace(unit, restriction=None if data.lifted else restriction))


def _leading_cab_at(amendment: Amendment, unit: str, time: datetime) -> Cab:
    """Return the cab that leads on the trip that the unit runs then, or else on its next, or else on its last."""
    circulation = amendment.circulation
    timetable = circulation.timetable
    stays = stays_by_unit(circulation, [unit])[unit]
    leading_cab = stays[0].facing
    last_trip = None
    for trip in circulation.trips_of([unit])[unit]:
        if last_trip is not None and trip in timetable.next_trips(last_trip):
            leading_cab = restrictions.leading_cab_on(timetable, last_trip, leading_cab, trip)
        else:
            facing = next(stay.facing for stay in stays if stay.until == timetable.departure[trip])
            leading_cab = restrictions.leading_cab_from_yard(facing, timetable.trips[trip])
        if timetable.arrival[trip] >= time.timestamp():
            break
        last_trip = trip
    return leading_cab


def book_maintenance(amendment: Amendment, event: control.MaintenanceBooked) -> None:
    """Add a booking, in place of those of its unit that it overlaps."""
    data = event.data
    amendment.require_units("data.unit", data.unit)
    amendment.check_station("data.station", data.station)
    if data.until <= data.since:
        raise InputError(Fault("data.until", f"{data.until.isoformat()} is not after `from`"))
    new = Booking(unit=data.unit, station=data.station, since=data.since, until=data.until)
    replaced = [old for old in amendment.maintenance if bookings_overlap(old, new)]
    # A later event outdates this one if it cancels this booking, with or without naming its station and time, or
    # if it made a booking that this one would replace.
    rival_keys = [
        _key_parts(new.unit, station, since) for station in (new.station, None) for since in (new.since, None)
    ]
    rival_keys += [_key_parts(old.unit, old.station, old.since) for old in replaced]
    if any(amendment.ignore_if_outdated(event.time, *key_parts) for key_parts in rival_keys):
        return
    amendment.accept_if_latest(event.time, *_key_parts(new.unit, new.station, new.since))
    amendment.maintenance = (*(old for old in amendment.maintenance if old not in replaced), new)
    if len(amendment.maintenance) > limits.BOOKINGS:
        raise InputError(Fault("data", f"a plan holds at most {limits.BOOKINGS:,} bookings"))


def cancel_maintenance(amendment: Amendment, event: control.MaintenanceCancelled) -> None:
    """Remove the unit's bookings that match the event, except those that a later event made."""
    data = event.data
    reported = amendment.situation.reported
    amendment.require_units("data.unit", data.unit)
    amendment.check_station("data.station", data.station)
    if not amendment.accept_if_latest(event.time, *_key_parts(data.unit, data.station, data.since)):
        return

    def is_cancelled(booking: Booking) -> bool:
        matches = (
            booking.unit == data.unit
            and data.station in (None, booking.station)
            and data.since in (None, booking.since)
        )
        if not matches:
            return False
        key = ordering_key(*_key_parts(booking.unit, booking.station, booking.since))
        return reported.get(key, event.time) <= event.time

    kept = tuple(booking for booking in amendment.maintenance if not is_cancelled(booking))
    if len(kept) == len(amendment.maintenance):
        text = f"nothing changes: unit {data.unit} has no such booking"
        amendment.add_notice("no_effect", text, units=[data.unit])
    amendment.maintenance = kept


def _key_parts(unit: str, station: str | None, since: datetime | None) -> tuple[str, ...]:
    """Return the parts of the ordering key for a booking, or for a cancellation that leaves some of it open."""
    return "maintenance", unit, station or "", f"{since.timestamp():.0f}" if since else ""
