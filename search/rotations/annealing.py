"""Simulated annealing in which two units in yards trade their next trips, and mostly trade back further on."""

import math
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ...domain.rotations.connections import Slot
from ...domain.rotations.week import WEEK
from ..common.arrays import Floats, Longs, Words
from ..common.compilation import helper, inline, kernel
from ..common.params import usable_cores
from ..common.randomness import random_below, random_state, random_uniform
from .model import Successor
from .pricing import OPTION, USUAL, Wiring, connect, of_cycle, with_time
from .slots import Slots

MOVES_AT_A_TIME = 2000
CHAINS, FIRST_STEPS, GROWTH, MOST_STEPS, FULL_SIZE = 2, 100, 1.8, 2500, 900
"""A round has so many chains, of so many steps for a week with that many slots or more."""

HEATS, COLD = (0.6, 2.4, 1.2, 1.8), 0.1
"""In prices of a new connection."""

MOST_STEPS_AHEAD, FOCUS_DRAWS = 80, 30
COST, BEST, CYCLES = range(3)


class Books(NamedTuple):
    """By slot, its cycle's first slot, price and units, and whether a new visit follows it."""

    cycle: Longs
    price: Floats
    units: Longs
    has_visit: Longs
    fleet: Longs
    totals: Floats
    best: Longs
    seen: Longs
    traders: Longs
    next_here: Longs
    """By slot, the next one of its type that leaves from its station."""
    random: Words


def traded(
    slots: Slots, successors: Mapping[Slot, Successor], patience: int, is_over: Callable[[], bool]
) -> Iterator[dict[Slot, Successor]]:
    """After each round that gains. Rounds grow longer, until `patience` in a row have not; with 0 there is one."""
    order = sorted(successors)
    number = {slot: index for index, slot in enumerate(order)}
    best = np.array([number[successors[slot].slot] for slot in order], np.int64)
    unit, idle, rounds = max(1.0, slots.weights["connection"][0]), 0, 0
    cost, size = opened(slots, best, 0)[1].totals[COST], min(1.0, len(order) / FULL_SIZE)

    def cooled(seed: int) -> Books:
        wiring, books = opened(slots, best, seed)
        steps = 2 + round(size * min(MOST_STEPS, FIRST_STEPS * GROWTH**rounds))
        for temperature in unit * np.geomspace(HEATS[seed % len(HEATS)], COLD, steps):
            if not is_over():
                anneal(slots, wiring, books, temperature, MOVES_AT_A_TIME)
        return books

    with ThreadPoolExecutor(min(CHAINS, usable_cores())) as pool:
        while (not rounds or idle < patience) and not is_over() and not slots.slots["stays"].all():
            books = min(
                pool.map(cooled, range(CHAINS * rounds, CHAINS * (rounds + 1))), key=lambda one: one.totals[BEST]
            )
            idle, rounds = (idle + 1) * (books.totals[BEST] > cost - 1e-3), rounds + 1
            if not idle:
                best, cost = books.best, books.totals[BEST]
                yield {
                    slot: successors[slot]._replace(slot=order[to]) for slot, to in zip(order, best, strict=True)
                }


def opened(slots: Slots, successor: Longs, seed: int) -> tuple[Wiring, Books]:
    count, table = len(successor), slots.slots

    def longs(length: int = count) -> Longs:
        return np.zeros(length, np.int64)

    wiring = Wiring(
        longs(),
        longs(),
        np.zeros((count, 2), OPTION),
        longs(),
        np.zeros(count),
        longs(2 * count + 1),
        longs(slots.rotations.max(initial=0) + 1),
        np.zeros(count + 1),
        np.zeros(count + 1),
        longs(),
    )
    next_here, places = longs(), table["origin"] * len(slots.types) + table["type"]
    for place in np.unique(places):
        next_here[places == place] = np.roll(np.flatnonzero(places == place), -1)
    books = Books(
        longs(),
        np.zeros(count),
        longs(),
        longs(),
        longs(len(slots.types)),
        np.zeros(3),
        successor.copy(),
        longs(count + 1),
        longs(4),
        next_here,
        random_state(seed),
    )
    _open(slots, wiring, books)
    return wiring, books


@kernel
def _open(slots: Slots, wiring: Wiring, books: Books) -> None:
    for slot in range(len(books.best)):
        connect(slots, wiring, slot, books.best[slot])
        books.cycle[slot] = -1
    for slot in range(len(books.best)):
        if books.cycle[slot] < 0:
            _book(slots, wiring, books, slot)
            books.fleet[slots.slots[slot].type] += books.units[slot]
            books.totals[COST] += books.price[slot]
            books.totals[CYCLES] += 1
    books.totals[COST] += _of_cycles(slots, books.totals[CYCLES])
    for kind in range(len(books.fleet)):
        books.totals[COST] += _of_fleet(slots, kind, books.fleet[kind])
    books.totals[BEST] = books.totals[COST]


@kernel
def anneal(slots: Slots, wiring: Wiring, books: Books, temperature: float, moves: int) -> None:
    for _ in range(moves):
        one = _slot(wiring, books)
        other = _partner(slots, wiring, books, one)
        if (
            one == other
            or slots.slots[one].stays
            or slots.slots[other].stays
            or slots.slots[one].type != slots.slots[other].type
        ):
            continue
        most, traders, count = -temperature * math.log(random_uniform(books.random)), books.traders, 2
        traders[0], traders[1] = one, other
        # No trade saves more than a few deadheads and visits, so a dearer one needs no closer look.
        hope = (
            most
            + 40 * random_uniform(books.random) ** 4 * max(1.0, slots.weights[0].connection)
            + 4 * slots.new_price
        )
        if _trade(slots, wiring, one, other) <= hope + _spare(slots, books, slots.slots[one].type):
            if random_below(books.random, 3) and _trade_back(slots, wiring, books, hope):
                count = 4
            if _is_kept(slots, wiring, books, count, most):
                continue
        if count == 4:
            _trade(slots, wiring, traders[2], traders[3])
        _trade(slots, wiring, one, other)


