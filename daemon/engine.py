"""Turns an event into a revised plan, for the daemon and for files alike."""

import math
import threading
import time
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta

import structlog
from msgspec import structs

from ..domain.errors import Fault, InputError, quoted
from ..domain.events.amendment import Amendment
from ..domain.events.batch import EventBatch
from ..domain.events.carry_over import carry_over, is_over
from ..domain.explaining.news import describe_events
from ..domain.explaining.targets import with_off_balances
from ..domain.in_force import PlanInForce
from ..domain.model.availability import timestamp_or_past
from ..schemas.events import Change, PlanLoaded, ReoptimizeRequested
from ..schemas.options import Options
from ..schemas.repairs import Choice
from ..schemas.report import Report
from ..search.common.statistics import Statistics
from ..search.common.stopping import never
from ..search.common.transportation import solve_transportation
from .rescheduling.adapter import FleetAdapter
from .rescheduling.registry import new_adapter
from .rescheduling.reports import loading_report
from .rescheduling.reviser import Outcome, Reviser
from .rescheduling.time_budget import TimeBudget

PlanKey = tuple[str, date]
"""A network and a day."""

CARRIED_OVER = "units end the day before in other places"
MAX_DAYS_LISTED = 5

logger = structlog.get_logger()


@dataclass(frozen=True)
class Revised:
    """A new revision of a plan, with the one before it and the statistics of its search."""

    before: PlanInForce | None
    plan: PlanInForce
    report: Report
    effort: Statistics = field(default_factory=Statistics)
    following: tuple["Revised", ...] = ()
    """The revisions that come of carrying one day over into the next, to be put in force after this one."""
    choices: tuple[Choice, ...] = ()
    """For a preview, the plans to choose from. The last is `plan`."""


