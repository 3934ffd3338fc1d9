"""Adds the stations that they pass to the trips of a spreadsheet."""

from collections.abc import Container, Sequence

from msgspec.structs import replace

from ....domain.building.assumptions import STOCK_DEFAULTS
from ....domain.building.itineraries import Itinerary, Waypoint, via_fields
from ....domain.building.remarks import ImportRemarks
from ....domain.building.track import add_passed_stations
from ....domain.model import geography
from ....domain.model.railway import Railway
from ....schemas.importing import Mode
from ....schemas.plan import Trip


def with_passed_stations(
    railway: Railway, trips: Sequence[Trip], unmeasured: Container[str], remarks: ImportRemarks
) -> tuple[Trip, ...]:
    """Return the trips, of which those that skip stations have gained them. The km of `unmeasured` were assumed."""
    listed = [_itinerary(railway, trip, is_measured=trip.id not in unmeasured) for trip in trips]
    completed = []
    for trip, before, after in zip(trips, listed, add_passed_stations(railway, listed, remarks), strict=True):
        if after != before:
            straight_km = geography.route_km(railway, after.route)
            km = round(straight_km, 2) if straight_km and trip.id in unmeasured else trip.km
            trip = replace(trip, km=km, **via_fields(railway, after.waypoints, km))
        completed.append(trip)
    return tuple(completed)


def _itinerary(railway: Railway, trip: Trip, is_measured: bool) -> Itinerary:
    """Return a trip's itinerary. It is by rail, unless its family or that of its units is named after a mode."""
    duration = trip.arrival.timestamp() - trip.departure.timestamp()
    waypoints = [Waypoint(trip.origin, 0.0, 0.0, km=0.0 if is_measured else None)]
    for index, station in enumerate(trip.via):
        seconds = 60 * trip.via_minutes[index] if trip.via_minutes else None
        km = trip.via_km[index] if trip.via_km else None
        waypoints.append(Waypoint(station, seconds, seconds, km, passes=station in trip.passes))
    waypoints.append(Waypoint(trip.destination, duration, duration, km=trip.km if is_measured else None))
    families = trip.families or [railway.unit_types[railway.units[unit].type].family for unit in trip.units]
    mode: Mode = next((mode for mode in STOCK_DEFAULTS if mode in families), "rail")
    return Itinerary(trip.id, mode, trip.line or "", tuple(waypoints))
