"""From one message of a feed to new ledgers, with the events in their outboxes."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import msgspec
from google.transit.gtfs_realtime_pb2 import FeedHeader, FeedMessage, TripDescriptor, TripUpdate
from msgspec.structs import replace

from ...domain.events.clock import AFTER_LAST_ARRIVAL_SECONDS
from ...schemas.bridge import Ledger
from ...schemas.events import Change
from .differ import DelayThresholds, EventDiffer
from .matching import Day, Miss, Unmatched
from .reading import News, Reader

MATCHED = "matched"


class Poll(StrEnum):
    READ = "read"
    EMPTY = "empty"
    STALE = "stale"
    FAILED = "failed"


@dataclass
class Outcome:
    poll: Poll
    ledgers: dict[Day, Ledger] = field(default_factory=dict)
    updates: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    """The first trip of each kind of miss."""
    events: list[Change] = field(default_factory=list)


def translate(
    message: FeedMessage, now: int, ledgers: Mapping[Day, Ledger], thresholds: DelayThresholds, patience: float
) -> Outcome:
    """A feed that is empty for less than `patience` seconds is taken for an outage, and takes nothing back."""
    if ledgers and all(now < ledger.stamp for ledger in ledgers.values()):
        return Outcome(Poll.STALE)
    tellers = {
        day: EventDiffer(day, ledger, now, thresholds)
        for day, ledger in ledgers.items()
        if ledger.stamp <= now <= day.closes + AFTER_LAST_ARRIVAL_SECONDS
    }
    updates = [(e.id, e.trip_update) for e in message.entity if e.HasField("trip_update") and not e.is_deleted]
    deleted = {entity.id for entity in message.entity if entity.is_deleted}
    outcome = Outcome(Poll.READ if updates or deleted else Poll.EMPTY)
    news, unread = _read(updates, Reader(list(tellers), now, lambda day, trip: tellers[day].known(trip)), outcome)
    for day, teller in tellers.items():
        ledger = ledgers[day]
        empty_since = None if outcome.poll is Poll.READ else ledger.empty_since or now
        is_whole = message.header.incrementality == FeedHeader.FULL_DATASET
        is_whole &= empty_since is None or now - empty_since >= patience
        own = {name: one.state for (on, name), one in news.items() if on is day}
        for name, told in ledger.told.items():
            if name not in own and (told.entity in deleted or (is_whole and name not in unread)):
                teller.take_back(name)
        for name, state in own.items():
            teller.tell(name, state)
        outcome.events += teller.events
        outcome.ledgers[day] = replace(
            ledger,
            stamp=now,
            changes=(ledger.changes if ledger.stamp == now else 0) + bool(teller.events),
            empty_since=empty_since,
            told=teller.told,
            outbox=(*ledger.outbox, *(msgspec.Raw(msgspec.json.encode(event)) for event in teller.events)),
        )
    return outcome


def _read(
    updates: list[tuple[str, TripUpdate]], reader: Reader, outcome: Outcome
) -> tuple[dict[tuple[Day, str], News], set[str]]:
    """Also the ids of what is still in the feed but cannot be used, which is no reason to take anything back."""
    # While they move from ADDED to DUPLICATED, producers give both.
    copies = (update for _, update in updates if update.trip.schedule_relationship == TripDescriptor.DUPLICATED)
    twins = {name for update in copies for name in (update.trip.trip_id, update.trip_properties.trip_id)}
    news: dict[tuple[Day, str], News] = {}
    unread = set()
    for entity, update in updates:
        try:
            if update.trip.schedule_relationship != TripDescriptor.ADDED or update.trip.trip_id not in twins:
                one = reader.read(update)
                if (earlier := news.get((one.day, one.trip))) and earlier.state.trip is None:
                    raise Unmatched(Miss.AMBIGUOUS)
                news[one.day, one.trip] = one._replace(state=replace(one.state, entity=entity))
            outcome.updates[MATCHED] += 1
        except Unmatched as miss:
            outcome.updates[miss.why] += 1
            outcome.examples.setdefault(miss.why, update.trip.trip_id or entity)
            if miss.why in (Miss.UNKNOWN_STOP, Miss.AMBIGUOUS, Miss.INCOMPLETE):
                unread.add(update.trip.trip_id)
    return news, unread
