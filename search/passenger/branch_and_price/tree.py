"""The branch-and-price tree of one component."""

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
from .master import MasterUnsolved, RestrictedMaster

ROOT_STEP = 0.002
"""The first smoothing step at the root, where the master's duals still swing widely."""
NODE_STEP = 0.1
"""The first smoothing step at any other node."""
PRECISION_SHARE = 0.25
"""Column generation ends when master and bound differ by this share of the tolerance."""
DIVING_SHARE = 0.3
"""Diving goes on while the node's bound lies in this first share of the gap."""
PENALTY_FACTOR = 10
"""Columns that a node forbids cost this many gaps more instead of being removed, so the master stays feasible."""
FIXING_SHARE = 0.25
"""Without a circulation to start from, the first dive branches on this share of the fractional chains at once."""


@dataclass
class TreeNode:
    """A subproblem: the branches that lead to it from the root, and its bound so far."""

    bound: DualBound
    branches: tuple[Branch, ...]


class BranchAndPrice:
    """The search for a component's best paths. All its costs and bounds are those of the component alone."""

    def __init__(
        self,
        data: ProblemData,
        component: Component,
        composition: Shorts,
        tolerance: float,
        initial_duals: Floats | None = None,
    ) -> None:
        """Build the graph, and get a first bound and incumbent from zero duals and from the valid `initial_duals`.

        `composition` gives the trains of the held trips.
        """
        self.data = data
        self.component = component
        self.graph = build_graph(data, component, composition)
        self.paths = pricing.new_paths(component)
        """The incumbent."""
        self.cost = INF
        """The incumbent's cost."""
        self.cutoff = INF
        """Solutions that cost this much or more are of no interest."""
        self.node_count = 0
        self.initial_columns: list[Shorts] = []
        """Compositions by trip, whose paths the master starts with."""
        self._starts_empty = not composition[component.trips].any()
        self._tolerance = tolerance
        self._composition = composition.copy()
        self._labels = pricing.new_labels(self.graph)
        self._column_generation = self._new_column_generation()
        self.root = DualBound(-INF, component.yards.supply)
        self._try_at_root(np.zeros_like(component.yards.supply))
        if initial_duals is not None:
            self._try_at_root(initial_duals)
        self._node = TreeNode(self.root, ())
        self._open_nodes: list[tuple[float, int, TreeNode]] = []  # a heap: lowest bound first, then newest
        self._sequence = count()
        self._min_closed_bound = INF

    @property
    def bound(self) -> float:
        """The cost that no paths can beat: the lowest bound of any leaf, or the incumbent's cost."""
        min_open_bound = self._open_nodes[0][0] if self._open_nodes else INF
        return min(self.cost, self._min_closed_bound, self._node.bound.value, min_open_bound)

    @property
    def is_solved(self) -> bool:
        """Whether nothing can beat the incumbent, or else the `cutoff`, by more than the tolerance."""
        return self._can_prune(self.bound)

    def offer_compositions(self, composition: Shorts) -> float:
        """Make the component's share of a feasible circulation the incumbent if it is better. Returns its cost."""
        return self._offer_paths(self._paths_of(composition))

    def steps(self) -> Iterator[None]:
        """Search until no node is left, and yield between steps of a few milliseconds."""
        if not self.is_solved:
            with contextlib.suppress(MasterUnsolved):  # The bound and the incumbent still hold.
                yield from self._search_nodes()

    def recent_columns(self) -> list[Shorts]:
        """Return the compositions that pricing gave last, as `initial_columns` for a similar problem."""
        compositions = []
        for paths in self._column_generation.recent_paths:
            composition = self._composition.copy()
            pricing.write_compositions(self.graph, paths, composition)
            compositions.append(composition)
        return compositions

    @property
    def _upper_bound(self) -> float:
        return min(self.cost, self.cutoff)

    def _can_prune(self, bound: float) -> bool:
        return bound >= self._upper_bound - self._tolerance

    def _new_column_generation(self) -> ColumnGeneration:
        return ColumnGeneration(self.graph, self._labels, pricing.new_paths(self.component))

    def _new_master(self) -> RestrictedMaster:
        return RestrictedMaster(self.component, self.graph, self.paths, self.data.weights.inventory_deviation)

    def _try_at_root(self, duals: Floats) -> None:
        """Keep the duals if their bound is the best so far, and construct a circulation from them."""
        value = self._column_generation.lagrangian_bound(duals)
        if value > self.root.value:
            self.root = DualBound(value, duals)
        self._construct_incumbent()

    def _search_nodes(self) -> Iterator[None]:
        master = self._new_master()
        master.add_initial_rows(self.root.duals)
        for composition in self.initial_columns:
            master.add_initial_columns(self._paths_of(composition))
        while not self.is_solved:
            node = self._node
            self.node_count += 1
            yield from self._solve_relaxation(node, master)
            branches = self._round_and_choose_branches(node, master)
            if branches:
                self._branch(node, branches)
            elif self._open_nodes:
                self._min_closed_bound = min(self._min_closed_bound, node.bound.value)
                _, _, self._node = heapq.heappop(self._open_nodes)
            else:
                return
            yield

    def _solve_relaxation(self, node: TreeNode, master: RestrictedMaster) -> Iterator[None]:
        """Generate columns until the node's linear relaxation is solved, or the node can be pruned."""
        bound = node.bound
        if self._can_prune(bound.value):
            return
        self._labels.penalty[:] = 0
        for branch in node.branches:
            branching.forbid_states(self.data, self.graph, branch, self._labels.penalty)
        bound.value = max(bound.value, self._column_generation.lagrangian_bound(bound.duals))
        surcharge = PENALTY_FACTOR * (self._upper_bound - bound.value)
        step = NODE_STEP if node.branches else ROOT_STEP
        while not self._can_prune(bound.value):
            master.penalize(self._labels.penalty, surcharge)
            for _ in self._column_generation.raise_bound(master, bound, PRECISION_SHARE * self._tolerance, step):
                yield
                if self._can_prune(bound.value):
                    return
            if not master.uses_penalized_columns():
                return
            surcharge *= PENALTY_FACTOR

    def _round_and_choose_branches(self, node: TreeNode, master: RestrictedMaster) -> list[Branch]:
        """Look for a better incumbent near the node's solution, and return its branches, or none to close it."""
        if self._can_prune(node.bound.value):
            return []
        rounded, state_flow = master.rounded_paths_and_flow()
        self._offer_paths(rounded)
        is_first_dive_from_empty = self._starts_empty and self._min_closed_bound == INF
        is_power_of_two = self.node_count.bit_count() == 1
        if not self._can_prune(node.bound.value) and (is_first_dive_from_empty or is_power_of_two):
            self._column_generation.lagrangian_bound(node.bound.duals)  # for its labels
            self._construct_incumbent()
        if self._can_prune(node.bound.value):
            return []
        fixing_share = FIXING_SHARE if is_first_dive_from_empty else 0.0
        return branching.choose_branches(self.data, self.component, self.graph, state_flow, fixing_share)

    def _branch(self, node: TreeNode, branches: list[Branch]) -> None:
        """Follow the branches one after another, leave their opposites open, and choose the next node."""
        value = node.bound.value
        child = node
        for branch in branches:
            sibling = TreeNode(DualBound(value, node.bound.duals), (*child.branches, branch.opposite()))
            child = TreeNode(DualBound(value, node.bound.duals), (*child.branches, branch))
            heapq.heappush(self._open_nodes, self._heap_entry(sibling))
        lowest = self._open_nodes[0][0]
        if value - lowest > DIVING_SHARE * (self._upper_bound - lowest):
            _, _, self._node = heapq.heappushpop(self._open_nodes, self._heap_entry(child))
        else:
            self._node = child

    def _heap_entry(self, node: TreeNode) -> tuple[float, int, TreeNode]:
        return node.bound.value, -next(self._sequence), node

    def _construct_incumbent(self) -> None:
        """Run the construction heuristic on the present labels, and offer its result."""
        construct(self.data, self.component, self.graph, self._labels, self._composition)
        self.offer_compositions(self._composition)

    def _paths_of(self, composition: Shorts) -> Ints:
        paths = np.empty_like(self.paths)
        pricing.trace_paths(self.data, self.graph, composition, paths)
        return paths

    def _offer_paths(self, paths: Ints) -> float:
        """Make the paths the incumbent if they are better and no yard runs short. Returns their cost."""
        cost, stock = inventory.cost_and_stock(self.graph, paths, self.data.weights.inventory_deviation)
        if cost < self.cost and stock.min() >= 0:
            self.cost = cost
            self.paths = paths
        return cost
