"""One greedy pass through the day, which is the baseline that the search is compared with.

Each trip keeps its composition if the arriving train and the yard allow it. Otherwise it takes the composition that
is cheapest for this trip alone, whatever that leaves for later ones. The turning move repairs its plans this way.
"""

import numpy as np

from ...common.arrays import INF, NONE, Ints, Shorts
from ...common.compilation import inline, kernel
from .catalog import EMPTY
from .costs import composition_of, joint_cost, run_cost
from .holding import entry_node
from .problem_data import ProblemData
from .state import SearchState
from .unit_matching import assign


def units(state: SearchState) -> Ints:
    """Return the units, by trip and position, after a greedy pass over the state's circulation."""
    present = state.assignment
    composition = repair(state.data, present.composition)
    if np.array_equal(composition, present.composition):
        return present.units
    matched = assign(state.data, present, composition, state.planned_units)
    return present.units if matched is None else matched


def repair(model: ProblemData, composition: Shorts) -> Shorts:
    """Feasible compositions for the model's new turnings, as close to `composition` as one walk can keep them."""
    repaired = composition.copy()
    _repair(model, repaired, np.zeros((len(model.trips) + len(model.first_node), model.targets.shape[1]), np.int32))
    return repaired


@kernel
def _repair(model: ProblemData, composition: Shorts, stock: Ints) -> None:
    for unit in range(len(model.units)):
        if entry_node(model, unit) != NONE:
            stock[entry_node(model, unit), model.units[unit].type] += 1
    for trip in model.order:
        if not model.trips[trip].held:
            composition[trip] = _choose(model, composition, stock, trip)
            _shunt(model, composition, stock, trip)
        for kind in range(stock.shape[1]):
            stock[model.trips[trip].next_node, kind] += stock[trip, kind]


@inline
def _choose(model: ProblemData, composition: Shorts, stock: Ints, trip: int) -> int:
    if composition[trip] != EMPTY and _cost(model, composition, stock, trip, composition[trip]) < INF:
        return int(composition[trip])
    best, chosen = INF, EMPTY
    for train in range(len(model.catalog.facts)):
        cost = _cost(model, composition, stock, trip, train)
        if cost < best:
            best, chosen = cost, train
    return chosen


@inline
def _cost(model: ProblemData, composition: Shorts, stock: Ints, trip: int, train: int) -> float:
    before, catalog = model.trips[trip].predecessor, model.catalog
    arriving = composition_of(composition, before)
    for kind in catalog.types[train, : catalog.facts[train].length]:
        if catalog.units_of[train, kind] - catalog.units_of[arriving, kind] > stock[trip, kind]:
            return INF
    return run_cost(model, trip, train) + joint_cost(model, before, arriving, trip, train)


@inline
def _shunt(model: ProblemData, composition: Shorts, stock: Ints, trip: int) -> None:
    row, units_of = model.trips[trip], model.catalog.units_of
    arriving = composition_of(composition, row.predecessor)
    for kind in range(stock.shape[1]):
        left = units_of[arriving, kind] - units_of[composition[trip], kind]
        later = left > 0 and model.trips[row.predecessor].ready > row.departure
        stock[model.trips[row.predecessor].ready_node if later else trip, kind] += left
        if row.successor == NONE or model.trips[row.successor].held:
            stock[row.ready_node, kind] += units_of[composition[trip], kind]
