"""Among circulations of equal cost, finds one that keeps most units on their planned trips."""

import numpy as np

from ..common.arrays import INF, NONE, Flags, Ints, Shorts
from ..common.stopping import StoppingRule
from .branch_and_price import paths
from .branch_and_price.components import chains_through
from .branch_and_price.graph import NO_TOKEN, tokens_of
from .branch_and_price.model_builder import TooManyArcs
from .branch_and_price.relaxation import Relaxation
from .data.holds import HoldOptions
from .data.problem_data import ProblemData, UnitAssignment
from .data.routes import Routes
from .data.turnings import Turnings
from .data.type_problem import Solution, TypeProblem
from .data.unit_matching import CHANGED_UNIT_BONUS, UnitMatching, match_units

MAX_ATTEMPTS = 40
RECONSIDERED_SHARE = 0.15
"""The share of the changed units that each attempt tries to do without."""
ORDINARY_UNIT_BONUS = 3 * CHANGED_UNIT_BONUS
"""Outweighs all other reasons to choose a substitute."""


def match_fewest_changes(
    data: ProblemData,
    assignment: UnitAssignment,
    composition: Shorts,
    planned_units: Ints,
    stop: StoppingRule,
    is_last_resort: Flags | None = None,
) -> Ints | None:
    """Return units for the compositions, with frozen trips as in `assignment`. None if a yard runs out.

    It matches the units several times, with random changes. The first attempt is made whatever `stop` says. A unit
    that `is_last_resort` stands in for another only if no other unit can.
    """
    random = np.random.default_rng(0)
    best = None
    bonus = np.zeros(len(data.units), np.int32)
    preference = 0 if is_last_resort is None else ~is_last_resort * ORDINARY_UNIT_BONUS * len(data.order)
    for attempt in range(MAX_ATTEMPTS):
        matching = match_units(data, assignment, composition, planned_units, (bonus + preference).astype(np.int32))
        if matching is not None and (best is None or _changed_units(matching) <= _changed_units(best)):
            best = matching
        if best is None or _changed_units(best) <= 1 or stop.is_met(attempt):
            break
        bonus = _draw_bonus(best, len(data.order), random, with_noise=attempt % 2 == 1)
    return None if best is None else best.units


def _changed_units(matching: UnitMatching) -> int:
    return int(matching.fleet["has_changed"].sum())


def _draw_bonus(best: UnitMatching, trip_count: int, random: np.random.Generator, with_noise: bool) -> Ints:
    """Return each unit's bonus as a substitute in the next attempt.

    A unit that changes anyway is the one to substitute for others, also before its first change.
    """
    size = len(best.fleet)
    is_favoured = best.fleet["has_changed"] & (random.random(size) > RECONSIDERED_SHARE)
    noise = random.integers(trip_count // 2 + 1, size=size)
    bonus = np.where(is_favoured, CHANGED_UNIT_BONUS * trip_count, 0)
    if with_noise:
        bonus += noise
    return bonus.astype(np.int32)


def in_planned_order(problem: TypeProblem, solution: Solution, planned: Shorts) -> Shorts:
    """Return a solution's compositions, with the planned order on open trips that have the planned types.

    The order costs nothing, so a search may have changed it for no reason. This solves the pricing problem with
    other costs: each trip must keep its bag, and pays 1 for any order but the planned one. A portion that another
    chain depends on stays as it is.
    """
    data = problem.data._replace(trips=solution.trips)
    composition = solution.composition
    bag = data.catalog.facts["bag"]
    trips = data.order[~data.trips["frozen"][data.order]]
    off_plan = trips[(planned[trips] != NONE) & (planned[trips] != composition[trips])]
    reordered = off_plan[bag[planned[off_plan]] == bag[composition[off_plan]]]
    if not len(reordered):
        return composition
    fixed = problem._replace(
        data=data, turnings=Turnings(), routes=Routes(), start=solution, limits=None, holds=HoldOptions()
    )
    try:
        relaxation = Relaxation(fixed, chains_through(fixed, reordered))
    except TooManyArcs:
        return composition
    graph = relaxation.graph
    trip = graph.states["trip"]
    train = graph.states["composition"]
    state_cost = np.where(bag[train] == bag[composition[trip]], train != planned[trip], INF)
    graph.arcs["cost"] = np.where(trip == NONE, 0, state_cost)[graph.arcs["head"]]
    with_token = np.flatnonzero(graph.arcs["token"] != NO_TOKEN)
    tokens = tokens_of(graph, graph.arcs[with_token])
    graph.arcs["cost"][with_token[tokens["composition"] != composition[tokens["trip"]]]] = INF
    relaxation.bound(relaxation.zero_duals())
    in_order = composition.copy()
    paths.write_compositions(graph, relaxation.shortest_paths(), in_order)
    return in_order
