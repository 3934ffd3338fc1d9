"""Recognises the buses that a feed lists under a rail route."""

import re
from collections.abc import Iterable

from ..tables.rows import Row
from .feed import GtfsFeed
from .fields import read_integer
from .routes import FeedRoute, mode_of

REPLACEMENT = re.compile(
    r"rail[ -]replacement|replacement (bus|coach)|bus replacement|ersatzverkehr|ersatzbus|\bSEV\b"
    r"|vervangend (bus)?vervoer|vervangbus|treinvervangend|\b(bus|car) de (remplacement|substitution)"
    r"|bus sostitutiv|togbus|buss for tog|ersättningsbuss|\(bus\)|\[bus\]",
    re.IGNORECASE,
)
"""Words that mark a bus wherever they stand in a name."""
BUS_NUMBER = re.compile(r"(bus|autobus|autocar|snelbus|stopbus|shuttle bus)[\s_-]*\w?\d*", re.IGNORECASE)
"""The whole name of a route, or the number of a trip, that is a bus."""
BUS_WORD = re.compile(r"(?<![a-z])(auto)?bus(?![a-z])(?! (station|terminal|stop|interchange))", re.IGNORECASE)
"""A word that may as well be part of a destination."""
COACH_STOP = re.compile(r"StopPoint:OCE(Car|Navette)\b")
"""How the ids begin that SNCF gives to the stops of its coaches."""

TRIP_COLUMNS = "trip_route_type route_type trip_short_name trip_headsign"
"""The optional columns of trips.txt that are read here."""


def stated_route_type(row: Row) -> int | None:
    """Return the route type that a row of trips.txt gives for that trip alone, which extends the reference."""
    return next((read_integer(row, column) for column in ("trip_route_type", "route_type") if row[column]), None)


def is_named_as_bus(row: Row, route: FeedRoute) -> bool:
    """Return whether the names of a trip or of its route say that it is a bus."""
    names = (row["trip_short_name"], *route.names[1:])
    return any(map(BUS_NUMBER.fullmatch, names)) or any(map(REPLACEMENT.search, (*names, row["trip_headsign"])))


def mentions_bus(row: Row, route: FeedRoute) -> bool:
    """Return whether a trip's id or names have the word "bus", which alone does not make it one."""
    return any(map(BUS_WORD.search, (row["trip_id"], row["trip_short_name"], row["trip_headsign"], *route.names)))


def read_bus_stops(feed: GtfsFeed) -> set[str]:
    """Return the stops that are for road vehicles by their `vehicle_type`, platform, name or id."""
    return {
        row["stop_id"]
        for row in feed.rows("stops", "stop_id", "stop_name platform_code vehicle_type")
        if (row["vehicle_type"].isdecimal() and mode_of(read_integer(row, "vehicle_type")) is None)
        or BUS_NUMBER.fullmatch(row["platform_code"])
        or REPLACEMENT.search(f"{row['stop_name']} {row['platform_code']}")
        or COACH_STOP.match(row["stop_id"])
    }


def calls_at_bus_stops(stops: Iterable[str], bus_stops: set[str]) -> bool:
    """Return whether most of a trip's stops are bus stops. A train may have one that is wrongly marked."""
    marks = [stop in bus_stops for stop in stops]
    return 2 * sum(marks) > len(marks)
