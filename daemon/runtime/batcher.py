"""Which queued events share a revision, and how much of the budget their search gets."""

import time
from typing import TypeGuard

from ...domain.events.batch import EventBatch, can_share_revision
from ...schemas.events import Change, Event
from ..engine import Engine, Revised
from ..rescheduling.time_budget import TimeBudget
from .backlog import RecordBatch

# All share the locks at the latest clock. Over a longer time, trips would depart before anyone has seen to them.
CLOSE_SECONDS = 5 * 60
APPLYING_SHARE = 0.5
HALVING_BACKLOG = 10
LEAST_SHARE, LEAST_SHARE_ALONE = 0.15, 0.5


class Batcher:
    def __init__(self, engine: Engine, turn: RecordBatch) -> None:
        self._engine, self._turn = engine, turn
        self._batch: EventBatch | None = None
        self._started = self._last_started = time.monotonic()
        self._first_clock, self._taken = 0.0, 0

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(event.id for event in self._batch.events) if self._batch else ()

    @property
    def share_alone(self) -> float:
        """Of the budget, for an event that cannot share. Too hurried a search would refuse a pin for nothing."""
        return _share(self._turn.waiting - 1, LEAST_SHARE_ALONE)

    def admits(self, event: Event) -> TypeGuard[Change]:
        if (batch := self._batch) is None:
            return can_share_revision(event)
        if not (can_share_revision(event) or batch.is_confirmed_by(event)):
            return False
        is_close = event.time.timestamp() <= self._first_clock + CLOSE_SECONDS
        return (
            (event.subject, event.data.day) == (batch.plan.network, batch.plan.day)
            and (is_close or len(batch.events) < self._turn.quota)
            and time.monotonic() - self._started < APPLYING_SHARE * self._engine.options.budget
        )

    def add(self, event: Change) -> bool:
        """False for a duplicate. Raises `InputError` if the event does not apply."""
        self._taken, self._last_started = self._taken + 1, time.monotonic()
        batch = self._batch or EventBatch(self._engine.plan_for(event))
        is_applied = batch.add(event, self._engine.wall_clock())
        if self._batch is None and batch.amendment is not None:
            self._batch, self._started, self._first_clock = batch, self._last_started, batch.amendment.now
        return is_applied

    def revised(self) -> Revised | None:
        """The last of a burst gets the whole budget, and so mends what the hurried ones before it left."""
        if self._batch is None:
            return None
        share = _share(self._turn.waiting - self._taken, LEAST_SHARE)
        budget, earlier = self._engine.options.budget, self._last_started - self._started
        limit = TimeBudget(
            self._started, min(budget, earlier + share * budget), self._engine.is_interrupted, earlier
        )
        return self._engine.answer_batch(self._batch, limit, share)


def _share(behind: int, least: float) -> float:
    return max(least, HALVING_BACKLOG / (HALVING_BACKLOG + behind))
