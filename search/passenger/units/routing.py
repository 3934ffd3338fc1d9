"""One unit's cheapest way through the day, over the arcs that `Ways` holds."""

from ...common.arrays import INF, NONE, Ints
from ...common.compilation import helper, inline
from .counting import bookings_met, is_restricted
from .layout import Leaning, UnitProblemData, Ways
from .trains import place_in


@helper
def solve(day: UnitProblemData, ways: Ways, can_go_on: Ints, unit: int, leaning: Leaning) -> None:
    trips, sides = len(day.trips), 2 if day.units[unit].has_bad_cab else 1
    for station, cost in enumerate(ways.end):
        ways.in_yard[trips + station, 0] = ways.in_yard[trips + station, 1] = cost
        ways.waits_to[trips + station] = trips + station
    limit = len(ways.waits_to)
    for trip in range(trips - 1, -1, -1):
        step, onward = ways.steps[trip], day.trips[trip].next_node
        step.limit = limit
        waits = step.can_wait and not step.forced and onward <= limit
        ways.waits_to[trip] = ways.waits_to[onward] if waits else trip
        for side in range(sides):
            ways.in_yard[trip, side] = ways.in_yard[onward, side] if waits else INF
        for side in range(sides if step.places else 0):
            facing, leaving = (
                _facing_to_leave(day, unit, trip, side),
                _leave(day, ways, unit, trip, side, leaning)[0],
            )
            for position in range(step.places):
                cost = (
                    ways.run[trip, position] + _onward(day, ways, can_go_on, unit, trip, position, side, leaving)[0]
                )
                if side and position == 0 and is_restricted(day, unit, trip):
                    cost += leaning.fault
                ways.aboard[trip, position, side] = cost
                if step.can_board >> position & 1:
                    ways.in_yard[trip, facing] = min(ways.in_yard[trip, facing], step.board + cost)
        if step.forced:
            limit = trip


@inline
def _flipped(day: UnitProblemData, unit: int, side: int, flips: bool) -> int:
    return 1 - side if flips and day.units[unit].has_bad_cab else side


@inline
def _facing_to_leave(day: UnitProblemData, unit: int, trip: int, side: int) -> int:
    """From the way round on the trip to that in the yard before it, or back."""
    return _flipped(day, unit, side, not day.trips[trip].leaves_by_a)


@inline
def _leave(
    day: UnitProblemData, ways: Ways, unit: int, trip: int, side: int, leaning: Leaning
) -> tuple[float, int]:
    row, step = day.trips[trip], ways.steps[trip]
    if row.ready_node > step.limit:
        return INF, NONE
    facing = _flipped(day, unit, side, row.arrives_by_a)
    cost, node = _park(day, ways, unit, row.destination, row.arrival, row.ready_node, facing, leaning)
    return step.leave + cost, node


@inline
def _park(
    day: UnitProblemData,
    ways: Ways,
    unit: int,
    station: int,
    since: float,
    node: int,
    facing: int,
    leaning: Leaning,
) -> tuple[float, int]:
    """The cost from a yard on, and the node until which to stay there for a booking."""
    best, until = ways.in_yard[node, facing], node
    for index in range(day.units[unit].bookings_from, day.units[unit].bookings_to):
        booking = day.bookings[index]
        if booking.station == station and since <= booking.since and booking.node <= ways.waits_to[node]:
            later = max(node, booking.node)
            cost = ways.in_yard[later, facing] - leaning.booking * bookings_met(
                day, unit, station, since, booking.until
            )
            if cost < best:
                best, until = cost, later
    return best, until


@inline
def _onward(
    day: UnitProblemData,
    ways: Ways,
    can_go_on: Ints,
    unit: int,
    trip: int,
    position: int,
    side: int,
    leaving: float,
) -> tuple[float, int, int]:
    """The cost after arrival, with the portion and the position in which to go on, or NONE for the yard."""
    step = ways.steps[trip]
    best, chosen, place = leaving if step.can_leave >> position & 1 else INF, NONE, NONE
    for portion in range(2):
        onward = day.after[trip, portion]
        if onward == NONE or onward > step.limit:
            continue
        turned = _flipped(day, unit, side, day.reverses[trip, portion])
        for other in range(ways.steps[onward].places):
            if can_go_on[trip, portion, position] >> other & 1 and ways.aboard[onward, other, turned] <= best:
                best, chosen, place = ways.aboard[onward, other, turned], portion, other
    return best, chosen, place


@helper
def follow(day: UnitProblemData, ways: Ways, can_go_on: Ints, unit: int, leaning: Leaning) -> int:
    """After `solve`, write the path from the unit's start. Returns its length, or NONE if there is none."""
    facts, trips, size = day.units[unit], len(day.trips), 0
    side = 1 if facts.has_bad_cab and facts.bad_cab_faces_a else 0
    cost, node = _park(day, ways, unit, facts.start, facts.ready, facts.start_node, side, leaning)
    if cost == INF or (trips and facts.start_node > (0 if ways.steps[0].forced else ways.steps[0].limit)):
        return NONE
    while node < trips:
        trip, position = node, _boarding(day, ways, unit, node, side)
        if position == NONE:
            node = day.trips[node].next_node
            continue
        side = _facing_to_leave(day, unit, trip, side)
        while True:
            ways.path[size, 0], ways.path[size, 1] = trip, position
            size += 1
            leaving, node = _leave(day, ways, unit, trip, side, leaning)
            _, portion, position = _onward(day, ways, can_go_on, unit, trip, position, side, leaving)
            if portion == NONE:
                break
            side, trip = _flipped(day, unit, side, day.reverses[trip, portion]), day.after[trip, portion]
        side = _flipped(day, unit, side, day.trips[trip].arrives_by_a)
    return size


@inline
def _boarding(day: UnitProblemData, ways: Ways, unit: int, node: int, facing: int) -> int:
    """The position to take in the train that leaves at the node, or NONE to wait."""
    step, side, chosen = ways.steps[node], _facing_to_leave(day, unit, node, facing), NONE
    best = ways.in_yard[day.trips[node].next_node, facing] if ways.waits_to[node] != node else INF
    for position in range(step.places):
        if step.can_board >> position & 1 and step.board + ways.aboard[node, position, side] < best:
            best, chosen = step.board + ways.aboard[node, position, side], position
    return chosen


@inline
def bent(day: UnitProblemData, unit: int, trip: int, leaning: Leaning) -> float:
    """What a leaning adds to the cost of running a trip."""
    loyalty = leaning.loyalty if place_in(day.planned, trip, unit) == NONE else -leaning.loyalty
    return (
        loyalty
        + leaning.noise * (scatter(leaning.seed, trip) - 0.5)
        - (leaning.favour if trip == leaning.favourite else 0.0)
    )


@inline
def scatter(seed: int, number: int) -> float:
    """From 0 to 1, and the same for the same arguments."""
    mixed = (seed + number * 0x9E3779B1) & 0x7FFFFFFF
    mixed = (mixed ^ mixed >> 15) * 0x2C1B3C6D & 0x7FFFFFFF
    mixed = (mixed ^ mixed >> 12) * 0x297A2D39 & 0x7FFFFFFF
    return (mixed ^ mixed >> 15) / 0x80000000
