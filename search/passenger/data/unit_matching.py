"""Puts units on compositions of types, in one pass that keeps them on their preferred trips where it can."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import NONE, Ints, Records, Shorts, record
from ...common.compilation import helper, inline, kernel
from .catalog import ADD_FRONT, ADD_REAR, DROP_FRONT, DROP_REAR, EMPTY
from .costs import across_transition
from .freezing import is_free
from .junctions import portion_reverses
from .problem_data import ProblemData, UnitAssignment

UNIT_STATE = record(
    ready=np.float64,  # when it can leave the yard
    station=np.int32,  # NONE while it is on a train
    next_needed=np.int32,  # the rank of the next departure from this yard that prefers it
    bonus=np.int32,  # added to its score as a substitute for another unit
    has_changed=np.bool_,  # it has left its preferred duty, so a further change to it is free
)
"""Where a unit is, while a matching goes through the day."""

CHANGED_UNIT_BONUS = 4
"""The bonus as a substitute of a unit that has changed anyway, in multiples of the number of trips."""


class UnitMatching(NamedTuple):
    """One pass through the day: it reads `composition` and `preferred`, and fills `units` and `fleet`."""

    composition: Shorts  # [trip]
    preferred: Ints  # [trip, position]
    units: Ints  # [trip, position]
    fleet: Records  # [unit]: UNIT_STATE


def assign_units(
    data: ProblemData, assignment: UnitAssignment, composition: Shorts, preferred: Ints
) -> Ints | None:
    """Return units by trip and position, with frozen trips as in `assignment`. None if a yard runs out."""
    matching = match_units(data, assignment, composition, preferred, np.zeros(len(data.units), np.int32))
    return None if matching is None else matching.units


def match_units(
    data: ProblemData, assignment: UnitAssignment, composition: Shorts, preferred: Ints, bonus: Ints
) -> UnitMatching | None:
    """Return the whole matching behind `assign`, or None if a yard runs out.

    `bonus` makes a unit likelier to substitute for others. Its scale is the rank of trips: a bonus of 10 counts as
    much as being needed 10 departures later.
    """
    matching = UnitMatching(
        composition, preferred, np.full_like(preferred, NONE), np.zeros(len(data.units), UNIT_STATE)
    )
    matching.fleet["bonus"] = bonus
    return matching if _match_day(data, assignment, matching) else None


@kernel
def _match_day(data: ProblemData, assignment: UnitAssignment, matching: UnitMatching) -> bool:
    for unit in range(len(data.units)):
        matching.fleet[unit].station = data.units[unit].start
        matching.fleet[unit].ready = data.units[unit].ready
    for trip in data.order:
        length = data.catalog.facts[matching.composition[trip]].length
        if data.trips[trip].frozen:
            for position in range(length):
                matching.units[trip, position] = assignment.units[trip, position]
        elif _includes(matching.units[:, :length], trip, NONE):
            _couple_preferred(data, matching, trip, True)
            _couple_preferred(data, matching, trip, False)
        for position in range(length):
            if matching.units[trip, position] == NONE and not _couple_substitute(data, matching, trip, position):
                return False
        for position in range(matching.preferred.shape[1]):
            if matching.preferred[trip, position] != matching.units[trip, position]:
                _note_changed_units(matching, trip, position)
        _hand_on(data, matching, trip)
    return True


@inline
def _includes(units: Ints, trip: int, unit: int) -> bool:
    """Return whether the trip's row of `units` has this unit."""
    found = False
    for position in range(units.shape[1]):
        found |= units[trip, position] == unit
    return found


@inline
def _note_changed_units(matching: UnitMatching, trip: int, position: int) -> None:
    """Flag the preferred unit of this position if the trip lacks it, and the given one if it is new to the trip."""
    preferred = matching.preferred[trip, position]
    given = matching.units[trip, position]
    if preferred != NONE and not _includes(matching.units, trip, preferred):
        matching.fleet[preferred].has_changed = True
    if given != NONE and not _includes(matching.preferred, trip, given):
        matching.fleet[given].has_changed = True


@inline
def _can_couple(data: ProblemData, matching: UnitMatching, trip: int, position: int, unit: int) -> bool:
    return bool(
        matching.fleet[unit].station == data.trips[trip].origin
        and data.units[unit].type == data.catalog.types[matching.composition[trip], position]
        and matching.fleet[unit].ready <= data.trips[trip].departure
        and is_free(data, unit, trip)
    )


@inline
def _put(matching: UnitMatching, trip: int, position: int, unit: int) -> None:
    matching.units[trip, position] = unit
    matching.fleet[unit].station = NONE


@helper
def _couple_preferred(data: ProblemData, matching: UnitMatching, trip: int, must_last: bool) -> None:
    """Give the preferred units positions. With `must_last`, only those that they keep as long as they should."""
    length = data.catalog.facts[matching.composition[trip]].length
    for preferred_position, unit in enumerate(matching.preferred[trip]):
        if unit == NONE:
            continue
        for offset in range(length):
            position = (preferred_position + offset) % length
            if (
                matching.units[trip, position] == NONE
                and _can_couple(data, matching, trip, position, unit)
                and (not must_last or _lasts(data, matching, trip, position, unit))
            ):
                _put(matching, trip, position, unit)


