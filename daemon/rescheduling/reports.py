"""The reports of a plan that was just loaded, and of a revision of a passenger plan."""

from msgspec.structs import replace

from ...domain.events.problem import Problem
from ...domain.explaining.causes import explain_uncovered
from ...domain.explaining.instructions import instructions
from ...domain.explaining.notices import notices
from ...domain.in_force import PlanInForce
from ...domain.model.circulation import Circulation
from ...domain.model.duties import changed_units
from ...domain.model.service import impact
from ...domain.rules import cost, yard_stays
from ...schemas import limits
from ...schemas.report import Cost, Report
from ...search.common.result import SolveResult


def loading_report(plan: PlanInForce) -> Report:
    """Return the report of a plan as it was loaded, without any search."""
    amounts = plan.amounts()
    circulation = plan.circulation
    report = Report(
        seconds=0,
        cost=plan.cost(amounts),
        amounts=amounts,
        uncovered_in_fallback=len(circulation.uncovered),
        missed_bookings=yard_stays.missed_bookings(circulation, plan.maintenance),
        causes=tuple(plan.fleet_kind.uncovered_causes(plan)),
    )
    if plan.fleet_section is None:
        report = replace(report, impact=impact(circulation, plan.situation))
    return replace(report, abridged=len(report.causes) < len(circulation.uncovered))


def revision_report(
    problem: Problem, result: SolveResult[Circulation] | None, plan: PlanInForce, method: str, event_id: str | None
) -> Report:
    """Return the report of `plan`, the revision that holds the search's `result`, or without one the fallback plan.

    The caller fills in `seconds` and `news`.
    """
    if result is None:
        return replace(unsearched_report(problem, problem.fallback, plan, event_id), fallback=True)
    return _with_search_result(unsearched_report(problem, result.solution, plan, event_id), problem, result, method)


def unsearched_report(
    problem: Problem, circulation: Circulation, plan: PlanInForce, event_id: str | None
) -> Report:
    """Return the report of `plan`, the revision that holds this answer, with nothing on a search."""
    amounts = problem.amounts(circulation)
    weighted = cost.weigh(amounts, circulation.railway.weights)
    missed = yard_stays.missed_bookings(circulation, plan.maintenance)
    all_instructions = instructions(problem.in_force.circulation, plan, problem.clock)
    listed_causes = explain_uncovered(plan, problem, event_id)
    return Report(
        seconds=0,
        cost=weighted,
        amounts=amounts,
        uncovered_in_fallback=len(problem.fallback.uncovered),
        changed_units=changed_units(problem.planned_before_events, circulation),
        unexplained_trips=problem.unexplained_trips(),
        missed_bookings=missed,
        notices=tuple(notices(problem, plan, missed)),
        instructions=tuple(all_instructions[: limits.EXPLANATIONS]),
        causes=tuple(listed_causes),
        cost_of_fallback=problem.cost_of_fallback,
        impact=impact(plan.circulation, plan.situation),
        abridged=len(all_instructions) > limits.EXPLANATIONS
        or len(listed_causes) < len(plan.circulation.uncovered),
    )


def _with_search_result(report: Report, problem: Problem, result: SolveResult[Circulation], method: str) -> Report:
    """Return the report with the search's method and bound, and with the greedy baseline if it has one."""
    bound = None if result.bound is None else min(result.bound, report.cost.total)
    report = replace(report, method=method, bound=bound, optimal=result.optimal)
    greedy = result.baseline
    if greedy is None:
        return report
    return replace(report, uncovered_in_greedy=len(greedy.uncovered), cost_of_greedy=_cost_of(greedy, problem))


def _cost_of(circulation: Circulation, problem: Problem) -> Cost:
    if circulation is problem.fallback:
        return problem.cost_of_fallback
    return cost.weigh(problem.amounts(circulation), circulation.railway.weights)
