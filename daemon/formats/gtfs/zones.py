"""Chooses the time zone in which a feed's times count."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, time
from statistics import median
from zoneinfo import ZoneInfo

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import quoted
from ....schemas.plan import Station
from ...decoding import zone_named
from ..tables.rows import Row
from .fields import HALF_DAY_SECONDS

DEGREES_PER_HOUR = 15
MAX_HOURS_FROM_SUN = 3.5
"""No railway's clocks are further than this from the solar time at its stations."""
PLACEHOLDER_ZONES = ("UTC", "GMT", "Etc/")
"""How the names of zones begin that belong to no place, and have no summer time."""


def service_day_start(day: date, zone: ZoneInfo) -> int:
    """Return the timestamp 12 hours before noon, which is not midnight on a day when the clocks change."""
    return int(datetime.combine(day, time(12), zone).timestamp()) - HALF_DAY_SECONDS


def common_zone(agencies: Sequence[Row], day: date) -> ZoneInfo:
    """Return the time zone of these rows of agency.txt. Raises `InputError` if their clocks differ on that day."""
    first, *others = (zone_named(row["agency_timezone"], row.place("agency_timezone")) for row in agencies)
    for row, zone in zip(agencies[1:], others, strict=True):
        if service_day_start(day, zone) != service_day_start(day, first):
            raise row.error_at(
                "agency_timezone",
                f"{quoted(zone.key)} differs from {quoted(first.key)} on line {agencies[0].line}, but a feed has "
                "one time zone; choose an --agency, or give the --timezone of all",
            )
    return first


def check_zone(zone: ZoneInfo, day: date, stations: Iterable[Station], remarks: ImportRemarks) -> None:
    """Record a doubt if the zone belongs to no place, or to another part of the world than the stations."""
    longitudes = [station.lon for station in stations if station.lon is not None]
    offset_hours = (service_day_start(day, ZoneInfo("UTC")) - service_day_start(day, zone)) / 3600
    solar_hours = median(longitudes) / DEGREES_PER_HOUR if longitudes else offset_hours
    hours_from_sun = abs((offset_hours - solar_hours + 12) % 24 - 12)
    if hours_from_sun > MAX_HOURS_FROM_SUN or zone.key.startswith(PLACEHOLDER_ZONES):
        remarks.doubt("whether this is the time zone of the stations; if not, give --timezone", zone.key)
