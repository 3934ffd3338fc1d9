"""Reads one trip update as the state that the daemon should have of that trip."""

from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import TripDescriptor, TripUpdate
from msgspec.structs import replace

from ...domain.building.assumptions import ROUGH_KM_PER_HOUR
from ...domain.model import geography
from ...domain.model.service import own_demand
from ...domain.model.times import add_seconds
from ...schemas import limits
from ...schemas.bridge import EarlyEnd, PublishedTrip
from ...schemas.trips import Trip
from ..formats.gtfs.calls import MAX_CALLS
from ..formats.gtfs.fields import HALF_DAY_SECONDS, parse_seconds
from ..formats.gtfs.schedule import FeedRun, run_id
from .forecasts import RunForecast, StopUpdate, forecast_run
from .matching import FollowedPlan, UnmatchedReason, UnmatchedUpdate, candidate_plans, match_run, moment_of
from .routes import TimedStop, is_part_of, starting_at, with_passed_stations

CANCELLING_RELATIONSHIPS = (TripDescriptor.CANCELED, TripDescriptor.DELETED)
NOT_RUNNING = PublishedTrip()


class ReportedTrip(NamedTuple):
    """The state that an update reports for one trip of a plan."""

    plan: FollowedPlan
    trip_id: str
    state: PublishedTrip
    is_past_origin: bool = False
    """Whether the update's stops begin after the station at which the trip starts."""


