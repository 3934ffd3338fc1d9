"""Counts the cost and the broken rules of a circulation of named units."""

from typing import NamedTuple

import numpy as np

from ....domain.model.availability import DISTANT_FUTURE
from ...common.arrays import INF, NONE, Flags, Floats, Ints, Records, record
from ...common.compilation import helper, inline, kernel
from ..data.costs import arrival_cost, cost_at_junction, departure_cost
from ..data.junctions import goes_on_as, previous_trips
from ..data.problem_data import ProblemData, UnitAssignment
from .paths import train_reverses
from .rules import LOCKED, OPEN, UnitRules, bookings_met, breaks_restriction, is_restricted, position_in
from .trains import UNSEEN, cost_with_unit, length_of, mark_changes
from .yard_overflow import Yards, overflow_cost

TRIP_STATUS = record(
    cost=np.float64,  # with the transition before it, and that after it if no trip follows. Junctions are left out
    faults=np.int32,  # broken restrictions and locks, and too short a train
    off_pin=np.int32,  # positions that do not have their pinned unit
    restricted_cab_leads=np.bool_,
)
"""The cost of one trip, and the rules that it breaks."""

DUTY = record(
    last_trip=np.int32,
    trips=np.int32,  # how many it has
    planned_trips=np.int32,  # how many of those were planned for it
    missed_bookings=np.int32,
    is_cab_ahead=np.bool_,  # the restricted cab leads on the last trip
    has_changed=np.bool_,
    is_connected=np.bool_,  # the unit can get to each of its trips
    is_stale=np.bool_,  # it is being counted again
)
"""The summary of one unit's duty."""


class Evaluation(NamedTuple):
    """The details that `evaluate` writes. It counts again only the trips and duties that have changed since."""

    trips: Records  # [trip]: TRIP_STATUS
    duties: Records  # [unit]: DUTY
    end_inventory: Ints  # [station, type]
    overflow: Floats  # [station]: its cost
    seen: Ints  # [trip, position]: the units that were last evaluated
    is_stale: Flags  # [trip]


def new_evaluation(data: ProblemData, width: int) -> Evaluation:
    """Return an evaluation in which everything is still to be counted."""
    duties = np.zeros(len(data.units), DUTY)
    duties["is_stale"] = True
    return Evaluation(
        trips=np.zeros(len(data.trips), TRIP_STATUS),
        duties=duties,
        end_inventory=np.zeros_like(data.targets),
        overflow=np.zeros(len(data.first_node)),
        seen=np.full((len(data.trips), width), UNSEEN, np.int32),
        is_stale=np.zeros(len(data.trips), np.bool_),
    )


@kernel
def evaluate(
    data: ProblemData, rules: UnitRules, yards: Yards, assignment: UnitAssignment, evaluation: Evaluation
) -> tuple[int, int, float]:
    """Return the faults, the positions that are off their pin, and the cost.

    The cost is INF if a train cannot be shunted, or a unit cannot get to its trip.
    """
    duties = evaluation.duties
    mark_changes(data, assignment.units, evaluation.seen, evaluation.is_stale)
    _clear_changed_duties(rules, assignment, evaluation)
    faults = off_pin = 0
    cost = overflow_cost(data, assignment.composition, yards, evaluation.overflow)
    for trip in data.order:
        status = evaluation.trips[trip]
        is_stale = evaluation.is_stale[trip]
        for position in range(assignment.units.shape[1]):
            unit = assignment.units[trip, position]
            if unit != NONE and duties[unit].is_stale:
                is_stale = True
                duties[unit].is_connected &= _extend_duty(data, rules, assignment, duties, unit, trip)
        if is_stale:
            _write_status(data, rules, assignment, evaluation, trip)
        faults += status.faults
        off_pin += status.off_pin
        cost += status.cost
    for junction in range(len(data.junctions)):
        cost += cost_at_junction(data, assignment.composition, junction)

    evaluation.end_inventory[:] = 0
    for unit, duty in enumerate(duties):
        station, since, _ = _yard_stay(data, unit, duty.last_trip)
        evaluation.end_inventory[station, data.units[unit].type] += 1
        if duty.is_stale:
            duty.missed_bookings -= bookings_met(rules, unit, station, since, DISTANT_FUTURE)
            duty.has_changed = not duty.trips == duty.planned_trips == rules.units[unit].planned_trips
            duty.is_stale = False
        cost += 0.0 if duty.is_connected else INF
        cost += rules.missed_maintenance * duty.missed_bookings + rules.changed_duty * duty.has_changed
    for (station, unit_type), count in np.ndenumerate(evaluation.end_inventory):
        cost += data.weights.inventory_deviation * abs(int(count) - int(data.targets[station, unit_type]))
    return faults, off_pin, cost


