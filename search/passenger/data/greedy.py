"""One greedy pass through the day, which is the baseline that the search is compared with.

Each trip keeps its composition if the arriving train and the yard allow it. Otherwise it takes the composition that
is cheapest for this trip alone, whatever that leaves for later ones. The turning move repairs its plans this way.
"""

import numpy as np

from ...common.arrays import INF, NONE, Ints, Shorts
from ...common.compilation import inline, kernel
from .catalog import EMPTY
from .costs import run_cost
from .forward_pass import cost_of_forming, is_arrival_settled
from .freezing import entry_node
from .junctions import previous_trips, units_left, units_taken
from .problem_data import ProblemData
from .state import SearchState
from .unit_matching import assign_units


def units(state: SearchState) -> Ints:
    """Return the units, by trip and position, after a greedy pass over the state's circulation."""
    present = state.assignment
    composition = repair(state.data, present.composition)
    if np.array_equal(composition, present.composition):
        return present.units
    matched = assign_units(state.data, present, composition, state.planned_units)
    return present.units if matched is None else matched


def repair(data: ProblemData, composition: Shorts) -> Shorts:
    """Return feasible compositions for the turnings in `data`, as close to `composition` as one pass keeps them."""
    repaired = composition.copy()
    nodes = len(data.trips) + len(data.first_node)
    _repair(data, repaired, np.zeros((nodes, data.targets.shape[1]), np.int32))
    return repaired


@kernel
def _repair(data: ProblemData, composition: Shorts, stock: Ints) -> None:
    """Repair `composition` in place. `stock` starts at zero, and counts the free units by yard node and type."""
    for unit in range(len(data.units)):
        if entry_node(data, unit) != NONE:
            stock[entry_node(data, unit), data.units[unit].type] += 1
    for trip in data.order:
        if not data.trips[trip].frozen:
            _choose(data, composition, stock, trip)
            _shunt(data, composition, stock, trip)
        for unit_type in range(stock.shape[1]):
            stock[data.trips[trip].next_node, unit_type] += stock[trip, unit_type]


@inline
def _choose(data: ProblemData, composition: Shorts, stock: Ints, trip: int) -> None:
    """Keep the trip's composition if it has one that is still possible, and otherwise write the cheapest."""
    if composition[trip] != EMPTY and _cost(data, composition, stock, trip) < INF:
        return
    best_cost = INF
    chosen = EMPTY
    for train in range(len(data.catalog.facts)):
        if data.allowed[data.trips[trip].profile, train]:
            composition[trip] = train
            cost = _cost(data, composition, stock, trip)
            if cost < best_cost:
                best_cost = cost
                chosen = train
    composition[trip] = chosen


@inline
def _cost(data: ProblemData, composition: Shorts, stock: Ints, trip: int) -> float:
    """Return the cost of leaving with the trip's composition, or INF if the rules or the stock do not allow it."""
    catalog = data.catalog
    train = composition[trip]
    for unit_type in catalog.types[train, : catalog.facts[train].length]:
        if units_taken(data, composition, trip, unit_type) > stock[trip, unit_type]:
            return INF
    return run_cost(data, trip, train) + cost_of_forming(data, composition, trip)


@inline
def _shunt(data: ProblemData, composition: Shorts, stock: Ints, trip: int) -> None:
    """Book the units that the trip takes from the yard, and those that are now known to be left in one."""
    row = data.trips[trip]
    for unit_type in range(stock.shape[1]):
        stock[trip, unit_type] -= units_taken(data, composition, trip, unit_type)
        for before in previous_trips(data, trip):
            if before != NONE and is_arrival_settled(data, before, trip):
                node = data.trips[before].ready_node if data.trips[before].ready > row.departure else trip
                stock[node, unit_type] += units_left(data, composition, before, unit_type)
        if is_arrival_settled(data, trip, trip):
            stock[row.ready_node, unit_type] += units_left(data, composition, trip, unit_type)
