"""Pricing: each chain's shortest path at given duals.

`duals[type, place]` is what a chain pays for a unit that it takes there, and earns for one that it leaves.
An array of paths holds one path for each chain, as its arcs from source to sink.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Floats, Ints, Shorts
from ...common.compilation import inline, kernel
from ..data.problem_data import ProblemData
from .components import Component, YardTimeline
from .graph import ChainGraph, state_of


class Labels(NamedTuple):
    """The shortest-path labels of a graph. The caller sets `penalty`, and pricing writes the others."""

    penalty: Floats  # [state]: an extra cost of passing it; INF where it is forbidden
    move_value: Floats  # [move]: what it earns at the duals
    cost_to_sink: Floats  # [state]: with its own penalty


def new_labels(graph: ChainGraph) -> Labels:
    """Return labels without penalties."""
    return Labels(np.zeros(len(graph.states)), np.zeros(len(graph.moves)), np.zeros(len(graph.states)))


@kernel
def project_duals(yards: YardTimeline, duals: Floats, deviation_weight: float, are_row_duals: bool) -> None:
    """Make `duals` valid, in place: they never rise through the day, and end within `deviation_weight` of zero.

    Only valid duals give a Lagrangian bound. With `are_row_duals`, the array comes in with the duals of the
    inventory rows. These are summed from the end of the day, since a unit counts in every later row of its yard.
    """
    for unit_type in range(duals.shape[0]):
        for place in range(duals.shape[1] - 1, -1, -1):
            dual = duals[unit_type, place]
            if yards.end_of[place] == place:
                limit = deviation_weight if yards.has_targets[unit_type] else 0.0
                duals[unit_type, place] = min(max(dual, -limit), limit)
            else:
                later = duals[unit_type, place + 1]
                duals[unit_type, place] = max(dual + (later if are_row_duals else 0.0), later)


@kernel
def compute_labels(graph: ChainGraph, labels: Labels, duals: Floats) -> float:
    """Compute the labels for these duals, and return the sum of the chains' shortest paths."""
    for index in range(1, len(graph.moves)):
        move = graph.moves[index]
        value = 0.0
        for unit_type in graph.bag_types[move.bag]:
            if unit_type == NONE:
                break
            value += duals[unit_type, move.place]
        labels.move_value[index] = move.sign * value
    total = 0.0
    for chain in range(len(graph.source) - 1):
        sink = graph.source[chain + 1] - 1
        labels.cost_to_sink[sink] = 0.0
        for state in range(sink - 1, graph.source[chain] - 1, -1):
            first_arc = np.uint32(graph.states[state].arcs_from)
            end_arc = np.uint32(graph.states[state + 1].arcs_from)
            best = INF
            for arc in range(first_arc, end_arc):
                best = min(best, cost_via(graph, labels, arc))
            labels.cost_to_sink[state] = best + labels.penalty[state]
        total += labels.cost_to_sink[graph.source[chain]]
    return total


@inline
def cost_via(graph: ChainGraph, labels: Labels, arc: int) -> float:
    """Return the cost, at the duals, of the shortest way to the sink that starts with `arc`."""
    # Unsigned indices spare the test for negative ones, in the loop where pricing spends its time.
    row = graph.arcs[np.uint64(arc)]
    return float(row.cost - labels.move_value[np.uint32(row.move)] + labels.cost_to_sink[np.uint32(row.head)])


@inline
def _best_arc(graph: ChainGraph, labels: Labels, state: int) -> int:
    best = graph.states[state].arcs_from
    for arc in range(best + 1, graph.states[state + 1].arcs_from):
        if cost_via(graph, labels, arc) < cost_via(graph, labels, best):
            best = arc
    return int(best)


def new_paths(component: Component) -> Ints:
    """Return room for a path of each chain: an arc for each trip, and one into the sink."""
    return np.zeros(len(component.trips) + len(component.chain_from) - 1, np.int32)


@kernel
def write_shortest_paths(graph: ChainGraph, labels: Labels, paths: Ints) -> None:
    """Write each chain's shortest path, from labels that have been computed."""
    size = 0
    for chain in range(len(graph.source) - 1):
        state = graph.source[chain]
        sink = graph.source[chain + 1] - 1
        while state != sink:
            paths[size] = _best_arc(graph, labels, state)
            state = graph.arcs[paths[size]].head
            size += 1


@kernel
def trace_paths(data: ProblemData, graph: ChainGraph, composition: Shorts, paths: Ints) -> None:
    """Write the paths of these compositions. A trip that cannot have its composition there is left uncovered."""
    size = 0
    for chain in range(len(graph.source) - 1):
        state = graph.source[chain]
        sink = graph.source[chain + 1] - 1
        while state != sink:
            paths[size] = graph.states[state].arcs_from  # The first arc leads to the EMPTY composition.
            trip = graph.states[graph.arcs[paths[size]].head].trip
            wanted = sink if trip == NONE else state_of(data, graph, trip, composition[trip])
            for arc in range(graph.states[state].arcs_from, graph.states[state + 1].arcs_from):
                if graph.arcs[arc].head == wanted:
                    paths[size] = arc
            state = graph.arcs[paths[size]].head
            size += 1


def write_compositions(graph: ChainGraph, paths: Ints, composition: Shorts) -> None:
    """Write the composition that the paths give each of their trips."""
    states = graph.states[graph.arcs["head"][paths]]
    states = states[states["trip"] != NONE]
    composition[states["trip"]] = states["composition"]
