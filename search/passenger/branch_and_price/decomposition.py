"""Runs branch and price on all components by turns, and joins their incumbents into one circulation."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import Ints
from ..data.holds import NO_SHIFTS
from ..data.state import MIN_IMPROVEMENT
from ..data.turnings import TripPair
from ..data.type_problem import Solution, TypeProblem
from . import paths
from .components import families_in, split_into_components
from .model_builder import TooManyArcs
from .refinement import refined_tree
from .relaxation import Relaxation, Selection
from .tree import BranchAndPrice
from .warm_start import WarmStart, warm_start_of


class TreeStatus(NamedTuple):
    """What a tree has reached, between two of its steps."""

    cost: float
    best: Selection
    bound: float
    is_solved: bool

    @classmethod
    def of(cls, tree: BranchAndPrice) -> "TreeStatus":
        """Return the status of a tree that no other thread is searching."""
        return cls(tree.cost, tree.best, tree.bound, tree.is_solved)


class Decomposition:
    """The search over all components. Building it gives a constructed circulation and a first bound.

    That raises `TooManyArcs` if a graph would be too large. Several threads may each run `steps`. They share with
    the caller only `offered`, `best`, `bound`, `unproved_trips` and `unproved_count`.
    """

    bound: float
    """The lower bound for the whole problem."""
    unproved_trips: Ints
    """The trips of the components whose incumbent is not yet proved optimal."""
    unproved_count: int
    """The number of those components."""

    def __init__(
        self, problem: TypeProblem, warm_start: WarmStart | None = None, incumbent: Solution | None = None
    ) -> None:
        """`incumbent` is a solution to the same problem from the search that left the warm start."""
        if warm_start is not None and problem.holds.exist:
            problem = problem._replace(holds=problem.holds.with_listed(warm_start.departures))
        self._problem = problem
        self.best = problem.start
        self.offered = problem.start
        """The best circulation of another search, which the caller keeps up to date."""
        self._earlier = warm_start if problem.proved_families else None
        components = [
            component
            for component in split_into_components(problem)
            if not families_in(problem, component) <= problem.proved_families
        ]
        self._tolerance = (problem.tolerance - problem.proved_gap) / max(1, len(components))
        self.trees: list[BranchAndPrice] = []
        for component in components:
            relaxation = Relaxation(problem, component)
            duals = None if warm_start is None else warm_start.duals_for(relaxation)
            tree = BranchAndPrice(relaxation, self._tolerance, duals)
            if incumbent is not None:
                tree.offer(incumbent)
            if warm_start is not None and not tree.is_solved:
                tree.initial_paths = warm_start.paths_for(relaxation)
            self.trees.append(tree)
        self._constant_cost = problem.start.cost - sum(tree.start_cost for tree in self.trees)
        self._statuses = [TreeStatus.of(tree) for tree in self.trees]
        self._waiting = deque(
            self.search_tree(number) for number, tree in enumerate(self.trees) if not tree.is_solved
        )
        self._updating = threading.Lock()
        self._update_best_and_bound()

    def steps(self) -> Iterator[None]:
        """Give each unfinished tree a step in turn, and yield after each. Ends when no tree waits for a thread."""
        while True:
            try:
                search = self._waiting.popleft()
            except IndexError:
                return
            if next(search, False):
                self._waiting.append(search)
            yield

    def warm_start(self) -> WarmStart:
        """Return the duals and columns from which to start on a similar problem. No thread may be in `steps`."""
        return warm_start_of(self._problem, self.trees, self.best, self._earlier)

    def search_tree(self, number: int) -> Iterator[bool]:
        """Search one component, show it each new offer, and yield True after each step but the last.

        Whenever its tree stops for departures that the graph lacks, a new tree with those takes its place.
        """
        tree: BranchAndPrice | None = self.trees[number]
        last_offered = self._problem.start
        while tree is not None:
            for _ in tree.steps():
                offered = self.offered  # Another thread may replace it.
                if offered is not last_offered:
                    last_offered = offered
                    tree.offer(offered)
                self._publish(number, tree)
                yield True
            self._publish(number, tree)
            if len(tree.missing_departures):
                yield True
            tree = self._refined(tree)

    def _refined(self, tree: BranchAndPrice) -> BranchAndPrice | None:
        """Return a tree that goes on from this one with its missing departures, if it has any and they fit."""
        if not len(tree.missing_departures):
            return None
        try:
            return refined_tree(tree, self._tolerance)
        except TooManyArcs:
            return None

    def _publish(self, number: int, tree: BranchAndPrice) -> None:
        with self._updating:
            self.trees[number] = tree
            self._statuses[number] = TreeStatus.of(tree)
            self._update_best_and_bound()

    def _update_best_and_bound(self) -> None:
        trees = list(zip(self.trees, self._statuses, strict=True))
        cost = self._constant_cost + sum(status.cost for status in self._statuses)
        if cost < self.best.cost - MIN_IMPROVEMENT:
            self.best = solution_of(self._problem, [(tree.relaxation, status.best) for tree, status in trees], cost)
        self.bound = self._constant_cost - self._problem.proved_gap + sum(status.bound for status in self._statuses)
        unproved = [tree.relaxation.component.trips for tree, status in trees if not status.is_solved]
        self.unproved_trips = np.concatenate([np.zeros(0, np.int32), *unproved])
        self.unproved_count = len(unproved)


def search_by_turns(trees: Sequence[BranchAndPrice]) -> Iterator[None]:
    """Give each tree a step in turn until none can do better, and yield after each."""
    searches = deque(tree.steps() for tree in trees)
    while searches:
        try:
            next(searches[0])
            searches.rotate(-1)
        except StopIteration:
            searches.popleft()
        yield


def solution_of(problem: TypeProblem, selections: Sequence[tuple[Relaxation, Selection]], cost: float) -> Solution:
    """Return the circulation that has a feasible selection in each component, and is the start elsewhere."""
    composition = problem.start.composition.copy()
    trips = problem.start.trips
    shifts = np.zeros(len(trips))
    dropped: list[TripPair] = []
    made: list[TripPair] = []
    for relaxation, selection in selections:
        paths.write_compositions(relaxation.graph, selection.paths, composition)
        paths.write_shifts(relaxation.graph, selection.paths, shifts)
        if len(problem.turnings.options):
            drop, make = paths.changed_turnings(problem.data, relaxation.graph, selection.paths, composition)
            dropped += drop
            made += make
    if dropped or made:
        trips = problem.turnings.with_turnings(trips, dropped, made)
    runs = np.concatenate([problem.start.runs, *(selection.runs for _, selection in selections)])
    return Solution(cost, composition, trips, runs, shifts if shifts.any() else NO_SHIFTS)
