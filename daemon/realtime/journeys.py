"""Reads the trips that a feed describes stop by stop: new, replacing, modified or copied ones."""

from datetime import datetime
from itertools import groupby
from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import TripDescriptor, TripUpdate
from msgspec.structs import replace

from ...domain.building.assumptions import ROUGH_KM_PER_HOUR
from ...domain.model import geography
from ...domain.model.service import own_demand
from ...schemas import limits
from ...schemas.bridge import EarlyEnd, PublishedTrip
from ...schemas.trips import Trip
from ..formats.gtfs.calls import MAX_CALLS
from ..formats.gtfs.fields import HALF_DAY_SECONDS
from ..formats.gtfs.schedule import FeedRun
from .followed_plan import FollowedPlan
from .forecasts import MAX_EARLY_SECONDS, RunForecast, delay_minutes, is_plausible_delay
from .routes import TimedStop, is_part_of, with_passed_stations
from .stop_alignment import is_skipped, station_of
from .unmatched import UnmatchedReason, UnmatchedUpdate


class Journey(NamedTuple):
    """The stops at which a train is to call, with the route and the train number that the feed gives it."""

    stops: list[TimedStop]
    has_origin: bool
    """Whether the first stop is known to be the origin. If not, the feed may have dropped earlier ones."""
    route: str = ""
    train: str = ""


def journey_of_update(plan: FollowedPlan, update: TripUpdate) -> Journey:
    """Return the update's served stops that have a time, or raise `UnmatchedUpdate`."""
    listed = update.stop_time_update[:MAX_CALLS]
    stops = []
    for stop in listed:
        arrival = stop.arrival.time or stop.arrival.scheduled_time
        departure = stop.departure.time or stop.departure.scheduled_time
        if not is_skipped(stop) and (arrival or departure):
            station = station_of(stop, plan.schedule)
            stops.append(TimedStop(station.id if station else "", arrival or departure, departure or arrival))
    has_origin = update.trip.schedule_relationship == TripDescriptor.REPLACEMENT and any(
        first.HasField("stop_sequence") and first.stop_sequence <= 1 for first in listed[:1]
    )
    train = update.trip_properties.trip_short_name[: limits.TEXT_LENGTH]
    return Journey(_checked(plan, stops), has_origin, update.trip.route_id, train)


def journey_of_run(
    plan: FollowedPlan, run: FeedRun, forecast: RunForecast | None = None, delay: int = 0
) -> Journey:
    """Return the stops of a run, as late as forecast, or else by `delay` seconds. Raises `UnmatchedUpdate`."""
    start = plan.schedule.start + run.shift
    stops = []
    for index, call in enumerate(run.calls):
        if forecast and index in forecast.skipped:
            continue
        delays = (forecast.arrival_delays[index], forecast.departure_delays[index]) if forecast else (None, None)
        on_arrival, on_departure = (delay if known is None else known for known in delays)
        stops.append(
            TimedStop(call.station, start + call.arrival + on_arrival, start + call.departure + on_departure)
        )
    return Journey(_checked(plan, stops), has_origin=True, route=run.route.id)


def _checked(plan: FollowedPlan, stops: list[TimedStop]) -> list[TimedStop]:
    """Return the stops that are in the feed, and whose times are near the plan's.

    Raises `UnmatchedUpdate` unless that holds for the first and the last, and the plan has their stations.
    """
    earliest = plan.first_departure - HALF_DAY_SECONDS
    latest = plan.last_arrival + HALF_DAY_SECONDS
    near = [stop for stop in stops if earliest < stop.arrival < latest and earliest < stop.departure < latest]
    ends = stops[:1] + stops[-1:]
    if any(end not in near for end in ends):
        raise UnmatchedUpdate(UnmatchedReason.IMPLAUSIBLE if near else UnmatchedReason.OTHER_DAY)
    if any(end.station not in plan.railway.stations for end in ends):
        raise UnmatchedUpdate(UnmatchedReason.UNKNOWN_STOP)
    return [stop for stop in near if stop.station]


def state_of_journey(
    plan: FollowedPlan, trip_id: str, journey: Journey, sent: PublishedTrip, now: int
) -> PublishedTrip:
    """Return the state of a trip that makes this journey, or raise `UnmatchedUpdate`.

    A known trip stays what it is as far as it can, with a delay or another end. One under way thus keeps its units.
    """
    trip = sent.trip or plan.timetable.trips.get(trip_id)
    stops = journey.stops
    has_left = trip is not None and trip.departure.timestamp() + 60 * sent.minutes <= now
    min_stops = 1 if has_left and not journey.has_origin else 2
    if len(stops) < min_stops or (len(stops) > 1 and stops[-1].arrival <= stops[0].departure):
        raise UnmatchedUpdate(UnmatchedReason.INCOMPLETE)
    if trip is None:
        return PublishedTrip(new_trip(plan, trip_id, journey))
    _check_times(trip, stops)
    first = stops[0]
    last = stops[-1]
    starts_at_origin = len(stops) > 1 and first.station == trip.origin
    departure_delay = first.departure - trip.departure.timestamp() if starts_at_origin else 60 * sent.minutes
    if has_left:
        is_same_trip = starts_at_origin or not journey.has_origin
    else:
        is_same_trip = starts_at_origin and departure_delay >= 0 and last.station in (*trip.via, trip.destination)
    if not is_same_trip:
        return PublishedTrip(new_trip(plan, trip_id, journey, replaced=trip))
    end = None
    if sent.end and last.station == sent.end.station:
        end = sent.end
    elif last.station != trip.destination:
        minutes = sent.minutes if has_left else delay_minutes(departure_delay)
        end = EarlyEnd(last.station, _local_time(plan, last.arrival - 60 * minutes))
    delay = last.arrival - (end or trip).arrival.timestamp()
    if starts_at_origin and first.departure > now:
        delay = max(delay, departure_delay)  # Until the train has left, the larger delay counts.
    return PublishedTrip(trip, delay_minutes(delay), end)


def _check_times(trip: Trip, stops: list[TimedStop]) -> None:
    """Raise `UnmatchedUpdate` if a journey lies too far before or after the trip that it is said to be."""
    arrival = stops[-1].arrival
    is_too_early = arrival < trip.departure.timestamp() - MAX_EARLY_SECONDS
    delay = max(0, arrival - trip.arrival.timestamp())
    if is_too_early or not is_plausible_delay(delay, geography.running_seconds(trip)):
        raise UnmatchedUpdate(UnmatchedReason.IMPLAUSIBLE)


def new_trip(plan: FollowedPlan, trip_id: str, journey: Journey, replaced: Trip | None = None) -> Trip:
    """Return a trip for a journey, with the rules of the trip that it replaces or else of a similar one."""
    stops = journey.stops
    first = stops[0]
    last = stops[-1]
    stations = tuple(station for station, _ in groupby(stop.station for stop in stops))
    template = replaced or _similar_trip(plan, journey.route, first.station)
    km = geography.route_km(plan.railway, stations) or (last.arrival - first.departure) * ROUGH_KM_PER_HOUR / 3600
    trip = Trip(
        id=trip_id,
        train=journey.train or (replaced.train if replaced else None),
        line=template.line if replaced or journey.route else None,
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
            return plan.parts[run.id][0].trip
    for trip in plan.timetable.trips.values():
        if origin in geography.stops(trip) and origin not in trip.passes:
            return trip
    raise UnmatchedUpdate(UnmatchedReason.NOT_IN_PLAN)


def _local_time(plan: FollowedPlan, timestamp: int) -> datetime:
    return plan.schedule.moment(timestamp - plan.schedule.start)
