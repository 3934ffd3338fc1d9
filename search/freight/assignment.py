"""Which locomotive has which trip, and what a change to that costs.

A move `put`s trips elsewhere. `price` walks only the stretches of the duties that it has touched, up to where the
kilometres left are as before. Then the move is either kept or undone.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from ..common.arrays import INF, NONE, Floats, Longs, Records, Words, record
from ..common.compilation import helper, inline, kernel
from ..common.randomness import random_state
from .problem_data import FreightData, follows

TRIP = record(left=np.int64, missed=np.int64, light=np.int64, was=np.int64, slot=np.int64)
"""After each trip the metres left, on it the maintenances missed, and before it the metres of deadhead."""

DUTY = record(first=np.int64, last=np.int64, missed=np.int64)
TOTALS = record(cost=np.float64, light=np.float64, moved=np.int64, touched=np.int64, astray=np.int64)

ONE, ALL = np.uint64(1), np.uint64(2**64 - 1)


class LocomotiveAssignment(NamedTuple):
    locomotive: Longs
    bits: Words
    """Each locomotive's trips."""
    trips: Records
    duties: Records
    totals: Records
    moved: Longs
    touched: Longs
    """The trips and locomotives of the move under way."""
    astray: Longs
    """The trips that cost something, where moves are most likely to gain."""
    change: Floats
    """What the move last priced does to the cost, and to the metres of deadhead."""
    random: Words


