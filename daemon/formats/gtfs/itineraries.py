"""Lists the stations on the way of a feed's runs: those of their stop times, and those on their shapes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby, pairwise
from typing import NamedTuple

from ....domain.building.itineraries import Itinerary, Waypoint
from ....domain.building.track import MAX_SHAPE_GAP_KM, MAX_VIA
from ....domain.model import geography
from ....domain.model.geography import Route
from ....domain.model.railway import Railway
from ....schemas.importing import Mode
from .distances import RunDistances, is_plausible
from .schedule import FeedRun
from .shapes import Projection, Shape

MAX_CALL_GAP_KM = 1.0
"""A shape that stays further than this from a call does not show the way to it."""
PROBES_KM = (0.0, 0.3, 0.6)
"""The shapes of a station's own trains are compared with another at these distances from the station."""
SAME_CORRIDOR_KM = 0.04
"""Two shapes that stay this near to each other on both sides of a station both run through it."""
SAME_TRACK_KM = 0.025
"""At a junction they part on one side. Then they must be this near on the other, and to the station."""
MIN_SEPARATION_KM = 0.1
"""Two stations that are nearer than this along a shape lie side by side, and not one after the other."""


class _ShapeLeg(NamedTuple):
    """The part of a shape between two calls."""

    km: float
    passed: list[tuple[float, str]]
    """The stations on it in order, each after its km from the start."""
    beside: dict[str, float]
    """The stations near it, with their km from it."""


