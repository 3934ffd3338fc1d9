"""The cost of overfilled yards, and what one more unit would add to it."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import NONE, Floats, Records, Shorts, record
from ...common.compilation import helper, inline, kernel
from ..data.junctions import next_trips, previous_trips
from ..data.problem_data import ProblemData
from ..data.type_problem import YardLimits
from .paths import UnitGraph

MOVEMENT = record(
    station=np.int32,
    time=np.float64,
    trip=np.int32,  # NONE for a change that the start of the search has
    departs=np.bool_,
    carriages=np.float64,  # how many come in, besides what the trip moves now
    minutes=np.float64,  # for which overflow counts, up to the yard's next movement
)
"""A moment at which a yard with a capacity may gain or lose carriages."""


class Yards(NamedTuple):
    """The movements of the yards that have a capacity, by station and then by time."""

    movements: Records
    capacities: Floats  # [station]
    weight: float


def yards_of(data: ProblemData, composition: Shorts, limits: YardLimits | None) -> Yards:
    """Return the yards for a search that starts from these compositions, which `limits` must describe."""
    capacities = np.zeros(len(data.first_node))
    movements = np.zeros(0, MOVEMENT) if limits is None else _movements(data, limits)
    _subtract_start(data, composition, movements)
    if limits is None:
        return Yards(movements, capacities, 0.0)
    capacities[limits.stations] = limits.capacities
    return Yards(movements, capacities, float(limits.weight))


def _movements(data: ProblemData, limits: YardLimits) -> Records:
    rows = [(station, time, NONE, False, carriages, 0.0) for station, time, carriages in limits.changes.tolist()]
    for end, moment in (("origin", "departure"), ("destination", "arrival")):
        trips = data.order[np.isin(data.trips[end][data.order], limits.stations)]
        ends = zip(data.trips[end][trips].tolist(), data.trips[moment][trips].tolist(), trips.tolist(), strict=True)
        rows += [(station, time, trip, end == "origin", 0.0, 0.0) for station, time, trip in ends]
    movements = np.array(sorted(rows), MOVEMENT)
    since = np.clip(movements["time"], limits.opens, limits.closes)
    is_last = np.diff(movements["station"], append=NONE) != 0
    movements["minutes"] = (np.where(is_last, limits.closes, np.roll(since, -1)) - since) / 60
    return movements


@kernel
def _subtract_start(data: ProblemData, composition: Shorts, movements: Records) -> None:
    """Make each trip's movement count only by how it differs from what these compositions move."""
    for movement in movements:
        movement.carriages -= _carriages_moved(data, composition, movement.trip, movement.departs)


@inline
def _carriages_moved(data: ProblemData, composition: Shorts, trip: int, departs: bool) -> int:
    """Return the carriages that a trip leaves in the yard, or minus those that it takes from there."""
    if trip == NONE:
        return 0
    carriages = int(data.catalog.facts[composition[trip]].carriages)
    for neighbour in previous_trips(data, trip) if departs else next_trips(data, trip):
        if neighbour != NONE:
            carriages -= data.catalog.facts[composition[neighbour]].carriages
    return -max(0, carriages) if departs else max(0, carriages)


@helper
def overflow_cost(data: ProblemData, composition: Shorts, yards: Yards, by_station: Floats) -> float:
    """Return the cost of the overflow, and write each yard's into `by_station`."""
    by_station[:] = 0.0
    station = NONE
    excess = 0.0
    for movement in yards.movements:
        if movement.station != station:
            station = movement.station
            excess = -yards.capacities[station]
        excess += movement.carriages + _carriages_moved(data, composition, movement.trip, movement.departs)
        by_station[station] += yards.weight * max(0.0, excess) * movement.minutes
    return float(by_station.sum())


@kernel
def charge_overflow(
    data: ProblemData, composition: Shorts, yards: Yards, graph: UnitGraph, carriages: int, idle: Floats
) -> None:
    """Add to a graph's arcs the overflow that a unit with so many carriages causes while it stands in yards.

    Its cost accumulates over the day. An arc out of a yard pays the sum so far, and an arc into one gets it back.
    `idle` has the carriages by station that are left out of the count.
    """
    station = NONE
    excess = accumulated = 0.0
    for movement in yards.movements:
        if movement.station != station:
            station = movement.station
            excess = -yards.capacities[station] - idle[station]
            accumulated = 0.0
        if movement.departs:
            graph.yard_exit[movement.trip] = accumulated
        elif movement.trip != NONE:
            graph.yard_entry[movement.trip] = -accumulated
        excess += movement.carriages + _carriages_moved(data, composition, movement.trip, movement.departs)
        cost = yards.weight * (max(0.0, excess + carriages) - max(0.0, excess)) * movement.minutes
        accumulated += cost
        graph.end[station] += cost
