"""Collects what the entities of one message say about the trips of each plan."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress

from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor, TripUpdate, VehiclePosition
from msgspec.structs import replace

from ...schemas.bridge import PublishedTrip
from ..formats.gtfs.schedule import FeedRun
from .evidence import MIN_SECONDS_PAST, is_beyond_origin, is_under_way
from .followed_plan import FollowedPlan
from .matching import RunMatcher, SentState
from .modifications import ModificationIndex, with_affected_trip
from .reading import CANCELLING_RELATIONSHIPS, TripUpdateReader
from .scheduled import ReportedTrip
from .unmatched import UnmatchedReason, UnmatchedUpdate
from .vehicles import Sighting

MATCHED = "matched"
UNREADABLE_REASONS = (
    UnmatchedReason.UNKNOWN_STOP,
    UnmatchedReason.AMBIGUOUS,
    UnmatchedReason.INCOMPLETE,
    UnmatchedReason.IMPLAUSIBLE,
)
"""With these a trip is still in the feed, so an update that cannot be used is no reason to revert it."""
MAX_POSITION_AGE_SECONDS = 600


class MessageReports:
    """The states and the sightings of trips in one message, by plan and trip, and counts of what was read."""

    def __init__(
        self, message: FeedMessage, plans: Sequence[FollowedPlan], now: int, sent_state: SentState
    ) -> None:
        self.states: dict[FollowedPlan, dict[str, PublishedTrip]] = defaultdict(dict)
        self.sightings: dict[FollowedPlan, dict[str, Sighting]] = defaultdict(lambda: defaultdict(Sighting))
        self.unreadable: set[str] = set()
        """The ids of the trips whose updates could not be used."""
        self.update_counts: Counter[str] = Counter()
        """The number of updates that were `MATCHED`, and that were not for each reason."""
        self.unmatched_examples: dict[str, str] = {}
        """The first trip that was not matched, for each reason."""
        self._plans = plans
        self._now = now
        self._sent_state = sent_state
        self._ranks: dict[tuple[FollowedPlan, str], int] = {}
        entities = [entity for entity in message.entity if not entity.is_deleted]
        updates = [
            (entity.id, with_affected_trip(entity.trip_update))
            for entity in entities
            if entity.HasField("trip_update")
        ]
        modifications = ModificationIndex(message)
        self._matcher = RunMatcher(plans, now, sent_state, (update.trip for _, update in updates))
        self._reader = TripUpdateReader(plans, now, sent_state, self._matcher, modifications)
        self._read_updates(updates)
        for entity_id, update in modifications.implied_updates(plans):
            self._read_implied_update(entity_id, update)
        for entity in entities:
            if entity.vehicle.HasField("trip"):
                with suppress(UnmatchedUpdate):
                    self._read_position(entity.vehicle)

    def _read_updates(self, updates: list[tuple[str, TripUpdate]]) -> None:
        duplicates = [
            update for _, update in updates if update.trip.schedule_relationship == TripDescriptor.DUPLICATED
        ]
        for plan in self._plans:
            originals = {update.trip.trip_id.strip() for update in duplicates}
            plan.feed.load_calls(originals - plan.runs_by_trip.keys())
        # While they move from ADDED to DUPLICATED, producers give both.
        duplicated_ids = {
            name for update in duplicates for name in (update.trip.trip_id, update.trip_properties.trip_id)
        }
        for entity_id, update in updates:
            is_added = update.trip.schedule_relationship == TripDescriptor.ADDED
            try:
                if not (is_added and update.trip.trip_id in duplicated_ids):
                    self._record(entity_id, update, self._reader.read(update))
            except UnmatchedUpdate as unmatched:
                self.update_counts[unmatched.reason] += 1
                self.unmatched_examples.setdefault(unmatched.reason, update.trip.trip_id or entity_id)
                if unmatched.reason in UNREADABLE_REASONS:
                    self.unreadable |= {update.trip.trip_id.strip(), update.trip_properties.trip_id.strip()} - {""}
            else:
                self.update_counts[MATCHED] += 1

    def _record(self, entity_id: str, update: TripUpdate, reported: Sequence[ReportedTrip]) -> None:
        """Keep the states that an update reports, unless an update of a higher `_rank` is about the same trips."""
        for plan, trip_id, state, is_past_origin in reported:
            rank = _rank(plan, update)
            earlier_rank = self._ranks.get((plan, trip_id), -1)
            if 0 < rank <= earlier_rank and state.trip and self.states[plan][trip_id].trip is None:
                raise UnmatchedUpdate(UnmatchedReason.AMBIGUOUS)  # The same message has cancelled it.
            if rank < earlier_rank:
                continue
            self._ranks[plan, trip_id] = rank
            self.states[plan][trip_id] = replace(state, entity=entity_id)
            is_whole_run = sum(other.plan is plan for other in reported) == 1
            if state.trip and (is_whole_run or self._is_running(state)):
                sighting = self.sightings[plan][trip_id]
                sighting.has_left = is_under_way(update, state, is_past_origin, self._now)
                sighting.vehicles.append(update.vehicle)

    def _read_implied_update(self, entity_id: str, update: TripUpdate) -> None:
        """Keep the state of a modified trip for which the message has no update."""
        if update.trip.trip_id in self.unreadable:
            return
        try:
            reported = self._reader.read(update)
        except UnmatchedUpdate:
            self.unreadable.add(update.trip.trip_id)
            return
        for plan, trip_id, state, _ in reported:
            # A trip that is cancelled stays so until an update says otherwise.
            if self._sent_state(plan, trip_id).trip or not state.trip:
                self.states[plan].setdefault(trip_id, replace(state, entity=entity_id))

    def _read_position(self, position: VehiclePosition) -> None:
        """Add a vehicle position to the sighting of its trip. Raises `UnmatchedUpdate`."""
        measured_at = min(self._now, position.timestamp or self._now)
        is_cancelled = position.trip.schedule_relationship in CANCELLING_RELATIONSHIPS
        if is_cancelled or measured_at < self._now - MAX_POSITION_AGE_SECONDS:
            return
        plan, run, trip_ids = self._trips_of(with_affected_trip(TripUpdate(trip=position.trip)))
        for trip_id in trip_ids:
            state = self.states[plan].get(trip_id) or self._sent_state(plan, trip_id)
            if state.trip is None or (len(trip_ids) > 1 and not self._is_running(state)):
                continue
            sighting = self.sightings[plan][trip_id]
            is_beyond = is_beyond_origin(position, plan, state.trip, run)
            is_due = state.trip.departure.timestamp() + 60 * state.minutes <= measured_at - MIN_SECONDS_PAST
            sighting.has_left |= bool(is_beyond) and is_due
            sighting.is_at_origin |= is_beyond is False
            sighting.vehicles.append(position.vehicle)
            sighting.carriages = max(sighting.carriages, position.multi_carriage_details, key=len)

    def _trips_of(self, update: TripUpdate) -> tuple[FollowedPlan, FeedRun | None, list[str]]:
        """Return the plan, the run and the ids of the trips that a vehicle is on. An extra trip has no run."""
        trip_id = update.trip.trip_id.strip()
        if not any(trip_id in plan.runs_by_trip for plan in self._plans):
            added_now = next((plan for plan in self._plans if trip_id in self.states[plan]), None)
            if plan := added_now or self._reader.plan_that_added(trip_id):
                return plan, None, [trip_id]
        if update.trip.schedule_relationship in (TripDescriptor.ADDED, TripDescriptor.DUPLICATED):
            raise UnmatchedUpdate(UnmatchedReason.AMBIGUOUS)  # It is on a copy of the trip that it names.
        plan, run = self._matcher.match(update)[0]
        return plan, run, [part.trip.id for part in plan.parts[run.id]]

    def _is_running(self, state: PublishedTrip) -> bool:
        """Return whether a trip is due to be under way. Of the parts of a run, a vehicle is only about that one."""
        moment = self._now - 60 * state.minutes
        return (
            state.trip is not None and state.trip.departure.timestamp() <= moment < state.trip.arrival.timestamp()
        )


def _rank(plan: FollowedPlan, update: TripUpdate) -> int:
    """Return which of two updates for a trip holds: one for a copy counts least, and one with `modified_trip` most.

    A cancellation counts as much as the latter.
    """
    if update.trip.trip_id.strip() in plan.feed.copies:
        return 0
    is_cancelled = update.trip.schedule_relationship in CANCELLING_RELATIONSHIPS
    return 2 if is_cancelled or update.trip.HasField("modified_trip") else 1
