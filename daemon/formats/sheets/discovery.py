"""Finds the tables in users' files, and recognizes which part of a plan each is."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError, quoted
from ....schemas import limits
from ...decoding import too_large_error
from ..tables.archives import ZIP_MAGIC
from ..tables.delimited import read_csv
from ..tables.rows import Sheet, folded, is_blank
from ..tables.workbooks import HOW_TO_SHOW, Worksheet, read_workbook
from . import headings, titles
from .columns import ColumnMatch, columns_named
from .input_tables import InputTable
from .layout import ALL_HEADINGS, CONTEXT_COLUMNS, DUTIES, LAYOUTS, PLAN, SHEETS_FORMAT, TRIPS, TableLayout
from .plan_settings import ImportOverrides

Tables = dict[TableLayout, list[InputTable]]

OLD_WORKBOOK_MAGIC = b"\xd0\xcf"
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
MIN_COLUMNS_TO_RESEMBLE = 3
"""A table with this many columns of a layout is meant as one, whatever its name."""


def find_tables(paths: Sequence[Path], overrides: ImportOverrides, remarks: ImportRemarks) -> Tables:
    """Return the tables in these files and folders by layout. Several tables of one layout add up."""
    tables: Tables = {}
    for path in dict.fromkeys(paths):
        for file in _files_at(path):
            for sheet, is_only_sheet in _open_sheets(file, overrides, remarks):
                try:
                    match = _recognize(sheet, overrides.columns, must_fit=is_only_sheet and file is path)
                except InputError:
                    if not overrides.sheets or overrides.names_sheet(sheet.name):
                        raise
                    match = None
                if match:
                    table = InputTable(sheet, match, is_chosen=overrides.names_sheet(sheet.name))
                    tables.setdefault(match.layout, []).append(table)
                elif sheet.first_lines:
                    remarks.skip("tables that are no part of a plan", sheet.name)
    _check_choices([table for same_layout in tables.values() for table in same_layout], overrides)
    is_export = any(folded(row["setting"]) == "format" for table in tables.get(PLAN, ()) for row in table.rows)
    for layout, same_layout in tables.items():
        tables[layout] = _chosen(same_layout, remarks)
        for table in tables[layout]:
            table.complete_rows(is_export, remarks)
            _describe_columns(table, is_export, remarks)
    return tables


def _check_choices(tables: Sequence[InputTable], overrides: ImportOverrides) -> None:
    """Raise `InputError` if the user has named a sheet or a column that is not there."""
    names = [table.sheet.name for table in tables]
    for name in overrides.sheets:
        if name.casefold() not in map(str.casefold, names):
            found = ", ".join(map(quoted, names)) or "none"
            raise InputError(Fault("--sheet", f"no table of a plan is named {quoted(name)}; found {found}"))
    for key, choice in overrides.columns.items():
        if tables and not any(columns_named(key, table.match.headings) for table in tables):
            raise InputError(Fault("--column", f"no table has a column {quoted(key)} to read as {choice}"))


def _chosen(tables: list[InputTable], remarks: ImportRemarks) -> list[InputTable]:
    """Return those of the tables of one layout that the user has named, or all if there is no such one."""
    chosen = [table for table in tables if table.is_chosen] or tables
    for table in tables:
        if table not in chosen:
            remarks.skip("sheets that --sheet does not name", table.sheet.name)
    return chosen


def _describe_columns(table: InputTable, is_export: bool, remarks: ImportRemarks) -> None:
    if not is_export:
        remarks.assume(f"{table.layout.title.lower()} in {table.sheet.place}, with {table.match.describe_read()}")
    if unread := table.match.describe_unread():
        remarks.skip(f"columns of {table.sheet.place} (--column HEADING=NAME reads one): {unread}")


def _files_at(path: Path) -> list[Path]:
    """Return the file itself, or a folder's spreadsheets without its hidden files and lock files."""
    if not path.is_dir():
        return [path]
    return sorted(
        file for file in path.iterdir() if file.suffix.lower() in SUFFIXES and not file.name.startswith((".", "~"))
    )


