"""Reads where and when a feed's trips call."""

from collections import defaultdict
from collections.abc import Container
from itertools import pairwise
from typing import NamedTuple

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import quoted
from ....schemas import limits
from ....schemas.plan import Station
from ..tables import numbers
from ..tables.rows import Row
from .feed import GtfsFeed
from .fields import (
    DAY_SECONDS,
    HALF_DAY_SECONDS,
    MAX_LATITUDE,
    MAX_LONGITUDE,
    read_degrees,
    read_id,
    read_integer,
    read_name,
    read_time,
)

MAX_CALLS = 1000
NOT_AVAILABLE = 1
"""The `pickup_type` or `drop_off_type` of a stop where passengers cannot board or alight."""
OPTIONAL_NUMBERS = ("pickup_type", "drop_off_type", "shape_dist_traveled")
MAX_PARENT_LEVELS = 2
"""A boarding area belongs to a platform, and that to a station."""
PLACEHOLDER_GAP_SECONDS = 4 * 3600
"""A start at 00:00:00 that lies longer than this before the next stop stands for a time that is not known."""


class Call(NamedTuple):
    """One stop of a trip, with its times in seconds into the service day."""

    sequence: int
    stop: str
    station: str
    arrival: int
    departure: int
    passes: bool
    """Whether passengers can neither board nor alight."""
    distance_travelled: float | None = None
    """The `shape_dist_traveled`, in a unit that the feed does not name."""
    is_timed: bool = True
    """Whether the feed gives its times. If not, they are spread evenly between those that it gives."""


class _StopTime(NamedTuple):
    """A row of stop_times.txt, in which the times may be missing."""

    sequence: int
    stop: str
    arrival: int | None
    departure: int | None
    passes: bool
    distance_travelled: float | None


def read_stations(feed: GtfsFeed) -> dict[str, Station]:
    """Return the station of each stop. A platform stands for its parent station."""
    optional = "stop_name stop_lat stop_lon parent_station"
    rows = {read_id(row, "stop_id"): row for row in feed.rows("stops", "stop_id", optional)}
    stations = {stop: _read_station(row) for stop, row in rows.items()}

    def top_parent(stop: str) -> str:
        for _ in range(MAX_PARENT_LEVELS):
            parent = rows[stop]["parent_station"]
            if parent in rows:
                stop = parent
        return stop

    return {stop: stations[top_parent(stop)] for stop in rows}


def _read_station(row: Row) -> Station:
    lat = read_degrees(row, "stop_lat", MAX_LATITUDE)
    lon = read_degrees(row, "stop_lon", MAX_LONGITUDE)
    if lat is None or lon is None or lat == lon == 0:
        lat = lon = None
    return Station(id=row["stop_id"], name=read_name(row, "stop_name") or None, lat=lat, lon=lon)


def read_calls(
    feed: GtfsFeed, trips: Container[str], stations: dict[str, Station]
) -> dict[str, tuple[Call, ...] | str]:
    """Return the calls of each of `trips` that has stop times or, if they cannot be used, the reason."""
    stop_times = _read_stop_times(feed, trips, stations)
    calls = {}
    for trip in list(stop_times):
        in_sequence = sorted(stop_times.pop(trip).values())  # Popping frees memory as the calls are made.
        calls[trip] = _make_calls(trip, in_sequence, stations, feed.remarks)
    return calls


