"""One greedy pass through the day, which is the baseline that the search is compared with.

Each trip keeps its composition if the arriving train and the yard allow it. Otherwise it takes the composition that
is cheapest for this trip alone, whatever that leaves for later ones. The turning move repairs its plans this way.
"""

import numpy as np

from ...common.arrays import INF, NONE, Ints, Shorts
from ...common.compilation import inline, kernel
from .catalog import EMPTY
from .costs import composition_of, run_cost, transition_cost
from .holding import entry_node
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
        if not data.trips[trip].held:
            composition[trip] = _choose(data, composition, stock, trip)
            _shunt(data, composition, stock, trip)
        for unit_type in range(stock.shape[1]):
            stock[data.trips[trip].next_node, unit_type] += stock[trip, unit_type]


@inline
def _choose(data: ProblemData, composition: Shorts, stock: Ints, trip: int) -> int:
    """Return the trip's present composition if it has one that is still possible, and otherwise the cheapest."""
    if composition[trip] != EMPTY and _cost(data, composition, stock, trip, composition[trip]) < INF:
        return int(composition[trip])
    best_cost = INF
    chosen = EMPTY
    for train in range(len(data.catalog.facts)):
        cost = _cost(data, composition, stock, trip, train)
        if cost < best_cost:
            best_cost = cost
            chosen = train
    return chosen


@inline
def _cost(data: ProblemData, composition: Shorts, stock: Ints, trip: int, train: int) -> float:
    """Return the cost of leaving with `train`, or INF if the rules or the yard's stock do not allow it."""
    catalog = data.catalog
    before = data.trips[trip].predecessor
    arriving = composition_of(composition, before)
    for unit_type in catalog.types[train, : catalog.facts[train].length]:
        if catalog.units_of[train, unit_type] - catalog.units_of[arriving, unit_type] > stock[trip, unit_type]:
            return INF
    return run_cost(data, trip, train) + transition_cost(data, before, arriving, trip, train)


@inline
def _shunt(data: ProblemData, composition: Shorts, stock: Ints, trip: int) -> None:
    """Book the units that the trip takes from the yard and leaves there."""
    row = data.trips[trip]
    units_of = data.catalog.units_of
    arriving = composition_of(composition, row.predecessor)
    for unit_type in range(stock.shape[1]):
        surplus = units_of[arriving, unit_type] - units_of[composition[trip], unit_type]
        if surplus > 0 and data.trips[row.predecessor].ready > row.departure:
            stock[data.trips[row.predecessor].ready_node, unit_type] += surplus
        else:
            stock[trip, unit_type] += surplus
        if row.successor == NONE or data.trips[row.successor].held:
            stock[row.ready_node, unit_type] += units_of[composition[trip], unit_type]
