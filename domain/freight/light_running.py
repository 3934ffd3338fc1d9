"""Where a light locomotive can get to, and when, with the blockages that are known."""

import math
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, tzinfo
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...schemas.freight import Deadhead, Freight
from ...schemas.situation import Situation
from ..model.circulation import Circulation
from .tracks import Label, closures_of, route_to, tracks_of

EARLY_SECONDS = 3600
"""A deadhead to a train aims to be there this early. Until it leaves, the locomotive is free for other work."""


class LocomotivePosition(NamedTuple):
    """A locomotive can leave `station` light from `free` on, and with a train or for the workshop from `ready`."""

    station: str
    free: int
    ready: int


class Reach(NamedTuple):
    ready: int
    metres: int


class LightRunning:
    def __init__(
        self, freight: Freight, circulation: Circulation, situation: Situation, day: date, timezone: str | None
    ) -> None:
        self.freight, self.tracks = freight, tracks_of(freight.sections)
        self.closures = closures_of(situation.blockages.values())
        self.turn = {name: math.ceil(60 * s.min_turn_minutes) for name, s in circulation.railway.stations.items()}
        self.visit_seconds = math.ceil(60 * freight.maintenance_minutes)
        first = [circulation.timetable.trips[name].departure for name in circulation.timetable.order[:1]]
        self.zone: tzinfo = ZoneInfo(timezone) if timezone else (first and first[0].tzinfo) or UTC
        self.opening = math.floor(min([datetime.combine(day, time(), self.zone), *first]).timestamp())
        self._workshops: dict[str, list[str]] = {}
        self._around: dict[tuple[str, int], dict[str, Label]] = {}

    def moment(self, seconds: int) -> datetime:
        return datetime.fromtimestamp(seconds, self.zone)

    def workshops_for(self, station: str) -> list[str]:
        """The nearest first, since that leaves the most kilometres for a train from there."""
        if station not in self._workshops:
            ways = ((self.tracks.when_open(shop).get(station), shop) for shop in self.freight.workshops)
            self._workshops[station] = [shop for _, shop in sorted((way.metres, shop) for way, shop in ways if way)]
        return self._workshops[station]

    def reach(self, standing: LocomotivePosition, station: str, by: float = math.inf) -> Reach | None:
        """None unless it can be ready there `by` then."""
        if station == standing.station:
            return Reach(standing.ready, 0) if standing.ready <= by else None
        label, start = self.tracks.when_open(standing.station).get(station), standing.free + self.turn[station]
        if label is None or start + label.seconds > by:
            return None
        label = self._labels(standing, station)[station]
        return Reach(start + label.seconds, label.metres) if start + label.seconds <= by else None

    def deadheads(
        self, unit: str, standing: LocomotivePosition, station: str, by: int | None = None
    ) -> Iterator[Deadhead]:
        """To a station within reach: one, and another after each wait. With `by` it leaves late."""
        if station == standing.station:
            return
        labels, leaves = self._labels(standing, station), standing.free
        route, usual = route_to(labels, station), self.tracks.when_open(standing.station)
        if by is not None and usual[station].metres <= labels[station].metres:
            late, direct = (
                (by - max(EARLY_SECONDS, self.turn[station]) - usual[station].seconds) // 60 * 60,
                route_to(usual, station),
            )
            if late > leaves and self.tracks.free_stops(direct, late, self.closures) == len(direct):
                yield self.deadhead(unit, direct, late)
                return
        run, enters = [route[0]], 0
        for here, there in pairwise(route):
            if (next_entry := labels[there].seconds - self.tracks.neighbours[here][there].seconds) > labels[
                here
            ].seconds:
                if len(run) > 1:
                    yield self.deadhead(unit, run, leaves + enters)
                run, enters = [here], next_entry
            run.append(there)
        yield self.deadhead(unit, run, leaves + enters)

    def deadhead(self, unit: str, route: list[str], leaves: int) -> Deadhead:
        spans = [span for *_, span in self.tracks.hops(route, leaves)]
        return Deadhead(
            unit=unit,
            origin=route[0],
            destination=route[-1],
            via=tuple(route[1:-1]),
            departure=self.moment(leaves),
            arrival=self.moment(leaves + sum(span.seconds for span in spans)),
            km=sum(span.metres for span in spans) / 1000,
        )

    def _labels(self, standing: LocomotivePosition, station: str) -> dict[str, Label]:
        labels, key = self.tracks.when_open(standing.station), (standing.station, standing.free)
        if not self.closures:
            return labels
        if self.tracks.free_stops(route := route_to(labels, station), standing.free, self.closures) == len(route):
            return labels
        if key not in self._around:
            self._around[key] = self.tracks.quickest(*key, self.closures)
        return self._around[key]
