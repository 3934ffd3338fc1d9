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
"""Unlocked trips that depart before a locked one. The check is quadratic in them, and a pin can make them many."""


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

    In doubt, the answer is False.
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
    window = unlocked[trips["rank"][unlocked] < trips["rank"][locked].max(initial=0)]
    if len(window) > MAX_WINDOW_TRIPS:
        return False
    freedom = _Freedom(
        is_flexible=choices.may_make_any,
        first_turning=first_turning_arrival(data, unlocked, problem),
        first_run=routes.first_departure,
        shortest_run=routes.shortest_run,
    )
    return bool(
        _no_unit_has_a_choice(data, assignment, is_locked, window, np.zeros(len(window), np.bool_), freedom)
    )


def first_turning_arrival(data: ProblemData, unlocked: Ints, problem: Problem) -> float:
    """Return the earliest arrival from which a new turning could lead to one of these trips, which are in order."""
    if not problem.turning_choices.may_make_any or not len(unlocked):
        return INF
    return float(data.trips["departure"][unlocked[0]] - 60 * problem.fallback.railway.rules.max_turn_minutes)


@kernel
def _no_unit_has_a_choice(
    data: ProblemData,
    assignment: UnitAssignment,
    is_locked: Flags,
    unlocked: Ints,
    reached: Flags,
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
            if _has_a_detour(data, unit, previous, trip, unlocked, reached, freedom.is_flexible):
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
    data: ProblemData, unit: int, previous: int, goal: int, unlocked: Ints, reached: Flags, flexible: bool
) -> bool:
    """Return whether the unit could get from `previous` to `goal` by unlocked trips. `reached` is scratch."""
    for index, trip in enumerate(unlocked):
        if data.trips[trip].rank > data.trips[goal].rank:
            break
        if previous == NONE:
            reached[index] = data.units[unit].start == data.trips[trip].origin
        else:
            reached[index] = _connects(data, previous, trip, flexible)
        for earlier in range(index):
            reached[index] |= reached[earlier] and _connects(data, unlocked[earlier], trip, flexible)
        if reached[index] and _connects(data, trip, goal, False):
            return True
    return False


@inline
def _connects(data: ProblemData, first: int, second: int, flexible: bool) -> bool:
    """Return whether a unit could run `second` after `first`, on the train or through the yard."""
    arrived = data.trips[first]
    departing = data.trips[second]
    in_time = arrived.ready <= departing.departure or (flexible and arrived.rank < departing.rank)
    return bool(goes_on_as(data, first, second) or (arrived.destination == departing.origin and in_time))
