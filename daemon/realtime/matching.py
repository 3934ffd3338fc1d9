"""Finds the planned trip that an update is about."""

import math
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from enum import StrEnum
from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import TripDescriptor, TripUpdate

from ...domain.in_force import PlanInForce
from ...domain.model.timetable import without_units
from ..formats.gtfs.feed import seconds
from ..formats.gtfs.schedule import HALF_DAY_SECONDS, FeedRun, Schedule

NEAREST_RUN_SECONDS = 30 * 60
"""A trip that repeats by a headway may start at any time, and is taken for the nearest run within this."""


class Miss(StrEnum):
    """Why an update is not used. Where plans give different reasons, the last here says most."""

    OTHER_DAY = "other_day"
    UNKNOWN_TRIP = "unknown_trip"
    NOT_IN_PLAN = "not_in_plan"
    UNKNOWN_STOP = "unknown_stop"
    AMBIGUOUS = "ambiguous"
    INCOMPLETE = "incomplete"


class Unmatched(Exception):
    def __init__(self, why: Miss) -> None:
        super().__init__(why)
        self.why = why


class Day:
    """A plan as it was loaded, with the feed's trains of its day."""

    def __init__(self, plan: PlanInForce, schedule: Schedule) -> None:
        self.plan, self.schedule, self.railway = plan, schedule, plan.circulation.railway
        timetable, situation = plan.circulation.timetable, plan.situation
        trips = timetable.trips | {trip.id: without_units(trip) for trip in situation.scheduled_trips}
        self.timetable = timetable.changed(trips, make=situation.scheduled_transitions)
        self.opens = min(self.timetable.departure.values(), default=math.inf)
        self.closes = max(self.timetable.arrival.values(), default=-math.inf)
        self.runs: dict[str, list[FeedRun]] = defaultdict(list)
        self.on_route: dict[str, list[FeedRun]] = defaultdict(list)
        for journey in schedule.journeys:
            self.runs[journey.trip].append(journey)
            self.on_route[journey.route.id].append(journey)

    def journey(self, trip: TripDescriptor) -> FeedRun:
        """By its id, or else by its route, direction and start."""
        start = seconds(trip.start_time.strip())
        if trip.trip_id:
            found = self.runs.get(trip.trip_id.strip(), [])
            if len(found) > 1 and start is not None:
                nearest = min(found, key=lambda run: abs(run.departure - start))
                found = [nearest] * (abs(nearest.departure - start) <= NEAREST_RUN_SECONDS)
        elif not trip.route_id or start is None:
            raise Unmatched(Miss.INCOMPLETE)
        else:
            directions = (str(trip.direction_id), "") if trip.HasField("direction_id") else ("0", "1", "")
            found = [
                run
                for run in self.on_route.get(trip.route_id, ())
                if start in (run.departure, run.calls[0].arrival + run.shift) and run.direction in directions
            ]
        if len(found) != 1:
            raise Unmatched(Miss.AMBIGUOUS if found else Miss.UNKNOWN_TRIP)
        if found[0].id not in self.timetable.trips:
            raise Unmatched(Miss.NOT_IN_PLAN)
        return found[0]


class Match(NamedTuple):
    day: Day
    journey: FeedRun


def days_for(days: Sequence[Day], start_date: str, moment: float) -> list[Day]:
    """Without a start date, those that run at about that moment, and the nearest first."""
    if start_date:
        try:
            wanted = date.fromisoformat(start_date.strip())
        except ValueError:
            raise Unmatched(Miss.INCOMPLETE) from None
        found = [day for day in days if day.plan.day == wanted]
    else:
        found = [day for day in days if _away(moment, day.opens, day.closes) < HALF_DAY_SECONDS]
    if not found:
        raise Unmatched(Miss.OTHER_DAY)
    return sorted(found, key=lambda day: _away(moment, day.opens, day.closes))


def match(days: Sequence[Day], update: TripUpdate, now: int) -> Match:
    """Without a start date it is the run that lies nearest to the update's own times, or else to now."""
    moment, matches, misses = moment_of(update, now), [], []
    for day in days_for(days, update.trip.start_date, moment):
        try:
            journey = day.journey(update.trip)
        except Unmatched as miss:
            misses.append(miss.why)
            continue
        away = _away(moment - day.schedule.start, journey.departure, journey.arrival)
        if update.trip.start_date or away < HALF_DAY_SECONDS:
            matches.append((away, Match(day, journey)))
    if not matches:
        raise Unmatched(max(misses, key=list(Miss).index, default=Miss.OTHER_DAY))
    return min(matches, key=lambda pair: pair[0])[1]


def moment_of(update: TripUpdate, now: int) -> int:
    return next(
        (time for stop in update.stop_time_update if (time := stop.departure.time or stop.arrival.time)), now
    )


def _away(moment: float, first: float, last: float) -> float:
    return max(0, first - moment, moment - last)
