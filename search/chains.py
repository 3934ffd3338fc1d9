"""Cheapest compositions along chains: trips linked by transitions, each chain by itself.

Chains meet only in the yards. With a price on a unit in each yard at each moment, the best
compositions of a chain are one shortest path over trips and compositions.
"""

from typing import NamedTuple

import numpy as np

from .arrays import NEVER, NONE, Floats, Ints, Shorts
from .catalog import EMPTY, SAME, WHOLE_TRAIN
from .costs import joint_cost, run_cost, turned
from .kernel import helper, inline, kernel
from .model import Model

OFF_PLAN = 1e-5
"""Added for a composition other than the planned one, to settle ties."""


class Chains(NamedTuple):
    choices: Shorts  # [profile, choice]: the compositions allowed, EMPTY first
    choice_count: Ints  # [profile]
    choice_of: Shorts  # [profile, composition], or NONE
    offset: Ints  # [trip]: where its choices start in `onward`
    onward: Floats  # the cost from a trip's departure with a choice to the end of its chain
    planned: Shorts  # [trip]
    worth: Floats  # [node, type]: the price of a unit that stands ready there


def new_chains(model: Model, planned: Shorts) -> Chains:
    count = model.allowed.sum(axis=1, dtype=np.int32)
    choices = np.argsort(~model.allowed, axis=1, kind="stable").astype(np.int16)
    choice_of = np.where(model.allowed, model.allowed.cumsum(axis=1) - 1, NONE).astype(np.int16)
    trips = model.order[~model.trips["held"][model.order]]
    sizes = count[model.trips["profile"][trips]]
    offset = np.zeros(len(model.trips), np.int32)
    offset[trips] = sizes.cumsum() - sizes
    worth = np.zeros((len(model.trips) + len(model.first_node), model.targets.shape[1]))
    return Chains(choices, count, choice_of, offset, np.zeros(sizes.sum()), planned, worth)


@kernel
def solve(model: Model, chains: Chains) -> None:
    """Fill `onward` for every open trip, at the prices in `worth`."""
    for rank in range(len(model.order) - 1, -1, -1):
        trip = model.order[rank]
        row = model.trips[trip]
        if row.held:
            continue
        for choice in range(chains.choice_count[row.profile]):
            train = chains.choices[row.profile, choice]
            cost = run_cost(model, trip, train) + (0.0 if train == chains.planned[trip] else OFF_PLAN)
            if row.successor == NONE or model.trips[row.successor].held:
                cost += shunt_cost(model, chains, trip, train, row.successor, EMPTY)
            else:
                cost += best_departure(model, chains, row.successor, train, False, chains.choice_count)[0]
            chains.onward[chains.offset[trip] + choice] = cost


@inline
def shunt_cost(model: Model, chains: Chains, before: int, arriving: int, after: int, departing: int) -> float:
    """Of a transition, with the units that it takes from the yard bought and those that it leaves sold."""
    cost = joint_cost(model, before, arriving, after, departing)
    facts, types = model.catalog.facts, model.catalog.types
    if facts[arriving].length == facts[departing].length or cost == NEVER:
        return cost
    grows = facts[departing].length > facts[arriving].length
    node = after if grows else model.trips[before].ready_node
    for position in range(facts[departing].length):
        cost += chains.worth[node, types[departing, position]]
    for position in range(facts[arriving].length):
        cost -= chains.worth[node, types[arriving, position]]
    return cost


@inline
def best_departure(
    model: Model, chains: Chains, trip: int, arriving: int, limited: bool, stock: Ints
) -> tuple[float, int]:
    """The best composition for the open `trip` and its cost. If `limited`, couple only `stock`, by type."""
    row, catalog = model.trips[trip], model.catalog
    before = row.predecessor
    if arriving == EMPTY:
        first, options = 0, chains.choice_count[row.profile]
    else:
        first = catalog.kin_from[arriving]
        shunts = model.trips[before].joints != SAME | WHOLE_TRAIN
        options = 2 + (catalog.kin_from[arriving + 1] - first if shunts else 0)
    best, best_train = NEVER, EMPTY
    for option in range(options):
        if arriving == EMPTY or option == 0:
            train = chains.choices[row.profile, option]
        else:
            train = turned(model, before, arriving if option == 1 else catalog.kin[first + option - 2])
        choice = chains.choice_of[row.profile, train]
        if choice == NONE or (limited and not _in_stock(model, arriving, train, stock)):
            continue
        cost = (
            shunt_cost(model, chains, before, arriving, trip, train) + chains.onward[chains.offset[trip] + choice]
        )
        if cost < best:
            best, best_train = cost, train
    return best, best_train


@helper
def _in_stock(model: Model, arriving: int, departing: int, stock: Ints) -> bool:
    count = model.catalog.units_of
    for position in range(model.catalog.facts[departing].length):
        kind = model.catalog.types[departing, position]
        if count[departing, kind] - count[arriving, kind] > stock[kind]:
            return False
    return True