def new_assignment(week: FreightData, locomotives: Longs, seed: int) -> LocomotiveAssignment:
    """For a feasible assignment."""
    trips, none = week.price.shape[0], week.price.shape[1] - 1
    rota = LocomotiveAssignment(
        np.full(trips, none, np.int64),
        np.zeros((none + 1, trips // 64 + 1), np.uint64),
        np.zeros(trips, TRIP),
        np.zeros(none + 1, DUTY),
        np.zeros(1, TOTALS),
        np.zeros(trips, np.int64),
        np.zeros(none + 1, np.int64),
        np.zeros(trips, np.int64),
        np.zeros(2),
        random_state(seed),
    )
    rota.trips["was"] = rota.trips["slot"] = rota.duties["last"] = NONE
    _fill(week, rota, locomotives)
    rota.totals["cost"] = (
        week.price[np.arange(trips), locomotives].sum() + week.miss_price * rota.trips["missed"].sum()
    )
    rota.totals["light"] = rota.trips["light"].sum()
    return rota


@kernel
def _fill(week: FreightData, rota: LocomotiveAssignment, locomotives: Longs) -> None:
    for trip in range(len(locomotives)):
        put(rota, trip, locomotives[trip])
    keep(week, rota)


@inline
def nobody(rota: LocomotiveAssignment) -> int:
    return len(rota.duties) - 1


@inline
def before(rota: LocomotiveAssignment, locomotive: int, trip: int) -> int:
    """The source that it has before that trip's time."""
    word = trip >> 6
    bits = rota.bits[locomotive, word] & ~(ALL << np.uint64(trip & 63))
    while not bits and word:
        word -= 1
        bits = rota.bits[locomotive, word]
    return 64 * word + 63 - int(np.int64(leading_zeros(bits))) if bits else len(rota.trips) + locomotive


@inline
def onward(rota: LocomotiveAssignment, locomotive: int, trip: int) -> int:
    """Its first trip from that one on, or the number of trips."""
    word = trip >> 6
    bits = rota.bits[locomotive, word] & (ALL << np.uint64(trip & 63))
    while not bits and word + 1 < rota.bits.shape[1]:
        word += 1
        bits = rota.bits[locomotive, word]
    return 64 * word + int(np.int64(trailing_zeros(bits))) if bits else len(rota.trips)


@inline
def leads_to(week: FreightData, source: int, trip: int) -> bool:
    return trip == len(week.departure) or follows(week, source, trip)


@inline
def fits(week: FreightData, rota: LocomotiveAssignment, trip: int, locomotive: int) -> bool:
    return bool(
        week.price[trip, locomotive] < INF
        and follows(week, before(rota, locomotive, trip), trip)
        and leads_to(week, trip, onward(rota, locomotive, trip + 1))
    )


@inline
def put(rota: LocomotiveAssignment, trip: int, locomotive: int) -> None:
    totals, was = rota.totals[0], rota.locomotive[trip]
    if rota.trips[trip].was == NONE:
        rota.trips[trip].was, rota.moved[totals.moved] = was, trip
        totals.moved += 1
    _shift(rota, trip, locomotive)
    for one in (was, locomotive):
        duty = rota.duties[one]
        if one != nobody(rota) and duty.last == NONE:
            duty.first, rota.touched[totals.touched] = trip, one
            totals.touched += 1
        duty.first, duty.last = min(duty.first, trip), max(duty.last, trip)


@inline
def _shift(rota: LocomotiveAssignment, trip: int, locomotive: int) -> None:
    bit = ONE << np.uint64(trip & 63)
    rota.bits[rota.locomotive[trip], trip >> 6] &= ~bit
    rota.bits[locomotive, trip >> 6] |= bit
    rota.locomotive[trip] = locomotive


@inline
def price(week: FreightData, rota: LocomotiveAssignment, most: float) -> bool:
    """Sets `rota.change`. False if the move breaks a rule, or is sure to cost more than `most`."""
    totals, cost, light, missed = rota.totals[0], 0.0, 0, 0
    for trip in rota.moved[: totals.moved]:
        cost += week.price[trip, rota.locomotive[trip]] - week.price[trip, rota.trips[trip].was]
    for locomotive in rota.touched[: totals.touched]:
        missed += rota.duties[locomotive].missed
    if cost == INF or cost - week.miss_price * missed > most:
        return False
    for trip in rota.moved[: totals.moved]:
        if rota.locomotive[trip] == nobody(rota):
            cost, light = cost - week.miss_price * rota.trips[trip].missed, light - rota.trips[trip].light
    rota.change[0], rota.change[1] = cost, light
    is_feasible = True
    for locomotive in rota.touched[: totals.touched]:
        is_feasible = is_feasible and _walk(week, rota, locomotive, False)
    return is_feasible


@helper
def _walk(week: FreightData, rota: LocomotiveAssignment, locomotive: int, writes: bool) -> bool:
    duty, interval, count = rota.duties[locomotive], week.interval[locomotive], len(rota.trips)
    source, trip = before(rota, locomotive, duty.first), onward(rota, locomotive, duty.first)
    left = rota.trips[source].left if source < count else week.left[locomotive]
    while trip < count:
        if not follows(week, source, trip):
            return False
        known, light, missed = rota.trips[trip], week.metres[week.row[source], week.origin[trip]], 0
        left = (
            max(left - light, _left_after_a_visit(week, source, trip, interval)) - week.length[trip]
            if interval
            else 0
        )
        if left < 0:
            missed = -(left // interval)
            left += missed * interval
        is_as_before = trip > duty.last and left == known.left
        if writes:
            duty.missed += missed - known.missed * (known.was == NONE)
            known.left, known.missed, known.light = left, missed, light
            _file(week, rota, trip)
        else:
            rota.change[0] += week.miss_price * (missed - known.missed)
            rota.change[1] += light - known.light
        if is_as_before:
            break
        source, trip = trip, onward(rota, locomotive, trip + 1)
    return True


@inline
def _left_after_a_visit(week: FreightData, source: int, trip: int, interval: int) -> int:
    origin, departure = week.origin[trip], week.departure[trip]
    if week.free[source] + week.visit_seconds <= departure + 1:
        for shop in week.workshops[origin]:
            if shop == NONE:
                break
            row = week.row_after[source, shop]
            if week.maintained[source, shop] + week.seconds[row, origin] <= departure:
                return int(interval - week.metres[row, origin])
    return -(2**62)


@helper
def keep(week: FreightData, rota: LocomotiveAssignment) -> None:
    """After `price` has allowed the move."""
    totals = rota.totals[0]
    for trip in rota.moved[: totals.moved]:
        known = rota.trips[trip]
        rota.duties[known.was].missed -= known.missed
        if rota.locomotive[trip] == nobody(rota):
            known.missed = known.light = 0
            _file(week, rota, trip)
    for locomotive in rota.touched[: totals.touched]:
        _walk(week, rota, locomotive, True)
    totals.cost += rota.change[0]
    totals.light += rota.change[1]
    _forget(rota)


@inline
def undo(rota: LocomotiveAssignment) -> None:
    for trip in rota.moved[: rota.totals[0].moved]:
        _shift(rota, trip, rota.trips[trip].was)
    _forget(rota)


@inline
def _forget(rota: LocomotiveAssignment) -> None:
    totals = rota.totals[0]
    for trip in rota.moved[: totals.moved]:
        rota.trips[trip].was = NONE
    for locomotive in rota.touched[: totals.touched]:
        rota.duties[locomotive].last = NONE
    totals.moved = totals.touched = 0


@inline
def _file(week: FreightData, rota: LocomotiveAssignment, trip: int) -> None:
    """Keeps `astray` up to date."""
    totals, known = rota.totals[0], rota.trips[trip]
    is_astray = known.missed > 0 or week.price[trip, rota.locomotive[trip]] > 0
    if is_astray and known.slot == NONE:
        rota.astray[totals.astray], known.slot = trip, totals.astray
        totals.astray += 1
    elif not is_astray and known.slot != NONE:
        totals.astray -= 1
        rota.astray[known.slot] = last = rota.astray[totals.astray]
        rota.trips[last].slot = known.slot
        known.slot = NONE
