"""The graph of sections, and the quickest way over it. Whole seconds and metres keep every tie exact."""

import heapq
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from ...schemas.freight import Section
from ...schemas.situation import Blockage
from ...schemas.trips import Trip
from ..model.geography import Leg, leg, stops

Closures = Mapping[Leg, Sequence[tuple[int, int]]]
"""The periods for which sections are closed, in order of their start."""


class Span(NamedTuple):
    seconds: int
    metres: int


class Label(NamedTuple):
    """How soon after leaving a station is reached, how far that is, and from where."""

    seconds: int
    metres: int
    previous: str | None


def metres(km: float) -> int:
    return round(1000 * km)


class Tracks:
    def __init__(self, sections: Iterable[Section]) -> None:
        self.neighbours: dict[str, dict[str, Span]] = {}
        for section in sections:
            span = Span(math.ceil(60 * section.minutes), metres(section.km))
            for here, there in (section.between, section.between[::-1]):
                self.neighbours.setdefault(here, {})[there] = span
        self._open: dict[str, dict[str, Label]] = {}

    def when_open(self, origin: str) -> dict[str, Label]:
        if origin not in self._open:
            self._open[origin] = self.quickest(origin, 0, {})
        return self._open[origin]

    def quickest(self, origin: str, leaves: int, closures: Closures) -> dict[str, Label]:
        """A locomotive may go round a closed section, or wait before it."""
        labels: dict[str, Label] = {}
        queue = [(0, 0, origin, "")]
        while queue:
            seconds, far, station, previous = heapq.heappop(queue)
            if station in labels:
                continue
            labels[station] = Label(seconds, far, previous or None)
            for onward, span in self.neighbours.get(station, {}).items():
                if onward not in labels:
                    closed = closures.get(leg(station, onward), ()) if closures else ()
                    enters = entry(leaves + seconds, span.seconds, closed) - leaves
                    heapq.heappush(queue, (enters + span.seconds, far + span.metres, onward, station))
        return labels

    def route(self, origin: str, destination: str) -> list[str]:
        """The section that joins them, or else the quickest way. Empty if there is none."""
        if destination in self.neighbours.get(origin, ()):
            return [origin, destination]
        return route_to(self.when_open(origin), destination)

    def routed(self, trip: Trip) -> Trip:
        """With every station that it passes, so that a blockage can tell whether it is in the way."""
        passed = [trip.origin]
        for here, there in pairwise(stops(trip)):
            passed += self.route(here, there)[1:] or [there]
        return trip if (via := tuple(passed[1:-1])) == trip.via else replace(trip, via=via)

    def hops(self, route: Sequence[str], leaves: int) -> Iterator[tuple[str, str, int, Span]]:
        """Each section of a run without a stop, with the time at which it is entered."""
        for here, there in pairwise(route):
            yield here, there, leaves, (span := self.neighbours[here][there])
            leaves += span.seconds

    def free_stops(self, route: Sequence[str], leaves: int, closures: Closures, since: float = -math.inf) -> int:
        """How many of its stations such a run reaches. A section entered before `since` does not stop it."""
        for count, (here, there, enters, span) in enumerate(self.hops(route, leaves) if closures else (), 1):
            if enters >= since and entry(enters, span.seconds, closures.get(leg(here, there), ())) > enters:
                return count
        return len(route)


@lru_cache(32)
def tracks_of(sections: tuple[Section, ...]) -> Tracks:
    return Tracks(sections)


def closures_of(blockages: Iterable[Blockage]) -> Closures:
    closures: dict[Leg, list[tuple[int, int]]] = {}
    for blockage in sorted((one for one in blockages if one.since < one.until), key=lambda one: one.since):
        period = math.floor(blockage.since.timestamp()), math.ceil(blockage.until.timestamp())
        for ends in blockage.legs:
            closures.setdefault(leg(*ends), []).append(period)
    return closures


def entry(ready: int, seconds: int, closed: Iterable[tuple[int, int]]) -> int:
    """The first moment from which a section is open for long enough."""
    for since, until in closed:
        if ready < until and ready + seconds > since:
            ready = until
    return ready


def route_to(labels: Mapping[str, Label], destination: str) -> list[str]:
    route = [destination] if destination in labels else []
    while route and (previous := labels[route[-1]].previous) is not None:
        route.append(previous)
    return route[::-1]
