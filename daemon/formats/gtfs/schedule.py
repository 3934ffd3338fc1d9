"""Reads the trains that a feed has on one day."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import groupby
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ....domain.errors import Fault, InputError, quoted
from ....schemas import limits
from ....schemas.importing import Mode
from ....schemas.plan import Station
from ..tables.rows import Row
from ..tables.times import with_fixed_offset
from .calendars import ServiceCalendar
from .calls import Call, read_calls, read_stations
from .feed import GtfsFeed
from .fields import DAY_SECONDS, HALF_DAY_SECONDS, format_seconds, read_id, read_integer, read_time
from .routes import FeedRoute, RouteSelection, read_routes

SELECT_FEWER = "choose some with --agency or --route"


class FeedRun(NamedTuple):
    """One run of a feed's trip. A trip that repeats has one for each start, `shift` seconds after its `calls`."""

    id: str
    """The id of the trip that this run becomes in a plan."""
    trip: str
    """The feed's `trip_id`."""
    route: FeedRoute
    train: str
    block: str
    shape: str
    direction: str
    calls: tuple[Call, ...]
    shift: int = 0

    @property
    def mode(self) -> Mode:
        """The kind of railway that it runs on."""
        return self.route.mode or "rail"

    @property
    def departure(self) -> int:
        """The departure from the first stop, in seconds into the service day."""
        return self.calls[0].departure + self.shift

    @property
    def arrival(self) -> int:
        """The arrival at the last stop, in seconds into the service day."""
        return self.calls[-1].arrival + self.shift

    @property
    def stations(self) -> tuple[str, ...]:
        """The stations in order. Two calls in a row at one station count once, unless there are no others."""
        stations = tuple(station for station, _ in groupby(call.station for call in self.calls))
        return stations if len(stations) > 1 else stations * 2


@dataclass(frozen=True, kw_only=True)
class FeedSchedule:
    """The selected runs of one service day, with the feed's routes and stations."""

    day: date
    zone: ZoneInfo
    routes: dict[str, FeedRoute]
    stations: dict[str, Station]
    """The station of each stop."""
    runs: list[FeedRun]

    @property
    def start(self) -> int:
        """The timestamp from which the times of the runs count."""
        return service_day_start(self.day, self.zone)

    def moment(self, seconds: float) -> datetime:
        """Return the local date and time that lies this many seconds into the service day."""
        return with_fixed_offset(datetime.fromtimestamp(self.start + seconds, self.zone))


def service_day_start(day: date, zone: ZoneInfo) -> int:
    """Return the timestamp 12 hours before noon, which is not midnight on a day when the clocks change."""
    return int(datetime.combine(day, time(12), zone).timestamp()) - HALF_DAY_SECONDS


def read_schedule(feed: GtfsFeed, day: date, selection: RouteSelection) -> FeedSchedule:
    """Read the selected trains of one day. If there are none, the `InputError` names the days that have some."""
    routes, zone = read_routes(feed, selection)
    calendar = ServiceCalendar(feed)
    stations = read_stations(feed)
    trip_rows, services = _read_trips(feed, routes, calendar, day)
    if not services:
        scope = "" if selection == RouteSelection() else " of those selected"
        raise InputError(Fault(str(feed.path), f"has no rail, metro or tram trips{scope}"))
    if not trip_rows:
        cause = f"there are no trains on {day}, {calendar.describe_other_days(services, day)}"
        raise InputError(Fault(str(feed.path), cause))
    runs = list(_read_runs(feed, trip_rows, routes, stations))
    if not 0 < len(runs) <= limits.TRIPS:
        cause = f"over {limits.TRIPS:,}; {SELECT_FEWER}" if runs else "; ".join(feed.remarks)
        raise InputError(Fault(str(feed.path), f"the trips on {day} cannot be used: {cause}"))
    return FeedSchedule(day=day, zone=zone, routes=routes, stations=stations, runs=runs)


