"""A freight problem as arrays.

Trips are those still to depart, in order. A locomotive is one of the problem's journeys, and the number after the
last stands for none. A source is where a locomotive comes free: the end of a trip, or after those its own start.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...domain.events.freight.problem import FreightProblem
from ...domain.freight.checks import unsuitable
from ...domain.freight.journeys import begins, ends, standing_after
from ...domain.freight.tracks import metres
from ...domain.model.circulation import Composition
from ...schemas.trips import Trip
from ..common.arrays import INF, NONE, Floats, Ints, Longs
from ..common.compilation import inline
from .deadheads import FAR, Tables


class FreightData(NamedTuple):
    departure: Longs
    origin: Longs
    length: Longs
    price: Floats
    """By trip and locomotive."""
    home: Longs
    """The locomotive that each trip was planned with, or none."""
    free: Longs
    place: Longs
    row: Longs
    """By source: when and where it comes free, and its row of the two tables."""
    seconds: Ints
    metres: Ints
    maintained: Longs
    row_after: Longs
    """By source and workshop: when a visit would end, and the row from there."""
    workshops: Longs
    """By station, the nearest first and then `NONE`."""
    visit_seconds: int
    interval: Longs
    left: Longs
    miss_price: float


@inline
def follows(week: FreightData, source: int, trip: int) -> bool:
    return bool(week.free[source] + week.seconds[week.row[source], week.origin[trip]] <= week.departure[trip])


class FreightEncoder:
    def __init__(self, problem: FreightProblem) -> None:
        self.problem, fallback, lines, starts = problem, problem.fallback, problem.lines, problem.starts
        self.trips = trips = [
            fallback.timetable.trips[name]
            for name in fallback.timetable.order
            if fallback.timetable.departure[name] >= problem.amendment.now
        ]
        self._departure = np.array([fallback.timetable.departure[trip.id] for trip in trips])
        self._serves = np.less_equal.outer([s.since for s in starts], self._departure).T
        self._serves &= np.greater.outer([s.until for s in starts], self._departure).T
        self._units = np.array([start.unit for start in starts], object)
        self.start = self._locomotives(fallback.compositions)

        shops, sources = (
            list(dict.fromkeys(lines.freight.workshops)),
            [*(standing_after(lines, t) for t in trips), *(s.standing for s in starts)],
        )
        stations = list(dict.fromkeys((*shops, *(t.origin for t in trips), *(s.station for s in sources))))
        number, tables = {name: n for n, name in enumerate(stations)}, Tables(lines, stations)
        place, free = _longs([number[s.station] for s in sources]), _longs([s.free for s in sources])
        lag = _longs([s.ready - s.free for s in sources])
        row = tables.rows(place, free, lag != 0)
        tables.seconds[row[lag != 0], place[lag != 0]] = lag[lag != 0]
        maintained = free[:, None] + tables.seconds[row, : len(shops)] + lines.visit_seconds
        row_after = tables.rows(np.tile(np.arange(len(shops)), len(sources)), maintained.ravel())
        workshops = np.full((len(stations), len(shops) + 1), NONE, np.int64)
        for name in {trip.origin for trip in trips}:
            near = [number[shop] for shop in dict.fromkeys(lines.workshops_for(name))]
            workshops[number[name], : len(near)] = near
        self.data = FreightData(
            departure=_longs([begins(trip) for trip in trips]),
            origin=_longs([number[trip.origin] for trip in trips]),
            length=_longs([metres(trip.km) for trip in trips]),
            price=self._prices(),
            home=self._locomotives(problem.planned.compositions),
            free=free,
            place=place,
            row=row,
            seconds=tables.seconds,
            metres=np.where(tables.seconds < FAR, tables.metres, 0).astype(np.int32),
            maintained=maintained,
            row_after=row_after.reshape(maintained.shape),
            workshops=workshops,
            visit_seconds=lines.visit_seconds,
            interval=_longs([start.interval for start in starts]),
            left=_longs([start.left for start in starts]),
            miss_price=float(lines.freight.weights.missed_maintenance),
        )

    @property
    def past_cost(self) -> float:
        """What no answer can change."""
        problem, weights = self.problem, self.problem.lines.freight.weights
        lost = set(problem.fallback.uncovered).difference(trip.id for trip in self.trips)
        cancelled = sum(problem.fallback.timetable.trips[name].importance for name in lost)
        return weights.cancellation * cancelled + weights.missed_maintenance * sum(
            len(s.missed) for s in problem.starts
        )

    def trains(self, locomotives: Longs) -> dict[str, Composition]:
        trains: list[Composition] = [*((start.unit,) for start in self.problem.starts), ()]
        chosen = {trip.id: trains[one] for trip, one in zip(self.trips, locomotives.tolist(), strict=True)}
        return self.problem.fallback.compositions | chosen

    def _has(self, trains: dict[str, Composition]) -> np.ndarray:
        """By trip and locomotive."""
        numbers = {unit: number for number, unit in enumerate(self._units)}
        chosen = _longs([numbers.get(units[0], NONE) if (units := trains[t.id]) else NONE for t in self.trips])
        return np.equal.outer(chosen, _longs([numbers[unit] for unit in self._units]))

    def _locomotives(self, trains: dict[str, Composition]) -> Longs:
        found = np.column_stack([self._has(trains) & self._serves, np.ones(len(self.trips), bool)])
        return np.asarray(found.argmax(axis=1), np.int64)

    def _prices(self) -> Floats:
        problem, trips, starts = self.problem, self.trips, self.problem.starts
        weights, planned = problem.lines.freight.weights, problem.planned.compositions
        had_one = np.array([bool(planned[trip.id]) for trip in trips], bool)
        changed = weights.changed_locomotive * (had_one[:, None] & ~self._has(planned))
        is_back = np.less_equal.outer([ends(trip) for trip in trips], [start.back_by for start in starts])
        cancelled = [0 if trip.empty else weights.cancellation * trip.importance for trip in trips]
        price = np.column_stack([np.where(self._serves & is_back & self._suits(), changed, INF), cancelled])
        for trip in (number for number, one in enumerate(trips) if one.id in problem.locked):
            price[trip, np.arange(len(starts) + 1) != self.start[trip]] = INF
        return np.ascontiguousarray(price, np.float64)

    def _suits(self) -> np.ndarray:
        railway, known = self.problem.fallback.railway, dict[object, list[bool]]()

        def row(trip: Trip) -> list[bool]:
            if (key := (trip.families, trip.min_carriages, trip.max_carriages)) not in known:
                known[key] = [not unsuitable(railway, trip, (unit,)) for unit in self._units]
            return known[key]

        return np.array(list(map(row, self.trips)), bool).reshape(self._serves.shape)


def _longs(values: Sequence[int]) -> Longs:
    return np.array(values, np.int64)
