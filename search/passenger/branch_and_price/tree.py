"""The branch-and-price tree of one component."""

import contextlib
import heapq
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from ...common.arrays import INF, Floats, Ints, Records
from ..data.holds import NO_DEPARTURE_TIMES
from ..data.routes import NO_RUNS
from ..data.type_problem import Solution
from .branching import Dichotomy, FractionalSolution
from .column_generation import ColumnGeneration, DualBound
from .master import MasterUnsolved
from .paths import relaxed_among
from .pseudo_costs import Candidate, PseudoCosts
from .relaxation import MAX_RUN_BRANCHES, Branch, Relaxation, Selection
from .run_pricing import RunBranch
from .volume import raise_bound_by_volume

ROOT_STEP = 0.002
"""The first smoothing step at the root, where the master's duals still swing widely."""
NODE_STEP = 0.1
"""The first smoothing step at any other node."""
PRECISION_SHARE = 0.25
"""Column generation ends when master and bound differ by this share of the tolerance."""
GAP_SHARE = 0.002
"""At first, it ends when they differ by this share of the gap."""
ROUNDS_BETWEEN_CONSTRUCTIONS = 6
MIN_TRIPS_FOR_VOLUME = 1500
MAX_VOLUME_STEPS = 700
VOLUME_STEPS_BETWEEN_CONSTRUCTIONS = 20
VOLUME_PATHS = 10
"""So many of the volume algorithm's last paths give the master its first columns."""
REDUCTION_SHARE = 0.3
"""The graph is reduced again when the root's gap has shrunk to this share."""
MIN_ARCS_TO_REDUCE_EARLY = 1_000_000
"""A smaller graph is reduced only after the root, whose duals are then of more use to the next event."""
DIVING_SHARE = 0.3
"""Diving goes on while the node's bound lies in this first share of the gap."""
PENALTY_FACTOR = 10
"""What a node forbids costs this many gaps more instead of being removed, so the master stays feasible."""
FIXING_SHARE = 0.25
"""Without a circulation to start from, the first dive branches on this share of the fractional chains at once."""


@dataclass
class TreeNode:
    """A subproblem: the branches that lead to it from the root, and its bound so far."""

    bound: DualBound
    branches: tuple[Branch, ...]
    origin: tuple[Candidate, bool] | None = None
    """The candidate that its parent was split on, and whether this is the branch up."""
    uses_relaxed_arc: bool = False
    """Whether its last branch demands one. Unless the node is pruned, the graph then needs more departures."""


