"""Reads a feed's agencies and routes, and marks the routes that the user selected."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

from ....domain.building.assumptions import matches_any
from ....domain.errors import Fault, InputError, quoted
from ....schemas import limits
from ....schemas.importing import Mode
from ..tables.rows import Row
from .feed import GtfsFeed
from .fields import read_id, read_integer, read_name

ROUTE_TYPES: dict[Mode, tuple[int, ...]] = {
    "rail": (2, *range(100, 200), 300),
    "metro": (1, 12, *range(400, 700)),
    "tram": (0, 5, *range(900, 1000)),
}
"""The values of `route_type` for each mode. The basic type comes first, and the extended ones from 100 on."""

MAX_CHOICES_SHOWN = 12


@dataclass(frozen=True, kw_only=True)
class RouteSelection:
    """The trips to import, by mode and by patterns for ids or names. Without any, it is all trains."""

    agencies: tuple[str, ...] = ()
    routes: tuple[str, ...] = ()
    modes: tuple[Mode, ...] = ()
    excluded_agencies: tuple[str, ...] = ()
    excluded_routes: tuple[str, ...] = ()
    excluded_modes: tuple[Mode, ...] = ()
    excluded_trips: tuple[str, ...] = ()
    """By id, train number or headsign."""
    excluded_stops: tuple[str, ...] = ()
    """The trips that call at these are left out."""
    kept_trips: tuple[str, ...] = ()
    """These are trains of their own, even if they look like a bus, a copy or a portion of another."""

    def has_mode(self, mode: Mode | None) -> bool:
        """Return whether trips of this mode are wanted."""
        return mode in (self.modes or ROUTE_TYPES) and mode not in self.excluded_modes


class FeedRoute(NamedTuple):
    """A row of routes.txt."""

    id: str
    mode: Mode | None
    """None for what does not run on rails."""
    names: tuple[str, ...]
    """Its id, and its short and long name if it has them."""
    label: str
    """Its short name if no other route has that, or else its names together, or else its id."""
    is_selected: bool
    agency: Row
    """The row of its agency, or else of the first."""


def read_routes(feed: GtfsFeed, selection: RouteSelection) -> dict[str, FeedRoute]:
    """Return all routes by id. A pattern that matches nothing raises `InputError`."""
    agency_rows = list(feed.rows("agency", "agency_timezone", "agency_id agency_name"))
    if not agency_rows:
        raise InputError(Fault(f"{feed.path}/agency.txt", "names no agency, and so no time zone"))
    first_agency = agency_rows[0]
    agency_names = {row["agency_id"]: (row["agency_id"], row["agency_name"]) for row in agency_rows}
    agencies = {row["agency_id"]: row for row in agency_rows}
    rows = list(feed.rows("routes", "route_id route_type", "agency_id route_short_name route_long_name"))
    route_names = [
        tuple(
            filter(None, (row["route_id"], read_name(row, "route_short_name"), read_name(row, "route_long_name")))
        )
        for row in rows
    ]
    _check_patterns(feed, "agency", selection.agencies + selection.excluded_agencies, list(agency_names.values()))
    _check_patterns(feed, "route", selection.routes + selection.excluded_routes, route_names)
    short_name_counts = Counter(read_name(row, "route_short_name") for row in rows)
    routes = {}
    for row, names in zip(rows, route_names, strict=True):
        mode = mode_of(read_integer(row, "route_type"))
        route_id = read_id(row, "route_id")
        # In a feed with one agency, the routes need not name it.
        agency_id = first_agency["agency_id"] if len(agency_rows) == 1 else row["agency_id"]
        names_of_agency = agency_names.get(agency_id, (agency_id,))
        is_selected = (
            selection.has_mode(mode)
            and matches_any(selection.agencies or "*", names_of_agency)
            and matches_any(selection.routes or "*", names)
            and not matches_any(selection.excluded_agencies, names_of_agency)
            and not matches_any(selection.excluded_routes, names)
        )
        label = read_name(row, "route_short_name")
        if not label or short_name_counts[label] > 1:
            label = " ".join(names[1:]) or route_id
        agency = agencies.get(agency_id, first_agency)
        routes[route_id] = FeedRoute(route_id, mode, names, label[: limits.TEXT_LENGTH], is_selected, agency)
    return routes


def mode_of(route_type: int) -> Mode | None:
    """Return the mode of a route type, or None if it does not run on rails."""
    return next((mode for mode, route_types in ROUTE_TYPES.items() if route_type in route_types), None)


def _check_patterns(
    feed: GtfsFeed, noun: str, patterns: tuple[str, ...], candidates: Collection[tuple[str, ...]]
) -> None:
    """Raise `InputError`, with the choices, if a pattern matches no candidate. Each is an id and its names."""
    for pattern in patterns:
        if any(matches_any(pattern, names) for names in candidates):
            continue
        labels = (next(filter(None, names[1:]), names[0]) for names in candidates)
        choices = list(dict.fromkeys(map(quoted, labels)))
        shown = ", ".join(choices[:MAX_CHOICES_SHOWN])
        if len(choices) > MAX_CHOICES_SHOWN:
            shown += " and more"
        raise InputError(Fault(str(feed.path), f"has no {noun} {quoted(pattern)}, only {shown}"))
