"""How the temperature falls: as in Rosati et al. (2025), or in rounds that grow longer."""

import math
import time
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from ..common.arrays import INF
from .annealing import Incumbent, Mix, anneal, new_incumbent
from .assignment import LocomotiveAssignment, new_assignment
from .problem_data import FreightData

MOVES_AT_A_TIME = 2000

PAPERS_MIX = Mix(np.array([0.816, 0.959, 1, 1, 1, 1]), change_cancels=0.494, merge_cancels=0.257, focus=0.0)
FIRST, LAST, COOLING, CUT_OFF = 1120.5, 10.162, 0.993, 0.268

MIX = Mix(np.cumsum([0.2, 0.1, 0.002, 0.018, 0.38, 0.301]), change_cancels=0.0, merge_cancels=0.0, focus=0.9)
HOT, COLD = 1.0, 0.15
ROUNDS = ((HOT, INF, 1.0), (4.0, INF, 0.0), (3.0, 20.0, 0.0), (2.0, 10.0, 0.2))
"""Each has its first temperature, the most that a trip then costs, and the share of the price of maintenance."""
FIRST_STEPS, GROWTH, MOST_GROWTH = 10, 1.4, 20


def as_in_the_paper(
    week: FreightData,
    rota: LocomotiveAssignment,
    best: Incumbent,
    seconds: float,
    temperatures: tuple[float, float] = (FIRST, LAST),
) -> None:
    """A temperature ends once `CUT_OFF` of its moves are accepted, and the later ones share the time saved."""
    (first, last), started, made = temperatures, time.monotonic(), 0
    levels = math.ceil(math.log(last / first, COOLING))
    for level in range(levels):
        now, accepted = time.monotonic(), 0
        share = (started + seconds - now) / (levels - level)
        while (later := time.monotonic()) < now + share and (
            not made or accepted < CUT_OFF * share * made / (later - started)
        ):
            accepted += anneal(week, rota, best, PAPERS_MIX, first * COOLING**level, 0.0, MOVES_AT_A_TIME)
            made += MOVES_AT_A_TIME


def rounds(week: FreightData, best: Incumbent, unit: float, seed: int, per_metre: float = 0.0) -> Iterator[None]:
    """Without end, in steps of about a millisecond. Each round starts from the best. `unit` is one degree.

    In full duties a train is saved only by a long chain of changes, on the way to which maintenance is missed and
    other trains are uncovered. So most rounds first wander at prices that make light of those.
    """
    for number, (hot, dearest, maintenance) in enumerate(cycle(ROUNDS)):
        steps, start = round(FIRST_STEPS * GROWTH ** min(number // len(ROUNDS), MOST_GROWTH)), best.locomotive
        if maintenance < 1:
            price = np.where(week.price < INF, np.minimum(week.price, unit * dearest), INF)
            lenient = week._replace(price=price, miss_price=maintenance * week.miss_price)
            unkept = new_incumbent(rota := new_assignment(lenient, start, seed + number))._replace(
                tried=best.tried, accepted=best.accepted
            )
            for _ in range(steps):
                anneal(lenient, rota, unkept, MIX, unit * hot, per_metre, MOVES_AT_A_TIME)
                yield
            start = rota.locomotive
        rota = new_assignment(week, start, seed + number)
        for temperature in unit * np.geomspace(hot, COLD, steps):
            anneal(week, rota, best, MIX, temperature, per_metre, MOVES_AT_A_TIME)
            yield
