"""Among circulations of equal cost, finds one that keeps most units on their planned trips."""

import numpy as np

from ..common.arrays import INF, NONE
from ..common.stopping import StoppingRule
from .branch_and_price import components, pricing
from .branch_and_price.graph import TooManyArcs, build_graph
from .data.state import SearchState
from .data.unit_matching import STRAYED, attempt

ATTEMPTS = 40
RECONSIDERED = 0.15
"""The share of the changed units that each attempt tries to do without."""


def finish(space: SearchState, stop: StoppingRule) -> None:
    """`stop` ends the attempts after the first."""
    _restore_planned_order(space)
    model, present = space.data, space.solution()
    day, random = len(model.order), np.random.default_rng(0)
    best, spare = None, np.zeros(len(model.units), np.int32)
    for done in range(ATTEMPTS):
        walk = attempt(model, space.assignment, present.composition, space.planned_units, spare)
        if walk is not None and (best is None or walk.fleet["strayed"].sum() <= best.fleet["strayed"].sum()):
            best = walk
        if best is None or best.fleet["strayed"].sum() <= 1 or stop.is_met(done):
            break
        # A unit that changes anyway is the one to stand in for others, also before it first strays.
        changes = best.fleet["strayed"] & (random.random(len(spare)) > RECONSIDERED)
        spare = (STRAYED * day * changes + random.integers(day // 2 + 1, size=len(spare)) * (done % 2)).astype(
            np.int32
        )
    if best is not None:
        space.hold(present.composition, best.units, present.trips)


def _restore_planned_order(space: SearchState) -> None:
    """The order of types in a train costs nothing, so a search may have changed it for no reason."""
    model, composition, planned = space.data, space.assignment.composition.copy(), space.planned_composition
    bag, trips = model.catalog.facts["bag"], space.open_trips
    trips = trips[(planned[trips] != NONE) & (planned[trips] != composition[trips])]
    if not len(reordered := trips[bag[planned[trips]] == bag[composition[trips]]]):
        return
    part = components.component_of(model, np.arange(model.targets.shape[1]), reordered)
    try:
        graph = build_graph(model, part, composition)
    except TooManyArcs:
        return
    labels, paths = pricing.new_labels(graph), pricing.path_array(part)
    graph.arcs["cost"] = 0
    trip, train = graph.states["trip"], graph.states["composition"]
    labels.penalty[:] = np.where(bag[train] == bag[composition[trip]], train != planned[trip], INF)
    labels.penalty[trip == NONE] = 0
    pricing.solve(graph, labels, np.zeros_like(part.yards.supply))
    pricing.cheapest_paths(graph, labels, paths)
    pricing.write_compositions(graph, paths, composition)
    space.compose(composition, space.assignment.units)
