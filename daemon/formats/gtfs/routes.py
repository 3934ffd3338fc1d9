"""A feed's agencies and routes, and the choice among them."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ....domain.building.assumptions import matches
from ....domain.errors import Fault, InputError, quoted
from ....schemas import limits
from ....schemas.importing import Mode
from ...decoding import zone_named
from .feed import Feed, identifier, integer

ROUTE_TYPES: dict[Mode, Collection[int]] = {
    "rail": (2, *range(100, 200), 300),
    "metro": (1, 12, *range(400, 700)),
    "tram": (0, 5, *range(900, 1000)),
}
"""The basic type comes first, and the extended ones from 100 on."""

CHOICES_NAMED = 12


@dataclass(frozen=True, kw_only=True)
class Selection:
    """Patterns for ids or names. Where there are none, all are taken."""

    agencies: tuple[str, ...] = ()
    routes: tuple[str, ...] = ()
    modes: tuple[Mode, ...] = ()


class Route(NamedTuple):
    id: str
    mode: Mode | None
    names: tuple[str, ...]
    label: str
    """Its shortest name that no other route has."""
    is_selected: bool


def read_routes(feed: Feed, selection: Selection) -> tuple[dict[str, Route], ZoneInfo]:
    agencies = list(feed.rows("agency", "agency_timezone", "agency_id agency_name"))
    if not agencies:
        raise InputError(Fault(f"{feed.path}/agency.txt", "names no agency, and so no time zone"))
    operators = {row["agency_id"]: (row["agency_id"], row["agency_name"]) for row in agencies}
    rows = list(feed.rows("routes", "route_id route_type", "agency_id route_short_name route_long_name"))
    names = [tuple(filter(None, (r["route_id"], r["route_short_name"], r["route_long_name"]))) for r in rows]
    _check(feed, "agency", selection.agencies, list(operators.values()))
    _check(feed, "route", selection.routes, names)
    shared, routes = Counter(row["route_short_name"] for row in rows), {}
    for row, own in zip(rows, names, strict=True):
        kind, short, name = integer(row, "route_type"), row["route_short_name"], identifier(row, "route_id")
        mode = next((mode for mode, kinds in ROUTE_TYPES.items() if kind in kinds), None)
        operator = operators.get(row["agency_id"]) or (next(iter(operators.values())) if len(agencies) == 1 else ())
        is_selected = (
            mode in (selection.modes or ROUTE_TYPES)
            and matches(selection.agencies or "*", operator or (row["agency_id"],))
            and matches(selection.routes or "*", own)
        )
        label = short if short and shared[short] == 1 else " ".join(own[1:]) or name
        routes[name] = Route(name, mode, own, label[: limits.TEXT_LENGTH], is_selected)
    return routes, zone_named(agencies[0]["agency_timezone"], agencies[0].fault("agency_timezone", "").place)


def _check(feed: Feed, noun: str, patterns: tuple[str, ...], known: Collection[tuple[str, ...]]) -> None:
    for pattern in patterns:
        if not any(matches(pattern, names) for names in known):
            choices = list(dict.fromkeys(quoted(next(filter(None, names[1:]), names[0])) for names in known))
            some = ", ".join(choices[:CHOICES_NAMED]) + " and more" * (len(choices) > CHOICES_NAMED)
            raise InputError(Fault(str(feed.path), f"has no {noun} {quoted(pattern)}, only {some}"))
