"""Reroute: a unit leaves all its trips, and takes the best duty that the other units leave it.

Trains that could be shunted still can without one of their units. So the circulation stays feasible on types,
except that a train may become too short.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Flags, Floats, Ints, Records
from ...common.compilation import helper, inline, kernel
from ..data.costs import run_cost
from ..data.junctions import next_trips
from ..data.problem_data import ProblemData, UnitAssignment
from .evaluation import is_on_any
from .paths import PathWeights, UnitGraph, find_path, new_graph, preference, solve_labels
from .rules import OPEN, UnitRules, breaks_restriction, position_in
from .trains import UNSEEN, cost_with_unit, grown, insert, length_of, mark_changes, remove


class Insertions(NamedTuple):
    """Where one more unit of a type fits into the trains, and what it adds to their cost.

    That is the same for all units of the type. It is worked out again only around the trains that have changed.
    """

    unit_type: int
    positions: Ints  # [trip]: how many to look at
    run: Floats  # [trip, position]: INF where it does not fit
    graph: UnitGraph  # with the arcs of the transitions
    seen: Ints  # [trip, position]: the units for which all this holds
    is_stale: Flags  # [trip]


def new_insertions(data: ProblemData, width: int, unit_type: int) -> Insertions:
    """Return insertions that are still to be worked out."""
    slots = len(data.trips)
    graph = new_graph(slots, len(data.first_node), width)
    graph.can_wait[:] = True
    seen = np.full((slots, width), UNSEEN, np.int32)
    return Insertions(
        unit_type, np.zeros(slots, np.int32), np.zeros((slots, width)), graph, seen, np.zeros(slots, np.bool_)
    )


@kernel
def take_off(data: ProblemData, assignment: UnitAssignment, unit: int) -> bool:
    """Remove the unit from its trips. Return False, with that half done, if the catalog lacks a train it leaves."""
    for trip in data.order:
        position = position_in(assignment.units, trip, unit)
        if position != NONE and not remove(data, assignment, trip, position):
            return False
    return True


@kernel
def put_on(
    data: ProblemData,
    rules: UnitRules,
    assignment: UnitAssignment,
    graph: UnitGraph,
    weights: PathWeights,
    unit: int,
) -> None:
    """Add a unit that has no trips to the trains on its shortest path over the arcs of `write_arcs`."""
    find_path(data, rules, graph, weights, unit)
    for trip in data.order:
        if graph.path[trip] != NONE:
            insert(data, assignment, unit, trip, graph.path[trip])


@kernel
def write_arcs(
    data: ProblemData,
    rules: UnitRules,
    assignment: UnitAssignment,
    statuses: Records,
    insertions: Insertions,
    weights: PathWeights,
    unit: int,
) -> None:
    """Write the arcs by which a unit can join trains into the graph of its type's `insertions`."""
    _update(data, assignment, insertions)
    graph = insertions.graph
    for trip in data.order:
        is_open = rules.requirement[trip] == OPEN
        is_offered = is_open or position_in(rules.required, trip, unit) != NONE
        graph.positions[trip] = insertions.positions[trip] if is_offered else 0
        for position in range(graph.positions[trip]):
            cost = insertions.run[trip, position]
            if cost < INF and (is_open or position == _required_position(rules, assignment, unit, trip)):
                longer = grown(data, assignment, insertions.unit_type, trip, position)
                faults = _added_faults(data, rules, assignment, statuses, unit, trip, position, longer)
                graph.run[trip, position] = (
                    cost + weights.fault * faults + preference(rules, weights, unit, trip, True)
                )
            else:
                graph.run[trip, position] = INF


@inline
def _added_faults(
    data: ProblemData,
    rules: UnitRules,
    assignment: UnitAssignment,
    statuses: Records,
    unit: int,
    trip: int,
    position: int,
    longer: int,
) -> int:
    """Return the faults that a unit brings to a train, but for its cab's, less those that it mends there."""
    length = length_of(data, assignment, trip)
    profile = data.trips[trip].profile
    faults = breaks_restriction(data, rules, unit, trip, length + 1) + rules.is_too_short[profile, longer]
    if statuses[trip].faults:
        faults -= rules.is_too_short[profile, assignment.composition[trip]]
        faults -= position == 0 and statuses[trip].restricted_cab_leads
        faults -= length == 1 and breaks_restriction(data, rules, assignment.units[trip, 0], trip, 1)
    return int(faults)


