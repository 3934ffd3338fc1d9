"""Translates one message of a feed into new ledgers, with the events in their outboxes."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum

import msgspec
from google.transit.gtfs_realtime_pb2 import FeedHeader, FeedMessage, TripDescriptor, TripUpdate
from msgspec.structs import replace

from ...domain.events.clock import MAX_SECONDS_AFTER_LAST_ARRIVAL
from ...schemas.bridge import Ledger, PublishedTrip
from ...schemas.events import Change
from .differ import DelayThresholds, EventDiffer
from .evidence import is_under_way, vehicle_names
from .matching import FollowedPlan, UnmatchedReason, UnmatchedUpdate
from .reading import TripUpdateReader

MATCHED = "matched"
UNREADABLE_REASONS = (UnmatchedReason.UNKNOWN_STOP, UnmatchedReason.AMBIGUOUS, UnmatchedReason.INCOMPLETE)
"""With these a trip is still in the feed, so an update that cannot be used is no reason to revert it."""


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
    """The number of updates that were `MATCHED`, and that were not for each reason."""
    unmatched_examples: dict[str, str] = field(default_factory=dict)
    """The first trip that was not matched, for each reason."""
    events: list[Change] = field(default_factory=list)


@dataclass
class _Reports:
    """What the updates of one message say, by plan and trip."""

    states: dict[FollowedPlan, dict[str, PublishedTrip]] = field(default_factory=lambda: defaultdict(dict))
    vehicles_under_way: dict[FollowedPlan, dict[str, list[str]]] = field(default_factory=lambda: defaultdict(dict))
    """The trips that have left, each with the names of its vehicle, if any."""
    unreadable_trips: set[str] = field(default_factory=set)


def translate(
    message: FeedMessage,
    now: int,
    ledgers: Mapping[FollowedPlan, Ledger],
    thresholds: DelayThresholds,
    outage_seconds: float,
) -> MessageTranslation:
    """Return what a message with the timestamp `now` changes in the ledgers. This saves and sends nothing.

    A trip that a full dataset no longer has reverts to the plan. But a feed that has been empty for less than
    `outage_seconds` is taken for an outage, and reverts nothing.
    """
    if ledgers and all(now < ledger.stamp for ledger in ledgers.values()):
        return MessageTranslation(PollOutcome.STALE)
    differs = {
        plan: EventDiffer(plan, ledger, now, thresholds)
        for plan, ledger in ledgers.items()
        if ledger.stamp <= now <= plan.last_arrival + MAX_SECONDS_AFTER_LAST_ARRIVAL
    }
    updates = [
        (entity.id, entity.trip_update)
        for entity in message.entity
        if entity.HasField("trip_update") and not entity.is_deleted
    ]
    deleted_entities = {entity.id for entity in message.entity if entity.is_deleted}
    is_empty = not updates and not deleted_entities
    is_full_dataset = message.header.incrementality == FeedHeader.FULL_DATASET
    translation = MessageTranslation(PollOutcome.EMPTY if is_empty else PollOutcome.READ)
    reader = TripUpdateReader(list(differs), now, lambda plan, trip_id: differs[plan].sent_state(trip_id))
    reports = _read_updates(updates, reader, translation, now)
    for plan, differ in differs.items():
        ledger = ledgers[plan]
        states = reports.states[plan]
        empty_since = (ledger.empty_since or now) if is_empty else None
        is_outage = empty_since is not None and now - empty_since < outage_seconds
        for trip_id, sent in ledger.told.items():
            is_dropped = is_full_dataset and not is_outage and trip_id not in reports.unreadable_trips
            if trip_id not in states and (is_dropped or sent.entity in deleted_entities):
                differ.revert(trip_id)
        for trip_id, state in states.items():
            differ.update(trip_id, state)
        differ.report_departures(reports.vehicles_under_way[plan])
        translation.events += differ.events
        translation.ledgers[plan] = replace(
            ledger,
            stamp=now,
            changes=differ.earlier_changes + (1 if differ.events else 0),
            empty_since=empty_since,
            told=differ.sent_states,
            disturbed_since=differ.disturbed_since,
            departed=tuple(sorted(differ.departed)),
            outbox=(*ledger.outbox, *(msgspec.Raw(msgspec.json.encode(event)) for event in differ.events)),
        )
    return translation


def _read_updates(
    updates: list[tuple[str, TripUpdate]], reader: TripUpdateReader, translation: MessageTranslation, now: int
) -> _Reports:
    """Return what the updates report. Each comes with its entity's id, and is counted in `translation`."""
    # While they move from ADDED to DUPLICATED, producers give both.
    duplicated_ids = {
        trip_id
        for _, update in updates
        if update.trip.schedule_relationship == TripDescriptor.DUPLICATED
        for trip_id in (update.trip.trip_id, update.trip_properties.trip_id)
    }
    reports = _Reports()
    for entity_id, update in updates:
        if update.trip.schedule_relationship == TripDescriptor.ADDED and update.trip.trip_id in duplicated_ids:
            translation.update_counts[MATCHED] += 1
            continue
        try:
            plan, trip_id, state, is_past_origin = reader.read(update)
            states = reports.states[plan]
            if trip_id in states and states[trip_id].trip is None:  # The same message has cancelled it.
                raise UnmatchedUpdate(UnmatchedReason.AMBIGUOUS)
        except UnmatchedUpdate as unmatched:
            translation.update_counts[unmatched.reason] += 1
            translation.unmatched_examples.setdefault(unmatched.reason, update.trip.trip_id or entity_id)
            if unmatched.reason in UNREADABLE_REASONS:
                reports.unreadable_trips.add(update.trip.trip_id)
        else:
            states[trip_id] = replace(state, entity=entity_id)
            if is_under_way(update, state, is_past_origin, now):
                reports.vehicles_under_way[plan][trip_id] = vehicle_names(update)
            translation.update_counts[MATCHED] += 1
    return reports
