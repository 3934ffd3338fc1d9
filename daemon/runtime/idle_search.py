"""Searches on after an unproved revision, while the daemon has nothing else to do."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from msgspec import structs

from ...domain.events.batch import EventBatch
from ...domain.explaining.gains import is_gain_worth_having, may_hide_a_gain
from ...domain.in_force import PlanInForce
from ..engine import Engine, PlanKey, Revised
from ..records.outcomes import IdleSearchOutcome
from ..rescheduling.time_budget import SearchAbandoned, TimeBudget


class IdleSearchResult(NamedTuple):
    """What became of an idle search."""

    outcome: IdleSearchOutcome
    revised: Revised | None = None
    """The revision to publish, if there is one."""


class IdleSearcher:
    """Knows which of an engine's plans are due an idle search, and runs it.

    Only a revision that an event caused makes a plan due, so one idle search never leads to another. In advisory
    mode it only improves the proposal.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._due: set[PlanKey] = set()

    def note_revision(self, plan: PlanInForce, has_cause: bool) -> None:
        """Take note of a plan's latest revision, and of whether an event caused it."""
        options = self._engine.options
        is_switched_on = options.idle_budget > 0 and options.iterations is None
        if is_switched_on and has_cause and may_hide_a_gain(plan):
            self._due.add((plan.network, plan.day))
        else:
            self._due.discard((plan.network, plan.day))

    def next_plan(self) -> PlanInForce | None:
        """Return a plan that is due a search. The earliest day is first, since a gain there may carry over."""
        if self._due:
            self._due &= self._engine.plans.keys() - self._engine.ended_days()
        return min((self._engine.plans[key] for key in self._due), key=lambda plan: plan.day, default=None)

    def search(self, plan: PlanInForce, must_give_way: Callable[[], bool]) -> IdleSearchResult:
        """Search a plan as for a request to reoptimize. It stays due only if the search has to give way."""
        has_given_way = threading.Event()

        def is_abandoned() -> bool:
            # What interrupted the search may be over by the time that the search has returned.
            if must_give_way() or self._engine.is_interrupted():
                has_given_way.set()
            return has_given_way.is_set()

        key = (plan.network, plan.day)
        self._due.discard(key)
        engine = self._engine.scratch_copy(is_abandoned)
        engine.options = replace(engine.options, accept_orders=0)  # Its repair is proposed, however small.
        budget = TimeBudget(time.monotonic(), engine.options.idle_budget, is_abandoned, can_be_abandoned=True)
        try:
            revised = engine.answer_batch(EventBatch.without_events(plan, engine.wall_clock()), budget)
            budget.raise_if_abandoned()
        except SearchAbandoned:
            self._due.add(key)
            return IdleSearchResult(IdleSearchOutcome.INTERRUPTED)
        if any(revision.report.fallback for revision in (revised, *revised.following)):
            return IdleSearchResult(IdleSearchOutcome.FAILED)
        is_advisory = engine.options.mode == "advisory"
        if not (_has_better_proposal(revised.plan, plan) if is_advisory else is_gain_worth_having(revised.plan)):
            return IdleSearchResult(IdleSearchOutcome.NO_GAIN)
        return IdleSearchResult(IdleSearchOutcome.PUBLISHED, revised)


def _has_better_proposal(revised: PlanInForce, before: PlanInForce) -> bool:
    """Return whether the cheapest choice gains enough over the one before, or over the plan if there was none."""
    if revised.proposal is None or revised.report is None:
        return False
    cost_before = before.proposal.choices[-1].cost if before.proposal else revised.report.cost
    report = structs.replace(revised.report, cost=revised.proposal.choices[-1].cost, cost_of_fallback=cost_before)
    return is_gain_worth_having(replace(revised, report=report))
