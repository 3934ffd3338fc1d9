"""The bridge's round: read a message, note what changed, and only then send it."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import anyio
from google.transit.gtfs_realtime_pb2 import FeedMessage
from msgspec.structs import replace
from prometheus_client import CollectorRegistry, Counter, Gauge

from ...domain.errors import InputError, quoted
from ...domain.events.clock import AHEAD_OF_WALL_SECONDS
from ...schemas.control import TripDelayed, TripShortened
from ...schemas.events import TimetableChanged
from ..decoding import EVENT_TYPES
from ..log.address import LogAddress
from ..log.interface import PUBLISHER, LogUnavailable, first_cause
from ..records import publishing
from ..wording import counted
from .differ import DelayThresholds
from .fetching import FeedAddress, FeedUnavailable
from .ledgers import LedgerStore
from .matching import Miss
from .messages import LATEST_SECONDS, decode_feed
from .translating import MATCHED, Outcome, Poll, translate

MOST_SLOWED = 8
"""After failures the pause doubles, up to this many times its length."""


class BridgeMetrics:
    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        self.polls = Counter("omloop_bridge_polls", "Messages asked for.", ["outcome"], registry=registry)
        self.updates = Counter("omloop_bridge_updates", "Trip updates read.", ["outcome"], registry=registry)
        self.events = Counter("omloop_bridge_events", "Events made.", ["type"], registry=registry)
        self.waiting = Gauge("omloop_bridge_waiting_events", "Those not yet in the log.", registry=registry)
        self.stamp = Gauge("omloop_bridge_feed_timestamp_seconds", "Of the latest message used.", registry=registry)
        types = [EVENT_TYPES[kind] for kind in (TimetableChanged, TripDelayed, TripShortened)]
        for counter, labels in ((self.polls, list(Poll)), (self.updates, [MATCHED, *Miss]), (self.events, types)):
            for label in labels:
                counter.labels(label)


@dataclass(frozen=True, kw_only=True)
class Bridge:
    books: LedgerStore
    log: LogAddress
    thresholds: DelayThresholds
    stale_seconds: float
    metrics: BridgeMetrics
    say: Callable[[str], None]
    complain: Callable[[str], None]

    async def take(self, message: FeedMessage, source: str) -> None:
        now = message.header.timestamp or max((e.trip_update.timestamp for e in message.entity), default=0)
        now = now if 0 < now < LATEST_SECONDS else int(time.time())
        outcome = translate(message, now, self.books.ledgers, self.thresholds, self.stale_seconds)
        for day, ledger in outcome.ledgers.items():
            self.books.keep(day, ledger)
        self._count(outcome, now)
        await self.send()
        self.say(f"{source}: {_described(outcome)}")

    async def send(self) -> None:
        """If this is cut short the same events go again, which the daemon knows by their ids."""
        self.metrics.waiting.set(sum(len(ledger.outbox) for ledger in self.books.ledgers.values()))
        for day, ledger in list(self.books.ledgers.items()):
            if ledger.outbox:
                async with self.log.open(PUBLISHER) as log:
                    await log.append([one for raw in ledger.outbox for one in publishing.event_records(bytes(raw))])
                self.books.keep(day, replace(ledger, outbox=()))
                self.metrics.waiting.dec(len(ledger.outbox))

    async def poll(self, address: FeedAddress) -> None:
        """Raises `NoFeed`."""
        try:
            message = decode_feed(await address.fetch())
        except InputError as error:
            raise FeedUnavailable(f"the answer {error}") from None
        age = time.time() - message.header.timestamp if message.header.timestamp else 0
        if -AHEAD_OF_WALL_SECONDS <= age <= self.stale_seconds:
            await self.take(message, str(address))
            return
        self.metrics.polls.labels(Poll.STALE).inc()
        self.complain(
            f"{address}: ignored, as it is dated {abs(age) / 60:,.0f} minutes {'ago' if age > 0 else 'ahead'}"
        )

    async def follow(self, address: FeedAddress, every: float) -> None:
        """For ever. Only a log that will never work ends it."""
        slowed = 1
        while True:
            started, pause = time.monotonic(), 0.0
            try:
                self.books.refresh()
            except (InputError, OSError) as error:
                self.complain(f"the plans stay as they were: {error}")
            try:
                await self.send()
                await self.poll(address)
                slowed = 1
            except FeedUnavailable as error:
                self.metrics.polls.labels(Poll.FAILED).inc()
                self.complain(f"{address}: {error}")
                pause, slowed = error.pause, min(MOST_SLOWED, 2 * slowed)
            except Exception as error:
                if not isinstance(cause := first_cause(error), LogUnavailable | OSError):
                    raise
                self.complain(f"the events wait: {cause}")
            await anyio.sleep(max(pause, started + every * max(1, slowed // 2) - time.monotonic()))

    def _count(self, outcome: Outcome, now: int) -> None:
        self.metrics.polls.labels(outcome.poll).inc()
        for label, count in outcome.updates.items():
            self.metrics.updates.labels(label).inc(count)
        for event in outcome.events:
            self.metrics.events.labels(EVENT_TYPES[type(event)]).inc()
        if outcome.poll is not Poll.STALE:
            self.metrics.stamp.set(now)


def _described(outcome: Outcome) -> str:
    if outcome.poll is Poll.STALE:
        return "ignored, as a later message has been read"
    misses = [f"{outcome.updates[why]:,} {why} (such as {quoted(trip)})" for why, trip in outcome.examples.items()]
    changes = [event.data for event in outcome.events if isinstance(event, TimetableChanged)]
    kinds = {
        "cancellation": sum(not change.add for change in changes),
        "added trip": sum(bool(change.add) for change in changes),
        "short turn": sum(isinstance(event, TripShortened) for event in outcome.events),
        "delay": sum(isinstance(event, TripDelayed) for event in outcome.events),
    }
    sent = ", ".join(counted(count, noun) for noun, count in kinds.items() if count) or "nothing"
    read = ", ".join([f"{outcome.updates[MATCHED]:,} matched", *misses])
    return f"{counted(outcome.updates.total(), 'update')}: {read}. Sent {sent}."
