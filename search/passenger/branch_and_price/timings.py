"""The times at which a component's trips may leave. A timing is a trip with one shift.

Listing every hold would multiply the graph, and few holds ever pay. So a trip has only some timings: its present
one, its earliest, those listed in `HoldOptions`, and those that the train before it passes on. Any departure
between one timing and the next is represented by a *relaxed* arc. That costs only the shortest such hold on this
one trip, may take the units that the longest would get, and arrives no later than the timing. No plan can use it,
but with it the graph's bound holds for all holds. Where a solution does use one, more departures are listed.
"""

import heapq
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import INF, NONE, Floats, Ints, Records, record
from ...common.compilation import inline
from ..data.holds import DEPARTURE_TIME
from ..data.routes import Routes
from ..data.type_problem import TypeProblem
from .components import Component, entries_of
from .moments import Moments

TIMING = record(
    shift=np.float64,
    last_shift=np.float64,  # the greatest that is allowed, short of the trip's next timing
    first_unit=np.float64,  # the least greater shift by which another unit can be ready in the yard, or INF
    last_unit=np.float64,  # the greatest such shift up to `last_shift`, or else `shift`
    trip=np.int32,
    level=np.int32,  # its place among the trip's timings
)

MAX_NEW_TIMES = 6
"""For one relaxed arc, so many of the times at which units become ready are listed at once."""


class Timings(NamedTuple):
    """The timings of all trips. The first rows are the present ones, each with the number of its trip."""

    rows: Records
    by_trip: Ints  # the numbers of each trip's timings, earliest first
    by_trip_from: Ints  # [trip], and one more
    connection: Floats  # as in `HoldOptions`, and so empty without holds
    second_cost: float  # of a hold
    relaxed_second_cost: float  # that, less what a later arrival could save in a full yard


class TimingBuilder:
    """Works out the timings of a component, and the departures to list where a relaxed arc is used."""

    def __init__(self, problem: TypeProblem, component: Component) -> None:
        self._problem = problem
        self._component = component
        data = problem.data
        extra = list(self._extra_timings()) if problem.holds.exist else []
        rows = np.zeros(len(data.trips) + len(extra), TIMING)
        rows["trip"] = [*range(len(data.trips)), *(trip for trip, _ in extra)] if extra else np.arange(len(rows))
        rows["shift"][len(data.trips) :] = [shift for _, shift in extra]
        rows["first_unit"] = INF
        by_trip = np.lexsort((rows["shift"], rows["trip"])).astype(np.int32)
        by_trip_from = np.searchsorted(rows["trip"][by_trip], np.arange(len(data.trips) + 1)).astype(np.int32)
        rows["level"][by_trip] = np.arange(len(rows)) - by_trip_from[rows["trip"][by_trip]]
        second_cost = data.weights.delay_minute / 60
        saving = (
            0.0 if problem.limits is None else problem.limits.weight / 60 * data.catalog.facts["carriages"].max()
        )
        self.timings = Timings(
            rows,
            by_trip,
            by_trip_from,
            problem.holds.connection,
            second_cost,
            max(0.0, float(second_cost - saving)),
        )
        if problem.holds.exist:
            self._ready = self._ready_moments()
            self._write_windows()

    def departures_within(self, timing: int, hold: float, takes_units: bool) -> Records:
        """Return the departures that replace a relaxed arc, which holds a timing for so many seconds or more."""
        row = self.timings.rows[timing]
        trip = self._problem.data.trips[row["trip"]]
        shifts = np.array([row["shift"] + hold])
        if takes_units:
            window = np.nextafter(trip["departure"] + np.array([shifts[0], row["last_unit"]]), INF)
            first, end = self._ready.first_from(np.full(2, trip["origin"]), window)
            ready = np.unique(np.ceil(self._ready.time[first:end] - trip["departure"]))
            if len(ready):
                shifts = np.append(shifts, ready[np.linspace(len(ready) - 1, 0, MAX_NEW_TIMES).astype(int)])
        return np.array([(row["trip"], trip["departure"] + shift) for shift in shifts], DEPARTURE_TIME)

    def _extra_timings(self) -> Iterator[tuple[int, float]]:
        """Yield each trip and shift but zero. A shift is passed on along the train, less the slack at each stop."""
        data = self._problem.data
        holds = self._problem.holds
        trips = data.trips
        is_open = np.zeros(len(trips), np.bool_)
        is_open[self._component.trips] = True
        shifts: dict[int, set[float]] = {}
        queue: list[tuple[int, int]] = []

        def add(trip: int, shift: float) -> None:
            if trip not in shifts:
                shifts[trip] = {0.0}
                heapq.heappush(queue, (int(trips["rank"][trip]), trip))
            shifts[trip].add(shift)

        for trip in np.flatnonzero(is_open & (holds.min_shift < 0)).tolist():
            add(trip, float(holds.min_shift[trip]))
            for before in _linked(data.junctions, trips[trip], "predecessor"):
                add(before, 0.0)
        listed = holds.listed[is_open[holds.listed["trip"]]]
        listed_shifts = np.ceil(listed["time"] - trips["departure"][listed["trip"]])
        for trip, shift in zip(listed["trip"].tolist(), listed_shifts.tolist(), strict=True):
            if holds.min_shift[trip] < shift <= holds.max_shift[trip]:
                add(trip, shift)
        while queue:
            _, trip = heapq.heappop(queue)
            row = trips[trip]
            for index, after in enumerate(_linked(data.junctions, row, "successor")):
                lateness = float(row["arrival"] + holds.connection[trip, index] - trips["departure"][after])
                least = float(holds.min_shift[after])
                greatest = float(holds.max_shift[after])
                for shift in shifts[trip] if is_open[after] else ():
                    if least < (needed := math.ceil(lateness + shift)) <= greatest:
                        add(after, needed)
            yield from ((trip, shift) for shift in shifts[trip] if shift)

    def _ready_moments(self) -> Moments:
        """Return the times at which a unit can become ready in each yard, and the end of the day."""
        data = self._problem.data
        rows = self.timings.rows
        arriving = rows[
            timings_of(self.timings, np.append(self._component.trips, entries_of(data, self._component)))
        ]
        trips = data.trips[arriving["trip"]]
        units = data.units[np.isin(data.catalog.real_type[data.units["type"]], self._component.types)]
        has_run = units["last_frozen"] != NONE
        last = data.trips[units["last_frozen"]]
        all_stations = np.arange(len(data.first_node))
        events = [
            (trips["destination"], trips["ready"] + arriving["shift"]),
            (
                np.where(has_run, last["destination"], units["start"]),
                np.where(has_run, last["ready"], units["ready"]),
            ),
            _run_ready_times(self._problem.routes),
            (all_stations, np.full(len(all_stations), INF)),
        ]
        return Moments(*(np.concatenate(field) for field in zip(*events, strict=True)))

    def _write_windows(self) -> None:
        """Fill in what lies between each timing of an open trip and the next."""
        rows = self.timings.rows
        numbers = timings_of(self.timings, self._component.trips)
        trip = rows["trip"][numbers]
        shift = rows["shift"][numbers]
        is_last = np.diff(trip, append=NONE) != 0
        last_shift = np.where(is_last, self._problem.holds.max_shift[trip], np.roll(shift, -1) - 1)
        origin = self._problem.data.trips["origin"][trip]
        departure = self._problem.data.trips["departure"][trip]
        first = self._ready.first_from(origin, np.nextafter(departure + shift, INF))
        end = self._ready.first_from(origin, np.nextafter(departure + last_shift, INF))
        rows["last_shift"][numbers] = last_shift
        rows["first_unit"][numbers] = np.ceil(self._ready.time[first] - departure)
        rows["last_unit"][numbers] = np.where(end > first, np.ceil(self._ready.time[end - 1] - departure), shift)


