"""The stock that paths leave in the yards.

Arrays are by [type, place]. The inflow at a place is the units that come to stand there, less those that leave.
"""

import numpy as np

from ...common.arrays import NONE, Floats, Ints
from ...common.compilation import inline, kernel
from .components import YardTimeline
from .graph import ChainGraph


@inline
def add_move(graph: ChainGraph, inflow: Floats, arc: int, factor: float) -> None:
    """Add the arc's move, times `factor`, to the inflow."""
    move = graph.moves[graph.arcs[arc].move]
    for unit_type in graph.bag_types[move.bag]:
        if unit_type != NONE:
            inflow[unit_type, move.place] += factor * move.sign


@kernel
def write_inflow(graph: ChainGraph, paths: Ints, inflow: Floats) -> float:
    """Write the inflow from the supply and the paths, and return the cost of the paths."""
    cost = 0.0
    for unit_type in range(inflow.shape[0]):
        for place in range(inflow.shape[1]):
            inflow[unit_type, place] = graph.yards.supply[unit_type, place]
    for arc in paths:
        add_move(graph, inflow, arc, 1.0)
        cost += graph.arcs[arc].cost
    return cost


@kernel
def accumulate(yards: YardTimeline, stock: Floats) -> None:
    """Turn an inflow, in place, into the number of units that stand at each place after its departure."""
    for unit_type in range(stock.shape[0]):
        for place in range(1, stock.shape[1]):
            if yards.end_of[place - 1] != place - 1:
                stock[unit_type, place] += stock[unit_type, place - 1]


def cost_and_stock(graph: ChainGraph, paths: Ints, deviation_weight: float) -> tuple[float, Floats]:
    """Return the cost of a component's paths, with their deviation from the targets, and their stock."""
    stock = np.empty_like(graph.yards.supply)
    cost = write_inflow(graph, paths, stock)
    accumulate(graph.yards, stock)
    end_places = graph.yards.place_of[len(graph.first_state) :]
    deviation = float(
        np.abs(stock[:, end_places] - graph.yards.targets[:, end_places])[graph.yards.has_targets].sum()
    )
    return cost + deviation_weight * deviation, stock
