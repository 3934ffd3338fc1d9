"""Lays an update's stops beside the timetable's: which are served, and how late."""

from collections.abc import Iterator
from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import TripUpdate

from ..formats.gtfs.calls import Call
from ..formats.gtfs.schedule import FeedRun, Schedule
from .matching import Miss, Unmatched

Stop = TripUpdate.StopTimeUpdate


class Forecast(NamedTuple):
    """`first` and `last` number the calls between which the train runs. Delays are in seconds."""

    first: int
    last: int
    departure_delay: int | None
    arrival_delay: int | None
    names_the_start: bool


def forecast(update: TripUpdate, journey: FeedRun, schedule: Schedule, start: int) -> Forecast:
    """`start` is the moment from which the journey's calls count.

    A delay holds for the stops after it, skipped or not, until another is given. Where a feed knows no more, the
    last figure is still the best guess.
    """
    calls = journey.calls
    stops = dict(_aligned(update, calls, schedule, start))
    if update.stop_time_update and not stops:
        raise Unmatched(Miss.UNKNOWN_STOP)
    skipped = {index for index, stop in stops.items() if stop.schedule_relationship == Stop.SKIPPED}
    served = [index for index, call in enumerate(calls) if index not in skipped and not call.passes]
    first = min(served, default=len(calls)) if 0 in skipped else 0
    last = max(served, default=0) if len(calls) - 1 in skipped else len(calls) - 1
    leaving = latest = update.delay if update.HasField("delay") else None
    for index in sorted(stops.keys() - skipped):
        if first <= index <= last and stops[index].schedule_relationship != Stop.NO_DATA:
            arrival = _delay(stops[index].arrival, start + calls[index].arrival)
            departure = _delay(stops[index].departure, start + calls[index].departure)
            in_order = (arrival, departure) if index == last else (departure, arrival)
            latest = next((delay for delay in in_order if delay is not None), latest)
            leaving = latest if index == first else leaving
    return Forecast(first, last, leaving, latest, 0 in stops)


def _delay(event: TripUpdate.StopTimeEvent, scheduled: int) -> int | None:
    """A time goes before a delay. Some feeds write a time of 0 for none."""
    return event.time - scheduled if event.time > 0 else event.delay if event.HasField("delay") else None


def _aligned(
    update: TripUpdate, calls: tuple[Call, ...], schedule: Schedule, start: int
) -> Iterator[tuple[int, Stop]]:
    """By stop sequence, unless the stop's id says otherwise. A platform stands for any other of its station."""
    by_sequence, onward = {call.sequence: index for index, call in enumerate(calls)}, 0
    for stop in update.stop_time_update:
        station = schedule.stations.get(stop.stop_id.strip())
        index = by_sequence.get(stop.stop_sequence) if stop.HasField("stop_sequence") else None
        if station and (index is None or calls[index].station != station.id):
            visits = [n for n, call in enumerate(calls) if call.station == station.id]
            visits = [n for n in visits if n >= onward] or visits
            time = stop.arrival.time or stop.departure.time
            index = min(visits, key=lambda n: abs(start + calls[n].arrival - time) if time else n, default=None)
        if index is not None:
            onward = index + 1
            yield index, stop
