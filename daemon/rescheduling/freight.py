"""The step from a freight problem to its revised plan and report."""

import dataclasses

import structlog
from msgspec.structs import replace

from ...domain.events.freight.problem import FreightProblem, FreightRevision
from ...domain.explaining import freight
from ...domain.in_force import PlanInForce
from ...domain.model.duties import changed_units
from ...schemas import limits
from ...schemas.options import Options
from ...schemas.report import Report
from ...search.common.statistics import Statistics
from ...search.freight.searcher import TOLERANCE, improve
from .time_budget import TimeBudget

METHOD = "annealing"
WRAP_UP = 0.7
"""Posing a freight problem includes all its deadheads, so the wrap-up is shorter beside it."""

logger = structlog.get_logger()


def revised(
    problem: FreightProblem, limit: TimeBudget, options: Options, effort: Statistics, event: str | None
) -> PlanInForce:
    """If the search fails, or its answer breaks a rule, dispatchers get the fallback plan."""
    _ = problem.fallback_revision  # For the report, while there is time.
    order = limit.solve_params(dataclasses.replace(options, method="auto"), WRAP_UP * limit.posing_seconds())
    try:
        result = improve(problem, order, effort)
        trains, bound = result.solution, result.bound or 0.0
        outcome = (
            problem.fallback_revision if trains == problem.fallback.compositions else problem.next_revision(trains)
        )
        if (fault := next(problem.faults(outcome.plan), None)) is None:
            total, report = outcome.cost.total, _report(problem, outcome, event)
            report = replace(
                report,
                method=METHOD,
                fallback=False,
                bound=min(bound, total),
                optimal=total - bound <= 3 * TOLERANCE,
            )
            return dataclasses.replace(outcome.plan, report=report)
        logger.error("the search broke a rule, so the fallback plan stands", fault=str(fault))
    except Exception:
        logger.exception("the search failed, so the fallback plan stands")
    return unrepaired(problem, event)


def unrepaired(problem: FreightProblem, event: str | None) -> PlanInForce:
    # A plan that breaks a rule could not be restored, so a mistake here must fail the event.
    if fault := next(problem.faults(problem.fallback_revision.plan), None):
        raise RuntimeError(f"the fallback plan breaks a rule: {fault}")
    return dataclasses.replace(
        problem.fallback_revision.plan, report=_report(problem, problem.fallback_revision, event)
    )


def _report(problem: FreightProblem, outcome: FreightRevision, event: str | None) -> Report:
    before, plan = problem.amendment.plan, outcome.plan
    to_do = freight.instructions(before, plan)
    why = freight.causes(problem.lines, plan, problem.starts, before, event)
    return Report(
        seconds=0,
        cost=outcome.cost,
        amounts=outcome.amounts,
        fallback=True,
        uncovered_in_fallback=len(problem.fallback.uncovered),
        changed_units=changed_units(problem.planned, plan.circulation),
        unexplained_trips=problem.unexplained_trips(),
        notices=(*problem.amendment.notices, *freight.missed(plan, outcome.journeys)),
        instructions=tuple(to_do[: limits.EXPLANATIONS]),
        causes=tuple(why),
        cost_of_fallback=problem.fallback_revision.cost,
        abridged=len(to_do) > limits.EXPLANATIONS or len(why) < len(plan.circulation.uncovered),
    )
