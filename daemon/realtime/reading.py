"""Reads one trip update as the states that the daemon should have of a plan's trips."""

from collections.abc import Sequence
from itertools import pairwise

from google.transit.gtfs_realtime_pb2 import TripDescriptor, TripModifications, TripUpdate
from msgspec.structs import replace

from ...domain.model.times import add_seconds
from ...schemas import limits
from ...schemas.bridge import PublishedTrip
from ...schemas.trips import Trip
from ..formats.gtfs.fields import DAY_SECONDS, HALF_DAY_SECONDS, parse_seconds
from ..formats.gtfs.schedule import FeedRun, run_id
from .followed_plan import FollowedPlan, RunPart
from .forecasts import delay_minutes, forecast_run, is_plausible_delay
from .journeys import Journey, journey_of_run, journey_of_update, new_trip, state_of_journey
from .matching import RunMatcher, SentState, candidate_plans, moment_of, parse_day
from .modifications import ModificationIndex, modified_run
from .scheduled import ReportedTrip, read_scheduled
from .stop_alignment import is_skipped
from .unmatched import UnmatchedReason, UnmatchedUpdate

CANCELLING_RELATIONSHIPS = (TripDescriptor.CANCELED, TripDescriptor.DELETED)
NOT_RUNNING = PublishedTrip()


