"""A lower bound by Lagrangian relaxation of the rule that a trip has at most one locomotive.

Each trip has a multiplier, which a locomotive earns by pulling it, and each locomotive takes its best duty as if it
were alone. Maintenance is left out. All locomotives' shortest paths are found at once, in one graph in which a
locomotive waits along a station's arrivals or its departures. The multipliers follow the volume algorithm.
"""

from typing import NamedTuple

import numpy as np

from ..common.arrays import INF, NONE, Floats, Longs
from ..common.compilation import inline, kernel
from .problem_data import FreightData

MAX_PAIRS = 20_000_000
"""A problem with more pairs of a trip with a station, or with a locomotive, gets no relaxation."""

MIN_PREFIX_TRIPS = 400
TRIPS_AHEAD = 6
"""The relaxed prefix has so many trips for each locomotive after the last uncovered trip."""

# The volume algorithm. Its step factor grows after a gain, and shrinks after `MAX_FAILURES` steps without one.
INITIAL_STEP_FACTOR = 0.5
MIN_STEP_FACTOR = 1e-4
MAX_STEP_FACTOR = 2.0
STEP_GROWTH = 1.1
STEP_SHRINKAGE = 0.66
MAX_FAILURES = 10
NEW_SUBGRADIENT_SHARE = 0.05
EPSILON = 1e-9


class DutyGraph(NamedTuple):
    """The graph in which each path from a locomotive's start is a duty.

    An arc leads from a source to the first trip that it can reach at a station.
    """

    first_arc: Longs
    """By trip. Arcs are grouped by the trip that they lead to."""
    source: Longs
    """By arc."""
    earlier_departure: Longs
    """By trip, the one that departs from its origin before it, or `NONE`."""
    earlier_arrival: Longs
    """By source, the one that comes free at its station before it, or `NONE`."""
    arrivals: Longs
    """The trips in the order in which their locomotives come free."""
    last_arrivals: Longs
    """The last trip into each station."""


def build_duty_graph(data: FreightData) -> DutyGraph:
    """Return a problem's graph. Of a station's sources that first reach the same trip, the last has the arc."""
    trip_count = data.trip_count
    # A start is at a station of its own, since no other locomotive can wait along it.
    stations = np.concatenate([data.free_station[:trip_count], -1 - np.arange(data.locomotive_count)])
    sources = np.lexsort((data.free_time, stations))
    is_same_station = stations[sources][1:] == stations[sources][:-1]
    earlier_arrival = np.full(len(stations), NONE)
    earlier_arrival[sources[1:][is_same_station]] = sources[:-1][is_same_station]
    last_sources = sources[np.append(~is_same_station, True)]

    free_times = data.free_time[sources]
    rows = data.row[sources]
    earlier_departure = np.full(trip_count, NONE)
    tails = []
    heads = []
    for station in np.unique(data.origin):
        trips = np.flatnonzero(data.origin == station)
        earlier_departure[trips[1:]] = trips[:-1]
        reached = np.searchsorted(data.departure[trips], free_times + data.deadhead_seconds[rows, station])
        differs_from_next = np.append(~is_same_station | (reached[1:] != reached[:-1]), True)
        has_arc = (reached < len(trips)) & differs_from_next
        tails.append(sources[has_arc])
        heads.append(trips[reached[has_arc]])
    head = np.concatenate(heads)
    return DutyGraph(
        first_arc=np.append(0, np.cumsum(np.bincount(head, minlength=trip_count))),
        source=np.concatenate(tails)[np.argsort(head, kind="stable")],
        earlier_departure=earlier_departure,
        earlier_arrival=earlier_arrival,
        arrivals=np.argsort(data.free_time[:trip_count], kind="stable"),
        last_arrivals=last_sources[last_sources < trip_count],
    )


def disrupted_prefix(data: FreightData, locomotives: Longs) -> FreightData:
    """Return the problem up to some trips after the last that `locomotives` leaves uncovered.

    Its bound holds for the whole problem, and comes sooner. Only the arrays that the relaxation reads are cut.
    """
    trip_count = data.trip_count
    locomotive_count = data.locomotive_count
    last_uncovered = np.flatnonzero(locomotives == locomotive_count).max(initial=0)
    count = min(trip_count, max(MIN_PREFIX_TRIPS, TRIPS_AHEAD * locomotive_count + last_uncovered))
    sources = np.r_[:count, trip_count : trip_count + locomotive_count]
    return data._replace(
        departure=data.departure[:count],
        origin=data.origin[:count],
        cost=data.cost[:count],
        free_time=data.free_time[sources],
        free_station=data.free_station[sources],
        row=data.row[sources],
    )


def is_small_enough(data: FreightData) -> bool:
    """Return whether a problem is within `MAX_PAIRS`."""
    station_count: int = data.deadhead_seconds.shape[1]
    return data.trip_count * max(station_count, data.locomotive_count) <= MAX_PAIRS


