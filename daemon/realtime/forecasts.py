"""Compares an update's stops with the timetable's, to find which are served and how late."""

from collections.abc import Iterator
from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import TripUpdate

from ..formats.gtfs.calls import Call
from ..formats.gtfs.schedule import FeedRun, FeedSchedule
from .matching import UnmatchedReason, UnmatchedUpdate

StopUpdate = TripUpdate.StopTimeUpdate


class RunForecast(NamedTuple):
    """The indices of the calls between which a train runs, and its delay in seconds at each, if that is known."""

    first_call: int
    last_call: int
    departure_delay: int | None
    arrival_delay: int | None
    mentions_origin: bool
    """Whether the update has the run's first stop, skipped or not."""
    first_mentioned: int | None
    """The index of the first call that the update has, if it has any."""


def forecast_run(update: TripUpdate, run: FeedRun, schedule: FeedSchedule) -> RunForecast:
    """Return what an update means for a run. Raises `UnmatchedUpdate` if it has stops, but none of the run's.

    A delay holds for the stops after it, skipped or not, until another is given. Where a feed knows no more, the
    last figure is still the best guess.
    """
    calls = run.calls
    start = schedule.start + run.shift
    stops = dict(_align_stops(update, calls, schedule, start))
    if update.stop_time_update and not stops:
        raise UnmatchedUpdate(UnmatchedReason.UNKNOWN_STOP)
    skipped = {index for index, stop in stops.items() if stop.schedule_relationship == StopUpdate.SKIPPED}
    served = [index for index, call in enumerate(calls) if index not in skipped and not call.passes]
    final_call = len(calls) - 1
    first = min(served, default=len(calls)) if 0 in skipped else 0
    last = max(served, default=0) if final_call in skipped else final_call
    departure_delay = latest_delay = update.delay if update.HasField("delay") else None
    for index in sorted(stops.keys() - skipped):
        stop = stops[index]
        if not first <= index <= last or stop.schedule_relationship == StopUpdate.NO_DATA:
            continue
        on_arrival = _delay(stop.arrival, start + calls[index].arrival)
        on_departure = _delay(stop.departure, start + calls[index].departure)
        by_preference = (on_arrival, on_departure) if index == last else (on_departure, on_arrival)
        latest_delay = next((delay for delay in by_preference if delay is not None), latest_delay)
        if index == first:
            departure_delay = latest_delay
    return RunForecast(first, last, departure_delay, latest_delay, 0 in stops, min(stops, default=None))


def _delay(event: TripUpdate.StopTimeEvent, scheduled: int) -> int | None:
    """Return the delay by the event's time, or else as it states it. Some feeds write a time of 0 for none."""
    if event.time > 0:
        return event.time - scheduled
    return event.delay if event.HasField("delay") else None


def _align_stops(
    update: TripUpdate, calls: tuple[Call, ...], schedule: FeedSchedule, start: int
) -> Iterator[tuple[int, StopUpdate]]:
    """Yield the update's stops, each with the index of its call. The calls' times count from `start`.

    They match by stop sequence, unless the stop's id says otherwise. A platform stands for its whole station.
    """
    index_by_sequence = {call.sequence: index for index, call in enumerate(calls)}
    next_index = 0
    for stop in update.stop_time_update:
        station = schedule.stations.get(stop.stop_id.strip())
        index = index_by_sequence.get(stop.stop_sequence) if stop.HasField("stop_sequence") else None
        if station and (index is None or calls[index].station != station.id):
            index = _find_call(calls, station.id, next_index, stop.arrival.time or stop.departure.time, start)
        if index is not None:
            next_index = index + 1
            yield index, stop


def _find_call(calls: tuple[Call, ...], station: str, next_index: int, time: int, start: int) -> int | None:
    """Return the index of a call at the station, from `next_index` on if there is one.

    Of several it is the nearest to the timestamp `time`, or the first if that is 0.
    """
    at_station = [index for index, call in enumerate(calls) if call.station == station]
    candidates = [index for index in at_station if index >= next_index] or at_station
    if not time:
        return min(candidates, default=None)
    return min(candidates, key=lambda index: abs(start + calls[index].arrival - time), default=None)
