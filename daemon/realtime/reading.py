"""What one trip update says, as the state that the daemon should have of that trip."""

from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import TripDescriptor, TripUpdate
from msgspec.structs import replace

from ...domain.building.assumptions import ROUGH_KM_PER_HOUR
from ...domain.events.delay_propagation import add_seconds
from ...domain.model import geography
from ...schemas import limits
from ...schemas.bridge import EarlyEnd, Told
from ...schemas.trips import Trip
from ..formats.gtfs.calls import MAX_CALLS
from ..formats.gtfs.feed import seconds
from ..formats.gtfs.schedule import HALF_DAY_SECONDS, FeedRun, run_id
from .forecasts import Stop, forecast
from .matching import Day, Miss, Unmatched, days_for, match, moment_of

GONE = (TripDescriptor.CANCELED, TripDescriptor.DELETED)


class News(NamedTuple):
    day: Day
    trip: str
    state: Told


class Reader:
    def __init__(self, days: Sequence[Day], now: int, told: Callable[[Day, str], Told]) -> None:
        self._days, self._now, self._told = days, now, told

    def read(self, update: TripUpdate) -> News:
        """Raises `Unmatched`."""
        kind, name = update.trip.schedule_relationship, update.trip.trip_id.strip()
        is_planned = any(name in day.runs for day in self._days)
        if kind == TripDescriptor.DUPLICATED or (kind == TripDescriptor.ADDED and is_planned):
            return self._copy(update)
        if kind in (TripDescriptor.NEW, TripDescriptor.ADDED):
            return self._extra(update)
        if extra := next((day for day in self._days if not is_planned and self._told(day, name).trip), None):
            return News(extra, name, Told()) if kind in GONE else self._by_its_stops(extra, name, update)
        day, journey = match(self._days, update, self._now)
        if kind in GONE:
            return News(day, journey.id, Told())
        if kind == TripDescriptor.REPLACEMENT:
            return self._by_its_stops(day, journey.id, update)
        return self._running(day, day.timetable.trips[journey.id], journey, update)

    def _running(self, day: Day, trip: Trip, journey: FeedRun, update: TripUpdate) -> News:
        start, told = day.schedule.start + journey.shift, self._told(day, trip.id)
        first, last, leaving, arriving, names_the_start = forecast(update, journey, day.schedule, start)
        if first >= last:
            return News(day, trip.id, Told())
        begins, ends = journey.calls[first], journey.calls[last]
        if {begins.station, ends.station} - day.railway.stations.keys():
            raise Unmatched(Miss.UNKNOWN_STOP)
        if first:
            trip = _from(day, trip, begins.station, day.schedule.moment(journey.shift + begins.departure))
        elif told.trip and not names_the_start and trip.departure.timestamp() <= self._now:
            trip = told.trip  # A feed may drop the stops that lie in the past, the skipped ones too.
        arrival = day.schedule.moment(journey.shift + ends.arrival)
        end = (
            EarlyEnd(ends.station, arrival)
            if last + 1 < len(journey.calls) and ends.station != trip.destination
            else None
        )
        if arriving is not None and leaving is not None and trip.departure.timestamp() + leaving > self._now:
            arriving = max(leaving, arriving)
        return News(day, trip.id, Told(trip, told.minutes if arriving is None else _minutes(arriving), end))

    def _copy(self, update: TripUpdate) -> News:
        """Of a planned trip, at another time."""
        is_duplicated = update.trip.schedule_relationship == TripDescriptor.DUPLICATED
        own = update.trip_properties if is_duplicated else update.trip
        if (start := seconds(own.start_time.strip())) is None:
            raise Unmatched(Miss.INCOMPLETE)
        name = update.trip.trip_id.strip()
        for day in days_for(self._days, own.start_date, moment_of(update, self._now)):
            for journey in (run for run in day.runs.get(name, ()) if run.id in day.timetable.trips):
                copy = own.trip_id.strip() if is_duplicated and own.trip_id.strip() else run_id(name, start)
                trip, shift = day.timetable.trips[journey.id], start - journey.departure
                if not shift and not is_duplicated:
                    return self._running(day, trip, journey, update)
                if copy in day.timetable.trips or len(copy) > limits.ID_LENGTH:
                    raise Unmatched(Miss.AMBIGUOUS)
                times = {
                    "departure": add_seconds(trip.departure, shift),
                    "arrival": add_seconds(trip.arrival, shift),
                }
                trip = replace(trip, id=copy, train=None, couple=None, uncouple=None, **times)
                return self._running(day, trip, journey._replace(shift=journey.shift + shift), update)
        raise Unmatched(Miss.UNKNOWN_TRIP)

    def _extra(self, update: TripUpdate) -> News:
        name, route = update.trip.trip_id.strip(), update.trip.route_id
        if not 0 < len(name) <= limits.ID_LENGTH:
            raise Unmatched(Miss.INCOMPLETE)
        days = days_for(self._days, update.trip.start_date, moment_of(update, self._now))
        misses = [Miss.NOT_IN_PLAN]
        for day in sorted(days, key=lambda day: self._told(day, name).trip is None):
            if not route or any(run.id in day.timetable.trips for run in day.on_route.get(route, ())):
                try:
                    return self._by_its_stops(day, name, update)
                except Unmatched as miss:
                    misses.append(miss.why)
        raise Unmatched(misses[-1])

    def _by_its_stops(self, day: Day, name: str, update: TripUpdate) -> News:
        """The update is the whole journey. Once the daemon has it, later times are a delay."""
        stops, told = _stops(day, update), self._told(day, name)
        trip = told.trip or day.timetable.trips.get(name)
        has_left = trip is not None and trip.departure.timestamp() + 60 * told.minutes <= self._now
        if trip and not stops:
            return News(day, name, replace(told, trip=trip))
        if len(stops) < (1 if has_left else 2) or (len(stops) > 1 and stops[-1][1] <= stops[0][2]):
            raise Unmatched(Miss.INCOMPLETE)
        (origin, _, departure), (destination, arrival, _) = stops[0], stops[-1]
        if trip and (has_left or (origin == trip.origin and departure >= trip.departure.timestamp())):
            if destination == trip.destination:
                return News(day, name, Told(trip, _minutes(arrival - trip.arrival.timestamp())))
            if destination in trip.via:
                end = EarlyEnd(destination, day.schedule.moment(arrival - 60 * told.minutes - day.schedule.start))
                return News(day, name, Told(trip, told.minutes, end))
            if has_left:
                return News(day, name, replace(told, trip=trip))
        route = tuple(station for station, _ in groupby(station for station, _, _ in stops))
        like = trip or _template(day, update.trip.route_id, origin)
        new = Trip(
            id=name,
            train=update.trip_properties.trip_short_name[: limits.TEXT_LENGTH] or (trip.train if trip else None),
            line=like.line if trip or update.trip.route_id else None,
            origin=origin,
            destination=destination,
            via=route[1:-1],
            departure=day.schedule.moment(departure - day.schedule.start),
            arrival=day.schedule.moment(arrival - day.schedule.start),
            km=round(geography.length(day.railway, route) or (arrival - departure) * ROUGH_KM_PER_HOUR / 3600, 2),
            demand=trip.demand if trip else 0,
            min_carriages=like.min_carriages,
            max_carriages=like.max_carriages,
            families=like.families,
        )
        return News(day, name, Told(new))