class TripUpdateReader:
    """Reads the trip updates of one message, whatever their schedule relationship."""

    def __init__(
        self, plans: Sequence[FollowedPlan], now: int, sent_state: Callable[[FollowedPlan, str], PublishedTrip]
    ) -> None:
        """`sent_state` returns the state of a plan's trip as the daemon knows it."""
        self._plans = plans
        self._now = now
        self._sent_state = sent_state

    def read(self, update: TripUpdate) -> ReportedTrip:
        """Return the trip that an update is about, with its state. Raises `UnmatchedUpdate`."""
        relationship = update.trip.schedule_relationship
        trip_id = update.trip.trip_id.strip()
        is_cancelled = relationship in CANCELLING_RELATIONSHIPS
        is_scheduled = any(trip_id in plan.runs_by_trip for plan in self._plans)
        if relationship == TripDescriptor.DUPLICATED or (relationship == TripDescriptor.ADDED and is_scheduled):
            return self._read_duplicate(update)
        if relationship in (TripDescriptor.NEW, TripDescriptor.ADDED):
            return self._read_extra_trip(update)
        if not is_scheduled:
            for plan in self._plans:
                if self._sent_state(plan, trip_id).trip:  # An earlier message may have added it.
                    if is_cancelled:
                        return ReportedTrip(plan, trip_id, NOT_RUNNING)
                    return self._read_from_stops(plan, trip_id, update)
        plan, run = match_run(self._plans, update, self._now)
        if is_cancelled:
            return ReportedTrip(plan, run.id, NOT_RUNNING)
        if relationship == TripDescriptor.REPLACEMENT:
            return self._read_from_stops(plan, run.id, update)
        return self._read_scheduled(plan, plan.timetable.trips[run.id], run, update)

    def _read_scheduled(self, plan: FollowedPlan, trip: Trip, run: FeedRun, update: TripUpdate) -> ReportedTrip:
        """Read an update of a trip that follows a run of the feed, perhaps late or cut short at either end."""
        sent = self._sent_state(plan, trip.id)
        forecast = forecast_run(update, run, plan.schedule)
        if forecast.first_call >= forecast.last_call:
            return ReportedTrip(plan, trip.id, NOT_RUNNING)
        first = run.calls[forecast.first_call]
        last = run.calls[forecast.last_call]
        if first.station not in plan.railway.stations or last.station not in plan.railway.stations:
            raise UnmatchedUpdate(UnmatchedReason.UNKNOWN_STOP)
        if forecast.first_call > 0:
            trip = starting_at(plan, trip, first.station, plan.schedule.moment(run.shift + first.departure))
        elif sent.trip and not forecast.mentions_origin and trip.departure.timestamp() <= self._now:
            trip = sent.trip  # A feed may drop the stops that lie in the past, the skipped ones too.
        end = None
        if forecast.last_call + 1 < len(run.calls) and last.station != trip.destination:
            end = EarlyEnd(last.station, plan.schedule.moment(run.shift + last.arrival))
        is_past_origin = _is_past_origin(trip, run, forecast)
        delay = forecast.arrival_delay
        if delay is None:
            return ReportedTrip(plan, trip.id, PublishedTrip(trip, sent.minutes, end), is_past_origin)
        departure_delay = forecast.departure_delay
        if departure_delay is not None and trip.departure.timestamp() + departure_delay > self._now:
            delay = max(delay, departure_delay)  # Until the train has left, the larger delay counts.
        return ReportedTrip(plan, trip.id, PublishedTrip(trip, _delay_minutes(delay), end), is_past_origin)

    def _read_duplicate(self, update: TripUpdate) -> ReportedTrip:
        """Read an update of a copy of a planned trip at another time. Older feeds call that ADDED."""
        is_duplicated = update.trip.schedule_relationship == TripDescriptor.DUPLICATED
        properties = update.trip_properties if is_duplicated else update.trip
        start = parse_seconds(properties.start_time.strip())
        if start is None:
            raise UnmatchedUpdate(UnmatchedReason.INCOMPLETE)
        original_id = update.trip.trip_id.strip()
        stated_id = properties.trip_id.strip() if is_duplicated else ""
        copy_id = stated_id or run_id(original_id, start)
        for plan in candidate_plans(self._plans, properties.start_date, moment_of(update, self._now)):
            run = next(filter(plan.has_run, plan.runs_by_trip.get(original_id, ())), None)
            if run is None:
                continue
            original = plan.timetable.trips[run.id]
            shift = start - run.departure
            if not shift and not is_duplicated:
                return self._read_scheduled(plan, original, run, update)
            if copy_id in plan.timetable.trips or len(copy_id) > limits.ID_LENGTH:
                raise UnmatchedUpdate(UnmatchedReason.AMBIGUOUS)
            copy = replace(
                original,
                id=copy_id,
                train=None,
                part_of=None,
                couple=None,
                uncouple=None,
                departure=add_seconds(original.departure, shift),
                arrival=add_seconds(original.arrival, shift),
            )
            return self._read_scheduled(plan, copy, run._replace(shift=run.shift + shift), update)
        raise UnmatchedUpdate(UnmatchedReason.UNKNOWN_TRIP)

    def _read_extra_trip(self, update: TripUpdate) -> ReportedTrip:
        """Read an update of a trip that is not in the schedule, for the first plan with its route and stations."""
        trip_id = update.trip.trip_id.strip()
        route = update.trip.route_id
        if not 0 < len(trip_id) <= limits.ID_LENGTH:
            raise UnmatchedUpdate(UnmatchedReason.INCOMPLETE)
        plans = candidate_plans(self._plans, update.trip.start_date, moment_of(update, self._now))
        plans.sort(key=lambda plan: self._sent_state(plan, trip_id).trip is None)  # One that has it goes first.
        reason = UnmatchedReason.NOT_IN_PLAN
        for plan in plans:
            if not route or any(map(plan.has_run, plan.runs_by_route.get(route, ()))):
                try:
                    return self._read_from_stops(plan, trip_id, update)
                except UnmatchedUpdate as unmatched:
                    reason = unmatched.reason
        raise UnmatchedUpdate(reason)

    def _read_from_stops(self, plan: FollowedPlan, trip_id: str, update: TripUpdate) -> ReportedTrip:
        """Read an update whose stops are the whole journey, or what is left of it."""
        stops = _timed_stops(plan, update)
        state = self._state_from_stops(plan, trip_id, update, stops)
        is_past_origin = bool(stops and state.trip and stops[0].station != state.trip.origin)
        return ReportedTrip(plan, trip_id, state, is_past_origin)

    def _state_from_stops(
        self, plan: FollowedPlan, trip_id: str, update: TripUpdate, stops: list[TimedStop]
    ) -> PublishedTrip:
        """Return the state of a trip with these stops. For a known trip, later times are a delay."""
        sent = self._sent_state(plan, trip_id)
        trip = sent.trip or plan.timetable.trips.get(trip_id)
        if trip and not stops:
            return replace(sent, trip=trip)
        has_left = trip is not None and trip.departure.timestamp() + 60 * sent.minutes <= self._now
        min_stops = 1 if has_left else 2
        if len(stops) < min_stops or (len(stops) > 1 and stops[-1].arrival <= stops[0].departure):
            raise UnmatchedUpdate(UnmatchedReason.INCOMPLETE)
        first = stops[0]
        last = stops[-1]
        if trip and (has_left or (first.station == trip.origin and first.departure >= trip.departure.timestamp())):
            if last.station == trip.destination:
                return PublishedTrip(trip, _delay_minutes(last.arrival - trip.arrival.timestamp()))
            if last.station in trip.via:
                end = EarlyEnd(last.station, _local_time(plan, last.arrival - 60 * sent.minutes))
                return PublishedTrip(trip, sent.minutes, end)
            if has_left:
                return replace(sent, trip=trip)
        return PublishedTrip(_trip_from_stops(plan, trip_id, stops, update, replaced=trip))


