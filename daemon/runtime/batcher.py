"""Decides which queued events share a revision, and how much of the time budget their search gets."""

import time
from typing import TypeGuard

from ...domain.events.batch import EventBatch, can_share_revision
from ...schemas.events import Change, Event
from ..engine import Engine, Revised
from ..rescheduling.time_budget import TimeBudget
from .backlog import RecordBatch

MAX_EVENT_SPAN_SECONDS = 5 * 60
"""A batch's events share the locks at the latest clock. Over a longer span, trips would depart unattended."""
MAX_APPLYING_SHARE = 0.5
"""A batch takes no more events once applying them has used this share of the budget."""
HALF_BUDGET_BACKLOG = 10
"""With so many records waiting behind it, a search gets half of the budget."""
MIN_BATCH_SHARE = 0.15
MIN_UNBATCHED_SHARE = 0.5
"""The floor for an event that cannot be batched. Too hurried a search would refuse a pin for nothing."""


class Batcher:
    """Collects the events of a `RecordBatch` that can share one search, and runs that search."""

    def __init__(self, engine: Engine, record_batch: RecordBatch) -> None:
        self._engine = engine
        self._record_batch = record_batch
        self._event_batch: EventBatch | None = None
        """None until an event has been applied."""
        self._first_event_clock = 0.0
        self._first_event_started = self._last_event_started = time.monotonic()
        self._offered_count = 0
        """The number of events given to `add`, duplicates and rejected ones included."""

    @property
    def event_ids(self) -> tuple[str, ...]:
        """The ids of the events that have been applied."""
        return tuple(event.id for event in self._event_batch.events) if self._event_batch else ()

    @property
    def unbatched_budget_share(self) -> float:
        """The share of the budget for an event that needs a revision of its own."""
        return _budget_share(self._record_batch.backlog_size - 1, MIN_UNBATCHED_SHARE)

    def can_add(self, event: Event) -> TypeGuard[Change]:
        """Return whether an event may share a revision with those added so far."""
        batch = self._event_batch
        if batch is None:
            return can_share_revision(event)
        if not (can_share_revision(event) or batch.is_confirmed_by(event)):
            return False
        is_same_plan = (event.subject, event.data.day) == (batch.plan.network, batch.plan.day)
        is_close_in_time = event.time.timestamp() <= self._first_event_clock + MAX_EVENT_SPAN_SECONDS
        is_below_target = len(batch.events) < self._record_batch.target_size
        applying_seconds = time.monotonic() - self._first_event_started
        has_time_left = applying_seconds < MAX_APPLYING_SHARE * self._engine.options.budget
        return is_same_plan and (is_close_in_time or is_below_target) and has_time_left

    def add(self, event: Change) -> bool:
        """Apply an event, or return False for a duplicate. Raises `InputError` if the event does not apply."""
        self._offered_count += 1
        self._last_event_started = time.monotonic()
        batch = self._event_batch or EventBatch(self._engine.plan_for(event))
        is_applied = batch.add(event, self._engine.wall_clock())
        if self._event_batch is None and batch.amendment is not None:
            self._event_batch = batch
            self._first_event_started = self._last_event_started
            self._first_event_clock = batch.amendment.now
        return is_applied

    def revise(self) -> Revised | None:
        """Search for the one revision that answers the applied events. Return None if there are none.

        The last batch of a burst gets the whole budget, and so mends what the hurried ones before it left.
        """
        if self._event_batch is None:
            return None
        share = _budget_share(self._record_batch.backlog_size - self._offered_count, MIN_BATCH_SHARE)
        full_seconds = self._engine.options.budget
        earlier_events_seconds = self._last_event_started - self._first_event_started
        budget = TimeBudget(
            self._first_event_started,
            min(full_seconds, earlier_events_seconds + share * full_seconds),
            self._engine.is_interrupted,
            earlier_events_seconds,
        )
        return self._engine.answer_batch(self._event_batch, budget, share)


def _budget_share(records_behind: int, min_share: float) -> float:
    """Return the share of the budget for a search that so many records wait for."""
    return max(min_share, HALF_BUDGET_BACKLOG / (HALF_BUDGET_BACKLOG + records_behind))
