"""The Lagrangian relaxation of a component: what the chains would do if each key had a dual and no row."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, Floats, Ints, Records
from ..data.holds import DEPARTURE_TIME, NO_DEPARTURE_TIMES
from ..data.routes import NO_RUNS
from ..data.type_problem import Solution, TypeProblem
from . import paths, pricing, resources
from .components import Component
from .construction import Guide, construct, with_timings
from .graph import MOVE
from .model_builder import build_model
from .reduction import ReducedGraph
from .run_network import moves_of, run_network, shifts_of
from .run_pricing import RunBranch, RunPricer

ROUNDING_MARGIN = 0.01
MAX_RUN_BRANCHES = 1000
"""The most run branches on the way to one node. Each has a dual, after those of the keys."""


class ArcBranch(NamedTuple):
    """The decision that a chain takes one step by an `allowed` arc, and not by any of the others."""

    allowed: Ints
    forbidden: Ints

    def opposite(self) -> "ArcBranch":
        """Return the branch that allows exactly the arcs that this one forbids."""
        return ArcBranch(self.forbidden, self.allowed)


Branch = ArcBranch | RunBranch


class Selection(NamedTuple):
    """A path for each chain of a component, and its empty runs."""

    paths: Ints
    runs: Records = NO_RUNS


class Relaxation:
    """A component's model, with the bound for given duals and the cost of given paths. Raises `TooManyArcs`."""

    def __init__(self, problem: TypeProblem, component: Component) -> None:
        self.problem = problem
        self.component = component
        self.model = build_model(problem, component)
        self.graph = self.model.graph
        self._priced = ReducedGraph(self.graph)
        self.key_count = len(self.model.resources.supply)
        self.labels = pricing.new_labels(self.graph)
        network = run_network(problem, component, self.model)
        self.runs = None if network is None else RunPricer(network, self.key_count)
        self._supply_keys = np.flatnonzero(self.model.resources.supply)
        self._supply = self.model.resources.supply[self._supply_keys]
        self._forbidden = np.zeros(0, np.int32)

    def zero_duals(self) -> Floats:
        """Return duals that are all zero, and so valid."""
        return np.zeros(self.key_count + (0 if self.runs is None else MAX_RUN_BRANCHES))

    def restrict(self, branches: Sequence[Branch]) -> None:
        """Forbid what these branches forbid, and allow all else."""
        released = self._forbidden
        forbidden = [branch.forbidden for branch in branches if isinstance(branch, ArcBranch)]
        self._forbidden = np.concatenate([released[:0], *forbidden])
        for graph in (ReducedGraph(self.graph), self._priced):
            graph.set_penalty(released, 0)
            graph.set_penalty(self._forbidden, INF)
        if self.runs is not None:
            self.runs.restrict([branch for branch in branches if isinstance(branch, RunBranch)])

    def reduce(self, duals: Floats, cost: float) -> None:
        """Price only the arcs that a solution of at most `cost` can use, by these duals. Lifts all branches."""
        self.restrict(())
        gap = cost - self.bound(duals)
        if len(self.graph.arcs):
            self._priced = self._priced.without_detours(self.labels, max(0.0, gap) + ROUNDING_MARGIN)

    def bound(self, duals: Floats) -> float:
        """Return the Lagrangian bound for valid duals. Raises those that a run needs, and overwrites the labels."""
        total = 0.0
        if self.runs is not None:
            self.runs.raise_duals(duals)
            total += self.runs.bound_term(duals)
        total += pricing.compute_labels(self._priced.graph, self.labels, duals)
        return total - float(self._supply @ duals[self._supply_keys])

    def limit_duals(self, duals: Floats) -> None:
        """Move duals, in place, into the range where the bound needs no further term. Here that is all of them."""

    def shortest_paths(self) -> Ints:
        """Return the paths that give the last bound."""
        shortest = paths.new_paths(self.graph)
        pricing.write_shortest_paths(self._priced.graph, self.labels, shortest)
        return self._priced.in_whole_graph(shortest)

    def run_sources(self, inflow: Floats) -> Ints:
        """Return the keys at which this inflow leaves units that a run could take."""
        return np.flatnonzero(inflow[: self.model.yards.supply.size] > resources.EPSILON).astype(np.int32)

    def cost(self, selection: Selection) -> float:
        """Return the cost of a selection. It is infinite with a short yard, a lone token or a relaxed arc."""
        if len(paths.relaxed_among(self.graph, selection.paths)):
            return INF
        stock = self.model.resources.supply.copy()
        cost = self.add_inflow(selection, stock)
        resources.accumulate(self.model.resources.end_of, stock)
        return cost + resources.cost_of_stock(self.model.resources, stock)

    def add_inflow(self, selection: Selection, inflow: Floats) -> float:
        """Add what a selection leaves at each key to `inflow`, and return the cost of its arcs and runs."""
        cost = paths.add_inflow(self.graph, selection.paths, inflow)
        if self.runs is not None and len(selection.runs):
            catalog = self.problem.data.catalog
            shifts, _ = shifts_of(self.runs.network, catalog, selection.runs)
            np.add.at(inflow, shifts["key"], shifts["units"])
            cost += float(self.problem.routes.costs(catalog, selection.runs).sum())
        return cost

    def selection_of(self, solution: Solution) -> Selection:
        """Return the component's share of a circulation."""
        first_types = self.problem.data.catalog.types[solution.runs["composition"], 0]
        return Selection(
            paths.trace(self.graph, solution), solution.runs[np.isin(first_types, self.component.types)]
        )

    def departures_for(self, arcs: Ints) -> Records:
        """Return the departures that a graph must list to do without those of these arcs that are relaxed."""
        arcs = paths.relaxed_among(self.graph, arcs)
        takes_units = self.graph.moves["sign"][self.graph.arcs["move"][arcs]] < 0
        distinct = sorted(set(zip(self.graph.relaxed[arcs].tolist(), takes_units.tolist(), strict=True)))
        within = self.model.timing_builder.departures_within
        departures = [within(timing, seconds, takes) for (timing, seconds), takes in distinct]
        return np.concatenate([NO_DEPARTURE_TIMES, *departures], dtype=DEPARTURE_TIME)

    def circulation_on(self, some_paths: Ints) -> Solution:
        """Return the problem's start with the compositions, turnings and times of any paths, and with no cost."""
        composition = self.problem.start.composition.copy()
        paths.write_compositions(self.graph, some_paths, composition)
        shifts = np.zeros(len(composition))
        paths.write_shifts(self.graph, some_paths, shifts)
        return Solution(INF, composition, self.turned_trips(some_paths), shifts=shifts)

    def turned_trips(self, some_paths: Ints) -> Records:
        """Return the rows of the trips with the turnings that these paths have."""
        data = self.problem.data
        if not len(self.problem.turnings.options):
            return data.trips
        composition = self.problem.start.composition.copy()
        paths.write_compositions(self.graph, some_paths, composition)
        drop, make = paths.changed_turnings(data, self.graph, some_paths, composition)
        make = list({departing: (arriving, departing) for arriving, departing in make}.values())
        return self.problem.turnings.with_turnings(data.trips, drop, make)

    def construct(self, duals: Floats, like: Selection | None, supply: Floats | None = None) -> Selection:
        """Return what the construction heuristic makes of the last labels, with the turnings and runs of `like`.

        It has the times of `like` too. `supply` replaces that of the yards.
        """
        data = self.problem.data
        model = (
            self.model if supply is None else self.model._replace(yards=self.model.yards._replace(supply=supply))
        )
        runs = NO_RUNS if like is None else like.runs
        if like is not None:
            data = data._replace(trips=self.turned_trips(like.paths))
        trips = data.trips
        if len(self.graph.timings.rows) > len(trips):
            timings = np.zeros(0, np.int32) if like is None else paths.timings_on(self.graph, like.paths)
            data, model = with_timings(data, model, timings)
        moves = np.zeros(0, MOVE) if self.runs is None else moves_of(self.runs.network, data.catalog, runs)
        composition = self.problem.start.composition.copy()
        is_made = construct(data, self.component, model, Guide(duals, self.labels.cost_to_sink), composition, moves)
        constructed = Solution(INF, composition, trips, shifts=data.trips["hold"] - trips["hold"])
        return Selection(paths.trace(self.graph, constructed), runs[is_made])