class BranchAndPrice:
    """The search for a component's best selection. All its costs and bounds are those of the component alone."""

    def __init__(self, relaxation: Relaxation, tolerance: float, initial_duals: Floats | None = None) -> None:
        """Get a first bound and incumbent from the start, from zero duals and from the valid `initial_duals`."""
        self.relaxation = relaxation
        start = relaxation.problem.start
        self.best = relaxation.selection_of(start)
        """The incumbent."""
        self.cost = self.start_cost = relaxation.cost(self.best)
        """The incumbent's cost, and that of the problem's start."""
        if self.start_cost == INF:  # Costs and bounds of the whole problem are reckoned from it.
            raise ValueError("branch and price needs a feasible start")
        self.known_bound = -INF
        """A bound from an earlier search of the same component."""
        self.node_count = 0
        self._next_construction = ROUNDS_BETWEEN_CONSTRUCTIONS
        self.initial_paths: list[Ints] = []
        """The paths whose segments the master starts with."""
        self.initial_runs = NO_RUNS
        self.missing_departures = NO_DEPARTURE_TIMES
        """Those that a solution on relaxed arcs asks for. If there are any, the search has stopped for them."""
        self.column_generation: ColumnGeneration | None = None
        self._starts_empty = not start.composition[relaxation.component.trips].any()
        self._wanted_departures: list[Records] = []
        self._mean_inflow: Floats | None = None  # of the volume algorithm's paths
        self._tolerance = tolerance
        self.root = DualBound(-INF, relaxation.zero_duals())
        self._node = TreeNode(self.root, ())
        self._open_nodes: list[tuple[float, int, TreeNode]] = []  # a heap: lowest bound first, then newest
        self._sequence = count()
        self.pseudo_costs = PseudoCosts()
        self._min_closed_bound = INF
        self._gap_at_reduction = INF
        if initial_duals is not None:
            self._try_at_root(initial_duals)
        if not self.is_solved:
            self._try_at_root(relaxation.zero_duals())

    @property
    def bound(self) -> float:
        """The cost that no selection can beat: the lowest bound of any leaf, or the incumbent's cost."""
        min_open_bound = self._open_nodes[0][0] if self._open_nodes else INF
        own_bound = min(self._min_closed_bound, self._node.bound.value, min_open_bound)
        return min(self.cost, max(self.known_bound, own_bound))

    @property
    def is_solved(self) -> bool:
        """Whether nothing can beat the incumbent by more than the tolerance."""
        return self._can_prune(self.bound)

    def offer(self, solution: Solution) -> None:
        """Make the component's share of a circulation the incumbent, if it is feasible and better."""
        self._offer(self.relaxation.selection_of(solution))

    def steps(self) -> Iterator[None]:
        """Search until no node is left, and yield between steps of a few milliseconds."""
        if not self.is_solved:
            with contextlib.suppress(MasterUnsolved):  # The bound and the incumbent still hold.
                yield from self._search_nodes()

    def _can_prune(self, bound: float) -> bool:
        return bound >= self.cost - self._tolerance

    def _new_column_generation(self) -> ColumnGeneration:
        return ColumnGeneration(self.relaxation, self.best)

    def _try_at_root(self, duals: Floats) -> None:
        """Keep the duals if their bound is the best so far, and construct a circulation from them."""
        value = self.relaxation.bound(duals)
        if value > self.root.value:
            self.root.value = value
            self.root.duals = duals
        if not self.is_solved:
            self._construct_incumbent(duals, None)

    def _search_nodes(self) -> Iterator[None]:
        if self._wants_volume():
            yield from self._find_first_duals()
        self.column_generation = generation = self._new_column_generation()
        generation.master.add_initial_rows(self.root.duals)
        if self._starts_empty and self.relaxation.runs is not None:
            yield from generation.link_chains(self.root.duals)
            self._look_for_incumbents(self.root.duals, generation)
            yield
        generation.add_runs(self.initial_runs)
        for paths in self.initial_paths:
            generation.master.add_initial_segments(paths)
        while not self.is_solved:
            node = self._node
            self.node_count += 1
            inherited_bound = node.bound.value
            dichotomies = yield from self._solve_node(node, generation)
            if len(self.missing_departures):
                return
            if node.origin is not None:
                self.pseudo_costs.record(*node.origin, max(0.0, min(node.bound.value, self.cost) - inherited_bound))
            if dichotomies:
                self._branch(node, dichotomies)
            elif self._open_nodes:
                self._min_closed_bound = min(self._min_closed_bound, node.bound.value)
                _, _, self._node = heapq.heappop(self._open_nodes)
            else:
                return
            yield

    def _wants_volume(self) -> bool:
        """Return whether the search is large and starts from nothing, so that the master's first duals are poor."""
        relaxation = self.relaxation
        return (
            self._starts_empty
            and relaxation.runs is None
            and len(relaxation.component.trips) >= MIN_TRIPS_FOR_VOLUME
        )

    def _find_first_duals(self) -> Iterator[None]:
        """Run the volume algorithm at the root, construct on the way, and keep its last paths as columns."""
        recent: deque[Ints] = deque(maxlen=VOLUME_PATHS)
        steps = islice(raise_bound_by_volume(self.relaxation, self.root), MAX_VOLUME_STEPS)
        for number, (paths, self._mean_inflow) in enumerate(steps):
            recent.append(paths)
            if number % VOLUME_STEPS_BETWEEN_CONSTRUCTIONS == 0:
                self._construct_incumbent(self.root.duals, None)
            yield
            if self.is_solved:
                break
        self.initial_paths = list(recent)

    def _solve_node(self, node: TreeNode, generation: ColumnGeneration) -> Generator[None, None, list[Dichotomy]]:
        """Return a node's branches, or none to close it.

        Its relaxation is first solved only to a small share of the gap, which is mostly enough to branch on. Tokens
        and empty runs make the master so degenerate that it pays to stabilize it, until the last, exact solve.
        """
        precision = self._precision_for(node)
        is_stabilized = len(self.relaxation.graph.tokens) > 0 or self.relaxation.runs is not None
        while True:
            yield from self._solve_relaxation(node, generation, precision, is_stabilized)
            branches = self._round_and_choose_branches(node, generation)
            if len(self.missing_departures):
                return []
            if self._can_prune(node.bound.value) or not (is_stabilized or precision > self._tolerance):
                return branches
            wanted = self._precision_for(node)
            if branches and min(precision, generation.master.cost - node.bound.value) <= 2 * wanted:
                return branches
            is_finer = wanted < precision / 2
            is_stabilized &= is_finer
            precision = wanted if is_finer else PRECISION_SHARE * self._tolerance

    def _precision_for(self, node: TreeNode) -> float:
        return max(PRECISION_SHARE * self._tolerance, GAP_SHARE * (self.cost - node.bound.value))

    def _solve_relaxation(
        self, node: TreeNode, generation: ColumnGeneration, precision: float, is_stabilized: bool
    ) -> Iterator[None]:
        """Generate columns until the node's linear relaxation is solved, or the node can be pruned."""
        bound = node.bound
        if self._can_prune(bound.value):
            return
        self._reduce_if_due(node)
        self.relaxation.restrict(node.branches)
        bound.value = max(bound.value, self.relaxation.bound(bound.duals))
        surcharge = PENALTY_FACTOR * (self.cost - bound.value)
        step = NODE_STEP if generation.round_count else ROOT_STEP
        while not self._can_prune(bound.value):
            generation.restrict(node.branches, surcharge)
            for _ in generation.raise_bound(bound, precision, step, is_stabilized):
                if generation.round_count >= self._next_construction:
                    self._next_construction = generation.round_count + ROUNDS_BETWEEN_CONSTRUCTIONS
                    self._look_for_incumbents(bound.duals, generation)
                if not node.branches:
                    self._reduce_if_due(node)
                yield
                if self._can_prune(bound.value):
                    return
            if not generation.breaks_a_branch():
                return
            surcharge *= PENALTY_FACTOR

    def _reduce_if_due(self, node: TreeNode) -> None:
        """Reduce the graph if the root's gap has shrunk enough. That lifts the relaxation's branches."""
        gap = self.cost - self.root.value
        is_worth_it = node.branches or len(self.relaxation.graph.arcs) >= MIN_ARCS_TO_REDUCE_EARLY
        if is_worth_it and gap < REDUCTION_SHARE * self._gap_at_reduction:
            self._gap_at_reduction = gap
            self.relaxation.reduce(self.root.duals, self.cost)

    def _look_for_incumbents(self, duals: Floats, generation: ColumnGeneration) -> None:
        """Round the master's solution, and construct a circulation with its turnings and runs."""
        rounded, _ = generation.rounded_and_flow()
        self._offer(rounded)
        self.relaxation.bound(duals)  # for its labels
        self._construct_incumbent(duals, rounded)

    def _round_and_choose_branches(self, node: TreeNode, generation: ColumnGeneration) -> list[Dichotomy]:
        """Look for a better incumbent near the node's solution, and return its branches, or none to close it."""
        if self._can_prune(node.bound.value):
            return []
        rounded, arc_flow = generation.rounded_and_flow()
        self._offer(rounded)
        is_first_dive_from_empty = self._starts_empty and self._min_closed_bound == INF
        is_power_of_two = self.node_count.bit_count() == 1
        if not self._can_prune(node.bound.value) and (is_first_dive_from_empty or is_power_of_two):
            self.relaxation.bound(node.bound.duals)  # for its labels
            self._construct_incumbent(node.bound.duals, rounded)
        if self._can_prune(node.bound.value):
            return []
        in_use = np.append(rounded.paths, arc_flow.arcs[arc_flow.flow > generation.master.noise])
        relaxed = relaxed_among(self.relaxation.graph, in_use)
        fractional = FractionalSolution(self.relaxation, arc_flow, generation.master.noise, self.pseudo_costs)
        if len(relaxed):
            self._wanted_departures.append(self.relaxation.departures_for(relaxed))
            if node.branches and not node.uses_relaxed_arc:
                return [fractional.on_relaxed(int(relaxed.min()))]
            self.missing_departures = np.concatenate(self._wanted_departures)
            return []
        run_branches = sum(isinstance(branch, RunBranch) for branch in node.branches)
        runs, values = generation.runs_in_solution() if run_branches < MAX_RUN_BRANCHES else (NO_RUNS, np.zeros(0))
        dichotomy = (
            fractional.on_cover()
            or fractional.on_hold()
            or fractional.on_runs(runs, values, is_first=not run_branches)
            or fractional.on_turning()
            or fractional.on_units()
            or fractional.on_run_times(runs, values)
            or fractional.on_arc()
        )
        if dichotomy is None:
            return []
        return [dichotomy, *(fractional.surest_of_each_chain(FIXING_SHARE) if is_first_dive_from_empty else ())]

    def _branch(self, node: TreeNode, dichotomies: list[Dichotomy]) -> None:
        """Follow the side of each that the solution leans to, leave the others open, and choose the next node."""
        value = node.bound.value

        def child_of(parent: TreeNode, dichotomy: Dichotomy, is_up: bool) -> TreeNode:
            origin = (dichotomy.candidate, is_up) if len(dichotomies) == 1 and not dichotomy.is_on_relaxed else None
            branches = (*parent.branches, dichotomy.branch(is_up))
            return TreeNode(DualBound(value, node.bound.duals), branches, origin, is_up and dichotomy.is_on_relaxed)

        child = node
        for dichotomy in dichotomies:
            heapq.heappush(self._open_nodes, self._heap_entry(child_of(child, dichotomy, not dichotomy.leans_up)))
            child = child_of(child, dichotomy, dichotomy.leans_up)
        lowest = self._open_nodes[0][0]
        if value - lowest > DIVING_SHARE * (self.cost - lowest):
            _, _, self._node = heapq.heappushpop(self._open_nodes, self._heap_entry(child))
        else:
            self._node = child

    def _heap_entry(self, node: TreeNode) -> tuple[float, int, TreeNode]:
        return node.bound.value, -next(self._sequence), node

    def _construct_incumbent(self, duals: Floats, like: Selection | None) -> None:
        """Offer what the construction heuristic makes of the present labels, which are those of `duals`."""
        self._offer(self.relaxation.construct(duals, like))

    def _offer(self, selection: Selection) -> None:
        cost = self.relaxation.cost(selection)
        if cost < self.cost:
            self.cost = cost
            self.best = selection
