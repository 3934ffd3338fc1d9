"""Composition Change: shunt differently at one transition, and mend the duties from there on.

Each unit that the departing train loses is freed along a backward path, and then gets a new duty from the yard.
Each that it gains is first freed from the yard, and then follows a forward path from the train.
"""

from random import Random

import numpy as np

from ....common.arrays import INF
from ....common.compilation import kernel
from ....common.statistics import Neighbourhood
from ...data.catalog import Types
from ...data.costs import composition_of, run_cost, transition_cost
from ...data.problem_data import ProblemData
from ..candidate_move import CandidateMove, cost_delta
from ..family_subgraph import FamilySubgraph
from ..group_graph import GroupGraph, build_arcs, surplus
from ..move import Neighbour, ShakeMove
from ..paths import YARD, find_paths, write_path

ODDS_PER_UNIT = 0.25
"""The factor on a composition's chance to be drawn, for each unit by which it changes the train's length."""


class CompositionChange(ShakeMove):
    """Shakes by giving one trip another composition, which can change several duties at once."""

    neighbourhood = Neighbourhood.COMPOSITION_CHANGE

    def draw(self, trip: int, random: Random) -> Neighbour | None:
        """Return a neighbour in which `trip` has a random other composition, mostly of a similar length."""
        options = self.alternatives(trip)
        if not options:
            return None
        trains = self.state.trains
        length = max(1, len(trains[self.state.assignment.composition[trip]]))
        odds = [ODDS_PER_UNIT ** abs(len(trains[option]) - length) for option in options]
        return self.candidate_as_neighbour(self.write_change(trip, random.choices(options, odds)[0]))

    def alternatives(self, trip: int) -> list[int]:
        """Return the other compositions with which the open `trip` could leave, given the train that arrives."""
        data = self.state.data
        allowed = np.flatnonzero(data.allowed[data.trips["profile"][trip]]).tolist()
        return [train for train in allowed if _could_leave_as(data, self.context.candidate, trip, train)]

    def write_change(self, trip: int, composition: int) -> float:
        """Write the move that gives `trip` this composition into the candidate, and return its change in cost.

        If a path is missing, the change is INF and the candidate is left half written.
        """
        present = self.state.trains[self.state.assignment.composition[trip]]
        wanted = self.state.trains[composition]
        context = self.context
        for graph, unit_type, group in self._paths_needed(present, wanted):
            subgraph = context.subgraph_of_type(unit_type)
            if not _write_path_from(self.state.data, subgraph, context.candidate, graph, unit_type, trip, group):
                return INF
        return cost_delta(self.state.data, context.candidate)

    def _paths_needed(self, present: Types, wanted: Types) -> list[tuple[GroupGraph, int, int]]:
        """Return the graph, unit type and starting group of each path that turns one train into the other."""
        backward, forward = self.context.graphs
        kept = _kept_positions(present, wanted)
        lost = [position for position in range(len(present)) if position not in kept.values()]
        gained = [position for position in range(len(wanted)) if position not in kept]
        # From the rear, so that the groups of those further ahead stay as they are.
        paths = [(backward, present[position], _group_at(present, position)) for position in reversed(lost)]
        for position in gained:
            paths.append((backward, wanted[position], YARD))
            paths.append((forward, wanted[position], _group_at(wanted, position)))
        for position in lost:
            paths.append((backward, present[position], YARD))
            paths.append((forward, present[position], YARD))
        return paths


def _group_at(train: Types, position: int) -> int:
    """Return the group of the unit at a position, which is the number of units of other types ahead of it."""
    return position - train[:position].count(train[position])


def _kept_positions(present: Types, wanted: Types) -> dict[int, int]:
    """Return the units that the train keeps, as their old position by their new one."""
    kept = {}
    start = 0
    for position, unit_type in enumerate(wanted):
        if unit_type in present[start:]:
            kept[position] = present.index(unit_type, start)
            start = kept[position] + 1
    return kept


@kernel
def _could_leave_as(data: ProblemData, candidate: CandidateMove, trip: int, train: int) -> bool:
    """Return whether `train` is another composition that both the trip and the transition into it allow."""
    before = data.trips[trip].predecessor
    cost = transition_cost(data, before, composition_of(candidate.composition, before), trip, train)
    return bool(train != candidate.composition[trip] and cost + run_cost(data, trip, train) < INF)


@kernel
def _write_path_from(
    data: ProblemData,
    subgraph: FamilySubgraph,
    candidate: CandidateMove,
    graph: GroupGraph,
    unit_type: int,
    trip: int,
    group: int,
) -> bool:
    """Write one path into the candidate: from a group of `trip`, or from the yard that it shunts with."""
    step = subgraph.step_of[trip]
    before = data.trips[trip].predecessor
    build_arcs(data, subgraph, candidate, graph, unit_type)
    graph.steps[step].can_couple = 0  # A path from the yard must not change this train again.
    if group == YARD:
        arriving = composition_of(candidate.composition, before)
        if surplus(data, arriving, candidate.composition[trip], unit_type) > 0:
            step = subgraph.yard_of[data.trips[before].ready_node]
    find_paths(data, subgraph, candidate, graph, unit_type, step)
    if group >= graph.steps[subgraph.step_of[trip]].groups:
        return False
    return write_path(data, subgraph, candidate, graph, unit_type, step, group)
