"""Adjusted Path: free one unit along a backward path, and find it a new duty along a forward path.

The forward graph is priced after the backward path has been written into the draft, which is how
the cost of an arc comes to depend on the path.
"""

from typing import NamedTuple

from ....common.arrays import INF, NONE, Ints
from ....common.compilation import helper, inline, kernel
from ...data.candidate_move import CandidateMove, discard, price
from ...data.family_subgraph import FamilySubgraph
from ...data.holding import entry_node
from ...data.problem_data import ProblemData, UnitAssignment
from .group_graph import GroupGraph, build, refresh_around
from .paths import YARD, cost_from, follow, solve

MIN_IMPROVEMENT = 1e-4
"""A smaller improvement is rounding."""


class GroupGraphs(NamedTuple):
    backward: GroupGraph
    forward: GroupGraph


@kernel
def explore(
    model: ProblemData,
    roster: UnitAssignment,
    lane: FamilySubgraph,
    draft: CandidateMove,
    graphs: GroupGraphs,
    units: Ints,
) -> float:
    """Leave the best move for some units of one type in the draft and return its price; 0 if none improves."""
    kind = model.units[units[0]].type
    prepare(model, lane, draft, graphs, kind)
    best, best_step, best_group = -MIN_IMPROVEMENT, NONE, YARD
    for index, unit in enumerate(units):
        step, group = _starting_point(model, roster, lane, unit)
        if step >= len(lane.trips) or (group == YARD and _shared(model, lane, units[:index], step)):
            continue
        draft.tally[0].tried += 1
        delta = _try(model, lane, draft, graphs, kind, step, group, best)
        if delta < best:
            best, best_step, best_group = delta, step, group
    if best_step == NONE:
        return 0.0
    reroute(model, lane, draft, graphs, kind, best_step, best_group, NONE)
    return best


@kernel
def shake(
    model: ProblemData,
    lane: FamilySubgraph,
    draft: CandidateMove,
    graphs: GroupGraphs,
    kind: int,
    start: int,
    draw: int,
) -> float:
    """Draft the move from the trip `start`, or from the yard before it, that avoids a drawn trip of its own."""
    prepare(model, lane, draft, graphs, kind)
    step, groups = lane.step_of[start], graphs.backward.steps[lane.step_of[start]].groups
    group = YARD
    for offset in range(groups):
        if cost_from(graphs.backward, step, (draw + offset) % groups) < INF:
            group = (draw + offset) % groups
    if group == YARD:
        step = lane.yard_of[start]
    if not reroute(model, lane, draft, graphs, kind, step, group, draw):
        return INF
    return price(model, draft)


@helper
def prepare(model: ProblemData, lane: FamilySubgraph, draft: CandidateMove, graphs: GroupGraphs, kind: int) -> None:
    build(model, lane, draft, graphs.backward, kind)
    build(model, lane, draft, graphs.forward, kind)
    solve(model, lane, draft, graphs.backward, kind, 0)


@helper
def reroute(
    model: ProblemData,
    lane: FamilySubgraph,
    draft: CandidateMove,
    graphs: GroupGraphs,
    kind: int,
    step: int,
    group: int,
    draw: int,
) -> bool:
    """Write both paths from a node into the draft. Unless NONE, `draw` picks a freed trip to stay off."""
    if step >= len(lane.trips) or not _free(model, lane, draft, graphs, kind, step, group):
        return False
    own = 0 if group == YARD else 1
    freed = draft.tally[0].changed - own
    if draw != NONE and freed > 0:
        graphs.forward.steps[lane.step_of[draft.changed[own + draw // 32 % freed]]].run = INF
    solve(model, lane, draft, graphs.forward, kind, step)
    return follow(model, lane, draft, graphs.forward, kind, step, group)


@helper
def _free(
    model: ProblemData,
    lane: FamilySubgraph,
    draft: CandidateMove,
    graphs: GroupGraphs,
    kind: int,
    step: int,
    group: int,
) -> bool:
    found = follow(model, lane, draft, graphs.backward, kind, step, group)
    refresh_around(model, lane, draft, graphs.forward, kind, draft.changed[: draft.tally[0].changed])
    return found


@inline
def _try(
    model: ProblemData,
    lane: FamilySubgraph,
    draft: CandidateMove,
    graphs: GroupGraphs,
    kind: int,
    step: int,
    group: int,
    to_beat: float,
) -> float:
    """The price of the move from a node if it beats `to_beat`. Leaves draft and graphs as they were."""
    found = _free(model, lane, draft, graphs, kind, step, group)
    delta, freed = INF, draft.tally[0].changed
    if found:
        solve(model, lane, draft, graphs.forward, kind, step)
        promising = cost_from(graphs.backward, step, group) + cost_from(graphs.forward, step, group) < to_beat
        if promising and follow(model, lane, draft, graphs.forward, kind, step, group):
            delta = price(model, draft)
    discard(model, draft)
    refresh_around(model, lane, draft, graphs.forward, kind, draft.changed[:freed])
    return delta


@inline
def _starting_point(model: ProblemData, roster: UnitAssignment, lane: FamilySubgraph, unit: int) -> tuple[int, int]:
    """The node at which the unit becomes free."""
    if entry_node(model, unit) != NONE:
        return lane.yard_of[entry_node(model, unit)], YARD
    trip, group = model.units[unit].last_held, 0
    for other in roster.units[trip]:
        if other == unit:
            break
        group += model.units[other].type != model.units[unit].type
    return lane.step_of[trip], group


@inline
def _shared(model: ProblemData, lane: FamilySubgraph, earlier: Ints, step: int) -> bool:
    """Whether one of the `earlier` units starts from the same yard node."""
    shared = False
    for unit in earlier:
        shared |= entry_node(model, unit) != NONE and lane.yard_of[entry_node(model, unit)] == step
    return shared
