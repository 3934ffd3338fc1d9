"""A plan as a feed for its one day, with the circulation in `block_id`."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from ....domain.building.blocks import blocks
from ....domain.in_force import PlanInForce
from ....domain.model import geography
from ....schemas.plan import Trip
from ..tables.rows import Cell
from .routes import ROUTE_TYPES
from .schedule import clock, start_of

Rows = list[Sequence[Cell]]

AGENCY_URL = "https://example.invalid/"
"""GTFS demands one, and a plan has none."""


def feed_tables(plan: PlanInForce) -> dict[str, Rows]:
    """By file name. Empty runs are left out, and stations on the way have no times."""
    circulation, zone = plan.circulation, ZoneInfo(plan.timezone or "UTC")
    railway, block_of = circulation.railway, blocks(circulation)
    trips = [
        trip for trip in map(circulation.timetable.trips.__getitem__, circulation.timetable.order) if not trip.empty
    ]
    day = plan.day
    while trips and trips[0].departure.timestamp() < start_of(day, zone):  # A feed cannot count back.
        day -= timedelta(days=1)
    start, usual = start_of(day, zone), next((kind.family for kind in railway.unit_types.values()), "")
    kinds: dict[str, int] = {mode: next(iter(kinds)) for mode, kinds in ROUTE_TYPES.items()}
    routes = {_route(trip, plan): kinds.get((*trip.families, usual)[0], kinds["rail"]) for trip in trips}
    stops = {name: railway.stations.get(name) for trip in trips for name in geography.stops(trip)}
    return {
        "agency.txt": [
            ("agency_id", "agency_name", "agency_url", "agency_timezone"),
            (plan.network, plan.network, AGENCY_URL, zone.key),
        ],
        "calendar_dates.txt": [("service_id", "date", "exception_type"), (str(plan.day), f"{day:%Y%m%d}", 1)],
        "routes.txt": [
            ("route_id", "agency_id", "route_long_name", "route_type"),
            *((name, plan.network, name, kind) for name, kind in routes.items()),
        ],
        "stops.txt": [
            ("stop_id", "stop_name", "stop_lat", "stop_lon"),
            *(
                (name, railway.name_of(name), s.lat if s else None, s.lon if s else None)
                for name, s in stops.items()
            ),
        ],
        "trips.txt": [
            ("route_id", "service_id", "trip_id", "trip_short_name", "block_id"),
            *((_route(trip, plan), str(plan.day), trip.id, trip.train, block_of.get(trip.id)) for trip in trips),
        ],
        "stop_times.txt": [
            ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time", "timepoint"),
            *(call for trip in trips for call in _calls(trip, start)),
        ],
    }


def _route(trip: Trip, plan: PlanInForce) -> str:
    return trip.line or plan.network


def _calls(trip: Trip, start: int) -> Iterator[Sequence[Cell]]:
    times: list[datetime | None] = [trip.departure, *[None] * len(trip.via), trip.arrival]
    for sequence, (station, moment) in enumerate(zip(geography.stops(trip), times, strict=True), 1):
        time = moment and clock(round(moment.timestamp()) - start)
        yield trip.id, sequence, station, time, time, int(moment is not None)
