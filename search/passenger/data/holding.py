"""Turns locks, which name units, into something that a search on unit types can respect.

A trip is held if it is locked or if a locked trip depends on it. A unit is then free from its last
held trip on, and among free units of one type any one is as good as another. A retired unit becomes free
at the end of the day, where the targets allow for it.
"""

from ...common.arrays import NONE
from ...common.compilation import inline, kernel
from .catalog import EMPTY
from .problem_data import ProblemData, UnitAssignment


@kernel
def hold(model: ProblemData, roster: UnitAssignment) -> None:
    """Extend `held`, which marks the locked trips, and find each unit's last held trip."""
    spreading = True
    while spreading:
        _hold_what_comes_before(model, roster)
        spreading = _hold_trains_with_a_promised_unit(model, roster)


@inline
def is_free(model: ProblemData, unit: int, trip: int) -> bool:
    """Whether the open `trip` may take the unit without robbing a held one."""
    last = model.units[unit].last_held
    return not model.units[unit].retired and bool(last == NONE or model.trips[last].rank < model.trips[trip].rank)


@inline
def is_entry(model: ProblemData, trip: int) -> bool:
    """Whether `trip` is held and hands its train on to an open one."""
    successor = model.trips[trip].successor
    return bool(model.trips[trip].held and successor != NONE and not model.trips[successor].held)


@inline
def entry_node(model: ProblemData, unit: int) -> int:
    """The yard node where the unit becomes free, or NONE if it does so aboard an entry trip."""
    last = model.units[unit].last_held
    if model.units[unit].retired:
        return len(model.trips) + int(model.units[unit].start if last == NONE else model.trips[last].destination)
    if last == NONE:
        return int(model.units[unit].start_node)
    return NONE if is_entry(model, last) else int(model.trips[last].ready_node)


@inline
def _hold_what_comes_before(model: ProblemData, roster: UnitAssignment) -> None:
    for unit in model.units:
        unit.last_held = NONE
    for rank in range(len(model.order) - 1, -1, -1):
        slot = model.order[rank]
        trip, length = model.trips[slot], model.catalog.facts[roster.composition[slot]].length
        if trip.successor != NONE and model.trips[trip.successor].held:
            trip.held |= roster.composition[trip.successor] != EMPTY
        for position in range(length):
            trip.held |= model.units[roster.units[slot, position]].last_held != NONE
        for position in range(length):
            unit = model.units[roster.units[slot, position]]
            if trip.held and unit.last_held == NONE:
                unit.last_held = slot


@inline
def _hold_trains_with_a_promised_unit(model: ProblemData, roster: UnitAssignment) -> bool:
    """Such a train must leave that very unit behind, which its types do not say."""
    found = False
    for slot in model.order:
        for position in range(model.catalog.facts[roster.composition[slot]].length):
            unit = model.units[roster.units[slot, position]]
            if is_entry(model, slot) and (unit.last_held != slot or unit.retired):
                model.trips[model.trips[slot].successor].held = found = True
    return found
