"""Where and when a feed's trips call."""

from collections import defaultdict
from collections.abc import Container
from itertools import pairwise
from typing import NamedTuple

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import quoted
from ....schemas import limits
from ....schemas.plan import Station
from ..tables.rows import Row
from .feed import Feed, degrees, identifier, integer, time_of_day

DAY_SECONDS = 86_400
MAX_CALLS = 1000
NOT_AVAILABLE = "1"
PARENT_LEVELS = 2
PLACEHOLDER_SECONDS = 4 * 3600
"""A start at 00:00:00 that lies this long before the next stop stands for a time that is not known."""


class Call(NamedTuple):
    """Times are in seconds into the service day."""

    sequence: int
    stop: str
    station: str
    arrival: int
    departure: int
    passes: bool
    travelled: str = ""


class _Listed(NamedTuple):
    sequence: int
    stop: str
    arrival: int | None
    departure: int | None
    passes: bool
    travelled: str


def read_stations(feed: Feed) -> dict[str, Station]:
    """By stop. A platform stands for its parent station."""
    optional = "stop_name stop_lat stop_lon parent_station"
    rows = {identifier(row, "stop_id"): row for row in feed.rows("stops", "stop_id", optional)}
    own, stations = {name: _station(row) for name, row in rows.items()}, {}
    for name in rows:
        top = name
        for _ in range(PARENT_LEVELS):
            top = rows[top]["parent_station"] if rows[top]["parent_station"] in rows else top
        stations[name] = own[top]
    return stations


def _station(row: Row) -> Station:
    lat, lon = degrees(row, "stop_lat", 90), degrees(row, "stop_lon", 180)
    if lat is None or lon is None or lat == lon == 0:
        lat = lon = None
    return Station(id=row["stop_id"], name=row["stop_name"][: limits.TEXT_LENGTH] or None, lat=lat, lon=lon)


def read_calls(
    feed: Feed, trips: Container[str], stations: dict[str, Station]
) -> dict[str, tuple[Call, ...] | str]:
    """For a trip that cannot be used, what is wrong with it."""
    listed: dict[str, dict[int, _Listed]] = defaultdict(dict)
    stops = {name: name for name in stations}
    columns = "trip_id stop_sequence stop_id arrival_time departure_time"
    for count, row in enumerate(
        feed.rows("stop_times", columns, "pickup_type drop_off_type shape_dist_traveled", only=trips)
    ):
        if (stop := stops.get(row["stop_id"])) is None:
            raise row.refusal("stop_id", f"{quoted(row['stop_id'])} is not in stops.txt")
        times = time_of_day(row, "arrival_time"), time_of_day(row, "departure_time")
        passes = row["pickup_type"] == NOT_AVAILABLE == row["drop_off_type"]
        call = _Listed(integer(row, "stop_sequence"), stop, *times, passes, row["shape_dist_traveled"])
        calls = listed[row["trip_id"]]
        if calls.setdefault(call.sequence, call) != call:
            raise row.refusal("stop_sequence", f"trip {quoted(row['trip_id'])} has {call.sequence} twice")
        if len(calls) > MAX_CALLS or count >= limits.CALLS:
            raise row.refusal(
                "trip_id", f"too many stops: the limit is {MAX_CALLS:,} a trip and {limits.CALLS:,} a day"
            )
    return {trip: _timed(trip, sorted(listed.pop(trip).values()), stations, feed.remarks) for trip in list(listed)}


def _timed(
    trip: str, listed: list[_Listed], stations: dict[str, Station], remarks: ImportRemarks
) -> tuple[Call, ...] | str:
    """Stops without times are spread evenly between those that have them."""
    times = [
        time if time is not None else other
        for call in listed
        for time, other in ((call.arrival, call.departure), (call.departure, call.arrival))
    ]
    known = [(index, time) for index, time in enumerate(times) if time is not None]
    if len(listed) < 2:
        return "with fewer than two stops"
    if times[0] is None or times[-1] is None:
        return "without a time at the first or last stop"
    later = next((time for _, time in known if time), 0)
    if not known[0][1] and later > PLACEHOLDER_SECONDS:
        remarks.assume("the next stop's time, for trips that start hours before it at 00:00:00", trip)
        known = [(index, time or later) for index, time in known]
    filled, nights = [known[0][1]], 0
    for (before, earlier), (index, time) in pairwise(known):
        nights += time < earlier - DAY_SECONDS / 2
        start, gap = filled[-1], (index - before + 1) // 2
        step = (time + nights * DAY_SECONDS - start) / gap
        filled += [round(start + step * ((place - before + 1) // 2)) for place in range(before + 1, index + 1)]
    if nights:
        remarks.assume("the next day, where a trip's times start again after midnight", trip)
    if filled[-2] < filled[1]:
        return "that arrive before they depart"
    return tuple(
        Call(
            call.sequence,
            call.stop,
            stations[call.stop].id,
            filled[2 * n],
            filled[2 * n + 1],
            call.passes,
            call.travelled,
        )
        for n, call in enumerate(listed)
    )
