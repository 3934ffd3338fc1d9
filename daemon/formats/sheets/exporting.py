"""Exports a plan as tables that hold all of it."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from ....domain.in_force import PlanInForce
from ....domain.model.duties import duties
from ....schemas.plan import Plan
from ..tables.rows import Cell
from . import lists
from .layout import DUTIES, LAYOUTS, PLAN, SHEETS_FORMAT, TRANSITIONS, TRIPS, ColumnSpec, TableLayout, columns_of

Rows = list[Sequence[Cell]]

ALWAYS_SHOWN = {"units", "couple", "uncouple", "reallocation_minutes", "turning", "reverses"}
"""An import assumes things about these where the column is missing."""
WIDE_COLUMNS = ("via", "passes", "via_minutes", "via_km")
"""These go last, being the widest by far."""
TRIP_COLUMNS_IN_DUTIES = ("train", "line", "origin", "departure", "destination", "arrival", "km")
MAX_CHUNK_LENGTH = 30_000
"""Longer JSON is split over several rows, since a cell holds 32,767 characters."""
MIN_WORKBOOK_YEAR = 1902
"""A workbook's dates before this are taken for lengths of time."""


def plan_tables(document: Plan, plan: PlanInForce) -> dict[TableLayout, Rows]:
    """Return the plan's tables, each with its header. `plan` is the document in force."""
    zone = ZoneInfo(document.timezone) if document.timezone else UTC
    fields = msgspec.to_builtins(document, builtin_types=[datetime])
    tables = {}
    for layout in LAYOUTS:
        if layout is DUTIES:
            tables[layout] = _duty_table(plan, zone)
        elif layout is PLAN:  # It comes last, and holds the fields that no other table has taken.
            tables[layout] = [tuple(PLAN.columns), *_setting_rows(fields)]
        else:
            items = fields.pop(layout.key, None)
            if items is not None or layout is TRANSITIONS:  # Without that table, an import would infer some.
                tables[layout] = _item_table(layout, items or (), zone)
    return tables


def _item_table(layout: TableLayout, items: Sequence[dict[str, Any]], zone: tzinfo) -> Rows:
    """Return a table with a row for each item, and without the optional columns that no item uses."""
    assert layout.struct is not None
    always_shown = ALWAYS_SHOWN - {"couple", "uncouple"} if layout is TRIPS else ALWAYS_SHOWN
    shown = always_shown | {name for item in items for name in item}
    columns = {
        name: column for name, column in columns_of(layout.struct).items() if column.is_required or name in shown
    }
    for name in WIDE_COLUMNS:
        if name in columns:
            columns[name] = columns.pop(name)
    rows: Rows = [tuple(columns)]
    for item in items:
        rows.append([_to_cell(item.get(name, column.default), column, zone) for name, column in columns.items()])
    return rows


def _duty_table(plan: PlanInForce, zone: tzinfo) -> Rows:
    """Return a table with a row for each trip of each unit, and one for each unit without trips."""
    circulation = plan.circulation
    task_columns = ("trip", "position", *TRIP_COLUMNS_IN_DUTIES)
    rows: Rows = [("unit", "type", "start", *task_columns)]
    for duty in duties(circulation):
        unit_cells = lists.join([duty.unit]), duty.type, circulation.railway.units[duty.unit].start
        for task in duty.tasks:
            trip = circulation.timetable.trips[task.trip]
            trip_cells = (
                _to_cell(getattr(trip, name), DUTIES.columns[name], zone) for name in TRIP_COLUMNS_IN_DUTIES
            )
            rows.append((*unit_cells, task.trip, task.position, *trip_cells))
        if not duty.tasks:
            rows.append((*unit_cells, *[None] * len(task_columns)))
    return rows


def _setting_rows(fields: dict[str, Any]) -> Iterator[Sequence[Cell]]:
    yield "format", SHEETS_FORMAT
    for name, value in fields.items():
        if name in ("rules", "weights"):
            for key, item in value.items():
                yield f"{name}.{key}", _int_if_whole(item)
        elif isinstance(value, dict | list | tuple):
            text = msgspec.json.encode(value).decode()
            for start in range(0, len(text), MAX_CHUNK_LENGTH):
                yield name, text[start : start + MAX_CHUNK_LENGTH]
        elif name != "format":
            yield name, value.isoformat() if isinstance(value, datetime) else value


def _to_cell(value: Any, column: ColumnSpec, zone: tzinfo) -> Cell:
    if value is None or value == ():
        return None
    if column.value_type == "list":
        return lists.join(value)
    if column.value_type in ("json", "numbers"):
        return msgspec.json.encode(value).decode()
    return _time_cell(value, zone) if column.value_type == "time" else _int_if_whole(value)


def _int_if_whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _time_cell(moment: datetime, zone: tzinfo) -> Cell:
    """Return the moment in local time if that loses nothing, or else as text, since a workbook knows no offsets."""
    offsets = {moment.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1)}
    is_lossless = offsets == {moment.utcoffset()} and not moment.microsecond and moment.year >= MIN_WORKBOOK_YEAR
    return moment.replace(tzinfo=None) if is_lossless else moment.isoformat(" ")
