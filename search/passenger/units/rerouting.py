"""Reroute: take a unit off all its trips, and give it the best duty that the other units leave it."""

from ...common.arrays import INF, NONE, Flags
from ...common.compilation import helper, inline, kernel
from . import routing
from .counting import (
    breaks_limit,
    count_along,
    count_around,
    count_yards,
    deviation_cost,
    is_restricted,
    run_cost,
    set_aside,
    shunting_cost,
)
from .layout import Leaning, UnitProblemData, UnitSearchState, Ways
from .trains import following, insert, joins, lead_on, place_in, position_of, remove


@kernel
def take_off(day: UnitProblemData, books: UnitSearchState, ways: Ways, unit: int) -> None:
    set_aside(day, books, unit)
    trip, size = books.duties[unit].first_trip, 0
    while trip != NONE:
        ways.path[size, 0], onward = trip, following(books, unit, trip)
        remove(books, trip, position_of(books, trip, unit))
        trip, size = onward, size + 1
    books.duties[unit].first_trip = NONE
    for step in range(size):
        count_around(day, books, ways.path[step, 0])


@kernel
def put_on(day: UnitProblemData, books: UnitSearchState, ways: Ways, unit: int, leaning: Leaning) -> bool:
    """False if the unit can no longer reach the trips that are locked to it."""
    _price(day, books, ways, unit, leaning)
    size, came = routing.follow(day, ways, books.can_go_on, unit, leaning), NONE
    for step in range(size):
        trip = ways.path[step, 0]
        insert(books, trip, ways.path[step, 1], unit)
        lead_on(books, unit, came, trip)
        came = trip
    count_along(day, books, unit)
    return size != NONE


@kernel
def most_promising(
    day: UnitProblemData,
    books: UnitSearchState,
    ways: Ways,
    stand_in: int,
    leaning: Leaning,
    taken: Flags,
    caution: float,
) -> tuple[int, float]:
    """The unit of the stand-in's type that has most to gain by leaving its duty, and an estimate of the gain.

    `caution` is the share that counts of the trips that would then have no unit.
    """
    _price(day, books, ways, stand_in, leaning)
    kind, best, chosen = day.units[stand_in].type, INF, NONE
    for unit, facts in enumerate(day.units):
        if facts.type != kind or taken[unit] or facts.retired or books.duties[unit].end == NONE:
            continue
        share = caution * (0.5 + routing.scatter(leaning.seed, unit))
        given_up = deviation_cost(day, books, books.duties[unit].end, kind, -1) + leaning.noise * share
        given_up += share * _sole_worth(day, books, unit)
        came, node, station = NONE, facts.start_node, facts.start
        while True:
            has_work = ways.in_yard[node, 0] < ways.end[station]
            if came >= facts.last_locked and has_work and ways.in_yard[node, 0] + given_up < best:
                best, chosen = ways.in_yard[node, 0] + given_up, unit
            came = following(books, unit, came)
            if came == NONE:
                break
            node, station = day.trips[came].ready_node, day.trips[came].destination
            given_up -= share * day.trips[came].cancellation * (books.trains[came].length == 1)
    return chosen, -best


@inline
def _sole_worth(day: UnitProblemData, books: UnitSearchState, unit: int) -> float:
    worth, trip = 0.0, books.duties[unit].first_trip
    while trip != NONE:
        worth += day.trips[trip].cancellation * (books.trains[trip].length == 1)
        trip = following(books, unit, trip)
    return worth


@helper
def _price(day: UnitProblemData, books: UnitSearchState, ways: Ways, unit: int, leaning: Leaning) -> None:
    """Write and solve the arcs of one more unit."""
    for trip, row in enumerate(day.trips):
        step = ways.steps[trip]
        step.places, step.can_wait, step.forced, step.board, step.leave = 0, True, False, 0.0, 0.0
        if row.locked or row.pinned:
            if (row.pinned or trip <= day.units[unit].last_locked) and place_in(day.required, trip, unit) != NONE:
                _price_required(day, books, ways, unit, trip, leaning)
        elif _fits(day, books, unit, trip):
            _price_run(day, books, ways, unit, trip, leaning)
        if step.places:
            _price_ends(day, books, ways, unit, trip)
    for station in range(len(ways.end)):
        ways.end[station] = deviation_cost(day, books, station, day.units[unit].type, 1)
    count_yards(day, books, ways, day.units[unit].carriages)
    routing.solve(day, ways, books.can_go_on, unit, leaning)