@inline
def _clear_changed_duties(rules: UnitRules, assignment: UnitAssignment, evaluation: Evaluation) -> None:
    """Make each duty stale and empty whose unit has gained or lost a position, and update `seen`."""
    for trip, is_stale in enumerate(evaluation.is_stale):
        for position in range(assignment.units.shape[1] if is_stale else 0):
            if assignment.units[trip, position] != evaluation.seen[trip, position]:
                for unit in (assignment.units[trip, position], evaluation.seen[trip, position]):
                    if unit >= 0:
                        evaluation.duties[unit].is_stale = True
                evaluation.seen[trip, position] = assignment.units[trip, position]
    for unit, duty in enumerate(evaluation.duties):
        if duty.is_stale:
            duty.last_trip = NONE
            duty.trips = duty.planned_trips = 0
            duty.missed_bookings = rules.units[unit].bookings_to - rules.units[unit].bookings_from
            duty.is_connected = True


@inline
def _yard_stay(data: ProblemData, unit: int, last_trip: int) -> tuple[int, float, float]:
    """Return a unit's yard after a trip, or before its first for NONE, and when it comes in and is ready there."""
    if last_trip == NONE:
        return data.units[unit].start, data.units[unit].ready, data.units[unit].ready
    row = data.trips[last_trip]
    return row.destination, row.arrival, row.ready


@helper
def _extend_duty(
    data: ProblemData, rules: UnitRules, assignment: UnitAssignment, duties: Records, unit: int, trip: int
) -> bool:
    """Add a trip to the unit's duty, and return whether the unit can get to it."""
    duty = duties[unit]
    row = data.trips[trip]
    last = duty.last_trip
    duty.last_trip = trip
    duty.trips += 1
    duty.planned_trips += position_in(rules.planned, trip, unit) != NONE
    if last != NONE and goes_on_as(data, last, trip):
        duty.is_cab_ahead = duty.is_cab_ahead != train_reverses(data, last, trip)
        return True
    faces_a = rules.units[unit].cab_faces_a if last == NONE else duty.is_cab_ahead == data.trips[last].arrives_at_b
    duty.is_cab_ahead = faces_a != row.departs_at_b
    station, since, ready = _yard_stay(data, unit, last)
    duty.missed_bookings -= bookings_met(rules, unit, station, since, row.departure)
    is_in_yard = not is_on_any(assignment, previous_trips(data, trip), unit)
    return bool(station == row.origin and ready <= row.departure and is_in_yard)


@inline
def is_on_any(assignment: UnitAssignment, trips: tuple[int, int], unit: int) -> bool:
    """Return whether the unit runs one of two trips, which may be NONE."""
    first, second = trips
    return position_in(assignment.units, first, unit) != NONE or position_in(assignment.units, second, unit) != NONE


@helper
def _write_status(
    data: ProblemData, rules: UnitRules, assignment: UnitAssignment, evaluation: Evaluation, trip: int
) -> None:
    """Write the status of a trip, which must be the last in each stale duty that has it."""
    status = evaluation.trips[trip]
    status.cost = departure_cost(data, assignment.composition, trip)
    if data.trips[trip].successor == NONE:
        status.cost += arrival_cost(data, assignment.composition, trip)
    if cost_with_unit(data, assignment, 0, NONE, NONE, trip, NONE) == INF:  # This checks the order of the units.
        status.cost = INF
    length = length_of(data, assignment, trip)
    front = assignment.units[trip, 0]
    if front == NONE:
        status.restricted_cab_leads = False
    elif evaluation.duties[front].is_stale:
        is_ahead = rules.units[front].has_restricted_cab and evaluation.duties[front].is_cab_ahead
        status.restricted_cab_leads = is_ahead and is_restricted(data, rules, front, trip)
    status.faults = status.restricted_cab_leads
    status.faults += rules.is_too_short[data.trips[trip].profile, assignment.composition[trip]]
    status.off_pin = 0
    for position, unit in enumerate(assignment.units[trip]):
        if unit != NONE:
            status.faults += breaks_restriction(data, rules, unit, trip, length)
        if rules.requirement[trip] != OPEN and unit != rules.required[trip, position]:
            status.faults += rules.requirement[trip] == LOCKED
            status.off_pin += rules.requirement[trip] != LOCKED
