"""The second stage of a search, for plans with rules that types cannot express."""

import time

from ....domain.events.problem import Problem
from ....domain.model.circulation import Circulation
from ....domain.rules import feasibility
from ...common.params import SolveParams
from ..data.state import optimality_tolerance
from ..posed_problem import PosedProblem
from .search import UnitSearch
from .state import UnitState

MOVES_PER_ITERATION = 20


def needs_units(problem: Problem) -> bool:
    """Return whether a problem has rules or costs that types alone do not show, such as a locked trip far ahead."""
    railway = problem.fallback.railway
    amendment = problem.amendment
    departure = problem.fallback.timetable.departure
    frozen_until = amendment.now + 60 * railway.rules.freeze_minutes
    may_lock_far_ahead = railway.constrained_units or amendment.situation.pins
    return bool(
        amendment.maintenance
        or problem.unmet_pins
        or railway.yard_capacities
        or railway.weights.changed_duty
        or any(railway.units[unit].restriction for unit in railway.constrained_units)
        or (may_lock_far_ahead and any(departure[trip] >= frozen_until for trip in problem.locked))
    )


def refine(posed: PosedProblem, start: Circulation, bound: float | None, params: SolveParams) -> Circulation:
    """Return the best answer that the search on units finds from `start`, which may break their rules."""
    started = time.monotonic()
    problem = posed.real
    cost = problem.cost(start)
    enough = -1.0 if bound is None else bound + optimality_tolerance(start.railway)
    if cost <= enough and problem.keeps_pins(start) and not any(problem.faults(start)):
        return start
    if params.stop.is_met(0):
        return _salvaged(problem, start)
    state = UnitState(posed, start)
    search = UnitSearch(state, params.seed, posed.state.statistics)
    fixed_cost = cost - search.best_score.cost  # That of the timetable itself, such as its new turnings.
    # Taking the answer out of the arrays and costing it takes about as long as putting it in did.
    latest = params.finish_by - (time.monotonic() - started)
    for moves, _ in enumerate(search.steps()):
        best = search.best_score
        is_good_enough = not best.faults and not best.off_pin and best.cost + fixed_cost <= enough
        if is_good_enough or time.monotonic() > latest or params.stop.is_met(moves // MOVES_PER_ITERATION):
            break
    if not search.best_score.faults:
        state.restore(search.best)
        found = state.answer()
        if problem.cost(found) <= problem.cost(problem.fallback) or (
            problem.unmet_pins and problem.keeps_pins(found)
        ):
            return found
    return _salvaged(problem, start)


def _salvaged(problem: Problem, start: Circulation) -> Circulation:
    """Return `start` without the trips that break a restriction, or the fallback plan if that is no worse."""
    left = feasibility.fallback(start, problem.fallback)
    is_usable = problem.cost(left) < problem.cost(problem.fallback) and not any(problem.faults(left))
    return left if is_usable else problem.fallback
