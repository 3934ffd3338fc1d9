"""Branch and price on one part."""

import contextlib
import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from ...common.arrays import NEVER, Floats, Ints, Shorts
from ..data.problem_data import Model
from . import branching, inventory, pricing
from .branching import Branch
from .column_generation import Bound, Relaxation
from .components import Part
from .construction import walk
from .graph import build
from .master import Master, Unsolved

# How far the first prices lie towards the master's. At the root those are still wild.
ROOT_STEP, NODE_STEP = 0.002, 0.1
# Diving goes on while the node's bound lies in this first share of the gap.
DIVING_SHARE = 0.3
# Columns that a node rules out are charged this many gaps instead of removed, which keeps the master feasible.
PENALTY_FACTOR = 10
# Without a circulation to start from, the first dive settles this share of the fractional chains at each step.
HASTE = 0.25


@dataclass
class Node:
    bound: Bound
    branches: tuple[Branch, ...]


class Tree:
    """`cost` is that of the best paths known, and `bound` what no paths can beat. Both are the part's alone."""

    def __init__(
        self, model: Model, part: Part, held: Shorts, tolerance: float, worth: Floats | None = None
    ) -> None:
        """`held` gives the compositions of held trips, and `worth` prices that may be better than none."""
        self.model, self.part, self.graph = model, part, build(model, part, held)
        self.cost, self.paths = NEVER, pricing.path_array(part)
        self.cutoff = NEVER
        self._from_nothing = not held[part.trips].any()
        self.nodes = 0
        self.hints: list[Shorts] = []
        self._tolerance, self._composition = tolerance, held.copy()
        self._labels = pricing.new_labels(self.graph)
        self._relaxation = self._new_relaxation()
        self.root = Bound(-NEVER, part.yards.supply)
        for prices in (np.zeros_like(part.yards.supply), *([] if worth is None else [worth])):
            if (value := self._relaxation.value_at(prices)) > self.root.value:
                self.root = Bound(value, prices)
            self._walk()
        self._node = Node(self.root, ())
        self._waiting: list[tuple[float, int, Node]] = []
        self._closed, self._order = NEVER, count()

    @property
    def bound(self) -> float:
        return min(self.cost, self._closed, self._node.bound.value, self._waiting[0][0] if self._waiting else NEVER)

    @property
    def settled(self) -> bool:
        """Whether nothing can beat the best paths, or else the `cutoff`."""
        return self._is_hopeless(self.bound)

    def consider(self, composition: Shorts) -> float:
        """Keep the part's share of a feasible circulation if it is the best so far. Returns its cost."""
        return self._consider(self._traced(composition))

    def grow(self) -> Iterator[None]:
        """Yields between steps of a few milliseconds, and ends when no node is left."""
        if not self.settled:
            with contextlib.suppress(Unsolved):  # The bound and the best paths so far still hold.
                yield from self._grow()

    def _new_relaxation(self) -> Relaxation:
        return Relaxation(self.graph, self._labels, pricing.path_array(self.part))

    def _new_master(self) -> Master:
        return Master(self.part, self.graph, self.paths, self.model.prices.inventory_deviation)

    def _grow(self) -> Iterator[None]:
        master = self._new_master()
        master.expect(self.root.worth)
        for hint in self.hints:
            master.offer(self._traced(hint), any_that_differ=True)
        while not self.settled:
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

    def _relax(self, node: Node, master: Master) -> Iterator[None]:
        bound = node.bound
        if self._is_hopeless(bound.value):
            return
        self._labels.penalty[:] = 0
        for branch in node.branches:
            branching.rule_out(self.model, self.graph, branch, self._labels.penalty)
        bound.value = max(bound.value, self._relaxation.value_at(bound.worth))
        price = PENALTY_FACTOR * (min(self.cost, self.cutoff) - bound.value)
        while not self._is_hopeless(bound.value):
            master.penalize(self._labels.penalty, price)
            step = NODE_STEP if node.branches else ROOT_STEP
            for _ in self._relaxation.raise_bound(master, bound, self._tolerance / 4, step):
                yield
                if self._is_hopeless(bound.value):
                    return
            if not master.uses_penalized():
                return
            price *= PENALTY_FACTOR

    def _branch(self, node: Node, master: Master) -> list[Branch]:
        """After trying two ways to round the node's solution."""
        if self._is_hopeless(node.bound.value):
            return []
        heaviest, visits = master.summary()
        self._consider(heaviest)
        is_hasty = self._from_nothing and self._closed == NEVER
        if not self._is_hopeless(node.bound.value) and (is_hasty or self.nodes.bit_count() == 1):
            self._relaxation.value_at(node.bound.worth)
            self._walk()
        if self._is_hopeless(node.bound.value):
            return []
        return branching.choose(self.model, self.part, self.graph, visits, HASTE * is_hasty)

    def _split(self, node: Node, branches: list[Branch]) -> None:
        value, near = node.bound.value, node
        for branch in branches:
            near, far = [
                Node(Bound(value, node.bound.worth), (*near.branches, side))
                for side in (branch, branch._replace(more=not branch.more))
            ]
            heapq.heappush(self._waiting, (value, -next(self._order), far))
        lowest = self._waiting[0][0]
        if value - lowest > DIVING_SHARE * (min(self.cost, self.cutoff) - lowest):
            near = heapq.heappushpop(self._waiting, (value, -next(self._order), near))[2]
        self._node = near

    def _is_hopeless(self, bound: float) -> bool:
        return bound >= min(self.cost, self.cutoff) - self._tolerance

    def _walk(self) -> None:
        walk(self.model, self.part, self.graph, self._labels, self._composition)
        self.consider(self._composition)

    def _traced(self, composition: Shorts) -> Ints:
        paths = np.empty_like(self.paths)
        pricing.trace(self.model, self.graph, composition, paths)
        return paths

    def _consider(self, paths: Ints) -> float:
        cost, held = inventory.cost_of(self.graph, paths, self.model.prices.inventory_deviation)
        if cost < self.cost and held.min() >= 0:
            self.cost, self.paths = cost, paths
        return cost
