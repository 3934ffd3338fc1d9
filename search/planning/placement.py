"""Branch and price on a component whose yards start empty, so that it also chooses the initial inventory."""

from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from ..common.arrays import NONE, Floats, Ints, Shorts
from ..passenger.branch_and_price import columns, inventory, pricing
from ..passenger.branch_and_price.column_generation import ColumnGeneration
from ..passenger.branch_and_price.components import Component
from ..passenger.branch_and_price.construction import construct
from ..passenger.branch_and_price.graph import ChainGraph
from ..passenger.branch_and_price.master import EPSILON, RestrictedMaster
from ..passenger.branch_and_price.pricing import Labels
from ..passenger.branch_and_price.tree import BranchAndPrice, TreeNode
from ..passenger.data.problem_data import ProblemData
from .initial_inventory import InitialInventory, first_and_last_places

MIN_FRACTION_TO_ROUND_UP = 0.3
ROUNDS_BETWEEN_CONSTRUCTIONS = 4


class PlacementColumnGeneration(ColumnGeneration):
    """Column generation whose Lagrangian bound has a term for the initial inventory."""

    def __init__(self, graph: ChainGraph, labels: Labels, paths: Ints, initial: InitialInventory) -> None:
        super().__init__(graph, labels, paths)
        self._initial = initial
        self._first_places, self._last_places = first_and_last_places(graph.yards)

    def lagrangian_bound(self, duals: Floats) -> float:
        """Return the Lagrangian bound for these valid duals. Overwrites the shortest-path labels."""
        term = self._initial.bound_term(duals[:, self._first_places], duals[:, self._last_places])
        return super().lagrangian_bound(duals) + term


class PlacementMaster(RestrictedMaster):
    """A restricted master with the supply columns of an initial inventory, and a row for each type's fleet size."""

    def __init__(
        self,
        component: Component,
        graph: ChainGraph,
        base_paths: Ints,
        deviation_weight: float,
        initial: InitialInventory,
    ) -> None:
        super().__init__(component, graph, base_paths, deviation_weight)
        self._supply = initial.columns
        count = len(self._supply.cost)
        first_column = self._column_count
        self._supply_columns = slice(first_column, first_column + count)
        self._first_places, self._last_places = first_and_last_places(graph.yards)
        self._add_supply_to_pool(initial.is_cyclic)

        first_row = self._highs.getNumRow()
        self._add_empty_rows(initial.min_units, initial.max_units)
        indices = np.arange(count, dtype=np.int32)
        self._append_to_lp(self._supply.cost, indices, first_row + self._supply.unit_type, np.ones(count))
        self._highs.changeColsBounds(count, first_column + indices, np.zeros(count), self._supply.upper)

    def starts(self) -> Floats:
        """Return the initial inventory of the last solution, by [type, station]."""
        starts = np.zeros((len(self._yards.supply), len(self._first_places)))
        np.add.at(starts, (self._supply.unit_type, self._supply.station), self.values[self._supply_columns])
        return starts

    def _add_supply_to_pool(self, is_cyclic: bool) -> None:
        """Give each supply column two shifts: one unit in at the first place and, if cyclic, out at the last."""
        supply = self._supply
        count = len(supply.cost)
        self._pool = columns.with_room(self._pool, self._column_count, count, count)
        added = self._pool.columns[self._column_count : self._column_count + count + 1]
        added[1:] = added[0]
        added["shifts_from"] += 2 * np.arange(count + 1, dtype=np.int32)
        added["cost"][:-1] = supply.cost
        added["chain"] = NONE
        shifts = self._pool.shifts[added["shifts_from"][0] : added["shifts_from"][-1]]
        places = np.column_stack([self._first_places, self._last_places])[supply.station]
        shifts["key"] = (places + supply.unit_type[:, None] * len(self._yards.end_of)).ravel()
        shifts["units"] = np.tile([1, -1 if is_cyclic else 0], count)
        self._column_count += count


