"""When and where units stand in yards, and the two terms of the cost that depend on it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ...schemas.fields import Cab
from ...schemas.fleet import Booking
from ..model.availability import DISTANT_FUTURE, AvailabilityWindow
from ..model.circulation import Circulation
from . import restrictions

CLOSING_MARGIN_SECONDS = 3600
"""Yards count until this long after the last arrival, so that the last train to come in counts too."""


class YardStay(NamedTuple):
    """The time that a unit spends in one yard, from its arrival until it leaves."""

    station: str
    since: float
    ready: float
    """When it could leave at the earliest."""
    facing: Cab
    until: float = DISTANT_FUTURE
    withdrawn: float = DISTANT_FUTURE
    """When it goes out of service there."""


def stays_by_unit(circulation: Circulation, units: Iterable[str]) -> dict[str, list[YardStay]]:
    """Return the yard stays of each of these units in a feasible circulation, in order of time.

    A withdrawn unit stands where it was left until it is restored.
    """
    stays: dict[str, list[YardStay]] = {}
    departure = circulation.timetable.departure
    for unit, trips in circulation.trips_of(units).items():
        stays[unit] = []
        windows = circulation.railway.availability[unit]
        next_starts = (*(window.ready for window in windows[1:]), DISTANT_FUTURE)
        for window, next_start in zip(windows, next_starts, strict=True):
            trips_in_window = [trip for trip in trips if window.ready <= departure[trip] < window.until]
            *earlier, last = _stays_in_window(circulation, window, trips_in_window)
            stays[unit] += [*earlier, last._replace(until=next_start, withdrawn=window.until)]
    return stays


def _stays_in_window(
    circulation: Circulation, window: AvailabilityWindow, trips: Sequence[str]
) -> Iterator[YardStay]:
    """Yield a unit's stays before, between and after its trips in one window. The last has no end."""
    timetable = circulation.timetable
    last_trip = None
    leading_cab = window.facing
    stay = YardStay(window.station, window.ready, window.ready, window.facing)
    for trip_id in trips:
        trip = timetable.trips[trip_id]
        if last_trip is None or trip_id not in timetable.next_trips(last_trip):
            yield stay._replace(until=timetable.departure[trip_id])
            leading_cab = restrictions.leading_cab_from_yard(stay.facing, trip)
        else:
            leading_cab = restrictions.leading_cab_on(timetable, last_trip, leading_cab, trip_id)
        arrival = timetable.arrival[trip_id]
        ready = arrival + circulation.railway.reallocation_seconds(trip.destination)
        stay = YardStay(trip.destination, arrival, ready, restrictions.facing_after(leading_cab, trip))
        last_trip = trip_id
    yield stay


def missed_bookings(circulation: Circulation, bookings: Sequence[Booking]) -> tuple[Booking, ...]:
    """Return the maintenance bookings that no yard stay of their unit meets."""
    stays = stays_by_unit(circulation, {booking.unit for booking in bookings})
    return tuple(
        booking for booking in bookings if not any(meets_booking(stay, booking) for stay in stays[booking.unit])
    )


def bookings_overlap(first: Booking, second: Booking) -> bool:
    """Return whether two bookings claim one unit at the same time."""
    return first.unit == second.unit and first.since < second.until and second.since < first.until


def meets_booking(stay: YardStay, booking: Booking) -> bool:
    """Return whether the stay is at the booking's station for all of the booked time."""
    in_time = stay.since <= booking.since.timestamp() and booking.until.timestamp() <= stay.until
    return in_time and stay.station == booking.station


def opening_time(circulation: Circulation, now: float) -> float:
    """Return when yard overflow starts to count: at the first departure, empty runs aside, or `now` if later."""
    timetable = circulation.timetable
    departures = (timetable.departure[trip] for trip in timetable.order if not timetable.trips[trip].empty)
    return max(now, next(departures, now))


def closing_time(circulation: Circulation) -> float:
    """Return when yard overflow stops counting: a margin after the last arrival, empty runs aside."""
    timetable = circulation.timetable
    arrivals = (arrival for trip, arrival in timetable.arrival.items() if not timetable.trips[trip].empty)
    return max(arrivals, default=0.0) + CLOSING_MARGIN_SECONDS


def overflow(circulation: Circulation, now: float, planned: Circulation | None = None) -> float:
    """Return the carriage-minutes above the yards' capacities, between the opening and the closing time.

    Those two times are the ones of `planned`, if it is given, so that no hold moves them.
    """
    return sum(overflow_by_station(circulation, now, planned).values(), 0.0)


def overflow_by_station(
    circulation: Circulation, now: float, planned: Circulation | None = None
) -> dict[str, float]:
    """Return the `overflow` of each yard that has any."""
    railway = circulation.railway
    if not railway.yard_capacities or not circulation.timetable.order:
        return {}
    changes = occupancy_changes(circulation)
    opens = opening_time(planned or circulation, now)
    closes = closing_time(planned or circulation)
    overflows = {}
    for station, capacity in railway.yard_capacities.items():
        total = 0.0
        counted_until = opens
        occupancy = 0
        for time, carriages in sorted(changes[station]):
            step_end = max(counted_until, min(time, closes))
            total += max(0, occupancy - capacity) * (step_end - counted_until) / 60
            counted_until = step_end
            occupancy += carriages
        total += max(0, occupancy - capacity) * max(0.0, closes - counted_until) / 60
        if total:
            overflows[station] = total
    return overflows


def occupancy_changes(circulation: Circulation) -> dict[str, list[tuple[float, int]]]:
    """Return when each yard gains or loses carriages, and how many. Withdrawn units leave."""
    railway = circulation.railway
    timetable = circulation.timetable
    changes: dict[str, list[tuple[float, int]]] = defaultdict(list)

    def carriages_of(types: Iterable[str]) -> int:
        return sum(railway.unit_types[unit_type].carriages for unit_type in types)

    for trip, types in circulation.shunting.coupled.items():
        changes[timetable.trips[trip].origin].append((timetable.departure[trip], -carriages_of(types)))
    for trip, types in circulation.shunting.uncoupled.items():
        changes[timetable.trips[trip].destination].append((timetable.arrival[trip], carriages_of(types)))
    for unit, windows in railway.availability.items():
        for window in windows:
            changes[window.station].append((window.ready, railway.type_of(unit).carriages))
    absent = [unit for unit in railway.constrained_units if railway.units[unit].absences]
    for unit, stays in stays_by_unit(circulation, absent).items():
        for stay in stays:
            if stay.withdrawn != DISTANT_FUTURE:
                changes[stay.station].append((max(stay.since, stay.withdrawn), -railway.type_of(unit).carriages))
    return changes
