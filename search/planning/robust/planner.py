"""The entry point of robust planning: the Benders master proposes plans, and their actual recovery costs decide."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

import numpy as np
from msgspec import structs

from ....domain.errors import Fault, InputError
from ....domain.explaining.causes import explain_uncovered
from ....domain.in_force import PlanInForce
from ....domain.planning.problem import PlanningProblem, fleet_cost
from ....schemas.plan import Plan
from ....schemas.report import Report
from ....schemas.stress import Recovery, Robustness, Scenario, Standing
from ...common.arrays import INF, Floats
from ...common.params import Progress, SolveParams
from ..data import is_plain
from ..planner import make_plan
from .benders import BendersDecomposition, Objective

INITIAL_SCENARIOS = 28
"""How many of the nominal plan's dearest scenarios get a subproblem at the start."""
SCENARIOS_PER_ROUND = 10
"""How many more get one for the best integer solution of a round."""
CANDIDATES_PER_ROUND = 2
"""How many of a round's integer solutions are evaluated."""
NOMINAL_SHARE = 0.1
"""The share of the budget for the nominal plan."""
CUTTING_SHARE = 0.4
"""The share of the time left in which a round adds cuts."""
BRANCHING_SHARE = 0.3
"""The share of the time left after that in which it solves the integer master."""
MIN_ROUND_SHARE = 0.08
"""No round starts with less than this share of the budget left."""
TARGET_GAP = 1e-3
"""The search ends once the best plan is within this share of the bound."""
RANKING_PRECISION = 1000
"""Total costs are rounded to a multiple of this when candidates are ranked."""

RecoverAll = Callable[[PlanInForce, Sequence[Scenario]], list[Recovery]]


@dataclass(frozen=True, kw_only=True)
class RobustParams:
    """What a plan is to be robust against, and what that may cost."""

    scenarios: Sequence[Scenario]
    recover_all: RecoverAll
    """Returns a plan's actual recovery for each scenario."""
    objective: Objective = "worst"
    max_extra_cost: float = INF
    """The share by which the planned cost may rise above the nominal plan's."""


class EvaluatedPlan(NamedTuple):
    """A plan with its actual recovery for each scenario."""

    plan: PlanInForce
    report: Report
    recoveries: list[Recovery]
    summary: Standing

    @property
    def total(self) -> float:
        """The robust objective: the planned cost plus the worst or the mean recovery cost."""
        return self.summary.planned + self.summary.recovery

    @property
    def rank(self) -> tuple[int, float]:
        """The key by which the least is the best. The worst case is often the same, and the mean then decides."""
        mean_recovery = fmean(recovery.cost for recovery in self.recoveries)
        return round(self.total / RANKING_PRECISION), self.summary.planned + mean_recovery


def make_robust_plan(
    problem: PlanningProblem, params: SolveParams, robust_params: RobustParams, spares: int = 0
) -> PlanInForce:
    """Return a plan that is cheap to run and to recover, with a report.

    It is never worse over the scenarios than the nominal plan, which `make_plan` gives. Raises an `InputError` for
    absent units, and for trains that split or combine.
    """
    started = time.monotonic()
    if not is_plain(problem.empty_plan.circulation):
        raise InputError(Fault("--robust", "cannot plan for absent units, or for trains that split or combine"))

    budget = params.stop.deadline - started
    nominal_stop = params.stop.with_share(NOMINAL_SHARE)
    nominal_params = replace(params, stop=nominal_stop, finish_by=nominal_stop.deadline)
    nominal = _evaluate(make_plan(problem, nominal_params, spares), robust_params)
    heuristic = BendersHeuristic(nominal, params, robust_params)
    heuristic.run(min_round_seconds=MIN_ROUND_SHARE * budget)
    is_bound_valid = heuristic.has_all_compositions and not _has_other_recoveries(problem.source)
    bound = heuristic.bound if is_bound_valid else None
    return _plan_with_report(nominal, heuristic.best, robust_params, bound, time.monotonic() - started)


def _has_other_recoveries(plan: Plan) -> bool:
    """Return whether a recovery may do what the model leaves out: run empty, turn anew, turn short or wait."""
    may_turn_short = plan.contingencies or any(station.turn_back for station in plan.stations)
    return bool(plan.empty_runs or plan.rules.flexible_turning or plan.rules.max_hold_minutes or may_turn_short)


