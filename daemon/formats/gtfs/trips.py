"""Reads trips.txt, and keeps the trips of a day that are trains and that the user selected."""

from collections.abc import Container, Iterable, Mapping
from datetime import date

from ....domain.building.assumptions import matches_any
from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError, quoted
from ....schemas import limits
from ....schemas.plan import Station
from ..tables.rows import Row
from . import buses
from .calendars import ServiceCalendar
from .feed import GtfsFeed
from .fields import read_id
from .routes import FeedRoute, RouteSelection, mode_of

SELECT_FEWER = "choose some with --agency or --route"
NOT_SELECTED = "trips that were not selected"
NOT_ON_RAILS = "trips by bus, ferry or cable"
LOOKS_LIKE_BUS = "trips on rail routes that are buses by their {} (--keep-trip keeps one)"


class WantedTrips:
    """The trips whose rows to read from a table. Asking for one that trips.txt lacks records a remark."""

    def __init__(self, wanted: Container[str], listed: Container[str], table: str, remarks: ImportRemarks) -> None:
        self._wanted = wanted
        self._listed = listed
        self._table = table
        self._remarks = remarks

    def __contains__(self, trip: object) -> bool:
        if trip not in self._listed:
            self._remarks.skip(f"rows of {self._table}.txt whose trip is not in trips.txt", str(trip))
        return trip in self._wanted


class TripFilter:
    """Decides which trips to import, and records in the remarks why it leaves out the others."""

    def __init__(
        self,
        feed: GtfsFeed,
        selection: RouteSelection,
        routes: Mapping[str, FeedRoute],
        stations: Mapping[str, Station],
    ) -> None:
        """Raises `InputError` if an excluded stop is not in the feed."""
        self._feed = feed
        self._selection = selection
        self._routes = routes
        self._listed: set[str] = set()
        self._bus_stops = buses.read_bus_stops(feed)
        self._excluded_stops = {
            stop for pattern in selection.excluded_stops for stop in self._stops_named(pattern, stations)
        }

    def _stops_named(self, pattern: str, stations: Mapping[str, Station]) -> list[str]:
        """Return the stops that match by their own id or name, or by those of their station."""
        stops = []
        for row in self._feed.rows("stops", "stop_id", "stop_name"):
            station = stations[row["stop_id"]]
            if matches_any(pattern, (row["stop_id"], row["stop_name"], station.id, station.name or "")):
                stops.append(row["stop_id"])
        if not stops:
            raise InputError(Fault(str(self._feed.path), f"has no stop {quoted(pattern)}"))
        return stops

    def read_trips(self, calendar: ServiceCalendar, day: date) -> tuple[dict[str, Row], set[str]]:
        """Return the rows of the day's selected trips by id, and the services of the selected routes on any day."""
        trip_rows: dict[str, Row] = {}
        services = set()
        idle_services = calendar.services_on(day)
        unmatched = [*self._selection.excluded_trips, *self._selection.kept_trips]
        optional = f"block_id shape_id direction_id {buses.TRIP_COLUMNS}"
        for row in self._feed.rows("trips", "trip_id route_id service_id", optional):
            route = self._routes.get(row["route_id"])
            if route is None:
                raise row.error_at("route_id", f"{quoted(row['route_id'])} is not in routes.txt")
            self._listed.add(row["trip_id"])
            unmatched = [pattern for pattern in unmatched if not matches_any(pattern, _names(row))]
            service = row["service_id"]
            idle_services.discard(service)
            if route.is_selected:
                services.add(service)
                if not calendar.has_service(service):
                    self._feed.remarks.skip("trips whose service has no calendar", row["trip_id"])
            if not calendar.runs(service, day):
                continue
            if reason := self._reason_to_skip(row, route):
                self._feed.remarks.skip(reason, row["trip_id"])
                continue
            first_row = trip_rows.setdefault(read_id(row, "trip_id"), row)
            if first_row.cells != row.cells:
                raise row.error_at("trip_id", f"{quoted(row['trip_id'])} is on line {first_row.line} too")
            if len(trip_rows) > limits.TRIPS:
                raise row.error_at("trip_id", f"over {limits.TRIPS:,} trips; {SELECT_FEWER}")
        for service in sorted(idle_services):
            self._feed.remarks.skip("calendar rows whose service is not in trips.txt", service)
        if unmatched:
            raise InputError(Fault(str(self._feed.path), f"has no trip {quoted(unmatched[0])}"))
        return trip_rows, services

    def wanted_in(self, table: str, trips: Container[str]) -> WantedTrips:
        """Return some of the trips that have been read, as a filter for the rows of another table."""
        return WantedTrips(trips, self._listed, table, self._feed.remarks)

    def _reason_to_skip(self, row: Row, route: FeedRoute) -> str | None:
        if not route.is_selected:
            return NOT_SELECTED if route.mode else NOT_ON_RAILS
        route_type = buses.stated_route_type(row)
        if route_type is not None and mode_of(route_type) is None:
            return NOT_ON_RAILS
        if self._selection.excluded_trips and matches_any(self._selection.excluded_trips, _names(row)):
            return NOT_SELECTED
        if route_type is not None or self.is_kept(row):
            return None
        return LOOKS_LIKE_BUS.format("names") if buses.is_named_as_bus(row, route) else None

    def is_kept(self, row: Row) -> bool:
        """Return whether the user asked to keep this trip as the feed has it."""
        return bool(self._selection.kept_trips) and matches_any(self._selection.kept_trips, _names(row))

    def accepts_stops(self, row: Row, stops: Iterable[str]) -> bool:
        """Return whether a trip is still wanted, now that its stops are known."""
        stops = list(stops)
        remarks = self._feed.remarks
        if not self._excluded_stops.isdisjoint(stops):
            remarks.skip(NOT_SELECTED, row["trip_id"])
            return False
        if self.is_kept(row):
            return True
        if buses.calls_at_bus_stops(stops, self._bus_stops):
            remarks.skip(LOOKS_LIKE_BUS.format("stops"), row["trip_id"])
            return False
        if buses.mentions_bus(row, self._routes[row["route_id"]]):
            remarks.doubt("whether these trips are buses; if so, give --exclude-trip", row["trip_id"])
        return True


def _names(row: Row) -> tuple[str, ...]:
    return tuple(filter(None, (row["trip_id"], row["trip_short_name"], row["trip_headsign"])))
