"""Reschedules and plans freight locomotives."""

import dataclasses

import structlog
from msgspec.structs import replace

from ...domain.events.amendment import Amendment
from ...domain.events.freight.problem import FreightProblem, FreightRevision
from ...domain.explaining import freight
from ...domain.in_force import PlanInForce
from ...domain.model.duties import changed_units
from ...schemas import limits
from ...schemas.options import Options
from ...schemas.plan import Plan
from ...schemas.report import Report
from ...search.common.params import SolveParams
from ...search.common.statistics import Statistics
from ...search.freight.searcher import TOLERANCE, improve
from ...search.planning.freight import plan_locomotives
from .adapter import FleetAdapter
from .time_budget import TimeBudget

METHOD = "annealing"
WRAP_UP = 0.7
"""Posing a freight problem includes all its deadheads, so the wrap-up is shorter beside it."""

logger = structlog.get_logger()


class FreightAdapter(FleetAdapter):
    """Keeps nothing between events."""

    def prepare(self, plan: PlanInForce, statistics: Statistics) -> None:
        """Do nothing, since each freight problem is encoded anew."""

    def revise(
        self,
        amendment: Amendment,
        event_id: str | None,
        budget: TimeBudget,
        options: Options,
        statistics: Statistics,
    ) -> tuple[PlanInForce, Report]:
        problem = FreightProblem.of(amendment)
        fallback = problem.fallback_revision  # The report needs it, and there is time now.
        params = budget.solve_params(dataclasses.replace(options, method="auto"), WRAP_UP * budget.posing_seconds())
        try:
            result = improve(problem, params, statistics)
            is_unchanged = result.solution == problem.fallback.compositions
            revision = fallback if is_unchanged else problem.next_revision(result.solution)
            fault = next(problem.faults(revision.plan), None)
            if fault is None:
                return revision.plan, _with_proof(_report(problem, revision, event_id), result.bound or 0.0)
            logger.error("the search broke a rule, so the fallback plan stands", fault=str(fault))
        except Exception:
            logger.exception("the search failed, so the fallback plan stands")
        return _checked_fallback(problem, event_id)

    def fall_back(self, amendment: Amendment, event_id: str | None) -> tuple[PlanInForce, Report]:
        return _checked_fallback(FreightProblem.of(amendment), event_id)

    def plan(self, timetable: Plan, params: SolveParams, new_fleet: bool = False, spares: int = 0) -> PlanInForce:
        return plan_locomotives(timetable, params, new_fleet)


def _checked_fallback(problem: FreightProblem, event_id: str | None) -> tuple[PlanInForce, Report]:
    revision = problem.fallback_revision
    # A plan that breaks a rule could not be restored, so a mistake here must fail the event.
    if fault := next(problem.faults(revision.plan), None):
        raise RuntimeError(f"the fallback plan breaks a rule: {fault}")
    return revision.plan, _report(problem, revision, event_id)


def _with_proof(report: Report, bound: float) -> Report:
    """Return the report of a plan that the search found, with its bound."""
    total = report.cost.total
    is_optimal = total - bound <= 3 * TOLERANCE
    return replace(report, method=METHOD, fallback=False, bound=min(bound, total), optimal=is_optimal)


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
