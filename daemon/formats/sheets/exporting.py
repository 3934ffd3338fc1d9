"""A plan as tables that hold all of it."""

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
from .layout import DUTIES, KINDS, PLAN, SHEETS_FORMAT, Column, Kind, columns_of

Rows = list[Sequence[Cell]]

ALWAYS_SHOWN = {"units", "couple", "uncouple", "reallocation_minutes", "turning", "reverses"}
"""An import assumes things about these where the column is missing."""
IN_DUTIES = ("train", "line", "origin", "departure", "destination", "arrival", "km")
CHUNK = 30_000
"""A cell holds 32,767 characters."""
FIRST_YEAR = 1902
"""A workbook's dates before this are taken for lengths of time."""


def plan_tables(document: Plan, plan: PlanInForce) -> dict[Kind, Rows]:
    """Each with its header. `plan` is the document in force."""
    zone = ZoneInfo(document.timezone) if document.timezone else UTC
    fields = msgspec.to_builtins(document, builtin_types=[datetime])
    tables = {}
    for kind in KINDS:
        if kind is DUTIES:
            tables[kind] = _duties(plan, zone)
        elif kind is PLAN:
            tables[kind] = [tuple(PLAN.columns), *_settings(fields)]
        elif (items := fields.pop(kind.key, None)) is not None or kind.key == "transitions":
            tables[kind] = _table(kind, items or (), zone)
    return tables


def _table(kind: Kind, items: Sequence[dict[str, Any]], zone: tzinfo) -> Rows:
    assert kind.struct is not None
    used = {name for item in items for name in item}
    always = ALWAYS_SHOWN - ({"couple", "uncouple"} if kind.key == "trips" else set())
    shown = {n: column for n, column in columns_of(kind.struct).items() if column.is_required or n in used | always}
    shown = dict(sorted(shown.items(), key=lambda pair: pair[0] == "via"))  # It is the widest by far.
    return [tuple(shown), *([_cell(item.get(n, c.default), c, zone) for n, c in shown.items()] for item in items)]


def _duties(plan: PlanInForce, zone: tzinfo) -> Rows:
    circulation = plan.circulation
    rows: Rows = [("unit", "type", "start", "trip", "position", *IN_DUTIES)]
    for duty in duties(circulation):
        unit = lists.joined([duty.unit]), duty.type, circulation.railway.units[duty.unit].start
        for task in duty.tasks:
            trip = circulation.timetable.trips[task.trip]
            facts = (_cell(getattr(trip, name), DUTIES.columns[name], zone) for name in IN_DUTIES)
            rows.append((*unit, task.trip, task.position, *facts))
        if not duty.tasks:
            rows.append((*unit, None, None, *[None] * len(IN_DUTIES)))
    return rows


def _settings(fields: dict[str, Any]) -> Iterator[Sequence[Cell]]:
    yield "format", SHEETS_FORMAT
    for name, value in fields.items():
        if name in ("rules", "weights"):
            yield from ((f"{name}.{key}", _number(item)) for key, item in value.items())
        elif isinstance(value, dict | list | tuple):
            text = msgspec.json.encode(value).decode()
            yield from ((name, text[at : at + CHUNK]) for at in range(0, len(text), CHUNK))
        elif name != "format":
            yield name, value.isoformat() if isinstance(value, datetime) else value


def _cell(value: Any, column: Column, zone: tzinfo) -> Cell:
    if value is None or value == ():
        return None
    if column.form == "list":
        return lists.joined(value)
    if column.form == "json":
        return msgspec.json.encode(value).decode()
    return _time(value, zone) if column.form == "time" else _number(value)


def _number(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _time(moment: datetime, zone: tzinfo) -> Cell:
    """In local time where that says it all, since a workbook knows no offsets."""
    offsets = {moment.replace(tzinfo=zone, fold=fold).utcoffset() for fold in (0, 1)}
    is_plain = offsets == {moment.utcoffset()} and not moment.microsecond and moment.year >= FIRST_YEAR
    return moment.replace(tzinfo=None) if is_plain else moment.isoformat(" ")
