"""Works out a proposal anew once the wall clock has passed the time by which it had to be decided."""

import time
from dataclasses import replace

from msgspec import structs

from ...domain.events.batch import EventBatch
from ...domain.in_force import PlanInForce
from ..engine import Engine, PlanKey, Revised
from ..rescheduling.time_budget import TimeBudget

MIN_INTERVAL_SECONDS = 60
RENEWED = "no event caused this revision: the proposal was not decided in time, and has been worked out anew"


class ProposalRenewer:
    """Knows which of an engine's proposals are overdue, and renews them."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._tried_at: dict[PlanKey, float] = {}
        """A renewal that fails moves no clock, so this keeps it from being tried again at once."""

    def due_plans(self) -> list[PlanInForce]:
        """Return the plans whose proposal is overdue, unless they have been revised within the last minute."""
        engine = self._engine
        if (wall_clock := engine.wall_clock()) is None or engine.options.mode != "advisory":
            return []
        latest = wall_clock.timestamp() - MIN_INTERVAL_SECONDS
        self._tried_at = {key: tried_at for key, tried_at in self._tried_at.items() if tried_at > latest}
        excluded = self._tried_at.keys() | engine.ended_days()
        return [
            plan
            for key, plan in engine.plans.items()
            if plan.proposal is not None
            and plan.proposal.decide_by < wall_clock
            and plan.clock is not None
            and plan.clock.timestamp() <= latest
            and key not in excluded
        ]

    def renew(self, plan: PlanInForce) -> Revised | None:
        """Return the revision with what can still be proposed now, or None if the search has failed."""
        engine = self._engine
        wall_clock = engine.wall_clock()
        assert wall_clock is not None
        self._tried_at[plan.network, plan.day] = wall_clock.timestamp()
        budget = TimeBudget(time.monotonic(), engine.options.budget, engine.is_interrupted)
        revised = engine.answer_batch(EventBatch.without_events(plan, wall_clock), budget)
        if revised.report.fallback:
            return None
        report = structs.replace(revised.report, news=(RENEWED,))
        return replace(revised, plan=replace(revised.plan, report=report), report=report)
