"""Keeps the books: the cost and the faults of each train, each duty and each yard."""

from ....domain.model.availability import DISTANT_FUTURE
from ...common.arrays import NONE, Ints
from ...common.compilation import helper, inline, kernel
from .layout import ARRIVES, DEPARTS, STARTS, UnitProblemData, UnitSearchState, Ways
from .trains import following, insert, is_on_either, joins, place_in, position_of


@inline
def run_cost(day: UnitProblemData, trip: int, carriages: int, seats: float) -> float:
    row, prices = day.trips[trip], day.prices
    if carriages == 0:
        return float(row.cancellation)
    standing = max(0.0, row.demand - seats)
    return float(row.running + row.km * (prices.seat_shortage_km * standing + prices.carriage_km * carriages))


@inline
def shunting_cost(day: UnitProblemData, was: int, first: int, now: int) -> float:
    if now == was or now == first:  # noqa: SIM109 - numba would build a tuple
        return 0.0
    if was == 0:
        return day.prices.new_shunting
    return day.prices.cancelled_shunting if now == 0 else day.prices.changed_shunting


@inline
def deviation_cost(day: UnitProblemData, books: UnitSearchState, station: int, kind: int, more: int) -> float:
    """Of `more` units that end the day there."""
    surplus = books.ends[station, kind] - day.targets[station, kind]
    return float(day.prices.inventory_deviation * (abs(surplus + more) - abs(surplus)))


@inline
def is_restricted(day: UnitProblemData, unit: int, trip: int) -> bool:
    return bool(day.trips[trip].departure >= day.units[unit].restricted_since)


@inline
def breaks_limit(day: UnitProblemData, unit: int, trip: int, is_alone: bool, bad_cab_leads: bool) -> bool:
    return is_restricted(day, unit, trip) and bool(
        day.barred[unit, day.trips[trip].line] or (is_alone and day.units[unit].not_alone) or bad_cab_leads
    )


@helper
def count_train(day: UnitProblemData, books: UnitSearchState, trip: int) -> None:
    row, train, total = day.trips[trip], books.trains[trip], books.total[0]
    faults = 0 if joins(day, books, trip) else 1
    train.seats = train.carriages = train.coupled = train.uncoupled = train.taken = train.left = 0
    for position in range(train.length):
        slot = books.slots[trip, position]
        unit = day.units[slot.unit]
        train.seats += unit.seats
        train.carriages += unit.carriages
        if not is_on_either(books, day.before, trip, slot.unit):
            train.coupled += unit.key
            train.taken += unit.carriages
        if not is_on_either(books, day.after, trip, slot.unit):
            train.uncoupled += unit.key
            train.left += unit.carriages
        faults += breaks_limit(day, slot.unit, trip, train.length == 1, position == 0 and slot.bad_cab_ahead)
    faults += 0 < train.carriages < row.least
    astray = _astray(day, books, trip) if row.locked or row.pinned else 0
    faults, off_pin = (faults + astray, 0) if row.locked else (faults, astray)
    cost = (
        run_cost(day, trip, train.carriages, train.seats)
        + shunting_cost(day, row.was_coupled, row.first_coupled, train.coupled)
        + shunting_cost(day, row.was_uncoupled, row.first_uncoupled, train.uncoupled)
    )
    total.cost += cost - train.cost
    total.faults += faults - train.faults
    total.off_pin += off_pin - train.off_pin
    train.cost, train.faults, train.off_pin, train.masks_hold = cost, faults, off_pin, False


@inline
def _astray(day: UnitProblemData, books: UnitSearchState, trip: int) -> int:
    """How many of its places do not have the unit that is required."""
    count = 0
    for position in range(day.required.shape[1]):
        count += books.slots[trip, position].unit != day.required[trip, position]
    return count


@helper
def count_around(day: UnitProblemData, books: UnitSearchState, trip: int) -> None:
    """The trip's train, and all that share a transition with it."""
    count_train(day, books, trip)
    for portion in range(2):
        for near, far in ((day.before, day.after), (day.after, day.before)):
            neighbour = near[trip, portion]
            if neighbour != NONE:
                count_train(day, books, neighbour)
                if far[neighbour, 1] != NONE:
                    count_train(day, books, far[neighbour, 0] + far[neighbour, 1] - trip)


@helper
def set_aside(day: UnitProblemData, books: UnitSearchState, unit: int) -> None:
    """Take the unit's duty out of the books, but not out of its trains."""
    duty, total = books.duties[unit], books.total[0]
    if duty.end != NONE and not day.units[unit].retired:
        total.cost += deviation_cost(day, books, duty.end, day.units[unit].type, -1)
        books.ends[duty.end, day.units[unit].type] -= 1
    total.cost -= duty.cost
    total.faults -= duty.faults
    duty.cost, duty.faults, duty.missed, duty.end = 0.0, 0, 0, NONE