class LagrangianRelaxation:
    """The best `multipliers` found so far, and the `bound` that they give."""

    def __init__(self, data: FreightData, cost_scale: float) -> None:
        """Start from multipliers of half of `cost_scale`, which is about the cost of a changed locomotive."""
        trip_count = data.trip_count
        locomotive_count = data.locomotive_count
        self._data = data
        self._graph = build_duty_graph(data)
        self._departure_labels = np.empty((trip_count, locomotive_count))
        self._arrival_labels = np.full((trip_count + locomotive_count, locomotive_count), INF)
        np.fill_diagonal(self._arrival_labels[trip_count:], 0)
        self._cover_counts = np.zeros(trip_count)
        self._max_multipliers = data.cost[:, locomotive_count].copy()
        self._step_factor = INITIAL_STEP_FACTOR
        self._failures = 0

        # The labels of a first pass show which trips no locomotive can pull. Those count as cancelled at once.
        self.multipliers = np.minimum(self._max_multipliers, cost_scale / 2)
        self._evaluate(self.multipliers)
        is_unreachable = np.isinf(self._departure_labels + data.cost[:, :locomotive_count]).all(axis=1)
        self.multipliers[is_unreachable] = self._max_multipliers[is_unreachable]
        self.bound, self._mean_subgradient = self._evaluate(self.multipliers)

    def step(self, upper_bound: float) -> None:
        """Take one step of the volume algorithm towards `upper_bound`, which is the cost of some solution."""
        multipliers = self.multipliers
        mean = self._mean_subgradient
        is_at_limit = ((multipliers <= 0) & (mean < 0)) | ((multipliers >= self._max_multipliers) & (mean > 0))
        direction = np.where(is_at_limit, 0, mean)
        length = self._step_factor * (upper_bound - self.bound) / max(EPSILON, float(direction @ direction))
        trial = np.clip(multipliers + length * direction, 0, self._max_multipliers)
        value, subgradient = self._evaluate(trial)
        self._mean_subgradient = mean + NEW_SUBGRADIENT_SHARE * (subgradient - mean)
        if value > self.bound + EPSILON:
            if subgradient @ direction >= 0:
                self._step_factor = min(MAX_STEP_FACTOR, self._step_factor * STEP_GROWTH)
            self.multipliers = trial
            self.bound = value
            self._failures = 0
            return
        self._failures += 1
        if self._failures >= MAX_FAILURES:
            self._step_factor = max(MIN_STEP_FACTOR, self._step_factor * STEP_SHRINKAGE)
            self._failures = 0

    def _evaluate(self, multipliers: Floats) -> tuple[float, Floats]:
        """Return the Lagrangian bound for these multipliers, and a subgradient. Overwrites the labels."""
        self._cover_counts[:] = 0
        duties_cost = _solve_duties(
            self._data, self._graph, multipliers, self._departure_labels, self._arrival_labels, self._cover_counts
        )
        return float(duties_cost + multipliers.sum()), 1 - self._cover_counts


@kernel
def _solve_duties(
    data: FreightData,
    graph: DutyGraph,
    multipliers: Floats,
    departure_labels: Floats,
    arrival_labels: Floats,
    cover_counts: Floats,
) -> float:
    """Return the summed reduced cost of the locomotives' best duties, and count how many of them hold each trip.

    A label is the least reduced cost at which a locomotive can stand at a trip's departure, or at a source.
    """
    _set_labels(data, graph, multipliers, departure_labels, arrival_labels)
    trip_count, locomotive_count = departure_labels.shape
    total = 0.0
    for locomotive in range(locomotive_count):
        source = trip_count + locomotive
        for last in graph.last_arrivals:
            if arrival_labels[last, locomotive] < arrival_labels[source, locomotive]:
                source = last
        total += arrival_labels[source, locomotive]
        # Trace the duty back to the locomotive's start.
        while source < trip_count:
            pulled = _start_of_wait(arrival_labels, graph.earlier_arrival, source, locomotive)
            cover_counts[pulled] += 1
            reached = _start_of_wait(departure_labels, graph.earlier_departure, pulled, locomotive)
            arc = graph.first_arc[reached]
            while arrival_labels[graph.source[arc], locomotive] != departure_labels[reached, locomotive]:
                arc += 1
            source = graph.source[arc]
    return total


@inline
def _set_labels(
    data: FreightData, graph: DutyGraph, multipliers: Floats, departure_labels: Floats, arrival_labels: Floats
) -> None:
    """Set the labels of all locomotives, in one pass over arrivals and departures in order of time."""
    trip_count, locomotive_count = departure_labels.shape
    arrived_count = 0
    for trip in range(trip_count + 1):
        while arrived_count < trip_count:
            arrived = graph.arrivals[arrived_count]
            if trip < trip_count and data.free_time[arrived] > data.departure[trip]:
                break
            arrived_count += 1
            for locomotive in range(locomotive_count):
                arrival_labels[arrived, locomotive] = (
                    departure_labels[arrived, locomotive] + data.cost[arrived, locomotive] - multipliers[arrived]
                )
            if graph.earlier_arrival[arrived] != NONE:
                _take_minimum(arrival_labels[arrived], arrival_labels[graph.earlier_arrival[arrived]])
        if trip < trip_count:
            for locomotive in range(locomotive_count):
                departure_labels[trip, locomotive] = INF
            if graph.earlier_departure[trip] != NONE:
                _take_minimum(departure_labels[trip], departure_labels[graph.earlier_departure[trip]])
            for source in graph.source[graph.first_arc[trip] : graph.first_arc[trip + 1]]:
                _take_minimum(departure_labels[trip], arrival_labels[source])


@inline
def _start_of_wait(labels: Floats, earlier: Longs, trip: int, locomotive: int) -> int:
    """Go back from `trip` along its station's arrivals or departures for as long as the label stays the same."""
    while earlier[trip] != NONE and labels[earlier[trip], locomotive] == labels[trip, locomotive]:
        trip = earlier[trip]
    return trip


@inline
def _take_minimum(labels: Floats, others: Floats) -> None:
    for index in range(len(labels)):
        labels[index] = others[index] if others[index] < labels[index] else labels[index]
