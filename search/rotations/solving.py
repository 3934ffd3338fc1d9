"""Solves the template model.

Linear relaxations with integer fleets give the bound. An integer program then settles what they leave fractional.
"""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import highspy
import numpy as np

from ..common.arrays import INF, Floats
from ..common.result import SolveResult
from ..common.stopping import StoppingRule
from .model import ColumnBounds, TemplateModel

INTEGER_TOLERANCE = 1e-4

MAX_SIMPLEX_SECONDS = 3
"""After a small change the simplex method is done at once. After a large one, an interior point is far sooner."""

INTERIOR_POINT_ERROR = 1e-7
"""The share by which the value of an interior point is lowered, to keep it a bound."""

MAX_EXACT_COLUMNS = 20_000
"""With fewer columns, HiGHS can solve the whole integer program."""

BRANCHING_SHARE = 0.5
"""The share of the time until the soft stop that may go to branching on the fleets."""

MIN_RUN_SECONDS = 0.01


class FleetNode(NamedTuple):
    """A node of the branching on the fleets, with the value and the solution of its linear relaxation."""

    bound: float
    """`INF` if it is infeasible."""
    fleet_bounds: ColumnBounds
    values: Floats


class TemplateModelSolver:
    """Runs HiGHS on a template model."""

    def __init__(self, model: TemplateModel, stop: StoppingRule, soft_stop: StoppingRule) -> None:
        """Prepare a search that ends by `stop`, and by `soft_stop` or within its gap if it has a solution then."""
        self._model = model
        self._stop = stop
        self._soft_stop = soft_stop
        self._uses_interior_point = False

    def solve(self) -> SolveResult[Floats | None]:
        """Return the columns' values in the best integer solution, or None if none was found, and a bound."""
        model = self._model
        root = self._solve_relaxation(model.fleet_bounds, 0.0)
        if root is None or root.bound == INF:
            return SolveResult(None, 0.0)
        node = self._branch_on_fleets(root)
        if np.abs(node.values - node.values.round()).max() < INTEGER_TOLERANCE:
            return SolveResult(node.values, node.bound)

        # A slot's column keeps its value where the relaxation has made that 0 or 1.
        slot_values = node.values[model.slot_columns]
        fixed_slots = ColumnBounds(
            np.array(model.slot_columns, np.intp),
            lower=(slot_values > 1 - INTEGER_TOLERANCE).astype(float),
            upper=(slot_values > INTEGER_TOLERANCE).astype(float),
        )
        best = self._solve_integer([model.fleet_bounds, fixed_slots]).solution
        if best is not None and model.column_count >= MAX_EXACT_COLUMNS:
            return SolveResult(best, node.bound)
        exact = self._solve_integer([model.fleet_bounds], start=best)
        return SolveResult(best if exact.solution is None else exact.solution, max(node.bound, exact.bound or 0.0))

    def _branch_on_fleets(self, root: FleetNode) -> FleetNode:
        """Return the node with the lowest bound, once its fleets are integer or the time for branching is up.

        Half a unit is most of what the linear relaxation gains.
        """
        stop = self._soft_stop.with_share(BRANCHING_SHARE)
        nodes = [root]
        while True:
            nodes.sort(key=lambda node: node.bound)
            node, *others = nodes
            bounds = node.fleet_bounds
            fleets = node.values[bounds.columns]
            fractional = np.flatnonzero(np.abs(fleets - fleets.round()) > INTEGER_TOLERANCE)
            if not len(fractional) or stop.is_met():
                return node
            index = fractional[0]
            lower = bounds.lower.copy()
            lower[index] = math.ceil(fleets[index])
            upper = bounds.upper.copy()
            upper[index] = math.floor(fleets[index])
            more = self._solve_relaxation(bounds._replace(lower=lower), node.bound)
            fewer = self._solve_relaxation(bounds._replace(upper=upper), node.bound)
            if more is None or fewer is None:
                return node
            nodes = [*others, more, fewer]

    def _solve_relaxation(self, fleet_bounds: ColumnBounds, parent_bound: float) -> FleetNode | None:
        """Return the node with these fleets, or None if the time runs out."""
        if not self._uses_interior_point:
            simplex_stop = self._stop.no_later_than(time.monotonic() + MAX_SIMPLEX_SECONDS)
            highs = self._new_highs([fleet_bounds], simplex_stop, relaxed=True)
            highs.run()
            self._uses_interior_point = highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit
        if self._uses_interior_point:
            highs = self._new_highs([fleet_bounds], self._stop, relaxed=True, solver="ipm", run_crossover="off")
            highs.run()
        status = highs.getModelStatus()
        values = np.array(highs.getSolution().col_value)
        if status == highspy.HighsModelStatus.kInfeasible:
            return FleetNode(INF, fleet_bounds, values)
        if status != highspy.HighsModelStatus.kOptimal:
            return None
        bound = highs.getObjectiveValue()
        if self._uses_interior_point:
            bound *= 1 - INTERIOR_POINT_ERROR
        return FleetNode(max(parent_bound, bound), fleet_bounds, values)

    def _solve_integer(
        self, bounds: Sequence[ColumnBounds], start: Floats | None = None
    ) -> SolveResult[Floats | None]:
        """Solve the integer program within these bounds, from a solution if there is one to `start` with."""
        highs = self._new_highs(bounds, self._stop, relaxed=False, mip_rel_gap=self._soft_stop.gap)
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        highs.cbMipInterrupt.subscribe(
            lambda event: event.interrupt(self._must_stop(event.data_out.mip_primal_bound))
        )
        highs.run()
        if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return SolveResult(None, 0.0)
        return SolveResult(np.array(highs.getSolution().col_value), highs.getInfo().mip_dual_bound)

    def _must_stop(self, best_cost: float) -> bool:
        """Return whether to interrupt an integer program. HiGHS watches the hard deadline itself."""
        return self._soft_stop.is_met() if best_cost < INF else self._stop.is_interrupted()

    def _new_highs(
        self, bounds: Sequence[ColumnBounds], stop: StoppingRule, relaxed: bool, **options: float | str
    ) -> highspy.Highs:
        """Return HiGHS with the model and these bounds, set to end by the deadline or at an interruption."""
        seconds = max(MIN_RUN_SECONDS, stop.seconds_left())
        highs = self._model.program.to_highs(relaxed, time_limit=seconds, **options)
        for columns, lower, upper in bounds:
            highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)
        for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            callback.subscribe(lambda event: event.interrupt(stop.is_interrupted()))
        return highs
