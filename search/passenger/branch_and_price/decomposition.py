"""Runs branch and price on all components by turns, and joins their incumbents into one circulation."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from ...common.arrays import INF, Floats, Ints, Shorts
from ..data.problem_data import ProblemData
from ..data.state import MIN_IMPROVEMENT, Solution
from ..data.turnings import Turnings
from .components import Component, split_into_components
from .pricing import project_duals, write_compositions
from .tree import BranchAndPrice
from .turning_search import TurningSearch

STEPS_BEFORE_TURNINGS = 300


class Decomposable(Protocol):
    """A problem on unit types, with a feasible solution to start from."""

    data: ProblemData
    open_trips: Ints
    family_of: list[int]
    turnings: Turnings
    tolerance: float

    def solution(self) -> Solution: ...


class WarmStart(NamedTuple):
    """The root's duals and the latest columns of one search, from which the next one starts."""

    duals: Floats  # [type, node]
    compositions: list[Shorts]  # each by trip, and so a column for every chain


class Decomposition:
    """The search over all components.

    `steps` may run in another thread. It shares only `offered`, `best`, `bound` and `unproved_trips`.
    """

    def __init__(self, state: Decomposable, warm_start: WarmStart | None = None) -> None:
        self.best = state.solution()
        self.offered = self.best
        """The best circulation of the VNS, which the caller keeps up to date."""
        self.bound = -INF
        """The lower bound for the whole problem. There is none with flexible turning."""
        self.is_idle = False
        """Whether `steps` has run, and no thread is in it any more, so that `warm_start` may be called."""
        self.unproved_trips: Ints = state.open_trips
        """The trips of the components whose incumbent is not yet proved optimal."""
        self._data = state.data._replace(units=state.data.units.copy(), targets=state.data.targets.copy())
        self._family_of = state.family_of
        self._turnings = state.turnings
        self._tolerance = state.tolerance
        self._warm_start = warm_start
        self._last_offered = self.offered
        self._trees: list[BranchAndPrice] = []
        self._costs_in_best: list[float] = []  # [tree]: its component's share of `best.cost`

    def start(self) -> Iterator[None]:
        """Build each component's graph, which also gives a constructed circulation and a first bound.

        Yields after each component. Raises `TooManyArcs` if a graph would be too large.
        """
        data = self._data._replace(trips=self.best.trips)
        components = split_into_components(data, self._family_of)
        trees = []
        costs = []
        for component in components:
            tolerance = self._tolerance / len(components)
            tree = BranchAndPrice(data, component, self.best.composition, tolerance, self._initial_duals(component))
            tree.initial_columns = self._warm_start.compositions if self._warm_start else []
            trees.append(tree)
            costs.append(tree.offer_compositions(self.best.composition))
            yield
        self._trees = trees
        self._costs_in_best = costs
        self._update_best_and_bound()

    def steps(self) -> Iterator[None]:
        """Search until nothing more can be done, and yield every few milliseconds. `start` must have run."""
        if not self._turnings.flexible:
            yield from self._search_trees()
            return
        while True:
            yield from islice(self._search_trees(), STEPS_BEFORE_TURNINGS)
            self._warm_start = self.warm_start()
            previous = self.best
            yield from self._search_turnings()
            if self.best is previous and self.offered.cost >= previous.cost - self._tolerance:
                break
            self.best = min(self.best, self.offered, key=lambda solution: solution.cost)
            yield from self.start()
        yield from self.start()
        yield from self._search_trees()

    def warm_start(self) -> WarmStart:
        """Return the duals and columns from which to start on a similar problem."""
        node_count = len(self._data.trips) + len(self._data.first_node)
        duals = np.zeros((self._data.targets.shape[1], node_count))
        compositions: list[Shorts] = []
        for tree in self._trees:
            component = tree.component
            duals[component.types] = tree.root.duals[:, component.yards.place_of]
            for number, composition in enumerate(tree.recent_columns()):
                if number == len(compositions):
                    compositions.append(self.best.composition.copy())
                compositions[number][component.trips] = composition[component.trips]
        return WarmStart(duals, compositions)

    def _initial_duals(self, component: Component) -> Floats | None:
        """Return the warm start's duals at the component's places, made valid for this problem."""
        if self._warm_start is None:
            return None
        by_node = self._warm_start.duals
        end_nodes = np.arange(len(self._data.trips), by_node.shape[1])
        nodes = np.concatenate([component.trips, end_nodes])
        duals = np.empty_like(component.yards.supply)
        duals[:, component.yards.place_of[nodes]] = by_node[component.types][:, nodes]
        project_duals(component.yards, duals, self._data.weights.inventory_deviation, False)
        return duals

    def _search_trees(self) -> Iterator[None]:
        """Give each unfinished tree a step in turn."""
        searches = deque(tree.steps() for tree in self._trees)
        while searches:
            self._take_offer()
            try:
                next(searches[0])
                searches.rotate(-1)
            except StopIteration:
                searches.popleft()
            self._update_best_and_bound()
            yield

    def _take_offer(self) -> None:
        """Show the trees the offered circulation, if it is new and has the same turnings as theirs."""
        offered = self.offered  # Another thread may replace it.
        if offered is not self._last_offered and offered.trips is self.best.trips:
            self._last_offered = offered
            for tree in self._trees:
                tree.offer_compositions(offered.composition)

    def _update_best_and_bound(self) -> None:
        cost = self.best.cost
        composition = self.best.composition
        for number, tree in enumerate(self._trees):
            gain = self._costs_in_best[number] - tree.cost
            if gain > MIN_IMPROVEMENT:
                cost -= gain
                composition = composition.copy()
                write_compositions(tree.graph, tree.paths, composition)
                self._costs_in_best[number] = tree.cost
        if composition is not self.best.composition:
            self.best = Solution(cost, composition, self.best.trips)
        if not self._turnings.flexible:
            gaps = (share - tree.bound for share, tree in zip(self._costs_in_best, self._trees, strict=True))
            self.bound = cost - sum(gaps)
            unproved = [tree.component.trips for tree in self._trees if not tree.is_solved]
            self.unproved_trips = np.concatenate([self.unproved_trips[:0], *unproved])

    def _search_turnings(self) -> Iterator[None]:
        """Try other turnings until a change improves on `best`, the VNS does, or no change can."""
        searches: deque[TurningSearch] = deque()
        for tree in self._trees:
            searches.append(TurningSearch(self._turnings, tree, self.best, self._tolerance))
            yield
        while True:
            searches = deque(search for search in searches if search.max_gain > 0)
            if not searches or self.offered.cost < self.best.cost - self._tolerance:
                return
            for better in searches[0].try_next():
                if better is not None:
                    self.best = better
                    return
                yield
            searches.rotate(-1)
            yield
