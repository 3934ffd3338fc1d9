"""Cheapest paths through a group graph, from any node to the end of the day."""

from ...common.arrays import INF, NONE
from ...common.compilation import helper, inline
from ..data.costs import composition_of
from ..data.problem_data import ProblemData
from .candidate_move import CandidateMove, extra_deviation, write
from .family_subgraph import FamilySubgraph
from .group_graph import GroupGraph

YARD = -1
"""In place of a group: the yard node of that step."""


@inline
def station_of(data: ProblemData, subgraph: FamilySubgraph, step: int) -> int:
    """Return the station of a step's yard node, or of an end node."""
    return step - len(data.trips) if step >= len(data.trips) else int(data.trips[subgraph.trips[step]].origin)


@inline
def cost_from(graph: GroupGraph, step: int, group: int) -> float:
    """Return the cost of the cheapest path from a node, as `find_paths` last found it."""
    return float(graph.in_yard[step] if group == YARD else graph.aboard[step, group])


@helper
def find_paths(
    data: ProblemData,
    subgraph: FamilySubgraph,
    candidate: CandidateMove,
    graph: GroupGraph,
    unit_type: int,
    first: int,
) -> None:
    """Find the costs of the cheapest paths from all nodes from step `first` on.

    A forward path takes a unit that the candidate leaves idle at the station of `first`.
    """
    idle_at = station_of(data, subgraph, first) if graph.forward else NONE
    for station in range(len(data.first_node)):
        count = candidate.end_inventory[station, unit_type]
        if station == idle_at:
            count -= 1
        deviation = extra_deviation(data, station, unit_type, count, 1 if graph.forward else -1)
        graph.in_yard[len(data.trips) + station] = data.weights.inventory_deviation * deviation
    for step in range(len(subgraph.trips) - 1, first - 1, -1):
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
    """Return the cheapest cost after the trip's arrival, and the successor's group that gives it or YARD."""
    arcs = graph.steps[step]
    best = arcs.leave + graph.in_yard[arcs.leave_to] if arcs.can_leave >> group & 1 else INF
    chosen = YARD
    onward = 0
    mask = graph.can_go_on[step, group]
    while mask:
        if mask & 1 and arcs.through + graph.aboard[arcs.through_to, onward] <= best:
            best = arcs.through + graph.aboard[arcs.through_to, onward]
            chosen = onward
        onward += 1
        mask >>= 1
    return best, chosen


@helper
def write_path(
    data: ProblemData,
    subgraph: FamilySubgraph,
    candidate: CandidateMove,
    graph: GroupGraph,
    unit_type: int,
    step: int,
    group: int,
) -> bool:
    """Write the cheapest path from a node into the candidate.

    Return False if there is none, or if it leaves a train that waits long and then joins it again: the arcs of that
    transition were each costed without the other.
    """
    if cost_from(graph, step, group) == INF:
        return False
    variants = graph.variants[unit_type]
    while step < len(subgraph.trips):
        arcs = graph.steps[step]
        if group == YARD:
            best = arcs.wait + graph.in_yard[arcs.wait_to]
            for joined in range(arcs.groups):
                if arcs.can_couple >> joined & 1 and arcs.couple + graph.aboard[step, joined] < best:
                    best = arcs.couple + graph.aboard[step, joined]
                    group = joined
            if group == YARD:
                step = arcs.wait_to
                continue
            if arcs.arriving != composition_of(candidate.composition, data.trips[subgraph.trips[step]].predecessor):
                return False
        trip = subgraph.trips[step]
        write(data, candidate, trip, variants[candidate.composition[trip], group])
        group = _best_exit(graph, step, group)[1]
        step = arcs.leave_to if group == YARD else arcs.through_to
    return True
