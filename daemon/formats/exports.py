"""Writes a plan's tables in the form that was asked for."""

import io
import zipfile
from pathlib import Path
from typing import Literal

from ...domain.in_force import PlanInForce
from ...schemas.plan import Plan
from .. import files
from .gtfs.exporting import feed_tables
from .sheets.exporting import plan_tables
from .sheets.layout import DUTIES, KINDS, PLAN, TRIPS
from .tables.delimited import csv_bytes
from .tables.workbooks import workbook_bytes

Form = Literal["xlsx", "csv", "gtfs"]
Only = Literal["duties", "compositions"]

BY_SUFFIX: dict[str, Form] = {".xlsx": "xlsx", ".csv": "csv", ".zip": "gtfs", "": "csv"}


def export(document: Plan, plan: PlanInForce, out: Path, form: Form, only: Only | None = None) -> None:
    """CSV and GTFS fill a folder, unless `out` is named as one file."""
    if form == "gtfs":
        _write_all(out, {name: csv_bytes(rows, for_people=False) for name, rows in feed_tables(plan).items()})
        return
    tables = plan_tables(document, plan)
    if is_one_file := form == "csv" and out.suffix.lower() == ".csv":
        only = only or "duties"
    if only:
        kind = DUTIES if only == "duties" else TRIPS
        tables = {kind: tables[kind]}
    if form == "xlsx":
        files.write(out, workbook_bytes({kind.title: rows for kind, rows in tables.items()}))
    elif is_one_file:
        files.write(out, csv_bytes(next(iter(tables.values()))))
    else:
        was_export = (out / f"{PLAN.key}.csv").exists()
        _write_all(out, {f"{kind.key}.csv": csv_bytes(rows) for kind, rows in tables.items()})
        # A table of an earlier export that stayed behind would import as a part of this plan.
        for kind in set(KINDS) - set(tables) if was_export and not only else ():
            (out / f"{kind.key}.csv").unlink(missing_ok=True)


def _write_all(out: Path, contents: dict[str, bytes]) -> None:
    if out.suffix.lower() != ".zip":
        for name, content in contents.items():
            files.write(out / name, content)
        return
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    files.write(out, packed.getvalue())
