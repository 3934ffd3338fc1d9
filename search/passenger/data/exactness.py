"""Checks that holding trips rules out no plan that the locks allow. If it does, a bound would not be true."""

import numpy as np

from ....schemas.plan import Rules
from ...common.arrays import NONE, Flags, Ints
from ...common.compilation import inline, kernel
from .availability import next_in_duty
from .problem_data import ProblemData, UnitAssignment

MAX_WINDOW_TRIPS = 1000
"""Unlocked trips that depart before a locked one. The check is quadratic in them, and a pin can make them many."""


def is_holding_exact(data: ProblemData, assignment: UnitAssignment, locked: Ints, rules: Rules) -> bool:
    """Return True if no unit could run an unlocked trip and still be in time for a locked trip that names it.

    In doubt, the answer is False.
    """
    trips = data.trips
    is_locked = np.zeros(len(data.trips), np.bool_)
    is_locked[locked] = True
    unlocked = data.order[~is_locked[data.order]]
    also_held = unlocked[trips["held"][unlocked]]
    has_retired = data.units["retired"].any()
    if len(also_held) and (rules.flexible_turning or has_retired or assignment.composition[also_held].any()):
        return False
    # From these trips some units might go on while another must stay behind, which types cannot express.
    goes_on = (trips["successor"] != NONE) & ~is_locked[trips["successor"]]
    if rules.flexible_turning and len(unlocked):
        in_time = trips["ready"] + 60 * rules.max_turn_minutes >= trips["departure"][unlocked[0]]
        goes_on |= (trips["successor"] == NONE) & in_time
    divides = goes_on & (data.catalog.facts["length"][assignment.composition] > 1)
    window = unlocked[trips["rank"][unlocked] < trips["rank"][locked].max(initial=0)]
    if len(window) > MAX_WINDOW_TRIPS:
        return False
    scratch = np.zeros(len(window), np.bool_)
    return bool(
        _no_unit_has_a_choice(data, assignment, is_locked, divides, window, scratch, rules.flexible_turning)
    )


@kernel
def _no_unit_has_a_choice(
    data: ProblemData,
    assignment: UnitAssignment,
    is_locked: Flags,
    divides: Flags,
    unlocked: Ints,
    reached: Flags,
    flexible: bool,
) -> bool:
    """Return whether no unit could reach a locked trip of its own by a detour, or from a train that may divide."""
    for unit in range(len(data.units)):
        previous = NONE
        trip = assignment.first_trip[unit]
        while trip != NONE and is_locked[trip]:
            if previous != NONE and divides[previous]:
                return False
            if _has_a_detour(data, unit, previous, trip, unlocked, reached, flexible):
                return False
            previous = trip
            trip = next_in_duty(assignment, trip, unit)
    return True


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
    return bool(arrived.successor == second or (arrived.destination == departing.origin and in_time))