@inline
def _slot(wiring: Wiring, books: Books) -> int:
    """Mostly at, or a few trips from, a connection that costs something."""
    slot = random_below(books.random, len(books.best))
    for _ in range(FOCUS_DRAWS if random_below(books.random, 4) else 0):
        if wiring.options[slot, USUAL].price > 0 or books.has_visit[slot]:
            is_back = random_below(books.random, 3) > 0
            for _ in range(random_below(books.random, 1 + random_below(books.random, 14))):
                slot = wiring.predecessor[slot] if is_back else wiring.successor[slot]
            break
        slot = random_below(books.random, len(books.best))
    return int(slot)


@inline
def _partner(slots: Slots, wiring: Wiring, books: Books, slot: int) -> int:
    """Mostly the unit for one of the next departures from where this one goes on, or else from anywhere."""
    count, onward = len(books.best), wiring.successor[slot]
    if random_below(books.random, 5) == 0:
        return int(
            wiring.predecessor[
                (onward + count - count // 7 + random_below(books.random, 2 * (count // 7) + 1)) % count
            ]
        )
    for _ in range(1 + random_below(books.random, 1 + random_below(books.random, 12))):
        onward = books.next_here[onward]
    return int(wiring.predecessor[onward])


@inline
def _trade(slots: Slots, wiring: Wiring, one: int, other: int) -> float:
    """What that does to the price of their two connections."""
    before = with_time(slots, wiring, one, USUAL) + with_time(slots, wiring, other, USUAL)
    first, second = wiring.successor[one], wiring.successor[other]
    connect(slots, wiring, one, second)
    connect(slots, wiring, other, first)
    return with_time(slots, wiring, one, USUAL) + with_time(slots, wiring, other, USUAL) - before


@helper
def _trade_back(slots: Slots, wiring: Wiring, books: Books, hope: float) -> bool:
    """Follows both units, the one that is behind first, until they meet again."""
    one, other = first = books.traders[0], books.traders[1]
    lead = (_arrival(slots, other) - _arrival(slots, one) + WEEK // 2) % WEEK - WEEK // 2
    for _ in range(MOST_STEPS_AHEAD):
        if lead + wiring.options[other, USUAL].seconds < wiring.options[one, USUAL].seconds:
            one, other, lead = other, one, -lead
        lead -= wiring.options[one, USUAL].seconds + slots.slots[wiring.successor[one]].duration
        one = wiring.successor[one]
        is_new = one != other and one not in first and other not in first
        meet = -wiring.options[other, USUAL].seconds < lead < wiring.options[one, USUAL].seconds
        if (
            is_new
            and meet
            and not (slots.slots[one].stays or slots.slots[other].stays)
            and random_below(books.random, 4)
        ):
            if _trade(slots, wiring, one, other) <= hope:
                books.traders[2], books.traders[3] = one, other
                return True
            _trade(slots, wiring, one, other)
    return False


@helper
def _is_kept(slots: Slots, wiring: Wiring, books: Books, count: int, most: float) -> bool:
    change, units, cycles, kind, stamp = 0.0, 0, 0, slots.slots[books.traders[0]].type, books.seen[-1] + 1
    books.seen[-1] = stamp + 1
    for slot in books.traders[:count]:
        if books.seen[books.cycle[slot]] != stamp:
            books.seen[books.cycle[slot]] = stamp
            change, units, cycles = change - books.price[slot], units - books.units[slot], cycles - 1
    for slot in books.traders[:count]:
        if books.seen[slot] != stamp + 1:
            price, weeks, length = of_cycle(slots, wiring, slot)
            for member in wiring.members[:length]:
                books.seen[member] = stamp + 1
            change, units, cycles = change + price, units + weeks, cycles + 1
    change += _of_fleet(slots, kind, books.fleet[kind] + units) - _of_fleet(slots, kind, books.fleet[kind])
    change += _of_cycles(slots, books.totals[CYCLES] + cycles) - _of_cycles(slots, books.totals[CYCLES])
    if not change <= most:
        return False
    for slot in books.traders[:count]:
        _book(slots, wiring, books, slot)
    books.fleet[kind] += units
    books.totals[CYCLES] += cycles
    books.totals[COST] += change
    if books.totals[COST] < books.totals[BEST] - 1e-6:
        books.totals[BEST] = books.totals[COST]
        for slot in range(len(books.best)):
            books.best[slot] = wiring.successor[slot]
    return True


@inline
def _book(slots: Slots, wiring: Wiring, books: Books, first: int) -> None:
    price, units, length = of_cycle(slots, wiring, first)
    for slot in wiring.members[:length]:
        books.cycle[slot], books.price[slot], books.units[slot] = first, price, units
        books.has_visit[slot] = wiring.visits[slot]


@inline
def _arrival(slots: Slots, slot: int) -> int:
    return int(slots.slots[slot].departure + slots.slots[slot].duration)


@inline
def _spare(slots: Slots, books: Books, kind: int) -> float:
    """The price of a unit, if one more would cost nothing."""
    return float(slots.types[kind].price * (books.fleet[kind] < slots.types[kind].owned))


@inline
def _of_fleet(slots: Slots, kind: int, units: int) -> float:
    own = slots.types[kind]
    return float(
        own.price * max(units, own.owned) + slots.weights[0].cancellation * max(0.0, units - own.available)
    )


@inline
def _of_cycles(slots: Slots, cycles: float) -> float:
    return float(slots.weights[0].cycle * max(0.0, cycles - slots.cycles))
