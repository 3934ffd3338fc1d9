"""Tells whether a trip update shows its train under way, or only predicts that it will be."""

from google.transit.gtfs_realtime_pb2 import TripUpdate

from ...schemas import limits
from ...schemas.bridge import PublishedTrip
from .forecasts import StopUpdate

MIN_SECONDS_PAST = 60
"""A time that is less far in the past may be a prediction that the feed has yet to move on."""


def is_under_way(update: TripUpdate, state: PublishedTrip, is_past_origin: bool, now: int) -> bool:
    """Return whether the update shows that the train has left. `is_past_origin` if its stops begin after that.

    It does so with a time in the past that is marked as certain. If it names a vehicle, it also does so with any
    time in the past that is not marked as uncertain, or by dropping the origin once the train is due to have left.
    """
    if state.trip is None:
        return False
    has_vehicle = bool(vehicle_names(update))
    measured_at = min(now, update.timestamp or now)
    stops = [stop for stop in update.stop_time_update if stop.schedule_relationship == StopUpdate.SCHEDULED]
    # A train that has arrived at its origin has not left.
    events = [stop.departure for stop in stops] + [stop.arrival for stop in stops[0 if is_past_origin else 1 :]]
    for event in events:
        is_certain = not event.uncertainty and (has_vehicle or event.HasField("uncertainty"))
        if is_certain and 0 < event.time <= measured_at - MIN_SECONDS_PAST:
            return True
    due = state.trip.departure.timestamp() + 60 * state.minutes
    return has_vehicle and is_past_origin and due <= measured_at - MIN_SECONDS_PAST


def vehicle_names(update: TripUpdate) -> list[str]:
    """Return the id and the label of the update's vehicle, as far as it has them."""
    names = (update.vehicle.id.strip(), update.vehicle.label.strip())
    return [name[: limits.TEXT_LENGTH] for name in names if name]
