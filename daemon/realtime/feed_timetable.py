"""Reads what one plan needs of a GTFS Schedule feed, so that a fault in the rest of the feed does no harm."""

import re
import sys
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ...domain.building.remarks import ImportRemarks
from ...domain.errors import Fault, InputError
from ...domain.in_force import PlanInForce
from ..formats.gtfs.calendars import ServiceCalendar
from ..formats.gtfs.calls import Call, read_calls, read_stations
from ..formats.gtfs.duplicates import find_duplicates
from ..formats.gtfs.feed import GtfsFeed, open_feed
from ..formats.gtfs.fields import MAX_LATITUDE, MAX_LONGITUDE, read_degrees, read_id, read_integer
from ..formats.gtfs.routes import RouteSelection, mode_of
from ..formats.gtfs.schedule import FeedRun, FeedSchedule, at_stations, read_schedule
from ..formats.gtfs.train_numbers import train_numbers
from ..formats.gtfs.zones import service_day_start
from ..formats.tables.rows import Row

EVERY_TRAIN = RouteSelection(kept_trips=("*",))


class ListedTrip(NamedTuple):
    """A row of trips.txt."""

    route: str
    service: str
    train: str


class FeedTimetable:
    """The runs of a plan's trips in a feed, and a list of the feed's other trains."""

    def __init__(self, path: Path, plan: PlanInForce, trip_ids: Collection[str]) -> None:
        """`trip_ids` are the plan's. Raises `InputError` if the feed has none of them, or a fault in one."""
        self._path = path
        self._calls: dict[str, tuple[Call, ...] | None] = {}
        with open_feed(path, ImportRemarks()) as feed:
            self.listed = _list_trains(feed)
            """The trips on rail routes, on any day."""
            own = {name: self.listed[name] for trip in trip_ids if (name := id_within(trip, self.listed))}
            if not own:
                raise InputError(Fault("", f"shares no trip id with {path}; give the feed that it came from"))
            try:
                self._calendar = ServiceCalendar(feed)
                self.schedule = _read_own_schedule(_FeedPart(feed, own | self._similar_trips(own)), plan)
            except InputError:
                own_part = _FeedPart(feed, own)
                self._calendar = ServiceCalendar(own_part)
                self.schedule = _read_own_schedule(own_part, plan)
        self.copies = self._find_copies(own)
        """For each trip that repeats one of the plan's under another id, the id of that one."""
        self.earlier_runs: dict[str, dict[date, FeedRun]] = {}
        """By trip and day, the runs of earlier days that the plan has because they are still under way."""
        self._add_earlier_runs(trip_ids)

    def _similar_trips(self, own: Mapping[str, ListedTrip]) -> dict[str, ListedTrip]:
        """Return the trips with a route or a train number of the plan's, which may be copies of those."""
        routes = {trip.route for trip in own.values()}
        trains = {trip.train for trip in own.values()} - {""}
        return {name: trip for name, trip in self.listed.items() if trip.route in routes or trip.train in trains}

    def _find_copies(self, own: Container[str]) -> dict[str, str]:
        runs = [run._replace(is_kept=False) for run in self.schedule.runs if run.id == run.trip]
        runs.sort(key=lambda run: run.id not in own)
        originals = find_duplicates(runs, train_numbers(runs), ImportRemarks())
        return {copy: original for copy, original in originals.items() if copy not in own and original in own}

    def _add_earlier_runs(self, trip_ids: Iterable[str]) -> None:
        dated = set(filter(None, map(self._trip_and_day, trip_ids)))
        self.load_calls([trip for trip, _ in dated])
        routes = {run.route.id: run.route for run in self.schedule.runs}
        for trip, day in dated:
            if calls := self._calls[trip]:
                route = routes.get(self.listed[trip].route, self.schedule.runs[0].route)
                shift = service_day_start(day, self.schedule.zone) - self.schedule.start
                run = self.schedule.runs[0]._replace(
                    id=f"{trip}@{day}", trip=trip, route=route, calls=calls, shift=shift
                )
                self.earlier_runs.setdefault(trip, {})[day] = run

    def _trip_and_day(self, trip_id: str) -> tuple[str, date] | None:
        """Return the feed's trip and the day of an id like `west@2026-03-09`, or None for any other id."""
        name, _, suffix = trip_id.rpartition("@")
        with suppress(ValueError):
            if trip_id not in self.listed and (trip := id_within(name, self.listed)):
                day = date.fromisoformat(suffix)
                return (trip, day) if suffix == str(day) and day > date.min else None
        return None

    def earlier_run_of(self, trip_id: str) -> FeedRun | None:
        """Return the one of the `earlier_runs` that a plan's trip is, or is a part of."""
        dated = self._trip_and_day(trip_id) if self.earlier_runs else None
        return self.earlier_runs.get(dated[0], {}).get(dated[1]) if dated else None

    def runs_on(self, trip: str, day: date) -> bool:
        """Return whether the feed has a train with this id on a day."""
        return trip in self.listed and self._calendar.runs(self.listed[trip].service, day)

    def load_calls(self, trips: Collection[str]) -> None:
        """Read the calls of trips that are not the plan's, in one pass over the feed if they are all sound."""
        wanted = {trip for trip in trips if trip in self.listed and trip not in self._calls}
        if not wanted:
            return
        self._calls |= dict.fromkeys(wanted)
        with suppress(InputError, OSError), open_feed(self._path, ImportRemarks()) as feed:
            stations = self.schedule.stations
            faulty = {
                row["trip_id"]
                for row in feed.rows("stop_times", "trip_id stop_id", only=wanted)
                if row["stop_id"] not in stations
            }
            calls = read_calls(feed, wanted - faulty, stations)
            self._calls |= {trip: found for trip, found in calls.items() if not isinstance(found, str)}

    def calls_of(self, trip: str) -> tuple[Call, ...] | None:
        """Return the calls of a trip that is not the plan's, or None if they cannot be read."""
        self.load_calls([trip])
        return self._calls.get(trip)


