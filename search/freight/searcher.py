"""The way into the search for a freight fleet."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...domain.events.freight.problem import FreightProblem
from ...domain.model.circulation import Composition
from ..common.params import SolveParams
from ..common.result import SolveResult
from ..common.statistics import Statistics
from .annealing import MOVES, Incumbent, anneal, new_incumbent
from .assignment import new_assignment
from .cooling import MIX, MOVES_AT_A_TIME, rounds
from .problem_data import FreightData, FreightEncoder
from .relaxation import MOST_PAIRS, LagrangianRelaxation, first_part

TOLERANCE = 1e-6
TIDYING_STEPS = 8


def improve(problem: FreightProblem, order: SolveParams, effort: Statistics) -> SolveResult[dict[str, Composition]]:
    """Annealing in this thread and the bound in another, or by turns, until they meet."""
    started, posed = time.monotonic(), FreightEncoder(problem)
    week, weights = posed.data, problem.lines.freight.weights
    best = new_incumbent(new_assignment(week, posed.start, order.seed))
    bound = float(week.price.min(axis=1).sum())
    if len(week.departure) and len(week.left):
        unit = weights.changed_locomotive or weights.cancellation / 100 or 1.0
        bound = max(bound, _search(week, best, unit, order, effort))
        _shorten_deadheads(week, best, unit, order)
    effort.tried.update(dict(zip(MOVES, best.tried.tolist(), strict=True)))
    effort.accepted.update(dict(zip(MOVES, best.accepted.tolist(), strict=True)))
    effort.seconds += time.monotonic() - started
    return SolveResult(posed.trains(best.locomotive), posed.past_cost + bound)


def _search(week: FreightData, best: Incumbent, unit: float, order: SolveParams, effort: Statistics) -> float:
    part = first_part(week, best.locomotive)
    is_small = len(part.departure) * max(week.seconds.shape[1], len(week.left)) <= MOST_PAIRS
    relaxation, ending = LagrangianRelaxation(part, unit) if is_small else None, threading.Event()
    prices = np.append(week.price[np.isfinite(week.price)], week.miss_price)
    is_whole = bool((prices == prices.round()).all())

    def bound() -> float:
        found = max(0.0, relaxation.bound - TOLERANCE) if relaxation else 0.0
        return math.ceil(found) if is_whole else found

    def tighten(relaxation: LagrangianRelaxation) -> None:
        while not ending.is_set():
            relaxation.step(best.totals[0])

    with ThreadPoolExecutor(1, "omloop-relaxation") as pool:
        beside = pool.submit(tighten, relaxation) if relaxation and order.threads > 1 else None
        try:
            for _ in rounds(week, best, unit, order.seed):
                if not effort.progress or best.totals[0] < effort.progress[-1][1]:
                    effort.record_improvement("annealing", best.totals[0])
                if relaxation and not beside:
                    relaxation.step(best.totals[0])
                effort.iterations += 1
                if best.totals[0] - bound() <= 2 * TOLERANCE or order.stop.is_met(effort.iterations):
                    break
        finally:
            ending.set()
        if beside:
            beside.result()
    return bound()


def _shorten_deadheads(week: FreightData, best: Incumbent, unit: float, order: SolveParams) -> None:
    """Among the plans of the same cost."""
    rota = new_assignment(week, best.locomotive, order.seed)
    for step in range(TIDYING_STEPS):
        if not order.tie_breaking_stop().is_met(step):
            anneal(week, rota, best, MIX, 0.0, unit * 1e-10, MOVES_AT_A_TIME)