def _open_sheets(path: Path, overrides: ImportOverrides, remarks: ImportRemarks) -> Iterator[tuple[Sheet, bool]]:
    """Yield the sheets of a workbook or a CSV file, each with whether it is the file's only one."""
    if path.stat().st_size > limits.SHEET_BYTES:
        raise too_large_error(limits.SHEET_BYTES).within(str(path))
    with path.open("rb") as file:
        magic = file.read(len(ZIP_MAGIC) + 1)
        file.seek(0)
        if magic.startswith(OLD_WORKBOOK_MAGIC):
            raise InputError(Fault(str(path), "is an XLS file, or has a password; save it as XLSX or CSV"))
        # Text can begin with "PK" too, but in a zip file a control character follows.
        if magic.startswith(ZIP_MAGIC) and magic[-1] < ord(" "):
            shown = _shown_sheets(read_workbook(path), overrides, remarks)
            sheets = [sheet for sheet in shown if sheet.first_lines]
            yield from ((sheet, len(sheets) == 1) for sheet in sheets)
        else:
            names = ALL_HEADINGS | {folded(heading): heading for heading in overrides.columns}
            with read_csv(file, str(path), names, remarks, overrides.encoding, has_ditto_marks=True) as sheet:
                yield sheet, True


def _shown_sheets(
    worksheets: Sequence[Worksheet], overrides: ImportOverrides, remarks: ImportRemarks
) -> Iterator[Sheet]:
    """Yield what a workbook shows, and the hidden sheets that the user has named. An export is read whole."""
    is_export = any(row[:2] == ["format", SHEETS_FORMAT] for sheet in worksheets for row in sheet.rows)
    for sheet in worksheets:
        if is_export or overrides.hidden:
            yield sheet.whole()
        elif not sheet.view.is_hidden or overrides.names_sheet(sheet.title):
            yield sheet.as_shown(remarks)
        elif not all(map(is_blank, sheet.rows)):
            remarks.skip(f"hidden sheets{HOW_TO_SHOW}", sheet.title)


def _recognize(sheet: Sheet, choices: Mapping[str, str], must_fit: bool) -> ColumnMatch | None:
    """Return a sheet's layout and columns, going by its name where several layouts have them.

    A sheet that fits none gives None, but raises `InputError` if it `must_fit` or if it resembles one.
    """
    matches = {layout: ColumnMatch(sheet, layout, choices) for layout in LAYOUTS}
    columns = {layout: _fields_given(match) for layout, match in matches.items()}
    has_unit_column = "units" in columns[TRIPS] and "unit_counts" not in matches[DUTIES].columns
    if "unit" not in columns[DUTIES] and not has_unit_column and titles.names_a_diagram(sheet, matches[DUTIES]):
        columns[DUTIES].add("unit")
    missing = {layout: layout.missing_columns(columns[layout]) for layout in LAYOUTS}

    def rank(layout: TableLayout) -> tuple[bool, int]:
        return not layout.matches_title(sheet.name), -len(columns[layout])

    ranked = sorted(LAYOUTS, key=lambda layout: (rank(layout), layout is not DUTIES))
    best_complete = next((layout for layout in ranked if not missing[layout]), None)
    if best_complete and len(columns[best_complete]) >= len(columns[ranked[0]]):
        return matches[best_complete]
    if not missing[TRIPS] and "unit" not in columns[DUTIES]:
        return matches[TRIPS]  # It also has columns that only diagrams have, such as a class.
    nearest = min(LAYOUTS, key=lambda layout: (rank(layout), len(missing[layout])))
    min_columns = 1 if nearest.matches_title(sheet.name) else MIN_COLUMNS_TO_RESEMBLE
    if not must_fit and len(columns[nearest]) < min_columns:
        return None
    if not sheet.first_lines:
        raise InputError(Fault(sheet.place, "is empty"))
    raise InputError(missing_columns_fault(sheet, matches[nearest], nearest, missing[nearest]))


def _fields_given(match: ColumnMatch) -> set[str]:
    """Return the columns by which a table is recognized. A column of locations gives both ends of its trips."""
    ends = {"origin", "destination"} if "location" in match.columns else set()
    context = {*CONTEXT_COLUMNS, "type"} if match.layout is TRIPS else set(CONTEXT_COLUMNS)
    return (match.columns.keys() - context) | ends


def missing_columns_fault(sheet: Sheet, match: ColumnMatch, layout: TableLayout, missing: Sequence[str]) -> Fault:
    """Return the fault of a table that lacks columns of a layout, with how its headings were read."""
    needed = missing[0].split()[0]
    examples = ", ".join(headings.EXAMPLES.get(needed, (needed,)))
    sentences = [f"a table of {layout.title.lower()} needs a column for {'; '.join(missing)}"]
    if match.columns:
        sentences.append(f"It has {match.describe_read()}")
    if unread := match.describe_unread():
        sentences.append(f"Not known: {unread}")
    sentences.append(f"Use a heading like {examples}, or map one with --column HEADING={needed}")
    return Fault(sheet.place_at(match.header_line), ". ".join(sentences))
