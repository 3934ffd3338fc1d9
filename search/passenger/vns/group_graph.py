"""The group graph of one unit type: what it costs to run one unit more, or one fewer, along any path.

A node is a yard node, or a group of a trip: a place in its train before, between or behind the units of other
types. The backward graph takes a unit off its trips and the forward graph puts one on. Together they are the
paper's residual graph. Costs depend on which types a train holds and not on their order, so a step has one cost
for each kind of arc, and bit masks of the groups for which that arc is legal. No path runs a trip that splits or
combines, since it would have to change the other trips there too.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Floats, Ints, Records, Shorts, record
from ...common.compilation import helper, inline
from ..data.costs import composition_of, run_cost, transition_cost
from ..data.freezing import entry_node
from ..data.junctions import units_left, units_taken
from ..data.problem_data import ProblemData
from .candidate_move import CandidateMove
from .family_subgraph import FamilySubgraph

STEP = record(
    wait=np.float64,  # to stay in the yard past this departure
    couple=np.float64,  # from the yard into the train
    run=np.float64,  # to run the trip
    through=np.float64,  # on to the successor
    leave=np.float64,  # from the train into the yard
    wait_to=np.int32,  # the steps to which those arcs lead
    through_to=np.int32,
    leave_to=np.int32,
    groups=np.int32,  # one more than the last group that a path may use
    arriving=np.int32,  # the predecessor's composition when `couple` was computed
    can_couple=np.int32,  # masks of the groups that have that arc
    can_leave=np.int32,
)
"""The arcs of one step. Their costs are changes to the cost of the candidate."""


class GroupGraph(NamedTuple):
    """The arcs and the path costs of one direction. The arrays are filled anew for each unit type."""

    forward: bool
    variants: Shorts  # [type, composition, group]: what a path through that group makes of the train
    steps: Records  # [step]
    can_go_on: Ints  # [step, group]: mask of the successor's groups
    stock: Ints  # [step]: free units in the yard after that departure
    in_yard: Floats  # [step or end node]: the cheapest path from there to the end of the day
    aboard: Floats  # [step, group]: likewise


class GroupGraphs(NamedTuple):
    """The two directions of the group graph."""

    backward: GroupGraph
    forward: GroupGraph


def new_graph(data: ProblemData, forward: bool) -> GroupGraph:
    """Return an empty graph with room for any family's subgraph."""
    slots = len(data.trips)
    groups = data.catalog.grown.shape[2]
    nodes = slots + len(data.first_node)
    return GroupGraph(
        forward=forward,
        variants=data.catalog.grown if forward else data.catalog.shrunk,
        steps=np.zeros(slots, STEP),
        can_go_on=np.zeros((slots, groups), np.int32),
        stock=np.zeros(nodes, np.int32),
        in_yard=np.zeros(nodes),
        aboard=np.zeros((slots, groups)),
    )


@helper
def build_arcs(
    data: ProblemData, subgraph: FamilySubgraph, candidate: CandidateMove, graph: GroupGraph, unit_type: int
) -> None:
    """Compute all arcs of a unit type, for the candidate's compositions."""
    if not graph.forward:
        _count_stock(data, subgraph, candidate, graph, unit_type)
    for step in range(len(subgraph.trips)):
        _refresh_step(data, subgraph, candidate, graph, unit_type, step)


@helper
def refresh_around(
    data: ProblemData,
    subgraph: FamilySubgraph,
    candidate: CandidateMove,
    graph: GroupGraph,
    unit_type: int,
    trips: Ints,
) -> None:
    """Bring the arcs up to date after the candidate has changed at `trips`."""
    for index, trip in enumerate(trips):
        row = data.trips[trip]
        for neighbour in (row.predecessor, trip, row.successor):
            # A trip that is next to this one in the list is refreshed in its own turn.
            is_previous = index > 0 and neighbour == trips[index - 1]
            is_next = index + 1 < len(trips) and neighbour == trips[index + 1]
            if neighbour != NONE and not (is_previous or is_next) and subgraph.step_of[neighbour] != NONE:
                _refresh_step(data, subgraph, candidate, graph, unit_type, subgraph.step_of[neighbour])


@inline
def _refresh_step(
    data: ProblemData,
    subgraph: FamilySubgraph,
    candidate: CandidateMove,
    graph: GroupGraph,
    unit_type: int,
    step: int,
) -> None:
    """Compute the arcs of one step."""
    trip = subgraph.trips[step]
    arcs = graph.steps[step]
    variants = graph.variants[unit_type]
    train = candidate.composition[trip]
    arcs.wait = 0.0 if graph.forward or graph.stock[step] > 0 else INF
    arcs.wait_to = subgraph.yard_of[data.trips[trip].next_node]
    arcs.groups = arcs.can_couple = arcs.can_leave = 0
    arcs.run = INF
    for group in range(_group_count(data, train, unit_type)):
        if variants[train, group] != NONE:
            arcs.groups = group + 1
            arcs.run = 0.0 if data.trips[trip].frozen else run_cost(data, trip, variants[train, group])
    if arcs.run == INF or data.trips[trip].junction_before != NONE or data.trips[trip].junction_after != NONE:
        arcs.run = INF
        arcs.groups = 0
        for group in range(graph.aboard.shape[1]):
            graph.aboard[step, group] = INF
        return
    if not data.trips[trip].frozen:
        arcs.run -= run_cost(data, trip, train)
        _coupling_arcs(data, subgraph, candidate, graph, unit_type, step)
    _arrival_arcs(data, subgraph, candidate, graph, unit_type, step)


