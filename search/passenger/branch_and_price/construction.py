"""The construction heuristic: one pass through the day, which makes a better start than the fallback plan.

Each departure takes the composition that is best for the rest of its chain, among those for which
the yard has the units at that moment.
"""

import numpy as np

from ...common.arrays import INF, NONE, Floats, Ints, Shorts
from ...common.compilation import inline, kernel
from ..data.problem_data import ProblemData
from .components import Component
from .graph import ChainGraph, state_of
from .inventory import add_move
from .pricing import Labels, cost_via


def construct(
    data: ProblemData, component: Component, graph: ChainGraph, labels: Labels, composition: Shorts
) -> None:
    """Write a composition for each of the component's trips, guided by the `labels` of the last pricing."""
    trips = component.trips[np.argsort(data.trips["rank"][component.trips])]
    _construct(data, graph, labels, trips, composition, graph.yards.supply.copy())


@kernel
def _construct(
    data: ProblemData, graph: ChainGraph, labels: Labels, trips: Ints, composition: Shorts, stock: Floats
) -> None:
    for trip in trips:
        before = data.trips[trip].predecessor
        if before == NONE or data.trips[before].held:
            state = graph.first_state[trip] - 1  # the chain's source
        else:
            state = state_of(data, graph, before, composition[before])
        best_cost = INF
        best_arc = graph.states[state].arcs_from
        for arc in range(graph.states[state].arcs_from, graph.states[state + 1].arcs_from):
            if cost_via(graph, labels, arc) < best_cost and _is_in_stock(graph, stock, arc):
                best_cost = cost_via(graph, labels, arc)
                best_arc = arc
        head = graph.states[graph.arcs[best_arc].head]
        composition[trip] = head.composition
        place = graph.yards.place_of[trip]
        _shunt(graph, stock, best_arc, place)
        ends_chain = graph.states[graph.arcs[head.arcs_from].head].trip == NONE
        if ends_chain:
            add_move(graph, stock, head.arcs_from, 1.0)
        for unit_type in range(stock.shape[0]):
            stock[unit_type, place + 1] += stock[unit_type, place]


@inline
def _shunt(graph: ChainGraph, stock: Floats, arc: int, current_place: int) -> None:
    """Apply the arc's move to the stock, no earlier than at `current_place`.

    What a train leaves behind is only known when it departs, which may be after the unit is ready.
    """
    move = graph.moves[graph.arcs[arc].move]
    for unit_type in graph.bag_types[move.bag]:
        if unit_type != NONE:
            stock[unit_type, max(move.place, current_place)] += move.sign


@inline
def _is_in_stock(graph: ChainGraph, stock: Floats, arc: int) -> bool:
    """Return whether the yard has the units that the arc takes."""
    add_move(graph, stock, arc, 1.0)
    has_enough = True
    for unit_type in range(stock.shape[0]):
        has_enough &= stock[unit_type, graph.moves[graph.arcs[arc].move].place] >= 0
    add_move(graph, stock, arc, -1.0)
    return has_enough
