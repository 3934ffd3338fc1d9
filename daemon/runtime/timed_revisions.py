"""Makes the revisions that only time calls for: to renew an overdue proposal, or to plan for a blockage's end."""

import time
from dataclasses import replace
from datetime import datetime, timedelta

from msgspec import structs

from ...domain.events.batch import EventBatch
from ...domain.events.handlers import estimates
from ...domain.in_force import PlanInForce
from ..engine import Engine, PlanKey, Revised
from ..rescheduling.time_budget import TimeBudget

MIN_INTERVAL_SECONDS = 60
RENEWED = "no event caused this revision: the proposal was not decided in time, and has been worked out anew"
END_ADOPTED = "no event caused this revision: no news of a blockage has come, so its reported end holds"


class TimedReviser:
    """Knows which of an engine's plans are due a revision by now, and makes it."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._tried_at: dict[PlanKey, float] = {}
        """A revision that fails moves no clock, so this keeps it from being tried again at once."""
        self._clock_seen: dict[PlanKey, tuple[datetime, float]] = {}
        """The clock of each plan, and when it was first seen to stand there."""

    def due_plans(self) -> list[PlanInForce]:
        """Return the plans that are due a revision, unless one has been tried within the last minute."""
        engine = self._engine
        now = self._seconds()
        self._tried_at = {key: at for key, at in self._tried_at.items() if at > now - MIN_INTERVAL_SECONDS}
        seen = self._clock_seen
        self._clock_seen = {
            key: seen[key] if key in seen and seen[key][0] == plan.clock else (plan.clock, now)
            for key, plan in engine.plans.items()
            if plan.clock is not None
        }
        candidates = self._clock_seen.keys() - self._tried_at.keys() - set(engine.ended_days())
        plans = (plan for key, plan in engine.plans.items() if key in candidates)
        return [plan for plan in plans if self._is_end_due(plan) or self._is_proposal_overdue(plan)]

    def revise(self, plan: PlanInForce) -> Revised | None:
        """Return the revision of a plan that is due, or None if the search has failed."""
        engine = self._engine
        self._tried_at[plan.network, plan.day] = self._seconds()
        budget = TimeBudget(time.monotonic(), engine.options.budget, engine.is_interrupted)
        news = END_ADOPTED if self._is_end_due(plan) else RENEWED
        batch = EventBatch.without_events(plan, engine.wall_clock())
        assert batch.amendment is not None
        estimates.adopt_reported_ends(batch.amendment, self._present_time(plan))
        revised = engine.answer_batch(batch, budget)
        if revised.report.fallback and news == RENEWED:
            return None
        report = structs.replace(revised.report, news=(news,))
        return replace(revised, plan=replace(revised.plan, report=report), report=report)

    def _seconds(self) -> float:
        """Return a reading for measuring intervals, by the wall clock if the engine follows that."""
        wall_clock = self._engine.wall_clock()
        return time.monotonic() if wall_clock is None else wall_clock.timestamp()

    def _present_time(self, plan: PlanInForce) -> datetime:
        """Return the wall clock. A plan that goes by its events is taken to have run on since the last one."""
        clock, seen_at = self._clock_seen[plan.network, plan.day]
        return self._engine.wall_clock() or clock + timedelta(seconds=self._seconds() - seen_at)

    def _is_end_due(self, plan: PlanInForce) -> bool:
        return any(estimates.due_blockages(plan.situation, self._present_time(plan)))

    def _is_proposal_overdue(self, plan: PlanInForce) -> bool:
        """Return whether the wall clock has passed a proposal's deadline, and the plan is over a minute old."""
        wall_clock = self._engine.wall_clock()
        if (
            wall_clock is None
            or plan.proposal is None
            or plan.clock is None
            or self._engine.options.mode != "advisory"
        ):
            return False
        return (
            plan.proposal.decide_by < wall_clock
            and (wall_clock - plan.clock).total_seconds() >= MIN_INTERVAL_SECONDS
        )
