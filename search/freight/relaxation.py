"""A lower bound: each trip has a reward, and each locomotive takes its best duty as if it were alone.

Maintenance is left out. All locomotives' shortest paths run at once, over one graph in which a locomotive waits
along a station's arrivals or its departures. The rewards follow the volume algorithm.
"""

from typing import NamedTuple

import numpy as np

from ..common.arrays import INF, NONE, Floats, Longs
from ..common.compilation import inline, kernel
from .problem_data import FreightData

MOST_PAIRS = 20_000_000
"""Of a trip with a station or a locomotive."""

LEAST_TRIPS, TRIPS_AHEAD = 400, 6


class DutyGraph(NamedTuple):
    first_arc: Longs
    source: Longs
    """Arcs are grouped by the trip that they lead to, which is the first that they reach at its station."""
    earlier_departure: Longs
    earlier_arrival: Longs
    arrivals: Longs
    """The trips in the order in which they come free."""
    last_arrivals: Longs


def graph_of(week: FreightData) -> DutyGraph:
    count = len(week.departure)
    # A start is at a place of its own, since no other locomotive can wait along it.
    place = np.concatenate([week.place[:count], -1 - np.arange(len(week.left))])
    order = np.lexsort((week.free, place))
    same_place = place[order][1:] == place[order][:-1]
    earlier_arrival, earlier_departure = np.full(len(place), NONE), np.full(count, NONE)
    earlier_arrival[order[1:][same_place]] = order[:-1][same_place]
    sources, targets, free, rows = [], [], week.free[order], week.row[order]
    for station in np.unique(week.origin):
        trips = np.flatnonzero(week.origin == station)
        earlier_departure[trips[1:]] = trips[:-1]
        reached = np.searchsorted(week.departure[trips], free + week.seconds[rows, station])
        needed = (reached < len(trips)) & np.append(~same_place | (reached[1:] != reached[:-1]), True)
        sources.append(order[needed])
        targets.append(trips[reached[needed]])
    source, target = np.concatenate(sources), np.concatenate(targets)
    last = order[np.append(~same_place, True)]
    return DutyGraph(
        np.append(0, np.cumsum(np.bincount(target, minlength=count))),
        source[np.argsort(target, kind="stable")],
        earlier_departure,
        earlier_arrival,
        np.argsort(week.free[:count], kind="stable"),
        last[last < count],
    )


def first_part(week: FreightData, locomotives: Longs) -> FreightData:
    """Until each locomotive has had some trips after the last uncovered one. Its bound holds, and comes sooner."""
    trips, fleet = len(week.departure), len(week.left)
    count = min(trips, max(LEAST_TRIPS, TRIPS_AHEAD * fleet + np.flatnonzero(locomotives == fleet).max(initial=0)))
    sources = np.r_[:count, trips : trips + fleet]
    return week._replace(
        departure=week.departure[:count],
        origin=week.origin[:count],
        price=week.price[:count],
        free=week.free[sources],
        place=week.place[sources],
        row=week.row[sources],
    )


class LagrangianRelaxation:
    def __init__(self, week: FreightData, unit: float) -> None:
        """`unit` is the price of a changed locomotive, or something of its size."""
        self._week, self._graph = week, graph_of(week)
        trips, fleet = len(week.departure), len(week.left)
        self._departing, self._arrived = np.empty((trips, fleet)), np.full((trips + fleet, fleet), INF)
        np.fill_diagonal(self._arrived[trips:], 0)
        self._most = week.price[:, fleet].copy()
        self._taken = np.zeros(trips)
        self.rewards = np.minimum(self._most, unit / 2)
        self.bound, self._missing = self._value(self.rewards)
        unreachable = np.isinf(self._departing + week.price[:, :fleet]).all(axis=1)
        self.rewards[unreachable] = self._most[unreachable]
        self.bound, self._missing = self._value(self.rewards)
        self._pace, self._failures = 0.5, 0

    def step(self, upper: float) -> None:
        """`upper` is the cost of some answer."""
        rewards, missing = self.rewards, self._missing
        direction = np.where(
            ((rewards <= 0) & (missing < 0)) | ((rewards >= self._most) & (missing > 0)), 0, missing
        )
        length = self._pace * (upper - self.bound) / max(1e-9, float(direction @ direction))
        trial = np.clip(rewards + length * direction, 0, self._most)
        value, now_missing = self._value(trial)
        self._missing = missing + 0.05 * (now_missing - missing)
        if value > self.bound + 1e-9:
            self._pace = min(2.0, self._pace * (1.1 if now_missing @ direction >= 0 else 1))
            self.rewards, self.bound, self._failures = trial, value, 0
        elif (failures := self._failures + 1) < 10:
            self._failures = failures
        else:
            self._pace, self._failures = max(1e-4, self._pace * 0.66), 0

    def _value(self, rewards: Floats) -> tuple[float, Floats]:
        self._taken[:] = 0
        paths = _best_duties(self._week, self._graph, rewards, self._departing, self._arrived, self._taken)
        return float(paths + rewards.sum()), 1 - self._taken


@kernel
def _best_duties(
    week: FreightData, graph: DutyGraph, rewards: Floats, departing: Floats, arrived: Floats, taken: Floats
) -> float:
    """The sum of their costs less rewards. Counts in `taken` how many hold each trip."""
    count, fleet = departing.shape
    done = 0
    for trip in range(count + 1):
        while done < count and (trip == count or week.free[graph.arrivals[done]] <= week.departure[trip]):
            came, done = graph.arrivals[done], done + 1
            for one in range(fleet):
                arrived[came, one] = departing[came, one] + week.price[came, one] - rewards[came]
            if graph.earlier_arrival[came] != NONE:
                _lower(arrived[came], arrived[graph.earlier_arrival[came]])
        if trip < count:
            for one in range(fleet):
                departing[trip, one] = INF
            if graph.earlier_departure[trip] != NONE:
                _lower(departing[trip], departing[graph.earlier_departure[trip]])
            for source in graph.source[graph.first_arc[trip] : graph.first_arc[trip + 1]]:
                _lower(departing[trip], arrived[source])
    total = 0.0
    for one in range(fleet):
        source = count + one
        for last in graph.last_arrivals:
            source = last if arrived[last, one] < arrived[source, one] else source
        total += arrived[source, one]
        while source < count:
            pulled = _first_as_good(arrived, graph.earlier_arrival, source, one)
            taken[pulled] += 1
            trip = _first_as_good(departing, graph.earlier_departure, pulled, one)
            arc = graph.first_arc[trip]
            while arrived[graph.source[arc], one] != departing[trip, one]:
                arc += 1
            source = graph.source[arc]
    return total


@inline
def _first_as_good(values: Floats, earlier: Longs, trip: int, locomotive: int) -> int:
    while earlier[trip] != NONE and values[earlier[trip], locomotive] == values[trip, locomotive]:
        trip = earlier[trip]
    return trip


@inline
def _lower(values: Floats, others: Floats) -> None:
    for one in range(len(values)):
        values[one] = others[one] if others[one] < values[one] else values[one]
