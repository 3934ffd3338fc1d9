"""Runs the bridge: it reads a message, saves what changed, and only then sends the events."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import anyio
from google.transit.gtfs_realtime_pb2 import FeedMessage
from msgspec.structs import replace
from prometheus_client import CollectorRegistry, Counter, Gauge

from ...domain.errors import InputError, quoted
from ...domain.events.clock import MAX_SECONDS_AHEAD_OF_WALL
from ...schemas.control import CompositionObserved, TripDelayed, TripDeparted, TripShortened
from ...schemas.events import TimetableChanged
from ..decoding import EVENT_TYPES
from ..log.address import LogAddress
from ..log.interface import PUBLISHER, LogUnavailable, first_cause
from ..records import publishing
from ..wording import counted
from .differ import DelayThresholds
from .fetching import FeedAddress, FeedUnavailable
from .ledgers import LedgerStore
from .messages import MAX_TIMESTAMP, decode_feed, vehicle_positions_of
from .reports import MATCHED
from .translating import MessageTranslation, PollOutcome, translate
from .unmatched import UnmatchedReason

MAX_BACKOFF_FACTOR = 4
"""From the second failed poll in a row, the interval doubles, up to this many times its length."""


class BridgeMetrics:
    """The bridge's Prometheus metrics, in a registry of their own. Each label's series starts at 0."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        self.polls = Counter("omloop_bridge_polls", "Messages asked for.", ["outcome"], registry=registry)
        self.updates = Counter("omloop_bridge_updates", "Trip updates read.", ["outcome"], registry=registry)
        self.events = Counter("omloop_bridge_events", "Events made.", ["type"], registry=registry)
        self.waiting_events = Gauge("omloop_bridge_waiting_events", "Those not yet in the log.", registry=registry)
        self.feed_timestamp = Gauge(
            "omloop_bridge_feed_timestamp_seconds", "Of the latest message used.", registry=registry
        )
        for poll_outcome in PollOutcome:
            self.polls.labels(poll_outcome)
        for update_outcome in (MATCHED, *UnmatchedReason):
            self.updates.labels(update_outcome)
        for event_type in (TimetableChanged, CompositionObserved, TripDelayed, TripDeparted, TripShortened):
            self.events.labels(EVENT_TYPES[event_type])


