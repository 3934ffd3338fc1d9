"""Puts a revision's report together."""

from msgspec.structs import replace

from ...domain.events.problem import Problem
from ...domain.explaining.causes import causes
from ...domain.explaining.instructions import instructions
from ...domain.explaining.notices import notices
from ...domain.in_force import PlanInForce
from ...domain.model.circulation import Circulation
from ...domain.model.duties import changed_units
from ...domain.rules import cost, yard_stays
from ...schemas import limits
from ...schemas.report import Cost, Report
from ...search.common.result import SolveResult


def loading_report(plan: PlanInForce) -> Report:
    amounts, circulation = plan.amounts(), plan.circulation
    report = Report(
        seconds=0,
        cost=plan.cost(amounts),
        amounts=amounts,
        uncovered_in_fallback=len(circulation.uncovered),
        missed_bookings=yard_stays.missed_bookings(circulation, plan.maintenance),
        causes=tuple(plan.fleet_kind.uncovered_causes(plan)),
    )
    return replace(report, abridged=len(report.causes) < len(circulation.uncovered))


def revision_report(
    problem: Problem, found: SolveResult[Circulation] | None, plan: PlanInForce, method: str, event: str | None
) -> Report:
    """`plan` is the problem settled with what was `found`, or with the fallback plan."""
    answer = problem.fallback if found is None else found.solution
    amounts, missed = problem.amounts(answer), yard_stays.missed_bookings(answer, plan.maintenance)
    weighted = cost.weigh(amounts, answer.railway.weights)
    greedy = None if found is None else found.baseline
    to_do, why = instructions(problem.in_force.circulation, plan, problem.clock), causes(plan, problem, event)
    return Report(
        seconds=0,
        cost=weighted,
        bound=None if found is None or found.bound is None else min(found.bound, weighted.total),
        optimal=found is not None and found.optimal,
        amounts=amounts,
        method="none" if found is None else method,
        fallback=found is None,
        uncovered_in_fallback=len(problem.fallback.uncovered),
        changed_units=changed_units(problem.planned, answer),
        unexplained_trips=problem.unexplained_trips(),
        missed_bookings=missed,
        notices=tuple(notices(problem, plan, missed)),
        instructions=tuple(to_do[: limits.EXPLANATIONS]),
        causes=tuple(why),
        cost_of_fallback=problem.cost_of_fallback,
        uncovered_in_greedy=None if greedy is None else len(greedy.uncovered),
        cost_of_greedy=None if greedy is None else _cost_of(greedy, problem),
        abridged=len(to_do) > limits.EXPLANATIONS or len(why) < len(plan.circulation.uncovered),
    )


def _cost_of(circulation: Circulation, problem: Problem) -> Cost:
    if circulation is problem.fallback:
        return problem.cost_of_fallback
    return cost.weigh(problem.amounts(circulation), circulation.railway.weights)
