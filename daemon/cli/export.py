"""`omloop export` writes a plan in other formats."""

from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

from ...domain.fleets import fleet_kind_of
from ...domain.in_force import PlanInForce
from ...domain.rotations.days import plan_for_day
from ...schemas.plan import Plan
from ...schemas.rotations import Rotations
from .. import files
from ..decoding import validated_plan
from ..wording import counted
from .output import DONE, print_line
from .settings import BadUsage


def export(
    plan: Path,
    /,
    *,
    out: Path,
    form: Annotated[
        Literal["xlsx", "csv", "gtfs"] | None, Parameter(name="--format", env_var="OMLOOP_EXPORT_FORMAT")
    ] = None,
    table: Literal["duties", "compositions"] | None = None,
    day: Annotated[date | None, Parameter(env_var="OMLOOP_EXPORT_DAY")] = None,
) -> int:
    """Write duties as spreadsheets or GTFS blocks, or a day of rotations as a plan.

    Parameters
    ----------
    plan
        A feasible plan, or rotations.
    out
        A workbook (.xlsx) or a folder for CSV files, with the whole plan. Or one table (.csv), a feed (.zip),
        or from rotations a plan (.json).
    form
        Without it, as the name of OUT says.
    table
        Only this table.
    day
        The day to take from rotations, in any week.
    """
    from ..formats import exports

    writes_plan = day is not None and form is None and out.name.lower().endswith((".json", ".json.gz"))
    if form is None and not writes_plan:
        suffix = "" if out.is_dir() else out.suffix.lower()
        form = exports.FORMAT_BY_SUFFIX.get(suffix)
        if form is None:
            raise BadUsage("end --out with .xlsx, .csv or .zip, or give --format")
    if form == "gtfs" and table:
        raise BadUsage("a feed has no --table to choose")
    document = files.read_document(plan) if day is None else _read_day_of_rotations(plan, day)
    is_one_table = table is not None or out.suffix.lower() == ".csv"
    if form == "gtfs" or not is_one_table:
        files.require_feature(plan, fleet_kind_of(document), "full_export", "an export without --table")
    with files.locate_faults_in(plan):
        in_force = PlanInForce.of(document)
    if form is None:
        files.write_plan(out, in_force)
    else:
        exports.export(document, in_force, out, form, table)
    print_line(
        f"{out}: {counted(len(document.trips), 'trip')} and {counted(len(document.units), 'duty', 'duties')}."
    )
    if form == "gtfs":
        print_line(
            "A plan has no agency_url, and perhaps no coordinates: fill those in before you publish the feed."
        )
    elif is_one_table:
        print_line(
            "One table is not the whole plan. To import it back without loss, export a workbook or a folder."
        )
    return DONE


def _read_day_of_rotations(path: Path, day: date) -> Plan:
    document = files.read_plan_or_rotations(path)
    if not isinstance(document, Rotations):
        raise BadUsage(f"--day is for rotations, and {path} is the plan of {document.day}")
    return validated_plan(plan_for_day(files.checked_week(path, document), day))