@dataclass(frozen=True, kw_only=True)
class Bridge:
    """Turns the messages of a feed into events in the log. `say` prints progress, and `complain` problems."""

    store: LedgerStore
    log: LogAddress
    thresholds: DelayThresholds
    stale_seconds: float
    """A polled message older than this is ignored, and news that a feed has dropped for this long is taken back."""
    metrics: BridgeMetrics
    say: Callable[[str], None]
    complain: Callable[[str], None]

    async def process_message(self, message: FeedMessage, source: str) -> None:
        """Translate a message, save the ledgers, send the events, and print a summary under the name `source`."""
        now = _timestamp_of(message)
        translation = translate(message, now, self.store.ledgers, self.thresholds, self.stale_seconds)
        for plan, ledger in translation.ledgers.items():
            self.store.save(plan, ledger)
        self._record_metrics(translation, now)
        await self.flush_outboxes()
        self.say(f"{source}: {_summarize(translation)}")

    async def flush_outboxes(self) -> None:
        """Send the waiting events. If this is cut short they go again, which the daemon knows by their ids."""
        self.metrics.waiting_events.set(sum(len(ledger.outbox) for ledger in self.store.ledgers.values()))
        for plan, ledger in list(self.store.ledgers.items()):
            if not ledger.outbox:
                continue
            async with self.log.open(PUBLISHER) as log:
                await log.append(
                    [record for raw in ledger.outbox for record in publishing.event_records(bytes(raw))]
                )
            self.store.save(plan, replace(ledger, outbox=()))
            self.metrics.waiting_events.dec(len(ledger.outbox))

    async def poll(self, address: FeedAddress, only_positions: bool = False) -> None:
        """Fetch one message and process it, unless it is stale or dated ahead. Raises `FeedUnavailable`."""
        try:
            message = decode_feed(await address.fetch())
        except InputError as error:
            raise FeedUnavailable(f"the answer {error}") from None
        if only_positions:
            message = vehicle_positions_of(message)
            if not message.entity:  # It must not pass for an empty feed of trip updates.
                self.metrics.polls.labels(PollOutcome.EMPTY).inc()
                return
        age = time.time() - message.header.timestamp if message.header.timestamp else 0
        if -MAX_SECONDS_AHEAD_OF_WALL <= age <= self.stale_seconds:
            await self.process_message(message, str(address))
            return
        self.metrics.polls.labels(PollOutcome.STALE).inc()
        direction = "ago" if age > 0 else "ahead"
        self.complain(f"{address}: ignored, as it is dated {abs(age) / 60:,.0f} minutes {direction}")

    async def poll_positions(self, address: FeedAddress) -> float:
        """Poll a feed of vehicle positions. If that fails, say so and return how many seconds to leave it alone."""
        try:
            await self.poll(address, only_positions=True)
        except FeedUnavailable as error:
            self.metrics.polls.labels(PollOutcome.FAILED).inc()
            self.complain(f"{address}: vehicle positions: {error}")
            return error.retry_after
        return 0.0

    async def follow(
        self, address: FeedAddress, interval_seconds: float, positions: FeedAddress | None = None
    ) -> None:
        """Poll for ever, and load changed plans before each poll. Only a log that will never work ends this."""
        positions_due = 0.0
        backoff_factor = 1
        last_poll_failed = False
        while True:
            started = time.monotonic()
            retry_after = 0.0
            try:
                self.store.refresh()
            except (InputError, OSError) as error:
                self.complain(f"the plans stay as they were: {error}")
            try:
                await self.flush_outboxes()
                await self.poll(address)
                if positions and started >= positions_due:
                    positions_due = started + await self.poll_positions(positions)
                backoff_factor = 1
                last_poll_failed = False
            except FeedUnavailable as error:
                self.metrics.polls.labels(PollOutcome.FAILED).inc()
                self.complain(f"{address}: {error}")
                retry_after = error.retry_after
                if last_poll_failed:
                    backoff_factor = min(MAX_BACKOFF_FACTOR, 2 * backoff_factor)
                last_poll_failed = True
            except Exception as error:
                cause = first_cause(error)
                if not isinstance(cause, LogUnavailable | OSError):
                    raise
                self.complain(f"the events wait: {cause}")
            next_poll = started + interval_seconds * backoff_factor
            await anyio.sleep(max(retry_after, next_poll - time.monotonic()))

    def _record_metrics(self, translation: MessageTranslation, now: int) -> None:
        self.metrics.polls.labels(translation.outcome).inc()
        for label, count in translation.update_counts.items():
            self.metrics.updates.labels(label).inc(count)
        for event in translation.events:
            self.metrics.events.labels(EVENT_TYPES[type(event)]).inc()
        if translation.outcome is not PollOutcome.STALE:
            self.metrics.feed_timestamp.set(now)


def _timestamp_of(message: FeedMessage) -> int:
    """Return the time of the header, or else of the latest update, or else of the wall clock."""
    timestamp = message.header.timestamp or max(
        (entity.trip_update.timestamp for entity in message.entity), default=0
    )
    return timestamp if 0 < timestamp < MAX_TIMESTAMP else int(time.time())


def _summarize(translation: MessageTranslation) -> str:
    """Return the line that says how many updates a message had, and which events were sent."""
    if translation.outcome is PollOutcome.STALE:
        return "ignored, as a later message has been read"
    update_counts = translation.update_counts
    unmatched = [
        f"{update_counts[reason]:,} {reason} (such as {quoted(trip)})"
        for reason, trip in translation.unmatched_examples.items()
    ]
    changes = [event.data for event in translation.events if isinstance(event, TimetableChanged)]
    event_counts = {
        "cancellation": sum(not change.add for change in changes),
        "added trip": sum(bool(change.add) for change in changes),
        "changed destination": sum(isinstance(event, TripShortened) for event in translation.events),
        "delay": sum(isinstance(event, TripDelayed) for event in translation.events),
        "departure": sum(isinstance(event, TripDeparted) for event in translation.events),
        "composition": sum(isinstance(event, CompositionObserved) for event in translation.events),
    }
    sent = ", ".join(counted(count, noun) for noun, count in event_counts.items() if count) or "nothing"
    read = ", ".join([f"{update_counts[MATCHED]:,} matched", *unmatched])
    return f"{counted(update_counts.total(), 'update')}: {read}. Sent {sent}."
