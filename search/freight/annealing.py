"""Draws moves and accepts them by the Metropolis rule, at one temperature."""

import math
from typing import NamedTuple

import numpy as np

from ..common.arrays import INF, Floats, Longs
from ..common.compilation import inline, kernel
from ..common.randomness import random_below, random_uniform
from ..common.statistics import Neighbourhood
from .assignment import LocomotiveAssignment, before, keep, nobody, onward, price, undo
from .moves.change import change
from .moves.eject import eject
from .moves.exchange import exchange
from .moves.merge import merge
from .moves.swap import swap
from .problem_data import FreightData

MOVES = (
    Neighbourhood.CHANGE,
    Neighbourhood.SWAP,
    Neighbourhood.MERGE_LOCOMOTIVE,
    Neighbourhood.EXCHANGE_REST,
    Neighbourhood.EXCHANGE_STRETCH,
    Neighbourhood.EJECT,
)
CHANGE, SWAP, MERGE, REST, STRETCH, EJECT = range(len(MOVES))
TIE = 1e-9


class Mix(NamedTuple):
    """How moves are drawn."""

    shares: Floats
    """Summed up, in the order of `MOVES`."""
    change_cancels: float
    merge_cancels: float
    focus: float
    """The share that starts at or near a trip that costs something. With 0, every draw is uniform."""


class Incumbent(NamedTuple):
    """Of two that cost the same, the one with fewer metres of deadhead."""

    locomotive: Longs
    totals: Floats
    tried: Longs
    accepted: Longs


def new_incumbent(rota: LocomotiveAssignment) -> Incumbent:
    totals = np.array([rota.totals["cost"][0], rota.totals["light"][0]])
    return Incumbent(rota.locomotive.copy(), totals, np.zeros(len(MOVES), np.int64), np.zeros(len(MOVES), np.int64))


@kernel
def anneal(
    week: FreightData,
    rota: LocomotiveAssignment,
    best: Incumbent,
    mix: Mix,
    temperature: float,
    per_metre: float,
    moves: int,
) -> int:
    """Returns how many were accepted. `per_metre` steers away from deadheads, and is no part of the cost."""
    accepted, totals = 0, rota.totals[0]
    for _ in range(moves):
        kind, draw = 0, random_uniform(rota.random)
        while draw > mix.shares[kind]:
            kind += 1
        best.tried[kind] += 1
        if _propose(week, rota, mix, kind):
            most = -temperature * math.log(random_uniform(rota.random))
            if price(week, rota, most + TIE) and rota.change[0] + per_metre * rota.change[1] <= most:
                keep(week, rota)
                accepted, best.accepted[kind] = accepted + 1, best.accepted[kind] + 1
                gain = best.totals[0] - totals.cost
                if gain > TIE or (gain > -TIE and totals.light < best.totals[1]):
                    best.totals[0], best.totals[1] = totals.cost, totals.light
                    for trip in range(len(rota.trips)):
                        best.locomotive[trip] = rota.locomotive[trip]
                continue
        undo(rota)
    return accepted


@inline
def _propose(week: FreightData, rota: LocomotiveAssignment, mix: Mix, kind: int) -> bool:
    none, count = nobody(rota), len(rota.trips)
    if kind == MERGE:
        giver, taker = (
            random_below(rota.random, none),
            none if random_uniform(rota.random) < mix.merge_cancels else random_below(rota.random, none),
        )
        return giver != taker and merge(week, rota, giver, taker)
    trip = _trip(week, rota, mix.focus)
    if kind == SWAP:
        near = min(count - 1, max(0, trip - none + random_below(rota.random, 2 * none + 1)))
        return swap(week, rota, trip, near if mix.focus else random_below(rota.random, count))
    own, other = rota.locomotive[trip], random_below(rota.random, none)
    if kind == CHANGE and random_uniform(rota.random) < mix.change_cancels:
        other = none
    elif mix.focus and week.home[trip] != own and week.home[trip] != none and random_below(rota.random, 3) == 0:
        other = week.home[trip]
    if other == own or week.price[trip, other] == INF:
        return False
    if kind == CHANGE:
        return change(week, rota, trip, other)
    if kind == EJECT or own == none:
        return eject(week, rota, trip, other)
    return exchange(week, rota, trip, other, kind == REST)


@inline
def _trip(week: FreightData, rota: LocomotiveAssignment, focus: float) -> int:
    none, count = nobody(rota), len(rota.trips)
    if not rota.totals[0].astray or random_uniform(rota.random) >= focus:
        return random_below(rota.random, count)
    trip, way = rota.astray[random_below(rota.random, rota.totals[0].astray)], random_below(rota.random, 8)
    if way < 2:
        return min(count - 1, max(0, trip - none + random_below(rota.random, 2 * none + 1)))
    locomotive = rota.locomotive[trip] if rota.locomotive[trip] != none else week.home[trip]
    if way < 4 and locomotive != none:
        near = trip
        for _ in range(1 + random_below(rota.random, 6 if rota.trips[trip].missed else 2)):
            near = before(rota, locomotive, near) if way == 2 else onward(rota, locomotive, near + 1)
            if near >= count:
                break
            trip = near
    return int(trip)
