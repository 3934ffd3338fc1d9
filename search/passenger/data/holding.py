"""Turns locks, which name units, into held trips, which a search on unit types can respect.

A trip is held if it is locked or if a locked trip depends on it. Any other trip is open. A unit is free from its
last held trip on, and among free units of one type any one is as good as another. A retired unit becomes free at
the end of the day, where the targets allow for it.
"""

from ...common.arrays import NONE
from ...common.compilation import inline, kernel
from .catalog import EMPTY
from .problem_data import ProblemData, UnitAssignment


@kernel
def hold_trips(data: ProblemData, assignment: UnitAssignment) -> None:
    """Extend `held` from the locked trips to all that they depend on, and find each unit's last held trip."""
    spreading = True
    while spreading:
        _hold_what_comes_before(data, assignment)
        spreading = _hold_trains_with_a_reserved_unit(data, assignment)


@inline
def is_free(data: ProblemData, unit: int, trip: int) -> bool:
    """Return whether the open `trip` may take the unit, because no later held trip needs it."""
    last = data.units[unit].last_held
    return not data.units[unit].retired and bool(last == NONE or data.trips[last].rank < data.trips[trip].rank)


@inline
def is_entry(data: ProblemData, trip: int) -> bool:
    """Return whether `trip` is an entry trip: one that is held and hands its train on to an open one."""
    successor = data.trips[trip].successor
    return bool(data.trips[trip].held and successor != NONE and not data.trips[successor].held)


@inline
def entry_node(data: ProblemData, unit: int) -> int:
    """Return the yard node where the unit becomes free, or NONE if it does so aboard an entry trip."""
    last = data.units[unit].last_held
    if data.units[unit].retired:
        station = data.units[unit].start if last == NONE else data.trips[last].destination
        return len(data.trips) + int(station)
    if last == NONE:
        return int(data.units[unit].start_node)
    return NONE if is_entry(data, last) else int(data.trips[last].ready_node)


@inline
def _hold_what_comes_before(data: ProblemData, assignment: UnitAssignment) -> None:
    """Hold each trip that brings a train or a unit to a held trip, and set `last_held`."""
    for unit in data.units:
        unit.last_held = NONE
    for rank in range(len(data.order) - 1, -1, -1):
        slot = data.order[rank]
        trip = data.trips[slot]
        length = data.catalog.facts[assignment.composition[slot]].length
        if trip.successor != NONE and data.trips[trip.successor].held:
            trip.held |= assignment.composition[trip.successor] != EMPTY
        for position in range(length):
            trip.held |= data.units[assignment.units[slot, position]].last_held != NONE
        for position in range(length):
            unit = data.units[assignment.units[slot, position]]
            if trip.held and unit.last_held == NONE:
                unit.last_held = slot


@inline
def _hold_trains_with_a_reserved_unit(data: ProblemData, assignment: UnitAssignment) -> bool:
    """Hold the successor of each entry trip that has a unit which is not free yet. Return whether there was any.

    Such a train must leave that very unit behind, which its types do not say.
    """
    found = False
    for slot in data.order:
        for position in range(data.catalog.facts[assignment.composition[slot]].length):
            unit = data.units[assignment.units[slot, position]]
            if is_entry(data, slot) and (unit.last_held != slot or unit.retired):
                data.trips[data.trips[slot].successor].held = True
                found = True
    return found