def id_within(trip_id: str, known: Container[str]) -> str | None:
    """Return the known id that a plan's trip has, or begins with. An import adds to the id of a run or a part."""
    ends = [len(trip_id), *reversed([mark.start() for mark in re.finditer(r"[\W_]", trip_id)])]
    return next((trip_id[:end] for end in ends if trip_id[:end] in known), None)


def _list_trains(feed: GtfsFeed) -> dict[str, ListedTrip]:
    routes = {row["route_id"] for row in feed.rows("routes", "route_id route_type") if _is_on_rails(row)}
    return {
        row["trip_id"]: ListedTrip(
            sys.intern(row["route_id"]), sys.intern(row["service_id"]), row["trip_short_name"]
        )
        for row in feed.rows("trips", "route_id trip_id service_id", "trip_short_name", only=routes)
    }


def _read_own_schedule(feed: GtfsFeed, plan: PlanInForce) -> FeedSchedule:
    """Read the schedule in the plan's time zone, and with its stations, however its import grouped the stops."""
    known = plan.circulation.railway.stations
    zone = ZoneInfo(plan.timezone) if plan.timezone else None
    schedule = read_schedule(feed, plan.day, EVERY_TRAIN, zone, known)
    as_listed = {stop: station for stop, station in read_stations(feed).items() if station.id in known}
    stations = schedule.stations | as_listed
    return replace(schedule, stations=stations, runs=at_stations(schedule.runs, stations))


def _is_on_rails(route: Row) -> bool:
    try:
        return mode_of(read_integer(route, "route_type")) is not None
    except InputError:
        return False


def _is_readable_stop(stop: Row) -> bool:
    try:
        read_id(stop, "stop_id")
        read_degrees(stop, "stop_lat", MAX_LATITUDE)
        read_degrees(stop, "stop_lon", MAX_LONGITUDE)
    except InputError:
        return False
    return True


class _FeedPart(GtfsFeed):
    """A feed with only some trips, their routes and their calendars, and without the stops that cannot be read."""

    def __init__(self, feed: GtfsFeed, trips: Mapping[str, ListedTrip]) -> None:
        self.path = feed.path
        self.remarks = feed.remarks
        self._feed = feed
        routes = {trip.route for trip in trips.values()}
        services = {trip.service for trip in trips.values()}
        stops = feed.rows("stops", "stop_id", "stop_lat stop_lon")
        faulty_stops = {row["stop_id"] for row in stops if not _is_readable_stop(row)}
        self._filters: dict[str, Callable[[Row], bool]] = {
            "trips": lambda row: row["trip_id"] in trips,
            "routes": lambda row: row["route_id"] in routes,
            "calendar": lambda row: row["service_id"] in services,
            "calendar_dates": lambda row: row["service_id"] in services,
            "stops": lambda row: row["stop_id"] not in faulty_stops,
        }

    def has(self, name: str) -> bool:
        return self._feed.has(name)

    def rows(
        self, name: str, required: str, optional: str = "", only: Container[str] | None = None
    ) -> Iterator[Row]:
        return filter(self._filters.get(name), self._feed.rows(name, required, optional, only))
