"""Branching, which splits a fractional solution in two by the number of units on one trip."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Floats, Ints
from ..data.problem_data import ProblemData
from .components import Component
from .graph import ChainGraph

INTEGRALITY_TOLERANCE = 1e-5
MIN_FRACTIONALITY = 10 * INTEGRALITY_TOLERANCE
ANY_TYPE = NONE
"""The `unit_type` of a branch that counts all units of the train."""


class Branch(NamedTuple):
    """The decision that a trip has more than `units` of a type, or else at most that many."""

    trip: int
    unit_type: int
    units: int
    more: bool

    def opposite(self) -> "Branch":
        """Return the branch that allows exactly the compositions that this one forbids."""
        return self._replace(more=not self.more)


def forbid_states(data: ProblemData, graph: ChainGraph, branch: Branch, penalty: Floats) -> None:
    """Give an infinite `penalty` to each state that violates the branch."""
    compositions = np.flatnonzero(data.allowed[data.trips["profile"][branch.trip]])
    if branch.unit_type == ANY_TYPE:
        units = data.catalog.facts["length"][compositions]
    else:
        units = data.catalog.units_of[compositions, branch.unit_type]
    violating = np.flatnonzero((units > branch.units) != branch.more)
    penalty[graph.first_state[branch.trip] + violating] = INF


def choose_branches(
    data: ProblemData, component: Component, graph: ChainGraph, state_flow: Floats, fixing_share: float = 0
) -> list[Branch]:
    """Return the branches to dive into, each on the side that the solution leans to.

    The last is the one with the best score. Before it come the least fractional ones of `fixing_share` of the
    other fractional chains. The list is empty if nothing is fractional but the order of units within trains.
    """
    trips, flow_above = _flow_above_each_count(data, component, graph, state_flow)
    fractionality = np.minimum(flow_above, 1 - flow_above)
    fractionality[fractionality < MIN_FRACTIONALITY] = 0
    if not fractionality.any():
        return []
    # An early trip settles more than a late one. Whether a trip is covered at all comes before everything else.
    earliness = 2 - data.trips["rank"][trips] / len(data.order)
    score = fractionality * earliness[:, None, None]
    score[:, 0, 0] /= INTEGRALITY_TOLERANCE
    best = int(score.argmax())
    candidates = [best]
    if fixing_share:
        surest = _least_fractional_of_other_chains(graph, trips, fractionality, best)
        candidates = [*surest[: int(fixing_share * len(surest))], best]
    unit_types = [ANY_TYPE, *component.types.tolist()]
    return [
        Branch(int(trips[trip]), unit_types[unit_type], int(units), bool(flow_above[trip, unit_type, units] >= 0.5))
        for trip, unit_type, units in zip(*np.unravel_index(candidates, fractionality.shape), strict=True)
    ]


def _flow_above_each_count(
    data: ProblemData, component: Component, graph: ChainGraph, state_flow: Floats
) -> tuple[Ints, Floats]:
    """Return the fractional trips, and by [trip, type, count] the flow through trains with more units than that.

    The first type stands for all types together, and the component's own follow.
    """
    catalog = data.catalog
    fractional = np.flatnonzero((state_flow > INTEGRALITY_TOLERANCE) & (state_flow < 1 - INTEGRALITY_TOLERANCE))
    states = graph.states[fractional]
    trips, trip_index = np.unique(states["trip"], return_inverse=True)
    units_of = np.column_stack([catalog.facts["length"], catalog.units_of[:, component.types]])
    counts = np.arange(catalog.types.shape[1])
    is_above = units_of[states["composition"], :, None] > counts
    flow_above = np.zeros((len(trips), units_of.shape[1], len(counts)))
    np.add.at(flow_above, trip_index, state_flow[fractional, None, None] * is_above)
    return trips, flow_above


def _least_fractional_of_other_chains(
    graph: ChainGraph, trips: Ints, fractionality: Floats, chosen: int
) -> list[int]:
    """Return one flat index into `fractionality` for each chain but that of `chosen`, least fractional first."""
    chain_of_trip = np.searchsorted(graph.source, graph.first_state[trips], side="right")
    chain_of = chain_of_trip.repeat(fractionality[0].size)
    flat = fractionality.ravel()
    others = np.flatnonzero((flat > 0) & (chain_of != chain_of[chosen]))
    others = others[np.argsort(flat[others], kind="stable")]
    _, first_of_chain = np.unique(chain_of[others], return_index=True)
    return [int(index) for index in others[np.sort(first_of_chain)]]
