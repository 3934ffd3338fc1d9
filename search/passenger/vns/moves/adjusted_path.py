"""Adjusted Path: free one unit along a backward path, and find it a new duty along a forward path.

The forward arcs are computed after the backward path has been written into the candidate, which is how the cost of
an arc comes to depend on the path.
"""

from collections.abc import Iterator
from random import Random

from ....common.arrays import INF, NONE, Ints
from ....common.compilation import helper, inline, kernel
from ....common.statistics import Neighbourhood
from ...data.freezing import entry_node
from ...data.problem_data import ProblemData, UnitAssignment
from ...data.state import MIN_IMPROVEMENT
from ..candidate_move import CandidateMove, cost_delta, discard
from ..family_subgraph import FamilySubgraph
from ..group_graph import GroupGraphs, build_arcs, refresh_around
from ..move import DescentMove, Neighbour, ShakeMove
from ..paths import YARD, cost_from, find_paths, write_path

STEPS_PER_SLICE = 500_000
"""The work in one slice of an exploration, as units times steps of the subgraph."""
MIN_UNITS_PER_SLICE = 40

DRAW_BITS = 30
GROUP_DRAWS = 32
"""One random number picks both a group and a trip to avoid. It is divided by this for the second choice."""


class AdjustedPath(DescentMove, ShakeMove):
    """Reroutes one unit of one type, while the other types stay as they are."""

    neighbourhood = Neighbourhood.ADJUSTED_PATH

    def explore(self, family: int) -> Iterator[float]:
        """Explore the paths from the starting point of each of the family's units, type by type."""
        state = self.state
        context = self.context
        subgraph = context.subgraphs[family]
        slice_size = max(MIN_UNITS_PER_SLICE, STEPS_PER_SLICE // (len(subgraph.trips) + 1))
        for unit_type, units in enumerate(state.units_of):
            if state.family_of[unit_type] != family:
                continue
            for start in range(0, len(units), slice_size):
                part = units[start : start + slice_size]
                yield best_path(state.data, state.assignment, subgraph, context.candidate, context.graphs, part)

    def draw(self, trip: int, random: Random) -> Neighbour | None:
        """Return a neighbour in which a unit of a random type takes another path from `trip` on."""
        context = self.context
        unit_types = [
            unit_type
            for unit_type, family in enumerate(self.state.family_of)
            if context.subgraphs[family].step_of[trip] != NONE
        ]
        if not unit_types:
            return None
        unit_type = random.choice(unit_types)
        subgraph = context.subgraph_of_type(unit_type)
        draw = random.getrandbits(DRAW_BITS)
        delta = random_path(self.state.data, subgraph, context.candidate, context.graphs, unit_type, trip, draw)
        return self.candidate_as_neighbour(delta)


@kernel
def best_path(
    data: ProblemData,
    assignment: UnitAssignment,
    subgraph: FamilySubgraph,
    candidate: CandidateMove,
    graphs: GroupGraphs,
    units: Ints,
) -> float:
    """Write the best move for `units` into the candidate and return its change in cost, or 0 if none improves.

    The units must be of one type, and at least one.
    """
    unit_type = data.units[units[0]].type
    _prepare_graphs(data, subgraph, candidate, graphs, unit_type)
    best_delta = -MIN_IMPROVEMENT
    best_step, best_group = NONE, YARD
    for index, unit in enumerate(units):
        step, group = _starting_point(data, assignment, subgraph, unit)
        if step >= len(subgraph.trips) or (group == YARD and _is_start_of_any(data, subgraph, units[:index], step)):
            continue
        candidate.counters[0].tried += 1
        delta = _evaluate(data, subgraph, candidate, graphs, unit_type, step, group, best_delta)
        if delta < best_delta:
            best_delta = delta
            best_step, best_group = step, group
    if best_step == NONE:
        return 0.0
    _write_both_paths(data, subgraph, candidate, graphs, unit_type, best_step, best_group, NONE)
    return best_delta


@kernel
def random_path(
    data: ProblemData,
    subgraph: FamilySubgraph,
    candidate: CandidateMove,
    graphs: GroupGraphs,
    unit_type: int,
    start: int,
    draw: int,
) -> float:
    """Write a random move into the candidate and return its change in cost, or INF if there is none.

    It starts aboard the trip `start`, or else in the yard before it. `draw` picks the group, and one of the freed
    trips for the forward path to avoid.
    """
    _prepare_graphs(data, subgraph, candidate, graphs, unit_type)
    step = subgraph.step_of[start]
    groups = graphs.backward.steps[step].groups
    group = YARD
    for offset in range(groups):
        if cost_from(graphs.backward, step, (draw + offset) % groups) < INF:
            group = (draw + offset) % groups
    if group == YARD:
        step = subgraph.yard_of[start]
    if not _write_both_paths(data, subgraph, candidate, graphs, unit_type, step, group, draw):
        return INF
    return cost_delta(data, candidate)


@helper
def _prepare_graphs(
    data: ProblemData, subgraph: FamilySubgraph, candidate: CandidateMove, graphs: GroupGraphs, unit_type: int
) -> None:
    """Build both graphs of a unit type, and find all backward paths, which every starting point shares."""
    build_arcs(data, subgraph, candidate, graphs.backward, unit_type)
    build_arcs(data, subgraph, candidate, graphs.forward, unit_type)
    find_paths(data, subgraph, candidate, graphs.backward, unit_type, 0)


@helper
def _write_both_paths(
    data: ProblemData,
    subgraph: FamilySubgraph,
    candidate: CandidateMove,
    graphs: GroupGraphs,
    unit_type: int,
    step: int,
    group: int,
    draw: int,
) -> bool:
    """Write both paths from a node into the candidate. Unless NONE, `draw` picks a freed trip to avoid."""
    if step >= len(subgraph.trips) or not _write_backward_path(
        data, subgraph, candidate, graphs, unit_type, step, group
    ):
        return False
    first_avoidable = 0 if group == YARD else 1  # A path that starts aboard a trip cannot avoid that trip.
    avoidable = candidate.counters[0].changed - first_avoidable
    if draw != NONE and avoidable > 0:
        avoided = candidate.changed[first_avoidable + draw // GROUP_DRAWS % avoidable]
        graphs.forward.steps[subgraph.step_of[avoided]].run = INF
    find_paths(data, subgraph, candidate, graphs.forward, unit_type, step)
    return write_path(data, subgraph, candidate, graphs.forward, unit_type, step, group)


@helper
def _write_backward_path(
    data: ProblemData,
    subgraph: FamilySubgraph,
    candidate: CandidateMove,
    graphs: GroupGraphs,
    unit_type: int,
    step: int,
    group: int,
) -> bool:
    """Free a unit from a node on, and bring the forward arcs up to date. Return False if there is no path."""
    found = write_path(data, subgraph, candidate, graphs.backward, unit_type, step, group)
    refresh_around(
        data, subgraph, candidate, graphs.forward, unit_type, candidate.changed[: candidate.counters[0].changed]
    )
    return found


@inline
def _evaluate(
    data: ProblemData,
    subgraph: FamilySubgraph,
    candidate: CandidateMove,
    graphs: GroupGraphs,
    unit_type: int,
    step: int,
    group: int,
    to_beat: float,
) -> float:
    """Return the change in cost of the move from a node, or INF if its paths do not promise to beat `to_beat`.

    It leaves the candidate and the arcs as they were.
    """
    found = _write_backward_path(data, subgraph, candidate, graphs, unit_type, step, group)
    delta = INF
    freed = candidate.counters[0].changed
    if found:
        find_paths(data, subgraph, candidate, graphs.forward, unit_type, step)
        estimate = cost_from(graphs.backward, step, group) + cost_from(graphs.forward, step, group)
        if estimate < to_beat and write_path(data, subgraph, candidate, graphs.forward, unit_type, step, group):
            delta = cost_delta(data, candidate)
    discard(data, candidate)
    refresh_around(data, subgraph, candidate, graphs.forward, unit_type, candidate.changed[:freed])
    return delta


@inline
def _starting_point(
    data: ProblemData, assignment: UnitAssignment, subgraph: FamilySubgraph, unit: int
) -> tuple[int, int]:
    """Return the step and group of the node at which the unit becomes free."""
    if entry_node(data, unit) != NONE:
        return subgraph.yard_of[entry_node(data, unit)], YARD
    trip = data.units[unit].last_frozen
    group = 0
    for other in assignment.units[trip]:
        if other == unit:
            break
        if data.units[other].type != data.units[unit].type:
            group += 1
    return subgraph.step_of[trip], group


@inline
def _is_start_of_any(data: ProblemData, subgraph: FamilySubgraph, earlier: Ints, step: int) -> bool:
    """Return whether one of the `earlier` units starts from the yard node `step`."""
    shared = False
    for unit in earlier:
        shared |= entry_node(data, unit) != NONE and subgraph.yard_of[entry_node(data, unit)] == step
    return shared
