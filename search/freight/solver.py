"""The entry point of the search for a freight fleet."""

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
from .annealing import MOVES, BestAssignment, anneal, new_best
from .assignment import new_assignment
from .cooling import MOVES_PER_STEP, PROBABILITIES, cool_in_rounds
from .problem_data import FreightData, FreightEncoder
from .relaxation import LagrangianRelaxation, disrupted_prefix, is_small_enough

TOLERANCE = 1e-6
"""The allowance for rounding errors in the bound."""

CHANGES_PER_CANCELLATION = 100
"""The ratio of the two default weights, which gives a cost scale where changes have no weight."""

TIE_BREAKING_STEPS = 8
TIE_BREAKING_METRE_PENALTY = 1e-10
"""The share of the cost scale that a metre of deadhead weighs while ties are broken."""


def improve(
    problem: FreightProblem, params: SolveParams, statistics: Statistics
) -> SolveResult[dict[str, Composition]]:
    """Return the best compositions that annealing finds from the fallback plan, and a bound on their cost."""
    started = time.monotonic()
    encoder = FreightEncoder(problem)
    data = encoder.data
    best = new_best(new_assignment(data, encoder.fallback, params.seed))
    bound = float(data.cost.min(axis=1).sum())
    if data.trip_count and data.locomotive_count:
        weights = problem.light_running.freight.weights
        cost_scale = weights.changed_locomotive or weights.cancellation / CHANGES_PER_CANCELLATION or 1.0
        bound = max(bound, _anneal_and_bound(data, best, cost_scale, params, statistics))
        _shorten_deadheads(data, best, cost_scale, params)
    statistics.tried.update(dict(zip(MOVES, best.tried.tolist(), strict=True)))
    statistics.accepted.update(dict(zip(MOVES, best.accepted.tolist(), strict=True)))
    statistics.seconds += time.monotonic() - started
    return SolveResult(encoder.decode(best.locomotive), encoder.past_cost + bound)


def _anneal_and_bound(
    data: FreightData, best: BestAssignment, cost_scale: float, params: SolveParams, statistics: Statistics
) -> float:
    """Improve `best` and the bound until they meet or the search must stop, and return the bound.

    The relaxation runs in a second thread if there is one, and otherwise takes turns with the annealing.
    """
    prefix = disrupted_prefix(data, best.locomotive)
    relaxation = LagrangianRelaxation(prefix, cost_scale) if is_small_enough(prefix) else None
    costs = np.append(data.cost[np.isfinite(data.cost)], data.missed_weight)
    are_costs_integer = bool((costs == costs.round()).all())
    annealing_ended = threading.Event()

    def current_bound() -> float:
        bound = max(0.0, relaxation.bound - TOLERANCE) if relaxation else 0.0
        return math.ceil(bound) if are_costs_integer else bound

    def raise_bound(relaxation: LagrangianRelaxation) -> None:
        while not annealing_ended.is_set():
            relaxation.step(best.cost)

    with ThreadPoolExecutor(1, "omloop-relaxation") as pool:
        background = pool.submit(raise_bound, relaxation) if relaxation and params.threads > 1 else None
        try:
            for _ in cool_in_rounds(data, best, cost_scale, params.seed):
                if not statistics.progress or best.cost < statistics.progress[-1][1]:
                    statistics.record_improvement("annealing", best.cost)
                if relaxation and not background:
                    relaxation.step(best.cost)
                statistics.iterations += 1
                if best.cost - current_bound() <= 2 * TOLERANCE or params.stop.is_met(statistics.iterations):
                    break
        finally:
            annealing_ended.set()
        if background:
            background.result()
    return current_bound()


def _shorten_deadheads(data: FreightData, best: BestAssignment, cost_scale: float, params: SolveParams) -> None:
    """Descend from `best` to a solution with less deadhead that costs no more."""
    assignment = new_assignment(data, best.locomotive, params.seed)
    stop = params.tie_breaking_stop()
    for step in range(TIE_BREAKING_STEPS):
        if stop.is_met(step):
            break
        anneal(data, assignment, best, PROBABILITIES, 0.0, cost_scale * TIE_BREAKING_METRE_PENALTY, MOVES_PER_STEP)
