"""The actual cost of recovering from a blockage. The same plan and scenario always give the same result."""

import math

from ....domain.events.problem import Problem
from ....domain.in_force import PlanInForce
from ....domain.planning.scenarios import blockage_event
from ....domain.rules import cost
from ....schemas.report import Cost
from ....schemas.stress import Recovery, Scenario
from ...common.params import SolveParams
from ...common.statistics import Statistics
from ...common.stopping import StoppingRule
from ...passenger.solver import PassengerSolver

RECOVERY_ITERATIONS = 60
"""The search is limited by iterations and not by time, so that its result can be repeated."""
MAX_SETTLED_GAP = 0.25
"""As a share of a cancellation's weight. With a bound this close, a better plan would hardly cancel fewer trips."""


class RecoverySolver:
    """Reschedules one plan for one scenario after another."""

    def __init__(self, plan: PlanInForce, iterations: int = RECOVERY_ITERATIONS) -> None:
        self._plan = plan
        self._solver = PassengerSolver()
        self._params = SolveParams(stop=StoppingRule(iterations=iterations), break_ties=False)
        self._undisturbed_cost = _counted_cost(cost.weigh(plan.amounts(), plan.circulation.railway.weights))
        self._uncovered = set(plan.circulation.uncovered)

    def recover(self, scenario: Scenario) -> Recovery:
        """Return the cancellations and the cost that the best recovery found adds to the plan's own."""
        problem = Problem.after_event(self._plan, blockage_event(self._plan, scenario))
        result = self._solver.solve(problem, self._params, Statistics())
        solution = problem.fallback if any(problem.faults(result.solution)) else result.solution
        weights = solution.railway.weights
        weighted = cost.weigh(problem.amounts(solution), weights)
        cancellations = len(set(solution.uncovered) - self._uncovered)
        gap = math.inf if result.bound is None else weighted.total - result.bound
        return Recovery(
            cancellations=cancellations,
            cost=round(max(0, _counted_cost(weighted) - self._undisturbed_cost), 2),
            settled=cancellations == 0 or gap <= MAX_SETTLED_GAP * weights.cancellation,
        )


def _counted_cost(weighted: Cost) -> float:
    """Return the cost without seats and kilometres, which fall when trains do not run."""
    return weighted.total - weighted.seat_shortage_km - weighted.carriage_km
