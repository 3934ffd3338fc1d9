"""Finds the plan and the run that an update is about, and so its service day."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date, timedelta
from statistics import median_low
from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import TripDescriptor, TripUpdate

from ...schemas.bridge import PublishedTrip
from ..formats.gtfs.fields import DAY_SECONDS, HALF_DAY_SECONDS
from ..formats.gtfs.schedule import FeedRun
from .followed_plan import FollowedPlan
from .forecasts import NEXT_DAY_SECONDS, schedule_offsets
from .unmatched import UnmatchedReason, UnmatchedUpdate

MAX_OFFSET_SECONDS = 30 * DAY_SECONDS
"""A time that is further than this from a run's is a mistake, and says nothing about the day."""
NIGHT_LEAD_SECONDS = 3 * 3600
NIGHT_LAG_SECONDS = 6 * 3600
"""From so long before a night train's departure to so long after its arrival, news is more likely about it than
about the next night's."""
MAX_SECONDS_AFTER_SERVICE = 3600
"""An extra trip that is dated the next day belongs to a plan if it leaves no later than this after its end."""

SentState = Callable[[FollowedPlan, str], PublishedTrip]
"""Returns the state of a plan's trip as the daemon knows it."""


class MatchedRun(NamedTuple):
    """The run that an update is about, and the plan that has it."""

    plan: FollowedPlan
    run: FeedRun


class RunMatcher:
    """Matches the updates of one message. A start date is believed unless the times contradict it."""

    def __init__(
        self, plans: Sequence[FollowedPlan], now: int, sent_state: SentState, descriptors: Iterable[TripDescriptor]
    ) -> None:
        """`descriptors` are those of all the message's updates."""
        self._plans = plans
        self._now = now
        self._sent_state = sent_state
        self._dated_trips = {(trip.trip_id.strip(), trip.start_date.strip()) for trip in descriptors}

    def match(self, update: TripUpdate) -> list[MatchedRun]:
        """Return the run that an update is about, in each plan that has it, or raise `UnmatchedUpdate`.

        A run that lasts days is also in the plans of the days after its own.
        """
        day = parse_day(update.trip.start_date)
        carried_over = []
        for plan in self._plans:
            for run_day, run in plan.feed.earlier_runs.get(update.trip.trip_id.strip(), {}).items():
                offset = _offset(update, MatchedRun(plan, run))
                is_meant = run_day == day if offset is None else abs(offset) < HALF_DAY_SECONDS
                if is_meant and plan.has_run(run):
                    carried_over.append(MatchedRun(plan, run))
        try:
            return [self._match_own_day(update, day), *carried_over]
        except UnmatchedUpdate:
            if not carried_over:
                raise
            return carried_over

    def _match_own_day(self, update: TripUpdate, day: date | None) -> MatchedRun:
        matches = []
        reasons = []
        for plan in self._plans:
            try:
                matches.append(MatchedRun(plan, plan.find_run(update.trip)))
            except UnmatchedUpdate as unmatched:
                is_meant = plan.in_force.day == day if day else _seconds_away(plan, self._now) < HALF_DAY_SECONDS
                if is_meant:
                    reasons.append(unmatched.reason)
        offsets = [(offset, match) for match in matches if (offset := _offset(update, match)) is not None]
        if offsets:
            found = _by_times(offsets, day)
        elif day:
            found = self._by_date(matches, day, update.trip.trip_id.strip())
        else:
            nearest = min(matches, key=self._seconds_from_now, default=None)
            found = nearest if nearest and self._seconds_from_now(nearest) < HALF_DAY_SECONDS else None
        if found is None:
            raise UnmatchedUpdate(max(reasons, key=list(UnmatchedReason).index, default=UnmatchedReason.OTHER_DAY))
        return found

    def _by_date(self, matches: Sequence[MatchedRun], day: date, trip_id: str) -> MatchedRun | None:
        """Return the run of the stated day, or that of the night before if the date is that of the calendar."""
        by_day = {match.plan.in_force.day: match for match in reversed(matches)}
        stated = by_day.get(day)
        if day == date.min:
            return stated
        eve = day - timedelta(days=1)
        known = by_day.get(eve) or stated
        if known is None or known.run.arrival < DAY_SECONDS or not known.plan.feed.runs_on(known.run.trip, eve):
            return stated
        if (trip_id, f"{eve:%Y%m%d}") in self._dated_trips or (stated and self._has_news(stated)):
            return stated
        seconds = self._now - known.plan.schedule.start + (0 if eve in by_day else DAY_SECONDS)
        lag = HALF_DAY_SECONDS if eve in by_day and self._has_news(known) else NIGHT_LAG_SECONDS
        if not known.run.departure - NIGHT_LEAD_SECONDS <= seconds <= known.run.arrival + lag:
            return stated
        if seconds < DAY_SECONDS:
            if known.run.departure < DAY_SECONDS:
                return stated  # By the calendar too, tonight's train has the date of the eve.
            raise UnmatchedUpdate(UnmatchedReason.AMBIGUOUS)
        return by_day.get(eve)

    def _has_news(self, match: MatchedRun) -> bool:
        """Return whether the daemon has been sent anything about a run."""
        parts = match.plan.parts[match.run.id]
        return any(self._sent_state(match.plan, part.trip.id) != PublishedTrip(part.trip) for part in parts)

    def _seconds_from_now(self, match: MatchedRun) -> float:
        return _distance_to_interval(self._now - match.plan.schedule.start, match.run.departure, match.run.arrival)


