"""Works out how each scheduled trip runs, given the delays, shortenings and blockages that have been reported."""

import heapq
from collections.abc import Iterator, Mapping
from datetime import datetime

from msgspec.structs import replace

from ...schemas.trips import Trip
from ..model import geography
from ..model.circulation import Composition
from ..model.geography import Passage
from ..model.times import add_seconds
from ..model.timetable import Timetable
from .amendment import Amendment
from .lateness import Lateness

MAX_SECONDS_TO_RESUME = 5 * 60
"""A train that has stood before a blockage for no longer than this goes on, if the section is free again."""


class DelayPropagation:
    """The effect of all delays, shortenings and blockages on a schedule.

    Constructing it makes one pass over the trips that they can affect, in order of departure.
    """

    def __init__(self, amendment: Amendment, schedule: Timetable, compositions: Mapping[str, Composition]) -> None:
        self._schedule = schedule
        self._previous_timetable = amendment.circulation.timetable
        self._affected_trips = amendment.affected_trips
        self._railway = amendment.circulation.railway
        self._situation = amendment.situation
        self._now = amendment.now
        self._open_blockages = [
            (blockage.since.timestamp(), blockage.until.timestamp(), frozenset(blockage.legs))
            for blockage in self._situation.blockages.values()
            if blockage.until > amendment.clock
        ]
        self.changed_trips: dict[str, Trip | None] = {}
        """The trips that do not run as scheduled, as they do run. None stands for not at all."""
        self.stopped: set[str] = set()
        """The trips that a blockage cancels or cuts short."""
        self._lateness = Lateness(amendment, schedule, compositions)
        self.broken_arrivals = self._lateness.broken_arrivals
        self.broken_departures = self._lateness.broken_departures
        self._propagate()

    def ends_early(self, trip_id: str) -> bool:
        """Return whether the trip does not run all of its scheduled route, or does not run at all."""
        scheduled = self._schedule.trips[trip_id]
        trip = self.changed_trips.get(trip_id, scheduled)
        return trip is None or trip.destination != scheduled.destination or trip.via != scheduled.via

    def _arrives_as(self, trip_id: str) -> Trip | None:
        """Return a trip as it runs, if that is not as scheduled but still to its scheduled end."""
        return None if self.ends_early(trip_id) else self.changed_trips.get(trip_id)

    def _propagate(self) -> None:
        schedule = self._schedule
        queued = set(self._initial_trips())
        heap = sorted((schedule.departure[trip_id], trip_id) for trip_id in queued)
        while heap:
            _, trip_id = heapq.heappop(heap)
            scheduled = schedule.trips[trip_id]
            unblocked = self._apply_shortening(self._lateness.delayed(scheduled, self._arrives_as))
            effective = self._apply_blockages(unblocked)
            if effective is None and trip_id in self._situation.observed:
                effective = unblocked
            if effective is not unblocked:
                self.stopped.add(trip_id)
            if effective != scheduled:
                self.changed_trips[trip_id] = effective
                for next_trip in set(schedule.next_trips(trip_id)) - queued:
                    queued.add(next_trip)
                    heapq.heappush(heap, (schedule.departure[next_trip], next_trip))

    def _initial_trips(self) -> Iterator[str]:
        """Yield the trips that are delayed, held, shortened or stopped, or that may meet an open blockage."""
        situation = self._situation
        trips = self._schedule.trips
        in_scope = trips.keys() if self._affected_trips is None else trips.keys() & self._affected_trips
        yield from filter(in_scope.__contains__, (*situation.delays, *situation.shortenings, *situation.stopped))
        yield from filter(in_scope.__contains__, self._lateness.held_departures)
        if not self._open_blockages:
            return
        departure = self._schedule.departure
        arrival = self._schedule.arrival
        last_end = max(until for _, until, _ in self._open_blockages)
        candidates = [trip for trip in in_scope if departure[trip] < last_end and arrival[trip] > self._now]
        for since, until, legs in self._open_blockages:
            stations = {station for leg in legs for station in leg}
            under_way = [trip for trip in candidates if arrival[trip] > since and departure[trip] < until]
            yield from (trip for trip in under_way if not stations.isdisjoint(geography.stops(trips[trip])))

    def _apply_shortening(self, trip: Trip) -> Trip:
        """Return the delayed trip up to where it is reported to end, which need not be on its route."""
        shortening = self._situation.shortenings.get(trip.id)
        if shortening is None:
            return trip
        delay = trip.arrival.timestamp() - self._schedule.arrival[trip.id]
        arrival = add_seconds(shortening.arrival, delay)
        if shortening.destination in trip.via:
            return self._end_at_stop(trip, trip.via.index(shortening.destination) + 1, arrival)
        share = min(1, _seconds_between(trip.departure, arrival) / _seconds_between(trip.departure, trip.arrival))
        return _end_at_station(trip, shortening.destination, (), arrival, share)

    def _apply_blockages(self, trip: Trip) -> Trip | None:
        """Return the same object if no blockage stops the trip, another if it ends early, and None if it is off."""
        departure = trip.departure.timestamp()
        stopped_at = self._situation.stopped.get(trip.id)
        decided_at = self._now if stopped_at is None else stopped_at.timestamp()
        if departure >= decided_at:
            # It had not left, so it runs whole or not at all.
            has_missed_departure = stopped_at is not None and departure < self._now
            if has_missed_departure or self._first_blocked_passage(trip, decided_at):
                return None
            return trip
        if stopped_at is not None:
            standing_since = max(decided_at, self._previous_timetable.arrival.get(trip.id, decided_at))
            if self._now > standing_since + MAX_SECONDS_TO_RESUME:
                as_ended = self._previous_timetable.trips.get(trip.id)
                return replace(as_ended) if as_ended else None  # A copy, so that it still counts as stopped.
        passage = self._first_blocked_passage(trip, decided_at)
        if passage is None:
            return trip
        route = geography.stops(trip)
        last_stop = max(stop for stop in range(passage.stop + 1) if route[stop] in self._railway.stations)
        return self._end_at_stop(trip, last_stop) if last_stop > 0 else None

    def _first_blocked_passage(self, trip: Trip, after: float) -> Passage | None:
        """Return the trip's first passage through a section while that is blocked, counting only from `after`."""
        departure = trip.departure.timestamp()
        arrival = trip.arrival.timestamp()
        trip_legs = frozenset(geography.legs_of(geography.stops(trip)))
        blocked = []
        for since, until, legs in self._open_blockages:
            if trip_legs.isdisjoint(legs) or departure >= until:
                continue
            start = max(since, after)
            if arrival >= start:
                passages = geography.passages(self._railway, trip, legs)
                blocked += [passage for passage in passages if passage.enters < until and passage.leaves > start]
        return min(blocked, default=None)

    def _end_at_stop(self, trip: Trip, stop: int, arrival: datetime | None = None) -> Trip:
        """Return the trip up to the stop with this index. Without `arrival`, the time there is estimated."""
        share = geography.distance_shares(self._railway, trip)[stop]
        if arrival is None:
            arrival = add_seconds(trip.departure, int(share * _seconds_between(trip.departure, trip.arrival)))
        return _end_at_station(trip, trip.via[stop - 1], trip.via[: stop - 1], arrival, share)


def _end_at_station(trip: Trip, station: str, via: tuple[str, ...], arrival: datetime, share: float) -> Trip:
    """Return the trip with another destination and a share of its km. It still takes at least a second."""
    return replace(
        trip,
        destination=station,
        via=via,
        arrival=max(arrival, add_seconds(trip.departure, 1), key=datetime.timestamp),
        km=round(max(0, share) * trip.km, 1),
        uncouple=None,
        arrival_side=None,
    )


def _seconds_between(first: datetime, last: datetime) -> float:
    return last.timestamp() - first.timestamp()
