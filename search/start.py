"""A first circulation that is better than the fallback plan, from one walk through the day.

Each departure takes the composition that is best for the rest of its chain, among those for which
the yard has the units at that moment.
"""

import numpy as np

from .arrays import NONE, Ints, Shorts
from .chains import Chains, best_departure
from .costs import composition_of
from .holding import entry_node
from .kernel import inline, kernel
from .model import Model, Roster


def walk(model: Model, roster: Roster, chains: Chains) -> Shorts:
    """Compositions for all trips, given solved `chains`."""
    composition = roster.composition.copy()
    _walk(model, chains, composition, np.zeros(chains.worth.shape, np.int32))
    return composition


@kernel
def _walk(model: Model, chains: Chains, composition: Shorts, stock: Ints) -> None:
    for unit in range(len(model.units)):
        if entry_node(model, unit) != NONE:
            stock[entry_node(model, unit), model.units[unit].type] += 1
    for trip in model.order:
        row = model.trips[trip]
        if not row.held:
            arriving = composition_of(composition, row.predecessor)
            composition[trip] = best_departure(model, chains, trip, arriving, True, stock[trip])[1]
            _shunt(model, composition, stock, trip)
        for kind in range(stock.shape[1]):
            stock[row.next_node, kind] += stock[trip, kind]


@inline
def _shunt(model: Model, composition: Shorts, stock: Ints, trip: int) -> None:
    row, count = model.trips[trip], model.catalog.units_of
    arriving = composition_of(composition, row.predecessor)
    for kind in range(stock.shape[1]):
        left = count[arriving, kind] - count[composition[trip], kind]
        # What a train leaves behind is only known when it departs, which may be after the unit is ready.
        later = left > 0 and model.trips[row.predecessor].ready > row.departure
        stock[model.trips[row.predecessor].ready_node if later else trip, kind] += left
        if row.successor == NONE or model.trips[row.successor].held:
            stock[row.ready_node, kind] += count[composition[trip], kind]