class Engine:
    """Holds the plans in force, and answers events on them. An answer changes nothing until it is put in force."""

    def __init__(self, options: Options | None = None, interrupt: threading.Event | None = None) -> None:
        """Setting `interrupt` cuts a running search short."""
        self.options = options or Options()
        self.plans: dict[PlanKey, PlanInForce] = {}
        self.adapters: dict[PlanKey, FleetAdapter] = {}
        self.is_interrupted = (interrupt or threading.Event()).is_set
        self._can_be_abandoned = False

    def scratch_copy(self, is_abandoned: Callable[[], bool]) -> "Engine":
        """Return an engine with the same plans, for an answer that may be thrown away.

        It shares no search state, so what this engine has kept for the next event stays as it is. Its seed is
        another, so that it does not retrace the search before.
        """
        scratch = Engine(replace(self.options, seed=self.options.seed + 1))
        scratch.plans = dict(self.plans)
        scratch.is_interrupted = is_abandoned
        scratch._can_be_abandoned = True
        return scratch

    def put_in_force(self, plan: PlanInForce) -> Statistics:
        """Make `plan` the one that later events apply to. Return the work done to prepare the search."""
        key = (plan.network, plan.day)
        if key not in self.adapters or self.plans[key].fleet_kind is not plan.fleet_kind:
            self.adapters[key] = new_adapter(plan.fleet_kind)
        self.plans[key] = plan
        statistics = Statistics()
        try:
            self.adapters[key].prepare(plan, statistics)
        except Exception:
            logger.exception("the search cannot hold this plan", network=plan.network)
        return statistics

    def answer(
        self, event: PlanLoaded | Change, is_awaited: Callable[[], bool] = never, share: float = 1.0
    ) -> Revised | None:
        """Return the revision that an event gives, or None for a duplicate.

        Raises `InputError` if the event does not apply. A request to reoptimize ends early, with its best plan so
        far, once `is_awaited` returns true. Any other event gets `share` of the budget.
        """
        budget = self._budget_for(event, is_awaited, share)
        if isinstance(event, PlanLoaded):
            return self._answer_load(event, budget)
        batch = EventBatch(self.plan_for(event))
        if not batch.add(event, self.wall_clock()):
            return None
        return self.answer_batch(batch, budget)

    def preview(self, event: Change) -> Revised | None:
        """Return what an event would give if a dispatcher decided on it, with the repairs to choose from.

        An event with one of those as its `data.preview` gives exactly that plan. Raises as `answer` does.
        """
        budget = self._budget_for(event, never, 1.0)
        batch = EventBatch(self.plan_for(event))
        if not batch.add(event, self.wall_clock()):
            return None
        return self._revise_batch(batch, budget, Reviser.preview)

    def answer_batch(self, batch: EventBatch, budget: TimeBudget, share: float = 1.0) -> Revised:
        """Return the one revision for a batch with an amendment. Each day after it gets `share` of a budget."""
        revised = self._revise_batch(batch, budget, Reviser.revise)
        following = tuple(self._revise_later_days(revised.plan, _only_id(batch.events), share))
        if not batch.events:
            following = tuple(_with_more_news(revision, revised.report.news) for revision in following)
        return replace(revised, following=following)

    def plan_for(self, event: Change) -> PlanInForce:
        """Return the plan in force that an event is for. Raises `InputError` if there is none."""
        plan = self.plans.get((event.subject, event.data.day))
        if plan is None:
            raise InputError(self._missing_plan_fault(event.subject, event.data.day))
        return plan

    def wall_clock(self) -> datetime | None:
        """Return the time now if plans follow the wall clock, and None if they follow their events."""
        return datetime.now(UTC) if self.options.clock == "wall" else None

    def finished_days(self, *revised: PlanInForce) -> list[PlanKey]:
        """Return the days that ended over `keep_hours` ago by their network's clock, but none just `revised`."""
        kept = {(plan.network, plan.day) for plan in revised}
        ended = self.ended_days(*revised, seconds_ago=3600 * self.options.keep_hours)
        return [key for key in ended if key not in kept]

    def ended_days(self, *revised: PlanInForce, seconds_ago: float = 0.0) -> list[PlanKey]:
        """Return the days that were over `seconds_ago` by their network's clock, which `revised` may move on."""
        clocks: dict[str, float] = {}
        for plan in (*self.plans.values(), *revised):
            now = time.time() if self.options.clock == "wall" else timestamp_or_past(plan.clock)
            clocks[plan.network] = max(now, clocks.get(plan.network, now))
        return [key for key, plan in self.plans.items() if is_over(plan, clocks[plan.network] - seconds_ago)]

    def forget(self, key: PlanKey) -> None:
        """Drop a plan and the state of its search."""
        del self.plans[key]
        self.adapters.pop(key, None)

    def _answer_load(self, event: PlanLoaded, budget: TimeBudget) -> Revised | None:
        before = self.plans.get((event.subject, event.data.day))
        if before is not None and before.has_applied(event):
            return None
        loaded = _load(before, event, budget)
        following: list[Revised] = []
        if carried := self._carry_over(self._adjacent_day(loaded.plan, -1), loaded.plan, event.id, 1.0):
            following.append(carried)
        following += self._revise_later_days((carried or loaded).plan, event.id, 1.0)
        return replace(loaded, following=tuple(following))

    def _revise_batch(self, batch: EventBatch, budget: TimeBudget, how: Callable[[Reviser], Outcome]) -> Revised:
        assert batch.amendment is not None
        before = batch.amendment.plan
        news = describe_events(before, batch.events)
        revised = self._revise(batch.amendment, _only_id(batch.events), budget, news, batch.events, how)
        report = with_off_balances(revised.report, batch.events, before, revised.plan, solve_transportation)
        plan = replace(revised.plan, report=report, applied=batch.plan.applied)
        return replace(revised, before=batch.in_force, plan=plan, report=report)

    def _revise(
        self,
        amendment: Amendment,
        event_id: str | None,
        budget: TimeBudget,
        news: tuple[str, ...],
        events: Sequence[Change] = (),
        how: Callable[[Reviser], Outcome] = Reviser.revise,
    ) -> Revised:
        before = amendment.plan
        reviser = Reviser(
            adapter=self._adapter_for(before),
            amendment=amendment,
            events=events,
            event_id=event_id,
            news=news,
            budget=budget,
            options=self.options,
            statistics=Statistics(),
        )
        outcome = how(reviser)
        report = _with_seconds(outcome.report, budget)
        return Revised(
            before, replace(outcome.plan, report=report), report, reviser.statistics, choices=outcome.choices
        )

    def _adapter_for(self, plan: PlanInForce) -> FleetAdapter:
        """Return the plan's adapter, or a new one for a plan that is being loaded."""
        key = (plan.network, plan.day)
        is_known = key in self.adapters and self.plans[key].fleet_kind is plan.fleet_kind
        return self.adapters[key] if is_known else new_adapter(plan.fleet_kind)

    def _revise_later_days(self, plan: PlanInForce, event_id: str | None, share: float) -> Iterator[Revised]:
        """Yield a revision for each next day, as long as its units now start elsewhere."""
        while revised := self._carry_over(plan, self._adjacent_day(plan, 1), event_id, share):
            yield revised
            plan = revised.plan

    def _carry_over(
        self, today: PlanInForce | None, tomorrow: PlanInForce | None, event_id: str | None, share: float
    ) -> Revised | None:
        """Return tomorrow's plan with the units where today leaves them, or None if that changes nothing."""
        if today is None or tomorrow is None:
            return None
        seconds = share * self.options.budget
        budget = TimeBudget(time.monotonic(), seconds, self.is_interrupted, can_be_abandoned=self._can_be_abandoned)
        amendment = carry_over(today, tomorrow)
        return None if amendment is None else self._revise(amendment, event_id, budget, (CARRIED_OVER,))

    def _adjacent_day(self, plan: PlanInForce, days: int) -> PlanInForce | None:
        if not date.min < plan.day < date.max:
            return None
        return self.plans.get((plan.network, plan.day + timedelta(days=days)))

    def _budget_for(self, event: PlanLoaded | Change, is_awaited: Callable[[], bool], share: float) -> TimeBudget:
        if not isinstance(event, ReoptimizeRequested):
            return TimeBudget(time.monotonic(), share * self.options.budget, self.is_interrupted)
        asked = math.inf if event.data.budget is None else event.data.budget
        seconds = min(self.options.max_budget, asked)
        return TimeBudget(time.monotonic(), seconds, lambda: self.is_interrupted() or is_awaited())

    def _missing_plan_fault(self, network: str, day: date) -> Fault:
        if days := sorted(known for name, known in self.plans if name == network):
            listed = ", ".join(map(str, days[-MAX_DAYS_LISTED:]))
            return Fault("data.day", f"network {quoted(network)} has no plan for {day}, only for {listed}")
        cause = f"no plan is loaded for network {quoted(network)}"
        if alike := [name for name, _ in self.plans if _normalized(name) == _normalized(network)]:
            cause += f"; {alike[0]!a} differs only in letter case, spaces or the encoding of its accents"
        return Fault("subject", cause)


def _load(before: PlanInForce | None, event: PlanLoaded, budget: TimeBudget) -> Revised:
    if event.data.network != event.subject:
        cause = f"{quoted(event.subject)} is not the plan's network, {quoted(event.data.network)}"
        raise InputError(Fault("subject", cause))
    try:
        plan = PlanInForce.of(event.data)
    except InputError as error:
        raise error.within("data") from None
    report = _with_seconds(loading_report(plan), budget)
    revision = plan.revision if before is None else before.revision + 1
    loaded = replace(plan, revision=revision, report=report, applied=plan.applied_with(event))
    return Revised(before, loaded, report)


def _only_id(events: Sequence[Change]) -> str | None:
    return events[0].id if len(events) == 1 else None


def _with_more_news(revised: Revised, news: tuple[str, ...]) -> Revised:
    report = structs.replace(revised.report, news=(*revised.report.news, *news))
    return replace(revised, plan=replace(revised.plan, report=report), report=report)


def _normalized(name: str) -> str:
    return unicodedata.normalize("NFKC", name).strip().casefold()


def _with_seconds(report: Report, budget: TimeBudget) -> Report:
    return structs.replace(report, seconds=round(budget.elapsed(), 4))
