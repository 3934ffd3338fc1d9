"""A freight problem as the arrays that kernels work on.

- Trips are those still to depart, numbered in order of departure.
- A locomotive is one of the problem's duties. The number after the last stands for no locomotive.
- A source is where a locomotive comes free. The ends of the trips come first, and then each locomotive's own start.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...domain.events.freight.problem import FreightProblem
from ...domain.freight.checks import locomotive_fault
from ...domain.freight.duties import end_seconds, position_after, start_seconds
from ...domain.freight.tracks import to_metres
from ...domain.model.circulation import Composition
from ..common.arrays import INF, NONE, Flags, Floats, Ints, Longs
from ..common.compilation import inline
from .deadheads import UNREACHABLE, DeadheadTables


class FreightData(NamedTuple):
    """The arrays of a freight problem. The search does not change them."""

    # By trip.
    departure: Longs
    origin: Longs
    trip_metres: Longs
    cost: Floats
    """By trip and locomotive. It is `INF` where that is forbidden, and the last column is for cancelling."""
    planned: Longs
    """The locomotive that the trip was planned with, or no locomotive."""

    # By source.
    free_time: Longs
    free_station: Longs
    row: Longs
    """The source's row in the two tables of deadheads."""

    # By row and station.
    deadhead_seconds: Ints
    deadhead_metres: Ints

    # By source and workshop. Workshops are the stations with the lowest numbers.
    visit_end: Longs
    row_after_visit: Longs

    nearest_workshops: Longs
    """By station, the nearest first and then `NONE`."""
    visit_seconds: int

    # By locomotive.
    interval: Longs
    """The metres between two maintenances, or 0 if it needs none."""
    residual_metres: Longs
    """How far it may run from its start before it needs maintenance."""

    missed_weight: float
    """The cost of one missed maintenance."""

    @property
    def trip_count(self) -> int:
        """The number of trips. Kernels cannot read properties."""
        return len(self.departure)

    @property
    def locomotive_count(self) -> int:
        """The number of locomotives, which also stands for no locomotive."""
        return len(self.interval)


@inline
def can_reach(data: FreightData, source: int, trip: int) -> bool:
    """Return whether a locomotive that comes free at `source` can be ready in time for the trip."""
    seconds = data.deadhead_seconds[data.row[source], data.origin[trip]]
    return bool(data.free_time[source] + seconds <= data.departure[trip])


