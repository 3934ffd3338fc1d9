"""Looks for better turnings in one part, with branch and price as the judge of each.

Prices bound what any move can gain. The most promising move is solved, and if it fails, the prices
that show why also bound all other moves.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Floats, Records
from ..data.costs import total_cost
from ..data.problem_data import ProblemData
from ..data.state import Solution
from ..data.turnings import TURNING, Pair, Turnings, in_the_way
from .components import Component, component_of
from .pricing import write_compositions
from .reconnection import joining_costs
from .tree import BranchAndPrice

STEPS_PER_MOVE = 150


class Move(NamedTuple):
    drop: frozenset[Pair]
    make: frozenset[Pair]


class TurningSearch:
    def __init__(self, turnings: Turnings, tree: BranchAndPrice, solution: Solution, tolerance: float) -> None:
        """`tree` has the part's best paths for the turnings of `solution`."""
        self._turnings, self._tree, self._solution, self._tolerance = turnings, tree, solution, tolerance
        self._moves = list(_moves(turnings, tree.model, tree.component, solution))
        # What a move frees and does not join again ends in the yard or starts there.
        links: dict[Pair, int] = {}
        terms = [
            (index, links.setdefault(pair, len(links)), sign)
            for index, move in enumerate(self._moves)
            for pairs, other, sign in ((move.make, move.drop, 1), (move.drop, move.make, -1))
            for pair in (*pairs, *_loose_ends(other, pairs))
        ]
        self._terms = np.array(terms, np.int64).reshape(-1, 3).T
        self._links = _as_records(turnings, list(links))
        self._bounds = np.full(len(self._moves), -INF)
        self._learn(tree.root.duals)

    @property
    def promise(self) -> float:
        """The most that an untried move might gain."""
        return self._tree.cost - float(self._bounds.min(initial=INF)) - self._tolerance

    def try_next(self) -> Iterator[Solution | None]:
        """Yields between steps, and last of all a better solution if the move gives one."""
        index, present = int(self._bounds.argmin()), self._solution
        self._bounds[index] = INF
        trips = self._turnings.with_turnings(present.trips, *self._moves[index])
        model = self._tree.model._replace(trips=trips)
        part = component_of(model, self._tree.component.types, self._tree.component.trips)
        tree = BranchAndPrice(model, part, present.composition, self._tolerance, self._tree.root.duals)
        tree.offer_compositions(present.composition)
        tree.cutoff = tree.cost + present.cost - self._solution_of(tree).cost
        yield from islice(tree.steps(), STEPS_PER_MOVE)
        if tree.cost < tree.cutoff - self._tolerance:
            yield self._solution_of(tree)
        else:
            self._learn(tree.root.duals)

    def _solution_of(self, tree: BranchAndPrice) -> Solution:
        composition = self._solution.composition.copy()
        write_compositions(tree.graph, tree.paths, composition)
        return Solution(
            total_cost(tree.model, composition, np.empty_like(tree.model.targets)), composition, tree.model.trips
        )

    def _learn(self, worth: Floats) -> None:
        tree, (move, link, sign) = self._tree, self._terms
        total, costs = joining_costs(tree.model, tree.graph, self._solution.composition, worth, self._links)
        total += float(((tree.component.yards.targets - tree.component.yards.supply) * worth).sum())
        self._bounds = np.maximum(self._bounds, total + np.bincount(move, sign * costs[link], len(self._moves)))


def _moves(turnings: Turnings, model: ProblemData, part: Component, solution: Solution) -> Iterator[Move]:
    """Drop one turning; make one; or make one and join the two ends that this frees."""
    trips, seen = solution.trips, set()
    runs_own = np.isin(model.catalog.types[solution.composition, 0], part.types)
    is_own = trips["held"] & runs_own
    is_own[part.trips] = True
    options = turnings.options[is_own[turnings.options["arriving"]] & is_own[turnings.options["departing"]]]
    successor, predecessor, own = trips["successor"].tolist(), trips["predecessor"].tolist(), is_own.tolist()
    for pair in options[["arriving", "departing"]].tolist():
        freed = predecessor[pair[1]], successor[pair[0]]
        if freed == pair:
            yield Move(frozenset([pair]), frozenset())
        elif all(trip == NONE or own[trip] for trip in freed):
            drop = frozenset(in_the_way(trips, [pair]))
            yield Move(drop, frozenset([pair]))
            if freed in turnings.number and freed not in seen:
                seen.add(pair)
                yield Move(drop, frozenset([pair, freed]))


def _loose_ends(these: frozenset[Pair], those: frozenset[Pair]) -> Iterator[Pair]:
    """The ends that `these` turnings have and `those` do not."""
    for arriving, departing in these:
        if all(arriving != other for other, _ in those):
            yield arriving, NONE
        if all(departing != other for _, other in those):
            yield NONE, departing


def _as_records(turnings: Turnings, pairs: list[Pair]) -> Records:
    links = np.zeros(len(pairs), TURNING)
    known = [index for index, pair in enumerate(pairs) if NONE not in pair]
    links[known] = turnings.options[[turnings.number[pairs[index]] for index in known]]
    links["arriving"], links["departing"] = np.array(pairs, np.int32).reshape(-1, 2).T
    return links
