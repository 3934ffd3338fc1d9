"""What holds for a whole plan: its own table, and the day and the time zone that its times are in."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, timedelta
from typing import Any

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError, quoted
from ....schemas.plan import Plan, Rules, Weights
from ...decoding import parse, zone_named
from ..tables import numbers, times
from ..tables.rows import Row, folded
from .layout import KINDS, SHEETS_FORMAT, columns_of
from .listings import Listing

NIGHT = timedelta(hours=4)
"""A date with no departure after this is the night after the day before, and no day of its own."""

FORMS = {name: column.form for name, column in columns_of(Plan).items() if all(name != kind.key for kind in KINDS)}
FORMS |= {f"rules.{name}": column.form for name, column in columns_of(Rules).items()}
FORMS |= {f"weights.{name}": column.form for name, column in columns_of(Weights).items()}
SETTINGS = {folded(name): name for name in FORMS}


@dataclass(frozen=True, kw_only=True)
class ImportOverrides:
    """On the command line. It goes before what the tables say."""

    network: str | None = None
    day: date | None = None
    timezone: str | None = None
    day_starts: timedelta = timedelta()
    encoding: str | None = None
    units_from: str | None = None


def plan_fields(listings: Sequence[Listing], given: ImportOverrides) -> dict[str, Any]:
    """A long JSON value goes on in the next rows, under the same name."""
    rows: dict[str, list[Row]] = {}
    for row in (row for listing in listings for row in listing.rows if row["value"]):
        if (name := SETTINGS.get(folded(row["setting"]))) is None:
            raise row.refusal("setting", f"a plan has no {quoted(row['setting'])}")
        if name in rows and FORMS[name] not in ("json", "list"):
            raise row.refusal("setting", f"is on line {rows[name][0].line} too")
        rows.setdefault(name, []).append(row)
    fields: dict[str, Any] = {}
    for name, own in rows.items():
        group, _, key = name.rpartition(".")
        try:
            (fields.setdefault(group, {}) if group else fields)[key] = _setting(name, own, given)
        except ValueError as error:
            raise own[0].refusal("value", str(error)) from None
    stated = {"network": given.network, "day": given.day, "timezone": given.timezone}
    return fields | {name: value for name, value in stated.items() if value}


def _setting(name: str, rows: list[Row], given: ImportOverrides) -> Any:
    cell, text = rows[0].cell("value"), "".join(row["value"] for row in rows)
    if name == "format" and text != SHEETS_FORMAT:
        raise ValueError(f"this version reads {quoted(SHEETS_FORMAT)}")
    if name == "timezone":
        return zone_named(text, "").key
    if name == "day":
        days = times.parse_time(cell).days
        if len(days) != 1 and not given.day:
            raise ValueError(f"{quoted(text)} is not one date; write it like 2026-03-10, or give --day")
        return given.day or days[0]
    match FORMS[name]:
        case "json" | "list":
            return parse(text.encode())
        case "flag":
            return numbers.flag(cell)
        case "whole":
            return numbers.whole_number(cell)
        case "number":
            return numbers.number(cell, "." if rows[0].table.sheet.separator == "," and "." in text else None)
        case _:
            return text


def calendar_of(
    fields: dict[str, Any], listings: Sequence[Listing], given: ImportOverrides, remarks: ImportRemarks
) -> times.Calendar:
    """`listings` hold the trips. Their rows for other days are taken out."""
    rows = [(listing, row) for listing in listings for row in listing.rows if row["departure"]]
    departures = [listing.written(row, "departure") for listing, row in rows]
    dated = [
        found if found.days or not row["date"] else _on(listing, row, found)
        for (listing, row), found in zip(rows, departures, strict=True)
    ]
    zone = zone_named(fields["timezone"], "--timezone") if "timezone" in fields else UTC
    if "timezone" not in fields and any(found.offset is None for found in departures) and "format" not in fields:
        remarks.assume("times in UTC; give --timezone if they are not")
    calendar = times.Calendar(fields.get("day") or _day([row for _, row in rows], dated), zone, given.day_starts)
    if (
        any(
            not found.days and found.clock is not None and given.day_starts <= found.clock < NIGHT
            for found in dated
        )
        and not given.day_starts
    ):
        remarks.assume(
            "the early morning, for trips that leave before 04:00; give --day-starts if they end the day"
        )
    if "format" not in fields:
        others = {day for day in _busy_days(dated, calendar) if day != calendar.day}
        gone = {
            id(row)
            for (_, row), found in zip(rows, dated, strict=True)
            if found.days and others >= set(_meant(found, calendar))
        }
        if gone and len(gone) == len(rows):
            named = ", ".join(map(str, sorted(others)[:7]))
            raise InputError(
                Fault(listings[0].table.sheet.place, f"has no trips on {calendar.day}, but on {named}")
            )
        for listing in listings:
            for row in (row for row in listing.rows if id(row) in gone):
                remarks.skip("trips on other days", row["date"] or row["departure"])
            listing.rows = [row for row in listing.rows if id(row) not in gone]
    return calendar


def _on(listing: Listing, row: Row, found: times.ParsedTime) -> times.ParsedTime:
    if not (days := listing.written(row, "date").days):
        raise row.refusal("date", f"{quoted(row['date'])} is not a date; write it like 2026-03-10")
    return found._replace(days=days)


def _meant(found: times.ParsedTime, calendar: times.Calendar) -> tuple[date, ...]:
    near = tuple(day for day in found.days if abs((day - calendar.day).days) < times.NEAR_DAYS)
    return near or found.days


def _busy_days(dated: Sequence[times.ParsedTime], calendar: times.Calendar) -> Iterator[date]:
    """All but the day after, if that has trips in its first hours only."""
    for found in dated:
        is_night = found.clock is not None and found.clock < max(NIGHT, calendar.day_starts)
        yield from (day for day in _meant(found, calendar) if not (is_night and (day - calendar.day).days == 1))


def _day(rows: Sequence[Row], dated: Sequence[times.ParsedTime]) -> date:
    if not rows:
        raise InputError(Fault("--day", "is needed, as there are no trips to show it"))
    column = "date" if rows[0]["date"] else "departure"
    sure = Counter(found.days[0] for found in dated if len(found.days) == 1)
    if not sure:
        could_be = " or ".join(map(str, dated[0].days))
        raise rows[0].refusal(column, f"could be {could_be}; give --day" if could_be else "has no date; give --day")
    busy = sorted({found.days[0] for found in dated if len(found.days) == 1 and (found.clock or NIGHT) >= NIGHT})
    if len(busy) > 1:
        raise rows[0].refusal(
            column, f"the trips are on {len(busy)} days, from {busy[0]} to {busy[-1]}; choose with --day"
        )
    return busy[0] if busy else min(sure)
