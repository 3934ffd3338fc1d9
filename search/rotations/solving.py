"""Solves the template model: linear programs with whole fleets for a bound, and then what they leave open."""

import math
import time
from typing import NamedTuple

import highspy
import numpy as np

from ..common.arrays import INF, Floats
from ..common.result import SolveResult
from ..common.stopping import StoppingRule
from .model import TemplateModel

WHOLE = 1e-4
SIMPLEX_SECONDS = 3
"""After a small change the simplex method is done at once. After a large one, an interior point is far sooner."""

SMALL = 20_000
"""With so few columns, HiGHS can solve the whole program."""


class Relaxed(NamedTuple):
    bound: float
    lower: Floats
    upper: Floats
    values: Floats


class Solver:
    def __init__(self, model: TemplateModel, stop: StoppingRule) -> None:
        self._model, self._deadline, self._give_way = model, stop.deadline, stop.is_interrupted
        self._builder, self._lower, self._upper = model.builder()
        self._is_large = False

    def solve(self, aim: float, gap: float) -> SolveResult[Floats | None]:
        """It ends at `aim`, or within `gap` of the bound, if it has a solution by then."""
        if (root := self._relaxed(self._lower, self._upper, 0.0)) is None or root.bound == INF:
            return SolveResult(None, 0.0)
        node = self._with_whole_fleet(root, (time.monotonic() + aim) / 2)
        if np.abs(node.values - node.values.round()).max() < WHOLE:
            return SolveResult(node.values, node.bound)
        choices, lower, upper = self._model.choices, self._lower.copy(), self._upper.copy()
        lower[choices], upper[choices] = node.values[choices] > 1 - WHOLE, node.values[choices] > WHOLE
        best = self._whole(lower, upper, aim, gap).solution
        if best is None or self._model.size < SMALL:
            whole = self._whole(self._lower, self._upper, aim, gap, best)
            return SolveResult(
                best if whole.solution is None else whole.solution, max(node.bound, whole.bound or 0.0)
            )
        return SolveResult(best, node.bound)

    def _with_whole_fleet(self, root: Relaxed, until: float) -> Relaxed:
        """The lowest node. Half a unit is most of what the linear program gains."""
        nodes = [root]
        while True:
            nodes.sort(key=lambda node: node.bound)
            node, *others = nodes
            split = [c for c in self._model.fleets if abs(node.values[c] - round(node.values[c])) > WHOLE]
            if not split or time.monotonic() > until:
                return node
            lower, upper = node.lower.copy(), node.upper.copy()
            lower[split[0]], upper[split[0]] = math.ceil(units := node.values[split[0]]), math.floor(units)
            more, fewer = self._relaxed(lower, node.upper, node.bound), self._relaxed(node.lower, upper, node.bound)
            if more is None or fewer is None:
                return node
            nodes = [*others, more, fewer]

    def _relaxed(self, lower: Floats, upper: Floats, known: float) -> Relaxed | None:
        """None if the time runs out."""
        if not self._is_large:
            highs = self._run(True, lower, upper, min(self._deadline, time.monotonic() + SIMPLEX_SECONDS))
            self._is_large = highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit
        if self._is_large:
            highs = self._run(True, lower, upper, self._deadline, solver="ipm", run_crossover="off")
        status, values = highs.getModelStatus(), np.array(highs.getSolution().col_value)
        if status == highspy.HighsModelStatus.kOptimal:
            return Relaxed(
                max(known, highs.getObjectiveValue() * (1 - 1e-7 * self._is_large)), lower, upper, values
            )
        return Relaxed(INF, lower, upper, values) if status == highspy.HighsModelStatus.kInfeasible else None

    def _whole(
        self, lower: Floats, upper: Floats, aim: float, gap: float, start: Floats | None = None
    ) -> SolveResult[Floats | None]:
        highs = self._run(False, lower, upper, self._deadline, aim, start, mip_rel_gap=gap)
        if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return SolveResult(None, 0.0)
        return SolveResult(np.array(highs.getSolution().col_value), highs.getInfo().mip_dual_bound)

    def _run(
        self,
        relaxed: bool,
        lower: Floats,
        upper: Floats,
        until: float,
        aim: float = INF,
        start: Floats | None = None,
        **options: float | str,
    ) -> highspy.Highs:
        size, every = self._model.size, np.arange(self._model.size, dtype=np.int32)
        highs = self._builder.to_highs(relaxed, time_limit=max(0.01, until - time.monotonic()), **options)
        highs.changeColsBounds(size, every, lower, upper)
        if start is not None:
            highs.setSolution(size, every, start)
        for hook in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            hook.subscribe(lambda event: event.interrupt(self._give_way()))
        highs.cbMipInterrupt.subscribe(
            lambda event: event.interrupt(
                self._give_way() or (time.monotonic() > aim and event.data_out.mip_primal_bound < INF)
            )
        )
        highs.run()
        return highs
