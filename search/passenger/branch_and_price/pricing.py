"""Each chain's cheapest path, when a unit in a yard has a price.

`worth[type, place]` is what a chain pays for a unit that it takes there, and earns for one that it leaves.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Floats, Ints, Shorts
from ...common.compilation import inline, kernel
from ..data.problem_data import ProblemData
from .components import Component, YardTimeline
from .graph import ChainGraph, state_of


class Labels(NamedTuple):
    penalty: Floats  # [state]: the price of passing it; NEVER where it is ruled out
    earned: Floats  # [move]
    onward: Floats  # [state]: the cheapest way to the sink, with its own penalty


def new_labels(graph: ChainGraph) -> Labels:
    return Labels(np.zeros(len(graph.states)), np.zeros(len(graph.moves)), np.zeros(len(graph.states)))


@kernel
def project_duals(yards: YardTimeline, worth: Floats, deviation_price: float, from_duals: bool) -> None:
    """Prices give a bound only if they never rise through the day, and end within the price of a missed target.

    With `from_duals`, `worth` holds the duals of yard rows, and a unit counts in every later row of its yard.
    """
    for kind in range(worth.shape[0]):
        for place in range(worth.shape[1] - 1, -1, -1):
            if yards.end_of[place] == place:
                worth[kind, place] = min(max(worth[kind, place], -deviation_price), deviation_price)
            else:
                later = worth[kind, place + 1]
                worth[kind, place] = max(worth[kind, place] + (later if from_duals else 0.0), later)


@kernel
def solve(graph: ChainGraph, labels: Labels, worth: Floats) -> float:
    """Returns the sum of the chains' cheapest paths."""
    for index in range(1, len(graph.moves)):
        move, earned = graph.moves[index], 0.0
        for kind in graph.bag_types[move.bag]:
            if kind == NONE:
                break
            earned += worth[kind, move.place]
        labels.earned[index] = move.sign * earned
    total = 0.0
    for chain in range(len(graph.source) - 1):
        sink = graph.source[chain + 1] - 1
        labels.onward[sink] = 0.0
        for state in range(sink - 1, graph.source[chain] - 1, -1):
            best = INF
            for arc in range(
                np.uint32(graph.states[state].arcs_from), np.uint32(graph.states[state + 1].arcs_from)
            ):
                best = min(best, through(graph, labels, arc))
            labels.onward[state] = best + labels.penalty[state]
        total += labels.onward[graph.source[chain]]
    return total


@inline
def through(graph: ChainGraph, labels: Labels, arc: int) -> float:
    """The cheapest way to the sink that starts with `arc`."""
    # Unsigned indices spare the test for negative ones, in the loop where pricing spends its time.
    row = graph.arcs[np.uint64(arc)]
    return float(row.cost - labels.earned[np.uint32(row.move)] + labels.onward[np.uint32(row.head)])


@inline
def best_arc(graph: ChainGraph, labels: Labels, state: int) -> int:
    best = graph.states[state].arcs_from
    for arc in range(best + 1, graph.states[state + 1].arcs_from):
        if through(graph, labels, arc) < through(graph, labels, best):
            best = arc
    return int(best)


def path_array(part: Component) -> Ints:
    """Room for a path of each chain: an arc for each trip, and one into the sink."""
    return np.zeros(len(part.trips) + len(part.chain_from) - 1, np.int32)


@kernel
def cheapest_paths(graph: ChainGraph, labels: Labels, paths: Ints) -> None:
    """After `solve`."""
    size = 0
    for chain in range(len(graph.source) - 1):
        state = graph.source[chain]
        while state != graph.source[chain + 1] - 1:
            paths[size] = best_arc(graph, labels, state)
            size, state = size + 1, graph.arcs[paths[size]].head


@kernel
def trace(model: ProblemData, graph: ChainGraph, composition: Shorts, paths: Ints) -> None:
    """The paths of these compositions. A trip that cannot have its composition there is left uncovered."""
    size = 0
    for chain in range(len(graph.source) - 1):
        state, sink = graph.source[chain], graph.source[chain + 1] - 1
        while state != sink:
            paths[size] = graph.states[state].arcs_from
            trip = graph.states[graph.arcs[paths[size]].head].trip
            wanted = sink if trip == NONE else state_of(model, graph, trip, composition[trip])
            for arc in range(graph.states[state].arcs_from, graph.states[state + 1].arcs_from):
                if graph.arcs[arc].head == wanted:
                    paths[size] = arc
            size, state = size + 1, graph.arcs[paths[size]].head


def write_compositions(graph: ChainGraph, paths: Ints, composition: Shorts) -> None:
    states = graph.states[graph.arcs["head"][paths]]
    states = states[states["trip"] != NONE]
    composition[states["trip"]] = states["composition"]
