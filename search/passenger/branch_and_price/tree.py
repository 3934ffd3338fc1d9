"""Branch and price on one part."""

import contextlib
import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from ...common.arrays import INF, Floats, Ints, Shorts
from ..data.problem_data import ProblemData
from . import branching, inventory, pricing
from .branching import Branch
from .column_generation import ColumnGeneration, DualBound
from .components import Component
from .construction import construct
from .graph import build_graph
from .master import RestrictedMaster, Unsolved

# How far the first prices lie towards the master's. At the root those are still wild.
ROOT_STEP, NODE_STEP = 0.002, 0.1
# Diving goes on while the node's bound lies in this first share of the gap.
DIVING_SHARE = 0.3
# Columns that a node rules out are charged this many gaps instead of removed, which keeps the master feasible.
PENALTY_FACTOR = 10
# Without a circulation to start from, the first dive settles this share of the fractional chains at each step.
HASTE = 0.25


@dataclass
class TreeNode:
    bound: DualBound
    branches: tuple[Branch, ...]


class BranchAndPrice:
    """`cost` is that of the best paths known, and `bound` what no paths can beat. Both are the part's alone."""

    def __init__(
        self, model: ProblemData, part: Component, held: Shorts, tolerance: float, worth: Floats | None = None
    ) -> None:
        """`held` gives the compositions of held trips, and `worth` prices that may be better than none."""
        self.model, self.component, self.graph = model, part, build_graph(model, part, held)
        self.cost, self.paths = INF, pricing.path_array(part)
        self.cutoff = INF
        self._from_nothing = not held[part.trips].any()
        self.nodes = 0
        self.hints: list[Shorts] = []
        self._tolerance, self._composition = tolerance, held.copy()
        self._labels = pricing.new_labels(self.graph)
        self._relaxation = self._new_relaxation()
        self.root = DualBound(-INF, part.yards.supply)
        for prices in (np.zeros_like(part.yards.supply), *([] if worth is None else [worth])):
            if (value := self._relaxation.lagrangian_bound(prices)) > self.root.value:
                self.root = DualBound(value, prices)
            self._walk()
        self._node = TreeNode(self.root, ())
        self._waiting: list[tuple[float, int, TreeNode]] = []
        self._closed, self._order = INF, count()

    @property
    def bound(self) -> float:
        return min(self.cost, self._closed, self._node.bound.value, self._waiting[0][0] if self._waiting else INF)

    @property
    def is_solved(self) -> bool:
        """Whether nothing can beat the best paths, or else the `cutoff`."""
        return self._can_prune(self.bound)

    def offer_compositions(self, composition: Shorts) -> float:
        """Keep the part's share of a feasible circulation if it is the best so far. Returns its cost."""
        return self._offer_paths(self._traced(composition))

    def steps(self) -> Iterator[None]:
        """Yields between steps of a few milliseconds, and ends when no node is left."""
        if not self.is_solved:
            with contextlib.suppress(Unsolved):  # The bound and the best paths so far still hold.
                yield from self._search_nodes()

    def _new_relaxation(self) -> ColumnGeneration:
        return ColumnGeneration(self.graph, self._labels, pricing.path_array(self.component))

    def _new_master(self) -> RestrictedMaster:
        return RestrictedMaster(self.component, self.graph, self.paths, self.model.weights.inventory_deviation)

    def _search_nodes(self) -> Iterator[None]:
        master = self._new_master()
        master.expect(self.root.duals)
        for hint in self.hints:
            master.add_columns(self._traced(hint), any_that_differ=True)
        while not self.is_solved:
            node = self._node
            self.nodes += 1
            yield from self._relax(node, master)
            if branches := self._branch(node, master):
                self._split(node, branches)
            elif self._waiting:
                self._closed = min(self._closed, node.bound.value)
                self._node = heapq.heappop(self._waiting)[2]
            else:
                return
            yield

    def last_priced(self) -> list[Shorts]:
        """The compositions of the latest columns, as `hints` for a similar problem."""
        found = [self._composition.copy() for _ in self._relaxation.latest]
        for paths, composition in zip(self._relaxation.latest, found, strict=True):
            pricing.write_compositions(self.graph, paths, composition)
        return found

    def _relax(self, node: TreeNode, master: RestrictedMaster) -> Iterator[None]:
        bound = node.bound
        if self._can_prune(bound.value):
            return
        self._labels.penalty[:] = 0
        for branch in node.branches:
            branching.rule_out(self.model, self.graph, branch, self._labels.penalty)
        bound.value = max(bound.value, self._relaxation.lagrangian_bound(bound.duals))
        price = PENALTY_FACTOR * (min(self.cost, self.cutoff) - bound.value)
        while not self._can_prune(bound.value):
            master.penalize(self._labels.penalty, price)
            step = NODE_STEP if node.branches else ROOT_STEP
            for _ in self._relaxation.raise_bound(master, bound, self._tolerance / 4, step):
                yield
                if self._can_prune(bound.value):
                    return
            if not master.uses_penalized():
                return
            price *= PENALTY_FACTOR

    def _branch(self, node: TreeNode, master: RestrictedMaster) -> list[Branch]:
        """After trying two ways to round the node's solution."""
        if self._can_prune(node.bound.value):
            return []
        heaviest, visits = master.summary()
        self._offer_paths(heaviest)
        is_hasty = self._from_nothing and self._closed == INF
        if not self._can_prune(node.bound.value) and (is_hasty or self.nodes.bit_count() == 1):
            self._relaxation.lagrangian_bound(node.bound.duals)
            self._walk()
        if self._can_prune(node.bound.value):
            return []
        return branching.choose(self.model, self.component, self.graph, visits, HASTE * is_hasty)

    def _split(self, node: TreeNode, branches: list[Branch]) -> None:
        value, near = node.bound.value, node
        for branch in branches:
            near, far = [
                TreeNode(DualBound(value, node.bound.duals), (*near.branches, side))
                for side in (branch, branch._replace(more=not branch.more))
            ]
            heapq.heappush(self._waiting, (value, -next(self._order), far))
        lowest = self._waiting[0][0]
        if value - lowest > DIVING_SHARE * (min(self.cost, self.cutoff) - lowest):
            near = heapq.heappushpop(self._waiting, (value, -next(self._order), near))[2]
        self._node = near

    def _can_prune(self, bound: float) -> bool:
        return bound >= min(self.cost, self.cutoff) - self._tolerance

    def _walk(self) -> None:
        construct(self.model, self.component, self.graph, self._labels, self._composition)
        self.offer_compositions(self._composition)

    def _traced(self, composition: Shorts) -> Ints:
        paths = np.empty_like(self.paths)
        pricing.trace(self.model, self.graph, composition, paths)
        return paths

    def _offer_paths(self, paths: Ints) -> float:
        cost, held = inventory.cost_of(self.graph, paths, self.model.weights.inventory_deviation)
        if cost < self.cost and held.min() >= 0:
            self.cost, self.paths = cost, paths
        return cost
