"""Tells whether a feed shows a train under way, or only predicts that it will be."""

from google.transit.gtfs_realtime_pb2 import TripUpdate, VehiclePosition

from ...domain.building.coordinates import km_between
from ...schemas.bridge import PublishedTrip
from ...schemas.plan import Station
from ...schemas.trips import Trip
from ..formats.gtfs.fields import MAX_LATITUDE, MAX_LONGITUDE
from ..formats.gtfs.schedule import FeedRun
from .followed_plan import FollowedPlan
from .forecasts import MAX_EARLY_SECONDS
from .stop_alignment import StopUpdate
from .vehicles import vehicle_names

MIN_SECONDS_PAST = 60
"""A time that is less far in the past may be a prediction that the feed has yet to move on."""
MIN_KM_FROM_ORIGIN = 1.0
"""A vehicle that is nearer than this to its origin may still stand there."""


def is_under_way(update: TripUpdate, state: PublishedTrip, is_past_origin: bool, now: int) -> bool:
    """Return whether the update shows that the train has left. `is_past_origin` if its stops begin after that.

    It does so with a time in the past that is marked as certain. If it names a vehicle, it also does so with any
    time in the past that is not marked as uncertain, or by dropping the origin once the train is due to have left.
    """
    if state.trip is None:
        return False
    has_vehicle = bool(vehicle_names(update.vehicle))
    measured_at = min(now, update.timestamp or now)
    stops = [stop for stop in update.stop_time_update if stop.schedule_relationship == StopUpdate.SCHEDULED]
    # A train that has arrived at its origin has not left.
    events = [stop.departure for stop in stops] + [stop.arrival for stop in stops[0 if is_past_origin else 1 :]]
    earliest = state.trip.departure.timestamp() - MAX_EARLY_SECONDS
    for event in events:
        is_certain = not event.uncertainty and (has_vehicle or event.HasField("uncertainty"))
        if is_certain and earliest < event.time <= measured_at - MIN_SECONDS_PAST:
            return True
    due = state.trip.departure.timestamp() + 60 * state.minutes
    return has_vehicle and is_past_origin and due <= measured_at - MIN_SECONDS_PAST


def is_beyond_origin(position: VehiclePosition, plan: FollowedPlan, trip: Trip, run: FeedRun | None) -> bool | None:
    """Return whether a vehicle's stop, or else its place, is not its trip's origin. None if it has neither."""
    station = plan.schedule.stations.get(position.stop_id.strip())
    if station:
        return station.id != trip.origin
    calls = run.calls if run and position.HasField("current_stop_sequence") else ()
    if call := next((call for call in calls if call.sequence == position.current_stop_sequence), None):
        return call.station != trip.origin
    lat = position.position.latitude
    lon = position.position.longitude
    if not ((lat or lon) and abs(lat) <= MAX_LATITUDE and abs(lon) <= MAX_LONGITUDE):
        return None
    km = km_between(Station(id="", lat=lat, lon=lon), plan.railway.stations[trip.origin])
    return None if km is None else km >= MIN_KM_FROM_ORIGIN
