"""Splits a fractional solution in two, on how many units one trip has."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Floats
from ..data.problem_data import ProblemData
from .components import Component
from .graph import ChainGraph

FRACTION = 1e-5
ANY_TYPE = NONE


class Branch(NamedTuple):
    """The trip has more than `units` of the type, or else at most that many."""

    trip: int
    kind: int
    units: int
    more: bool


def rule_out(model: ProblemData, graph: ChainGraph, branch: Branch, penalty: Floats) -> None:
    first = graph.first_state[branch.trip]
    trains = np.flatnonzero(model.allowed[model.trips["profile"][branch.trip]])
    catalog = model.catalog
    units = catalog.facts["length"][trains] if branch.kind == ANY_TYPE else catalog.units_of[trains, branch.kind]
    penalty[first + np.flatnonzero((units > branch.units) != branch.more)] = INF


def choose(
    model: ProblemData, part: Component, graph: ChainGraph, visits: Floats, haste: float = 0
) -> list[Branch]:
    """The sides that the solution leans to. None if only the order within trains is fractional.

    The last is the most doubtful choice. Before it come the surest ones of `haste` of the fractional chains.
    """
    fractional = np.flatnonzero((visits > FRACTION) & (visits < 1 - FRACTION))
    states = graph.states[fractional]
    trips, index = np.unique(states["trip"], return_inverse=True)
    kinds, catalog = [ANY_TYPE, *part.types.tolist()], model.catalog
    units = np.column_stack([catalog.facts["length"], catalog.units_of[:, part.types]])[states["composition"]]
    above = np.zeros((len(trips), len(kinds), catalog.types.shape[1]))
    np.add.at(above, index, visits[fractional, None, None] * (units[:, :, None] > np.arange(above.shape[2])))
    doubt = np.minimum(above, 1 - above)
    doubt[doubt < 10 * FRACTION] = 0
    if not doubt.any():
        return []
    # Whether a trip is covered at all comes first. An early trip settles more than a late one.
    score = doubt * (2 - model.trips["rank"][trips] / len(model.order))[:, None, None]
    score[:, 0, 0] /= FRACTION
    cells = [int(score.argmax())]
    if haste:
        chain_of = np.searchsorted(graph.source, graph.first_state[trips], side="right").repeat(doubt[0].size)
        others = np.flatnonzero((doubt.ravel() > 0) & (chain_of != chain_of[cells[0]]))
        others = others[np.argsort(doubt.ravel()[others], kind="stable")]
        surest = others[np.sort(np.unique(chain_of[others], return_index=True)[1])]
        cells = [*surest[: int(haste * len(surest))].tolist(), *cells]
    return [
        Branch(int(trips[trip]), kinds[kind], int(count), bool(above[trip, kind, count] >= 0.5))
        for trip, kind, count in zip(*np.unravel_index(cells, doubt.shape), strict=True)
    ]