def _offset(update: TripUpdate, match: MatchedRun) -> int | None:
    """Return how far most of an update's times are from those of a run, or None if it has no usable ones."""
    offsets = schedule_offsets(update, match.run, match.plan.schedule)
    usable = [offset for offset in offsets if abs(offset) < MAX_OFFSET_SECONDS]
    return median_low(usable) if usable else None


def _by_times(offsets: Sequence[tuple[int, MatchedRun]], day: date | None) -> MatchedRun | None:
    """Return the run of the stated day if the times can be its own, or else the one that they are near."""
    for offset, match in offsets:
        if match.plan.in_force.day == day and abs(offset) < NEXT_DAY_SECONDS:
            return match
    offset, nearest = min(offsets, key=lambda pair: abs(pair[0]))
    return nearest if abs(offset) < HALF_DAY_SECONDS else None


def parse_day(start_date: str) -> date | None:
    """Return a start date, or None for an empty one. Raises `UnmatchedUpdate` for anything else."""
    try:
        return date.fromisoformat(start_date.strip()) if start_date.strip() else None
    except ValueError:
        raise UnmatchedUpdate(UnmatchedReason.INCOMPLETE) from None


def candidate_plans(plans: Sequence[FollowedPlan], day: date | None, moment: float) -> list[FollowedPlan]:
    """Return the plans that an extra trip may belong to, with the one that runs nearest to `moment` first.

    Those are the plans of its day, and any that still runs then. Raises `UnmatchedUpdate` if there are none.
    """
    reach = MAX_SECONDS_AFTER_SERVICE if day else HALF_DAY_SECONDS
    candidates = [plan for plan in plans if plan.in_force.day == day or _seconds_away(plan, moment) < reach]
    if not candidates:
        raise UnmatchedUpdate(UnmatchedReason.OTHER_DAY)
    return sorted(candidates, key=lambda plan: (_seconds_away(plan, moment), plan.in_force.day != day))


def _seconds_away(plan: FollowedPlan, moment: float) -> float:
    return _distance_to_interval(moment, plan.first_departure, plan.last_arrival)


def moment_of(update: TripUpdate, now: int) -> int:
    """Return the first timestamp that the update gives for a stop, or else `now`."""
    times = (stop.departure.time or stop.arrival.time for stop in update.stop_time_update)
    return next(filter(None, times), now)


def _distance_to_interval(moment: float, start: float, end: float) -> float:
    return max(0, start - moment, moment - end)