class PlacementTree(BranchAndPrice):
    """Branch and price over paths and initial inventory together. Its costs and bounds include both."""

    def __init__(
        self,
        data: ProblemData,
        component: Component,
        composition: Shorts,
        tolerance: float,
        initial: InitialInventory,
    ) -> None:
        """`initial` must have enough units for `composition`, which is offered as the first incumbent."""
        self._initial = initial
        self._first_places, self._last_places = first_and_last_places(component.yards)
        self._master: PlacementMaster | None = None
        super().__init__(data, component, composition, tolerance)
        self.offer_compositions(composition)

    def starts(self) -> Floats:
        """Return the incumbent's initial inventory, by the component's types and by station."""
        _, starts = self._cost_and_starts(self.paths)
        return starts

    def _cost_and_starts(self, paths: Ints) -> tuple[float, Floats]:
        path_cost, stock = inventory.cost_and_stock(self.graph, paths, 0)
        needed = -np.minimum.reduceat(np.minimum(stock, 0), self._first_places, axis=1)
        inventory_cost, starts = self._initial.cheapest_starts(needed, stock[:, self._last_places])
        return path_cost + inventory_cost, starts

    def _new_column_generation(self) -> ColumnGeneration:
        return PlacementColumnGeneration(self.graph, self._labels, pricing.new_paths(self.component), self._initial)

    def _new_master(self) -> RestrictedMaster:
        deviation_weight = self.data.weights.inventory_deviation
        self._master = PlacementMaster(self.component, self.graph, self.paths, deviation_weight, self._initial)
        return self._master

    def _solve_relaxation(self, node: TreeNode, master: RestrictedMaster) -> Iterator[None]:
        """Solve the node, and look for incumbents on the way at the root, which alone may take all the time."""
        for rounds, _ in enumerate(super()._solve_relaxation(node, master), 1):
            if not node.branches and rounds % ROUNDS_BETWEEN_CONSTRUCTIONS == 0:
                rounded, _ = master.rounded_paths_and_flow()
                self._offer_paths(rounded)
                self._column_generation.lagrangian_bound(node.bound.duals)  # for its labels
                self._construct_incumbent()
            yield

    def _construct_incumbent(self) -> None:
        """Construct from the master's rounded starts. Before there are any, each chain takes its shortest path."""
        if self._master is None or not len(self._master.values):
            paths = pricing.new_paths(self.component)
            pricing.write_shortest_paths(self.graph, self._labels, paths)
            self._offer_paths(paths)
            return
        supply = np.zeros_like(self.component.yards.supply)
        supply[:, self._first_places] = _round_starts(self._master.starts(), self._initial.max_units)
        graph = self.graph._replace(yards=self.component.yards._replace(supply=supply))
        construct(self.data, self.component, graph, self._labels, self._composition)
        self.offer_compositions(self._composition)

    def _offer_paths(self, paths: Ints) -> float:
        cost, _ = self._cost_and_starts(paths)
        if cost < self.cost:
            self.cost = cost
            self.paths = paths
        return cost


def search_by_turns(trees: Sequence[BranchAndPrice]) -> Iterator[None]:
    """Give each tree a step in turn until none can do better, and yield every few milliseconds."""
    searches = deque(tree.steps() for tree in trees)
    while searches:
        try:
            next(searches[0])
            searches.rotate(-1)
        except StopIteration:
            searches.popleft()
        yield


def _round_starts(starts: Floats, max_units: Floats) -> Floats:
    """Return whole numbers of units. The largest fractions of a type go up first, as far as there are units."""
    floor = np.floor(starts + EPSILON)
    fraction = starts - floor
    rank = np.argsort(np.argsort(floor - starts, axis=1), axis=1)
    units_left = max_units - floor.sum(axis=1)
    rounded: Floats = floor + ((fraction >= MIN_FRACTION_TO_ROUND_UP) & (rank < units_left[:, None]))
    return rounded
