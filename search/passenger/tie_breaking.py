"""Among circulations of equal cost, finds one that keeps most units on their planned trips."""

import numpy as np

from ..common.arrays import INF, NONE, Flags, Ints, Shorts
from ..common.stopping import StoppingRule
from .branch_and_price import components, pricing
from .branch_and_price.graph import TooManyArcs, build_graph
from .data.problem_data import ProblemData, UnitAssignment
from .data.state import SearchState
from .data.unit_matching import CHANGED_UNIT_BONUS, UnitMatching, match_units

MAX_ATTEMPTS = 40
RECONSIDERED_SHARE = 0.15
"""The share of the changed units that each attempt tries to do without."""
ORDINARY_UNIT_BONUS = 3 * CHANGED_UNIT_BONUS
"""Outweighs all other reasons to choose a substitute."""


def break_ties(state: SearchState, stop: StoppingRule) -> None:
    """Put the types of each train back in their planned order, and change as few units' duties as it can."""
    present = state.assignment.composition
    reordered = in_planned_order(state.data, present, state.planned_composition, state.open_trips)
    if reordered is not present:
        state.try_compositions(reordered)
    solution = state.solution()
    units = match_fewest_changes(state.data, state.assignment, solution.composition, state.planned_units, stop)
    if units is not None:
        state.set_circulation(solution.composition, units, solution.trips)


def match_fewest_changes(
    data: ProblemData,
    assignment: UnitAssignment,
    composition: Shorts,
    planned_units: Ints,
    stop: StoppingRule,
    is_last_resort: Flags | None = None,
) -> Ints | None:
    """Return units for the compositions, with held trips as in `assignment`. None if a yard runs out.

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


def in_planned_order(data: ProblemData, composition: Shorts, planned: Shorts, trips: Ints) -> Shorts:
    """Return the compositions with the planned order on those `trips` that have the planned types, where possible.

    The order costs nothing, so a search may have changed it for no reason. This solves the pricing problem with
    other costs: each trip must keep its bag, and pays 1 for any order but the planned one.
    """
    bag = data.catalog.facts["bag"]
    off_plan = trips[(planned[trips] != NONE) & (planned[trips] != composition[trips])]
    reordered = off_plan[bag[planned[off_plan]] == bag[composition[off_plan]]]
    if not len(reordered):
        return composition
    component = components.component_of(data, np.arange(data.targets.shape[1]), reordered)
    try:
        graph = build_graph(data, component, composition)
    except TooManyArcs:
        return composition
    labels = pricing.new_labels(graph)
    paths = pricing.new_paths(component)
    graph.arcs["cost"] = 0
    trip = graph.states["trip"]
    train = graph.states["composition"]
    labels.penalty[:] = np.where(bag[train] == bag[composition[trip]], train != planned[trip], INF)
    labels.penalty[trip == NONE] = 0
    pricing.compute_labels(graph, labels, np.zeros_like(component.yards.supply))
    pricing.write_shortest_paths(graph, labels, paths)
    in_order = composition.copy()
    pricing.write_compositions(graph, paths, in_order)
    return in_order
