"""When and where units stand in yards, and the two terms of the cost that depend on it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ...schemas.fields import Cab
from ...schemas.fleet import Booking
from ..model.availability import DISTANT_FUTURE, AvailabilityWindow
from ..model.circulation import Circulation
from . import restrictions

LAST_HOUR_SECONDS = 3600
"""Yards count until this long after the last arrival, so that the last train to come in counts too."""


class YardStay(NamedTuple):
    """From a unit's arrival in a yard until it leaves. `withdrawn` is when it goes out of service there."""

    station: str
    since: float
    ready: float
    facing: Cab
    until: float = DISTANT_FUTURE
    withdrawn: float = DISTANT_FUTURE


def stays_by_unit(circulation: Circulation, units: Iterable[str]) -> dict[str, list[YardStay]]:
    """Of a feasible circulation. A withdrawn unit stands where it was left until it is restored."""
    found: dict[str, list[YardStay]] = {}
    departure = circulation.timetable.departure
    for unit, trips in circulation.trips_of(units).items():
        spells, found[unit] = circulation.railway.availability[unit], []
        for spell, ends in zip(spells, (*(spell.ready for spell in spells[1:]), DISTANT_FUTURE), strict=True):
            own = [trip for trip in trips if spell.ready <= departure[trip] < spell.until]
            *earlier, last = _stays(circulation, spell, own)
            found[unit] += [*earlier, last._replace(until=ends, withdrawn=spell.until)]
    return found


def _stays(circulation: Circulation, spell: AvailabilityWindow, trips: Sequence[str]) -> Iterator[YardStay]:
    timetable, came, ahead = circulation.timetable, None, spell.facing
    stay = YardStay(spell.station, spell.ready, spell.ready, spell.facing)
    for name in trips:
        trip, arrival = timetable.trips[name], timetable.arrival[name]
        if came is None or name not in timetable.next_trips(came):
            yield stay._replace(until=timetable.departure[name])
            ahead = restrictions.leading_cab_from_yard(stay.facing, trip)
        else:
            ahead = restrictions.leading_cab_on(timetable, came, ahead, name)
        ready = arrival + circulation.railway.reallocation_seconds(trip.destination)
        came, stay = name, YardStay(trip.destination, arrival, ready, restrictions.facing_after(ahead, trip))
    yield stay


def missed_bookings(circulation: Circulation, bookings: Sequence[Booking]) -> tuple[Booking, ...]:
    found = stays_by_unit(circulation, {booking.unit for booking in bookings})
    return tuple(
        booking for booking in bookings if not any(meets_booking(stay, booking) for stay in found[booking.unit])
    )


def bookings_overlap(one: Booking, other: Booking) -> bool:
    return one.unit == other.unit and one.since < other.until and other.since < one.until


def meets_booking(stay: YardStay, booking: Booking) -> bool:
    in_time = stay.since <= booking.since.timestamp() and booking.until.timestamp() <= stay.until
    return in_time and stay.station == booking.station


def closing_time(circulation: Circulation) -> float:
    timetable = circulation.timetable
    arrivals = (arrival for name, arrival in timetable.arrival.items() if not timetable.trips[name].empty)
    return max(arrivals, default=0.0) + LAST_HOUR_SECONDS


def overflow(circulation: Circulation, now: float) -> float:
    """The carriage-minutes above the yards' capacities, from `now` or else the first departure on."""
    railway, timetable = circulation.railway, circulation.timetable
    if not railway.capacities or not timetable.order:
        return 0.0
    changes: dict[str, list[tuple[float, int]]] = {station: [] for station in railway.capacities}
    for unit, found in stays_by_unit(circulation, railway.units).items():
        carriages = railway.type_of(unit).carriages
        for stay in found:
            if stay.station in changes and stay.since < (gone := min(stay.until, stay.withdrawn)):
                changes[stay.station] += [(stay.since, carriages), (gone, -carriages)]
    opens, closes, total = opening_time(circulation, now), closing_time(circulation), 0.0
    for station, capacity in railway.capacities.items():
        moment, standing = opens, 0
        for time, carriages in sorted(changes[station]):
            later = max(moment, min(time, closes))
            total += max(0, standing - capacity) * (later - moment) / 60
            moment, standing = later, standing + carriages
    return total


def opening_time(circulation: Circulation, now: float) -> float:
    timetable = circulation.timetable
    return max(now, next((timetable.departure[n] for n in timetable.order if not timetable.trips[n].empty), now))
