"""Reschedules and plans passenger units."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import structlog
from msgspec import structs

from ...domain.errors import Fault, InputError
from ...domain.events.amendment import Amendment
from ...domain.events.decisions import proposals, repairs
from ...domain.events.pin_policy import choose_problem
from ...domain.events.problem import Problem
from ...domain.explaining.gains import meets_bound
from ...domain.in_force import PlanInForce
from ...domain.model.circulation import Circulation
from ...domain.planning.problem import PlanningProblem
from ...domain.rules import feasibility
from ...schemas.options import Options
from ...schemas.plan import Plan
from ...schemas.repairs import Repair
from ...schemas.report import Report
from ...search.common.params import SolveParams
from ...search.common.result import SolveResult
from ...search.common.statistics import Statistics
from ...search.passenger.solver import PassengerSolver
from ...search.planning.planner import make_plan
from .adapter import Candidate, FleetAdapter, Offer
from .reports import revision_report, unsearched_report
from .time_budget import TimeBudget

CHEAPEST_SHARE = 0.6
"""Where there are to be choices, the most of the time that the search for the lowest cost gets."""
SURCHARGES = (0.03, 0.003)
"""For the fewest orders and for the balanced choice, what a change costs more, as a share of a cancellation."""
REPORTS_PER_OFFER = 8
"""The time kept back to describe all choices and the plan without a repair, with their orders, in reports."""

logger = structlog.get_logger()


@dataclass(frozen=True)
class _Task:
    """What the searches for one revision have in common."""

    budget: TimeBudget
    options: Options
    statistics: Statistics
    posing_seconds: float


class PassengerAdapter(FleetAdapter):
    """Keeps one solver for its plan, and replaces it after a failure."""

    def __init__(self) -> None:
        self.solver = PassengerSolver()

    def prepare(self, plan: PlanInForce, statistics: Statistics) -> None:
        self.solver.prepare(plan, statistics)

    def revise(
        self,
        amendment: Amendment,
        event_id: str | None,
        budget: TimeBudget,
        options: Options,
        statistics: Statistics,
    ) -> tuple[PlanInForce, Report]:
        problem = Problem.of(amendment)
        if _is_worth_a_search(problem):
            chosen, result = self._solve(problem, _Task(budget, options, statistics, budget.posing_seconds()))
            if problem.needs_search or _covers_more(problem, result):
                return _revision(chosen, result, options.method, event_id)
        return _without_search(problem, options.method, event_id)

    def fall_back(self, amendment: Amendment, event_id: str | None) -> tuple[PlanInForce, Report]:
        return _revision(Problem.of(amendment), None, "none", event_id)

    def offer(
        self,
        amendment: Amendment,
        event_id: str | None,
        budget: TimeBudget,
        options: Options,
        statistics: Statistics,
        blank: Repair,
    ) -> Offer:
        posed = problem = Problem.of(amendment)
        results: list[SolveResult[Circulation] | None] = [*_still_good_choices(problem)]
        if not results and _is_worth_a_search(problem):
            task = _Task(budget, options, statistics, budget.posing_seconds())
            problem, cheapest = self._solve(problem, task, CHEAPEST_SHARE)
            if posed.needs_search or _covers_more(posed, cheapest):
                results = [cheapest, *(self._with_fewer_orders(problem, cheapest, task) if cheapest else ())]
        if not results:
            plan, report = _without_search(posed, options.method, event_id)
            unrepaired = proposals.left_unrepaired(amendment, posed.fallback)
            return Offer(plan, report, unrepaired, [Candidate(plan, report, blank)])
        fallback = problem.next_revision(problem.fallback)
        blank = structs.replace(blank, is_alternative=problem is not posed)
        candidates = [
            _candidate(problem, result, fallback.circulation, blank, options.method, event_id) for result in results
        ]
        report = unsearched_report(problem, problem.fallback, fallback, event_id)
        return Offer(fallback, report, proposals.left_unrepaired(problem.amendment, problem.fallback), candidates)

    def make_repair(self, amendment: Amendment, event_id: str | None) -> tuple[PlanInForce, Report]:
        repair = amendment.repair
        assert repair is not None
        problem = Problem.of(amendment)
        if repair.is_alternative and not amendment.was_repair_checked:
            problem = problem.alternative or problem
        answer = repairs.repaired(problem.fallback, repair)
        faults = (
            feasibility.faults(answer, problem.fallback) if amendment.was_repair_checked else problem.faults(answer)
        )
        if fault := next(faults, None):
            raise InputError(Fault("", f"this plan does not pass the check: {fault}"))
        if not problem.keeps_pins(answer):
            raise InputError(Fault("", "this plan does not keep every pin"))
        plan = problem.next_revision(answer)
        return plan, unsearched_report(problem, answer, plan, event_id)

    def plan(self, timetable: Plan, params: SolveParams, new_fleet: bool = False, spares: int = 0) -> PlanInForce:
        return make_plan(PlanningProblem.of(timetable, new_fleet), params, spares)

    def _solve(
        self, posed: Problem, task: _Task, share: float = 1.0
    ) -> tuple[Problem, SolveResult[Circulation] | None]:
        """Return the problem to answer, which may be the alternative for a pin, and the result of its search."""
        results: dict[Problem, SolveResult[Circulation] | None] = {}

        def search(problem: Problem, own_share: float) -> Circulation:
            result = results[problem] = self._checked_search(problem, task, share * own_share)
            return problem.fallback if result is None else result.solution

        chosen = choose_problem(posed, search)
        return chosen, results[chosen]

    def _with_fewer_orders(
        self, problem: Problem, cheapest: SolveResult[Circulation], task: _Task
    ) -> Iterator[SolveResult[Circulation]]:
        """Yield each answer under a surcharge that asks less of staff than the cheapest, with the same bound."""
        work = problem.changes_for_staff(cheapest.solution)
        budget = task.budget.less_reports(REPORTS_PER_OFFER, task.posing_seconds)
        own_task = replace(task, budget=budget, statistics=Statistics())
        for number, surcharge in enumerate(SURCHARGES):
            if not work or not budget.has_time_for_a_search(task.options, task.posing_seconds):
                return
            dearer = replace(problem, surcharge=surcharge * problem.weights.cancellation)
            result = self._checked_search(dearer, own_task, 1 / (len(SURCHARGES) - number))
            if result is None or not problem.keeps_pins(result.solution):
                continue
            # A search that ran out of time may have few orders only because it gives up trains.
            is_better = dearer.cost(result.solution) < dearer.cost(cheapest.solution)
            if is_better and problem.changes_for_staff(result.solution) < work:
                yield SolveResult(result.solution, cheapest.bound)
            elif result.optimal:
                return

    def _checked_search(self, problem: Problem, task: _Task, share: float) -> SolveResult[Circulation] | None:
        """Return the result of a search in a share of the time that is left. None if it fails or breaks a rule."""
        _ = problem.cost_of_fallback  # The report needs it, and there is time now.
        task.budget.raise_if_abandoned()
        params = task.budget.solve_params(task.options, task.posing_seconds, share)
        result = None
        try:
            found = self.solver.solve(
                problem, replace(params, with_baseline=not problem.surcharge), task.statistics
            )
            if fault := next(problem.faults(found.solution), None):
                logger.error("the search broke a rule, so the fallback plan stands", fault=str(fault))
            else:
                result = found
        except Exception:
            logger.exception("the search failed, so the fallback plan stands")
        if result is None:
            self.solver = PassengerSolver()
        task.budget.raise_if_abandoned()
        return result


def _revision(
    problem: Problem, result: SolveResult[Circulation] | None, method: str, event_id: str | None
) -> tuple[PlanInForce, Report]:
    plan = problem.next_revision(problem.fallback if result is None else result.solution)
    return plan, revision_report(problem, result, plan, method, event_id)


def _candidate(
    problem: Problem,
    result: SolveResult[Circulation] | None,
    base: Circulation,
    blank: Repair,
    method: str,
    event_id: str | None,
) -> Candidate:
    """Return a result with its repair. Its plan is made from that repair, just as the decided one will be."""
    if result is None:
        return Candidate(*_revision(problem, None, method, event_id), blank)
    repair = repairs.repair_between(base, result.solution, blank)
    as_repaired = replace(result, solution=repairs.repaired(problem.fallback, repair))
    return Candidate(*_revision(problem, as_repaired, method, event_id), repair)


def _is_worth_a_search(problem: Problem) -> bool:
    return problem.needs_search or (problem.amendment.search == "if_worse" and problem.may_cover_more())


def _covers_more(problem: Problem, result: SolveResult[Circulation] | None) -> bool:
    """Return whether an answer loses less to uncovered trips than the fallback plan."""
    if result is None:
        return False
    return problem.amounts(result.solution).cancellation < problem.amounts(problem.fallback).cancellation


def _without_search(problem: Problem, method: str, event_id: str | None) -> tuple[PlanInForce, Report]:
    """Return the fallback plan as the answer.

    Under `calm` the rules allow no other after a minor event, so it keeps the gap of the plan in force.
    """
    previous = problem.in_force.report
    if problem.fallback.railway.rules.calm and problem.amendment.search == "if_worse":
        is_proved = previous is None or previous.optimal or previous.method == "none"
        bound: float | None = problem.cost_of_fallback.total
        if previous is not None and not is_proved:
            gap = None if previous.bound is None else previous.cost.total - previous.bound
            bound = None if gap is None else max(0.0, problem.cost_of_fallback.total - gap)
        return _revision(problem, SolveResult(problem.fallback, bound, is_proved), method, event_id)
    plan = problem.next_revision(problem.fallback)
    return plan, unsearched_report(problem, problem.fallback, plan, event_id)


def _still_good_choices(problem: Problem) -> list[SolveResult[Circulation]]:
    """Return the choices of the waiting proposal, cheapest first, if minor events have left them possible."""
    in_force = problem.in_force
    if in_force.proposal is None or problem.amendment.search == "always" or not problem.needs_search:
        return []
    if problem.fallback.compositions != in_force.circulation.compositions:
        return []
    results = []
    for choice in reversed(in_force.proposal.choices):
        try:
            answer = repairs.repaired(problem.fallback, choice.repair)
        except InputError:
            return []
        if any(problem.faults(answer)) or not problem.keeps_pins(answer):
            return []
        if problem.with_shortest_holds(answer) is not answer:
            return []
        cost = problem.cost(answer)
        has_same_cost = abs(cost - choice.cost.total) < 0.01
        is_proved = has_same_cost and meets_bound(cost, choice.bound)
        results.append(SolveResult(answer, choice.bound if has_same_cost else None, is_proved))
    return results
