"""A plan that the bridge follows, with the feed's runs of its trips."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import TripDescriptor

from ...domain.in_force import PlanInForce
from ...domain.model import geography
from ...domain.model.timetable import without_units
from ...schemas.trips import Transition, Trip
from ..formats.gtfs.fields import DAY_SECONDS, parse_seconds
from ..formats.gtfs.schedule import FeedRun
from .feed_timetable import FeedTimetable, id_within
from .unmatched import UnmatchedReason, UnmatchedUpdate

MAX_START_DEVIATION_SECONDS = 30 * 60
"""A trip that repeats by a headway may start at any time, and is taken for the nearest run within this."""
SAME_WAY_FACTOR = 1.1
"""Two ways between two stations are taken for the same track if their lengths differ by no more than this."""
MAX_PART_DEVIATION_SECONDS = 60
"""A trip with a longer id than a run is a part of it if it leaves one of its stations within this of its time."""


class RunPart(NamedTuple):
    """A trip of a plan, with the indices of the first and the last call that it has of a run.

    It is the whole run, unless the import has cut that where the train splits or combines.
    """

    trip: Trip
    first_call: int
    last_call: int


class FollowedPlan:
    """A plan that the bridge follows, as it was loaded, with the feed's runs of its day.

    Its `timetable` is the schedule: without the delays, holds, pieces and empty runs of any revision.
    """

    def __init__(self, in_force: PlanInForce, feed: Path) -> None:
        """Raises `InputError` unless the plan came from this GTFS Schedule feed."""
        self.in_force = in_force
        self.railway = in_force.circulation.railway
        timetable = in_force.circulation.timetable
        situation = in_force.situation
        scheduled = {trip.id: without_units(trip) for trip in situation.scheduled_trips}
        self.feed = FeedTimetable(feed, in_force, timetable.trips.keys() | scheduled.keys())
        self.schedule = schedule = self.feed.schedule
        run_ids = {run.id for run in schedule.runs}

        def is_own_addition(trip: Trip) -> bool:
            """Return whether a revision made the trip: an empty run, or a later piece of a trip."""
            return trip.id not in run_ids and (
                trip.empty or (trip.part_of != trip.id and trip.part_of in scheduled)
            )

        trips = {name: trip for name, trip in (timetable.trips | scheduled).items() if not is_own_addition(trip)}

        def joins_known_trips(transition: Transition) -> bool:
            return all(trip in trips for trip in (*transition.arriving, *transition.departing))

        self.timetable = timetable.with_changes(
            trips,
            drop=timetable.transitions_at(timetable.trips.keys() - trips.keys()),
            make=filter(joins_known_trips, situation.scheduled_transitions),
        )
        self.first_departure = min(self.timetable.departure.values(), default=math.inf)
        self.last_arrival = max(self.timetable.arrival.values(), default=-math.inf)
        self.runs_by_trip: dict[str, list[FeedRun]] = defaultdict(list)
        self.runs_by_route: dict[str, list[FeedRun]] = defaultdict(list)
        for run in schedule.runs:
            self.runs_by_trip[run.trip].append(run)
            self.runs_by_route[run.route.id].append(run)
        self._stations_between: dict[tuple[str, str], geography.Route] = {}
        self.parts = self._find_parts()
        """The plan's trips for each run, by the run's id and in order."""

    def _find_parts(self) -> dict[str, list[RunPart]]:
        runs = {run.id: run for run in self.schedule.runs}
        parts: dict[str, list[RunPart]] = {}
        for trip in map(self.timetable.trips.__getitem__, self.timetable.order):
            run = self.feed.earlier_run_of(trip.id) or runs.get(id_within(trip.id, runs) or "")
            if run and (part := self._as_part(trip, run)):
                parts.setdefault(run.id, []).append(part)
        return parts

    def _as_part(self, trip: Trip, run: FeedRun) -> RunPart | None:
        """Return the stretch of a run that a trip is. One with the run's own id has its ends, if no others fit."""
        start = self.schedule.start + run.shift
        calls = list(enumerate(run.calls))
        departure = trip.departure.timestamp() - start
        arrival = trip.arrival.timestamp() - start
        origins = [(abs(call.departure - departure), n) for n, call in calls[:-1] if call.station == trip.origin]
        deviation, first = min(origins, default=(math.inf, 0))
        ends = [
            (abs(call.arrival - arrival), -n) for n, call in calls[first + 1 :] if call.station == trip.destination
        ]
        if trip.id != run.id and (deviation > MAX_PART_DEVIATION_SECONDS or not ends):
            return None
        return RunPart(trip, first, -min(ends)[1] if ends else len(calls) - 1)

    def stations_between(self, first: str, last: str) -> geography.Route:
        """Return the stations between two others, on the shortest way of a planned trip in either direction.

        Of ways that are about as long, it is the one that names the most stations.
        """
        if (first, last) not in self._stations_between:
            ways = list(self._ways_between(first, last))
            longest_km = SAME_WAY_FACTOR * min((km for km, _ in ways), default=0.0)
            routes = (route for km, route in ways if km <= longest_km)
            self._stations_between[first, last] = max(routes, key=len, default=())
        return self._stations_between[first, last]

    def _ways_between(self, first: str, last: str) -> Iterator[tuple[float, geography.Route]]:
        for route, trip in self._trip_by_route.items():
            if first in route and last in route:
                shares = geography.distance_shares(self.railway, trip)
                ends = [stop for stop, station in enumerate(route) if station in (first, last)]
                for start, end in pairwise(ends):
                    if route[start] != route[end]:
                        stations = route[start + 1 : end][:: 1 if route[start] == first else -1]
                        yield trip.km * (shares[end] - shares[start]), stations

    @cached_property
    def _trip_by_route(self) -> dict[geography.Route, Trip]:
        return {geography.stops(trip): trip for trip in self.timetable.trips.values()}

    @cached_property
    def has_coupled_trains(self) -> bool:
        """Whether any trip has several units."""
        return any(len(units) > 1 for units in self.in_force.circulation.compositions.values())

    def has_run(self, run: FeedRun) -> bool:
        """Return whether the plan has a trip for this run of the feed."""
        return run.id in self.parts

    def has_route(self, route: str) -> bool:
        """Return whether the plan has a trip of this route of the feed."""
        return any(map(self.has_run, self.runs_by_route.get(route, ())))

    def find_run(self, descriptor: TripDescriptor) -> FeedRun:
        """Return the run with this trip id, or else this route, direction and start. Raises `UnmatchedUpdate`."""
        start = parse_seconds(descriptor.start_time.strip())
        if descriptor.trip_id:
            trip_id = descriptor.trip_id.strip()
            trip_id = self.feed.copies.get(trip_id, trip_id)
            if trip_id not in self.runs_by_trip and self.feed.runs_on(trip_id, self.in_force.day):
                raise UnmatchedUpdate(UnmatchedReason.NOT_IN_PLAN)
            runs = self._runs_of_trip(trip_id, start)
        elif descriptor.route_id and start is not None:
            runs = self._runs_on_route(descriptor, start)
        else:
            raise UnmatchedUpdate(UnmatchedReason.INCOMPLETE)
        if len(runs) != 1:
            raise UnmatchedUpdate(UnmatchedReason.AMBIGUOUS if runs else UnmatchedReason.UNKNOWN_TRIP)
        if not self.has_run(runs[0]):
            raise UnmatchedUpdate(UnmatchedReason.NOT_IN_PLAN)
        return runs[0]

    def _runs_of_trip(self, trip_id: str, start: int | None) -> list[FeedRun]:
        """Return a trip's runs. Of several, a `start` picks the nearest if that is near enough."""
        runs = self.runs_by_trip.get(trip_id, [])
        if len(runs) <= 1 or start is None:
            return runs
        for moment in (start, start + DAY_SECONDS):  # Some feeds write 00:30 for 24:30.
            deviation, index = min((abs(run.departure - moment), index) for index, run in enumerate(runs))
            if deviation <= MAX_START_DEVIATION_SECONDS:
                return [runs[index]]
        return []

    def _runs_on_route(self, descriptor: TripDescriptor, start: int) -> list[FeedRun]:
        """Return the runs of the route and direction that arrive at or leave their first stop at `start`."""
        directions = (str(descriptor.direction_id), "") if descriptor.HasField("direction_id") else ("0", "1", "")
        runs = [run for run in self.runs_by_route.get(descriptor.route_id, ()) if run.direction in directions]
        for moment in (start, start + DAY_SECONDS):
            if found := [run for run in runs if moment in (run.departure, run.calls[0].arrival + run.shift)]:
                return found
        return []