class ItineraryReader:
    """Makes the itinerary of each run. A shape adds only stations at which trains of the run's mode call."""

    def __init__(
        self, railway: Railway, runs: Sequence[FeedRun], shapes: Mapping[str, Shape], distances: RunDistances
    ) -> None:
        self._railway = railway
        self._shapes = shapes
        self._distances = distances
        self._neighbours: dict[Mode, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
        for mode, route in {(run.mode, run.stations) for run in runs}:
            for first, second in pairwise(route):
                self._neighbours[mode][first].add(second)
                self._neighbours[mode][second].add(first)
        self._shapes_at: dict[tuple[Mode, str], dict[frozenset[str], Shape]] = defaultdict(dict)
        for mode, route, shape_id in dict.fromkeys((run.mode, run.stations, run.shape) for run in runs):
            for index, station in enumerate(route if shape_id in shapes else ()):
                # One shape stands for all that come from and go to the same stations.
                surroundings = frozenset(route[max(0, index - 1) : index + 2])
                self._shapes_at[mode, station].setdefault(surroundings, shapes[shape_id])
        self._cached_is_on_track = cache(self._is_on_track)
        self._cached_stations_near = cache(self._stations_near)
        self._cached_shape_legs = cache(self._shape_legs)

    def read(self, run: FeedRun) -> Itinerary:
        """Return the run's itinerary."""
        waypoints = self._listed_waypoints(run)
        if shape := self._shapes.get(run.shape):
            legs = self._cached_shape_legs(shape, run.mode, run.stations)
            along_shape = list(self._along_shape(waypoints, legs))
            if any(legs) and len(along_shape) <= MAX_VIA + 2:
                waypoints = along_shape
        return Itinerary(run.id, run.mode, run.route.id, tuple(waypoints))

    def _listed_waypoints(self, run: FeedRun) -> list[Waypoint]:
        """Return a waypoint for each of the run's `stations`."""
        start = run.calls[0].departure
        visits = [list(calls) for _, calls in groupby(run.calls, key=lambda call: call.station)]
        if len(visits) == 1:
            visits = [visits[0][:1], visits[0][-1:]]
        waypoints = []
        for calls in visits:
            timed = [call for call in calls if call.is_timed]
            waypoints.append(
                Waypoint(
                    calls[0].station,
                    arrival=timed[0].arrival - start if timed else None,
                    departure=timed[-1].departure - start if timed else None,
                    km=self._distances.stated_km(calls[0]),
                    passes=all(call.passes for call in calls),
                )
            )
        waypoints[-1] = waypoints[-1]._replace(arrival=run.arrival - run.departure)
        return waypoints

    def _along_shape(self, listed: Sequence[Waypoint], legs: Sequence[_ShapeLeg | None]) -> Iterator[Waypoint]:
        """Yield the listed waypoints and those on the shape. They have distances if the shape shows every leg."""
        is_whole = all(legs)
        km = 0.0
        yield listed[0]._replace(km=km) if is_whole else listed[0]
        for waypoint, leg in zip(listed[1:], legs, strict=True):
            if leg is None:
                yield waypoint
                continue
            for passed_km, station in leg.passed:
                yield Waypoint(
                    station, km=km + passed_km if is_whole else None, passes=True, beside_shape=leg.beside
                )
            km += leg.km
            yield waypoint._replace(km=km if is_whole else waypoint.km, beside_shape=leg.beside)

    def _stations_near(self, shape: Shape, mode: Mode) -> dict[str, Projection]:
        stations = (self._railway.stations[station] for station in self._neighbours[mode])
        return shape.stations_within(MAX_CALL_GAP_KM, stations)

    def _shape_legs(self, shape: Shape, mode: Mode, route: Route) -> list[_ShapeLeg | None]:
        """Return the part of the shape for each leg of a route, or None where the shape does not show the track."""
        near = self._cached_stations_near(shape, mode)
        # Some feeds use one shape for both directions.
        matches = [(_match_calls(route, near, direction), direction) for direction in (1, -1)]
        positions, direction = min(matches, key=lambda match: match[0].count(None))
        legs: list[_ShapeLeg | None] = []
        for ends, (start, end) in zip(pairwise(route), pairwise(positions), strict=True):
            straight_km = geography.distance_km(self._railway, *ends) or 0.0
            if start is None or end is None or not is_plausible(abs(end - start), straight_km):
                legs.append(None)
                continue
            if not shape.has_points_between(start, end, MIN_SEPARATION_KM):
                legs.append(None)  # It is a straight line from call to call.
                continue
            length = abs(end - start)
            inside = {
                station: km
                for station, projection in near.items()
                for km in (direction * (position - start) for position in projection.positions)
                if MIN_SEPARATION_KM < km < length - MIN_SEPARATION_KM and station not in ends
            }
            passed = sorted(
                (km, station) for station, km in inside.items() if self._cached_is_on_track(shape, mode, station)
            )
            legs.append(_ShapeLeg(length, passed, {station: near[station].gap_km for station in inside}))
        return legs

    def _is_on_track(self, shape: Shape, mode: Mode, station: str) -> bool:
        """Return whether a station near a shape is on its track, and not on a line that crosses or runs beside it.

        The trains that call there must go on to another station on the shape. If they have shapes, one of those
        must follow this one.
        """
        near = self._cached_stations_near(shape, mode)
        positions, gap_km = near[station]
        sides = {
            near[neighbour].positions[0] > positions[0]
            for neighbour in self._neighbours[mode][station]
            if neighbour in near and near[neighbour].gap_km <= MAX_SHAPE_GAP_KM
        }
        if gap_km > MAX_SHAPE_GAP_KM or not sides:
            return False
        own_shapes = [
            own
            for own in self._shapes_at[mode, station].values()
            if station in self._cached_stations_near(own, mode)
        ]
        if not own_shapes:
            return gap_km <= SAME_TRACK_KM or len(sides) == 2
        for own in own_shapes:
            own_position = self._cached_stations_near(own, mode)[station].positions[0]
            nearer, further = sorted(_widest_gaps(shape, positions[0], own, own_position))
            if further <= SAME_CORRIDOR_KM or max(nearer, gap_km) <= SAME_TRACK_KM:
                return True
        return False


def _widest_gaps(shape: Shape, position: float, other: Shape, other_position: float) -> Iterator[float]:
    """Yield how far two shapes are apart on each side of a station, which has these positions on them."""
    for side in (1, -1):
        gaps = (shape.distance_from(other, other_position + side * km, around=position) for km in PROBES_KM)
        yield max(math.inf if gap is None else gap for gap in gaps)


def _match_calls(route: Route, near: Mapping[str, Projection], direction: int) -> list[float | None]:
    """Return each station's position on a shape that is followed forwards (1) or backwards (-1), if it has one."""
    matched: list[float | None] = []
    reached = -math.inf
    for station in route:
        positions = near[station].positions if station in near else []
        ahead = [direction * position for position in positions if direction * position > reached]
        if ahead:
            reached = min(ahead)
        matched.append(direction * reached if ahead else None)
    return matched