@inline
def _lasts(data: ProblemData, matching: UnitMatching, trip: int, position: int, unit: int) -> bool:
    """Return whether the unit in that position leaves the train just when the next trip no longer prefers it."""
    while data.trips[trip].successor != NONE:
        row = data.trips[trip]
        length = data.catalog.facts[matching.composition[row.successor]].length
        rear_shift, front_shift = _shifts(data, matching, trip)
        if rear_shift != front_shift:
            return True
        position += rear_shift
        stays = 0 <= position < length
        if not stays or not _includes(matching.preferred, row.successor, unit):
            return stays == _includes(matching.preferred, row.successor, unit)
        trip = row.successor
        if row.reverses:
            position = length - 1 - position
    return True


@inline
def _shifts(data: ProblemData, matching: UnitMatching, trip: int) -> tuple[int, int]:
    """Return how far back the arriving units come to stand, when shunting at the rear and at the front.

    The two are equal unless the transition allows both.
    """
    row = data.trips[trip]
    catalog = data.catalog
    arriving = matching.composition[trip]
    departing = matching.composition[row.successor]
    ways = catalog.ways[arriving, across_transition(data, trip, departing)] & row.joints
    growth = catalog.facts[departing].length - catalog.facts[arriving].length
    front_shift = growth if ways & (DROP_FRONT | ADD_FRONT) else 0
    rear_shift = 0 if ways & (DROP_REAR | ADD_REAR) else front_shift
    return rear_shift, front_shift


@helper
def _couple_substitute(data: ProblemData, matching: UnitMatching, trip: int, position: int) -> bool:
    """Couple a unit that has changed anyway, or else the one that this yard can spare longest. False if none."""
    end_of_day = len(data.order)
    for unit_state in matching.fleet:
        unit_state.next_needed = end_of_day
    node = data.trips[trip].next_node
    while node < len(data.trips):
        for unit in matching.preferred[node]:
            if unit != NONE:
                matching.fleet[unit].next_needed = min(matching.fleet[unit].next_needed, data.trips[node].rank)
        node = data.trips[node].next_node
    best = NONE
    best_score = -1
    for unit in range(len(data.units)):
        unit_state = matching.fleet[unit]
        score = unit_state.next_needed + unit_state.bonus
        if unit_state.has_changed:
            score += CHANGED_UNIT_BONUS * end_of_day
        if score > best_score and _can_couple(data, matching, trip, position, unit):
            best = unit
            best_score = score
    if best != NONE:
        _put(matching, trip, position, best)
    return best != NONE


@inline
def _hand_on(data: ProblemData, matching: UnitMatching, trip: int) -> None:
    """Leave the trip's units in the yard, except for those that go on with an open trip."""
    row = data.trips[trip]
    arriving = matching.composition[trip]
    for position in range(data.catalog.facts[arriving].length):
        unit_state = matching.fleet[matching.units[trip, position]]
        unit_state.station = row.destination
        unit_state.ready = row.ready
    if arriving != EMPTY and row.junction_after != NONE:
        junction = data.junctions[row.junction_after]
        for portion in (junction.front, junction.rear):
            if junction.splits or portion == trip:
                _carry_over_junction(data, matching, row.junction_after, portion)
    if arriving == EMPTY or row.successor == NONE or data.trips[row.successor].frozen:
        return
    rear_shift, front_shift = _shifts(data, matching, trip)
    shift = rear_shift
    if rear_shift != front_shift:
        rear_score = _carry_over(data, matching, trip, rear_shift, False)
        if _carry_over(data, matching, trip, front_shift, False) > rear_score:
            shift = front_shift
    _carry_over(data, matching, trip, shift, True)


@inline
def _carry_over(data: ProblemData, matching: UnitMatching, trip: int, shift: int, carry_out: bool) -> int:
    """Score how well the units go on as preferred, when the arriving ones stand `shift` further back.

    The right trip counts for more than the right position. With `carry_out`, put them on the successor instead.
    """
    row = data.trips[trip]
    facts = data.catalog.facts
    length = facts[matching.composition[row.successor]].length
    score = 0
    for position in range(max(0, -shift), min(facts[matching.composition[trip]].length, length - shift)):
        unit = matching.units[trip, position]
        place = length - 1 - position - shift if row.reverses else position + shift
        if carry_out:
            _put(matching, row.successor, place, unit)
        elif matching.preferred[row.successor, place] == unit:
            score += length + 1
        elif _includes(matching.preferred, row.successor, unit):
            score += length
    return score


@inline
def _carry_over_junction(data: ProblemData, matching: UnitMatching, number: int, portion: int) -> None:
    """Put the units of a portion on the trip that departs with them, if that is open and covered."""
    junction = data.junctions[number]
    departing = portion if junction.splits else junction.whole
    if data.trips[departing].frozen or matching.composition[departing] == EMPTY:
        return
    length = data.catalog.facts[matching.composition[portion]].length
    units_ahead = data.catalog.facts[matching.composition[junction.whole]].length - length
    for position in range(length):
        in_whole = length - 1 - position if portion_reverses(data, number, portion) else position
        if portion == junction.rear:
            in_whole += units_ahead
        if junction.splits:
            _put(matching, portion, position, matching.units[junction.whole, in_whole])
        else:
            _put(matching, junction.whole, in_whole, matching.units[portion, position])
