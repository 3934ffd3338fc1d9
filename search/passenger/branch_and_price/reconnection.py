"""Bounds on what other turnings could gain, from the duals of the present ones.

At given duals a chain's cost is a sum over its pieces, so the cost of joining two pieces in another way
follows from the shortest paths up to an arrival and on from a departure.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Floats, Records, Shorts
from ...common.compilation import helper, inline, kernel
from ..data.catalog import EMPTY, WHOLE_TRAIN
from ..data.costs import run_cost, transition_cost
from ..data.problem_data import ProblemData
from . import pricing
from .graph import ChainGraph
from .pricing import Labels


class ChainPieces(NamedTuple):
    """The costs, at `duals`, of the pieces of chain before and after each state."""

    cost_from_source: Floats  # [state]
    labels: Labels
    duals: Floats
    held_composition: Shorts  # [trip]


def joining_costs(
    data: ProblemData, graph: ChainGraph, held_composition: Shorts, duals: Floats, links: Records
) -> tuple[float, Floats]:
    """Return the sum of the chains' shortest paths, and the cost of the two pieces that each of `links` joins.

    A link with NONE at one end stands for a piece that ends in the yard, or starts there.
    """
    pieces = ChainPieces(np.full(len(graph.states), INF), pricing.new_labels(graph), duals, held_composition)
    total = pricing.compute_labels(graph, pieces.labels, duals)
    costs = np.empty(len(links))
    _write_joining_costs(data._replace(trips=data.trips.copy()), graph, pieces, links, costs)
    return total, costs


@kernel
def _write_joining_costs(
    data: ProblemData, graph: ChainGraph, pieces: ChainPieces, links: Records, costs: Floats
) -> None:
    """Write the cost of each link. Overwrites the shunting rules in `data.trips` with those of the links."""
    for source in graph.source:
        pieces.cost_from_source[source] = 0.0
    for state in range(len(graph.states) - 1):
        for arc in graph.arcs[graph.states[state].arcs_from : graph.states[state + 1].arcs_from]:
            cost = pieces.cost_from_source[state] + arc.cost - pieces.labels.move_value[arc.move]
            pieces.cost_from_source[arc.head] = min(pieces.cost_from_source[arc.head], cost)
    for index, link in enumerate(links):
        if link.arriving != NONE:
            row = data.trips[link.arriving]
            row.reverses = link.reverses
            row.joints = link.joints | WHOLE_TRAIN
        costs[index] = _joining_cost(data, graph, pieces, link.arriving, link.departing)


@helper
def _joining_cost(data: ProblemData, graph: ChainGraph, pieces: ChainPieces, before: int, after: int) -> float:
    """Return the cost of the shortest path on which `before` goes on as `after`."""
    if before == NONE:
        return _cost_onward(data, graph, pieces, before, EMPTY, after)
    if data.trips[before].held:
        return _cost_onward(data, graph, pieces, before, pieces.held_composition[before], after)
    best = INF
    state = graph.first_state[before]
    while graph.states[state].trip == before:
        onward = _cost_onward(data, graph, pieces, before, graph.states[state].composition, after)
        best = min(best, pieces.cost_from_source[state] + onward)
        state += 1
    return best


@helper
def _cost_onward(
    data: ProblemData, graph: ChainGraph, pieces: ChainPieces, before: int, arriving: int, after: int
) -> float:
    """Return the cost of the shortest way to a sink for the train `arriving`, if it goes on as `after`."""
    if after == NONE:
        return _transition_cost(data, graph, pieces, before, arriving, after, EMPTY)
    best = INF
    state = graph.first_state[after]
    while graph.states[state].trip == after:
        departing = graph.states[state].composition
        cost = _transition_cost(data, graph, pieces, before, arriving, after, departing)
        if cost < INF:
            best = min(best, cost + run_cost(data, after, departing) + pieces.labels.cost_to_sink[state])
        state += 1
    return best


@inline
def _transition_cost(
    data: ProblemData,
    graph: ChainGraph,
    pieces: ChainPieces,
    before: int,
    arriving: int,
    after: int,
    departing: int,
) -> float:
    """Return the cost of a change of composition, with the duals of the units that it takes or leaves."""
    facts = data.catalog.facts
    cost = transition_cost(data, before, arriving, after, departing)
    if cost == INF or facts[arriving].length == facts[departing].length:
        return cost
    grows = facts[departing].length > facts[arriving].length
    place = graph.yards.place_of[after if grows else data.trips[before].ready_node]
    for position in range(graph.bag_types.shape[1]):
        taken = graph.bag_types[facts[departing].bag, position]
        left = graph.bag_types[facts[arriving].bag, position]
        paid = 0.0 if taken == NONE else pieces.duals[taken, place]
        earned = 0.0 if left == NONE else pieces.duals[left, place]
        cost += paid - earned
    return cost
