"""Solves all parts side by side, and keeps the best circulation that they and the VNS make together."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, Floats, Ints, Shorts
from ..data.state import SearchState, Solution
from ..vns.moves.adjusted_path import MIN_IMPROVEMENT
from . import components
from .pricing import project_duals, write_compositions
from .tree import BranchAndPrice
from .turning_search import TurningSearch

STEPS_BEFORE_TURNINGS = 300


class WarmStart(NamedTuple):
    """What one search leaves for the next."""

    duals: Floats  # [type, node]
    hints: list[Shorts]


class Decomposition:
    """`steps` may run in another thread. It shares only `offered`, `best`, `bound` and `unsettled`."""

    def __init__(self, space: SearchState, lessons: WarmStart | None = None) -> None:
        self.best = self.offered = space.solution()
        self.bound = -INF
        self.is_idle = False
        """Whether `steps` has run, and no thread is in it any more, so that `warm_start` may be called."""
        self.unsettled: Ints = space.open_trips
        self._model = space.data._replace(units=space.data.units.copy(), targets=space.data.targets.copy())
        self._family_of, self._turnings, self._tolerance = space.family_of, space.turnings, space.tolerance
        self._lessons, self._seen = lessons, self.offered
        self._trees: list[BranchAndPrice] = []
        self._costs: list[float] = []

    def start(self) -> Iterator[None]:
        """Build each part's graph, which also gives a first circulation and a first bound."""
        model = self._model._replace(trips=self.best.trips)
        found, trees, costs = components.split_into_components(model, self._family_of), [], []
        for part in found:
            tree = BranchAndPrice(
                model, part, self.best.composition, self._tolerance / len(found), self._worth_for(part)
            )
            tree.hints = self._lessons.hints if self._lessons else []
            trees.append(tree)
            costs.append(tree.offer_compositions(self.best.composition))
            yield
        self._trees, self._costs = trees, costs
        self._gather()

    def steps(self) -> Iterator[None]:
        """After `start`. Yields every few milliseconds, and ends when it can do no more."""
        if not self._turnings.flexible:
            yield from self._grow()
            return
        while True:
            yield from islice(self._grow(), STEPS_BEFORE_TURNINGS)
            self._lessons = self.warm_start()
            present = self.best
            yield from self._turn()
            if self.best is present and self.offered.cost >= present.cost - self._tolerance:
                break
            self.best = min(self.best, self.offered, key=lambda solution: solution.cost)
            yield from self.start()
        yield from self.start()
        yield from self._grow()

    def warm_start(self) -> WarmStart:
        worth = np.zeros((self._model.targets.shape[1], len(self._model.trips) + len(self._model.first_node)))
        hints: list[Shorts] = []
        for tree in self._trees:
            worth[tree.component.types] = tree.root.duals[:, tree.component.yards.place_of]
            for number, composition in enumerate(tree.last_priced()):
                if number == len(hints):
                    hints.append(self.best.composition.copy())
                hints[number][tree.component.trips] = composition[tree.component.trips]
        return WarmStart(worth, hints)

    def _worth_for(self, part: components.Component) -> Floats | None:
        if self._lessons is None:
            return None
        nodes = np.concatenate([part.trips, np.arange(len(self._model.trips), self._lessons.duals.shape[1])])
        worth = np.empty_like(part.yards.supply)
        worth[:, part.yards.place_of[nodes]] = self._lessons.duals[part.types][:, nodes]
        project_duals(part.yards, worth, self._model.weights.inventory_deviation, False)
        return worth

    def _grow(self) -> Iterator[None]:
        growing = deque(tree.steps() for tree in self._trees)
        while growing:
            if (offered := self.offered) is not self._seen and offered.trips is self.best.trips:
                self._seen = offered
                for tree in self._trees:
                    tree.offer_compositions(offered.composition)
            try:
                next(growing[0])
                growing.rotate(-1)
            except StopIteration:
                growing.popleft()
            self._gather()
            yield

    def _gather(self) -> None:
        cost, composition = self.best.cost, self.best.composition
        for number, tree in enumerate(self._trees):
            if (gain := self._costs[number] - tree.cost) > MIN_IMPROVEMENT:
                cost, composition = cost - gain, composition.copy()
                write_compositions(tree.graph, tree.paths, composition)
                self._costs[number] = tree.cost
        if composition is not self.best.composition:
            self.best = Solution(cost, composition, self.best.trips)
        if not self._turnings.flexible:
            self.bound = cost - sum(own - tree.bound for own, tree in zip(self._costs, self._trees, strict=True))
            self.unsettled = np.concatenate(
                [self.unsettled[:0], *(t.component.trips for t in self._trees if not t.is_solved)]
            )

    def _turn(self) -> Iterator[None]:
        """Until a move improves on the best circulation, the VNS does, or no move is left."""
        searches: deque[TurningSearch] = deque()
        for tree in self._trees:
            searches.append(TurningSearch(self._turnings, tree, self.best, self._tolerance))
            yield
        while searches := deque(search for search in searches if search.promise > 0):
            if self.offered.cost < self.best.cost - self._tolerance:
                return
            for better in searches[0].try_next():
                if better is not None:
                    self.best = better
                    return
                yield
            searches.rotate(-1)
            yield
