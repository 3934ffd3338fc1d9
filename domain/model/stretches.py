"""Parts of a trip's route, and other times for it, with its passing times and distances kept in step."""

from collections.abc import Iterable
from datetime import datetime

from msgspec.structs import replace

from ...schemas.trips import Trip
from . import geography
from .railway import Railway
from .times import add_seconds

MAX_VIA_MINUTES = 100_000


def with_times(trip: Trip, departure: datetime, arrival: datetime) -> Trip:
    """Return the trip with other times. Its passing times keep their shares of the running time."""
    retimed = replace(trip, departure=departure, arrival=arrival)
    if not trip.via_minutes:
        return retimed
    factor = geography.running_seconds(retimed) / geography.running_seconds(trip)
    return retimed if factor == 1 else with_via_minutes(retimed, (factor * minutes for minutes in trip.via_minutes))


def with_via_minutes(trip: Trip, via_minutes: Iterable[float]) -> Trip:
    """Return the trip with these passing times, or with none if it takes too long to state them."""
    duration = geography.running_seconds(trip) / 60
    if duration > MAX_VIA_MINUTES:
        return replace(trip, via_minutes=())
    return replace(trip, via_minutes=tuple(min(duration, max(0.0, round(minutes, 3))) for minutes in via_minutes))


def up_to_stop(railway: Railway, trip: Trip, stop: int, arrival: datetime | None = None) -> Trip:
    """Return the trip up to the stop with this index. Without `arrival`, it is there at its passing time."""
    via = trip.via[: stop - 1]
    share = geography.distance_shares(railway, trip)[stop]
    passing = add_seconds(trip.departure, _seconds_to_stop(railway, trip, stop))
    part = to_station(trip, trip.via[stop - 1], passing, share)
    part = replace(
        part,
        via=via,
        via_km=tuple(min(part.km, km) for km in trip.via_km[: stop - 1]),
        passes=tuple(station for station in trip.passes if station in via),
    )
    part = with_via_minutes(part, trip.via_minutes[: stop - 1])
    return part if arrival is None else with_times(part, part.departure, _after_departure(part, arrival))


def to_station(trip: Trip, station: str, arrival: datetime, share: float) -> Trip:
    """Return the trip straight to another destination, with a share of its km. It takes at least a second."""
    return replace(
        trip,
        destination=station,
        via=(),
        via_minutes=(),
        via_km=(),
        passes=(),
        arrival=_after_departure(trip, arrival),
        km=round(max(0, share) * trip.km, 1),
        uncouple=None,
        arrival_side=None,
    )


def from_stop(railway: Railway, trip: Trip, stop: int) -> Trip:
    """Return the trip from the stop with this index on, with its share of the km. It takes at least a second."""
    via = trip.via[stop:]
    seconds = max(0, min(_seconds_to_stop(railway, trip, stop), geography.running_seconds(trip) - 1))
    km_behind = trip.km * geography.distance_shares(railway, trip)[stop]
    km = round(trip.km - km_behind, 1)
    part = replace(
        trip,
        origin=trip.via[stop - 1],
        via=via,
        via_km=tuple(min(km, max(0.0, round(so_far - km_behind, 3))) for so_far in trip.via_km[stop:]),
        passes=tuple(station for station in trip.passes if station in via),
        departure=add_seconds(trip.departure, seconds),
        km=km,
        couple=None,
        departure_side=None,
    )
    return with_via_minutes(part, (minutes - seconds / 60 for minutes in trip.via_minutes[stop:]))


def as_piece(part: Trip, whole: Trip) -> Trip:
    """Return a part of a trip as a piece of it, with a share of its importance by km, or else by legs."""
    share = part.km / whole.km if whole.km else (len(part.via) + 1) / (len(whole.via) + 1)
    return replace(part, part_of=whole.part_of or whole.id, importance=round(whole.importance * min(1.0, share), 4))


def _seconds_to_stop(railway: Railway, trip: Trip, stop: int) -> int:
    if len(trip.via_minutes) == len(trip.via):
        return round(geography.passing_times(railway, trip)[stop] - trip.departure.timestamp())
    return int(geography.distance_shares(railway, trip)[stop] * geography.running_seconds(trip))


def _after_departure(trip: Trip, arrival: datetime) -> datetime:
    return max(arrival, add_seconds(trip.departure, 1), key=datetime.timestamp)
