"""Adds a unit to a train or removes one, and costs a transition as if one had been added.

A position of NONE means that the train stays as it is.
"""

from ...common.arrays import INF, NONE, Flags, Ints
from ...common.compilation import helper, inline
from ..data.catalog import ADD_FRONT, ADD_REAR, DROP_FRONT, DROP_REAR, SAME
from ..data.costs import composition_of, junction_cost, transition_cost
from ..data.junctions import next_trips, previous_trips
from ..data.problem_data import ProblemData, UnitAssignment

UNSEEN = -3
"""Fills the rows that `mark_changes` is to find changed."""
ADDED_UNIT = -2
"""Stands for the unit that is not yet in the arrays."""


@inline
def _group(data: ProblemData, composition: int, unit_type: int, position: int) -> int:
    """Return the catalog's group for a position: the number of units of other types ahead of it."""
    group = 0
    for ahead in range(position):
        group += data.catalog.types[composition, ahead] != unit_type
    return group


@inline
def grown(data: ProblemData, assignment: UnitAssignment, unit_type: int, trip: int, position: int) -> int:
    """Return the trip's composition with a unit added at `position`, or NONE if the catalog lacks that."""
    composition = composition_of(assignment.composition, trip)
    if position == NONE:
        return composition
    return int(data.catalog.grown[unit_type, composition, _group(data, composition, unit_type, position)])


@inline
def insert(data: ProblemData, assignment: UnitAssignment, unit: int, trip: int, position: int) -> None:
    """Add the unit to the trip's train. The catalog must have the result."""
    assignment.composition[trip] = grown(data, assignment, data.units[unit].type, trip, position)
    for behind in range(assignment.units.shape[1] - 1, position, -1):
        assignment.units[trip, behind] = assignment.units[trip, behind - 1]
    assignment.units[trip, position] = unit


@inline
def remove(data: ProblemData, assignment: UnitAssignment, trip: int, position: int) -> bool:
    """Remove one unit from the trip's train. Return False, with no change, if the catalog lacks the result."""
    composition = assignment.composition[trip]
    unit_type = data.catalog.types[composition, position]
    rest = data.catalog.shrunk[unit_type, composition, _group(data, composition, unit_type, position)]
    if rest == NONE:
        return False
    assignment.composition[trip] = rest
    for behind in range(position + 1, assignment.units.shape[1]):
        assignment.units[trip, behind - 1] = assignment.units[trip, behind]
    assignment.units[trip, -1] = NONE
    return True


@inline
def length_of(data: ProblemData, assignment: UnitAssignment, trip: int) -> int:
    """Return the number of units on a trip."""
    return int(data.catalog.facts[assignment.composition[trip]].length)


@helper
def mark_changes(data: ProblemData, units: Ints, seen: Ints, is_stale: Flags) -> None:
    """Flag the trips whose `units` differ from those last `seen`, and all that share a transition with one."""
    is_stale[:] = False
    for trip in data.order:
        differs = False
        for position in range(units.shape[1]):
            differs |= units[trip, position] != seen[trip, position]
        if differs:
            is_stale[trip] = True
            before = previous_trips(data, trip)
            after = next_trips(data, trip)
            _flag(is_stale, before)
            _flag(is_stale, after)
            if before[0] != NONE:
                _flag(is_stale, next_trips(data, before[0]))
            if after[0] != NONE:
                _flag(is_stale, previous_trips(data, after[0]))


@inline
def _flag(flags: Flags, trips: tuple[int, int]) -> None:
    for trip in trips:
        if trip != NONE:
            flags[trip] = True


@inline
def _unit_at(assignment: UnitAssignment, trip: int, added_at: int, position: int) -> int:
    if position == added_at:
        return ADDED_UNIT
    return int(assignment.units[trip, position - (NONE < added_at < position)])


@inline
def _keeps_order(
    data: ProblemData,
    assignment: UnitAssignment,
    first: int,
    first_position: int,
    second: int,
    second_position: int,
    reverses: bool,
    ways: int,
) -> bool:
    """Return whether the very units of one trip become those of another in one of these `ways`.

    That is all that named units add to the conditions of `transition_cost` and `junction_cost`.
    """
    first_length = length_of(data, assignment, first) + (first_position != NONE)
    second_length = length_of(data, assignment, second) + (second_position != NONE)
    growth = second_length - first_length
    if first_length == 0 or second_length == 0:
        return True
    at_rear = SAME if growth == 0 else (ADD_REAR if growth > 0 else DROP_REAR)
    at_front = 0 if growth == 0 else (ADD_FRONT if growth > 0 else DROP_FRONT)
    for way, shift in ((at_rear, 0), (at_front, growth)):
        matches = ways & way != 0
        position = max(0, -shift)
        while matches and position < min(first_length, second_length - shift):
            other = second_length - 1 - position - shift if reverses else position + shift
            unit = _unit_at(assignment, first, first_position, position)
            matches = unit == _unit_at(assignment, second, second_position, other)
            position += 1
        if matches:
            return True
    return False


@inline
def cost_with_unit(
    data: ProblemData,
    assignment: UnitAssignment,
    unit_type: int,
    before: int,
    arriving: int,
    after: int,
    departing: int,
) -> float:
    """Return the cost of a transition with one more unit, or INF if that cannot be shunted.

    The unit arrives on `before` at the position `arriving`, and leaves on `after` at `departing`. If it comes from
    the yard or goes there, that trip and position are NONE. The catalog must have both trains.
    """
    number = data.trips[after].junction_before if before == NONE else data.trips[before].junction_after
    if number != NONE:
        return _junction_cost_with_unit(data, assignment, unit_type, number, before, arriving, after, departing)
    if before == NONE:
        before = data.trips[after].predecessor
    elif after == NONE:
        after = data.trips[before].successor
    if before != NONE and after != NONE:
        row = data.trips[before]
        if not _keeps_order(data, assignment, before, arriving, after, departing, row.reverses, row.joints):
            return INF
    arriving_train = grown(data, assignment, unit_type, before, arriving)
    return transition_cost(
        data, before, arriving_train, after, grown(data, assignment, unit_type, after, departing)
    )


@helper
def _junction_cost_with_unit(
    data: ProblemData,
    assignment: UnitAssignment,
    unit_type: int,
    number: int,
    before: int,
    arriving: int,
    after: int,
    departing: int,
) -> float:
    row = data.junctions[number]
    portion, in_portion, in_whole = (after, departing, arriving) if row.splits else (before, arriving, departing)
    in_front = in_portion if portion == row.front else NONE
    in_rear = in_portion if portion == row.rear else NONE
    if not (
        _keeps_order(
            data, assignment, row.whole, in_whole, row.front, in_front, row.front_reverses, SAME | DROP_REAR
        )
        and _keeps_order(
            data, assignment, row.whole, in_whole, row.rear, in_rear, row.rear_reverses, SAME | DROP_FRONT
        )
    ):
        return INF
    whole = grown(data, assignment, unit_type, row.whole, in_whole)
    front = grown(data, assignment, unit_type, row.front, in_front)
    return junction_cost(data, number, whole, front, grown(data, assignment, unit_type, row.rear, in_rear))
