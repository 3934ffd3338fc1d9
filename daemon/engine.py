"""The one step from an event to a revised plan, for the daemon and for files alike."""

import math
import threading
import time
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta

import structlog
from msgspec import structs

from ..domain.errors import Fault, InputError, quoted
from ..domain.events import carry_over
from ..domain.events.batch import EventBatch
from ..domain.events.freight.problem import FreightProblem
from ..domain.events.problem import Problem
from ..domain.explaining.news import describe_events
from ..domain.in_force import PlanInForce
from ..domain.model.availability import timestamp_or_past
from ..domain.model.circulation import Circulation
from ..domain.rules.off_balances import off_balances, summary
from ..schemas.control import TargetsChanged
from ..schemas.events import Change, PlanLoaded, ReoptimizeRequested
from ..schemas.options import Options
from ..schemas.report import Report
from ..search.common.params import SolveParams
from ..search.common.result import SolveResult
from ..search.common.statistics import Statistics
from ..search.passenger.searcher import PassengerSolver
from ..search.planning.rebalancing.settling import balance_of
from .rescheduling import freight, reports
from .rescheduling.time_budget import TimeBudget

PlanKey = tuple[str, date]

CARRIED_OVER = "units end the day before in other places"

logger = structlog.get_logger()


@dataclass(frozen=True)
class Revised:
    before: PlanInForce | None
    plan: PlanInForce
    report: Report
    effort: Statistics = field(default_factory=Statistics)
    following: tuple["Revised", ...] = ()
    """The revisions that come of carrying one day over into the next, to be put in force after this one."""