@inline
def _required_position(rules: UnitRules, assignment: UnitAssignment, unit: int, trip: int) -> int:
    """Return the position just behind those units of the train that are required ahead of this one."""
    position = 0
    for ahead in range(position_in(rules.required, trip, unit)):
        position = max(position, position_in(assignment.units, trip, rules.required[trip, ahead]) + 1)
    return position


@helper
def _update(data: ProblemData, assignment: UnitAssignment, insertions: Insertions) -> None:
    """Bring the insertions up to date with the trains."""
    mark_changes(data, assignment.units, insertions.seen, insertions.is_stale)
    for trip in data.order:
        if insertions.is_stale[trip]:
            insertions.positions[trip] = 0
            for position, unit in enumerate(assignment.units[trip]):
                insertions.seen[trip, position] = unit
            present = run_cost(data, trip, assignment.composition[trip])
            for position in range(min(length_of(data, assignment, trip) + 1, insertions.run.shape[1])):
                longer = grown(data, assignment, insertions.unit_type, trip, position)
                insertions.run[trip, position] = INF if longer == NONE else run_cost(data, trip, longer) - present
                if insertions.run[trip, position] < INF:
                    insertions.positions[trip] = position + 1
    for trip in data.order:
        if insertions.is_stale[trip]:
            _write_transitions(data, assignment, insertions, trip)


@inline
def _write_transitions(data: ProblemData, assignment: UnitAssignment, insertions: Insertions, trip: int) -> None:
    graph = insertions.graph
    unit_type = insertions.unit_type
    cost_before = cost_with_unit(data, assignment, unit_type, NONE, NONE, trip, NONE)
    cost_after = cost_with_unit(data, assignment, unit_type, trip, NONE, NONE, NONE)
    for position in range(insertions.positions[trip]):
        if insertions.run[trip, position] == INF:
            continue
        coupled = cost_with_unit(data, assignment, unit_type, NONE, NONE, trip, position)
        graph.couple[trip, position] = coupled - cost_before
        uncoupled = cost_with_unit(data, assignment, unit_type, trip, position, NONE, NONE)
        graph.uncouple[trip, position] = uncoupled - cost_after
        for portion, after in enumerate(next_trips(data, trip)):
            for other in range(0 if after == NONE else insertions.positions[after]):
                if insertions.run[after, other] < INF:
                    stayed = cost_with_unit(data, assignment, unit_type, trip, position, after, other)
                    graph.go_on[trip, portion, position, other] = stayed - cost_after


@kernel
def estimate_gains(
    data: ProblemData,
    rules: UnitRules,
    assignment: UnitAssignment,
    graph: UnitGraph,
    weights: PathWeights,
    shares: Floats,
    losses: Floats,
    gains: Floats,
) -> None:
    """Estimate what each unit gains if it leaves its duty in some yard, for the best path on from there.

    The arcs must be those of a unit without rules. A unit loses its share of the cost of cancelling each later trip
    that it runs alone. `losses` has what it loses besides, and `gains` needs -INF for each unit.
    """
    solve_labels(data, rules, graph, weights, len(data.units))
    for trip in data.order[::-1]:
        row = data.trips[trip]
        length = length_of(data, assignment, trip)
        for unit in assignment.units[trip, :length]:
            if not is_on_any(assignment, next_trips(data, trip), unit):
                gains[unit] = max(gains[unit], _gain_from(graph, row.destination, row.ready_node) - losses[unit])
            losses[unit] += (
                INF if rules.requirement[trip] != OPEN else shares[unit] * row.cancellation * (length == 1)
            )
    for unit, facts in enumerate(data.units):
        gains[unit] = max(gains[unit], _gain_from(graph, facts.start, facts.start_node) - losses[unit])


@inline
def _gain_from(graph: UnitGraph, station: int, node: int) -> float:
    """Return the gain of the best path from a yard node, or -INF if it is best to stay there."""
    cost = graph.in_yard[node, 0]
    return float(-cost if cost < graph.end[station] else -INF)
