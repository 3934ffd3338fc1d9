"""Where trips run. A timetable gives no passing times, so they are estimated."""

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Set
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

from ...schemas.trips import EmptyRun, Trip
from .railway import Railway

EARTH_KM = 6371
SAME_SECTION = 1.5
"""A route between two stations that is this much longer than the shortest is another line."""

Leg = tuple[str, str]
"""Two stations that follow each other on some trip, in alphabetical order."""


class Passage(NamedTuple):
    """`stop` numbers the trip's last station before the section."""

    stop: int
    enters: float
    leaves: float


def stops(trip: Trip | EmptyRun) -> tuple[str, ...]:
    return trip.origin, *trip.via, trip.destination


def leg(one: str, other: str) -> Leg:
    return (one, other) if one <= other else (other, one)


@lru_cache(4096)
def legs_of(route: tuple[str, ...]) -> tuple[Leg, ...]:
    return tuple(leg(*pair) for pair in pairwise(route))


def distance(railway: Railway, one: str, other: str) -> float | None:
    """In km as the crow flies, if both stations have a position."""
    here, there = railway.stations.get(one), railway.stations.get(other)
    if not here or not there or here.lat is None or here.lon is None or there.lat is None or there.lon is None:
        return None
    east = math.radians((there.lon - here.lon + 180) % 360 - 180) * math.cos(math.radians(here.lat + there.lat) / 2)
    return EARTH_KM * math.hypot(east, math.radians(there.lat - here.lat))


def length(railway: Railway, route: Iterable[str]) -> float | None:
    """In km, along straight lines. Stations on the way need no position."""
    names = list(route)
    placed = [name for name in names if distance(railway, name, name) is not None]
    if placed[:1] + placed[-1:] != [names[0], names[-1]]:
        return None
    return sum(distance(railway, *pair) or 0.0 for pair in pairwise(placed))


def distance_shares(railway: Railway, trip: Trip) -> list[float]:
    """How much of the trip lies behind it at each stop: by distance, or else by the number of stops."""
    known = [distance(railway, *pair) for pair in pairwise(stops(trip))]
    lengths = [length or 0.0 for length in known] if all(known) else [1.0] * len(known)
    behind = list(accumulate(lengths, initial=0.0))
    return [length / behind[-1] for length in behind]


def passages(railway: Railway, trip: Trip, legs: Set[Leg]) -> Iterator[Passage]:
    """Each time that the trip runs over some of `legs`."""
    if legs.isdisjoint(own := legs_of(stops(trip))):
        return
    used = [one in legs for one in own]
    departure, arrival = trip.departure.timestamp(), trip.arrival.timestamp()
    times = [departure + share * (arrival - departure) for share in distance_shares(railway, trip)]
    for stop, is_used in enumerate(used):
        if is_used and not (stop and used[stop - 1]):
            yield Passage(stop, times[stop], times[[*used, False].index(False, stop)])


def section(railway: Railway, trips: Iterable[Trip], between: tuple[str, str]) -> tuple[Leg, ...]:
    """The legs between two stations: those of the trips that pass both, or else of the shortest way."""
    routes = {stops(trip): trip for trip in trips}
    stretches: list[tuple[float, tuple[str, ...]]] = []
    for route, trip in routes.items():
        if between[0] in route and between[1] in route:
            ends = [stop for stop, station in enumerate(route) if station in between]
            behind = distance_shares(railway, trip)
            stretches += [
                (trip.km * (behind[last] - behind[first]), route[first : last + 1])
                for first, last in pairwise(ends)
                if route[first] != route[last]
            ]
    longest = SAME_SECTION * min((km for km, _ in stretches), default=0)
    ways = [way for km, way in stretches if km <= longest] or [
        shortest_routes(tracks(railway, routes.values()), between[0]).get(between[1], (0, ()))[1]
    ]
    return tuple(sorted({leg(*pair) for way in (between, *ways) for pair in pairwise(way)}))


def tracks(railway: Railway, trips: Iterable[Trip]) -> dict[str, list[tuple[float, str]]]:
    """Each station's neighbours, with the km to them."""
    neighbours: dict[str, list[tuple[float, str]]] = {}
    for trip in trips:
        for (one, other), (first, last) in zip(
            pairwise(stops(trip)), pairwise(distance_shares(railway, trip)), strict=True
        ):
            neighbours.setdefault(one, []).append((trip.km * (last - first), other))
            neighbours.setdefault(other, []).append((trip.km * (last - first), one))
    return neighbours


def shortest_routes(
    neighbours: Mapping[str, list[tuple[float, str]]], start: str
) -> dict[str, tuple[float, tuple[str, ...]]]:
    """The shortest to each station, with its km."""
    ways: dict[str, tuple[float, tuple[str, ...]]] = {}
    queue: list[tuple[float, str, tuple[str, ...]]] = [(0.0, start, ())]
    while queue:
        km, station, way = heapq.heappop(queue)
        if station not in ways:
            ways[station] = km, (*way, station)
            for further, neighbour in neighbours.get(station, ()):
                heapq.heappush(queue, (km + further, neighbour, ways[station][1]))
    return ways