def _read_stop_times(
    feed: GtfsFeed, trips: Container[str], stations: dict[str, Station]
) -> dict[str, dict[int, _StopTime]]:
    """Return the stop times by trip and stop sequence. An exact repeat of a row counts once."""
    stop_times: dict[str, dict[int, _StopTime]] = defaultdict(dict)
    interned_stops = {stop: stop for stop in stations}
    required = "trip_id stop_sequence stop_id arrival_time departure_time"
    optional = " ".join(OPTIONAL_NUMBERS)
    for count, row in enumerate(feed.rows("stop_times", required, optional, only=trips)):
        stop = interned_stops.get(row["stop_id"])
        if stop is None:
            raise row.error_at("stop_id", f"{quoted(row['stop_id'])} is not in stops.txt")
        arrival = read_time(row, "arrival_time")
        departure = read_time(row, "departure_time")
        sequence = read_integer(row, "stop_sequence")
        pickup, drop_off, distance = (
            _read_optional_number(row, column, feed.remarks) for column in OPTIONAL_NUMBERS
        )
        passes = pickup == drop_off == NOT_AVAILABLE
        stop_time = _StopTime(sequence, stop, arrival, departure, passes, distance)
        by_sequence = stop_times[row["trip_id"]]
        if by_sequence.setdefault(sequence, stop_time) != stop_time:
            raise row.error_at("stop_sequence", f"trip {quoted(row['trip_id'])} has {sequence} twice")
        if len(by_sequence) > MAX_CALLS or count >= limits.CALLS:
            raise row.error_at(
                "trip_id", f"too many stops: the limit is {MAX_CALLS:,} a trip and {limits.CALLS:,} a day"
            )
    return stop_times


def _read_optional_number(row: Row, column: str, remarks: ImportRemarks) -> float | None:
    """Return the number in a cell that an import can do without. Anything else is ignored, with a remark."""
    text = row[column]
    if not text:
        return None
    if text.replace(".", "", 1).isdecimal():  # This is much quicker, for the millions of plain cells.
        return float(text)
    try:
        return numbers.parse_number(text, mark=".")
    except ValueError:
        remarks.skip(f"values of {column} that are not numbers", text)
        return None


def _make_calls(
    trip: str, stop_times: list[_StopTime], stations: dict[str, Station], remarks: ImportRemarks
) -> tuple[Call, ...] | str:
    """Return a trip's calls with all their times, or the reason why the trip cannot be used."""
    if len(stop_times) < 2:
        return "with fewer than two stops"
    given_times: list[int | None] = []
    for stop_time in stop_times:
        given_times.append(stop_time.departure if stop_time.arrival is None else stop_time.arrival)
        given_times.append(stop_time.arrival if stop_time.departure is None else stop_time.departure)
    if given_times[0] is None or given_times[-1] is None:
        return "without a time at the first or last stop"
    times = _complete_times(trip, given_times, remarks)
    arrivals = times[0::2]
    departures = times[1::2]
    if arrivals[-1] < departures[0]:
        return "that arrive before they depart"
    return tuple(
        Call(
            stop_time.sequence,
            stop_time.stop,
            stations[stop_time.stop].id,
            arrival,
            departure,
            stop_time.passes,
            stop_time.distance_travelled,
            is_timed=stop_time.arrival is not None or stop_time.departure is not None,
        )
        for stop_time, arrival, departure in zip(stop_times, arrivals, departures, strict=True)
    )


def _complete_times(trip: str, times: list[int | None], remarks: ImportRemarks) -> list[int]:
    """Fill the gaps in a trip's times, which are an arrival and a departure for each stop in turn.

    Stops without times are spread evenly between those that have them. Times that start again after midnight
    move to the next day.
    """
    known = [(index, time) for index, time in enumerate(times) if time is not None]
    first_nonzero = next((time for _, time in known if time), 0)
    if times[0] == 0 and first_nonzero > PLACEHOLDER_GAP_SECONDS:
        remarks.assume("the next stop's time, for trips that start hours before it at 00:00:00", trip)
        known = [(index, time or first_nonzero) for index, time in known]
    completed = [known[0][1]]
    midnights = 0
    for (previous_index, previous_time), (index, time) in pairwise(known):
        if time < previous_time - HALF_DAY_SECONDS:
            midnights += 1
        start = completed[-1]
        distance = index - previous_index
        # Two entries share each step, so that a stop without times gets no dwell time.
        step = (time + midnights * DAY_SECONDS - start) / ((distance + 1) // 2)
        completed += [round(start + step * ((offset + 1) // 2)) for offset in range(1, distance + 1)]
    if midnights:
        remarks.assume("the next day, where a trip's times start again after midnight", trip)
    return completed
