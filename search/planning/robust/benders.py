"""Benders decomposition of the robust model, and the integer program over its cuts (the paper's section 2.3)."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Literal

import highspy
import numpy as np

from ....domain.in_force import PlanInForce
from ....domain.planning.problem import PlanningProblem
from ....schemas.stress import Scenario
from ...common.arrays import INF, Floats
from ...common.highs import new_highs
from ...common.linear_program import LinearProgram, solve_to_optimality
from ...common.params import usable_cores
from .stages import Planned, Recovered

Objective = Literal["worst", "mean"]

SCALE = 1000
"""Recovery costs are counted in thousands, which keeps the cuts' coefficients near the others."""
STEP = 0.5
"""Cuts are sought this far from the best point towards the master's, which swings widely."""
PRECISION = 1e-4


class Subproblem:
    def __init__(self, planned: Planned, scenario: Scenario) -> None:
        self._stage = stage = Recovered(program := LinearProgram(), planned, scenario)
        self._highs = program.to_highs(solver="simplex")
        for columns, costs in stage.terms:
            self._highs.changeColsCost(
                len(columns), columns.astype(np.int32), np.broadcast_to(costs, len(columns)) / SCALE
            )

    def at(self, point: Floats) -> tuple[float, Floats] | None:
        """Its cost, and how that changes with each column of the master."""
        stage, values = self._stage, np.maximum(point[self._stage.originals], 0)
        self._highs.changeColsBounds(len(values), stage.copies, values, values)
        if solve_to_optimality(self._highs) is None:
            return None
        duals = np.array(self._highs.getSolution().col_dual)[stage.copies]
        return self._highs.getInfo().objective_function_value, np.bincount(
            stage.originals, duals, len(point)
        ).astype(float)


class Benders:
    """A scenario that has not been added counts as free, so `bound` holds for all of them from the start."""

    def __init__(
        self,
        brief: PlanningProblem,
        plan: PlanInForce,
        scenarios: Sequence[Scenario],
        objective: Objective,
        most: float = INF,
    ) -> None:
        self.planned = Planned(program := LinearProgram(), brief, plan, most)
        self._scenarios, self._is_mean = scenarios, objective == "mean"
        count = len(scenarios) if self._is_mean else 1
        self._recovery = np.broadcast_to(program.add_columns(count, SCALE / count), len(scenarios))
        self._master, self.whole = program.to_highs(solver="simplex"), program.integer_columns
        self._master.changeColCost(int(self.planned.cost), 1)
        self.added: dict[int, Subproblem] = {}
        self.bound, self.cuts = 0.0, 0

    def add(self, scenario: int) -> None:
        self.added[scenario] = Subproblem(self.planned, self._scenarios[scenario])

    def steps(self, precision: float = PRECISION) -> Iterator[None]:
        """Yields after each round, and ends when the linear program is solved for the scenarios added."""
        best, lowest = None, INF
        while (point := solve_to_optimality(self._master)) is not None:
            value = self._master.getInfo().objective_function_value
            self.bound = max(self.bound, value)
            if lowest - value <= precision * value:
                return
            for tried in [point] if best is None else [best + STEP * (point - best), point]:
                cuts, cost = self.cuts, self.cut_at(tried, point)
                if cost < lowest:
                    best, lowest = tried, cost
                if self.cuts > cuts:
                    break
            else:
                return
            yield

    def cut_at(self, tried: Floats, point: Floats) -> float:
        """Adds the cuts from `tried` that `point` breaks. Returns the cost at `tried`."""
        with ThreadPoolExecutor(usable_cores()) as pool:
            found = dict(zip(self.added, pool.map(lambda sub: sub.at(tried), self.added.values()), strict=True))
        costs = [0.0]
        for scenario, answer in found.items():
            if answer is None:
                continue
            (cost, slopes), recovery = answer, self._recovery[scenario]
            constant = cost - slopes @ tried
            slopes[self.planned.nothing], slopes[self.planned.usual] = 0, -1 / SCALE
            costs.append(max(0, constant + slopes @ tried))
            slopes[recovery] = -1
            if constant + slopes @ point > 1e-5 * (1 + abs(cost)):
                columns = np.flatnonzero(np.abs(slopes) > 1e-7).astype(np.int32)
                self._master.addRow(-INF, -constant, len(columns), columns, slopes[columns])
                self.cuts += 1
        return float(
            tried[self.planned.cost] + SCALE * (sum(costs) / len(self._scenarios) if self._is_mean else max(costs))
        )

    def whole_points(self, seconds: float) -> list[Floats]:
        """Solutions of the master as an integer program, the best first."""
        highs = new_highs(time_limit=max(0.1, seconds), mip_rel_gap=PRECISION, mip_improving_solution_save=True)
        highs.passModel(self._master.getLp())
        highs.changeColsIntegrality(
            len(self.whole), self.whole, np.full(len(self.whole), highspy.HighsVarType.kInteger)
        )
        highs.run()
        self.bound = max(self.bound, bound if np.isfinite(bound := highs.getInfo().mip_dual_bound) else 0)
        points = [np.array(saved.col_value) for saved in highs.getSavedMipSolutions()]
        if highs.getInfo().primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            points.append(np.array(highs.getSolution().col_value))
        for point in points:
            point[self.whole] = point[self.whole].round()
        return points[::-1]
