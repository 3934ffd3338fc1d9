"""Branch and price on a part whose yards start empty, and get their units from a market."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from ..common.arrays import NONE, Floats, Ints, Shorts
from ..passenger.branch_and_price import columns, inventory, pricing
from ..passenger.branch_and_price.column_generation import ColumnGeneration
from ..passenger.branch_and_price.components import Component
from ..passenger.branch_and_price.construction import construct
from ..passenger.branch_and_price.graph import ChainGraph
from ..passenger.branch_and_price.master import RestrictedMaster
from ..passenger.branch_and_price.pricing import Labels
from ..passenger.branch_and_price.tree import BranchAndPrice, TreeNode
from ..passenger.data.problem_data import ProblemData
from .initial_inventory import InitialInventory, yard_ends

ROUNDED_UP_FROM = 0.3
ROUNDS_BETWEEN_WALKS = 4


class PlacingRelaxation(ColumnGeneration):
    def __init__(self, graph: ChainGraph, labels: Labels, paths: Ints, market: InitialInventory) -> None:
        super().__init__(graph, labels, paths)
        self._market, (self._first, self._last) = market, yard_ends(graph.yards)

    def lagrangian_bound(self, worth: Floats) -> float:
        return super().lagrangian_bound(worth) + self._market.value_at(worth[:, self._first], worth[:, self._last])


class PlacingMaster(RestrictedMaster):
    def __init__(
        self, part: Component, graph: ChainGraph, base: Ints, deviation_price: float, market: InitialInventory
    ) -> None:
        super().__init__(part, graph, base, deviation_price)
        self._offers, count = market.offers, len(market.offers.kind)
        self._taken, (first, last) = slice(self._size, self._size + count), yard_ends(graph.yards)
        self._shape = len(market.most), len(first)

        self._pool = pool = columns.with_room(self._pool, self._size, count, count)
        added = pool.columns[self._size : self._size + count + 1]
        added[1:] = added[0]
        added["shifts_from"] += 2 * np.arange(count + 1, dtype=np.int32)
        added["cost"][:-1], added["chain"] = self._offers.cost, NONE
        shifts = pool.shifts[added["shifts_from"][0] : added["shifts_from"][-1]]
        places = np.column_stack([first, last])[self._offers.station]
        shifts["key"] = (places + self._offers.kind[:, None] * len(graph.yards.end_of)).ravel()
        shifts["units"] = np.tile([1, -market.is_owed], count)

        first_row, none, each = self._highs.getNumRow(), np.zeros(0, np.int32), np.arange(count, dtype=np.int32)
        self._highs.addRows(len(market.most), market.fewest, market.most, 0, none, none, np.zeros(0))
        self._append_to_lp(self._offers.cost, each, first_row + self._offers.kind, np.ones(count))
        self._highs.changeColsBounds(count, self._size + each, np.zeros(count), self._offers.most)
        self._size += count

    def starts(self) -> Floats:
        """By type and station, in the last solution."""
        starts = np.zeros(self._shape)
        np.add.at(starts, (self._offers.kind, self._offers.station), self.values[self._taken])
        return starts


class PlacingTree(BranchAndPrice):
    """Its `cost` includes that of the starts."""

    def __init__(
        self, model: ProblemData, part: Component, known: Shorts, tolerance: float, market: InitialInventory
    ) -> None:
        """The market must have the units for the `known` compositions."""
        self._market, (self._first, self._last) = market, yard_ends(part.yards)
        self._master: PlacingMaster | None = None
        super().__init__(model, part, known, tolerance)
        self.offer_compositions(known)

    def starts(self) -> Floats:
        """For the best paths, by the part's types and by station."""
        return self._priced(self.paths)[1]

    def _priced(self, paths: Ints) -> tuple[float, Floats]:
        cost, held = inventory.cost_of(self.graph, paths, 0)
        extra, starts = self._market.deal(
            -np.minimum.reduceat(np.minimum(held, 0), self._first, axis=1), held[:, self._last]
        )
        return cost + extra, starts

    def _new_relaxation(self) -> ColumnGeneration:
        return PlacingRelaxation(self.graph, self._labels, pricing.path_array(self.component), self._market)

    def _new_master(self) -> RestrictedMaster:
        price = self.model.weights.inventory_deviation
        self._master = PlacingMaster(self.component, self.graph, self.paths, price, self._market)
        return self._master

    def _relax(self, node: TreeNode, master: RestrictedMaster) -> Iterator[None]:
        """On a large network the root alone may take all the time there is, so it is rounded on the way."""
        for rounds, _ in enumerate(super()._relax(node, master), 1):
            if not node.branches and rounds % ROUNDS_BETWEEN_WALKS == 0:
                self._offer_paths(master.summary()[0])
                self._relaxation.lagrangian_bound(node.bound.duals)
                self._walk()
            yield

    def _walk(self) -> None:
        """With the master's starts. Before there are any, each train takes what it likes."""
        if self._master is None or not len(self._master.values):
            pricing.cheapest_paths(self.graph, self._labels, paths := pricing.path_array(self.component))
            self._offer_paths(paths)
            return
        supply = np.zeros_like(self.component.yards.supply)
        supply[:, self._first] = _whole(self._master.starts(), self._market.most)
        graph = self.graph._replace(yards=self.component.yards._replace(supply=supply))
        construct(self.model, self.component, graph, self._labels, self._composition)
        self.offer_compositions(self._composition)

    def _offer_paths(self, paths: Ints) -> float:
        if (cost := self._priced(paths)[0]) < self.cost:
            self.cost, self.paths = cost, paths
        return cost


def grown(trees: Sequence[BranchAndPrice]) -> Iterator[None]:
    """By turns. Yields every few milliseconds, and ends when no tree can do better."""
    growing = deque(tree.steps() for tree in trees)
    while growing:
        try:
            next(growing[0])
            growing.rotate(-1)
        except StopIteration:
            growing.popleft()
        yield


def _whole(starts: Floats, most: Floats) -> Floats:
    """The largest fractions go up first, as far as there are units."""
    whole = np.floor(starts + 1e-6)
    rank = np.argsort(np.argsort(whole - starts, axis=1), axis=1)
    rounded: Floats = whole + ((starts - whole >= ROUNDED_UP_FROM) & (rank < (most - whole.sum(axis=1))[:, None]))
    return rounded