class TripUpdateReader:
    """Reads the trip updates of one message, whatever their schedule relationship."""

    def __init__(
        self,
        plans: Sequence[FollowedPlan],
        now: int,
        sent_state: SentState,
        matcher: RunMatcher,
        modifications: ModificationIndex,
    ) -> None:
        self._plans = plans
        self._now = now
        self._sent_state = sent_state
        self._matcher = matcher
        self._modifications = modifications

    def read(self, update: TripUpdate) -> list[ReportedTrip]:
        """Return the trips that an update is about, with their states. Raises `UnmatchedUpdate`."""
        relationship = update.trip.schedule_relationship
        trip_id = update.trip.trip_id.strip()
        is_scheduled = any(trip_id in plan.runs_by_trip for plan in self._plans)
        is_added_copy = relationship == TripDescriptor.ADDED and (
            is_scheduled
            or (not update.stop_time_update and any(trip_id in plan.feed.listed for plan in self._plans))
        )
        if relationship == TripDescriptor.DUPLICATED or is_added_copy:
            return self._read_duplicate(update)
        if relationship in (TripDescriptor.NEW, TripDescriptor.ADDED):
            return [self._read_extra_trip(update)]
        if plan := self.plan_that_added(trip_id):
            if relationship in CANCELLING_RELATIONSHIPS:
                return [ReportedTrip(plan, trip_id, NOT_RUNNING)]
            return [self._read_added_trip(plan, trip_id, update)]
        return [trip for plan, run in self._matcher.match(update) for trip in self._read_run(plan, run, update)]

    def _read_run(self, plan: FollowedPlan, run: FeedRun, update: TripUpdate) -> list[ReportedTrip]:
        relationship = update.trip.schedule_relationship
        parts = plan.parts[run.id]
        if relationship in CANCELLING_RELATIONSHIPS:
            return [ReportedTrip(plan, part.trip.id, NOT_RUNNING) for part in parts]
        if relationship == TripDescriptor.REPLACEMENT and (journey := journey_of_update(plan, update)).stops:
            return self._read_journey_of_parts(plan, run, journey)
        if found := self._modifications.find(run, plan.in_force.day):
            return self._read_modified(plan, run, update, found[1])
        return self._read_scheduled(plan, run, parts, update)

    def plan_that_added(self, trip_id: str) -> FollowedPlan | None:
        """Return the plan that has a trip with this id which the timetable lacks. Of several, it is the nearest."""
        if any(trip_id in plan.runs_by_trip for plan in self._plans):
            return None
        departures = {
            plan: abs(trip.departure.timestamp() - self._now)
            for plan in self._plans
            if (trip := self._sent_state(plan, trip_id).trip)
        }
        return min(departures, key=departures.__getitem__, default=None)

    def _read_scheduled(
        self, plan: FollowedPlan, run: FeedRun, parts: Sequence[RunPart], update: TripUpdate
    ) -> list[ReportedTrip]:
        sent = {part.trip.id: self._sent_state(plan, part.trip.id) for part in parts}
        return read_scheduled(plan, run, parts, update, sent, self._now)

    def _read_modified(
        self, plan: FollowedPlan, run: FeedRun, update: TripUpdate, modifications: TripModifications
    ) -> list[ReportedTrip]:
        """Read an update of a run whose stops are modified. Without a prediction, an earlier delay stays."""
        parts = plan.parts[run.id]
        modified = modified_run(run, modifications, plan.schedule, renumber=update.trip.HasField("modified_trip"))
        forecast = forecast_run(update, modified, plan.schedule) if len(modified.calls) > 1 else None
        if forecast is None or forecast.first_call >= forecast.last_call:
            return [ReportedTrip(plan, part.trip.id, NOT_RUNNING) for part in parts]
        sent = self._sent_state(plan, parts[-1].trip.id)
        journey = journey_of_run(plan, modified, forecast)
        if forecast.arrival_delays[-1] is None and sent.trip:
            end = sent.end.station if sent.end else sent.trip.destination
            sent_arrival = (sent.end or sent.trip).arrival.timestamp() + 60 * sent.minutes
            late = (
                round(sent_arrival - journey.stops[-1].arrival)
                if end == journey.stops[-1].station
                else 60 * sent.minutes
            )
            journey = journey_of_run(plan, modified, forecast, max(0, late))
        return self._read_journey_of_parts(plan, run, journey)

    def _read_journey_of_parts(self, plan: FollowedPlan, run: FeedRun, journey: Journey) -> list[ReportedTrip]:
        """Read a journey that takes the place of a run. It must pass the stations at which the plan cuts that."""
        parts = plan.parts[run.id]
        stations = [stop.station for stop in journey.stops]
        cuts = [0]
        for part in parts[1:]:
            if part.trip.origin not in stations[cuts[-1] + 1 : -1]:
                raise UnmatchedUpdate(UnmatchedReason.AMBIGUOUS)
            cuts.append(stations.index(part.trip.origin, cuts[-1] + 1))
        cuts.append(len(stations) - 1)
        # A portion's trip has only its own stretch of the run.
        if parts[0].first_call > 0 and parts[0].trip.origin in stations[: cuts[1]]:
            cuts[0] = stations.index(parts[0].trip.origin)
        if parts[-1].last_call < len(run.calls) - 1 and parts[-1].trip.destination in stations[cuts[-2] + 1 :]:
            cuts[-1] = stations.index(parts[-1].trip.destination, cuts[-2] + 1)
        return [
            self._read_journey(plan, part.trip.id, journey._replace(stops=journey.stops[first : last + 1]))
            for part, (first, last) in zip(parts, pairwise(cuts), strict=True)
        ]

    def _read_journey(self, plan: FollowedPlan, trip_id: str, journey: Journey) -> ReportedTrip:
        state = state_of_journey(plan, trip_id, journey, self._sent_state(plan, trip_id), self._now)
        is_past_origin = state.trip is not None and journey.stops[0].station != state.trip.origin
        return ReportedTrip(plan, trip_id, state, is_past_origin)

    def _read_duplicate(self, update: TripUpdate) -> list[ReportedTrip]:
        """Read an update of a copy of one of the feed's trips at another time. Older feeds call that ADDED."""
        is_duplicated = update.trip.schedule_relationship == TripDescriptor.DUPLICATED
        properties = update.trip_properties if is_duplicated else update.trip
        start = parse_seconds(properties.start_time.strip())
        if start is None:
            raise UnmatchedUpdate(UnmatchedReason.INCOMPLETE)
        original_id = update.trip.trip_id.strip()
        stated_id = properties.trip_id.strip() if is_duplicated else ""
        copy_id = stated_id or run_id(original_id, start)
        day = parse_day(properties.start_date)
        starts = {
            plan: start + DAY_SECONDS * (day - plan.in_force.day).days if day else start for plan in self._plans
        }
        departures = (plan.schedule.start + seconds for plan, seconds in starts.items() if day)
        plans = candidate_plans(self._plans, day, next(departures, moment_of(update, self._now)))
        plans.sort(key=lambda plan: self._sent_state(plan, copy_id).trip is None)  # One that has it goes first.
        for plan in plans:
            run = _run_to_copy(plan, original_id)
            if run is None:
                continue
            shift = starts[plan] - run.departure
            if not shift and not is_duplicated and plan.has_run(run):
                return self._read_scheduled(plan, run, plan.parts[run.id], update)
            if copy_id in plan.timetable.trips or len(copy_id) > limits.ID_LENGTH:
                raise UnmatchedUpdate(UnmatchedReason.AMBIGUOUS)
            if plan.schedule.start + starts[plan] > plan.last_arrival + HALF_DAY_SECONDS:
                raise UnmatchedUpdate(UnmatchedReason.IMPLAUSIBLE)
            copy = RunPart(_copy_of(plan, run, copy_id, shift), 0, len(run.calls) - 1)
            return self._read_scheduled(plan, run._replace(shift=run.shift + shift), [copy], update)
        is_listed = any(original_id in plan.feed.listed for plan in plans)
        raise UnmatchedUpdate(UnmatchedReason.NOT_IN_PLAN if is_listed else UnmatchedReason.UNKNOWN_TRIP)

    def _read_extra_trip(self, update: TripUpdate) -> ReportedTrip:
        """Read an update of a trip that is not in the schedule, for the first plan with its route and stations."""
        trip_id = update.trip.trip_id.strip()
        route = update.trip.route_id
        if not 0 < len(trip_id) <= limits.ID_LENGTH:
            raise UnmatchedUpdate(UnmatchedReason.INCOMPLETE)
        plans = candidate_plans(self._plans, parse_day(update.trip.start_date), moment_of(update, self._now))
        plans.sort(key=lambda plan: self._sent_state(plan, trip_id).trip is None)  # One that has it goes first.
        reason = UnmatchedReason.NOT_IN_PLAN
        for plan in plans:
            if not route or plan.has_route(route):
                try:
                    return self._read_added_trip(plan, trip_id, update)
                except UnmatchedUpdate as unmatched:
                    reason = unmatched.reason
        raise UnmatchedUpdate(reason)

    def _read_added_trip(self, plan: FollowedPlan, trip_id: str, update: TripUpdate) -> ReportedTrip:
        """Read an update of an extra trip. Once the daemon has that, the update needs no times."""
        journey = journey_of_update(plan, update)
        sent = self._sent_state(plan, trip_id)
        stops = update.stop_time_update
        has_left = sent.trip is not None and sent.trip.departure.timestamp() <= self._now
        if stops and all(map(is_skipped, stops)) and not has_left:
            return ReportedTrip(plan, trip_id, NOT_RUNNING)
        if journey.stops or sent.trip is None:
            return self._read_journey(plan, trip_id, journey)
        stated = [update.delay] if update.HasField("delay") else []
        stated += [
            event.delay for stop in stops for event in (stop.arrival, stop.departure) if event.HasField("delay")
        ]
        delays = [delay for delay in stated if is_plausible_delay(delay, 0)]
        return ReportedTrip(plan, trip_id, replace(sent, minutes=delay_minutes(delays[-1])) if delays else sent)


