"""Translates one message of a feed into new ledgers, with the events in their outboxes."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import msgspec
from google.transit.gtfs_realtime_pb2 import FeedHeader, FeedMessage
from msgspec.structs import replace

from ...domain.events.clock import MAX_SECONDS_AFTER_LAST_ARRIVAL
from ...schemas.bridge import Ledger
from ...schemas.events import Change
from .differ import DelayThresholds, EventDiffer
from .feed_timetable import id_within
from .followed_plan import FollowedPlan
from .reports import MessageReports


class PollOutcome(StrEnum):
    """What came of asking for a message. The values are labels of a metric."""

    READ = "read"
    EMPTY = "empty"
    STALE = "stale"
    FAILED = "failed"


@dataclass
class MessageTranslation:
    """The new ledgers and the events that one message leads to, with counts for the metrics and the summary."""

    outcome: PollOutcome
    ledgers: dict[FollowedPlan, Ledger] = field(default_factory=dict)
    update_counts: Counter[str] = field(default_factory=Counter)
    unmatched_examples: dict[str, str] = field(default_factory=dict)
    """These two are as in `MessageReports`."""
    events: list[Change] = field(default_factory=list)


def translate(
    message: FeedMessage,
    now: int,
    ledgers: Mapping[FollowedPlan, Ledger],
    thresholds: DelayThresholds,
    stale_seconds: float,
) -> MessageTranslation:
    """Return what a message with the timestamp `now` changes in the ledgers. This saves and sends nothing.

    What was sent about a trip holds until full datasets have lacked it for `stale_seconds`. A message with only
    other entities than trip updates is from another feed: it lacks no trip, and may lag by `stale_seconds`.
    """
    deleted_entities = {entity.id for entity in message.entity if entity.is_deleted}
    has_updates = bool(deleted_entities) or any(entity.HasField("trip_update") for entity in message.entity)
    is_other_feed = bool(message.entity) and not has_updates
    latest_stamp = now + stale_seconds if is_other_feed else now
    if ledgers and all(latest_stamp < ledger.stamp for ledger in ledgers.values()):
        return MessageTranslation(PollOutcome.STALE)
    differs = {
        plan: EventDiffer(plan, ledger, now, thresholds)
        for plan, ledger in ledgers.items()
        if ledger.stamp <= latest_stamp and now <= plan.last_arrival + MAX_SECONDS_AFTER_LAST_ARRIVAL
    }
    reports = MessageReports(message, list(differs), now, lambda plan, trip_id: differs[plan].sent_state(trip_id))
    translation = MessageTranslation(
        PollOutcome.READ if message.entity else PollOutcome.EMPTY,
        update_counts=reports.update_counts,
        unmatched_examples=reports.unmatched_examples,
    )
    lists_all_trips = message.header.incrementality == FeedHeader.FULL_DATASET and not is_other_feed
    for plan, differ in differs.items():
        ledger = ledgers[plan]
        states = reports.states[plan]
        absent = [trip for trip in ledger.told if trip not in states and not id_within(trip, reports.unreadable)]
        missing_since = {
            trip: ledger.missing_since.get(trip, now)
            for trip in absent
            if lists_all_trips or trip in ledger.missing_since
        }
        for trip_id in absent:
            has_expired = lists_all_trips and now - missing_since[trip_id] >= stale_seconds
            if has_expired or ledger.told[trip_id].entity in deleted_entities:
                differ.revert(trip_id)
        for trip_id, state in states.items():
            differ.update(trip_id, state)
        differ.report_sightings(reports.sightings[plan])
        translation.events += differ.events
        if not is_other_feed or now == ledger.stamp:
            ledger = replace(ledger, stamp=now, changes=differ.earlier_changes + (1 if differ.events else 0))
        translation.ledgers[plan] = replace(
            ledger,
            told=differ.sent_states,
            missing_since={trip: since for trip, since in missing_since.items() if trip in differ.sent_states},
            disturbed_since=differ.disturbed_since,
            departed=tuple(sorted(differ.departed)),
            observed=differ.observed,
            outbox=(*ledger.outbox, *(msgspec.Raw(msgspec.json.encode(event)) for event in differ.events)),
        )
    return translation
