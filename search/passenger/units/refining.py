"""The second stage of a search, for plans with rules that types cannot express."""

import time

from ....domain.events.problem import Problem
from ....domain.model.circulation import Circulation
from ....domain.rules import feasibility
from ...common.params import SolveParams
from ...common.statistics import Statistics
from ..data.state import optimality_tolerance
from ..unit_splitting import UnitSplitter
from .depot import Depot
from .search import UnitSearch

MOVES_PER_ITERATION = 20


def needs_units(problem: Problem) -> bool:
    """Also for a locked trip far ahead, since the search on types holds all that leads up to it."""
    railway, amendment = problem.fallback.railway, problem.amendment
    departure, frozen_until = (
        problem.fallback.timetable.departure,
        amendment.now + 60 * railway.rules.freeze_minutes,
    )
    return bool(
        problem.fallback.timetable.junctions
        or amendment.maintenance
        or problem.unmet_pins
        or railway.yard_capacities
        or railway.weights.changed_duty
        or any(railway.units[unit].restriction for unit in railway.constrained_units)
        or (
            (railway.constrained_units or amendment.situation.pins)
            and any(departure[t] >= frozen_until for t in problem.locked)
        )
    )


def refine(
    problem: Problem,
    spells: UnitSplitter,
    posed: Problem,
    start: Circulation,
    bound: float | None,
    order: SolveParams,
    effort: Statistics,
) -> tuple[Circulation, float]:
    """The best circulation and its cost. `start` may break restrictions, and `posed` has the spells apart."""
    started, stop = time.monotonic(), order.stop
    cost, enough = problem.cost(start), -1.0 if bound is None else bound + optimality_tolerance(start.railway)
    if cost <= enough and problem.keeps_pins(start) and not any(problem.faults(start)):
        return start, cost
    if stop.is_met(0):
        return _salvaged(problem, start)
    depot = Depot(posed, spells.split(start))
    search = UnitSearch(depot, order.seed, effort)
    elsewhere = cost - search.best.score.cost  # New turnings, and what units that have left service cost.
    # Taking the answer out of the arrays and pricing it takes about as long as putting it in did.
    latest = order.finish_by - (time.monotonic() - started)
    for moves, _ in enumerate(search.steps()):
        best = search.best.score
        is_whole = not best.faults and not best.off_pin
        is_late = time.monotonic() > latest
        if (is_whole and best.cost + elsewhere <= enough) or is_late or stop.is_met(moves // MOVES_PER_ITERATION):
            break
    if not search.best.score.faults:
        depot.go_back(search.best)
        found = spells.merge(depot.circulation())
        cost = problem.cost(found)
        if cost <= problem.cost(problem.fallback) or (problem.unmet_pins and problem.keeps_pins(found)):
            return found, cost
    return _salvaged(problem, start)


def _salvaged(problem: Problem, start: Circulation) -> tuple[Circulation, float]:
    """Without the trips that break a restriction, it may still be far better than doing nothing."""
    left, unrepaired = feasibility.fallback(start, problem.fallback), problem.cost(problem.fallback)
    is_usable = (cost := problem.cost(left)) < unrepaired and not any(problem.faults(left))
    return (left, cost) if is_usable else (problem.fallback, unrepaired)
