"""Looks for better turnings in one component, and evaluates each change by branch and price.

Duals give a Lagrangian bound for every change. The change with the lowest bound is solved, and if it gains
nothing, the duals that show why also tighten the bounds of all others.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Floats, Records
from ..data.costs import total_cost
from ..data.problem_data import ProblemData
from ..data.state import Solution
from ..data.turnings import TURNING, TripPair, Turnings, conflicting_turnings
from .components import Component, component_of
from .pricing import write_compositions
from .reconnection import joining_costs
from .tree import BranchAndPrice

MAX_STEPS_PER_CHANGE = 150


class TurningChange(NamedTuple):
    """The turnings to drop, and those to make instead."""

    drop: frozenset[TripPair]
    make: frozenset[TripPair]


class TurningSearch:
    """The changes to one solution's turnings, each with a lower bound on the component's cost after it."""

    def __init__(self, turnings: Turnings, tree: BranchAndPrice, solution: Solution, tolerance: float) -> None:
        """`tree` has the component's incumbent for the turnings of `solution`."""
        self._turnings = turnings
        self._tree = tree
        self._solution = solution
        self._tolerance = tolerance
        self._changes = list(_list_changes(turnings, tree.data, tree.component, solution))
        link_numbers: dict[TripPair, int] = {}
        terms = [
            (index, link_numbers.setdefault(pair, len(link_numbers)), sign)
            for index, change in enumerate(self._changes)
            for pair, sign in _signed_links(change)
        ]
        self._terms = np.array(terms, np.int64).reshape(-1, 3).T  # rows: change, link, sign
        self._links = _as_records(turnings, list(link_numbers))
        self._bounds = np.full(len(self._changes), -INF)
        self._tighten_bounds(tree.root.duals)

    @property
    def max_gain(self) -> float:
        """The most that an untried change might gain, beyond the tolerance."""
        return self._tree.cost - float(self._bounds.min(initial=INF)) - self._tolerance

    def try_next(self) -> Iterator[Solution | None]:
        """Solve the change with the lowest bound. Yields None between steps, and last a better solution, if any."""
        index = int(self._bounds.argmin())
        self._bounds[index] = INF
        current = self._solution
        trips = self._turnings.with_turnings(current.trips, *self._changes[index])
        data = self._tree.data._replace(trips=trips)
        component = component_of(data, self._tree.component.types, self._tree.component.trips)
        tree = BranchAndPrice(data, component, current.composition, self._tolerance, self._tree.root.duals)
        tree.offer_compositions(current.composition)
        # At this cost of the component, the whole circulation costs as much as the current one.
        tree.cutoff = tree.cost + current.cost - self._solution_of(tree).cost
        yield from islice(tree.steps(), MAX_STEPS_PER_CHANGE)
        if tree.cost < tree.cutoff - self._tolerance:
            yield self._solution_of(tree)
        else:
            self._tighten_bounds(tree.root.duals)

    def _solution_of(self, tree: BranchAndPrice) -> Solution:
        """Return the whole circulation with the tree's turnings and incumbent."""
        composition = self._solution.composition.copy()
        write_compositions(tree.graph, tree.paths, composition)
        cost = total_cost(tree.data, composition, np.empty_like(tree.data.targets))
        return Solution(cost, composition, tree.data.trips)

    def _tighten_bounds(self, duals: Floats) -> None:
        tree = self._tree
        yards = tree.component.yards
        path_costs, link_costs = joining_costs(
            tree.data, tree.graph, self._solution.composition, duals, self._links
        )
        unchanged_bound = path_costs + float(((yards.targets - yards.supply) * duals).sum())
        change, link, sign = self._terms
        differences = np.bincount(change, sign * link_costs[link], len(self._changes))
        self._bounds = np.maximum(self._bounds, unchanged_bound + differences)


def _list_changes(
    turnings: Turnings, data: ProblemData, component: Component, solution: Solution
) -> Iterator[TurningChange]:
    """Yield each way to drop one turning, to make one, or to make one and join the two ends that this frees."""
    trips = solution.trips
    runs_with_its_types = np.isin(data.catalog.types[solution.composition, 0], component.types)
    mask = trips["held"] & runs_with_its_types
    mask[component.trips] = True
    options = turnings.options[mask[turnings.options["arriving"]] & mask[turnings.options["departing"]]]
    in_component = mask.tolist()
    successor = trips["successor"].tolist()
    predecessor = trips["predecessor"].tolist()
    swapped = set()
    for pair in options[["arriving", "departing"]].tolist():
        arriving, departing = pair
        freed = predecessor[departing], successor[arriving]
        if freed == pair:
            yield TurningChange(frozenset([pair]), frozenset())
        elif all(trip == NONE or in_component[trip] for trip in freed):
            drop = frozenset(conflicting_turnings(trips, [pair]))
            yield TurningChange(drop, frozenset([pair]))
            if freed in turnings.number and freed not in swapped:
                swapped.add(pair)
                yield TurningChange(drop, frozenset([pair, freed]))


def _signed_links(change: TurningChange) -> Iterator[tuple[TripPair, int]]:
    """Yield the links that the change adds, with +1, and those that it removes, with -1.

    A trip end that is in no turning, before or after the change, is linked to the yard then.
    """
    for pair in (*change.make, *_loose_ends(change.drop, change.make)):
        yield pair, 1
    for pair in (*change.drop, *_loose_ends(change.make, change.drop)):
        yield pair, -1


def _loose_ends(pairs: frozenset[TripPair], others: frozenset[TripPair]) -> Iterator[TripPair]:
    """Yield, as links with the yard, the trip ends that are in `pairs` and not in `others`."""
    for arriving, departing in pairs:
        if all(arriving != other for other, _ in others):
            yield arriving, NONE
        if all(departing != other for _, other in others):
            yield NONE, departing


def _as_records(turnings: Turnings, pairs: list[TripPair]) -> Records:
    """Return the pairs as rows of `TURNING`, with the shunting rules of those that are turnings."""
    links = np.zeros(len(pairs), TURNING)
    between_trips = [index for index, pair in enumerate(pairs) if NONE not in pair]
    links[between_trips] = turnings.options[[turnings.number[pairs[index]] for index in between_trips]]
    links["arriving"], links["departing"] = np.array(pairs, np.int32).reshape(-1, 2).T
    return links
