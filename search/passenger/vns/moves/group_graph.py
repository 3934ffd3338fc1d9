"""The group graph of one unit type: what it costs to run one unit more, or one fewer, along any path.

A node is a yard node, or a group of a trip: a place in its train before, between or behind the units
of other types. The backward graph takes a unit off its trips and the forward graph puts one on.
Costs depend on which types a train holds and not on their order, so a step has one cost for each kind
of arc, and bit masks of the groups for which that arc is legal.
"""

from typing import NamedTuple

import numpy as np

from ....common.arrays import INF, NONE, Floats, Ints, Records, Shorts, record
from ....common.compilation import helper, inline
from ...data.candidate_move import CandidateMove
from ...data.costs import composition_of, joint_cost, run_cost
from ...data.family_subgraph import FamilySubgraph
from ...data.holding import entry_node
from ...data.problem_data import ProblemData

STEP = record(
    wait=np.float64,  # to stay in the yard past this departure
    couple=np.float64,  # from the yard into the train
    run=np.float64,
    through=np.float64,  # on to the successor
    leave=np.float64,  # from the train into the yard
    wait_to=np.int32,
    through_to=np.int32,
    leave_to=np.int32,
    groups=np.int32,
    arriving=np.int32,  # the predecessor's composition when `couple` was priced
    can_couple=np.int32,
    can_leave=np.int32,
)


class GroupGraph(NamedTuple):
    forward: bool
    variants: Shorts  # [type, composition, group]: what a path through that group makes of the train
    steps: Records
    can_go_on: Ints  # [step, group]: mask of the successor's groups
    stock: Ints  # [step]: free units in the yard after that departure
    in_yard: Floats  # [step or end node]: the cheapest path from there to the end of the day
    aboard: Floats  # [step, group]: likewise


def new_graph(model: ProblemData, forward: bool) -> GroupGraph:
    slots, groups = len(model.trips), model.catalog.grown.shape[2]
    nodes = slots + len(model.first_node)
    return GroupGraph(
        forward=forward,
        variants=model.catalog.grown if forward else model.catalog.shrunk,
        steps=np.zeros(slots, STEP),
        can_go_on=np.zeros((slots, groups), np.int32),
        stock=np.zeros(nodes, np.int32),
        in_yard=np.zeros(nodes),
        aboard=np.zeros((slots, groups)),
    )


@helper
def build(model: ProblemData, lane: FamilySubgraph, draft: CandidateMove, graph: GroupGraph, kind: int) -> None:
    if not graph.forward:
        _count_stock(model, lane, draft, graph, kind)
    for step in range(len(lane.trips)):
        refresh(model, lane, draft, graph, kind, step)


@helper
def refresh_around(
    model: ProblemData, lane: FamilySubgraph, draft: CandidateMove, graph: GroupGraph, kind: int, trips: Ints
) -> None:
    """Bring the arcs up to date after the draft has changed at `trips`."""
    for index, trip in enumerate(trips):
        row = model.trips[trip]
        for neighbour in (row.predecessor, trip, row.successor):
            listed = (index > 0 and neighbour == trips[index - 1]) or (
                index + 1 < len(trips) and neighbour == trips[index + 1]
            )
            if neighbour != NONE and not listed and lane.step_of[neighbour] != NONE:
                refresh(model, lane, draft, graph, kind, lane.step_of[neighbour])


@inline
def refresh(
    model: ProblemData, lane: FamilySubgraph, draft: CandidateMove, graph: GroupGraph, kind: int, step: int
) -> None:
    trip, arcs, table = lane.trips[step], graph.steps[step], graph.variants[kind]
    own = draft.composition[trip]
    arcs.wait = 0.0 if graph.forward or graph.stock[step] > 0 else INF
    arcs.wait_to = lane.yard_of[model.trips[trip].next_node]
    arcs.groups = arcs.can_couple = arcs.can_leave = 0
    arcs.run = INF
    for group in range(_groups(model, own, kind)):
        if table[own, group] != NONE:
            arcs.groups = group + 1
            arcs.run = 0.0 if model.trips[trip].held else run_cost(model, trip, table[own, group])
    if arcs.run == INF:
        arcs.groups = 0
        for group in range(graph.aboard.shape[1]):
            graph.aboard[step, group] = INF
        return
    if not model.trips[trip].held:
        arcs.run -= run_cost(model, trip, own)
        _coupling_arcs(model, lane, draft, graph, kind, step)
    _arrival_arcs(model, lane, draft, graph, kind, step)