def _is_past_origin(trip: Trip, run: FeedRun, forecast: RunForecast) -> bool:
    """Return whether an update begins after the trip's origin, which need not be the run's first call."""
    if forecast.first_mentioned is None or forecast.first_mentioned <= forecast.first_call:
        return False
    return any(call.station == trip.origin for call in run.calls[: forecast.first_mentioned])


def _timed_stops(plan: FollowedPlan, update: TripUpdate) -> list[TimedStop]:
    """Return the update's served stops that have a time and are in the feed.

    Raises `UnmatchedUpdate` if a time is far from the plan's, or if the plan lacks the first or the last station.
    """
    earliest = plan.first_departure - HALF_DAY_SECONDS
    latest = plan.last_arrival + HALF_DAY_SECONDS
    stops = []
    for stop in update.stop_time_update[:MAX_CALLS]:
        arrival = stop.arrival.time or stop.arrival.scheduled_time
        departure = stop.departure.time or stop.departure.scheduled_time
        if stop.schedule_relationship == StopUpdate.SKIPPED or not (arrival or departure):
            continue
        if not all(earliest < time < latest for time in (arrival, departure) if time):
            raise UnmatchedUpdate(UnmatchedReason.OTHER_DAY)
        station = plan.schedule.stations.get(stop.stop_id.strip())
        stops.append(TimedStop(station.id if station else "", arrival or departure, departure or arrival))
    if any(end.station not in plan.railway.stations for end in stops[:1] + stops[-1:]):
        raise UnmatchedUpdate(UnmatchedReason.UNKNOWN_STOP)
    return [stop for stop in stops if stop.station]


def _trip_from_stops(
    plan: FollowedPlan, trip_id: str, stops: list[TimedStop], update: TripUpdate, replaced: Trip | None
) -> Trip:
    """Return a new trip along these stops, with the rules of the trip that it replaces or else of a similar one."""
    first = stops[0]
    last = stops[-1]
    stations = tuple(station for station, _ in groupby(stop.station for stop in stops))
    template = replaced or _similar_trip(plan, update.trip.route_id, first.station)
    km = geography.route_km(plan.railway, stations) or (last.arrival - first.departure) * ROUGH_KM_PER_HOUR / 3600
    trip = Trip(
        id=trip_id,
        train=update.trip_properties.trip_short_name[: limits.TEXT_LENGTH]
        or (replaced.train if replaced else None),
        line=template.line if replaced or update.trip.route_id else None,
        origin=first.station,
        destination=last.station,
        via=stations[1:-1],
        departure=_local_time(plan, first.departure),
        arrival=_local_time(plan, last.arrival),
        km=round(km, 2),
        demand=own_demand(replaced) if replaced else 0,
        min_carriages=template.min_carriages,
        max_carriages=template.max_carriages,
        families=template.families,
    )
    whole = plan.timetable.trips.get(trip_id)
    if whole is not None and is_part_of(trip, whole):
        trip = replace(trip, part_of=trip_id)
    return with_passed_stations(plan, trip, stops)


def _similar_trip(plan: FollowedPlan, route: str, origin: str) -> Trip:
    """Return a planned trip of this route, or else one that calls at this station. Raises `UnmatchedUpdate`."""
    for run in plan.runs_by_route.get(route, ()):
        if plan.has_run(run):
            return plan.timetable.trips[run.id]
    for trip in plan.timetable.trips.values():
        if origin in geography.stops(trip) and origin not in trip.passes:
            return trip
    raise UnmatchedUpdate(UnmatchedReason.NOT_IN_PLAN)


def _local_time(plan: FollowedPlan, timestamp: int) -> datetime:
    return plan.schedule.moment(timestamp - plan.schedule.start)


def _delay_minutes(seconds: float) -> int:
    """Return a delay in whole minutes, from 0 to the most that an event may have."""
    return min(limits.DELAY_MINUTES, max(0, round(seconds / 60)))