def _stops(day: Day, update: TripUpdate) -> list[tuple[str, int, int]]:
    """Those with a time, each with its arrival and departure. Its two ends must be in the plan."""
    stops = []
    for stop in update.stop_time_update[:MAX_CALLS]:
        arrival, departure = (event.time or event.scheduled_time for event in (stop.arrival, stop.departure))
        if stop.schedule_relationship != Stop.SKIPPED and (arrival or departure):
            if not all(
                day.opens - HALF_DAY_SECONDS < t < day.closes + HALF_DAY_SECONDS for t in (arrival, departure) if t
            ):
                raise Unmatched(Miss.OTHER_DAY)
            station = day.schedule.stations.get(stop.stop_id.strip())
            stops.append((station.id if station else "", arrival or departure, departure or arrival))
    if any(station not in day.railway.stations for station, _, _ in stops[:1] + stops[-1:]):
        raise Unmatched(Miss.UNKNOWN_STOP)
    return [stop for stop in stops if stop[0]]


def _template(day: Day, route: str, origin: str) -> Trip:
    """The planned trip whose rules a new one takes: of its route, or else through its origin."""
    trips = day.timetable.trips
    on_route = (trips[run.id] for run in day.on_route.get(route, ()) if run.id in trips)
    if (
        like := next(on_route, None) or next((t for t in trips.values() if origin in geography.stops(t)), None)
    ) is None:
        raise Unmatched(Miss.NOT_IN_PLAN)
    return like


def _from(day: Day, trip: Trip, station: str, departure: datetime) -> Trip:
    """The trip without its first stops."""
    if station not in trip.via or departure >= trip.arrival:
        return trip
    stop = trip.via.index(station) + 1
    km = round(trip.km * (1 - geography.distance_shares(day.railway, trip)[stop]), 2)
    return replace(
        trip, origin=station, departure=departure, via=trip.via[stop:], km=km, couple=None, departure_side=None
    )


def _minutes(delay: float) -> int:
    return min(limits.DELAY_MINUTES, max(0, round(delay / 60)))
