"""Composition Change: shunt differently at one transition, and mend the duties from there on.

Each unit that the departing train loses is freed along a backward path. Each that it gains is first
freed from the yard, and then follows a forward path from the train.
"""

import numpy as np

from ....common.arrays import INF
from ....common.compilation import kernel
from ...data.candidate_move import CandidateMove
from ...data.catalog import Types
from ...data.costs import composition_of, joint_cost, run_cost
from ...data.family_subgraph import FamilySubgraph
from ...data.problem_data import ProblemData
from .adjusted_path import GroupGraphs
from .group_graph import GroupGraph, build, surplus
from .paths import YARD, follow, solve


def alternatives(model: ProblemData, draft: CandidateMove, trip: int) -> list[int]:
    """The other compositions with which the open `trip` could leave, given the train that arrives."""
    candidates = np.flatnonzero(model.allowed[model.trips["profile"][trip]]).tolist()
    return [train for train in candidates if _could_leave_as(model, draft, trip, train)]


def change(
    model: ProblemData,
    lanes: list[FamilySubgraph],
    draft: CandidateMove,
    graphs: GroupGraphs,
    trip: int,
    was: Types,
    wanted: Types,
) -> bool:
    """Draft `trip` with the `wanted` types. False, with a half-made draft, if a path is missing."""
    train = list(was)
    kept = _common(was, wanted)
    lost = [position for position in range(len(was)) if position not in kept.values()]
    for position in reversed(lost):
        kind = train.pop(position)
        group = position - train[:position].count(kind)
        if not _path(model, lanes[kind], draft, graphs.backward, kind, trip, group):
            return False
    for position, kind in enumerate(wanted):
        if position not in kept:
            group = position - wanted[:position].count(kind)
            if not (
                _path(model, lanes[kind], draft, graphs.backward, kind, trip, YARD)
                and _path(model, lanes[kind], draft, graphs.forward, kind, trip, group)
            ):
                return False
    return all(
        _path(model, lanes[kind], draft, graph, kind, trip, YARD)
        for kind in (was[position] for position in lost)
        for graph in graphs
    )


def _common(was: Types, wanted: Types) -> dict[int, int]:
    """The units that the train keeps, as their old position by their new one."""
    kept, start = {}, 0
    for position, kind in enumerate(wanted):
        if kind in was[start:]:
            kept[position] = was.index(kind, start)
            start = kept[position] + 1
    return kept


@kernel
def _could_leave_as(model: ProblemData, draft: CandidateMove, trip: int, train: int) -> bool:
    before = model.trips[trip].predecessor
    cost = joint_cost(model, before, composition_of(draft.composition, before), trip, train)
    return bool(train != draft.composition[trip] and cost + run_cost(model, trip, train) < INF)


@kernel
def _path(
    model: ProblemData,
    lane: FamilySubgraph,
    draft: CandidateMove,
    graph: GroupGraph,
    kind: int,
    trip: int,
    group: int,
) -> bool:
    """Write one path into the draft: from a group of `trip`, or from the yard that it shunts with."""
    step, before = lane.step_of[trip], model.trips[trip].predecessor
    build(model, lane, draft, graph, kind)
    graph.steps[step].can_couple = 0
    if group == YARD:
        left = surplus(model, composition_of(draft.composition, before), draft.composition[trip], kind)
        if left > 0:
            step = lane.yard_of[model.trips[before].ready_node]
    solve(model, lane, draft, graph, kind, step)
    return group < graph.steps[lane.step_of[trip]].groups and follow(model, lane, draft, graph, kind, step, group)
