"""Cheapest paths through a group graph, from any node to the end of the day."""

from ....common.arrays import INF, NONE
from ....common.compilation import helper, inline
from ...data.candidate_move import CandidateMove, off_target, write
from ...data.costs import composition_of
from ...data.family_subgraph import FamilySubgraph
from ...data.problem_data import ProblemData
from .group_graph import GroupGraph

YARD = -1
"""In place of a group: the yard node of that step."""


@inline
def station_of(model: ProblemData, lane: FamilySubgraph, step: int) -> int:
    return step - len(model.trips) if step >= len(model.trips) else int(model.trips[lane.trips[step]].origin)


@inline
def cost_from(graph: GroupGraph, step: int, group: int) -> float:
    return float(graph.in_yard[step] if group == YARD else graph.aboard[step, group])


@helper
def solve(
    model: ProblemData, lane: FamilySubgraph, draft: CandidateMove, graph: GroupGraph, kind: int, first: int
) -> None:
    """Find the paths from step `first` on. A forward path takes a unit that the draft leaves idle there."""
    idle_at = station_of(model, lane, first) if graph.forward else NONE
    for station in range(len(model.first_node)):
        count = draft.ends[station, kind] - (station == idle_at)
        further = off_target(model, station, kind, count, 1 if graph.forward else -1)
        graph.in_yard[len(model.trips) + station] = model.weights.inventory_deviation * further
    for step in range(len(lane.trips) - 1, first - 1, -1):
        arcs = graph.steps[step]
        best = arcs.wait + graph.in_yard[arcs.wait_to]
        for group in range(arcs.groups):
            cost = arcs.run + _best_exit(graph, step, group)[0]
            graph.aboard[step, group] = cost
            if arcs.can_couple >> group & 1:
                best = min(best, arcs.couple + cost)
        graph.in_yard[step] = best


@inline
def _best_exit(graph: GroupGraph, step: int, group: int) -> tuple[float, int]:
    """The cost after arrival, and the successor's group that gives it or YARD."""
    arcs = graph.steps[step]
    best = arcs.leave + graph.in_yard[arcs.leave_to] if arcs.can_leave >> group & 1 else INF
    chosen, onward, mask = YARD, 0, graph.can_go_on[step, group]
    while mask:
        if mask & 1 and arcs.through + graph.aboard[arcs.through_to, onward] <= best:
            best, chosen = arcs.through + graph.aboard[arcs.through_to, onward], onward
        onward, mask = onward + 1, mask >> 1
    return best, chosen


@helper
def follow(
    model: ProblemData,
    lane: FamilySubgraph,
    draft: CandidateMove,
    graph: GroupGraph,
    kind: int,
    step: int,
    group: int,
) -> bool:
    """Write the cheapest path from a node into the draft.

    False if there is none, or if it leaves a train that waits long and then joins it again: the arcs of
    that transition were each priced without the other.
    """
    if cost_from(graph, step, group) == INF:
        return False
    table = graph.variants[kind]
    while step < len(lane.trips):
        arcs = graph.steps[step]
        if group == YARD:
            best = arcs.wait + graph.in_yard[arcs.wait_to]
            for joined in range(arcs.groups):
                if arcs.can_couple >> joined & 1 and arcs.couple + graph.aboard[step, joined] < best:
                    best, group = arcs.couple + graph.aboard[step, joined], joined
            if group == YARD:
                step = arcs.wait_to
                continue
            if arcs.arriving != composition_of(draft.composition, model.trips[lane.trips[step]].predecessor):
                return False
        trip = lane.trips[step]
        write(model, draft, trip, table[draft.composition[trip], group])
        group = _best_exit(graph, step, group)[1]
        step = arcs.leave_to if group == YARD else arcs.through_to
    return True
