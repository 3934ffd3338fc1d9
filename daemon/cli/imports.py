"""`omloop import` makes a plan from spreadsheets."""

import codecs
import re
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Literal, get_args

from cyclopts import Parameter

from ...domain.building.remarks import ImportRemarks
from ...schemas.plan import Plan
from .. import files
from ..wording import counted
from .output import DONE, print_line
from .settings import BadUsage, Network

Settings = Annotated[Path | None, Parameter(help="Unit types, demand, rules and contingencies, as TOML or JSON.")]
Out = Annotated[Path, Parameter(help="Where to write the plan.")]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def import_sheets(
    *sheets: Path,
    out: Out,
    day: date | None = None,
    timezone: str | None = None,
    network: Network = None,
    settings: Settings = None,
    day_starts: str = "00:00",
    encoding: str | None = None,
    units_from: Literal["trips", "duties"] | None = None,
    column: tuple[str, ...] = (),
    sheet: tuple[str, ...] = (),
    weekday: Weekday | None = None,
    hidden: bool = False,
    partial: bool = False,
) -> int:
    """Make a plan from spreadsheets of trips, units and diagrams.

    Parameters
    ----------
    sheets
        CSV files, XLSX workbooks, or folders of them.
    day
        The day, like 2026-03-10, if the tables do not show it.
    timezone
        That of times without an offset, like Europe/Amsterdam.
    day_starts
        A time of day before this is in the night after the day.
    encoding
        That of CSV files that are neither Unicode nor Windows-1252.
    units_from
        Which table holds, if the trips and the duties differ.
    column
        What a column holds, like "Umlauf-Nr.=unit", "7=miles" or "Ref=skip". It may be repeated.
    sheet
        The sheet that holds, of several with trips or diagrams. It may be repeated.
    weekday
        The day of the week whose trips run, as on a public holiday.
    hidden
        Also read the sheets, rows and columns that a workbook hides.
    partial
        Import what is sound and list the rest, instead of refusing all for one fault.
    """
    from ..formats.sheets import importing
    from ..formats.sheets.plan_settings import ImportOverrides

    if not sheets:
        raise BadUsage("name the CSV or XLSX files to import")
    start_of_day = _parse_day_start(day_starts)
    _check_encoding(encoding or "utf-8")
    overrides = ImportOverrides(
        network=network,
        day=day,
        timezone=timezone,
        day_starts=start_of_day,
        encoding=encoding,
        units_from=units_from,
        columns=dict(map(_parse_column_choice, column)),
        sheets=sheet,
        weekday=get_args(Weekday).index(weekday) if weekday else None,
        hidden=hidden,
        partial=partial,
    )
    remarks = ImportRemarks()
    plan = importing.import_sheets(sheets, overrides, files.read_settings(settings), remarks)
    write_and_describe(plan, out, remarks)
    return DONE


def _parse_column_choice(text: str) -> tuple[str, str]:
    """Return the heading and what its column holds, from a text like `Umlauf-Nr.=unit`."""
    from ..formats.sheets.columns import CHOICES

    heading, _, name = text.rpartition("=")
    choice = name.strip().casefold()
    if not heading.strip() or choice not in CHOICES:
        raise BadUsage(f"give --column as HEADING=NAME, where NAME is one of {', '.join(sorted(CHOICES))}")
    return heading.strip(), choice


def _parse_day_start(text: str) -> timedelta:
    match = re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", text)
    if not match:
        raise BadUsage("give --day-starts like 03:00")
    return timedelta(hours=int(match[1]), minutes=int(match[2]))


def _check_encoding(encoding: str) -> None:
    """Raise `BadUsage` unless the codec exists and decodes text, which one like base64 does not."""
    try:
        b"a".decode(codecs.lookup(encoding).name, "replace")
    except (LookupError, UnicodeError):
        raise BadUsage("give --encoding like cp1250 or shift_jis") from None


def write_and_describe(plan: Plan, out: Path, remarks: ImportRemarks) -> None:
    """Write the imported plan, and print the remarks and what the plan holds."""
    files.write_document(out, plan)
    for remark in remarks:
        print_line(remark)
    contents = {"trip": plan.trips, "station": plan.stations, "transition": plan.transitions, "unit": plan.units}
    *counts, last_count = (counted(len(items), noun) for noun, items in contents.items())
    print_line(f"{out}: {plan.network} on {plan.day} has {', '.join(counts)} and {last_count}.")
    if not any(trip.units for trip in plan.trips):
        print_line(f"Next: omloop plan {out} --out plan.json")
