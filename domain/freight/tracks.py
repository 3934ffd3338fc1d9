"""The graph of sections, and the quickest routes over it.

Times are whole seconds and distances whole metres, which keeps every tie exact.
"""

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from ...schemas import limits
from ...schemas.freight import Section
from ...schemas.situation import Blockage
from ...schemas.trips import Trip
from ..model.geography import Leg, leg, stops

OPEN_ENDED_SECONDS = limits.BLOCKAGE_DAYS * 24 * 3600
"""How long routes take a blockage until further notice to last, which is longer than any plan."""

Closures = Mapping[Leg, Sequence[tuple[int, int]]]
"""The periods for which sections are closed, in order of their start."""


class SectionLength(NamedTuple):
    """The running time and the distance of one section, for a light locomotive."""

    seconds: int
    metres: int


class RouteLabel(NamedTuple):
    """The shortest-path label of a station: the time and distance from the origin, and the station before it."""

    seconds: int
    metres: int
    previous: str | None


def to_metres(km: float) -> int:
    """Return a distance in whole metres."""
    return round(1000 * km)


class Tracks:
    """The undirected graph whose nodes are stations and whose edges are sections."""

    def __init__(self, sections: Iterable[Section]) -> None:
        self.neighbours: dict[str, dict[str, SectionLength]] = {}
        for section in sections:
            length = SectionLength(math.ceil(60 * section.minutes), to_metres(section.km))
            for here, there in (section.between, section.between[::-1]):
                self.neighbours.setdefault(here, {})[there] = length
        self._labels_when_open: dict[str, dict[str, RouteLabel]] = {}

    def labels_when_open(self, origin: str) -> dict[str, RouteLabel]:
        """Return the label of each station that can be reached from `origin` while no section is closed."""
        if origin not in self._labels_when_open:
            self._labels_when_open[origin] = self.quickest_labels(origin, 0, {})
        return self._labels_when_open[origin]

    def quickest_labels(self, origin: str, departure: int, closures: Closures) -> dict[str, RouteLabel]:
        """Return the labels of the quickest routes from `origin`, by Dijkstra's method.

        A locomotive may go round a closed section, or wait before it.
        """
        labels: dict[str, RouteLabel] = {}
        queue = [(0, 0, origin, "")]
        while queue:
            seconds, metres, station, previous = heapq.heappop(queue)
            if station in labels:
                continue
            labels[station] = RouteLabel(seconds, metres, previous or None)
            for neighbour, length in self.neighbours.get(station, {}).items():
                if neighbour not in labels:
                    closed = closures.get(leg(station, neighbour), ()) if closures else ()
                    entry = earliest_entry(departure + seconds, length.seconds, closed) - departure
                    heapq.heappush(queue, (entry + length.seconds, metres + length.metres, neighbour, station))
        return labels

    def route(self, origin: str, destination: str) -> list[str]:
        """Return the stations of the section that joins the two, or else of the quickest route, if there is one."""
        if destination in self.neighbours.get(origin, ()):
            return [origin, destination]
        return route_to(self.labels_when_open(origin), destination)

    def with_full_route(self, trip: Trip) -> Trip:
        """Return the trip with every station that it passes, so that a blockage can tell if it is affected."""
        passed = [trip.origin]
        for here, there in pairwise(stops(trip)):
            passed += self.route(here, there)[1:] or [there]
        via = tuple(passed[1:-1])
        return trip if via == trip.via else replace(trip, via=via, via_minutes=(), via_km=())

    def timed_sections(self, route: Sequence[str], departure: int) -> Iterator[tuple[str, str, int, SectionLength]]:
        """Yield the two ends, the time of entry and the length of each section of a run without a stop."""
        entry = departure
        for here, there in pairwise(route):
            length = self.neighbours[here][there]
            yield here, there, entry, length
            entry += length.seconds

    def count_reached_stations(
        self, route: Sequence[str], departure: int, closures: Closures, since: float = -math.inf
    ) -> int:
        """Return how many stations of `route` a run without a stop reaches before it meets a closed section.

        A section that it entered before `since` does not stop it.
        """
        if not closures:
            return len(route)
        for count, (here, there, entry, length) in enumerate(self.timed_sections(route, departure), 1):
            if entry >= since and earliest_entry(entry, length.seconds, closures.get(leg(here, there), ())) > entry:
                return count
        return len(route)

    def is_clear(self, route: Sequence[str], departure: int, closures: Closures) -> bool:
        """Return whether a run without a stop meets no closed section."""
        return self.count_reached_stations(route, departure, closures) == len(route)


@lru_cache(32)
def tracks_of(sections: tuple[Section, ...]) -> Tracks:
    """Return the graph of these sections. It is cached, and so are the routes that it has found."""
    return Tracks(sections)


def closures_of(blockages: Iterable[Blockage]) -> Closures:
    """Return the periods for which the blockages close each section, widened to whole seconds."""
    closures: dict[Leg, list[tuple[int, int]]] = {}
    effective = [blockage for blockage in blockages if blockage.since.timestamp() < blockage.end]
    for blockage in sorted(effective, key=lambda blockage: blockage.since):
        since = math.floor(blockage.since.timestamp())
        period = since, since + OPEN_ENDED_SECONDS if blockage.until is None else math.ceil(blockage.end)
        for ends in blockage.legs:
            closures.setdefault(leg(*ends), []).append(period)
    return closures


def earliest_entry(ready: int, seconds: int, closed: Iterable[tuple[int, int]]) -> int:
    """Return the first time, from `ready` on, at which a section stays open for `seconds`."""
    for since, until in closed:
        if ready < until and ready + seconds > since:
            ready = until
    return ready


def route_to(labels: Mapping[str, RouteLabel], destination: str) -> list[str]:
    """Return the stations from the labels' origin to `destination`, or none if it cannot be reached."""
    if destination not in labels:
        return []
    route = [destination]
    while (previous := labels[route[-1]].previous) is not None:
        route.append(previous)
    return route[::-1]
