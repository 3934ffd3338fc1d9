"""Benders decomposition of the robust model (Cacchiani et al. 2012, section 2.3)."""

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
from .stages import NominalStage, RecoveryStage

Objective = Literal["worst", "mean"]

COST_SCALE = 1000
"""Recovery costs are counted in thousands, which keeps the cuts' coefficients near the others."""
SEPARATION_STEP = 0.5
"""Cuts are first sought this far from the best point towards the master's solution, which swings widely."""
RELATIVE_GAP = 1e-4
"""The master counts as solved within this share of its bound, as a linear and as an integer program."""
MIN_VIOLATION = 1e-5
"""A cut is added if it is violated by this much, relative to the recovery cost."""
MIN_COEFFICIENT = 1e-7
"""Smaller coefficients are left out of a cut."""
MIN_MILP_SECONDS = 0.1


class RecoverySubproblem:
    """The linear program of one scenario's recovery, for a fixed nominal solution."""

    def __init__(self, nominal: NominalStage, scenario: Scenario) -> None:
        program = LinearProgram()
        self._stage = RecoveryStage(program, nominal, scenario)
        self._highs = program.to_highs(solver="simplex")
        for columns, costs in self._stage.costs:
            scaled_costs = np.broadcast_to(costs, len(columns)) / COST_SCALE
            self._highs.changeColsCost(len(columns), columns.astype(np.int32), scaled_costs)

    def solve(self, point: Floats) -> tuple[float, Floats] | None:
        """Return the scaled cost at a point of the master and a subgradient there, or None without an optimum."""
        stage = self._stage
        values = np.maximum(point[stage.originals], 0)
        self._highs.changeColsBounds(len(values), stage.copies, values, values)
        if solve_to_optimality(self._highs) is None:
            return None
        duals = np.array(self._highs.getSolution().col_dual)[stage.copies]
        subgradient = np.bincount(stage.originals, duals, len(point)).astype(float)
        return self._highs.getInfo().objective_function_value, subgradient


class BendersDecomposition:
    """The master problem, which is the nominal stage with cuts on the recovery cost, and its subproblems.

    A scenario that has not been added counts as free, so `bound` holds for all of them from the start.
    """

    subproblems: dict[int, RecoverySubproblem]
    """By the index of the scenario."""
    bound: float
    """A lower bound on nominal plus recovery cost, without the fleet's."""

    def __init__(
        self,
        problem: PlanningProblem,
        plan: PlanInForce,
        scenarios: Sequence[Scenario],
        objective: Objective,
        max_nominal_cost: float = INF,
        threads: int = 1,
    ) -> None:
        """Build the master. `problem` must have `plan` as its draft, and `threads` solve the subproblems."""
        self._scenarios = scenarios
        self._is_mean = objective == "mean"
        self._threads = threads
        program = LinearProgram()
        self.nominal = NominalStage(program, problem, plan, max_nominal_cost)
        # The mean takes a column for each scenario's recovery cost. For the worst case they all share one.
        count = len(scenarios) if self._is_mean else 1
        self._recovery_column = np.broadcast_to(program.add_columns(count, COST_SCALE / count), len(scenarios))
        self.integer_columns = program.integer_columns
        self._master = program.to_highs(solver="simplex")
        self._master.changeColCost(self.nominal.cost, 1)
        self.subproblems = {}
        self.bound = 0.0
        self._cut_count = 0

    def add_scenario(self, index: int) -> None:
        """Let the scenario at this index give cuts from now on."""
        self.subproblems[index] = RecoverySubproblem(self.nominal, self._scenarios[index])

    def solve_relaxation(self, relative_gap: float = RELATIVE_GAP) -> Iterator[None]:
        """Add cuts until the LP relaxation is solved for the scenarios added. Yields after each round."""
        best_point = None
        best_cost = INF
        while (solution := solve_to_optimality(self._master)) is not None:
            value = self._master.getInfo().objective_function_value
            self.bound = max(self.bound, value)
            if best_cost - value <= relative_gap * value:
                return
            points = [solution]
            if best_point is not None:
                points.insert(0, best_point + SEPARATION_STEP * (solution - best_point))
            cuts_before = self._cut_count
            for point in points:
                cost = self.separate_cuts(point, solution)
                if cost < best_cost:
                    best_point = point
                    best_cost = cost
                if self._cut_count > cuts_before:
                    break
            if self._cut_count == cuts_before:
                return
            yield

    def separate_cuts(self, point: Floats, solution: Floats) -> float:
        """Solve the subproblems at `point`, and add those of their cuts that the master's `solution` violates.

        Returns the nominal plus the recovery cost at `point`.
        """
        with ThreadPoolExecutor(self._threads) as pool:
            results = list(pool.map(lambda subproblem: subproblem.solve(point), self.subproblems.values()))
        recovery_costs = [0.0]
        for scenario, result in zip(self.subproblems, results, strict=True):
            if result is None:
                continue
            # The cut is: constant + coefficients @ columns <= 0.
            cost, coefficients = result
            constant = cost - coefficients @ point
            coefficients[self.nominal.zero] = 0
            coefficients[self.nominal.undisturbed_cost] = -1 / COST_SCALE
            recovery_costs.append(max(0, constant + coefficients @ point))
            coefficients[self._recovery_column[scenario]] = -1
            if constant + coefficients @ solution > MIN_VIOLATION * (1 + abs(cost)):
                columns = np.flatnonzero(np.abs(coefficients) > MIN_COEFFICIENT).astype(np.int32)
                self._master.addRow(-INF, -constant, len(columns), columns, coefficients[columns])
                self._cut_count += 1
        recovery_cost = sum(recovery_costs) / len(self._scenarios) if self._is_mean else max(recovery_costs)
        return float(point[self.nominal.cost] + COST_SCALE * recovery_cost)

    def solve_integer_master(self, seconds: float) -> list[Floats]:
        """Return solutions of the master as an integer program, the best first. This may raise `bound`."""
        highs = new_highs(
            time_limit=max(MIN_MILP_SECONDS, seconds), mip_rel_gap=RELATIVE_GAP, mip_improving_solution_save=True
        )
        highs.passModel(self._master.getLp())
        count = len(self.integer_columns)
        highs.changeColsIntegrality(count, self.integer_columns, np.full(count, highspy.HighsVarType.kInteger))
        highs.run()
        info = highs.getInfo()
        if np.isfinite(info.mip_dual_bound):
            self.bound = max(self.bound, info.mip_dual_bound)
        solutions = [np.array(saved.col_value) for saved in highs.getSavedMipSolutions()]
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            solutions.append(np.array(highs.getSolution().col_value))
        for solution in solutions:
            solution[self.integer_columns] = solution[self.integer_columns].round()
        return solutions[::-1]
