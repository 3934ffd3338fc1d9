"""The trains that a feed has on one day."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import groupby
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ....domain.errors import Fault, InputError, quoted
from ....schemas import limits
from ....schemas.plan import Station
from ..tables.rows import Row
from ..tables.times import fixed
from .calendars import Calendars
from .calls import Call, read_calls, read_stations
from .feed import Feed, identifier, integer, time_of_day
from .routes import Route, Selection, read_routes

HALF_DAY_SECONDS = 12 * 3600


class FeedRun(NamedTuple):
    """One run of a feed's trip. A trip that repeats has one for each start, `shift` seconds after its `calls`."""

    id: str
    trip: str
    route: Route
    train: str
    block: str
    shape: str
    direction: str
    calls: tuple[Call, ...]
    shift: int = 0

    @property
    def departure(self) -> int:
        return self.calls[0].departure + self.shift

    @property
    def arrival(self) -> int:
        return self.calls[-1].arrival + self.shift

    @property
    def stations(self) -> tuple[str, ...]:
        """Two calls in a row at one station count once, unless there are no others."""
        found = tuple(station for station, _ in groupby(call.station for call in self.calls))
        return found if len(found) > 1 else found * 2


@dataclass(frozen=True, kw_only=True)
class Schedule:
    day: date
    zone: ZoneInfo
    routes: dict[str, Route]
    stations: dict[str, Station]
    """By stop."""
    journeys: list[FeedRun]

    @property
    def start(self) -> int:
        return start_of(self.day, self.zone)

    def moment(self, seconds: float) -> datetime:
        return fixed(datetime.fromtimestamp(self.start + seconds, self.zone))


def start_of(day: date, zone: ZoneInfo) -> int:
    """Times count from 12 hours before noon, which is not midnight on a day when the clocks change."""
    return int(datetime.combine(day, time(12), zone).timestamp()) - HALF_DAY_SECONDS


def read_schedule(feed: Feed, day: date, selection: Selection) -> Schedule:
    """Raises `InputError`, which names other days, if there is no train."""
    (routes, zone), calendars, stations = read_routes(feed, selection), Calendars(feed), read_stations(feed)
    rows, services = _trips(feed, routes, calendars, day)
    if not services:
        raise InputError(
            Fault(
                str(feed.path),
                "has no rail, metro or tram trips" + " of those selected" * (selection != Selection()),
            )
        )
    if not rows:
        raise InputError(
            Fault(str(feed.path), f"there are no trains on {day}, {calendars.other_days(services, day)}")
        )
    calls, starts = read_calls(feed, rows, stations), _starts(feed, rows)
    journeys: list[FeedRun] = []
    for name, row in rows.items():
        if isinstance(own := calls.get(name, "without stop times"), str):
            feed.remarks.skip(f"trips {own}", name)
            continue
        train, shape, direction = row["trip_short_name"][: limits.TEXT_LENGTH], row["shape_id"], row["direction_id"]
        journey = FeedRun(name, name, routes[row["route_id"]], train, row["block_id"], shape, direction, own)
        journeys += _repeated(journey, starts[name]) if name in starts else [journey]
    if not 0 < len(journeys) <= limits.TRIPS:
        cause = (
            f"over {limits.TRIPS:,}; choose some with --agency or --route" if journeys else "; ".join(feed.remarks)
        )
        raise InputError(Fault(str(feed.path), f"the trips on {day} cannot be used: {cause}"))
    return Schedule(day=day, zone=zone, routes=routes, stations=stations, journeys=journeys)


def _trips(
    feed: Feed, routes: dict[str, Route], calendars: Calendars, day: date
) -> tuple[dict[str, Row], set[str]]:
    """Those of the day, and the services of all."""
    rows: dict[str, Row] = {}
    services = set()
    for row in feed.rows("trips", "trip_id route_id service_id", "trip_short_name block_id shape_id direction_id"):
        if (route := routes.get(row["route_id"])) is None:
            raise row.refusal("route_id", f"{quoted(row['route_id'])} is not in routes.txt")
        if route.is_selected:
            services.add(service := row["service_id"])
            if not calendars.knows(service):
                feed.remarks.skip("trips whose service has no calendar", row["trip_id"])
        if not calendars.runs(row["service_id"], day):
            continue
        if not route.is_selected:
            feed.remarks.skip(
                "trips that were not selected" if route.mode else "trips by bus, ferry or cable", row["trip_id"]
            )
        elif (first := rows.setdefault(identifier(row, "trip_id"), row)).cells != row.cells:
            raise row.refusal("trip_id", f"{quoted(row['trip_id'])} is on line {first.line} too")
        elif len(rows) > limits.TRIPS:
            raise row.refusal("trip_id", f"over {limits.TRIPS:,} trips; choose some with --agency or --route")
    return rows, services


def _starts(feed: Feed, trips: dict[str, Row]) -> dict[str, set[int]]:
    starts: dict[str, set[int]] = defaultdict(set)
    total = 0
    for row in (
        feed.rows("frequencies", "trip_id start_time end_time headway_secs", only=trips)
        if feed.has("frequencies")
        else ()
    ):
        first, end, headway = (
            time_of_day(row, "start_time"),
            time_of_day(row, "end_time"),
            integer(row, "headway_secs"),
        )
        if first is None or end is None:
            raise row.refusal("start_time" if first is None else "end_time", "is empty")
        if headway <= 0:
            raise row.refusal("headway_secs", "must be more than 0")
        if end < first - HALF_DAY_SECONDS:
            end += 2 * HALF_DAY_SECONDS
        if end < first:
            raise row.refusal("end_time", "is before start_time")
        runs = range(first, max(end, first + 1), headway)
        if (total := total + len(runs)) > limits.TRIPS:
            raise row.refusal(
                "headway_secs", f"makes over {limits.TRIPS:,} trips; choose some with --agency or --route"
            )
        starts[row["trip_id"]].update(runs)
    return starts


def _repeated(journey: FeedRun, starts: set[int]) -> Iterator[FeedRun]:
    """Its runs overlap, so they cannot be one block."""
    for start in sorted(starts):
        yield journey._replace(id=run_id(journey.trip, start), block="", shift=start - journey.departure)


def run_id(trip: str, start: int) -> str:
    suffix = f"@{clock(start)}"
    return trip[: limits.ID_LENGTH - len(suffix)] + suffix


def clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
