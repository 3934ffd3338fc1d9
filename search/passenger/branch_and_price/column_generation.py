"""Column generation, which finds a component's lower bound and the mix of columns that reaches it.

Any valid duals give a true Lagrangian bound, so the bound holds however early the search is stopped. The master is
very degenerate, and its own duals swing between nothing and the cost of a cancellation. Two things steady them. The
master is drawn towards the centre, which is the best duals so far. And pricing uses smoothed duals: a short step
from the centre towards the master's. The step grows while the bound rises.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints, Records
from ..data.routes import NO_RUNS
from .columns import ArcFlow
from .master import RestrictedMaster
from .relaxation import Branch, Relaxation, Selection
from .run_columns import RunColumns, runs_after_chains, whole_runs
from .run_pricing import RunBranch

MAX_RECENT_PATHS = 6
MIN_STEP = 1e-4
STEP_GROWTH = 1.4
"""The factor on the smoothing step after a round that raised the bound."""
STEP_DECAY = 0.6
"""The factor after a round that did not."""
MISPRICE_GROWTH = 3.0
"""The factor, within a round, after smoothed duals gave no column of negative reduced cost."""


@dataclass
class DualBound:
    """A lower bound, and the duals that are the centre of smoothing."""

    value: float
    duals: Floats


class ColumnGeneration:
    """The loop between a restricted master and pricing. `base` is feasible."""

    def __init__(self, relaxation: Relaxation, base: Selection) -> None:
        self._relaxation = relaxation
        self.master = RestrictedMaster(relaxation.model, base.paths)
        self.recent_paths: deque[Ints] = deque(maxlen=MAX_RECENT_PATHS)
        self.round_count = 0
        self._runs = None
        if relaxation.runs is not None:
            self._runs = RunColumns(self.master, relaxation.runs.network, relaxation.problem.data.catalog)
            self._runs.add(base.runs)

    def link_chains(self, centre: Floats) -> Iterator[None]:
        """Add the empty runs that a search from nothing is likely to need, and solve the master without pricing."""
        relaxation = self._relaxation
        if self._runs is None or relaxation.runs is None:
            return
        self._runs.add(runs_after_chains(relaxation.runs.network, relaxation.problem.data, relaxation.component))
        while True:
            yield from self.master.solve(centre, is_stabilized=False)
            if not self.master.separate_rows():
                return
            yield

    def restrict(self, branches: Sequence[Branch], surcharge: float) -> None:
        """Put a surcharge on what the branches forbid. The relaxation must have these branches already."""
        self.master.penalize(surcharge)
        if self._runs is not None:
            self._runs.restrict([branch for branch in branches if isinstance(branch, RunBranch)], surcharge)

    def breaks_a_branch(self) -> bool:
        """Return whether the last solution pays a surcharge."""
        return self.master.uses_forbidden_arcs() or (self._runs is not None and self._runs.breaks_a_branch())

    def runs_in_solution(self) -> tuple[Records, Floats]:
        """Return the empty runs of the last solution, and their values."""
        return (NO_RUNS, np.zeros(0)) if self._runs is None else self._runs.in_solution()

    def runs_in_use(self) -> Records:
        """Return the empty runs that the master has used lately."""
        return NO_RUNS if self._runs is None else self._runs.in_use()

    def add_runs(self, runs: Records) -> None:
        """Give the master these empty runs, if the component has any."""
        if self._runs is not None:
            self._runs.add(runs)

    def rounded_and_flow(self) -> tuple[Selection, ArcFlow]:
        """Return the last solution rounded, which need not be feasible, and its fractional flows."""
        rounded, arc_flow = self.master.rounded_paths_and_flow()
        pricer = self._relaxation.runs
        if pricer is None:
            return Selection(rounded), arc_flow
        runs = whole_runs(pricer.network, self._relaxation.problem.data.catalog, *self.runs_in_solution())
        return Selection(rounded, runs), arc_flow

    def raise_bound(self, bound: DualBound, precision: float, step: float, is_stabilized: bool) -> Iterator[None]:
        """Improve `bound` in place and yield after each round, until the master's solution is optimal.

        That is when it violates no row, and either its cost is within `precision` of the bound or its own duals
        give no new column. `step` is the first smoothing step, between 0 and 1.
        """
        master = self.master
        while True:
            yield from master.solve(bound.duals, is_stabilized)
            new_rows = master.separate_rows()
            if not new_rows and master.cost - bound.value <= precision:
                return
            previous_bound = bound.value
            if not (self._price_until_found(bound, step, may_give_up=new_rows > 0) or new_rows):
                return
            has_risen = bound.value > previous_bound
            step = min(1.0, step * STEP_GROWTH) if has_risen else max(MIN_STEP, step * STEP_DECAY)
            self.round_count += 1
            yield

    def _master_duals(self) -> Floats:
        """Return the duals of the last solution, with those of the run branches."""
        if self._runs is None:
            return self.master.duals
        duals = self._relaxation.zero_duals()
        known = np.concatenate([self.master.duals, self._runs.branch_duals()])
        duals[: len(known)] = known
        return duals

    def _price_until_found(self, bound: DualBound, step: float, may_give_up: bool) -> bool:
        """Price, and after a misprice again nearer to the master's duals. Return whether a column was added."""
        master_duals = self._master_duals()
        while not self._price(master_duals, bound, step):
            if step == 1 or may_give_up:
                return False
            step = min(1.0, step * MISPRICE_GROWTH)
        return True

    def _price(self, master_duals: Floats, bound: DualBound, step: float) -> int:
        """Price at the smoothed duals, keep them if their bound is better, and return the number of new columns."""
        smoothed = bound.duals + step * (master_duals - bound.duals)
        value = self._relaxation.bound(smoothed)
        if value > bound.value:
            bound.value = value
            bound.duals = smoothed
        shortest = self._relaxation.shortest_paths()
        count = self.master.add_segments(shortest)
        self.recent_paths.append(shortest)
        return count + self._add_runs(shortest, is_last_chance=step == 1 and not count)

    def _add_runs(self, shortest: Ints, is_last_chance: bool) -> int:
        """Add the best runs for the units that the master's solution or the shortest paths leave in a yard."""
        relaxation = self._relaxation
        if self._runs is None or relaxation.runs is None:
            return 0
        inflow = np.maximum(relaxation.model.resources.supply, 0)
        relaxation.add_inflow(Selection(shortest), inflow)
        sources = relaxation.run_sources(np.maximum(inflow, self.master.inflow[: len(inflow)]))
        count = self._runs.add(relaxation.runs.runs_from(sources))
        if is_last_chance and not count:
            return self._runs.add(relaxation.runs.all_raising_runs())
        return count
