"""Reads and writes a plan as JSON or as spreadsheets, whichever its file is."""

from pathlib import Path

from ...domain.building.remarks import ImportRemarks
from ...domain.errors import Fault, InputError
from ...domain.fleets import fleet_kind_of
from ...domain.in_force import PlanInForce
from ...schemas.plan import Plan
from .. import files
from . import exports
from .sheets.importing import import_sheets
from .sheets.plan_settings import ImportOverrides

WORKBOOK_SUFFIX = ".xlsx"
OTHER_TABLE_SUFFIXES = (".xls", ".xlsm", ".xlsb", ".ods", ".csv", ".tsv", ".zip")
"""Names under which nobody expects JSON, and whose formats cannot be written or do not hold a whole plan."""


def read_sheets(path: Path, overrides: ImportOverrides, settings: Path | None, remarks: ImportRemarks) -> Plan:
    """Return the plan in a workbook, a CSV file or a folder of them. Raises `InputError` unless it is feasible."""
    return import_sheets([path], overrides, files.read_settings(settings), remarks)


def write_by_suffix(path: Path, plan: Plan) -> None:
    """Write a plan as a workbook if the name ends in `.xlsx`, and otherwise as JSON."""
    suffix = path.suffix.lower()
    if suffix in OTHER_TABLE_SUFFIXES:
        cause = "a plan is saved as .json, .json.gz or .xlsx; `omloop export` writes CSV and GTFS"
        raise InputError(Fault(str(path), cause))
    if suffix != WORKBOOK_SUFFIX:
        files.write_document(path, plan)
        return
    files.require_feature(path, fleet_kind_of(plan), "full_export", "a workbook")
    exports.export(plan, PlanInForce.of(plan), path, "xlsx")
