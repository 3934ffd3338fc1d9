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
from .sheets.layout import DUTIES, LAYOUTS, PLAN, TRIPS
from .tables.delimited import csv_bytes
from .tables.workbooks import workbook_bytes

ExportFormat = Literal["xlsx", "csv", "gtfs"]
SingleTable = Literal["duties", "compositions"]

FORMAT_BY_SUFFIX: dict[str, ExportFormat] = {".xlsx": "xlsx", ".csv": "csv", ".zip": "gtfs", "": "csv"}
"""The format that the suffix of an output's name implies."""


def export(
    document: Plan, plan: PlanInForce, out: Path, export_format: ExportFormat, only: SingleTable | None = None
) -> None:
    """Write all of a plan's tables to `out`, or `only` one. `plan` is the document in force.

    CSV and GTFS fill a folder, unless `out` is named as one file. A single CSV file holds the duties by default.
    """
    if export_format == "gtfs":
        _write_files(out, {name: csv_bytes(rows, for_excel=False) for name, rows in feed_tables(plan).items()})
        return
    tables = plan_tables(document, plan)
    is_single_csv = export_format == "csv" and out.suffix.lower() == ".csv"
    if only or is_single_csv:
        layout = TRIPS if only == "compositions" else DUTIES
        tables = {layout: tables[layout]}
    if export_format == "xlsx":
        files.write_atomically(out, workbook_bytes({layout.title: rows for layout, rows in tables.items()}))
    elif is_single_csv:
        (rows,) = tables.values()
        files.write_atomically(out, csv_bytes(rows))
    else:
        holds_earlier_export = (out / f"{PLAN.key}.csv").exists()
        _write_files(out, {f"{layout.key}.csv": csv_bytes(rows) for layout, rows in tables.items()})
        if holds_earlier_export and not only:
            # A table of an earlier export that stayed behind would import as a part of this plan.
            for layout in set(LAYOUTS) - set(tables):
                (out / f"{layout.key}.csv").unlink(missing_ok=True)


def _write_files(out: Path, contents: dict[str, bytes]) -> None:
    """Write files by name into the folder `out`, or into a zip file if it is named as one."""
    if out.suffix.lower() != ".zip":
        for name, content in contents.items():
            files.write_atomically(out / name, content)
        return
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in contents.items():
            archive.writestr(name, content)
    files.write_atomically(out, buffer.getvalue())