class Engine:
    """Holds the plans in force. An answer changes nothing until it is put in force."""

    def __init__(self, options: Options | None = None, interrupt: threading.Event | None = None) -> None:
        """Setting `interrupt` cuts a running search short."""
        self.options = options or Options()
        self.plans: dict[PlanKey, PlanInForce] = {}
        self.is_interrupted = (interrupt or threading.Event()).is_set
        self.searchers: dict[PlanKey, PassengerSolver] = {}

    def put_in_force(self, plan: PlanInForce) -> Statistics:
        """Later events apply to `plan`. Returns the work done to have the search ready for them."""
        key, effort = (plan.network, plan.day), Statistics()
        self.plans[key] = plan
        try:
            if plan.freight is None:
                self.searchers.setdefault(key, PassengerSolver()).prepare(plan.circulation, effort)
        except Exception:
            logger.exception("the search cannot hold this plan", network=plan.network)
        return effort

    def finished_days(self, *revised: PlanInForce) -> list[PlanKey]:
        """The days that ended over `keep_hours` ago by their network's clock. A plan just `revised` stays."""
        clocks: dict[str, float] = {}
        for plan in (*self.plans.values(), *revised):
            now = time.time() if self.options.clock == "wall" else timestamp_or_past(plan.clock)
            clocks[plan.network] = max(now, clocks.get(plan.network, now))
        kept, keep_seconds = {(plan.network, plan.day) for plan in revised}, 3600 * self.options.keep_hours
        return [
            k
            for k, p in self.plans.items()
            if k not in kept and carry_over.is_over(p, clocks[p.network] - keep_seconds)
        ]

    def forget(self, key: PlanKey) -> None:
        del self.plans[key]
        self.searchers.pop(key, None)

    def answer(
        self, event: PlanLoaded | Change, is_awaited: Callable[[], bool] = bool, share: float = 1.0
    ) -> Revised | None:
        """None for a duplicate. Raises `InputError` if the event does not apply.

        A request to reoptimize gives way, with its best plan so far, once `is_awaited` returns true. Any other
        event gets `share` of the budget.
        """
        limit = self._limit(event, is_awaited, share)
        if not isinstance(event, PlanLoaded):
            batch = EventBatch(self.plan_for(event))
            return self.answer_batch(batch, limit) if batch.add(event, self.wall_clock()) else None
        plan = self.plans.get((event.subject, event.data.day))
        if plan is not None and plan.has_applied(event):
            return None
        revised = _load(plan, event, limit)
        return replace(revised, following=tuple(self._carry_over(revised.plan, event.id, is_new=True)))

    def answer_batch(self, batch: EventBatch, limit: TimeBudget, share: float = 1.0) -> Revised:
        """For a batch with events. The days after it get `share` of the budget."""
        assert batch.amendment is not None
        event = batch.events[0].id if len(batch.events) == 1 else None
        lines = describe_events(batch.amendment.plan, batch.events)
        if batch.plan.freight is None:
            revised = self._revise(Problem.of(batch.amendment), event, limit, lines)
        else:
            plan = freight.revised(
                FreightProblem.of(batch.amendment), limit, self.options, effort := Statistics(), event
            )
            assert plan.report is not None
            revised = Revised(
                batch.amendment.plan, plan, _timed(structs.replace(plan.report, news=lines), limit), effort
            )
        report, plan = revised.report, revised.plan
        if any(isinstance(one, TargetsChanged) for one in batch.events):
            found = balance_of(
                off_balances(batch.amendment.plan.circulation, {}, plan.targets), plan.circulation, {}, plan.targets
            )
            report = structs.replace(report, balance=found, news=(*report.news, summary(found)))
        revised = replace(revised, report=report, plan=replace(plan, report=report, applied=batch.plan.applied))
        return replace(revised, following=tuple(self._carry_over(revised.plan, event, share)))

    def plan_for(self, event: Change) -> PlanInForce:
        """Raises `InputError` if there is none."""
        if (plan := self.plans.get((event.subject, event.data.day))) is None:
            raise InputError(self._no_plan(event.subject, event.data.day))
        return plan

    def wall_clock(self) -> datetime | None:
        return datetime.now(UTC) if self.options.clock == "wall" else None

    def _limit(self, event: PlanLoaded | Change, is_awaited: Callable[[], bool], share: float) -> TimeBudget:
        if not isinstance(event, ReoptimizeRequested):
            return TimeBudget(time.monotonic(), share * self.options.budget, self.is_interrupted)
        budget = min(self.options.max_budget, math.inf if event.data.budget is None else event.data.budget)
        return TimeBudget(time.monotonic(), budget, lambda: self.is_interrupted() or is_awaited())

    def _no_plan(self, network: str, day: date) -> Fault:
        if days := sorted(known for name, known in self.plans if name == network):
            listed = ", ".join(map(str, days[-5:]))
            return Fault("data.day", f"network {quoted(network)} has no plan for {day}, only for {listed}")
        cause = f"no plan is loaded for network {quoted(network)}"
        if alike := [name for name, _ in self.plans if _folded(name) == _folded(network)]:
            cause += f"; {alike[0]!a} differs only in letter case, spaces or the encoding of its accents"
        return Fault("subject", cause)

    def _carry_over(
        self, plan: PlanInForce, event: str | None, share: float = 1.0, is_new: bool = False
    ) -> Iterator[Revised]:
        """Into a plan that is new, and from each plan that changes. Each has a budget of its own."""
        if is_new and (revised := self._carry(self._neighbour(plan, -1), plan, event, share)):
            yield revised
            plan = revised.plan
        while revised := self._carry(plan, self._neighbour(plan, 1), event, share):
            yield revised
            plan = revised.plan

    def _neighbour(self, plan: PlanInForce, days: int) -> PlanInForce | None:
        is_a_date = date.min < plan.day < date.max
        return self.plans.get((plan.network, plan.day + timedelta(days=days))) if is_a_date else None

    def _carry(
        self, today: PlanInForce | None, tomorrow: PlanInForce | None, event: str | None, share: float
    ) -> Revised | None:
        if today is None or tomorrow is None:
            return None
        limit = TimeBudget(time.monotonic(), share * self.options.budget, self.is_interrupted)
        amendment = carry_over.carry_over(today, tomorrow)
        return self._revise(Problem.of(amendment), event, limit, (CARRIED_OVER,)) if amendment else None

    def _revise(self, problem: Problem, event: str | None, limit: TimeBudget, lines: tuple[str, ...]) -> Revised:
        effort = Statistics()
        problem, found = self._attempt(problem, limit, effort)
        plan = problem.next_revision(problem.fallback if found is None else found.solution)
        report = reports.revision_report(problem, found, plan, self.options.method, event)
        report = _timed(structs.replace(report, news=lines), limit)
        return Revised(problem.in_force, replace(plan, report=report), report, effort)

    def _attempt(
        self, problem: Problem, limit: TimeBudget, effort: Statistics
    ) -> tuple[Problem, SolveResult[Circulation] | None]:
        """Where pins are still to be kept there are two problems, which share the time."""
        posing, other = limit.posing_seconds(), problem.alternative
        _ = problem.cost_of_fallback  # For the report, while there is time.
        found = self._search(problem, limit.solve_params(self.options, posing, 0.5 if other else 1), effort)
        refusal, kept = problem.amendment.rejection, []
        if problem.keeps_pins(answer := found.solution if found else problem.fallback):
            is_harmless = len(answer.uncovered) <= len(problem.in_force.circulation.uncovered)
            if refusal is None or other is None or is_harmless:
                return problem, found
            kept.append((problem.cost(answer), problem, found))
        if other is not None:
            found = self._search(other, limit.solve_params(self.options, posing), effort)
            if other.keeps_pins(answer := found.solution if found else other.fallback):
                kept.append((other.cost(answer), other, found))
        if not kept:
            raise InputError(refusal or Fault("data", "the pins cannot be kept"))
        return min(kept, key=lambda attempt: attempt[0])[1:]

    def _search(self, problem: Problem, order: SolveParams, effort: Statistics) -> SolveResult[Circulation] | None:
        """None if the search fails, or its answer breaks a rule: dispatchers then get the fallback plan."""
        key = problem.in_force.network, problem.in_force.day
        try:
            found = (self.searchers.get(key) or PassengerSolver()).solve(problem, order, effort)
            if (fault := next(problem.faults(found.solution), None)) is None:
                return found
            logger.error("the search broke a rule, so the fallback plan stands", fault=str(fault))
        except Exception:
            logger.exception("the search failed, so the fallback plan stands")
        self.searchers.pop(key, None)
        return None


def _load(before: PlanInForce | None, event: PlanLoaded, limit: TimeBudget) -> Revised:
    if event.data.network != event.subject:
        cause = f"{quoted(event.subject)} is not the plan's network, {quoted(event.data.network)}"
        raise InputError(Fault("subject", cause))
    try:
        plan = PlanInForce.of(event.data)
    except InputError as error:
        raise error.within("data") from None
    report = _timed(reports.loading_report(plan), limit)
    revision = plan.revision if before is None else before.revision + 1
    return Revised(
        before, replace(plan, revision=revision, report=report, applied=plan.applied_with(event)), report
    )


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def _timed(report: Report, limit: TimeBudget) -> Report:
    return structs.replace(report, seconds=round(limit.elapsed(), 4))
