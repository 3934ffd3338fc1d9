"""Reschedules and plans freight locomotives."""

import dataclasses

import structlog
from msgspec.structs import replace

from ...domain.errors import Fault, InputError
from ...domain.events.amendment import Amendment
from ...domain.events.decisions import proposals, repairs
from ...domain.events.freight.problem import FreightProblem, FreightRevision
from ...domain.explaining import freight, freight_orders
from ...domain.in_force import PlanInForce
from ...domain.model.duties import changed_units
from ...schemas import limits
from ...schemas.options import Options
from ...schemas.plan import Plan
from ...schemas.repairs import Repair, ShuntingChanges
from ...schemas.report import Report
from ...search.common.params import SolveParams
from ...search.common.statistics import Statistics
from ...search.freight.solver import TOLERANCE, improve
from ...search.planning.freight import plan_locomotives
from .adapter import Candidate, FleetAdapter, Offer
from .time_budget import SearchAbandoned, TimeBudget

METHOD = "annealing"
WRAP_UP_SHARE = 0.7
"""The time kept for the work after the search, as a share of the time that posing the problem took.

Posing a freight problem includes all its deadheads, so the wrap-up is the shorter of the two.
"""

logger = structlog.get_logger()


class FreightAdapter(FleetAdapter):
    """The adapter between the engine and the searches for locomotives. It keeps nothing between events."""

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
        return self._solve(FreightProblem.of(amendment), event_id, budget, options, statistics)

    def offer(
        self,
        amendment: Amendment,
        event_id: str | None,
        budget: TimeBudget,
        options: Options,
        statistics: Statistics,
        blank: Repair,
    ) -> Offer:
        """Offer one repair. Changed locomotives are in its cost, so it is the one with few orders too."""
        problem = FreightProblem.of(amendment)
        plan, report = self._solve(problem, event_id, budget, options, statistics)
        candidate = Candidate(plan, report, repairs.repair_between(problem.fallback, plan.circulation, blank))
        unrepaired = proposals.left_unrepaired(amendment, problem.fallback)
        return Offer(
            *_without_search(problem, event_id), replace(unrepaired, agreed_shunting=ShuntingChanges()), [candidate]
        )

    def make_repair(self, amendment: Amendment, event_id: str | None) -> tuple[PlanInForce, Report]:
        repair = amendment.repair
        assert repair is not None
        if repair.hold_minutes or repair.empty_runs or repair.made:
            raise InputError(Fault("data.preview", "a freight plan has no holds, empty runs or transitions"))
        if amendment.was_repair_checked:
            amendment.unlocked = amendment.unlocked.union(repair.units)
        problem = FreightProblem.of(amendment)
        compositions = repairs.repaired(problem.fallback, repair).compositions
        problem.check_reachable(compositions)
        revision = problem.next_revision(compositions)
        if fault := next(problem.faults(revision.plan), None):
            raise InputError(Fault("", f"this plan does not pass the check: {fault}"))
        return revision.plan, replace(_report(problem, revision, event_id), fallback=False)

    def _solve(
        self,
        problem: FreightProblem,
        event_id: str | None,
        budget: TimeBudget,
        options: Options,
        statistics: Statistics,
    ) -> tuple[PlanInForce, Report]:
        if not problem.needs_search:
            return _without_search(problem, event_id)
        fallback = problem.fallback_revision  # The report needs it, and there is time now.
        wrap_up_seconds = WRAP_UP_SHARE * budget.posing_seconds()
        params = budget.solve_params(dataclasses.replace(options, method="auto"), wrap_up_seconds)
        budget.raise_if_abandoned()
        try:
            result = improve(problem, params, statistics)
            budget.raise_if_abandoned()
            is_unchanged = result.solution == problem.fallback.compositions
            revision = fallback if is_unchanged else problem.next_revision(result.solution)
            fault = next(problem.faults(revision.plan), None)
            if fault is None:
                return revision.plan, _with_proof(_report(problem, revision, event_id), result.bound or 0.0)
            logger.error("the search broke a rule, so the fallback plan stands", fault=str(fault))
        except SearchAbandoned:
            raise
        except Exception:
            logger.exception("the search failed, so the fallback plan stands")
        return _checked_fallback(problem, event_id)

    def fall_back(self, amendment: Amendment, event_id: str | None) -> tuple[PlanInForce, Report]:
        return _checked_fallback(FreightProblem.of(amendment), event_id)

    def plan(self, timetable: Plan, params: SolveParams, new_fleet: bool = False, spares: int = 0) -> PlanInForce:
        return plan_locomotives(timetable, params, new_fleet)


def _checked_fallback(problem: FreightProblem, event_id: str | None) -> tuple[PlanInForce, Report]:
    """Return the fallback plan and its report. Raises `RuntimeError` if it breaks a rule."""
    revision = problem.fallback_revision
    # A plan that breaks a rule could not be restored, so a mistake here must fail the event.
    if fault := next(problem.faults(revision.plan), None):
        raise RuntimeError(f"the fallback plan breaks a rule: {fault}")
    return revision.plan, _report(problem, revision, event_id)


def _without_search(problem: FreightProblem, event_id: str | None) -> tuple[PlanInForce, Report]:
    """Return the fallback plan as an answer that is meant, and not the result of a failure."""
    plan, report = _checked_fallback(problem, event_id)
    return plan, replace(report, fallback=False)


def _with_proof(report: Report, bound: float) -> Report:
    """Return the report of a plan that the search found, with its bound."""
    total = report.cost.total
    is_optimal = total - bound <= 3 * TOLERANCE
    return replace(report, method=METHOD, fallback=False, bound=min(bound, total), optimal=is_optimal)


def _report(problem: FreightProblem, revision: FreightRevision, event_id: str | None) -> Report:
    """Return the report of a revision, marked as a fallback."""
    before = problem.amendment.plan
    plan = revision.plan
    instructions = freight_orders.instructions(before, plan)
    causes = freight.uncovered_causes(problem.light_running, plan, problem.current_duties, before, event_id)
    return Report(
        seconds=0,
        cost=revision.cost,
        amounts=revision.amounts,
        fallback=True,
        uncovered_in_fallback=len(problem.fallback.uncovered),
        changed_units=changed_units(problem.planned, plan.circulation),
        unexplained_trips=problem.unexplained_trips(),
        notices=(*problem.amendment.notices, *freight.missed_maintenance_notices(plan, revision.duties)),
        instructions=tuple(instructions[: limits.EXPLANATIONS]),
        causes=tuple(causes),
        cost_of_fallback=problem.fallback_revision.cost,
        abridged=len(instructions) > limits.EXPLANATIONS or len(causes) < len(plan.circulation.uncovered),
    )
