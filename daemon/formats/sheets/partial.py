"""Imports what is sound, by leaving out the rows that an import finds faults in."""

import re
from collections.abc import Callable, Container, Mapping
from copy import copy

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError
from ....schemas.plan import Plan
from ..tables.rows import Row
from .discovery import Tables
from .entries import OptionNeededError
from .layout import PLAN

LINE_NUMBER = re.compile(r"(?:line|row) \d+")
YARD_HINT = Fault("", "If units do move so fast there, give the station a shorter reallocation_minutes.")
HINT = Fault("", "With --partial, what is sound is imported and the rest is listed.")

PlanBuilder = Callable[[Tables, ImportRemarks], Plan]


def build_whole(tables: Tables, build: PlanBuilder, remarks: ImportRemarks) -> Plan:
    """Return the plan, or raise `InputError` with a hint if all its faults are in rows that could be left out."""
    try:
        return build(_without_rows(tables, ()), remarks)
    except OptionNeededError:
        raise
    except InputError as error:
        rows = _rows_by_place(tables)
        if all(_row_at(fault, rows) for fault in error.faults):
            is_yard_too_slow = any("ready to leave the yard" in fault.cause for fault in error.faults)
            raise InputError(*error.faults, *([YARD_HINT] if is_yard_too_slow else ()), HINT) from None
        raise


def build_from_sound_rows(tables: Tables, build: PlanBuilder, remarks: ImportRemarks) -> Plan:
    """Return the plan without the rows that have faults, and list those.

    Raises `InputError` for a fault that lies in no row, and if no trip is left.
    """
    rows = _rows_by_place(tables)
    left_out: dict[Row, Fault] = {}
    while faults := _faults_without(tables, left_out, build):
        faulty = {row: fault for fault in faults if (row := _row_at(fault, rows)) and row not in left_out}
        if not faulty:
            raise InputError(*faults, *left_out.values())
        left_out |= faulty
    for row in rows.values():
        if row in left_out:
            remarks.skip(f"the row at {left_out[row]}")
    return build(_without_rows(tables, left_out), remarks)


def _faults_without(tables: Tables, rows: Container[Row], build: PlanBuilder) -> tuple[Fault, ...]:
    """Return the faults that an import finds without these rows."""
    try:
        build(_without_rows(tables, rows), ImportRemarks())
    except OptionNeededError:
        raise
    except InputError as error:
        return error.faults
    return ()


def _rows_by_place(tables: Tables) -> dict[str, Row]:
    """Return the rows that can be left out, which the plan's settings cannot."""
    layouts = (layout for layout in tables if layout is not PLAN)
    return {row.place(): row for layout in layouts for table in tables[layout] for row in table.rows}


def _row_at(fault: Fault, rows: Mapping[str, Row]) -> Row | None:
    places = (fault.place[: number.end()] for number in LINE_NUMBER.finditer(fault.place))
    return next((rows[place] for place in places if place in rows), None)


def _without_rows(tables: Tables, rows: Container[Row]) -> Tables:
    """Return copies of the tables, which an import may change."""
    copies = {layout: list(map(copy, same_layout)) for layout, same_layout in tables.items()}
    for same_layout in copies.values():
        for table in same_layout:
            table.remove_rows(rows)
    return copies
