"""Compares an update's stops with the timetable's, to find which are served and how late."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import TripUpdate

from ...schemas import limits
from ..formats.gtfs.schedule import FeedRun, FeedSchedule
from .stop_alignment import AlignedStops, StopUpdate, align_stops, is_skipped
from .unmatched import UnmatchedReason, UnmatchedUpdate

MAX_EARLY_SECONDS = 3600
"""No train is this early."""
MAX_LATE_SECONDS = 6 * 3600
"""A train may be this much later than its whole running time."""
NEXT_DAY_SECONDS = 20 * 3600
"""A time that is this late is taken to be about another day's run."""


class RunForecast(NamedTuple):
    """What an update says of the calls of a run, by their indices. Delays are in seconds, or None if not known."""

    first_call: int
    last_call: int
    """The train runs from `first_call` to here, and so not at all unless this is the later one."""
    skipped: frozenset[int]
    mentioned: frozenset[int]
    arrival_delays: list[int | None]
    departure_delays: list[int | None]


def forecast_run(
    update: TripUpdate, run: FeedRun, schedule: FeedSchedule, still_skipped: Collection[int] = ()
) -> RunForecast:
    """Return what an update means for a run, or raise `UnmatchedUpdate`.

    The calls in `still_skipped` stay so, unless the update has them.
    """
    calls = run.calls
    aligned = align_stops(update, run, schedule)
    stops = aligned.by_call
    if update.stop_time_update and not stops:
        raise UnmatchedUpdate(UnmatchedReason.UNKNOWN_STOP)
    skipped = {index for index, stop in stops.items() if is_skipped(stop)} | (set(still_skipped) - stops.keys())
    served = [index for index, call in enumerate(calls) if index not in skipped and not call.passes]
    final_call = len(calls) - 1
    first = min(served, default=len(calls)) if 0 in skipped else 0
    last = max(served, default=0) if final_call in skipped else final_call
    if any((first > 0 and index < first) or (last < final_call and index >= last) for index in aligned.strays):
        # The train starts or ends somewhere else, and not short.
        raise UnmatchedUpdate(UnmatchedReason.AMBIGUOUS)
    arrival_delays, departure_delays = _propagate_delays(update, aligned, run, schedule)
    if departure_delays[-1] is None and not skipped and _states_times(update, aligned):
        raise UnmatchedUpdate(UnmatchedReason.IMPLAUSIBLE)
    return RunForecast(first, last, frozenset(skipped), frozenset(stops), arrival_delays, departure_delays)


def schedule_offsets(update: TripUpdate, run: FeedRun, schedule: FeedSchedule) -> Iterator[int]:
    """Yield for each time in an update how far it is from the run's, apart from the delay that it states."""
    start = schedule.start + run.shift
    for index, stop in align_stops(update, run, schedule).by_call.items():
        call = run.calls[index]
        for event, scheduled in ((stop.arrival, call.arrival), (stop.departure, call.departure)):
            if event.time > 0:
                stated_delay = event.delay if abs(event.delay) < NEXT_DAY_SECONDS else 0
                yield event.time - stated_delay - start - scheduled


def is_plausible_delay(seconds: float, running_seconds: float) -> bool:
    """Return whether a train with this running time can be so late, or so early."""
    return -MAX_EARLY_SECONDS < seconds < min(NEXT_DAY_SECONDS, MAX_LATE_SECONDS + running_seconds)


def delay_minutes(seconds: float) -> int:
    """Return a delay in whole minutes, from 0 to the most that an event may have."""
    return min(limits.DELAY_MINUTES, max(0, round(seconds / 60)))


def _propagate_delays(
    update: TripUpdate, aligned: AlignedStops, run: FeedRun, schedule: FeedSchedule
) -> tuple[list[int | None], list[int | None]]:
    """Return the delays on arrival and on departure at each call.

    A delay holds for the stops after it, skipped or not, until another is given. Where a feed knows no more, the
    last figure is still the best guess.
    """
    start = schedule.start + run.shift
    running_seconds = run.arrival - run.departure
    latest = (
        update.delay if update.HasField("delay") and is_plausible_delay(update.delay, running_seconds) else None
    )
    arrival_delays = []
    departure_delays = []
    for index, call in enumerate(run.calls):
        stop = aligned.by_call.get(index)
        stated = [latest]
        if stop is not None and _has_data(stop):
            on_arrival = _delay(stop.arrival, start + call.arrival, running_seconds)
            on_departure = _delay(stop.departure, start + call.departure, running_seconds)
            stated = [delay for delay in (on_arrival, on_departure) if delay is not None] or stated
        latest = stated[-1]
        arrival_delays.append(stated[0])
        departure_delays.append(latest)
    return arrival_delays, departure_delays


def _has_data(stop: StopUpdate) -> bool:
    return stop.schedule_relationship not in (StopUpdate.SKIPPED, StopUpdate.NO_DATA)


def _states_times(update: TripUpdate, aligned: AlignedStops) -> bool:
    stops = filter(_has_data, aligned.by_call.values())
    events = [event for stop in stops for event in (stop.arrival, stop.departure)]
    return bool(update.delay) or any(event.time or event.delay for event in events)


def _delay(event: TripUpdate.StopTimeEvent, scheduled: int, running_seconds: int) -> int | None:
    """Return the delay by the event's time, or else as it states it, or None if neither is plausible.

    Some feeds write a time of 0 for none.
    """
    by_time = [event.time - scheduled] if event.time > 0 else []
    as_stated = [event.delay] if event.HasField("delay") else []
    return next((delay for delay in by_time + as_stated if is_plausible_delay(delay, running_seconds)), None)
