"""Rethread: a unit changes places in yards with others of its type, so that every train keeps its types.

Any path over their trips will do, as long as it waits in a yard only where one of them does.
"""

from ...common.arrays import INF, NONE, Flags
from ...common.compilation import helper, inline, kernel
from . import routing
from .counting import breaks_limit, count_along, set_aside
from .layout import Leaning, UnitProblemData, UnitSearchState, Ways
from .trains import following, is_on_either, lead_on, place_in, position_of


@kernel
def rethread(
    day: UnitProblemData, books: UnitSearchState, ways: Ways, unit: int, pool: Flags, leaning: Leaning
) -> bool:
    """`pool` marks the unit and those that it may change places with. False leaves the books half changed."""
    _write_arcs(day, books, ways, unit, pool, leaning)
    routing.solve(day, ways, ways.can_go_on, unit, leaning)
    size, came = routing.follow(day, ways, ways.can_go_on, unit, leaning), NONE
    for step in range(size + 1):
        trip, position = (ways.path[step, 0], ways.path[step, 1]) if step < size else (NONE, NONE)
        own = following(books, unit, came)
        while own != NONE and (trip == NONE or own < trip):
            other = _idle_at(day, books, pool, unit, own)
            if other == NONE:
                return False
            _exchange(day, books, unit, other, own)
            own = following(books, unit, came)
        if trip != NONE and books.slots[trip, position].unit != unit:
            _exchange(day, books, unit, books.slots[trip, position].unit, trip)
        came = trip
    return size != NONE


@helper
def _write_arcs(
    day: UnitProblemData, books: UnitSearchState, ways: Ways, unit: int, pool: Flags, leaning: Leaning
) -> None:
    stock = ways.waits_to  # Solving overwrites it.
    stock[:], ways.end[:] = 0, 0.0
    for trip, step in enumerate(ways.steps):
        step.places = step.can_board = step.can_leave = 0
        step.board, step.leave = leaning.loyalty, 0.0
        step.forced = day.trips[trip].locked and position_of(books, trip, unit) != NONE
    for other in range(len(pool)):
        came, node = NONE, day.units[other].start_node
        while pool[other]:
            trip = following(books, other, came)
            is_free = other == unit or came >= day.units[other].last_locked
            if is_free and (came == NONE or trip == NONE or place_in(day.after, came, trip) == NONE):
                stock[node] += 1
                if trip != NONE:
                    stock[trip] -= 1
            if trip == NONE:
                break
            if is_free:
                _write_slot(day, books, ways, unit, other, trip, leaning)
            came, node = trip, day.trips[trip].ready_node
    for trip, row in enumerate(day.trips):
        ways.steps[trip].can_wait = stock[trip] > 0
        stock[row.next_node] += stock[trip]


@inline
def _write_slot(
    day: UnitProblemData, books: UnitSearchState, ways: Ways, unit: int, other: int, trip: int, leaning: Leaning
) -> None:
    """The arcs by which `unit` could take the place of `other` in a trip."""
    step, position, length = ways.steps[trip], position_of(books, trip, other), books.trains[trip].length
    for place in range(0 if step.places else length):
        ways.run[trip, place], ways.can_go_on[trip, 0, place], ways.can_go_on[trip, 1, place] = INF, 0, 0
    step.places = length
    cost = routing.bent(day, unit, trip, leaning) + leaning.fault * breaks_limit(
        day, unit, trip, length == 1, False
    )
    ways.run[trip, position] = cost - leaning.pin * (
        day.trips[trip].pinned and day.required[trip, position] == unit
    )
    step.can_board |= (not is_on_either(books, day.before, trip, other)) << position
    step.can_leave |= (not is_on_either(books, day.after, trip, other)) << position
    for portion in range(2):
        place = position_of(books, day.after[trip, portion], other)
        if place != NONE:
            ways.can_go_on[trip, portion, position] = 1 << place


@inline
def _around(books: UnitSearchState, unit: int, node: int) -> tuple[int, int]:
    """The unit's last trip before the node, and its first from there on."""
    came, trip = NONE, int(books.duties[unit].first_trip)
    while trip != NONE and trip < node:
        came, trip = trip, following(books, unit, trip)
    return came, trip


@helper
def _idle_at(day: UnitProblemData, books: UnitSearchState, pool: Flags, unit: int, node: int) -> int:
    """One that waits in the yard past that departure: if possible, one whose duty has changed anyway."""
    row, chosen = day.trips[node], NONE
    for other, facts in enumerate(day.units):
        if not pool[other] or other == unit:
            continue
        came, trip = _around(books, other, node)
        station, ready = (
            (facts.start, facts.ready) if came == NONE else (day.trips[came].destination, day.trips[came].ready)
        )
        is_aboard = came != NONE and trip != NONE and place_in(day.after, came, trip) != NONE
        is_idle = station == row.origin and ready <= row.departure and trip != node and not is_aboard
        if is_idle and came >= facts.last_locked and (chosen == NONE or books.duties[other].changed):
            chosen = other
    return chosen


@helper
def _exchange(day: UnitProblemData, books: UnitSearchState, unit: int, other: int, node: int) -> None:
    """The two take over each other's duties from the node on."""
    set_aside(day, books, unit)
    set_aside(day, books, other)
    came, trip = _around(books, unit, node)
    others_came, others_trip = _around(books, other, node)
    lead_on(books, unit, came, others_trip)
    lead_on(books, other, others_came, trip)
    spare = len(day.units) - 1
    for was, now, first in ((unit, spare, trip), (other, unit, others_trip), (spare, other, trip)):
        while first != NONE:
            slot = books.slots[first, position_of(books, first, was)]
            slot.unit, first = now, int(slot.next_trip)
    count_along(day, books, unit)
    count_along(day, books, other)