class FreightEncoder:
    """Encodes a `FreightProblem` as `data`, and decodes the search's solutions."""

    def __init__(self, problem: FreightProblem) -> None:
        self.problem = problem
        timetable = problem.fallback.timetable
        duties = problem.current_duties
        self.trips = [
            timetable.trips[trip_id]
            for trip_id in timetable.order
            if timetable.departure[trip_id] >= problem.amendment.now
        ]
        self._units = [duty.unit for duty in duties]
        departures = np.array([timetable.departure[trip.id] for trip in self.trips])
        self._is_in_service = np.less_equal.outer([duty.since for duty in duties], departures).T
        self._is_in_service &= np.greater.outer([duty.until for duty in duties], departures).T
        self.fallback = self._encode(problem.fallback.compositions)
        """The locomotive of each trip in the fallback plan."""
        self.data = self._build_data()

    @property
    def past_cost(self) -> float:
        """The cost of what happened before the clock, which no solution can change."""
        problem = self.problem
        weights = problem.light_running.freight.weights
        departed_uncovered = set(problem.fallback.uncovered).difference(trip.id for trip in self.trips)
        cancelled = sum(problem.fallback.timetable.trips[trip_id].importance for trip_id in departed_uncovered)
        missed = sum(len(duty.missed) for duty in problem.current_duties)
        return weights.cancellation * cancelled + weights.missed_maintenance * missed

    def decode(self, locomotives: Longs) -> dict[str, Composition]:
        """Return the compositions of all trips, given the locomotive of each that is still to depart."""
        compositions: list[Composition] = [*((unit,) for unit in self._units), ()]
        chosen = zip(self.trips, locomotives.tolist(), strict=True)
        return self.problem.fallback.compositions | {trip.id: compositions[number] for trip, number in chosen}

    def _encode(self, compositions: dict[str, Composition]) -> Longs:
        """Return the locomotive of each trip: the duty of its unit that is in service at its departure."""
        matches = self._has_unit(compositions) & self._is_in_service
        or_none = np.column_stack([matches, np.ones(len(self.trips), bool)])
        return np.asarray(or_none.argmax(axis=1), np.int64)

    def _has_unit(self, compositions: dict[str, Composition]) -> Flags:
        """Return, by trip and locomotive, whether the trip has that locomotive's unit."""
        numbers = {unit: number for number, unit in enumerate(self._units)}
        of_trips = [compositions[trip.id] for trip in self.trips]
        chosen = _longs([numbers.get(units[0], NONE) if units else NONE for units in of_trips])
        return np.asarray(np.equal.outer(chosen, _longs([numbers[unit] for unit in self._units])))

    def _build_data(self) -> FreightData:
        light_running = self.problem.light_running
        duties = self.problem.current_duties
        trips = self.trips
        sources = [*(position_after(light_running, trip) for trip in trips), *(duty.position for duty in duties)]
        workshops = list(dict.fromkeys(light_running.freight.workshops))
        origins = [trip.origin for trip in trips]
        stations = list(dict.fromkeys((*workshops, *origins, *(source.station for source in sources))))
        numbers = {station: number for number, station in enumerate(stations)}
        free_station = _longs([numbers[source.station] for source in sources])
        free_time = _longs([source.free for source in sources])

        # The lag between being free and being ready for a train is the time of the "deadhead" to the same station.
        tables = DeadheadTables(light_running, stations)
        lag = _longs([source.ready - source.free for source in sources])
        lags = lag != 0
        row = tables.rows_for(free_station, free_time, needs_own_row=lags)
        tables.seconds[row[lags], free_station[lags]] = lag[lags]

        visit_end = free_time[:, None] + tables.seconds[row, : len(workshops)] + light_running.visit_seconds
        row_after_visit = tables.rows_for(np.tile(np.arange(len(workshops)), len(sources)), visit_end.ravel())
        nearest_workshops = np.full((len(stations), len(workshops) + 1), NONE, np.int64)
        for origin in set(origins):
            nearest = [numbers[workshop] for workshop in dict.fromkeys(light_running.nearest_workshops(origin))]
            nearest_workshops[numbers[origin], : len(nearest)] = nearest

        return FreightData(
            departure=_longs([start_seconds(trip) for trip in trips]),
            origin=_longs([numbers[origin] for origin in origins]),
            trip_metres=_longs([to_metres(trip.km) for trip in trips]),
            cost=self._costs(),
            planned=self._encode(self.problem.planned.compositions),
            free_time=free_time,
            free_station=free_station,
            row=row,
            deadhead_seconds=tables.seconds,
            deadhead_metres=np.where(tables.seconds < UNREACHABLE, tables.metres, 0).astype(np.int32),
            visit_end=visit_end,
            row_after_visit=row_after_visit.reshape(visit_end.shape),
            nearest_workshops=nearest_workshops,
            visit_seconds=light_running.visit_seconds,
            interval=_longs([duty.interval for duty in duties]),
            residual_metres=_longs([duty.residual_metres for duty in duties]),
            missed_weight=float(light_running.freight.weights.missed_maintenance),
        )

    def _costs(self) -> Floats:
        """Return the cost of giving each trip each locomotive, or none."""
        problem = self.problem
        trips = self.trips
        duties = problem.current_duties
        weights = problem.light_running.freight.weights
        planned = problem.planned.compositions
        was_covered = np.array([bool(planned[trip.id]) for trip in trips], bool)
        change_cost = weights.changed_locomotive * (was_covered[:, None] & ~self._has_unit(planned))
        ends_in_time = np.less_equal.outer([end_seconds(trip) for trip in trips], [duty.back_by for duty in duties])
        is_allowed = self._is_in_service & ends_in_time & self._is_compatible()
        numbers = {trip.id: number for number, trip in enumerate(trips)}
        for trip_id, unit in problem.barred:
            if trip_id in numbers:
                is_allowed[numbers[trip_id], [duty.unit == unit for duty in duties]] = False
        cancellation_cost = [0 if trip.empty else weights.cancellation * trip.importance for trip in trips]
        cost = np.column_stack([np.where(is_allowed, change_cost, INF), cancellation_cost])
        for number, trip in enumerate(trips):
            if trip.id in problem.locked:
                cost[number, np.arange(len(duties) + 1) != self.fallback[number]] = INF
        return np.ascontiguousarray(cost, np.float64)

    def _is_compatible(self) -> Flags:
        """Return, by trip and locomotive, whether the locomotive's type may pull the trip."""
        railway = self.problem.fallback.railway
        by_requirements: dict[object, list[bool]] = {}
        rows = []
        for trip in self.trips:
            requirements = (trip.families, trip.min_carriages, trip.max_carriages)
            if requirements not in by_requirements:
                by_requirements[requirements] = [
                    not locomotive_fault(railway, trip, (unit,)) for unit in self._units
                ]
            rows.append(by_requirements[requirements])
        return np.array(rows, bool).reshape(self._is_in_service.shape)


def _longs(values: Sequence[int]) -> Longs:
    return np.array(values, np.int64)
