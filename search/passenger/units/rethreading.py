"""Rethread: a unit changes places in yards with others of its type, so that every train keeps its types.

Its path may use any of their trips, and wait in a yard wherever one of them does. Each time that it leaves one duty
for another, the two units exchange the rest of their duties.
"""

import numpy as np

from ...common.arrays import INF, NONE, Flags, Ints, Records, record
from ...common.compilation import helper, inline, kernel
from ..data.junctions import next_trips, previous_trips
from ..data.problem_data import ProblemData, UnitAssignment
from .evaluation import is_on_any
from .paths import PathWeights, UnitGraph, find_path, preference
from .rules import UnitRules, breaks_restriction, position_in
from .trains import length_of

SHARED_DUTY = record(
    ready=np.float64,  # when it can leave the yard
    station=np.int32,  # the yard in which it is open to an exchange, or NONE
    free_after=np.int32,  # the rank of the last trip that its own unit must run, or NONE
    runner=np.int32,  # the unit that has taken it over
    is_preferred=np.bool_,  # as the one to wait in
)
"""A duty as it was before the move, numbered like the unit that had it."""


def shared_duties(data: ProblemData, is_partner: Flags, is_preferred: Flags) -> Records:
    """Return the work space of `rethread`, for a unit that may change places with these partners."""
    duties = np.zeros(len(data.units), SHARED_DUTY)
    duties["free_after"] = np.where(is_partner, NONE, len(data.order))
    duties["is_preferred"] = is_preferred
    return duties


@kernel
def rethread(
    data: ProblemData,
    rules: UnitRules,
    assignment: UnitAssignment,
    graph: UnitGraph,
    weights: PathWeights,
    unit: int,
    duties: Records,
    stock: Ints,
) -> bool:
    """Give the unit its shortest path, and return whether it has one. `stock` needs a zero for each yard node."""
    for rank, trip in enumerate(data.order):
        for position, other in enumerate(assignment.units[trip]):
            if other != NONE and other == rules.required[trip, position]:
                duties[other].free_after = max(duties[other].free_after, rank)
    duties[unit].free_after = NONE
    _write_arcs(data, rules, assignment, graph, weights, unit, duties, stock)
    if not find_path(data, rules, graph, weights, unit):
        return False
    _exchange_duties(data, assignment, graph.path, unit, duties)
    return True


@helper
def _write_arcs(
    data: ProblemData,
    rules: UnitRules,
    assignment: UnitAssignment,
    graph: UnitGraph,
    weights: PathWeights,
    unit: int,
    duties: Records,
    stock: Ints,
) -> None:
    graph.end[:] = 0.0
    for other, duty in enumerate(duties):
        stock[data.units[other].start_node] += duty.free_after == NONE
    for rank, trip in enumerate(data.order):
        row = data.trips[trip]
        length = length_of(data, assignment, trip)
        fault = weights.fault * breaks_restriction(data, rules, unit, trip, length)
        graph.positions[trip] = 0
        for position in range(length):
            other = assignment.units[trip, position]
            graph.run[trip, position] = graph.couple[trip, position] = graph.uncouple[trip, position] = INF
            if rank >= duties[other].free_after and not is_on_any(assignment, next_trips(data, trip), other):
                graph.uncouple[trip, position] = 0.0
                stock[row.ready_node] += 1
            if rank > duties[other].free_after:
                graph.positions[trip] = length
                is_as_required = rules.required[trip, position] == unit
                graph.run[trip, position] = fault + preference(rules, weights, unit, trip, is_as_required)
                if not is_on_any(assignment, previous_trips(data, trip), other):
                    graph.couple[trip, position] = 0.0
                    stock[trip] -= 1
        if graph.positions[trip]:
            _write_arcs_to_next_trips(data, assignment, graph, trip)
        graph.can_wait[trip] = stock[trip] > 0
        stock[row.next_node] += stock[trip]


@inline
def _write_arcs_to_next_trips(data: ProblemData, assignment: UnitAssignment, graph: UnitGraph, trip: int) -> None:
    for portion, after in enumerate(next_trips(data, trip)):
        for position in range(0 if after == NONE else graph.positions[trip]):
            graph.go_on[trip, portion, position, :] = INF
            next_position = position_in(assignment.units, after, assignment.units[trip, position])
            if next_position != NONE:
                graph.go_on[trip, portion, position, next_position] = 0.0


@helper
def _exchange_duties(data: ProblemData, assignment: UnitAssignment, path: Ints, unit: int, duties: Records) -> None:
    """Go through the day, and let the unit take over whichever duty follows its path."""
    for other, duty in enumerate(duties):
        duty.runner = other
        duty.ready = data.units[other].ready
        duty.station = data.units[other].start if duty.free_after == NONE else NONE
    followed = unit
    for rank, trip in enumerate(data.order):
        wanted = followed
        if path[trip] != NONE:
            wanted = assignment.units[trip, path[trip]]
        elif position_in(assignment.units, trip, followed) != NONE:
            wanted = _waiting_duty(data, assignment, duties, trip)
        duties[followed].runner = duties[wanted].runner
        duties[wanted].runner = unit
        followed = wanted
        for position in range(length_of(data, assignment, trip)):
            other = assignment.units[trip, position]
            duty = duties[other]
            is_open = rank >= duty.free_after and not is_on_any(assignment, next_trips(data, trip), other)
            duty.station = data.trips[trip].destination if is_open else NONE
            duty.ready = data.trips[trip].ready
            assignment.units[trip, position] = duty.runner


@inline
def _waiting_duty(data: ProblemData, assignment: UnitAssignment, duties: Records, trip: int) -> int:
    """Return a duty that stays in the yard when this trip leaves. There is one wherever the path may wait."""
    row = data.trips[trip]
    chosen = NONE
    for other, duty in enumerate(duties):
        is_ready = duty.station == row.origin and duty.ready <= row.departure
        if (
            is_ready
            and position_in(assignment.units, trip, other) == NONE
            and (chosen == NONE or duty.is_preferred)
        ):
            chosen = other
    return chosen
