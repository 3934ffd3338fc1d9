"""What a cycle of slots costs, with its best visits and turnarounds. It mirrors `cycles.Finisher`, for speed."""

from typing import NamedTuple

import numpy as np

from ...domain.rotations.week import WEEK
from ..common.arrays import INF, NONE, Floats, Longs, Records, record
from ..common.compilation import helper, inline
from .slots import Slots

OPTION = record(
    price=np.float64, seconds=np.int64, slack=np.int64, km=np.float64, km_after=np.float64, flips=np.int64
)
USUAL, VISIT = 0, 1


class Wiring(NamedTuple):
    """Each slot's successor, with the usual way to get there and the cheapest by a workshop."""

    successor: Longs
    predecessor: Longs
    options: Records
    is_maintained: Longs
    """Whether the usual way has the reference's visit."""
    turn_price: Floats
    # Work space.
    members: Longs
    votes: Longs
    driven: Floats
    least: Floats
    visits: Longs


@helper
def connect(slots: Slots, wiring: Wiring, came: int, goes: int) -> None:
    one, other, weights = slots.slots[came], slots.slots[goes], slots.weights[0]
    wiring.successor[came], wiring.predecessor[goes] = goes, came
    usual, visit, gap = (
        wiring.options[came, USUAL],
        wiring.options[came, VISIT],
        other.departure - one.departure - one.duration,
    )
    usual.price, visit.price, wiring.is_maintained[came], wiring.turn_price[came] = INF, INF, 0, INF
    if one.stays:
        usual.price, usual.seconds, usual.km, usual.flips = one.stay_price, gap % WEEK, 0, one.reverses
        return
    base, kept_km, kept_manner, kept_seconds, moves = slots.new_price, 0.0, 0, 0, 3
    wiring.turn_price[came] = weights.turnaround
    for kept in slots.kept[one.trip]:
        differences = (kept.came != one.position) + (kept.goes != other.position)
        if kept.trip == other.trip and differences < moves:
            base, kept_km, kept_manner, kept_seconds, moves = (
                weights.position * (differences > 0),
                kept.km,
                kept.manner,
                kept.seconds,
                differences,
            )
            wiring.turn_price[came] = weights.turnaround * (1 - kept.turned)
    a_second = slots.types[one.type].price / WEEK
    for manner in range(slots.ways.shape[3]):
        way = slots.ways[one.type, one.destination, other.origin, manner]
        if way.seconds == NONE:
            if manner == 0:
                return
            continue
        slack = (gap - way.seconds) % WEEK
        price = base + weights.empty_km * max(0.0, way.km - kept_km) + weights.maintenance * (manner != kept_manner)
        is_again = manner == kept_manner and way.seconds + slack <= max(usual.seconds, kept_seconds + WEEK // 2)
        for which in (USUAL, VISIT):
            option = wiring.options[came, which]
            is_cheaper = (
                manner > 0 and price + a_second * (way.seconds + slack) < option.price + a_second * option.seconds
            )
            if (manner == 0 or is_again) if which == USUAL else is_cheaper:
                option.price, option.seconds, option.slack, option.km = price, way.seconds + slack, slack, way.km
                option.km_after, option.flips = (
                    way.km - way.km_to_workshop,
                    (one.arrives_at_a + other.leaves_at_b + way.hops) % 2,
                )
        wiring.is_maintained[came] |= is_again and manner > 0


@inline
def with_time(slots: Slots, wiring: Wiring, slot: int, which: int) -> float:
    option = wiring.options[slot, which]
    return float(option.price + slots.types[slots.slots[slot].type].price * option.seconds / WEEK)


@helper
def of_cycle(slots: Slots, wiring: Wiring, first: int) -> tuple[float, int, int]:
    """The price of all but its units, its units, and how many slots it has. Those are left in `members`."""
    count, slot, price, seconds, planned, most = 0, first, 0.0, 0, 0, 0
    for rotation in range(len(wiring.votes)):
        wiring.votes[rotation] = 0
    while count == 0 or slot != first:
        wiring.members[count], wiring.visits[slot], count = slot, USUAL, count + 1
        price, seconds = (
            price + wiring.options[slot, USUAL].price,
            seconds + slots.slots[slot].duration + wiring.options[slot, USUAL].seconds,
        )
        planned += slots.rotations[slot, -1] != NONE
        for rotation in slots.rotations[slot, :-1]:
            if rotation == NONE:
                break
            wiring.votes[rotation] += 1
            most = max(most, wiring.votes[rotation])
        slot = wiring.successor[slot]
    price += slots.weights[0].rotation * (planned - most)
    if slots.types[slots.slots[first].type].interval < INF:
        price += _maintenance(slots, wiring, count)
    return (
        price + min(_orientation(slots, wiring, count, 1), _orientation(slots, wiring, count, 2)),
        seconds // WEEK,
        count,
    )


@inline
def _extra(slots: Slots, wiring: Wiring, slot: int) -> float:
    return (
        0.0
        if wiring.is_maintained[slot]
        else with_time(slots, wiring, slot, VISIT) - with_time(slots, wiring, slot, USUAL)
    )


@helper
def _maintenance(slots: Slots, wiring: Wiring, count: int) -> float:
    """From the cheapest visit round to itself. Step `n` is the connection `n` slots after that one."""
    members, driven, least, anchor, cheapest = wiring.members, wiring.driven, wiring.least, 0, INF
    interval, overdue = slots.types[slots.slots[members[0]].type].interval, slots.weights[0].overdue_km
    for index in range(count):
        extra = _extra(slots, wiring, members[index]) - wiring.is_maintained[members[index]]
        if extra < cheapest or (extra == cheapest and members[index] < members[anchor]):
            anchor, cheapest = index, extra
    # `driven` is the reading at which a visit there would set the km to zero.
    reading, back = 0.0, wiring.members[len(wiring.successor) :]
    for step in range(count + 1):
        slot = members[anchor + step - count * (anchor + step >= count)]
        usual, visit = (
            wiring.options[slot, USUAL],
            wiring.options[slot, USUAL if wiring.is_maintained[slot] else VISIT],
        )
        reading += slots.slots[slot].km
        arrives, best, earlier = reading + visit.km - visit.km_after, INF if step else 0.0, step - 1
        while earlier >= 0 and visit.price < INF:
            over = max(0.0, arrives - driven[earlier] - interval - 1e-6)
            if least[earlier] + overdue * over < best:
                best, back[step] = least[earlier] + overdue * over, earlier
            if (over and best < INF) or wiring.is_maintained[
                members[anchor + earlier - count * (anchor + earlier >= count)]
            ]:
                break
            earlier -= 1
        reading += usual.km
        driven[step], least[step] = reading - visit.km_after, best + _extra(slots, wiring, slot) if step else 0.0
    if cheapest == INF:
        return float(overdue * (interval + reading))
    step = count
    while step:
        slot = members[anchor + step - count * (anchor + step >= count)]
        wiring.visits[slot], step = USUAL if wiring.is_maintained[slot] else VISIT, back[step]
    return float(least[count])


@inline
def _orientation(slots: Slots, wiring: Wiring, count: int, first: int) -> float:
    one, two, askew = 0.0 if first == 1 else INF, INF if first == 1 else 0.0, slots.weights[0].orientation
    for slot in wiring.members[:count]:
        own, option = slots.slots[slot], wiring.options[slot, wiring.visits[slot]]
        one, two = one + askew * (own.wanted_cab == 2), two + askew * (own.wanted_cab == 1)
        if option.flips:
            one, two = two, one
        turn = wiring.turn_price[slot] + slots.types[own.type].price * (option.slack < slots.turnaround_seconds)
        one, two = min(one, two + turn), min(two, one + turn)
    return float(one if first == 1 else two)
