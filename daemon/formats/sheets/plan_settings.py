"""Reads the fields that hold for a whole plan, from its table of settings and from the command line."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

from ....domain.errors import quoted
from ....schemas.plan import Plan, Rules, Weights
from ...decoding import parse_json, zone_named
from ..tables import numbers, times
from ..tables.rows import Row, folded
from .input_tables import InputTable
from .layout import LAYOUTS, SHEETS_FORMAT, columns_of

TABLE_FIELDS = {layout.key for layout in LAYOUTS}
SETTING_TYPES = (
    {name: column.value_type for name, column in columns_of(Plan).items() if name not in TABLE_FIELDS}
    | {f"rules.{name}": column.value_type for name, column in columns_of(Rules).items()}
    | {f"weights.{name}": column.value_type for name, column in columns_of(Weights).items()}
)
"""The settings are the fields of a plan that have no table of their own, and each rule and weight."""
SETTING_BY_FOLDED_NAME = {folded(name): name for name in SETTING_TYPES}


@dataclass(frozen=True, kw_only=True)
class ImportOverrides:
    """The options of an import on the command line, which take precedence over what the tables say."""

    network: str | None = None
    day: date | None = None
    timezone: str | None = None
    day_starts: timedelta = timedelta()
    encoding: str | None = None
    units_from: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """What some columns hold, by their heading or their number from 1."""
    sheets: tuple[str, ...] = ()
    """The names of the sheets that hold, where there are several of a kind."""
    hidden: bool = False
    """Whether to read what a workbook hides."""
    weekday: int | None = None
    """The day of the week whose trips run, with Monday as 0, if that is not the day's own."""
    partial: bool = False
    """Whether to leave out the rows with faults instead of refusing the plan."""

    def names_sheet(self, name: str) -> bool:
        """Return whether `sheets` has this name, in any letter case."""
        return name.casefold() in map(str.casefold, self.sheets)


def read_plan_fields(tables: Sequence[InputTable], overrides: ImportOverrides) -> dict[str, Any]:
    """Return the fields of a plan that the tables of settings and the overrides give."""
    fields: dict[str, Any] = {}
    for name, rows in _rows_by_setting(tables).items():
        try:
            value = _parse_setting(name, rows, overrides)
        except ValueError as error:
            raise rows[0].error_at("value", str(error)) from None
        section, _, key = name.rpartition(".")
        if section:
            fields.setdefault(section, {})[key] = value
        else:
            fields[key] = value
    overridden = {"network": overrides.network, "day": overrides.day, "timezone": overrides.timezone}
    return fields | {name: value for name, value in overridden.items() if value}


def _rows_by_setting(tables: Sequence[InputTable]) -> dict[str, list[Row]]:
    """Return the rows of each setting that has a value. Only a JSON value may go on in further rows."""
    rows: dict[str, list[Row]] = {}
    for row in (row for table in tables for row in table.rows if row["value"]):
        name = SETTING_BY_FOLDED_NAME.get(folded(row["setting"]))
        if name is None:
            raise row.error_at("setting", f"a plan has no {quoted(row['setting'])}")
        if name in rows and SETTING_TYPES[name] not in ("json", "list"):
            raise row.error_at("setting", f"is on line {rows[name][0].line} too")
        rows.setdefault(name, []).append(row)
    return rows


def _parse_setting(name: str, rows: list[Row], overrides: ImportOverrides) -> Any:
    """Return a setting's value, or raise `ValueError` with the cause."""
    cell = rows[0].cell("value")
    text = "".join(row["value"] for row in rows)
    if name == "format" and text != SHEETS_FORMAT:
        raise ValueError(f"this version reads {quoted(SHEETS_FORMAT)}")
    if name == "timezone":
        return zone_named(text, "").key
    if name == "day":
        days = times.parse_time(cell).days
        if len(days) != 1 and not overrides.day:
            raise ValueError(f"{quoted(text)} is not one date; write it like 2026-03-10, or give --day")
        return overrides.day or days[0]
    match SETTING_TYPES[name]:
        case "json" | "list":
            return parse_json(text.encode())
        case "flag":
            return numbers.parse_flag(cell)
        case "whole":
            return numbers.parse_whole_number(cell)
        case "number":
            has_decimal_point = rows[0].table.sheet.separator == "," and "." in text
            return numbers.parse_number(cell, "." if has_decimal_point else None)
        case _:
            return text
