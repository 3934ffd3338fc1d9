"""Where trips run. Passing times and distances that a trip does not give are estimated."""

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Set
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from ...schemas.trips import EmptyRun, Trip
from .railway import Railway

EARTH_RADIUS_KM = 6371
MAX_DETOUR_FACTOR = 1.5
"""A route between two stations that is more than this many times as long as the shortest is another line."""

Leg = tuple[str, str]
"""Two stations that follow each other on some trip, in alphabetical order."""

Route = tuple[str, ...]
"""Stations in the order in which they are passed."""


class Passage(NamedTuple):
    """One run of a trip through a section. `stop` and `exit_stop` are the indexes of its stops at either end."""

    stop: int
    enters: float
    leaves: float
    exit_stop: int


def stops(trip: Trip | EmptyRun) -> Route:
    """Return every station of a trip, from its origin to its destination."""
    return trip.origin, *trip.via, trip.destination


def leg(first: str, second: str) -> Leg:
    """Return the leg between two stations, which is the same in both directions."""
    return (first, second) if first <= second else (second, first)


@lru_cache(4096)
def legs_of(route: Route) -> tuple[Leg, ...]:
    """Return the legs of a route, in order."""
    return tuple(leg(*pair) for pair in pairwise(route))


def distance_km(railway: Railway, first: str, second: str) -> float | None:
    """Return the km between two stations as the crow flies, or None unless both have a position."""
    here = railway.stations.get(first)
    there = railway.stations.get(second)
    if not here or not there or here.lat is None or here.lon is None or there.lat is None or there.lon is None:
        return None
    degrees_east = (there.lon - here.lon + 180) % 360 - 180
    east = math.radians(degrees_east) * math.cos(math.radians(here.lat + there.lat) / 2)
    north = math.radians(there.lat - here.lat)
    return EARTH_RADIUS_KM * math.hypot(east, north)


def route_km(railway: Railway, route: Iterable[str]) -> float | None:
    """Return the km of a route along straight lines, or None unless both its ends have a position."""
    stations = list(route)
    located = [station for station in stations if _has_position(railway, station)]
    if located[:1] + located[-1:] != [stations[0], stations[-1]]:
        return None
    return sum(distance_km(railway, *pair) or 0.0 for pair in pairwise(located))


def _has_position(railway: Railway, station_id: str) -> bool:
    station = railway.stations.get(station_id)
    return station is not None and station.lat is not None and station.lon is not None


def distance_shares(railway: Railway, trip: Trip) -> list[float]:
    """Return the share of the trip's km that lies behind it at each stop.

    That is by `via_km`, or else by the stations' positions, or by `via_minutes`, or by the number of stops.
    """
    if trip.via_km and trip.km and len(trip.via_km) == len(trip.via):
        return [0.0, *(min(1.0, km / trip.km) for km in trip.via_km), 1.0]
    distances = [distance_km(railway, *pair) for pair in pairwise(stops(trip))]
    if not all(distances) and _has_passing_times(trip):
        return time_shares(railway, trip)
    leg_lengths = [km or 0.0 for km in distances] if all(distances) else [1.0] * len(distances)
    cumulative = list(accumulate(leg_lengths, initial=0.0))
    return [so_far / cumulative[-1] for so_far in cumulative]


def _has_passing_times(trip: Trip) -> bool:
    return bool(trip.via_minutes) and len(trip.via_minutes) == len(trip.via)


def running_seconds(trip: Trip) -> float:
    """Return the time from a trip's departure to its arrival."""
    return trip.arrival.timestamp() - trip.departure.timestamp()


def time_shares(railway: Railway, trip: Trip) -> list[float]:
    """Return the share of the trip's running time that has passed at each stop."""
    if not _has_passing_times(trip):
        return distance_shares(railway, trip)
    duration = running_seconds(trip)
    return [0.0, *(min(1.0, 60 * minutes / duration) for minutes in trip.via_minutes), 1.0]


def passing_times(railway: Railway, trip: Trip) -> list[float]:
    """Return the time at each stop, in seconds since the epoch. Given ones are rounded to whole seconds."""
    departure = trip.departure.timestamp()
    duration = running_seconds(trip)
    if _has_passing_times(trip):
        seconds = (min(duration, round(60 * minutes)) for minutes in trip.via_minutes)
        return [departure + since for since in (0, *seconds, duration)]
    return [departure + share * duration for share in distance_shares(railway, trip)]