@inline
def _groups(model: ProblemData, composition: int, kind: int) -> int:
    return int(model.catalog.facts[composition].length - model.catalog.units_of[composition, kind] + 1)


@inline
def surplus(model: ProblemData, arriving: int, departing: int, kind: int) -> int:
    """How many units a transition leaves in the yard, or if negative takes from it."""
    return int(model.catalog.units_of[arriving, kind] - model.catalog.units_of[departing, kind])


@inline
def _coupling_arcs(
    model: ProblemData, lane: FamilySubgraph, draft: CandidateMove, graph: GroupGraph, kind: int, step: int
) -> None:
    trip, arcs, table = lane.trips[step], graph.steps[step], graph.variants[kind]
    before = model.trips[trip].predecessor
    arriving, own = composition_of(draft.composition, before), draft.composition[trip]
    arcs.arriving, left = arriving, surplus(model, arriving, own, kind)
    if graph.forward:
        # The train then keeps a unit that it left behind, and the path's unit stands in for it in the yard.
        if left > 0 and model.trips[before].ready <= model.trips[trip].departure:
            return
    elif left >= 0:
        return
    now = joint_cost(model, before, arriving, trip, own)
    for group in range(arcs.groups):
        if table[own, group] != NONE:
            cost = joint_cost(model, before, arriving, trip, table[own, group])
            if max(cost, now) < INF:
                arcs.couple = cost - now
                arcs.can_couple |= 1 << group


@inline
def _arrival_arcs(
    model: ProblemData, lane: FamilySubgraph, draft: CandidateMove, graph: GroupGraph, kind: int, step: int
) -> None:
    trip, arcs, table = lane.trips[step], graph.steps[step], graph.variants[kind]
    after = model.trips[trip].successor
    own, departing = draft.composition[trip], composition_of(draft.composition, after)
    now = joint_cost(model, trip, own, after, departing)
    arcs.through_to = NONE if after == NONE or model.trips[after].held else lane.step_of[after]
    arcs.leave_to = lane.yard_of[model.trips[trip].ready_node]
    may_leave = True
    if surplus(model, own, departing, kind) < (0 if graph.forward else 1):
        # No unit is uncoupled here: the successor takes one fewer from the yard, or one more.
        arcs.leave_to = lane.yard_of[model.trips[after].next_node]
        may_leave = graph.forward or graph.stock[arcs.through_to] > 0
    for group in range(arcs.groups):
        graph.can_go_on[step, group] = 0
        changed = table[own, group]
        if changed == NONE or now == INF:
            continue
        cost = joint_cost(model, trip, changed, after, departing)
        if may_leave and cost < INF:
            arcs.leave = cost - now
            arcs.can_leave |= 1 << group
        for onward in range(0 if arcs.through_to == NONE else _groups(model, departing, kind)):
            if table[departing, onward] != NONE:
                cost = joint_cost(model, trip, changed, after, table[departing, onward])
                if cost < INF:
                    arcs.through = cost - now
                    graph.can_go_on[step, group] |= 1 << onward


@inline
def _count_stock(
    model: ProblemData, lane: FamilySubgraph, draft: CandidateMove, graph: GroupGraph, kind: int
) -> None:
    stock = graph.stock
    stock[:] = 0
    for unit in range(len(model.units)):
        if model.units[unit].type == kind and entry_node(model, unit) != NONE:
            stock[lane.yard_of[entry_node(model, unit)]] += 1
    for trip in lane.trips:
        row, own = model.trips[trip], draft.composition[trip]
        left = surplus(model, own, composition_of(draft.composition, row.successor), kind)
        stock[lane.yard_of[row.ready_node]] += max(0, left)
    for step, trip in enumerate(lane.trips):
        row, own = model.trips[trip], draft.composition[trip]
        if not row.held:
            stock[step] += min(0, surplus(model, composition_of(draft.composition, row.predecessor), own, kind))
            stock[lane.yard_of[row.next_node]] += stock[step]