@inline
def _group_count(data: ProblemData, composition: int, unit_type: int) -> int:
    """Return the number of groups of a type in a composition: one more than it has units of other types."""
    return int(data.catalog.facts[composition].length - data.catalog.units_of[composition, unit_type] + 1)


@inline
def surplus(data: ProblemData, arriving: int, departing: int, unit_type: int) -> int:
    """Return how many units of a type a transition leaves in the yard, or if negative takes from it."""
    return int(data.catalog.units_of[arriving, unit_type] - data.catalog.units_of[departing, unit_type])


@inline
def _coupling_arcs(
    data: ProblemData,
    subgraph: FamilySubgraph,
    candidate: CandidateMove,
    graph: GroupGraph,
    unit_type: int,
    step: int,
) -> None:
    """Compute the arcs from the yard into the step's train."""
    trip = subgraph.trips[step]
    arcs = graph.steps[step]
    variants = graph.variants[unit_type]
    before = data.trips[trip].predecessor
    arriving = composition_of(candidate.composition, before)
    train = candidate.composition[trip]
    arcs.arriving = arriving
    left = surplus(data, arriving, train, unit_type)
    if graph.forward:
        # The train then keeps a unit that it left behind, and the path's unit stands in for it in the yard.
        if left > 0 and data.trips[before].ready <= data.trips[trip].departure:
            return
    elif left >= 0:
        return
    present_cost = transition_cost(data, before, arriving, trip, train)
    for group in range(arcs.groups):
        if variants[train, group] != NONE:
            cost = transition_cost(data, before, arriving, trip, variants[train, group])
            if max(cost, present_cost) < INF:
                arcs.couple = cost - present_cost
                arcs.can_couple |= 1 << group


@inline
def _arrival_arcs(
    data: ProblemData,
    subgraph: FamilySubgraph,
    candidate: CandidateMove,
    graph: GroupGraph,
    unit_type: int,
    step: int,
) -> None:
    """Compute the arcs out of the step's train: into the yard, and on to its successor."""
    trip = subgraph.trips[step]
    arcs = graph.steps[step]
    variants = graph.variants[unit_type]
    after = data.trips[trip].successor
    train = candidate.composition[trip]
    departing = composition_of(candidate.composition, after)
    present_cost = transition_cost(data, trip, train, after, departing)
    arcs.through_to = NONE if after == NONE or data.trips[after].frozen else subgraph.step_of[after]
    arcs.leave_to = subgraph.yard_of[data.trips[trip].ready_node]
    may_leave = True
    if surplus(data, train, departing, unit_type) < (0 if graph.forward else 1):
        # No unit is uncoupled here: the successor takes one fewer from the yard, or one more.
        arcs.leave_to = subgraph.yard_of[data.trips[after].next_node]
        may_leave = graph.forward or graph.stock[arcs.through_to] > 0
    for group in range(arcs.groups):
        graph.can_go_on[step, group] = 0
        changed = variants[train, group]
        if changed == NONE or present_cost == INF:
            continue
        cost = transition_cost(data, trip, changed, after, departing)
        if may_leave and cost < INF:
            arcs.leave = cost - present_cost
            arcs.can_leave |= 1 << group
        if arcs.through_to == NONE:
            continue
        for onward in range(_group_count(data, departing, unit_type)):
            if variants[departing, onward] != NONE:
                cost = transition_cost(data, trip, changed, after, variants[departing, onward])
                if cost < INF:
                    arcs.through = cost - present_cost
                    graph.can_go_on[step, group] |= 1 << onward


@inline
def _count_stock(
    data: ProblemData, subgraph: FamilySubgraph, candidate: CandidateMove, graph: GroupGraph, unit_type: int
) -> None:
    """Count the free units of the type that stay in the yard at each step. Only those can be taken off there."""
    stock = graph.stock
    stock[:] = 0
    for unit in range(len(data.units)):
        if data.units[unit].type == unit_type and entry_node(data, unit) != NONE:
            stock[subgraph.yard_of[entry_node(data, unit)]] += 1
    for trip in subgraph.trips:
        left = units_left(data, candidate.composition, trip, unit_type)
        stock[subgraph.yard_of[data.trips[trip].ready_node]] += left
    for step, trip in enumerate(subgraph.trips):
        row = data.trips[trip]
        if not row.frozen:
            stock[step] -= units_taken(data, candidate.composition, trip, unit_type)
            stock[subgraph.yard_of[row.next_node]] += stock[step]
