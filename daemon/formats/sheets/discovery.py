"""Finds the tables in users' files, and recognizes which part of a plan each is."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError, quoted
from ....schemas import limits
from ...decoding import too_large_error
from ..tables.archives import ZIP_MAGIC
from ..tables.delimited import read_csv
from ..tables.rows import Sheet, known_columns
from ..tables.workbooks import read_workbook
from .input_tables import InputTable
from .layout import ALL_HEADINGS, DUTIES, LAYOUTS, TableLayout

OLD_WORKBOOK_MAGIC = b"\xd0\xcf"
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
MIN_COLUMNS_TO_RESEMBLE = 3
"""A table with this many columns of a layout is meant as one, whatever its name."""
MAX_HEADINGS_SHOWN = 12


def find_tables(
    paths: Sequence[Path], encoding: str | None, remarks: ImportRemarks
) -> dict[TableLayout, list[InputTable]]:
    """Return the tables in these files and folders by layout. Several tables of one layout add up."""
    tables: dict[TableLayout, list[InputTable]] = {}
    for path in dict.fromkeys(paths):
        for file in _files_at(path):
            for sheet, is_only_sheet in _open_sheets(file, encoding, remarks):
                if layout := _recognize(sheet, must_fit=is_only_sheet and file is path):
                    tables.setdefault(layout, []).append(InputTable(sheet, layout, remarks))
                elif sheet.first_lines:
                    remarks.skip("tables that are no part of a plan", sheet.name)
    return tables


def _files_at(path: Path) -> list[Path]:
    """Return the file itself, or a folder's spreadsheets without its hidden files and lock files."""
    if not path.is_dir():
        return [path]
    return sorted(
        file for file in path.iterdir() if file.suffix.lower() in SUFFIXES and not file.name.startswith((".", "~"))
    )


def _open_sheets(path: Path, encoding: str | None, remarks: ImportRemarks) -> Iterator[tuple[Sheet, bool]]:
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
            sheets = [sheet for sheet in read_workbook(path) if sheet.first_lines]
            yield from ((sheet, len(sheets) == 1) for sheet in sheets)
        else:
            with read_csv(file, str(path), ALL_HEADINGS, remarks, encoding) as sheet:
                yield sheet, True


def _recognize(sheet: Sheet, must_fit: bool) -> TableLayout | None:
    """Return a sheet's layout by its columns, and by its name where several layouts have them.

    A sheet that fits none gives None, but raises `InputError` if it `must_fit` or if it resembles one.
    """
    columns = {}
    for layout in LAYOUTS:
        _, header = sheet.find_header(layout.headings)
        columns[layout] = known_columns(header, layout.headings)
    missing = {layout: layout.missing_columns(columns[layout]) for layout in LAYOUTS}

    def rank(layout: TableLayout) -> tuple[bool, int]:
        return not layout.matches_title(sheet.name), -len(columns[layout])

    ranked = sorted(LAYOUTS, key=lambda layout: (rank(layout), layout is not DUTIES))
    best_complete = next((layout for layout in ranked if not missing[layout]), None)
    if best_complete and len(columns[best_complete]) >= len(columns[ranked[0]]):
        return best_complete
    nearest = min(LAYOUTS, key=lambda layout: (rank(layout), len(missing[layout])))
    min_columns = 1 if nearest.matches_title(sheet.name) else MIN_COLUMNS_TO_RESEMBLE
    if not must_fit and len(columns[nearest]) < min_columns:
        return None
    if not sheet.first_lines:
        raise InputError(Fault(sheet.place, "is empty"))
    line, header = sheet.find_header(nearest.headings)
    headings = ", ".join(quoted(str(cell)) for cell in header[:MAX_HEADINGS_SHOWN] if cell)
    cause = (
        f"a table of {nearest.title.lower()} needs a column for {'; '.join(missing[nearest])}. It has {headings}"
    )
    raise InputError(Fault(sheet.place_at(line), cause))