def timings_of(timings: Timings, trips: Ints) -> Ints:
    """Return the numbers of all timings of these trips, trip by trip and earliest first."""
    first = timings.by_trip_from[trips]
    counts = timings.by_trip_from[trips + 1] - first
    numbers: Ints = timings.by_trip[np.arange(counts.sum()) + (first - counts.cumsum() + counts).repeat(counts)]
    return numbers


def _linked(junctions: Records, trip: np.void, side: str) -> list[int]:
    """Return the trips on the "successor" or the "predecessor" side of a trip, across a junction too."""
    number = trip["junction_after" if side == "successor" else "junction_before"]
    if number == NONE:
        return [] if trip[side] == NONE else [int(trip[side])]
    junction = junctions[number]
    leads_to_portions = junction["splits"] == (side == "successor")
    return [int(junction[end]) for end in (("front", "rear") if leads_to_portions else ("whole",))]


def _run_ready_times(routes: Routes) -> tuple[NDArray[np.integer], Floats]:
    """Return each station and time at which the units of an empty run can be ready."""
    lead = routes.rows["travel"] + routes.rows["reallocation"]
    kinds: dict[tuple[int, float], tuple[float, float]] = {}
    for station, seconds in zip(routes.rows["destination"].tolist(), lead.tolist(), strict=True):
        shortest, longest = kinds.get((station, seconds % 60), (seconds, seconds))
        kinds[station, seconds % 60] = min(shortest, seconds), max(longest, seconds)
    stations = [np.zeros(0, np.int32)]
    times = [np.zeros(0)]
    for (station, _), (shortest, longest) in kinds.items():
        count = routes.minute_count + round((longest - shortest) / 60)
        stations.append(np.full(count, station, np.int32))
        times.append(routes.first_departure + shortest + 60.0 * np.arange(count))
    return np.concatenate(stations), np.concatenate(times)


@inline
def timing_count(timings: Timings, trip: int) -> int:
    """Return how many timings a trip has."""
    return int(timings.by_trip_from[trip + 1] - timings.by_trip_from[trip])


@inline
def timing_at(timings: Timings, trip: int, level: int) -> int:
    """Return one of a trip's timings. Level 0 is the earliest, and the only one of an uncovered trip."""
    return int(timings.by_trip[timings.by_trip_from[trip] + level])


@inline
def way_count(timings: Timings, trip: int) -> int:
    """Return the number of ways that `way_to_leave` takes: each timing, and with holds each relaxed as well."""
    return 2 * timing_count(timings, trip) if len(timings.connection) else 1


@inline
def way_to_leave(timings: Timings, trip: int, way: int, needed: float, takes_units: bool) -> tuple[int, float]:
    """Return a timing for a trip that needs a shift of at least `needed`, and a relaxed arc's seconds or 0.

    The timing is NONE if this way is of no use. Only a trip that takes units from the yard gains by waiting longer
    than it needs to, but the present timing is always allowed.
    """
    level = way // 2
    timing = timing_at(timings, trip, level)
    row = timings.rows[timing]
    if way % 2 == 0:
        is_first = level == 0 or timings.rows[timing_at(timings, trip, level - 1)].shift < needed
        is_useful = row.shift >= needed and (takes_units or is_first or (row.shift == 0 and needed > -INF))
        return timing if is_useful else NONE, 0.0
    shift = needed
    if needed <= row.shift:
        shift = row.first_unit if takes_units else INF
    return timing if shift <= row.last_shift else NONE, float(shift - row.shift)
