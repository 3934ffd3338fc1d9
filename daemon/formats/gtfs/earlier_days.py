"""Adds the trains that left on earlier days and are still under way, since those hold units too."""

import dataclasses
from collections.abc import Iterator
from contextlib import suppress
from datetime import timedelta

from .feed import GtfsFeed
from .fields import DAY_SECONDS
from .routes import RouteSelection
from .schedule import FeedRun, FeedSchedule, NoTrains, at_stations, read_schedule
from .trains import InferenceOptions, Trains, find_trains, piece_id

MIN_LONG_RUN_SECONDS = 20 * 3600
"""A shorter run, such as a night train, is mostly over before its unit is needed on the next day."""
MAX_DAYS_BACK = 8


def is_long(run: FeedRun) -> bool:
    """Return whether a run keeps its units for most of a day or more."""
    return run.arrival - run.departure >= MIN_LONG_RUN_SECONDS


def with_earlier_trains(
    feed: GtfsFeed, schedule: FeedSchedule, selection: RouteSelection, trains: Trains, options: InferenceOptions
) -> tuple[FeedSchedule, Trains]:
    """Return the schedule and the trains with the long runs of earlier days that arrive on this day or later.

    Their ids end in their day, like `west@2026-03-09`. Earlier days are read only if this one has a long run.
    """
    latest_arrival = max((run.arrival for run in schedule.runs if is_long(run)), default=None)
    if latest_arrival is None:
        return schedule, trains
    stations = dict(schedule.stations)
    used_stops = {call.stop for run in schedule.runs for call in run.calls}
    runs = list(trains.runs)
    links = list(trains.links)
    quiet_feed = feed.without_remarks()
    for earlier in _earlier_schedules(quiet_feed, schedule, selection, latest_arrival // DAY_SECONDS + 1):
        shift = earlier.start - schedule.start
        long_trips = {run.trip for run in earlier.runs if is_long(run)}
        earlier_trains = find_trains(quiet_feed, earlier, options)
        under_way = [run for run in earlier_trains.runs if run.trip in long_trips and run.arrival + shift > 0]
        ids = {run.id: piece_id(run.id, str(earlier.day)) for run in under_way}
        for run in under_way:
            feed.remarks.assume(
                "units for the trains that left on earlier days and are still under way", ids[run.id]
            )
            stations |= {
                call.stop: earlier.stations[call.stop] for call in run.calls if call.stop not in used_stops
            }
            used_stops.update(call.stop for call in run.calls)
        runs += (run._replace(id=ids[run.id], shift=run.shift + shift) for run in at_stations(under_way, stations))
        links += (
            link._replace(first=ids[link.first], second=ids[link.second])
            for link in earlier_trains.links
            if link.first in ids and link.second in ids
        )
    runs.sort(key=lambda run: (run.departure, run.id))
    return dataclasses.replace(schedule, stations=stations), Trains(runs, links)


def _earlier_schedules(
    feed: GtfsFeed, schedule: FeedSchedule, selection: RouteSelection, days: int
) -> Iterator[FeedSchedule]:
    """Yield the schedules of so many days before, where they have trains."""
    known_stations = {call.station for run in schedule.runs for call in run.calls}
    for days_back in range(1, min(days, MAX_DAYS_BACK, schedule.day.toordinal() - 2) + 1):
        with suppress(NoTrains):
            day = schedule.day - timedelta(days=days_back)
            yield read_schedule(feed, day, selection, schedule.zone, known_stations)
