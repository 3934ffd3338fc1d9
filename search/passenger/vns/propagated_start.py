"""The starting circulation of the paper's section 6.1.1, which carries a disruption through the day unrepaired.

A trip that the disruption does not reach runs as planned. Any other runs with the train that arrives for it. It is
uncovered if none does, if it does not allow that train, or if a unit that it was to couple has had its duty
disturbed. No unit stands in for another.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Flags, Ints, Shorts
from ...common.compilation import inline, kernel
from ..data.catalog import EMPTY
from ..data.costs import across_transition, composition_of, run_cost, total_cost, transition_cost
from ..data.problem_data import ProblemData
from ..data.state import SearchState
from ..data.type_problem import Solution


class _Propagation(NamedTuple):
    """The circulation during the pass. A trip that has not departed yet has what the fallback plan gives it."""

    composition: Shorts  # [trip]
    units: Ints  # [trip, position]: in no particular order
    is_changed: Flags  # [trip]: it differs from the fallback plan
    is_disturbed: Flags  # [unit]: it has missed a planned trip, or run another
    last_trip: Ints  # [unit]: the latest that it has run, or NONE


def propagated_start(state: SearchState) -> Solution:
    """Return the paper's starting circulation. The state must still hold the fallback plan."""
    data = state.data
    propagation = _Propagation(
        composition=state.assignment.composition.copy(),
        units=state.assignment.units.copy(),
        is_changed=np.zeros(len(data.trips), np.bool_),
        is_disturbed=np.zeros(len(data.units), np.bool_),
        last_trip=data.units["last_frozen"].copy(),
    )
    _propagate(data, state.planned_composition, state.planned_units, propagation)
    cost = total_cost(data, propagation.composition, np.zeros_like(data.targets))
    return Solution(cost, propagation.composition, state.trips)


@kernel
def _propagate(data: ProblemData, planned: Shorts, planned_units: Ints, propagation: _Propagation) -> None:
    """Decide each open trip, in order of departure."""
    for trip in data.order:
        if data.trips[trip].frozen:
            continue
        if not _runs_as_planned(data, planned, propagation, trip):
            train = EMPTY
            if _has_units_to_couple(data, planned_units, propagation, trip):
                train = _arriving_train(data, propagation, trip)
            _disturb(propagation, planned_units[trip])
            _replace_train(data, propagation, trip, train)
        for unit in propagation.units[trip]:
            if unit != NONE:
                propagation.last_trip[unit] = trip


@inline
def _runs_as_planned(data: ProblemData, planned: Shorts, propagation: _Propagation, trip: int) -> bool:
    """Return whether the trip has its planned units in the fallback plan, and the pass has left them to it."""
    before = data.trips[trip].predecessor
    if propagation.composition[trip] != planned[trip] or (before != NONE and propagation.is_changed[before]):
        return False
    is_disturbed = False
    for unit in propagation.units[trip]:
        is_disturbed |= unit != NONE and propagation.is_disturbed[unit]
    return not is_disturbed


@inline
def _has_units_to_couple(data: ProblemData, planned_units: Ints, propagation: _Propagation, trip: int) -> bool:
    """Return whether as many of the trip's planned units wait undisturbed in the yard as it was to couple."""
    bag = data.trips[trip].was_coupled
    if bag <= EMPTY:  # The negative numbers stand for bags that are not known.
        return True
    missing = 0
    for unit_type in data.catalog.bags[bag]:
        missing += unit_type != NONE
    for unit in planned_units[trip]:
        if unit != NONE and not propagation.is_disturbed[unit]:
            missing -= _waits_for(data, unit, propagation.last_trip[unit], trip)
    return missing <= 0


@inline
def _waits_for(data: ProblemData, unit: int, last_trip: int, trip: int) -> bool:
    """Return whether a unit is ready in the yard from which `trip` leaves, if it last ran `last_trip`."""
    row = data.trips[trip]
    if last_trip == NONE:
        return bool(data.units[unit].start == row.origin and data.units[unit].ready <= row.departure)
    last = data.trips[last_trip]
    return bool(last_trip != row.predecessor and last.destination == row.origin and last.ready <= row.departure)


@inline
def _arriving_train(data: ProblemData, propagation: _Propagation, trip: int) -> int:
    """Return the train that arrives for `trip` if it is still whole and may go on as it is, or else EMPTY."""
    before = data.trips[trip].predecessor
    arriving = composition_of(propagation.composition, before)
    if arriving == EMPTY:
        return EMPTY
    for unit in propagation.units[before]:
        if unit != NONE and propagation.last_trip[unit] != before:
            return EMPTY
    train = across_transition(data, before, arriving)
    cost = run_cost(data, trip, train) + transition_cost(data, before, arriving, trip, train)
    return train if cost < INF else EMPTY


@inline
def _replace_train(data: ProblemData, propagation: _Propagation, trip: int, train: int) -> None:
    """Give the trip the arriving train with its units, or none if `train` is EMPTY."""
    before = data.trips[trip].predecessor
    propagation.is_changed[trip] = train != EMPTY or propagation.composition[trip] != EMPTY
    propagation.composition[trip] = train
    for position in range(propagation.units.shape[1]):
        propagation.units[trip, position] = NONE if train == EMPTY else propagation.units[before, position]
    _disturb(propagation, propagation.units[trip])


@inline
def _disturb(propagation: _Propagation, units: Ints) -> None:
    """Flag the units of one train as disturbed."""
    for unit in units:
        if unit != NONE:
            propagation.is_disturbed[unit] = True
