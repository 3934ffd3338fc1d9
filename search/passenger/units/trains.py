"""The units in each train, and whether one train can become the next."""

from ...common.arrays import NONE, Ints
from ...common.compilation import helper, inline
from .layout import UnitProblemData, UnitSearchState


@inline
def position_of(books: UnitSearchState, trip: int, unit: int) -> int:
    """The unit's place in the train, or NONE. The trip may be NONE too."""
    if trip != NONE:
        for position in range(books.trains[trip].length):
            if books.slots[trip, position].unit == unit:
                return position
    return NONE


@inline
def is_on_either(books: UnitSearchState, neighbours: Ints, trip: int, unit: int) -> bool:
    """`neighbours` are the trips before each trip, or those after it."""
    return (
        position_of(books, neighbours[trip, 0], unit) != NONE
        or position_of(books, neighbours[trip, 1], unit) != NONE
    )


@inline
def following(books: UnitSearchState, unit: int, came: int) -> int:
    """The unit's trip after `came`, or its first."""
    if came == NONE:
        return int(books.duties[unit].first_trip)
    return int(books.slots[came, position_of(books, came, unit)].next_trip)


@inline
def lead_on(books: UnitSearchState, unit: int, came: int, trip: int) -> None:
    if came == NONE:
        books.duties[unit].first_trip = trip
    else:
        books.slots[came, position_of(books, came, unit)].next_trip = trip


@inline
def place_in(rows: Ints, trip: int, unit: int) -> int:
    """Its place in a row of units, or NONE."""
    for position in range(rows.shape[1]):
        if rows[trip, position] == unit:
            return position
    return NONE


@helper
def insert(books: UnitSearchState, trip: int, position: int, unit: int) -> None:
    train = books.trains[trip]
    for place in range(train.length, position, -1):
        books.slots[trip, place] = books.slots[trip, place - 1]
    slot = books.slots[trip, position]
    slot.unit, slot.next_trip, slot.bad_cab_ahead = unit, NONE, False
    train.length += 1


@helper
def remove(books: UnitSearchState, trip: int, position: int) -> None:
    train = books.trains[trip]
    train.length -= 1
    for place in range(position, train.length):
        books.slots[trip, place] = books.slots[trip, place + 1]
    books.slots[trip, train.length].unit = NONE


@helper
def joins(day: UnitProblemData, books: UnitSearchState, trip: int) -> bool:
    """Whether the transition into `trip` is allowed. It stays so when any unit is taken off all its trips."""
    came, second = day.before[trip, 0], day.before[trip, 1]
    if came == NONE:
        return True
    reverses = day.reverses[came, 0]
    if second != NONE:
        return _adds_up(books, trip, came, reverses, second, day.reverses[second, 0])
    if day.after[came, 1] != NONE:
        return _adds_up(books, came, day.after[came, 0], reverses, day.after[came, 1], day.reverses[came, 1])
    arriving, departing = books.trains[came].length, books.trains[trip].length
    if arriving == 0 or departing == 0:
        return True
    if departing <= arriving:
        longer, shorter, front, rear = came, trip, day.trips[came].uncouples_front, day.trips[came].uncouples_rear
    else:
        longer, shorter, front, rear = trip, came, day.trips[trip].couples_front, day.trips[trip].couples_rear
    more = abs(arriving - departing)
    if (rear or more == 0) and _lies_at(books, longer, 0, shorter, reverses):
        return True
    return bool(front) and _lies_at(books, longer, more, shorter, reverses)


@inline
def _adds_up(
    books: UnitSearchState, whole: int, front: int, front_reverses: bool, rear: int, rear_reverses: bool
) -> bool:
    length, ahead, behind = books.trains[whole].length, books.trains[front].length, books.trains[rear].length
    if length == 0:
        return True
    if ahead + behind > length or (ahead > 0 and behind > 0 and ahead + behind < length):
        return False
    return _lies_at(books, whole, 0, front, front_reverses) and _lies_at(
        books, whole, length - behind, rear, rear_reverses
    )


@inline
def _lies_at(books: UnitSearchState, longer: int, offset: int, shorter: int, reverses: bool) -> bool:
    length = books.trains[shorter].length
    for position in range(length):
        unit = books.slots[shorter, length - 1 - position if reverses else position].unit
        if books.slots[longer, offset + position].unit != unit:
            return False
    return True
