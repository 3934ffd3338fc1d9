"""Reads the trains that a feed has on one day."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import groupby
from typing import NamedTuple
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from ....domain.building.coordinates import TimedCall, misplaced_stations
from ....domain.errors import Fault, InputError
from ....schemas import limits
from ....schemas.importing import Mode
from ....schemas.plan import Station
from ..tables.rows import Row
from ..tables.times import with_fixed_offset
from .calendars import ServiceCalendar
from .calls import Call, read_calls, read_stations
from .feed import GtfsFeed
from .fields import DAY_SECONDS, HALF_DAY_SECONDS, format_seconds, read_integer, read_time, read_train_number
from .platforms import StopPattern, merge_platforms
from .routes import FeedRoute, RouteSelection, read_routes
from .trips import SELECT_FEWER, TripFilter
from .zones import common_zone, service_day_start


class NoTrains(InputError):
    """A feed has none of the selected trains on a day."""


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
    service: str = ""
    is_kept: bool = False
    """Whether the user said that it is a train of its own."""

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


def read_schedule(
    feed: GtfsFeed,
    day: date,
    selection: RouteSelection,
    zone: ZoneInfo | None = None,
    known_stations: Container[str] = (),
) -> FeedSchedule:
    """Read the selected trains of one day. If there are none, `NoTrains` names the days that have some.

    `zone` takes the place of the agencies' own. Platforms that are merged get the id of one in `known_stations`.
    """
    routes = read_routes(feed, selection)
    calendar = ServiceCalendar(feed)
    stations = read_stations(feed)
    trip_filter = TripFilter(feed, selection, routes, stations)
    trip_rows, services = trip_filter.read_trips(calendar, day)
    if not services:
        scope = "" if selection == RouteSelection() else " of those selected"
        raise NoTrains(Fault(str(feed.path), f"has no rail, metro or tram trips{scope}"))
    if not any(calendar.runs(service, day) for service in services):
        cause = f"there are no trains on {day}, {calendar.describe_other_days(services, day)}"
        raise NoTrains(Fault(str(feed.path), cause))
    runs = list(_read_runs(feed, trip_rows, routes, stations, trip_filter))
    if not runs:
        raise NoTrains(Fault(str(feed.path), f"the trips on {day} cannot be used: {'; '.join(feed.remarks)}"))
    if len(runs) > limits.TRIPS:
        cause = f"the trips on {day} cannot be used: over {limits.TRIPS:,}; {SELECT_FEWER}"
        raise InputError(Fault(str(feed.path), cause))
    agencies = {run.route.agency.line: run.route.agency for run in runs}
    zone = zone or common_zone([agencies[line] for line in sorted(agencies)], day)
    stations = _without_wrong_coordinates(feed, stations, runs)
    patterns = dict.fromkeys(StopPattern(run.mode, run.route.id, run.stations) for run in runs)
    stations = merge_platforms(feed, stations, patterns, known_stations)
    return FeedSchedule(day=day, zone=zone, routes=routes, stations=stations, runs=at_stations(runs, stations))


def at_stations(runs: Sequence[FeedRun], stations: dict[str, Station]) -> list[FeedRun]:
    """Return the runs with each call at the station that `stations` gives for its stop."""
    moved_calls = {
        trip: tuple(call._replace(station=stations[call.stop].id) for call in calls)
        for trip, calls in {run.trip: run.calls for run in runs}.items()
        if any(call.station != stations[call.stop].id for call in calls)
    }
    return [run._replace(calls=moved_calls.get(run.trip, run.calls)) for run in runs]


def _without_wrong_coordinates(
    feed: GtfsFeed, stations: dict[str, Station], runs: Sequence[FeedRun]
) -> dict[str, Station]:
    """Return the station of each stop, without a position if its trains cannot get there in time."""
    by_id = {station.id: station for station in stations.values()}
    timed_trips = (
        (run.mode, [TimedCall(call.station, call.arrival, call.departure) for call in run.calls if call.is_timed])
        for run in {run.trip: run for run in runs}.values()
    )
    for station_id in misplaced_stations(by_id, timed_trips):
        station = by_id[station_id]
        by_id[station_id] = replace(station, lat=None, lon=None)
        feed.remarks.doubt(
            "the coordinates of these stops, which need an impossible speed and are left out of the distances",
            f"{station.name} ({station_id})" if station.name else station_id,
        )
    return {stop: by_id[station.id] for stop, station in stations.items()}


def _read_runs(
    feed: GtfsFeed,
    trip_rows: dict[str, Row],
    routes: dict[str, FeedRoute],
    stations: dict[str, Station],
    trip_filter: TripFilter,
) -> Iterator[FeedRun]:
    """Yield the runs of these trips. A trip whose stop times cannot be used is skipped, with a remark."""
    calls_by_trip = read_calls(feed, trip_filter.wanted_in("stop_times", trip_rows), stations)
    starts = _read_frequencies(feed, trip_filter.wanted_in("frequencies", trip_rows))
    for trip_id, row in trip_rows.items():
        calls_or_reason = calls_by_trip.get(trip_id, "without stop times")
        if isinstance(calls_or_reason, str):
            feed.remarks.skip(f"trips {calls_or_reason}", trip_id)
            continue
        if not trip_filter.accepts_stops(row, (call.stop for call in calls_or_reason)):
            continue
        run = FeedRun(
            id=trip_id,
            trip=trip_id,
            route=routes[row["route_id"]],
            train=read_train_number(row, "trip_short_name"),
            block=row["block_id"],
            shape=row["shape_id"],
            direction=row["direction_id"],
            calls=calls_or_reason,
            service=row["service_id"],
            is_kept=trip_filter.is_kept(row),
        )
        if trip_id in starts:
            yield from _repeat(run, starts[trip_id])
        else:
            yield run


def _read_frequencies(feed: GtfsFeed, trips: Container[str]) -> dict[str, set[int]]:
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
