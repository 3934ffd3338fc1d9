"""What it takes to recover from a blockage. The same plan and scenario always give the same answer."""

import math

from ....domain.events.problem import Problem
from ....domain.in_force import PlanInForce
from ....domain.planning.scenarios import event_of
from ....domain.rules import cost
from ....schemas.report import Cost
from ....schemas.stress import Recovery, Scenario
from ...common.params import SolveParams
from ...common.statistics import Statistics
from ...common.stopping import StoppingRule
from ...passenger.searcher import PassengerSolver

ITERATIONS = 60
SETTLED_SHARE = 0.25
"""Of a cancellation. With a bound this close, a better plan would hardly have fewer."""


class RecoverySolver:
    def __init__(self, plan: PlanInForce, iterations: int = ITERATIONS) -> None:
        self._plan, self._searcher = plan, PassengerSolver()
        self._order = SolveParams(stop=StoppingRule(iterations=iterations), break_ties=False)
        self._usual = _for_recovery(cost.weigh(plan.amounts(), plan.circulation.railway.weights))
        self._uncovered = set(plan.circulation.uncovered)

    def recover(self, scenario: Scenario) -> Recovery:
        problem = Problem.after(self._plan, event_of(self._plan, scenario))
        found = self._searcher.solve(problem, self._order, Statistics())
        answer = problem.fallback if any(problem.faults(found.solution)) else found.solution
        weighted = cost.weigh(problem.amounts(answer), answer.railway.weights)
        further = len(set(answer.uncovered) - self._uncovered)
        gap = math.inf if found.bound is None else weighted.total - found.bound
        return Recovery(
            cancellations=further,
            cost=round(max(0, _for_recovery(weighted) - self._usual), 2),
            settled=not further or gap <= SETTLED_SHARE * answer.railway.weights.cancellation,
        )


def _for_recovery(weighted: Cost) -> float:
    """Without seats and kilometres, which fall when trains do not run."""
    return weighted.total - weighted.seat_shortage_km - weighted.carriage_km
