"""Eject: a trip pushes others off a locomotive. Each of those finds a gap, pushes on in turn, or goes without."""

from ...common.arrays import INF, NONE
from ...common.compilation import helper, inline
from ...common.randomness import random_below
from ..assignment import LocomotiveAssignment, before, fits, leads_to, nobody, onward, put
from ..problem_data import FreightData, follows

MOST_PUSHED = 3
MOST_TURNS = 8


@helper
def eject(week: FreightData, rota: LocomotiveAssignment, trip: int, locomotive: int) -> bool:
    if not _push_in(week, rota, trip, locomotive):
        return False
    totals, pushes = rota.totals[0], random_below(rota.random, MOST_TURNS)
    turn = 0
    while turn < totals.moved:
        homeless, turn = rota.moved[turn], turn + 1
        if rota.locomotive[homeless] != nobody(rota):
            continue
        taker, is_gap = _taker(week, rota, homeless)
        if is_gap:
            put(rota, homeless, taker)
        elif pushes and taker != NONE:
            pushes -= 1
            _push_in(week, rota, homeless, taker)
    return True


@inline
def _push_in(week: FreightData, rota: LocomotiveAssignment, trip: int, locomotive: int) -> bool:
    source, later, pushed = before(rota, locomotive, trip), onward(rota, locomotive, trip + 1), 0
    first = later
    while not follows(week, source, trip):
        if source >= len(rota.trips) or (pushed := pushed + 1) > MOST_PUSHED:
            return False
        first, source = source, before(rota, locomotive, source)
    while not leads_to(week, trip, later):
        if (pushed := pushed + 1) > MOST_PUSHED:
            return False
        later = onward(rota, locomotive, later + 1)
    while first < later:
        put(rota, first, nobody(rota))
        first = onward(rota, locomotive, first + 1)
    put(rota, trip, locomotive)
    return True


@inline
def _taker(week: FreightData, rota: LocomotiveAssignment, trip: int) -> tuple[int, bool]:
    """A locomotive with a gap for it, or else one where a single trip is in the way."""
    count, home, was = nobody(rota), week.home[trip], rota.trips[trip].was
    if home != count and fits(week, rota, trip, home):
        return home, True
    found, first = NONE, random_below(rota.random, count)
    for step in range(count):
        one = first + step - count * (first + step >= count)
        if week.price[trip, one] == INF or one == was:
            continue
        source, later = before(rota, one, trip), onward(rota, one, trip + 1)
        comes, goes = follows(week, source, trip), leads_to(week, trip, later)
        if comes and goes:
            return one, True
        if found != NONE and one != home:
            continue
        if comes:
            found = one if leads_to(week, trip, onward(rota, one, later + 1)) else found
        elif goes and source < len(rota.trips) and follows(week, before(rota, one, source), trip):
            found = one
    return found, False
