"""`omloop validate` checks a plan or rotations."""

from datetime import date
from pathlib import Path

from ...domain.building.remarks import ImportRemarks
from ...domain.in_force import PlanInForce
from ...domain.rotations.cost import deviations, units_needed_by_type
from ...domain.rotations.templates import ReferenceRotations
from ...schemas.plan import Plan
from ...schemas.rotations import Rotations
from .. import files
from ..wording import counted
from .output import DONE, print_line
from .rotation_text import week_summary


def validate(
    plan: Path, /, *, day: date | None = None, timezone: str | None = None, settings: Path | None = None
) -> int:
    """Check a plan or rotations, and name each fault.

    Parameters
    ----------
    plan
        A file of JSON, plain or gzipped. Or a workbook, a CSV file or a folder of them, as import-sheets reads it.
    day
        For spreadsheets: the day, like 2026-03-10, if the tables do not show it.
    timezone
        For spreadsheets: that of times without an offset, like Europe/Amsterdam.
    settings
        For spreadsheets: the settings of the import.
    """
    if files.holds_sheets(plan):
        _validate_sheets(plan, day, timezone, settings)
        return DONE
    document = files.read_plan_or_rotations(plan)
    if isinstance(document, Rotations):
        _validate_rotations(plan, document)
    else:
        _validate_plan(plan, document)
    return DONE


def _validate_sheets(path: Path, day: date | None, timezone: str | None, settings: Path | None) -> None:
    """Check the plan in spreadsheets, and print what was assumed in reading them."""
    from ..formats.plan_files import read_sheets
    from ..formats.sheets.plan_settings import ImportOverrides

    remarks = ImportRemarks()
    document = read_sheets(path, ImportOverrides(day=day, timezone=timezone), settings, remarks)
    for remark in remarks:
        print_line(remark)
    _validate_plan(path, document)


def _validate_rotations(path: Path, document: Rotations) -> None:
    """Check rotations, and print their size, their uncovered trips and their overdue maintenance."""
    week = files.checked_week(path, document)
    summary = week_summary(document, units_needed_by_type(week, document.rotations))
    print_line(f"{path}: feasible. {document.network} has {summary}.")
    if not document.rotations:
        return
    for deviation in deviations(week, ReferenceRotations(None, week), document.rotations):
        if deviation.kind in ("cancellation", "overdue_km"):
            print_line(deviation.text)


def _validate_plan(path: Path, document: Plan) -> None:
    """Check a plan, and print its size and its cost."""
    with files.locate_faults_in(path):
        plan = PlanInForce.of(document)
    circulation = plan.circulation
    trips = counted(len(circulation.compositions), "trip")
    units = counted(len(circulation.railway.units), "unit")
    total = plan.cost(plan.amounts()).total
    print_line(
        f"{path}: feasible. {plan.network} on {plan.day} has {trips} "
        f"({len(circulation.uncovered):,} uncovered) and {units}, and costs {total:,.0f}."
    )