def _read_trips(
    feed: GtfsFeed, routes: dict[str, FeedRoute], calendar: ServiceCalendar, day: date
) -> tuple[dict[str, Row], set[str]]:
    """Return the rows of the day's selected trips by id, and the services of the selected trips of any day."""
    trip_rows: dict[str, Row] = {}
    services = set()
    for row in feed.rows("trips", "trip_id route_id service_id", "trip_short_name block_id shape_id direction_id"):
        route = routes.get(row["route_id"])
        if route is None:
            raise row.error_at("route_id", f"{quoted(row['route_id'])} is not in routes.txt")
        service = row["service_id"]
        if route.is_selected:
            services.add(service)
            if not calendar.has_service(service):
                feed.remarks.skip("trips whose service has no calendar", row["trip_id"])
        if not calendar.runs(service, day):
            continue
        if not route.is_selected:
            what = "trips that were not selected" if route.mode else "trips by bus, ferry or cable"
            feed.remarks.skip(what, row["trip_id"])
            continue
        first_row = trip_rows.setdefault(read_id(row, "trip_id"), row)
        if first_row.cells != row.cells:
            raise row.error_at("trip_id", f"{quoted(row['trip_id'])} is on line {first_row.line} too")
        if len(trip_rows) > limits.TRIPS:
            raise row.error_at("trip_id", f"over {limits.TRIPS:,} trips; {SELECT_FEWER}")
    return trip_rows, services


def _read_runs(
    feed: GtfsFeed, trip_rows: dict[str, Row], routes: dict[str, FeedRoute], stations: dict[str, Station]
) -> Iterator[FeedRun]:
    """Yield the runs of these trips. A trip whose stop times cannot be used is skipped, with a remark."""
    calls_by_trip = read_calls(feed, trip_rows, stations)
    starts = _read_frequencies(feed, trip_rows)
    for trip_id, row in trip_rows.items():
        calls_or_reason = calls_by_trip.get(trip_id, "without stop times")
        if isinstance(calls_or_reason, str):
            feed.remarks.skip(f"trips {calls_or_reason}", trip_id)
            continue
        run = FeedRun(
            id=trip_id,
            trip=trip_id,
            route=routes[row["route_id"]],
            train=row["trip_short_name"][: limits.TEXT_LENGTH],
            block=row["block_id"],
            shape=row["shape_id"],
            direction=row["direction_id"],
            calls=calls_or_reason,
        )
        if trip_id in starts:
            yield from _repeat(run, starts[trip_id])
        else:
            yield run


def _read_frequencies(feed: GtfsFeed, trips: dict[str, Row]) -> dict[str, set[int]]:
    """Return the start times of each of these trips that repeats by a headway."""
    starts: dict[str, set[int]] = defaultdict(set)
    total = 0
    for row in feed.optional_rows("frequencies", "trip_id start_time end_time headway_secs", only=trips):
        first = read_time(row, "start_time")
        end = read_time(row, "end_time")
        headway = read_integer(row, "headway_secs")
        if first is None or end is None:
            raise row.error_at("start_time" if first is None else "end_time", "is empty")
        if headway <= 0:
            raise row.error_at("headway_secs", "must be more than 0")
        if end < first - HALF_DAY_SECONDS:
            end += DAY_SECONDS
        if end < first:
            raise row.error_at("end_time", "is before start_time")
        period_starts = range(first, max(end, first + 1), headway)
        total += len(period_starts)
        if total > limits.TRIPS:
            raise row.error_at("headway_secs", f"makes over {limits.TRIPS:,} trips; {SELECT_FEWER}")
        starts[row["trip_id"]].update(period_starts)
    return starts


def _repeat(run: FeedRun, starts: set[int]) -> Iterator[FeedRun]:
    """Yield a copy of the run for each start. The copies overlap, so they cannot be one block."""
    for start in sorted(starts):
        yield run._replace(id=run_id(run.trip, start), block="", shift=start - run.departure)


def run_id(trip: str, start: int) -> str:
    """Return the id of the run of a trip that starts at this time, like `shuttle@12:20:00`."""
    suffix = f"@{format_seconds(start)}"
    return trip[: limits.ID_LENGTH - len(suffix)] + suffix
