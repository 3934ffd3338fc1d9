"""Finds the planned trip that an update is about."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from enum import StrEnum
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import TripDescriptor, TripUpdate

from ...domain.in_force import PlanInForce
from ...domain.model import geography
from ...domain.model.timetable import without_units
from ...schemas.trips import Transition, Trip
from ..formats.gtfs.fields import HALF_DAY_SECONDS, parse_seconds
from ..formats.gtfs.schedule import FeedRun, FeedSchedule

MAX_START_DEVIATION_SECONDS = 30 * 60
"""A trip that repeats by a headway may start at any time, and is taken for the nearest run within this."""
SAME_WAY_FACTOR = 1.1
"""Two ways between two stations are taken for the same track if their lengths differ by no more than this."""


class UnmatchedReason(StrEnum):
    """Why an update is not used. Where plans give different reasons, the last here says most."""

    OTHER_DAY = "other_day"
    UNKNOWN_TRIP = "unknown_trip"
    NOT_IN_PLAN = "not_in_plan"
    UNKNOWN_STOP = "unknown_stop"
    AMBIGUOUS = "ambiguous"
    INCOMPLETE = "incomplete"


class UnmatchedUpdate(Exception):
    """A trip update cannot be applied to any plan."""

    def __init__(self, reason: UnmatchedReason) -> None:
        super().__init__(reason)
        self.reason = reason


class FollowedPlan:
    """A plan that the bridge follows, as it was loaded, with the feed's runs of its day.

    Its `timetable` is the schedule: without the delays, holds, pieces and empty runs of any revision.
    """

    def __init__(self, in_force: PlanInForce, schedule: FeedSchedule) -> None:
        self.in_force = in_force
        self.schedule = schedule
        self.railway = in_force.circulation.railway
        timetable = in_force.circulation.timetable
        situation = in_force.situation
        scheduled = {trip.id: without_units(trip) for trip in situation.scheduled_trips}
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

    def has_run(self, run: FeedRun) -> bool:
        """Return whether the plan has a trip for this run of the feed."""
        return run.id in self.timetable.trips

    def find_run(self, descriptor: TripDescriptor) -> FeedRun:
        """Return the run with this trip id, or else this route, direction and start. Raises `UnmatchedUpdate`."""
        start = parse_seconds(descriptor.start_time.strip())
        if descriptor.trip_id:
            runs = self._runs_of_trip(descriptor.trip_id.strip(), start)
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
        nearest = min(runs, key=lambda run: abs(run.departure - start))
        return [nearest] if abs(nearest.departure - start) <= MAX_START_DEVIATION_SECONDS else []

    def _runs_on_route(self, descriptor: TripDescriptor, start: int) -> list[FeedRun]:
        """Return the runs of the route and direction that arrive at or leave their first stop at `start`."""
        directions = (str(descriptor.direction_id), "") if descriptor.HasField("direction_id") else ("0", "1", "")
        return [
            run
            for run in self.runs_by_route.get(descriptor.route_id, ())
            if start in (run.departure, run.calls[0].arrival + run.shift) and run.direction in directions
        ]


class MatchedRun(NamedTuple):
    """The run that an update is about, and the plan that has it."""

    plan: FollowedPlan
    run: FeedRun


def candidate_plans(plans: Sequence[FollowedPlan], start_date: str, moment: float) -> list[FollowedPlan]:
    """Return the plans for a start date or, without one, those that run at about `moment`. The nearest is first.

    Raises `UnmatchedUpdate` if there are none.
    """

    def seconds_away(plan: FollowedPlan) -> float:
        return _distance_to_interval(moment, plan.first_departure, plan.last_arrival)

    if start_date:
        try:
            day = date.fromisoformat(start_date.strip())
        except ValueError:
            raise UnmatchedUpdate(UnmatchedReason.INCOMPLETE) from None
        candidates = [plan for plan in plans if plan.in_force.day == day]
    else:
        candidates = [plan for plan in plans if seconds_away(plan) < HALF_DAY_SECONDS]
    if not candidates:
        raise UnmatchedUpdate(UnmatchedReason.OTHER_DAY)
    return sorted(candidates, key=seconds_away)


def match_run(plans: Sequence[FollowedPlan], update: TripUpdate, now: int) -> MatchedRun:
    """Return the run that an update is about, or raise `UnmatchedUpdate`.

    Without a start date it is the run that lies nearest to the update's own times, or else to now.
    """
    moment = moment_of(update, now)
    matches = []
    reasons = []
    for plan in candidate_plans(plans, update.trip.start_date, moment):
        try:
            run = plan.find_run(update.trip)
        except UnmatchedUpdate as unmatched:
            reasons.append(unmatched.reason)
            continue
        seconds_away = _distance_to_interval(moment - plan.schedule.start, run.departure, run.arrival)
        if update.trip.start_date or seconds_away < HALF_DAY_SECONDS:
            matches.append((seconds_away, MatchedRun(plan, run)))
    if not matches:
        raise UnmatchedUpdate(max(reasons, key=list(UnmatchedReason).index, default=UnmatchedReason.OTHER_DAY))
    _, nearest = min(matches, key=lambda pair: pair[0])
    return nearest


def moment_of(update: TripUpdate, now: int) -> int:
    """Return the first timestamp that the update gives for a stop, or else `now`."""
    times = (stop.departure.time or stop.arrival.time for stop in update.stop_time_update)
    return next(filter(None, times), now)


def _distance_to_interval(moment: float, start: float, end: float) -> float:
    return max(0, start - moment, moment - end)
