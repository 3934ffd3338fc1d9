"""k-opt turning: k trains at one station go on as each other's trips, and the compositions are repaired."""

from random import Random

import numpy as np

from ....common.arrays import INF, NONE, Ints, Records, Shorts
from ....common.compilation import inline, kernel
from ...data.catalog import EMPTY
from ...data.costs import composition_of, joint_cost, run_cost
from ...data.holding import entry_node
from ...data.problem_data import ProblemData
from ...data.turnings import Pair, Turnings, in_the_way

MOST_TURNINGS = 3


def draw(turnings: Turnings, trips: Records, near: int, random: Random) -> Records | None:
    """The model's rows after a random move at the turning closest to the trip `near`, along its train."""
    options = turnings.options
    while near != NONE and not len(into := options[options["departing"] == near]):
        near = int(trips["predecessor"][near])
    if near == NONE:
        return None
    first: Pair = (int(random.choice(into["arriving"])), near)
    if trips["successor"][first[0]] == near:
        return turnings.with_turnings(trips, [first], [])
    # The train that has lost its trip takes over another, and the last one takes the trip that was left.
    make, left = [first], int(trips["successor"][first[0]])
    for remaining in range(random.randrange(1, MOST_TURNINGS), 0, -1):
        if (displaced := int(trips["predecessor"][make[-1][1]])) == NONE:
            break
        onward = options["departing"][options["arriving"] == displaced].tolist()
        onward = [
            trip for trip in onward if trip not in (pair[1] for pair in make) and (remaining > 1 or trip == left)
        ]
        if not onward:
            break
        make.append((displaced, random.choice(onward)))
        if make[-1][1] == left:
            break
    return turnings.with_turnings(trips, in_the_way(trips, make), make)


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
