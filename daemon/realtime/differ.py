"""Makes the events that take the daemon from what it was sent about a plan's trips to what the feed says now."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import msgspec
from msgspec.structs import replace

from ...domain.model.circulation import Composition
from ...domain.model.times import add_seconds
from ...domain.rules.coupling import coupling_fault
from ...domain.rules.validation import arrives_before_departure, transition_faults
from ...schemas import limits
from ...schemas.bridge import EarlyEnd, Ledger, PublishedTrip
from ...schemas.control import (
    CompositionObserved,
    DelayNews,
    DepartureNews,
    ShorteningNews,
    TrainNews,
    TripDelayed,
    TripDeparted,
    TripShortened,
)
from ...schemas.events import Change, TimetableChange, TimetableChanged
from ...schemas.trips import Transition, Trip
from .evidence import MIN_SECONDS_PAST
from .followed_plan import FollowedPlan
from .routes import run_alike
from .vehicles import SeenUnits, Sighting

SOURCE = "omloop-bridge-gtfs-rt"
REASON = "GTFS Realtime"
MAX_SECONDS_SINCE_ARRIVAL = 3600
"""The delay of a trip that arrived longer ago than this no longer holds up its units."""
DIGEST_LENGTH = 16


@dataclass(frozen=True, kw_only=True)
class DelayThresholds:
    """The least delay that is sent, and the least change in a delay that was sent, in minutes."""

    min_delay: int = 5
    min_change: int = 2


class EventDiffer:
    """Compares the states of trips in one message with a plan's ledger.

    The results are `events`, and for the ledger `departed`, `observed`, `disturbed_since` and `sent_states`: the
    trips that then differ from the plan.
    """

    def __init__(self, plan: FollowedPlan, ledger: Ledger, now: int, thresholds: DelayThresholds) -> None:
        self._plan = plan
        self._now = now
        self._thresholds = thresholds
        self.sent_states = {trip_id: self._upgraded(trip_id, state) for trip_id, state in ledger.told.items()}
        self.departed = set(ledger.departed)
        self.observed = dict(ledger.observed)
        self.disturbed_since = ledger.disturbed_since
        self.events: list[Change] = []
        self.earlier_changes = ledger.changes if ledger.stamp == now else 0
        """How many earlier messages with this timestamp led to events. It keeps the ids of their events apart."""

    def sent_state(self, trip_id: str) -> PublishedTrip:
        """Return the trip's state as the daemon knows it."""
        return self.sent_states.get(trip_id) or self._planned_state(trip_id)

    def _planned_state(self, trip_id: str) -> PublishedTrip:
        return PublishedTrip(self._plan.timetable.trips.get(trip_id))

    def _upgraded(self, trip_id: str, state: PublishedTrip) -> PublishedTrip:
        """Return a state with the planned trip, if its own only lacks what an earlier release did not record."""
        planned = self._planned_state(trip_id).trip
        return replace(state, trip=planned) if run_alike(state.trip, planned) else state

    def revert(self, trip_id: str) -> None:
        """Return a trip that the feed has dropped to its planned state.

        A feed also drops a trip once it has run, so this holds only for one that is still to leave.
        """
        planned = self._planned_state(trip_id)
        versions = filter(None, (self.sent_state(trip_id).trip, planned.trip))
        if all(trip.departure.timestamp() > self._now for trip in versions):
            self.update(trip_id, planned)

    def update(self, trip_id: str, wanted: PublishedTrip) -> None:
        """Add the events that bring a trip to the `wanted` state, as far as the thresholds allow."""
        state = self.sent_state(trip_id)
        if not run_alike(wanted.trip, state.trip):
            self._replace_trip(trip_id, state.trip, wanted.trip)
            state = PublishedTrip(wanted.trip)
        if wanted.trip is not None:
            state = self._update_delay_and_end(trip_id, wanted.trip, state, wanted)
        if replace(state, entity="") == self._planned_state(trip_id):
            self.sent_states.pop(trip_id, None)
        else:
            self.sent_states[trip_id] = replace(state, entity=wanted.entity, skipped=wanted.skipped)

    def report_sightings(self, sightings: Mapping[str, Sighting]) -> None:
        """Add the events for trains under way: their units if the feed names those, or else that they have left.

        Call this after all updates.
        """
        self._note_disturbances()
        event_types = self._plan.in_force.fleet_kind.event_types
        trips = filter(None, (self.sent_state(trip_id).trip for trip_id in sightings))
        in_order = sorted(trips, key=lambda trip: (trip.departure, trip.id))
        seen = self._seen_units(in_order, sightings)
        for trip in in_order:
            sighting = sightings[trip.id]
            named = seen.get(trip.id)
            planned = self._planned_units(trip.id)
            if named and CompositionObserved in event_types and self._is_whole_train(trip, named):
                self._report_composition(trip, named)
            elif TripDeparted in event_types and trip.id not in self.departed and trip.id not in self.observed:
                strangers = [unit for unit in named.units if unit not in planned] if named else []
                if strangers or ((named or sighting.has_left) and self._may_lack_train(trip)):
                    names = (*strangers, *(named.units if named else ()), *sighting.names)
                    self._add_event(TripDeparted, DepartureNews, trip=trip.id, vehicle=next(iter(names), None))
                    self.departed.add(trip.id)

    def _planned_units(self, trip_id: str) -> Composition:
        return self._plan.in_force.circulation.compositions.get(trip_id, ())

    def _seen_units(self, trips: Sequence[Trip], sightings: Mapping[str, Sighting]) -> dict[str, SeenUnits]:
        """Return the units named on those trips that have left, unless one is on two trips at the same time."""
        seen: dict[str, SeenUnits] = {}
        contradicted = set()
        latest_trip: dict[str, Trip] = {}
        for trip in trips:
            sighting = sightings[trip.id]
            delay = 60 * self.sent_state(trip.id).minutes
            is_due = trip.departure.timestamp() + delay <= self._now - MIN_SECONDS_PAST
            named = sighting.seen_units(self._plan.railway.units, trip)
            if named is None or not (sighting.has_left or (is_due and not sighting.is_at_origin)):
                continue
            seen[trip.id] = named
            for unit in named.units:
                other = latest_trip.get(unit)
                if (
                    other
                    and other is not trip
                    and (self.sent_state(other.id).end or other).arrival > trip.departure
                ):
                    contradicted |= {other.id, trip.id}
                latest_trip[unit] = trip
        return {trip_id: named for trip_id, named in seen.items() if trip_id not in contradicted}

    def _is_whole_train(self, trip: Trip, named: SeenUnits) -> bool:
        """Return whether the named units can be a train, and are all of it. A vehicle may be its leading unit."""
        if len(named.units) > limits.UNITS_PER_TRAIN or coupling_fault(self._plan.railway, named.units):
            return False
        if named.is_ordered or len(named.units) > 1:
            return True
        expected = self.observed.get(trip.id) or self._planned_units(trip.id)
        # After a disturbance, the search may have coupled another unit to the planned one.
        may_be_longer = self._plan.has_coupled_trains and named.units == expected and self._may_lack_train(trip)
        return len(expected) <= 1 and not may_be_longer

    def _report_composition(self, trip: Trip, named: SeenUnits) -> None:
        """Add an event for a trip's units, unless the daemon has them for sure."""
        planned = self._planned_units(trip.id)
        units = planned if not named.is_ordered and set(named.units) == set(planned) else named.units
        if trip.id in self.observed:
            # The order changes where a train reverses on its way.
            if set(units) == set(self.observed[trip.id]):
                return
        elif units == planned and not self._may_lack_train(trip):
            return
        self._add_event(CompositionObserved, TrainNews, trip=trip.id, units=units)
        self.observed[trip.id] = units
        if units != planned:
            self._disturb_from(trip)

    def _disturb_from(self, trip: Trip) -> None:
        departure = int(trip.departure.timestamp())
        self.disturbed_since = min(departure, self.disturbed_since or departure)

    def _note_disturbances(self) -> None:
        """Move `disturbed_since` back to the first trip that is cancelled, cut, added or too late to turn."""
        rules = self._plan.railway.rules
        max_delay = min(rules.max_knock_on_minutes, rules.max_hold_minutes or rules.max_knock_on_minutes)
        for trip_id, state in self.sent_states.items():
            planned = self._planned_state(trip_id).trip
            if state.trip != planned or state.end or state.minutes > max_delay:
                for version in filter(None, (planned, state.trip)):
                    self._disturb_from(version)

    def _may_lack_train(self, trip: Trip) -> bool:
        """Return whether the plan has no units on a trip, or a disturbance may have taken them away.

        The search may take a unit from any later trip to make up for a disturbance, so all of those count.
        """
        if not self._planned_units(trip.id):
            return True
        return self.disturbed_since is not None and trip.departure.timestamp() >= self.disturbed_since

    def _update_delay_and_end(
        self, trip_id: str, trip: Trip, sent: PublishedTrip, wanted: PublishedTrip
    ) -> PublishedTrip:
        """Add the events for another delay or another last station, and return the state that they lead to."""
        minutes = self._delay_to_send(trip, sent.minutes, wanted.minutes)
        if minutes != sent.minutes:
            self._add_event(TripDelayed, DelayNews, trip=trip_id, minutes=minutes)
        end = wanted.end if wanted.end and wanted.end.arrival > trip.departure else None
        if _station_of(end) != _station_of(sent.end):
            last_stop = end or EarlyEnd(trip.destination, trip.arrival)
            arrival = add_seconds(last_stop.arrival, 60 * minutes)
            self._add_event(
                TripShortened, ShorteningNews, trip=trip_id, destination=last_stop.station, arrival=arrival
            )
        return PublishedTrip(trip, minutes, end)

    def _delay_to_send(self, trip: Trip, sent_minutes: int, minutes: int) -> int:
        """Return the delay that the daemon should have, which is `sent_minutes` if the change does not matter."""
        if sent_minutes:
            if minutes and abs(minutes - sent_minutes) < self._thresholds.min_change:
                return sent_minutes
        elif trip.arrival.timestamp() + 60 * minutes < self._now - MAX_SECONDS_SINCE_ARRIVAL:
            return 0
        return minutes if minutes >= self._thresholds.min_delay else 0

    def _replace_trip(self, trip_id: str, old: Trip | None, new: Trip | None) -> None:
        """Add the timetable change that cancels the old version of a trip, adds the new one, or both."""
        self.departed.discard(trip_id)  # The daemon forgets that with the old version.
        likely_units = self.observed.pop(trip_id, None) or self._planned_units(trip_id)
        change: dict[str, Any] = {"cancel": (trip_id,) if old else ()}
        if new:
            # The search finds units for a trip still to leave. Any other gets the best guess.
            has_left = new.departure.timestamp() < self._now
            units = likely_units if has_left else ()
            change["add"] = (replace(new, units=units),)
            change["transitions"] = tuple(self._fitting_transitions(new))
        self._add_event(TimetableChanged, TimetableChange, **change)

    def _fitting_transitions(self, trip: Trip) -> Iterator[Transition]:
        """Yield the planned transitions before and after a trip, if the trips on both sides still fit them."""
        timetable = self._plan.timetable
        for transition in filter(
            None, (timetable.previous_transition(trip.id), timetable.next_transition(trip.id))
        ):
            versions = {
                other: self.sent_state(other).trip for other in (*transition.arriving, *transition.departing)
            }
            trips = {other: version for other, version in versions.items() if version} | {trip.id: trip}
            if not any(transition_faults("", transition, trips)) and arrives_before_departure(transition, trips):
                yield transition

    def _add_event(self, event_type: type[Change], data_type: type[Any], **fields: object) -> None:
        """Add an event whose id follows from its content, so that a repeat is known even if the ledger is lost."""
        plan = self._plan.in_force
        data = data_type(day=plan.day, reason=REASON, **fields)
        digest = hashlib.sha256(msgspec.json.encode((self.earlier_changes, data))).hexdigest()[:DIGEST_LENGTH]
        event = event_type(
            specversion="1.0",
            id=f"{self._now}-{digest}",
            source=SOURCE,
            subject=plan.network,
            time=datetime.fromtimestamp(self._now, UTC),
            data=data,
        )
        self.events.append(event)


def _station_of(end: EarlyEnd | None) -> str | None:
    return end.station if end else None
