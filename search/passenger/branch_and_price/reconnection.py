"""Bounds on what other turnings could gain, from the prices of the present ones.

At given prices a chain's cost is a sum over its pieces, so the cost of joining two pieces in another way
follows from the cheapest paths up to an arrival and on from a departure.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Floats, Records, Shorts
from ...common.compilation import helper, inline, kernel
from ..data.catalog import EMPTY, WHOLE_TRAIN
from ..data.costs import joint_cost, run_cost
from ..data.problem_data import ProblemData
from . import pricing
from .graph import ChainGraph
from .pricing import Labels


class Pieces(NamedTuple):
    up_to: Floats  # [state]: the cheapest way there from the source
    labels: Labels
    worth: Floats
    held: Shorts


def joining_costs(
    model: ProblemData, graph: ChainGraph, held: Shorts, worth: Floats, links: Records
) -> tuple[float, Floats]:
    """The sum of the chains' cheapest paths, and the cost of the two pieces that each of `links` joins.

    A link with NONE at one end stands for a piece that ends in the yard, or starts there.
    """
    pieces = Pieces(np.full(len(graph.states), INF), pricing.new_labels(graph), worth, held)
    total, costs = pricing.solve(graph, pieces.labels, worth), np.empty(len(links))
    _join(model._replace(trips=model.trips.copy()), graph, pieces, links, costs)
    return total, costs


@kernel
def _join(model: ProblemData, graph: ChainGraph, pieces: Pieces, links: Records, costs: Floats) -> None:
    for source in graph.source:
        pieces.up_to[source] = 0.0
    for state in range(len(graph.states) - 1):
        for arc in graph.arcs[graph.states[state].arcs_from : graph.states[state + 1].arcs_from]:
            cost = pieces.up_to[state] + arc.cost - pieces.labels.earned[arc.move]
            pieces.up_to[arc.head] = min(pieces.up_to[arc.head], cost)
    for index, link in enumerate(links):
        if link.arriving != NONE:
            row = model.trips[link.arriving]
            row.reverses, row.joints = link.reverses, link.joints | WHOLE_TRAIN
        costs[index] = _cheapest(model, graph, pieces, link.arriving, link.departing)


@helper
def _cheapest(model: ProblemData, graph: ChainGraph, pieces: Pieces, before: int, after: int) -> float:
    if before == NONE:
        return _onward(model, graph, pieces, before, EMPTY, after)
    if model.trips[before].held:
        return _onward(model, graph, pieces, before, pieces.held[before], after)
    best, state = INF, graph.first_state[before]
    while graph.states[state].trip == before:
        cost = pieces.up_to[state] + _onward(model, graph, pieces, before, graph.states[state].composition, after)
        best, state = min(best, cost), state + 1
    return best


@helper
def _onward(model: ProblemData, graph: ChainGraph, pieces: Pieces, before: int, arriving: int, after: int) -> float:
    if after == NONE:
        return _priced_joint(model, graph, pieces, before, arriving, after, EMPTY)
    best, state = INF, graph.first_state[after]
    while graph.states[state].trip == after:
        train = graph.states[state].composition
        cost = _priced_joint(model, graph, pieces, before, arriving, after, train)
        if cost < INF:
            best = min(best, cost + run_cost(model, after, train) + pieces.labels.onward[state])
        state += 1
    return best


@inline
def _priced_joint(
    model: ProblemData, graph: ChainGraph, pieces: Pieces, before: int, arriving: int, after: int, departing: int
) -> float:
    cost, facts = joint_cost(model, before, arriving, after, departing), model.catalog.facts
    if cost == INF or facts[arriving].length == facts[departing].length:
        return cost
    grows = facts[departing].length > facts[arriving].length
    place = graph.yards.place_of[after if grows else model.trips[before].ready_node]
    for position in range(graph.bag_types.shape[1]):
        taken, left = (
            graph.bag_types[facts[departing].bag, position],
            graph.bag_types[facts[arriving].bag, position],
        )
        cost += (0.0 if taken == NONE else pieces.worth[taken, place]) - (
            0.0 if left == NONE else pieces.worth[left, place]
        )
    return cost
