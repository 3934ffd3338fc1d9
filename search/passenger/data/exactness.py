"""Checks that freezing trips rules out no plan that the locks allow. If it does, a bound would not be true."""

from typing import NamedTuple

import numpy as np

from ....domain.events.problem import Problem
from ...common.arrays import INF, NONE, Flags, Ints
from ...common.compilation import inline, kernel
from .availability import next_in_duty
from .junctions import goes_on_as, next_trips
from .problem_data import ProblemData, UnitAssignment
from .routes import Routes

MAX_WINDOW_TRIPS = 1000
"""Unlocked trips that arrive before a locked one leaves. The check is quadratic in them, and a pin makes many."""


class _Freedom(NamedTuple):
    """What a unit might do between two of its locked trips."""

    is_flexible: bool  # whether it may make new turnings
    first_turning: float  # the earliest arrival of a train that could make one
    first_run: float  # the earliest departure of an empty run
    shortest_run: float  # in seconds, until its units can leave again


def is_freezing_exact(
    data: ProblemData, assignment: UnitAssignment, locked: Ints, problem: Problem, routes: Routes
) -> bool:
    """Return True if no unit could run an unlocked trip and still be in time for a locked trip that names it.

    In doubt, the answer is False. `data` must have the widest times that holds allow.
    """
    trips = data.trips
    choices = problem.turning_choices
    is_locked = np.zeros(len(data.trips), np.bool_)
    is_locked[locked] = True
    unlocked = data.order[~is_locked[data.order]]
    also_frozen = unlocked[trips["frozen"][unlocked]]
    has_retired = data.units["retired"].any()
    if len(also_frozen) and (choices.may_change_any or has_retired or assignment.composition[also_frozen].any()):
        return False
    window = unlocked[trips["arrival"][unlocked] <= trips["departure"][locked].max(initial=-INF)]
    if len(window) > MAX_WINDOW_TRIPS:
        return False
    freedom = _Freedom(
        is_flexible=choices.may_make_any,
        first_turning=first_turning_arrival(problem),
        first_run=routes.first_departure,
        shortest_run=routes.shortest_run,
    )
    return bool(_no_unit_has_a_choice(data, assignment, is_locked, window, window.copy(), freedom))


def first_turning_arrival(problem: Problem) -> float:
    """Return the earliest arrival from which a new or restored transition could lead to an unlocked trip."""
    if not problem.turning_choices.may_make_any:
        return INF
    timetable = problem.fallback.timetable
    rules = problem.fallback.railway.rules
    departures = (timetable.departure[trip] for trip in timetable.order if trip not in problem.locked)
    return next(departures, INF) - 60 * max(rules.max_turn_minutes, rules.max_hold_minutes)


@kernel
def _no_unit_has_a_choice(
    data: ProblemData,
    assignment: UnitAssignment,
    is_locked: Flags,
    unlocked: Ints,
    queue: Ints,
    freedom: _Freedom,
) -> bool:
    """Return whether no unit could reach a locked trip of its own by a detour, or from a train that may divide."""
    for unit in range(len(data.units)):
        previous = NONE
        trip = assignment.first_trip[unit]
        while trip != NONE and is_locked[trip]:
            stays_aboard = previous != NONE and goes_on_as(data, previous, trip)
            if not stays_aboard and _may_divide(data, assignment, is_locked, previous, freedom):
                return False
            free_from = data.units[unit].ready if previous == NONE else data.trips[previous].arrival
            if (
                not stays_aboard
                and max(free_from, freedom.first_run) + freedom.shortest_run <= data.trips[trip].departure
            ):
                return False
            if _has_a_detour(data, unit, previous, trip, unlocked, queue, freedom.is_flexible):
                return False
            previous = trip
            trip = next_in_duty(assignment, trip, unit)
        if data.units[unit].retired and _may_divide(data, assignment, is_locked, previous, freedom):
            return False
    return True


@inline
def _may_divide(
    data: ProblemData, assignment: UnitAssignment, is_locked: Flags, trip: int, freedom: _Freedom
) -> bool:
    """Return whether some units of a trip might go on while another must stay behind, which types do not say."""
    if trip == NONE or data.catalog.facts[assignment.composition[trip]].length < 2:
        return False
    first, second = next_trips(data, trip)
    if first == NONE:
        return bool(data.trips[trip].arrival >= freedom.first_turning)
    return not is_locked[first] or (second != NONE and not is_locked[second])


@inline
def _has_a_detour(
    data: ProblemData, unit: int, previous: int, goal: int, unlocked: Ints, queue: Ints, flexible: bool
) -> bool:
    """Return whether the unit could get from `previous` to `goal` by unlocked trips. `queue` is work space."""
    count = 0
    for trip in unlocked:
        if data.trips[trip].arrival <= data.trips[goal].departure:
            queue[count] = trip
            count += 1
    reached = 0  # So many trips at the front of the queue.
    for index in range(-1, count):
        if index >= reached:
            return False
        last = previous if index < 0 else queue[index]
        if index >= 0 and _connects(data, last, goal, False):
            return True
        for other in range(reached, count):
            trip = queue[other]
            starts_there = last == NONE and data.units[unit].start == data.trips[trip].origin
            if starts_there or (last != NONE and _connects(data, last, trip, flexible)):
                queue[other] = queue[reached]
                queue[reached] = trip
                reached += 1
    return False


@inline
def _connects(data: ProblemData, first: int, second: int, flexible: bool) -> bool:
    """Return whether a unit could run `second` after `first`, on the train or through the yard."""
    arrived = data.trips[first]
    departing = data.trips[second]
    in_time = arrived.ready <= departing.departure or (flexible and arrived.arrival <= departing.departure)
    return bool(goes_on_as(data, first, second) or (arrived.destination == departing.origin and in_time))
