"""The findAvailableDuties index: which units stand ready in the yard at each departure.

It depends on each duty by itself, so a change is followed by erasing the units concerned,
changing their duties, and entering them again.
"""

import numpy as np

from ...common.arrays import NONE, Ints
from ...common.compilation import helper, inline, kernel
from .problem_data import ProblemData, UnitAssignment

WORD = 64


def words_for(units: int) -> int:
    return units // WORD + 1


@inline
def is_available(roster: UnitAssignment, node: int, unit: int) -> bool:
    return bool(roster.available[node, unit // WORD] >> np.uint64(unit % WORD) & np.uint64(1))


@inline
def position_of(roster: UnitAssignment, trip: int, unit: int) -> int:
    """The unit's place in the train, or NONE."""
    for position in range(roster.units.shape[1]):
        if roster.units[trip, position] == unit:
            return position
    return NONE


@inline
def following(roster: UnitAssignment, trip: int, unit: int) -> int:
    """The trip after `trip` in the unit's duty."""
    return int(roster.next_trip[trip, position_of(roster, trip, unit)])


@kernel
def erase(model: ProblemData, roster: UnitAssignment, units: Ints) -> None:
    for unit in units:
        _mark(model, roster, unit, False)


@kernel
def enter(model: ProblemData, roster: UnitAssignment, units: Ints) -> None:
    for unit in units:
        _mark(model, roster, unit, True)


@kernel
def rebuild(model: ProblemData, roster: UnitAssignment) -> None:
    roster.available[:] = 0
    for unit in range(len(model.units)):
        _mark(model, roster, unit, True)


@kernel
def open_nodes(model: ProblemData, roster: UnitAssignment, latest_first: Ints) -> None:
    """Fill the rows of new departures. A unit that waits there is also waiting at the next one."""
    for node in latest_first:
        roster.available[node, :] = 0
        for unit in range(len(model.units)):
            if is_available(roster, model.trips[node].next_node, unit) and _waits(model, roster, unit, node):
                roster.available[node, unit // WORD] |= np.uint64(1) << np.uint64(unit % WORD)


@inline
def _waits(model: ProblemData, roster: UnitAssignment, unit: int, node: int) -> bool:
    came, trip = NONE, roster.first_trip[unit]
    while trip != NONE and model.trips[trip].rank < model.trips[node].rank:
        came, trip = trip, following(roster, trip, unit)
    if came == NONE:
        facts = model.units[unit]
        return bool(facts.start == model.trips[node].origin and facts.ready <= model.trips[node].departure)
    arrived, leaves = model.trips[came], model.trips[node]
    stays_on_train = trip != NONE and arrived.successor == trip
    return bool(arrived.destination == leaves.origin and arrived.ready <= leaves.departure and not stays_on_train)


@helper
def _mark(model: ProblemData, roster: UnitAssignment, unit: int, present: bool) -> None:
    """Set or clear the unit's bit along each of its spells in a yard."""
    word, bit = unit // WORD, np.uint64(1) << np.uint64(unit % WORD)
    value = bit if present else np.uint64(0)
    node, trip = model.units[unit].start_node, roster.first_trip[unit]
    while True:
        while node != NONE:
            roster.available[node, word] = roster.available[node, word] & ~bit | value
            node = NONE if node == trip or node >= len(model.trips) else model.trips[node].next_node
        if trip == NONE:
            return
        came, trip = model.trips[trip], following(roster, trip, unit)
        if trip == NONE or came.successor != trip:
            node = came.ready_node