@inline
def _fits(day: UnitProblemData, books: UnitSearchState, unit: int, trip: int) -> bool:
    facts, train = day.units[unit], books.trains[trip]
    return bool(
        day.admits[trip, facts.family]
        and train.carriages + facts.carriages <= day.trips[trip].most
        and train.length + 1 < books.slots.shape[1]
        and (train.length == 0 or day.units[books.slots[trip, 0].unit].family == facts.family)
        and not breaks_limit(day, unit, trip, False, False)
    )


@inline
def _price_run(
    day: UnitProblemData, books: UnitSearchState, ways: Ways, unit: int, trip: int, leaning: Leaning
) -> None:
    facts, train, least, front = day.units[unit], books.trains[trip], day.trips[trip].least, books.slots[trip, 0]
    carriages = train.carriages + facts.carriages
    cost = run_cost(day, trip, carriages, train.seats + facts.seats) - run_cost(
        day, trip, train.carriages, train.seats
    )
    faults = 1 if carriages < least else 0
    if train.length == 0:
        faults += breaks_limit(day, unit, trip, True, False)
    elif train.faults:
        faults -= train.carriages < least
        faults -= breaks_limit(day, front.unit, trip, train.length == 1, False)
    ways.steps[trip].places = train.length + 1
    cost += routing.bent(day, unit, trip, leaning) + leaning.fault * faults
    for position in range(train.length + 1):
        ways.run[trip, position] = cost
    if train.length and front.bad_cab_ahead and is_restricted(day, front.unit, trip):
        ways.run[trip, 0] -= leaning.fault


@helper
def _price_required(
    day: UnitProblemData, books: UnitSearchState, ways: Ways, unit: int, trip: int, leaning: Leaning
) -> None:
    """Its place is behind those of the required units ahead of it that are there."""
    train, step, place = books.trains[trip], ways.steps[trip], 0
    if day.trips[trip].pinned and not _fits(day, books, unit, trip):
        return
    for position in range(place_in(day.required, trip, unit)):
        place = max(place, position_of(books, trip, day.required[trip, position]) + 1)
    step.places, step.forced = train.length + 1, day.trips[trip].locked
    for position in range(step.places):
        ways.run[trip, position] = INF
    ways.run[trip, place] = 0.0 if step.forced else -leaning.pin


@inline
def _price_ends(day: UnitProblemData, books: UnitSearchState, ways: Ways, unit: int, trip: int) -> None:
    row, train, step, key = day.trips[trip], books.trains[trip], ways.steps[trip], day.units[unit].key
    if not train.masks_hold:
        _find_masks(day, books, trip)
    step.can_board, step.can_leave = train.can_board, train.can_leave
    step.board = shunting_cost(day, row.was_coupled, row.first_coupled, train.coupled + key)
    step.board -= shunting_cost(day, row.was_coupled, row.first_coupled, train.coupled)
    step.leave = shunting_cost(day, row.was_uncoupled, row.first_uncoupled, train.uncoupled + key)
    step.leave -= shunting_cost(day, row.was_uncoupled, row.first_uncoupled, train.uncoupled)


@helper
def _find_masks(day: UnitProblemData, books: UnitSearchState, trip: int) -> None:
    """Try a stand-in in each place. What the rules of shunting allow is the same for every unit."""
    train, stand_in = books.trains[trip], len(day.units) - 1
    train.can_board, train.can_leave, train.masks_hold = 0, 0, True
    for position in range(train.length + 1):
        insert(books, trip, position, stand_in)
        train.can_board |= joins(day, books, trip) << position
        onward = day.after[trip, 0]
        train.can_leave |= (onward == NONE or joins(day, books, onward)) << position
        for portion in range(2):
            onward, mask = day.after[trip, portion], 0
            for other in range(0 if onward == NONE else books.trains[onward].length + 1):
                insert(books, onward, other, stand_in)
                mask |= joins(day, books, onward) << other
                remove(books, onward, other)
            books.can_go_on[trip, portion, position] = mask
        remove(books, trip, position)