def passages(railway: Railway, trip: Trip, legs: Set[Leg], one_way: bool = False) -> Iterator[Passage]:
    """Yield a passage for each unbroken stretch of the trip that lies on `legs`, which may have a direction."""
    trip_legs = tuple(pairwise(stops(trip))) if one_way else legs_of(stops(trip))
    if legs.isdisjoint(trip_legs):
        return
    times = passing_times(railway, trip)
    is_inside = [trip_leg in legs for trip_leg in trip_legs]
    is_inside.append(False)  # The trip leaves the section at its destination, if not before.
    for stop in range(len(trip_legs)):
        if is_inside[stop] and (stop == 0 or not is_inside[stop - 1]):
            exit_stop = is_inside.index(False, stop)
            yield Passage(stop, times[stop], times[exit_stop], exit_stop)


def one_per_route(trips: Iterable[Trip]) -> list[Trip]:
    """Return the last of the trips on each route."""
    return list({stops(trip): trip for trip in trips}.values())


def section_legs(railway: Railway, trips: Iterable[Trip], between: tuple[str, str]) -> tuple[Leg, ...]:
    """Return the legs between two stations: those of the trips that pass both, or else of the shortest route."""
    return tuple(sorted({leg(*pair) for pair in directed_section_legs(railway, trips, between)}))


def directed_section_legs(railway: Railway, trips: Iterable[Trip], between: tuple[str, str]) -> tuple[Leg, ...]:
    """Return the legs between two stations, each with its ends in the order from the first to the second."""
    origin, destination = between
    trips = one_per_route(trips)
    stretches: list[tuple[float, Route]] = []
    for trip in trips:
        route = stops(trip)
        if origin in route and destination in route:
            ends = [stop for stop, station in enumerate(route) if station in between]
            shares = distance_shares(railway, trip)
            stretches += [
                (trip.km * (shares[last] - shares[first]), route[first : last + 1])
                for first, last in pairwise(ends)
                if route[first] != route[last]
            ]
    max_km = MAX_DETOUR_FACTOR * min((km for km, _ in stretches), default=0)
    routes = [route if route[0] == origin else route[::-1] for km, route in stretches if km <= max_km]
    if not routes:
        reachable = shortest_routes(track_graph(railway, trips), origin)
        _, shortest = reachable.get(destination, (0, ()))
        routes = [shortest]
    return tuple(sorted({pair for route in (between, *routes) for pair in pairwise(route)}))


def station_legs(runs: Iterable[Trip | EmptyRun], station: str) -> tuple[Leg, ...]:
    """Return the legs of these runs that begin or end at a station."""
    routes = {stops(run) for run in runs}
    return tuple(
        sorted({pair for route in routes if station in route for pair in legs_of(route) if station in pair})
    )


def track_graph(railway: Railway, trips: Iterable[Trip]) -> dict[str, list[tuple[float, str]]]:
    """Return the graph of the legs that these trips run: each station's neighbours, with the km to them."""
    neighbours: dict[str, list[tuple[float, str]]] = {}
    for trip in trips:
        stops_with_shares = zip(stops(trip), distance_shares(railway, trip), strict=True)
        for (first, first_share), (second, second_share) in pairwise(stops_with_shares):
            km = trip.km * (second_share - first_share)
            neighbours.setdefault(first, []).append((km, second))
            neighbours.setdefault(second, []).append((km, first))
    return neighbours


def shortest_routes(
    neighbours: Mapping[str, list[tuple[float, str]]], start: str
) -> dict[str, tuple[float, Route]]:
    """Return the km and the shortest route to each station that can be reached, by Dijkstra's algorithm."""
    shortest: dict[str, tuple[float, Route]] = {}
    queue: list[tuple[float, str, Route]] = [(0.0, start, ())]
    while queue:
        km, station, route_before = heapq.heappop(queue)
        if station in shortest:
            continue
        route = (*route_before, station)
        shortest[station] = km, route
        for leg_km, neighbour in neighbours.get(station, ()):
            heapq.heappush(queue, (km + leg_km, neighbour, route))
    return shortest
