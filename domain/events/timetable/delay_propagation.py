"""Works out how each scheduled trip runs, given the delays, shortenings and blockages that have been reported."""

import heapq
import math
from collections import ChainMap
from collections.abc import Iterator, Mapping, Sequence

from msgspec.structs import replace

from ....schemas.trips import Transition, Trip
from ...model import geography, stretches
from ...model.circulation import Composition
from ...model.holds import connection_seconds
from ...model.times import add_seconds
from ...model.timetable import Timetable
from ..amendment import ON_TIME, Amendment
from ..blockages.stopping import Cut, Stopping
from ..blockages.traps import after_trap
from .lateness import Lateness


class DelayPropagation:
    """The effect of all delays, shortenings and blockages on a schedule.

    Constructing it makes one pass over the trips that they can affect, in order of departure. `temporary` are those
    of the schedule's transitions that were made for the trips as they run.
    """

    def __init__(
        self,
        amendment: Amendment,
        schedule: Timetable,
        compositions: Mapping[str, Composition],
        temporary: Sequence[Transition] = (),
    ) -> None:
        self._amendment = amendment
        self._schedule = schedule
        self._railway = amendment.circulation.railway
        self._situation = amendment.situation
        self.changed_trips: dict[str, Trip | None] = {}
        """The trips that do not run as scheduled, as they do run. None stands for not at all."""
        self.stopped: dict[str, Cut] = {}
        """The trips that a blockage cancels or cuts short."""
        self._turn_stations = {
            arriving: schedule.trips[transition.departing[0]].origin
            for transition in temporary
            for arriving in transition.arriving
            if schedule.trips[arriving].destination != schedule.trips[transition.departing[0]].origin
        }
        """Where each trip turns back that does so before its scheduled end."""
        # The schedule has no wait for these turnings, so each takes the station's minimum.
        short_turns = [
            replace(turn, needs_min_turn=True) for turn in temporary if turn.arriving[0] in self._turn_stations
        ]
        self._lateness = Lateness(amendment, schedule.with_changes(make=short_turns), compositions)
        self.broken_arrivals = self._lateness.broken_arrivals
        self.broken_departures = self._lateness.broken_departures
        self._stopping = Stopping(amendment, schedule)
        self.entered = self._stopping.entered
        self._lateness.earliest.ignore_trains_of(trip for link in temporary for trip in link.departing)
        self._propagate(_ranks(schedule, temporary))

    def ends_early(self, trip_id: str) -> bool:
        """Return whether the trip does not run all of its scheduled route, or does not run at all."""
        scheduled = self._schedule.trips[trip_id]
        trip = self.changed_trips.get(trip_id, scheduled)
        return trip is None or trip.destination != scheduled.destination or trip.via != scheduled.via

    def misses_transition(self, trip_id: str) -> bool:
        """Return whether the trip does not get to the station of its next transition."""
        if trip_id not in self._turn_stations:
            return self.ends_early(trip_id)
        trip = self.changed_trips.get(trip_id)
        return trip is None or trip.destination != self._turn_stations[trip_id]

    def _arrives_as(self, trip_id: str) -> Trip | None:
        """Return a trip as it runs, if its next trip may have to wait for it."""
        if trip_id in self.broken_arrivals and trip_id in self._situation.trapped:
            return None
        if self.misses_transition(trip_id):
            return None
        on_time = self._schedule.trips[trip_id] if self._takes_minimum_turn(trip_id) else None
        return self.changed_trips.get(trip_id, on_time)

    def _takes_minimum_turn(self, arriving: str) -> bool:
        """Return whether the turning after a trip may take longer than the schedule gives it, even on time."""
        turning = self._schedule.transition_after.get(arriving)
        return turning is not None and turning.needs_min_turn

    def _propagate(self, rank: Mapping[str, float]) -> None:
        schedule = self._schedule
        queued = set(self._initial_trips())
        heap = sorted((rank[trip_id], trip_id) for trip_id in queued)
        while heap:
            _, trip_id = heapq.heappop(heap)
            scheduled = schedule.trips[trip_id]
            effective = self._effective_trip(scheduled)
            if effective != scheduled:
                self.changed_trips[trip_id] = effective
                if self.misses_transition(trip_id):
                    self._lateness.earliest.disconnect(trip_id)
                for next_trip in set(schedule.next_trips(trip_id)) - queued:
                    queued.add(next_trip)
                    heapq.heappush(heap, (rank[next_trip], next_trip))

    def _initial_trips(self) -> Iterator[str]:
        """Yield the trips that are delayed, held, shortened, stopped or trapped, or may meet an open blockage."""
        situation = self._situation
        trips = self._schedule.trips
        affected = self._amendment.affected_trips
        in_scope = trips.keys() if affected is None else trips.keys() & affected
        yield from filter(in_scope.__contains__, (*situation.delays, *situation.shortenings, *situation.stopped))
        yield from filter(in_scope.__contains__, (*situation.trapped, *self._lateness.held_departures))
        yield from filter(in_scope.__contains__, self._lateness.earliest.late_trips)
        for changed in situation.scheduled_trips:
            if changed.id in in_scope and self._takes_minimum_turn(self._schedule.predecessor.get(changed.id, "")):
                yield changed.id
        yield from self._stopping.trips_at_risk(in_scope)

    def _effective_trip(self, scheduled: Trip) -> Trip | None:
        trip = self._lateness.delayed(scheduled, self._arrives_as)
        if trip.via_minutes and trip is not scheduled:
            trip = replace(
                trip, via_minutes=stretches.with_times(scheduled, trip.departure, trip.arrival).via_minutes
            )
        trip = after_trap(self._amendment, self._schedule, self._apply_shortening(trip))
        cut = self._stopping.cut(trip)
        if cut is not None and cut.trip is None and (as_departed := self._as_departed(trip)):
            # Its train turns out to be late. The trip stays where it was, and loses that train.
            self.broken_departures.add(trip.id)
            trip = as_departed
            cut = Cut(trip, is_final=True) if trip.id in self._situation.stopped else None
        if cut is not None:
            self.stopped[trip.id] = cut
        effective = trip if cut is None else cut.trip
        if effective is not None and self._is_trapped_too_long(effective):
            self.broken_arrivals.add(trip.id)
        return effective

    def _as_departed(self, trip: Trip) -> Trip | None:
        """Return a trip as the plan had it leave, if only the delay of another trip puts that in question."""
        previous = self._amendment.circulation.timetable
        now = self._amendment.now
        own_departure = (
            self._schedule.departure[trip.id] + 60 * self._situation.delays.get(trip.id, ON_TIME).departure
        )
        has_left = previous.departure.get(trip.id, now) < now and own_departure < now
        return previous.trips[trip.id] if has_left else None

    def _is_trapped_too_long(self, trip: Trip) -> bool:
        """Return whether a trip is still trapped, and would make its next trip wait."""
        trap = self._situation.trapped.get(trip.id)
        if trap is None or trap.released or (transition := self._schedule.next_transition(trip.id)) is None:
            return False
        trips = self._schedule.trips
        return any(
            trip.arrival.timestamp()
            + max(0, connection_seconds(self._railway, transition, trips[trip.id], trips[later]))
            > self._agreed_departure(transition, later)
            for later in transition.departing
        )

    def _agreed_departure(self, transition: Transition, trip_id: str) -> float:
        """Return a trip's scheduled departure, or the later one if it is held for this transition or has left."""
        previous = self._amendment.circulation.timetable
        due = self._schedule.departure[trip_id]
        if previous.previous_transition(trip_id) != transition:
            return due
        is_agreed = previous.trips[trip_id].hold_minutes or self._amendment.has_departed(trip_id)
        return max(due, previous.departure[trip_id]) if is_agreed else due

    def _apply_shortening(self, trip: Trip) -> Trip:
        """Return the delayed trip up to where it is reported to end, which need not be on its route."""
        shortening = self._situation.shortenings.get(trip.id)
        if shortening is None:
            return trip
        delay = trip.arrival.timestamp() - self._schedule.arrival[trip.id]
        arrival = add_seconds(shortening.arrival, delay)
        if shortening.destination in trip.via:
            part = stretches.up_to_stop(self._railway, trip, trip.via.index(shortening.destination) + 1, arrival)
        else:
            share = min(1, (arrival.timestamp() - trip.departure.timestamp()) / geography.running_seconds(trip))
            part = stretches.to_station(trip, shortening.destination, arrival, share)
        is_piece = trip.id in self._situation.pieces or trip.id in self._situation.pieces.values()
        return stretches.as_piece(part, trip) if is_piece else part


def _ranks(schedule: Timetable, temporary: Sequence[Transition]) -> Mapping[str, float]:
    """Return a number for each trip that puts it after the trips whose trains it takes over.

    That is its scheduled departure, unless a temporary transition gives a late trip a train that is due after it.
    """
    moved: dict[str, float] = {}
    rank = ChainMap(moved, schedule.departure)
    for transition in temporary:
        stack = [(trip, {trip}) for trip in transition.arriving]
        while stack:
            trip, path = stack.pop()
            for later in schedule.next_trips(trip):
                # With a suspended transition back in place, the trips may form a cycle.
                if rank[later] <= rank[trip] and later not in path:
                    moved[later] = math.nextafter(rank[trip], math.inf)
                    stack.append((later, path | {later}))
    return rank if moved else schedule.departure
