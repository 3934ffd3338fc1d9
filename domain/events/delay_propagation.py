"""How each scheduled trip runs, given the delays, shortenings and blockages that have been reported."""

import heapq
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta

from msgspec.structs import replace

from ...schemas.situation import Delay
from ...schemas.trips import Trip
from ..model import geography, junctions
from ..model.geography import Passage
from ..model.timetable import Timetable
from .amendment import Amendment

ON_TIME = Delay(departure=0, arrival=0)
RESUMING_SECONDS = 5 * 60
"""A train that has stood before a blockage for no longer than this goes on, if the section is free again."""


class Running:
    """One pass over the trips that news can reach, in order of departure."""

    def __init__(self, amendment: Amendment, schedule: Timetable) -> None:
        self._schedule, self._was, self._among = schedule, amendment.circulation.timetable, amendment.affected_trips
        self._railway, self._situation, self._now = (
            amendment.circulation.railway,
            amendment.situation,
            amendment.now,
        )
        self._blockages = [
            (blockage.since.timestamp(), blockage.until.timestamp(), frozenset(blockage.legs))
            for blockage in self._situation.blockages.values()
            if blockage.until > amendment.clock
        ]
        self.trips: dict[str, Trip | None] = {}
        """Those that do not run as scheduled. None does not run at all."""
        self.stopped: set[str] = set()
        self.broken_arrivals: set[str] = set()
        self.broken_departures: set[str] = set()
        """The ends of turnings that a delay has broken."""
        self._run()

    def ends_early(self, name: str) -> bool:
        trip = self.trips.get(name, scheduled := self._schedule.trips[name])
        return trip is None or (trip.destination, trip.via) != (scheduled.destination, scheduled.via)

    def _run(self) -> None:
        schedule, seen = self._schedule, set(self._concerned())
        queue = sorted((schedule.departure[name], name) for name in seen)
        while queue:
            _, name = heapq.heappop(queue)
            trip = self._shortened(self._delayed(schedule.trips[name]))
            running = self._before_blockages(trip)
            if running is None and name in self._situation.observed:
                running = trip
            if running is not trip:
                self.stopped.add(name)
            if running != schedule.trips[name]:
                self.trips[name] = running
                for onward in set(schedule.next_trips(name)) - seen:
                    seen.add(onward)
                    heapq.heappush(queue, (schedule.departure[onward], onward))

    def _concerned(self) -> Iterator[str]:
        situation, trips = self._situation, self._schedule.trips
        names = trips.keys() if self._among is None else trips.keys() & self._among
        yield from filter(names.__contains__, (*situation.delays, *situation.shortenings, *situation.stopped))
        departure, arrival = self._schedule.departure, self._schedule.arrival
        latest = max((until for _, until, _ in self._blockages), default=self._now)
        soon = (
            [name for name in names if departure[name] < latest and arrival[name] > self._now]
            if self._blockages
            else []
        )
        for since, until, legs in self._blockages:
            stations = {station for leg in legs for station in leg}
            meanwhile = [name for name in soon if arrival[name] > since and departure[name] < until]
            yield from (name for name in meanwhile if not stations.isdisjoint(geography.stops(trips[name])))

    def _delayed(self, trip: Trip) -> Trip:
        own = self._situation.delays.get(trip.id, ON_TIME)
        late = max([60 * own.departure, *self._knock_on(trip, 60 * own.departure)])
        if not (at_the_end := max(late, 60 * own.arrival)):
            return trip
        return replace(
            trip, departure=add_seconds(trip.departure, late), arrival=add_seconds(trip.arrival, at_the_end)
        )

    def _knock_on(self, trip: Trip, own: float) -> Iterator[float]:
        """How late each train that `trip` waits for makes it."""
        if (link := self._schedule.before(trip.id)) is None:
            return
        departure = self._schedule.departure[trip.id]
        for name in link.arriving:
            if (came := self.trips.get(name)) is None or self.ends_early(name):
                continue
            turn = 60 * self._railway.stations[trip.origin].min_turn_minutes * link.turning
            late = came.arrival.timestamp() + min(turn, departure - self._schedule.arrival[name]) - departure
            # Once the time to leave has passed, nobody can have sought other units.
            may_break = link.turning and departure + own >= self._now
            if not (may_break and late - own > 60 * self._railway.rules.max_knock_on_minutes):
                yield late
            elif len(link.arriving) > 1 and junctions.whole_trip(link) == trip.id:
                self.broken_arrivals.add(name)
            else:
                self.broken_departures.add(trip.id)

    def _shortened(self, trip: Trip) -> Trip:
        if (shortening := self._situation.shortenings.get(trip.id)) is None:
            return trip
        late = trip.arrival.timestamp() - self._schedule.arrival[trip.id]
        arrival = add_seconds(shortening.arrival, late)
        if shortening.destination in trip.via:
            return self._ended(trip, trip.via.index(shortening.destination) + 1, arrival)
        share = min(1, _between(trip.departure, arrival) / _between(trip.departure, trip.arrival))
        return _ending(trip, shortening.destination, (), arrival, share)

    def _before_blockages(self, trip: Trip) -> Trip | None:
        departure, stopped = trip.departure.timestamp(), self._situation.stopped.get(trip.id)
        since = self._now if stopped is None else stopped.timestamp()
        if departure >= since:
            is_too_late = stopped is not None and departure < self._now
            return None if is_too_late or self._first_passage(trip, since) else trip
        stands = self._was.trips.get(trip.id)
        if stopped and self._now > max(since, self._was.arrival.get(trip.id, since)) + RESUMING_SECONDS:
            return stands and replace(stands)
        if (passage := self._first_passage(trip, since)) is None:
            return trip
        route = geography.stops(trip)
        stop = max(stop for stop in range(passage.stop + 1) if route[stop] in self._railway.stations)
        return self._ended(trip, stop) if stop else None

    def _first_passage(self, trip: Trip, after: float) -> Passage | None:
        departure, arrival = trip.departure.timestamp(), trip.arrival.timestamp()
        own = frozenset(geography.legs_of(geography.stops(trip)))
        return min(
            (
                passage
                for since, until, legs in self._blockages
                if not own.isdisjoint(legs) and departure < until and arrival >= max(since, after)
                for passage in geography.passages(self._railway, trip, legs)
                if passage.enters < until and passage.leaves > max(since, after)
            ),
            default=None,
        )

    def _ended(self, trip: Trip, stop: int, arrival: datetime | None = None) -> Trip:
        share = geography.distance_shares(self._railway, trip)[stop]
        arrival = arrival or add_seconds(trip.departure, int(share * _between(trip.departure, trip.arrival)))
        return _ending(trip, trip.via[stop - 1], trip.via[: stop - 1], arrival, share)


def _ending(trip: Trip, station: str, via: tuple[str, ...], arrival: datetime, share: float) -> Trip:
    return replace(
        trip,
        destination=station,
        via=via,
        arrival=max(arrival, add_seconds(trip.departure, 1), key=datetime.timestamp),
        km=round(max(0, share) * trip.km, 1),
        uncouple=None,
        arrival_side=None,
    )


def add_seconds(time: datetime, seconds: float) -> datetime:
    """By the stopwatch, also on a night when the clocks change."""
    return (time.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(time.tzinfo)


def _between(first: datetime, last: datetime) -> float:
    return last.timestamp() - first.timestamp()
