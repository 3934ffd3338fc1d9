"""What paths do to the yards."""

import numpy as np

from ...common.arrays import NONE, Floats, Ints
from ...common.compilation import inline, kernel
from .components import YardTimeline
from .graph import ChainGraph


@inline
def add_move(graph: ChainGraph, change: Floats, arc: int, times: float) -> None:
    move = graph.moves[graph.arcs[arc].move]
    for kind in graph.bag_types[move.bag]:
        if kind != NONE:
            change[kind, move.place] += times * move.sign


@kernel
def changes(graph: ChainGraph, paths: Ints, change: Floats) -> float:
    """Write how many units each place gains. Returns the cost of the paths."""
    cost = 0.0
    for kind in range(change.shape[0]):
        for place in range(change.shape[1]):
            change[kind, place] = graph.yards.supply[kind, place]
    for arc in paths:
        add_move(graph, change, arc, 1.0)
        cost += graph.arcs[arc].cost
    return cost


@kernel
def accumulate(yards: YardTimeline, stock: Floats) -> None:
    """Turn gains into the number of units that stand at each place, after its departure."""
    for kind in range(stock.shape[0]):
        for place in range(1, stock.shape[1]):
            if yards.end_of[place - 1] != place - 1:
                stock[kind, place] += stock[kind, place - 1]


def cost_of(graph: ChainGraph, paths: Ints, deviation_price: float) -> tuple[float, Floats]:
    """The cost of a part's paths with its end inventories, and its stock."""
    stock = np.empty_like(graph.yards.supply)
    cost = changes(graph, paths, stock)
    accumulate(graph.yards, stock)
    ends = graph.yards.place_of[len(graph.first_state) :]
    return cost + deviation_price * float(np.abs(stock[:, ends] - graph.yards.targets[:, ends]).sum()), stock
