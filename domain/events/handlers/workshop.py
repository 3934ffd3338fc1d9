"""Restrictions on units, and their appointments for maintenance."""

from datetime import datetime

from msgspec.structs import replace

from ....schemas import control, limits
from ....schemas.fields import Cab
from ....schemas.fleet import Booking, Restriction
from ...errors import Fault, InputError, quoted
from ...rules import restrictions
from ...rules.yard_stays import bookings_overlap, stays_by_unit
from ..amendment import Amendment, subject_key
from ..delay_propagation import add_seconds


def restrict(amendment: Amendment, event: control.UnitRestricted) -> None:
    """It counts from the clock on, since what has departed cannot be helped."""
    news, (unit,) = event.data, amendment.units("data.unit", event.data.unit)
    if news.lifted == bool(news.cab or news.not_alone or news.lines):
        raise InputError(Fault("data", "give some of `cab`, `not_alone` and `lines`, or else `lifted`: true"))
    timetable = amendment.circulation.timetable
    known = {trip.line for trip in (*timetable.trips.values(), *amendment.situation.scheduled_trips)}
    if unknown := [line for line in news.lines if line not in known]:
        amendment.add_notice("no_effect", f"the plan has no line {quoted(unknown[0])}", units=[unit.id])
    if not amendment.accept_if_latest(event.time, "restriction", unit.id):
        return
    cab = news.cab
    if isinstance(cab, str):
        ahead = _cab_ahead(amendment, unit.id, event.time)
        cab = ahead if cab == "front" else restrictions.other_cab(ahead)
    seen = [
        trip for trip, units in amendment.situation.observed.items() if unit.id in units and trip in timetable.trips
    ]
    since = max(
        [amendment.clock, *(add_seconds(timetable.trips[t].departure, 1) for t in seen)], key=datetime.timestamp
    )
    limit = Restriction(since=since, cab=cab, not_alone=news.not_alone, lines=news.lines)
    amendment.set_units(replace(unit, restriction=None if news.lifted else limit))


def _cab_ahead(amendment: Amendment, unit: str, time: datetime) -> Cab:
    """On the trip that the unit is running then, or else on its next one, or else on its last."""
    circulation, timetable = amendment.circulation, amendment.circulation.timetable
    yards = stays_by_unit(circulation, [unit])[unit]
    came, ahead = None, yards[0].facing
    for trip in circulation.trips_of([unit])[unit]:
        if came is not None and trip in timetable.next_trips(came):
            ahead = restrictions.leading_cab_on(timetable, came, ahead, trip)
        else:
            facing = next(stay.facing for stay in yards if stay.until == timetable.departure[trip])
            ahead = restrictions.leading_cab_from_yard(facing, timetable.trips[trip])
        if timetable.arrival[came := trip] >= time.timestamp():
            break
    return ahead


def book(amendment: Amendment, event: control.MaintenanceBooked) -> None:
    """A booking takes the place of those of its unit that it overlaps."""
    news = event.data
    amendment.units("data.unit", news.unit)
    amendment.check_station("data.station", news.station)
    if news.until <= news.since:
        raise InputError(Fault("data.until", f"{news.until.isoformat()} is not after `from`"))
    new = Booking(unit=news.unit, station=news.station, since=news.since, until=news.until)
    replaced = [old for old in amendment.maintenance if bookings_overlap(old, new)]
    cancellations = [
        _matter(new.unit, station, since) for station in (new.station, None) for since in (new.since, None)
    ]
    matters = [*cancellations, *(_matter(old.unit, old.station, old.since) for old in replaced)]
    if any(amendment.is_overtaken(event.time, *matter) for matter in matters):
        return
    amendment.accept_if_latest(event.time, *matters[0])
    amendment.maintenance = (*(old for old in amendment.maintenance if old not in replaced), new)
    if len(amendment.maintenance) > limits.BOOKINGS:
        raise InputError(Fault("data", f"a plan holds at most {limits.BOOKINGS:,} bookings"))


def cancel_booking(amendment: Amendment, event: control.MaintenanceCancelled) -> None:
    news, reported = event.data, amendment.situation.reported
    amendment.units("data.unit", news.unit)
    amendment.check_station("data.station", news.station)
    if not amendment.accept_if_latest(event.time, *_matter(news.unit, news.station, news.since)):
        return
    kept = tuple(
        old
        for old in amendment.maintenance
        if (old.unit, old.station, old.since) != (news.unit, news.station or old.station, news.since or old.since)
        or reported.get(subject_key(*_matter(old.unit, old.station, old.since)), event.time) > event.time
    )
    if len(kept) == len(amendment.maintenance):
        amendment.add_notice(
            "no_effect", f"nothing changes: unit {news.unit} has no such booking", units=[news.unit]
        )
    amendment.maintenance = kept


def _matter(unit: str, station: str | None, since: datetime | None) -> tuple[str, ...]:
    return "maintenance", unit, station or "", f"{since.timestamp():.0f}" if since else ""
