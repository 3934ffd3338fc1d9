"""Where a light locomotive can get to, and when, given the blockages that are known."""

import math
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, tzinfo
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...schemas.freight import Deadhead, Freight
from ...schemas.situation import Situation
from ..model.circulation import Circulation
from .tracks import RouteLabel, closures_of, route_to, tracks_of

EARLY_SECONDS = 3600
"""A deadhead to a train aims to be there this early. Until it leaves, the locomotive is free for other work."""


class LocomotivePosition(NamedTuple):
    """The station at which a locomotive stands, and from when it can leave."""

    station: str
    free: int
    """From this time on it can leave light."""
    ready: int
    """From this time on it can take a train or enter the workshop."""


class EarliestArrival(NamedTuple):
    """The first time at which a locomotive can be ready at a station, and the deadhead's distance."""

    ready: int
    metres: int


class LightRunning:
    """The router for deadheads under one set of blockages. Its times are seconds since the epoch."""

    def __init__(
        self, freight: Freight, circulation: Circulation, situation: Situation, day: date, timezone: str | None
    ) -> None:
        self.freight = freight
        self.tracks = tracks_of(freight.sections)
        self.closures = closures_of(situation.blockages.values())
        self.turn_seconds = {
            name: math.ceil(60 * station.min_turn_minutes) for name, station in circulation.railway.stations.items()
        }
        self.visit_seconds = math.ceil(60 * freight.maintenance_minutes)

        timetable = circulation.timetable
        first_departure = timetable.trips[timetable.order[0]].departure if timetable.order else None
        trips_zone = first_departure.tzinfo if first_departure else None
        self.zone: tzinfo = ZoneInfo(timezone) if timezone else trips_zone or UTC
        midnight = datetime.combine(day, time(), self.zone)
        self.horizon_start = math.floor(min(midnight, first_departure or midnight).timestamp())
        """The start of the plan's day, or the first departure if that is earlier."""

        self._nearest_workshops: dict[str, list[str]] = {}
        self._detour_labels: dict[tuple[str, int], dict[str, RouteLabel]] = {}

    def to_datetime(self, seconds: int) -> datetime:
        """Return a time in the plan's time zone."""
        return datetime.fromtimestamp(seconds, self.zone)

    def nearest_workshops(self, station: str) -> list[str]:
        """Return the workshops from which `station` can be reached.

        The nearest is first, since it leaves the most kilometres for a train from that station.
        """
        if station not in self._nearest_workshops:
            distances = [
                (label.metres, workshop)
                for workshop in self.freight.workshops
                if (label := self.tracks.labels_when_open(workshop).get(station))
            ]
            self._nearest_workshops[station] = [workshop for _, workshop in sorted(distances)]
        return self._nearest_workshops[station]

    def earliest_arrival(
        self, position: LocomotivePosition, station: str, by: float = math.inf
    ) -> EarliestArrival | None:
        """Return when a locomotive can be ready at `station`, or None if it cannot be `by` that time."""
        if station == position.station:
            return EarliestArrival(position.ready, 0) if position.ready <= by else None
        ready_without_running = position.free + self.turn_seconds[station]
        when_open = self.tracks.labels_when_open(position.station).get(station)
        if when_open is None or ready_without_running + when_open.seconds > by:
            return None
        label = self._labels(position, station)[station]
        ready = ready_without_running + label.seconds
        return EarliestArrival(ready, label.metres) if ready <= by else None

    def deadheads(
        self, unit: str, position: LocomotivePosition, station: str, by: int | None = None
    ) -> Iterator[Deadhead]:
        """Yield the deadheads to a station that can be reached: one, and another after each wait for a blockage.

        With `by`, the departure of the train there, the locomotive leaves late if it can.
        """
        if station == position.station:
            return
        labels = self._labels(position, station)
        if by is not None and (late := self._late_deadhead(unit, position, station, by, labels[station].metres)):
            yield late
            return
        route = route_to(labels, station)
        run = [route[0]]
        departure = position.free
        for here, there in pairwise(route):
            entry = labels[there].seconds - self.tracks.neighbours[here][there].seconds
            has_to_wait = entry > labels[here].seconds
            if has_to_wait:
                if len(run) > 1:
                    yield self.deadhead(unit, run, departure)
                run = [here]
                departure = position.free + entry
            run.append(there)
        yield self.deadhead(unit, run, departure)

    def deadhead(self, unit: str, route: list[str], departure: int) -> Deadhead:
        """Return the deadhead that runs along `route` without a stop."""
        lengths = [length for *_, length in self.tracks.timed_sections(route, departure)]
        return Deadhead(
            unit=unit,
            origin=route[0],
            destination=route[-1],
            via=tuple(route[1:-1]),
            departure=self.to_datetime(departure),
            arrival=self.to_datetime(departure + sum(length.seconds for length in lengths)),
            km=sum(length.metres for length in lengths) / 1000,
        )

    def _late_deadhead(
        self, unit: str, position: LocomotivePosition, station: str, by: int, max_metres: int
    ) -> Deadhead | None:
        """Return a deadhead by the usual route that leaves late, on a whole minute, if it is short and clear."""
        labels = self.tracks.labels_when_open(position.station)
        if labels[station].metres > max_metres:
            return None
        arrival = by - max(EARLY_SECONDS, self.turn_seconds[station])
        departure = (arrival - labels[station].seconds) // 60 * 60
        route = route_to(labels, station)
        if departure > position.free and self.tracks.is_clear(route, departure, self.closures):
            return self.deadhead(unit, route, departure)
        return None

    def _labels(self, position: LocomotivePosition, station: str) -> dict[str, RouteLabel]:
        """Return labels that hold the quickest route to `station`. Only a blockage on it causes a new search."""
        labels = self.tracks.labels_when_open(position.station)
        if not self.closures or self.tracks.is_clear(route_to(labels, station), position.free, self.closures):
            return labels
        start = (position.station, position.free)
        if start not in self._detour_labels:
            self._detour_labels[start] = self.tracks.quickest_labels(*start, self.closures)
        return self._detour_labels[start]
