"""Gives the trips that the bridge cuts or adds their stations, with the times and km that go with them."""

from collections.abc import Sequence
from datetime import datetime
from itertools import accumulate, pairwise
from typing import NamedTuple

from msgspec.structs import replace

from ...domain.model import geography, stretches
from ...schemas.trips import Trip
from ..formats.gtfs.calls import MAX_CALLS
from .followed_plan import FollowedPlan


class TimedStop(NamedTuple):
    """A stop of an update, with its times as timestamps."""

    station: str
    arrival: int
    departure: int


def starting_at(plan: FollowedPlan, trip: Trip, station: str, departure: datetime) -> Trip:
    """Return the piece of a trip from `station` on, under the same id, or the whole if it cannot start there."""
    if station not in trip.via or departure >= trip.arrival:
        return trip
    times = geography.passing_times(plan.railway, trip)
    visits = [stop for stop, other in enumerate(trip.via, 1) if other == station]
    start = min(visits, key=lambda stop: abs(times[stop] - departure.timestamp()))
    part = stretches.from_stop(plan.railway, trip, start)
    return stretches.as_piece(stretches.with_times(part, departure, trip.arrival), trip)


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
    passes = tuple(dict.fromkeys(station for station in via if station not in called))
    routed = replace(trip, via=tuple(via[:-1]), passes=passes)
    return stretches.with_via_minutes(routed, accumulate(minutes[:-1], max))


def is_part_of(trip: Trip, whole: Trip) -> bool:
    """Return whether a trip runs between two stations of another, in its direction, but not from end to end."""
    route = geography.stops(whole)
    if (trip.origin, trip.destination) == (whole.origin, whole.destination) or trip.origin not in route:
        return False
    return trip.destination in route[route.index(trip.origin) + 1 :]


def run_alike(first: Trip | None, second: Trip | None) -> bool:
    """Return whether two versions of a trip have the same ends and times, and each has the other's calls.

    What is derived from those does not count, since releases differ in it: km, passing times and passed stations.
    """
    if first is None or second is None:
        return first is second
    return (
        (first.origin, first.departure) == (second.origin, second.departure)
        and (first.destination, first.arrival) == (second.destination, second.arrival)
        and set(first.via).difference(first.passes).issubset(second.via)
        and set(second.via).difference(second.passes).issubset(first.via)
    )
