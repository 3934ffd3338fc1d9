"""Exports a plan as a feed for its one day, with the circulation in `block_id`."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from zoneinfo import ZoneInfo

from ....domain.building.blocks import assign_blocks
from ....domain.in_force import PlanInForce
from ....domain.model import geography
from ....schemas.plan import Trip
from ..tables.rows import Cell
from .calendars import SERVICE_ADDED
from .calls import NOT_AVAILABLE
from .fields import format_seconds
from .routes import ROUTE_TYPES
from .zones import service_day_start

Rows = list[Sequence[Cell]]

AGENCY_URL = "https://example.invalid/"
"""GTFS demands a URL, and a plan has none."""
BASIC_ROUTE_TYPES: dict[str, int] = {mode: route_types[0] for mode, route_types in ROUTE_TYPES.items()}


def feed_tables(plan: PlanInForce) -> dict[str, Rows]:
    """Return the feed's tables by file name. Empty runs are left out."""
    timetable = plan.circulation.timetable
    trips = [timetable.trips[trip_id] for trip_id in timetable.order if not timetable.trips[trip_id].empty]
    zone = ZoneInfo(plan.timezone or "UTC")
    service_id = str(plan.day)
    service_day = plan.day
    while trips and trips[0].departure.timestamp() < service_day_start(service_day, zone):
        service_day -= timedelta(days=1)  # A feed has no negative times.
    day_start = service_day_start(service_day, zone)
    block_of = assign_blocks(plan.circulation)
    return {
        "agency.txt": [
            ("agency_id", "agency_name", "agency_url", "agency_timezone"),
            (plan.network, plan.network, AGENCY_URL, zone.key),
        ],
        "calendar_dates.txt": [
            ("service_id", "date", "exception_type"),
            (service_id, f"{service_day:%Y%m%d}", SERVICE_ADDED),
        ],
        "routes.txt": [("route_id", "agency_id", "route_long_name", "route_type"), *_route_rows(trips, plan)],
        "stops.txt": [("stop_id", "stop_name", "stop_lat", "stop_lon"), *_stop_rows(trips, plan)],
        "trips.txt": [
            ("route_id", "service_id", "trip_id", "trip_short_name", "block_id"),
            *((_route_id(trip, plan), service_id, trip.id, trip.train, block_of.get(trip.id)) for trip in trips),
        ],
        "stop_times.txt": [
            (
                "trip_id",
                "stop_sequence",
                "stop_id",
                "arrival_time",
                "departure_time",
                "timepoint",
                "pickup_type",
                "drop_off_type",
            ),
            *(row for trip in trips for row in _stop_time_rows(trip, day_start)),
        ],
    }


def _route_id(trip: Trip, plan: PlanInForce) -> str:
    return trip.line or plan.network


def _route_rows(trips: list[Trip], plan: PlanInForce) -> Rows:
    """Return a row for each line. It is rail, unless the family of its last trip is named after another mode."""
    default_family = next((unit_type.family for unit_type in plan.circulation.railway.unit_types.values()), "")
    route_types = {}
    for trip in trips:
        family = trip.families[0] if trip.families else default_family
        route_types[_route_id(trip, plan)] = BASIC_ROUTE_TYPES.get(family, BASIC_ROUTE_TYPES["rail"])
    return [(route, plan.network, route, route_type) for route, route_type in route_types.items()]


def _stop_rows(trips: list[Trip], plan: PlanInForce) -> Iterator[Sequence[Cell]]:
    railway = plan.circulation.railway
    for stop in dict.fromkeys(stop for trip in trips for stop in geography.stops(trip)):
        station = railway.stations.get(stop)
        coordinates = (station.lat, station.lon) if station else (None, None)
        yield stop, railway.station_name(stop), *coordinates


def _stop_time_rows(trip: Trip, day_start: int) -> Iterator[Sequence[Cell]]:
    """Yield a row for each station. One that the trip passes has no pickup or drop-off, and an approximate time."""
    departure = trip.departure.timestamp()
    moments: list[float | None] = [None] * len(trip.via)
    if len(trip.via_minutes) == len(trip.via):
        moments = [departure + 60 * minutes for minutes in trip.via_minutes]
    moments = [departure, *moments, trip.arrival.timestamp()]
    for index, (station, moment) in enumerate(zip(geography.stops(trip), moments, strict=True)):
        time = None if moment is None else format_seconds(round(moment) - day_start)
        passes = 0 < index <= len(trip.via) and station in trip.passes
        timepoint = int(moment is not None and not passes)
        service = NOT_AVAILABLE if passes else None
        yield trip.id, index + 1, station, time, time, timepoint, service, service