def _run_to_copy(plan: FollowedPlan, trip_id: str) -> FeedRun | None:
    """Return a run of the trip, if it is the plan's or on one of the plan's routes. It may be of any day."""
    if own := next(filter(plan.has_run, plan.runs_by_trip.get(trip_id, ())), None):
        return own
    listed = plan.feed.listed.get(trip_id)
    if listed is None or not plan.has_route(listed.route) or (calls := plan.feed.calls_of(trip_id)) is None:
        return None
    return plan.runs_by_route[listed.route][0]._replace(id=trip_id, trip=trip_id, calls=calls, shift=0)


def _copy_of(plan: FollowedPlan, run: FeedRun, copy_id: str, shift: int) -> Trip:
    """Return a trip that makes a whole run `shift` seconds later."""
    parts = plan.parts.get(run.id, [])
    if [(part.first_call, part.last_call) for part in parts] != [(0, len(run.calls) - 1)]:
        if run.arrival <= run.departure:
            raise UnmatchedUpdate(UnmatchedReason.INCOMPLETE)
        return new_trip(plan, copy_id, journey_of_run(plan, run._replace(shift=run.shift + shift)))
    original = parts[0].trip
    return replace(
        original,
        id=copy_id,
        train=None,
        part_of=None,
        couple=None,
        uncouple=None,
        departure=add_seconds(original.departure, shift),
        arrival=add_seconds(original.arrival, shift),
    )
