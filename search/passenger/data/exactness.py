"""Whether holding trips and units rules out a plan that the locks allow. If so, a bound would not be true."""

import numpy as np

from ....schemas.plan import Rules
from ...common.arrays import NONE, Flags, Ints
from ...common.compilation import inline, kernel
from .availability import following
from .problem_data import ProblemData, UnitAssignment

LONGEST_WINDOW = 1000
"""Unlocked trips that depart before a locked one. The check is quadratic in them, and a pin can make them many."""


def loses_nothing(model: ProblemData, roster: UnitAssignment, locked: Ints, rules: Rules) -> bool:
    """True if no unit could run an unlocked trip and still be in time for a locked trip that names it."""
    trips, is_locked = model.trips, np.zeros(len(model.trips), np.bool_)
    is_locked[locked] = True
    unlocked = model.order[~is_locked[model.order]]
    also_held = unlocked[trips["held"][unlocked]]
    has_retired = model.units["retired"].any()
    if len(also_held) and (rules.flexible_turning or has_retired or roster.composition[also_held].any()):
        return False
    # From these trips some units might go on while another must stay behind, which types cannot express.
    goes_on = (trips["successor"] != NONE) & ~is_locked[trips["successor"]]
    if rules.flexible_turning and len(unlocked):
        in_time = trips["ready"] + 60 * rules.max_turn_minutes >= trips["departure"][unlocked[0]]
        goes_on |= (trips["successor"] == NONE) & in_time
    divides = goes_on & (model.catalog.facts["length"][roster.composition] > 1)
    window = unlocked[trips["rank"][unlocked] < trips["rank"][locked].max(initial=0)]
    if len(window) > LONGEST_WINDOW:
        return False
    scratch = np.zeros(len(window), np.bool_)
    return bool(_loses_nothing(model, roster, is_locked, divides, window, scratch, rules.flexible_turning))


@kernel
def _loses_nothing(
    model: ProblemData,
    roster: UnitAssignment,
    is_locked: Flags,
    divides: Flags,
    unlocked: Ints,
    reached: Flags,
    flexible: bool,
) -> bool:
    for unit in range(len(model.units)):
        came, trip = NONE, roster.first_trip[unit]
        while trip != NONE and is_locked[trip]:
            if (came != NONE and divides[came]) or _has_a_detour(
                model, unit, came, trip, unlocked, reached, flexible
            ):
                return False
            came, trip = trip, following(roster, trip, unit)
    return True


@inline
def _has_a_detour(
    model: ProblemData, unit: int, came: int, goal: int, unlocked: Ints, reached: Flags, flexible: bool
) -> bool:
    for index, trip in enumerate(unlocked):
        if model.trips[trip].rank > model.trips[goal].rank:
            break
        if came == NONE:
            reached[index] = model.units[unit].start == model.trips[trip].origin
        else:
            reached[index] = _connects(model, came, trip, flexible)
        for earlier in range(index):
            reached[index] |= reached[earlier] and _connects(model, unlocked[earlier], trip, flexible)
        if reached[index] and _connects(model, trip, goal, False):
            return True
    return False


@inline
def _connects(model: ProblemData, first: int, second: int, flexible: bool) -> bool:
    arrived, leaves = model.trips[first], model.trips[second]
    in_time = arrived.ready <= leaves.departure or (flexible and arrived.rank < leaves.rank)
    return bool(arrived.successor == second or (arrived.destination == leaves.origin and in_time))
