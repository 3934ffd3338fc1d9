"""Turns locks, which name units, into frozen trips, which a search on unit types can respect.

A trip is frozen if it is locked or if a locked trip depends on it. Any other trip is open. A unit is free from its
last frozen trip on, and among free units of one type any one is as good as another. A retired unit becomes free at
the end of the day, where the targets allow for it.
"""

from ...common.arrays import NONE
from ...common.compilation import inline, kernel
from .availability import position_of
from .catalog import EMPTY
from .junctions import next_trips
from .problem_data import ProblemData, UnitAssignment


@kernel
def freeze_trips(data: ProblemData, assignment: UnitAssignment) -> None:
    """Extend `frozen` from the locked trips to all that they depend on, and find each unit's last frozen trip."""
    spreading = True
    while spreading:
        _freeze_what_comes_before(data, assignment)
        spreading = _freeze_trains_with_a_reserved_unit(data, assignment)


@inline
def is_free(data: ProblemData, unit: int, trip: int) -> bool:
    """Return whether the open `trip` may take the unit, because no later frozen trip needs it."""
    last = data.units[unit].last_frozen
    return not data.units[unit].retired and bool(last == NONE or data.trips[last].rank < data.trips[trip].rank)


@inline
def goes_on_open(data: ProblemData, trip: int) -> bool:
    """Return whether a trip hands its train, or a portion of it, on to an open trip."""
    first, second = next_trips(data, trip)
    return bool(
        (first != NONE and not data.trips[first].frozen) or (second != NONE and not data.trips[second].frozen)
    )


@inline
def is_entry(data: ProblemData, trip: int) -> bool:
    """Return whether `trip` is an entry trip: one that is frozen and hands its train on to an open one."""
    return bool(data.trips[trip].frozen) and goes_on_open(data, trip)


@inline
def entry_node(data: ProblemData, unit: int) -> int:
    """Return the yard node where the unit becomes free, or NONE if it does so aboard an entry trip."""
    last = data.units[unit].last_frozen
    if data.units[unit].retired:
        station = data.units[unit].start if last == NONE else data.trips[last].destination
        return len(data.trips) + int(station)
    if last == NONE:
        return int(data.units[unit].start_node)
    return NONE if is_entry(data, last) else int(data.trips[last].ready_node)


@inline
def _freeze_what_comes_before(data: ProblemData, assignment: UnitAssignment) -> None:
    """Freeze each trip that brings a train or a unit to a frozen trip, and set `last_frozen`."""
    for unit in data.units:
        unit.last_frozen = NONE
    for rank in range(len(data.order) - 1, -1, -1):
        slot = data.order[rank]
        trip = data.trips[slot]
        length = data.catalog.facts[assignment.composition[slot]].length
        for after in next_trips(data, slot):
            trip.frozen |= after != NONE and data.trips[after].frozen and assignment.composition[after] != EMPTY
        for position in range(length):
            trip.frozen |= data.units[assignment.units[slot, position]].last_frozen != NONE
        for position in range(length):
            unit = data.units[assignment.units[slot, position]]
            if trip.frozen and unit.last_frozen == NONE:
                unit.last_frozen = slot


@inline
def _freeze_trains_with_a_reserved_unit(data: ProblemData, assignment: UnitAssignment) -> bool:
    """Freeze the next trips of each entry trip that has a unit which is not free yet. Return whether there was any.

    Such a train must leave that very unit behind, which its types do not say.
    """
    found = False
    for slot in data.order:
        if is_entry(data, slot) and _has_a_reserved_unit(data, assignment, slot):
            found = True
            for after in next_trips(data, slot):
                if after != NONE:
                    data.trips[after].frozen = True
    return found


@inline
def _has_a_reserved_unit(data: ProblemData, assignment: UnitAssignment, trip: int) -> bool:
    """Return whether a unit of an entry trip is not free after it, other than by going on in a frozen portion."""
    for unit in assignment.units[trip]:
        is_taken = unit != NONE and (data.units[unit].last_frozen != trip or data.units[unit].retired)
        if is_taken and not _goes_on_frozen(data, assignment, trip, unit):
            return True
    return False


@inline
def _goes_on_frozen(data: ProblemData, assignment: UnitAssignment, trip: int, unit: int) -> bool:
    """Return whether a unit stays on the train of `trip` for a frozen trip."""
    found = False
    for after in next_trips(data, trip):
        found |= after != NONE and data.trips[after].frozen and position_of(assignment, after, unit) != NONE
    return found


@kernel
def freeze_first_trips(data: ProblemData, assignment: UnitAssignment, count: int, first_turning: float) -> None:
    """Freeze the first `count` trips and no others, or as many of them as can be frozen. Sets `last_frozen` too.

    A frozen trip cannot take a unit from a train that may still go on as an open trip, since the arcs of that open
    trip decide what the train leaves in the yard. Trains that arrive from `first_turning` on may make a new
    turning.
    """
    frozen_count = NONE
    while frozen_count != count:
        frozen_count = count
        for unit_row in data.units:
            unit_row.last_frozen = NONE
        for rank, slot in enumerate(data.order):
            data.trips[slot].frozen = rank < frozen_count
            for unit in assignment.units[slot]:
                if unit != NONE and rank < frozen_count:
                    data.units[unit].last_frozen = slot
        for slot in data.order[:frozen_count]:
            may_turn = next_trips(data, slot)[0] == NONE and data.trips[slot].arrival >= first_turning
            frees_a_unit = False
            first_taker = count
            for unit in assignment.units[slot]:
                if unit != NONE and data.units[unit].last_frozen == slot:
                    frees_a_unit = True
                elif unit != NONE and not _goes_on_frozen(data, assignment, slot, unit):
                    first_taker = min(first_taker, data.trips[data.units[unit].last_frozen].rank)
            if goes_on_open(data, slot) or (may_turn and frees_a_unit):
                count = first_taker