class BendersHeuristic:
    """Improves on the nominal plan in rounds (Cacchiani et al. 2012, section 2.3.1).

    A round adds cuts to the LP relaxation, solves the master as an integer program, and evaluates its best
    solutions by their actual recovery costs. Their dearest scenarios get subproblems for the next round.
    """

    def __init__(self, nominal: EvaluatedPlan, params: SolveParams, robust_params: RobustParams) -> None:
        self.best = nominal
        self._nominal = nominal
        self._params = params
        self._robust_params = robust_params
        self._fleet_cost = fleet_cost(nominal.plan.circulation.railway)
        self._seen: set[bytes] = set()
        max_planned_cost = (1 + robust_params.max_extra_cost) * nominal.summary.planned
        self._benders = BendersDecomposition(
            PlanningProblem.of(structs.replace(nominal.plan.document(), empty_runs=())),
            nominal.plan,
            robust_params.scenarios,
            robust_params.objective,
            max_nominal_cost=max_planned_cost - self._fleet_cost,
            threads=params.threads,
        )
        self._add_dearest_scenarios(nominal, INITIAL_SCENARIOS)

    @property
    def bound(self) -> float:
        """The model's lower bound on the robust objective, with the fleet's cost."""
        return self._fleet_cost + self._benders.bound

    @property
    def has_all_compositions(self) -> bool:
        """Whether the model knows every composition, without which `bound` proves nothing."""
        return self._benders.nominal.planning.encoder.compositions.is_complete

    def run(self, min_round_seconds: float) -> None:
        """Do rounds until time is short, `best` is close to the bound, or a round finds only known solutions."""
        seconds_left = self._params.stop.seconds_left
        while seconds_left() > min_round_seconds and self.best.total - self.bound > TARGET_GAP * self.best.total:
            self._add_cuts()
            if seconds_left() <= 0:
                return
            solutions = self._benders.solve_integer_master(BRANCHING_SHARE * seconds_left())
            seen_before = len(self._seen)
            for position, solution in enumerate(solutions[:CANDIDATES_PER_ROUND]):
                if seconds_left() > 0:
                    self._try_solution(solution, new_scenarios=SCENARIOS_PER_ROUND if position == 0 else 0)
            if solutions and len(self._seen) == seen_before:
                return

    def _add_cuts(self) -> None:
        """Work on the LP relaxation for this round's share of the time."""
        stop = self._params.stop
        reserved_seconds = stop.seconds_left() * (1 - CUTTING_SHARE)
        for _ in self._benders.solve_relaxation():
            self._params.on_progress(Progress("hardening", self.best.total, self.bound))
            if stop.seconds_left() <= reserved_seconds:
                break

    def _try_solution(self, solution: Floats, new_scenarios: int) -> None:
        """Cut at an integer solution and evaluate its plan, unless it has been seen before."""
        key = solution[self._benders.integer_columns].tobytes()
        if key in self._seen:
            return
        self._seen.add(key)
        self._benders.separate_cuts(solution, solution)
        if (plan := self._plan_of(solution)) is None:
            return
        candidate = _evaluate(plan, self._robust_params)
        if candidate.total < self._nominal.total and candidate.rank < self.best.rank:
            self.best = candidate
        self._add_dearest_scenarios(candidate, new_scenarios)

    def _add_dearest_scenarios(self, evaluated: EvaluatedPlan, count: int) -> None:
        """Add subproblems for up to `count` more scenarios: those that are dearest for this plan."""
        costs = [recovery.cost for recovery in evaluated.recoveries]
        missing = [index for index, cost in enumerate(costs) if cost > 0 and index not in self._benders.subproblems]
        for index in sorted(missing, key=lambda index: -costs[index])[:count]:
            self._benders.add_scenario(index)

    def _plan_of(self, solution: Floats) -> PlanInForce | None:
        """Return a solution's plan, or None if it breaks a rule for single units, which types do not show."""
        stage = self._benders.nominal
        nominal_plan = self._nominal.plan
        starts = solution[stage.block.starts].astype(np.int32)
        circulation = stage.planning.circulation(stage.block.composition(solution), starts)
        railway = nominal_plan.circulation.railway.with_units(*circulation.railway.units.values())

        stations = list(stage.planning.encoder.stations)
        unit_types = list(stage.planning.encoder.types)
        target_counts = starts + stage.target_offset
        targets: Counter[tuple[str, str]] = Counter()
        for unit_type, station in np.argwhere(target_counts > 0):
            targets[stations[station], unit_types[unit_type]] = int(target_counts[unit_type, station])
        try:
            circulation = replace(circulation, railway=railway)
            unchecked = replace(nominal_plan, circulation=circulation, targets=targets, first_shunting=None)
            return PlanInForce.of(unchecked.document())
        except InputError:
            return None


def _evaluate(plan: PlanInForce, robust_params: RobustParams) -> EvaluatedPlan:
    """Work out a plan's planned cost, and recover it from every scenario."""
    planning_problem = PlanningProblem.of(plan.document())
    problem = planning_problem.as_rescheduling()
    amounts, cost = planning_problem.evaluate(problem, problem.fallback)
    recoveries = robust_params.recover_all(plan, robust_params.scenarios)
    recovery_costs = [recovery.cost for recovery in recoveries]
    circulation = plan.circulation
    on_duty = {unit for units in circulation.compositions.values() for unit in units}
    summary = Standing(
        planned=cost.total,
        recovery=max(recovery_costs) if robust_params.objective == "worst" else fmean(recovery_costs),
        failures=sum(recovery.cancellations > 0 for recovery in recoveries),
        reserves={name: unit.start for name, unit in circulation.railway.units.items() if name not in on_duty},
    )
    report = Report(seconds=0, cost=cost, amounts=amounts, method="benders")
    return EvaluatedPlan(plan, report, recoveries, summary)


def _plan_with_report(
    nominal: EvaluatedPlan, best: EvaluatedPlan, robust_params: RobustParams, bound: float | None, seconds: float
) -> PlanInForce:
    """Return the best plan, with a report that compares it with the nominal one."""
    nominal_units = nominal.plan.circulation.railway.units
    units = best.plan.circulation.railway.units
    robustness = Robustness(
        objective=robust_params.objective,
        scenarios=len(robust_params.scenarios),
        nominal=nominal.summary,
        robust=best.summary,
        bound=None if bound is None else min(bound, best.total),
        moved={name: unit.start for name, unit in units.items() if unit.start != nominal_units[name].start},
    )
    plan = replace(best.plan, report=None)
    failures = f"{best.summary.failures} of {robustness.scenarios} blockages need a further cancellation"
    notice = f"a robust plan: {failures}, against {nominal.summary.failures}"
    report = structs.replace(
        best.report,
        seconds=round(seconds, 2),
        robustness=robustness,
        news=(notice,),
        causes=tuple(explain_uncovered(plan)),
    )
    return replace(plan, report=report)
