"""Finds the calls of a run that the stops of an update are about."""

from typing import NamedTuple

from google.transit.gtfs_realtime_pb2 import TripUpdate

from ...domain.building.coordinates import km_between
from ...schemas.plan import Station
from ..formats.gtfs.calls import MAX_CALLS, Call
from ..formats.gtfs.schedule import FeedRun, FeedSchedule

StopUpdate = TripUpdate.StopTimeUpdate

MAX_PLATFORM_KM = 1.0
"""Another stop with a call's sequence is a platform of its station if it is no further away than this."""


class AlignedStops(NamedTuple):
    """The stops of an update, sorted into those that are calls of the run and the others."""

    by_call: dict[int, StopUpdate]
    strays: list[int]
    """For each served stop that is no call, the index of the call that it replaces or follows, or else -1."""


def align_stops(update: TripUpdate, run: FeedRun, schedule: FeedSchedule) -> AlignedStops:
    """Return an update's stops by the index of their call.

    They match by stop sequence, unless the stop's id says otherwise. A platform stands for its whole station. A
    call that is both skipped and served has changed its platform, and is served.
    """
    calls = run.calls
    index_by_sequence = {call.sequence: index for index, call in enumerate(calls)}
    aligned = AlignedStops({}, [])
    previous = -1
    for stop in update.stop_time_update[: 2 * MAX_CALLS]:
        station = station_of(stop, schedule)
        by_sequence = index_by_sequence.get(stop.stop_sequence) if stop.HasField("stop_sequence") else None
        index = by_sequence
        if station and (index is None or calls[index].station != station.id):
            may_repeat = previous >= 0 and is_skipped(aligned.by_call[previous]) != is_skipped(stop)
            time = stop.arrival.time or stop.departure.time
            seconds = time - schedule.start - run.shift if time else None
            index = _find_call(calls, station.id, previous if may_repeat else previous + 1, seconds)
            if index is None and by_sequence is not None and _is_beside(station, calls[by_sequence], schedule):
                index = by_sequence
        if index is None:
            if not is_skipped(stop):
                aligned.strays.append(previous if by_sequence is None else by_sequence)
            continue
        previous = index
        if index not in aligned.by_call or not is_skipped(stop):
            aligned.by_call[index] = stop
    return aligned


def is_skipped(stop: StopUpdate) -> bool:
    """Return whether the train does not call at this stop."""
    return bool(stop.schedule_relationship == StopUpdate.SKIPPED)


def station_of(stop: StopUpdate, schedule: FeedSchedule) -> Station | None:
    """Return the station of the stop, or else of the one assigned to it, if the feed has it."""
    names = (stop.stop_id.strip(), stop.stop_time_properties.assigned_stop_id.strip())
    return next((schedule.stations[name] for name in names if name in schedule.stations), None)


def _is_beside(station: Station, call: Call, schedule: FeedSchedule) -> bool:
    """Return whether a station is so near to a call's that it is the same. Without positions, the names tell."""
    planned = schedule.stations.get(call.stop)
    if planned is None:
        return False
    km = km_between(station, planned)
    return station.name == planned.name if km is None else km <= MAX_PLATFORM_KM


def _find_call(calls: tuple[Call, ...], station: str, first_index: int, seconds: int | None) -> int | None:
    """Return the index of a call at the station, from `first_index` on if there is one.

    Of several it is the nearest to `seconds` into the run's day, or else the first.
    """
    at_station = [index for index, call in enumerate(calls) if call.station == station]
    candidates = [index for index in at_station if index >= first_index] or at_station
    if seconds is None:
        return min(candidates, default=None)
    return min(candidates, key=lambda index: abs(calls[index].arrival - seconds), default=None)
