"""Gives the trips that the bridge cuts or adds their stations, with the times and km that go with them."""

from collections.abc import Sequence
from datetime import datetime
from itertools import accumulate, pairwise
from typing import NamedTuple

from msgspec.structs import replace

from ...domain.model import geography
from ...schemas.trips import Trip
from ..formats.gtfs.calls import MAX_CALLS
from .matching import FollowedPlan


class TimedStop(NamedTuple):
    """A stop of an update, with its times as timestamps."""

    station: str
    arrival: int
    departure: int


def starting_at(plan: FollowedPlan, trip: Trip, station: str, departure: datetime) -> Trip:
    """Return the piece of a trip from `station` on, under the same id, or the whole if it cannot start there."""
    if station not in trip.via or departure >= trip.arrival:
        return trip
    shares = geography.distance_shares(plan.railway, trip)[1:-1]
    duration = (trip.arrival.timestamp() - trip.departure.timestamp()) / 60
    minutes = trip.via_minutes or [share * duration for share in shares]
    skipped_minutes = (departure.timestamp() - trip.departure.timestamp()) / 60
    visits = [index for index, other in enumerate(trip.via) if other == station]
    start = min(visits, key=lambda index: abs(minutes[index] - skipped_minutes))
    skipped_km = trip.via_km[start] if trip.via_km else trip.km * shares[start]
    km = round(max(0.0, trip.km - skipped_km), 2)
    via = trip.via[start + 1 :]
    return replace(
        trip,
        part_of=trip.id,
        origin=station,
        departure=departure,
        via=via,
        via_minutes=_counted_from(trip.via_minutes[start + 1 :], skipped_minutes, duration - skipped_minutes),
        via_km=_counted_from(trip.via_km[start + 1 :], skipped_km, km),
        passes=tuple(passed for passed in trip.passes if passed in via),
        km=km,
        importance=round(trip.importance * min(1.0, km / trip.km), 4) if trip.km else trip.importance,
        couple=None,
        departure_side=None,
    )


def with_passed_stations(plan: FollowedPlan, trip: Trip, stops: Sequence[TimedStop]) -> Trip:
    """Return a trip along `stops`, with the stations that planned trips have between them, and passing times."""
    start = stops[0].departure
    via: list[str] = []
    minutes: list[float] = []
    for previous, stop in pairwise(stops):
        if previous.station == stop.station:
            continue
        stretch = (previous.station, *plan.stations_between(previous.station, stop.station), stop.station)
        lengths = [geography.distance_km(plan.railway, *pair) or 0.0 for pair in pairwise(stretch)]
        distances = list(accumulate(lengths if all(lengths) else [1.0] * len(lengths)))
        running_seconds = stop.arrival - previous.departure
        times = [previous.departure + running_seconds * distance / distances[-1] for distance in distances[:-1]]
        via += stretch[1:]
        minutes += [(time - start) / 60 for time in (*times, stop.departure)]
    if len(via) > MAX_CALLS:
        return trip
    called = {stop.station for stop in stops}
    duration = (stops[-1].arrival - start) / 60
    return replace(
        trip,
        via=tuple(via[:-1]),
        via_minutes=_counted_from(list(accumulate(minutes[:-1], max)), 0.0, duration),
        passes=tuple(dict.fromkeys(station for station in via if station not in called)),
    )


def is_part_of(trip: Trip, whole: Trip) -> bool:
    """Return whether a trip runs between two stations of another, in its direction, but not from end to end."""
    route = geography.stops(whole)
    if (trip.origin, trip.destination) == (whole.origin, whole.destination) or trip.origin not in route:
        return False
    return trip.destination in route[route.index(trip.origin) + 1 :]


def _counted_from(values: Sequence[float], zero: float, highest: float) -> tuple[float, ...]:
    return tuple(min(highest, max(0.0, round(value - zero, 2))) for value in values)
