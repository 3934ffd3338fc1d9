"""A circulation from one walk through the day, which makes a better start than the fallback plan.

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
from .pricing import Labels, through


def construct(model: ProblemData, part: Component, graph: ChainGraph, labels: Labels, composition: Shorts) -> None:
    """Write compositions for the part's trips, given solved `labels`."""
    trips = part.trips[np.argsort(model.trips["rank"][part.trips])]
    _walk(model, graph, labels, trips, composition, graph.yards.supply.copy())


@kernel
def _walk(
    model: ProblemData, graph: ChainGraph, labels: Labels, trips: Ints, composition: Shorts, stock: Floats
) -> None:
    for trip in trips:
        before, place = model.trips[trip].predecessor, graph.yards.place_of[trip]
        starts = before == NONE or model.trips[before].held
        state = graph.first_state[trip] - 1 if starts else state_of(model, graph, before, composition[before])
        best, chosen = INF, graph.states[state].arcs_from
        for arc in range(graph.states[state].arcs_from, graph.states[state + 1].arcs_from):
            if through(graph, labels, arc) < best and _in_stock(graph, stock, arc):
                best, chosen = through(graph, labels, arc), arc
        head = graph.arcs[chosen].head
        composition[trip] = graph.states[head].composition
        _shunt(graph, stock, chosen, place)
        if graph.states[graph.arcs[graph.states[head].arcs_from].head].trip == NONE:
            add_move(graph, stock, graph.states[head].arcs_from, 1.0)
        for kind in range(stock.shape[0]):
            stock[kind, place + 1] += stock[kind, place]


@inline
def _shunt(graph: ChainGraph, stock: Floats, arc: int, now: int) -> None:
    """What a train leaves behind is only known when it departs, which may be after the unit is ready."""
    move = graph.moves[graph.arcs[arc].move]
    for kind in graph.bag_types[move.bag]:
        if kind != NONE:
            stock[kind, max(move.place, now)] += move.sign


@inline
def _in_stock(graph: ChainGraph, stock: Floats, arc: int) -> bool:
    add_move(graph, stock, arc, 1.0)
    enough = True
    for kind in range(stock.shape[0]):
        enough &= stock[kind, graph.moves[graph.arcs[arc].move].place] >= 0
    add_move(graph, stock, arc, -1.0)
    return enough