@helper
def count_duty(day: UnitProblemData, books: UnitSearchState, unit: int) -> None:
    """Of a unit that has been set aside. It also finds which way round the unit runs."""
    facts, duty = day.units[unit], books.duties[unit]
    station, since, ready, bad_side = facts.start, facts.ready, facts.ready, facts.bad_cab_faces_a
    duty.missed = facts.bookings_to - facts.bookings_from
    came, trip, trips, as_planned = NONE, duty.first_trip, 0, 0
    while trip != NONE:
        row, portion = day.trips[trip], NONE if came == NONE else place_in(day.after, came, trip)
        if portion != NONE:
            bad_side = bad_side != day.reverses[came, portion]
        else:
            bad_side = bad_side if came == NONE else bad_side != day.trips[came].arrives_by_a
            bad_side = bad_side == row.leaves_by_a
            duty.missed -= bookings_met(day, unit, station, since, row.departure)
            duty.faults += (
                station != row.origin or ready > row.departure or is_on_either(books, day.before, trip, unit)
            )
        books.slots[trip, position_of(books, trip, unit)].bad_cab_ahead = facts.has_bad_cab and bad_side
        trips, as_planned = trips + 1, as_planned + (place_in(day.planned, trip, unit) != NONE)
        station, since, ready = row.destination, row.arrival, row.ready
        came, trip = trip, following(books, unit, trip)
    duty.missed -= bookings_met(day, unit, station, since, DISTANT_FUTURE)
    duty.end, duty.changed = station, not trips == as_planned == facts.planned_trips
    duty.cost = day.prices.missed_maintenance * duty.missed + day.prices.changed_duty * duty.changed
    books.total[0].cost += duty.cost
    books.total[0].faults += duty.faults
    if not facts.retired:
        books.total[0].cost += deviation_cost(day, books, station, facts.type, 1)
        books.ends[station, facts.type] += 1


@inline
def bookings_met(day: UnitProblemData, unit: int, station: int, since: float, until: float) -> int:
    met = 0
    for index in range(day.units[unit].bookings_from, day.units[unit].bookings_to):
        booking = day.bookings[index]
        met += booking.station == station and since <= booking.since and booking.until <= until
    return met


@helper
def count_along(day: UnitProblemData, books: UnitSearchState, unit: int) -> None:
    """After the duty of a unit that was set aside has been written."""
    count_duty(day, books, unit)
    trip = books.duties[unit].first_trip
    while trip != NONE:
        count_around(day, books, trip)
        trip = following(books, unit, trip)


@kernel
def load(day: UnitProblemData, books: UnitSearchState, rows: Ints) -> None:
    """Open the books on these units by trip and position. They must be blank."""
    real = len(day.units) - day.targets.shape[1]
    for duty in books.duties:
        duty.first_trip = duty.end = NONE
    for trip in range(len(day.trips) - 1, -1, -1):
        for position in range(rows.shape[1]):
            unit = books.slots[trip, position].unit = rows[trip, position]
            if unit != NONE:
                insert(books, trip, position, unit)
                books.slots[trip, position].next_trip = books.duties[unit].first_trip
                books.duties[unit].first_trip = trip
    books.total[0].cost = day.prices.inventory_deviation * day.targets.sum()
    for unit in range(real):
        count_duty(day, books, unit)
    for trip in range(len(day.trips)):
        count_train(day, books, trip)


@kernel
def count_yards(day: UnitProblemData, books: UnitSearchState, ways: Ways, more: int) -> float:
    """What the overflow costs. What `more` carriages would add is charged where they come and go in `ways`."""
    for number, yard in enumerate(day.yards):
        over, minute, overflow, added = -yard.capacity, 0.0, 0.0, 0.0
        for index in range(yard.movements_from, yard.movements_to + 1):
            later = day.closing if index == yard.movements_to else day.movements[index].minute
            overflow += max(0, over) * (later - minute)
            added += day.prices.yard_overflow * (max(0, over + more) - max(0, over)) * (later - minute)
            minute = later
            if index < yard.movements_to:
                over += _moved(day, books, ways, index, added)
        ways.end[yard.station] += added
        ways.overflow[number] = overflow
    return float(day.prices.yard_overflow * ways.overflow.sum())


@inline
def _moved(day: UnitProblemData, books: UnitSearchState, ways: Ways, index: int, added: float) -> int:
    kind, of = day.movements[index].kind, day.movements[index].of
    if kind == ARRIVES:
        ways.steps[of].leave -= added
        return int(books.trains[of].left)
    if kind == DEPARTS:
        ways.steps[of].board += added
        return -int(books.trains[of].taken)
    if kind == STARTS:
        return 0 if books.duties[of].end == NONE else int(day.units[of].carriages)
    return -int(day.units[of].carriages)
