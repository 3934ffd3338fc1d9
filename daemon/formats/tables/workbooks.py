"""Reads and writes XLSX workbooks."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError, quoted
from ....schemas import limits
from . import escaping
from .archives import open_zip
from .rows import Cell, Sheet, is_blank
from .visibility import SheetView, read_view

NEEDS_XML_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
"""The characters that XML cannot hold, and an underscore that would be read as the start of an escape."""

MAX_CELL_LENGTH = 32_767
MAX_ERROR_LENGTH = 200
MAX_COLUMN_WIDTH = 40
COLUMN_PADDING = 4
ROWS_MEASURED_FOR_WIDTH = 200
FORMULA_TYPE = "f"
STRING_TYPE = "s"
HOW_TO_SHOW = " (--hidden reads them)"

CellAddress = tuple[str, int, int]
"""A sheet's title, and the index of a row and of a column."""


class Worksheet(NamedTuple):
    """All cells of one sheet of a workbook, and how it is shown."""

    place: str
    title: str
    rows: list[list[Cell]]
    view: SheetView

    def whole(self) -> Sheet:
        """Return the sheet with its hidden rows and columns."""
        return Sheet(self.place, self.title, enumerate(self.rows, 1))

    def as_shown(self, remarks: ImportRemarks) -> Sheet:
        """Return the sheet without its hidden columns, and without the rows that are hidden or struck through."""
        lines = []
        for index, cells in enumerate(self.rows):
            if index not in self.view.hidden_rows:
                shown = [None if column in self.view.hidden_columns else cell for column, cell in enumerate(cells)]
                lines.append((index + 1, shown))
            elif not is_blank(cells):
                remarks.skip(f"rows of {self.place} that are hidden or struck through{HOW_TO_SHOW}", str(index + 1))
        for column in sorted(self.view.hidden_columns):
            if not is_blank(cells[column] for cells in self.rows if column < len(cells)):
                remarks.skip(f"hidden columns of {self.place}{HOW_TO_SHOW}", get_column_letter(column + 1))
        return Sheet(self.place, self.title, iter(lines))


def read_workbook(path: Path) -> list[Worksheet]:
    """Return all sheets, hidden ones too. A formula gives the value that was saved with it, or else its text."""
    with open_zip(path, limits.SHEET_BYTES) as archive:
        if "mimetype" in archive.namelist():
            raise InputError(Fault(str(path), "is an OpenDocument file; save it as XLSX or CSV"))
    sheets, formulas = _read_cells(path, saved_values=False)
    if formulas:
        evaluated, _ = _read_cells(path, saved_values=True)
        for title, row, column in formulas:
            values = evaluated[title].rows[row]
            if column < len(values) and values[column] is not None:
                sheets[title].rows[row][column] = values[column]
    for sheet in sheets.values():
        _fill_merged_cells(sheet)
    return list(sheets.values())


def _fill_merged_cells(sheet: Worksheet) -> None:
    """Repeat the value of each cell that is merged downwards, in those of its rows that hold anything else."""
    next_free_row: dict[int, int] = {}
    for column, span in sorted(sheet.view.merged_down, key=lambda merged: merged[1].start):
        if span.start < next_free_row.get(column, 0):
            continue  # Only a damaged file has merged cells that overlap.
        next_free_row[column] = span.stop
        rows = sheet.rows[span.start : span.stop]
        if not rows or column >= len(rows[0]):
            continue
        for cells in rows[1:]:
            if not is_blank(cells):
                cells.extend([None] * (column + 1 - len(cells)))
                cells[column] = rows[0][column]


def _read_cells(path: Path, saved_values: bool) -> tuple[dict[str, Worksheet], list[CellAddress]]:
    """Return the sheets by title, and where the formulas are. With `saved_values`, results replace formulas."""
    sheets: dict[str, Worksheet] = {}
    formulas: list[CellAddress] = []
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book: Any = openpyxl.load_workbook(file, read_only=True, data_only=saved_values, keep_links=False)
            with closing(book):
                for sheet in book.worksheets:
                    sheets[sheet.title] = _read_sheet(path, sheet, formulas)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes its parsers raise.
        cause = f"is not a workbook that can be read: {str(error)[:MAX_ERROR_LENGTH]}"
        raise InputError(Fault(str(path), cause)) from None
    return sheets, formulas


def _read_sheet(path: Path, sheet: Any, formulas: list[CellAddress]) -> Worksheet:
    """Return one sheet, and append the addresses of its formulas to `formulas`."""
    sheet.reset_dimensions()  # Programs write wrong ones, which would cut rows off.
    place = _sheet_place(path, sheet.title)
    view = read_view(sheet)
    rows = []
    for row_index, row in enumerate(sheet.iter_rows()):
        if row_index >= limits.SHEET_ROWS:
            raise InputError(Fault(place, "has more rows than a sheet can"))
        cells = row[: limits.SHEET_COLUMNS]
        rows.append([_cell_value(cell) for cell in cells])
        if all(cell.font.strike for cell in cells if cell.value is not None):
            view.hidden_rows.add(row_index)
        formulas.extend(
            (sheet.title, row_index, column) for column, cell in enumerate(cells) if cell.data_type == FORMULA_TYPE
        )
    return Worksheet(place, sheet.title, rows, view)


def _cell_value(cell: Any) -> Cell:
    """Return what a cell holds. A number that is shown with leading zeros keeps them, as text."""
    is_formula = cell.data_type == FORMULA_TYPE
    value = getattr(cell.value, "text", cell.value) if is_formula else cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, str):
        return unescape(value)
    return None if is_formula else value


def _sheet_place(path: Path, title: str) -> str:
    return f"{path}: sheet {quoted(title)}"


def workbook_bytes(tables: Mapping[str, Sequence[Sequence[Cell]]]) -> bytes:
    """Return a workbook with a sheet for each table, by its title. A table's first row is its header."""
    for title, rows in tables.items():
        has_long_cell = any(isinstance(cell, str) and len(cell) >= MAX_CELL_LENGTH for row in rows for cell in row)
        if len(rows) > limits.SHEET_ROWS or has_long_cell:
            raise InputError(Fault(title, "too large for a workbook; export it as CSV"))
    book = openpyxl.Workbook(write_only=True)
    for title, rows in tables.items():
        _fill_sheet(book.create_sheet(title), rows)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _fill_sheet(sheet: Any, rows: Sequence[Sequence[Cell]]) -> None:
    """Write the rows under a bold, frozen header with filters, in columns as wide as their content."""
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(rows[0]))}{len(rows)}"
    for number, column in enumerate(zip(*rows[:ROWS_MEASURED_FOR_WIDTH], strict=True), 1):
        width = min(MAX_COLUMN_WIDTH, max(len(str(cell)) for cell in column if cell is not None))
        sheet.column_dimensions[get_column_letter(number)].width = width + COLUMN_PADDING
    header = list(_writable_cells(sheet, rows[0]))
    for cell in header:
        cell.font = Font(bold=True)
    sheet.append(header)
    for row in rows[1:]:
        sheet.append(list(_writable_cells(sheet, row)))


def _writable_cells(sheet: Any, row: Iterable[Cell]) -> Iterator[Any]:
    """Yield a row's values in the form in which openpyxl writes them without loss."""
    for value in row:
        if isinstance(value, str):
            yield _text_cell(sheet, value)
        elif isinstance(value, datetime):
            cell = WriteOnlyCell(sheet, value)
            cell.number_format = "yyyy-mm-dd hh:mm:ss" if value.second else "yyyy-mm-dd hh:mm"
            yield cell
        elif isinstance(value, float) and float(f"{value:.16g}") != value:
            yield repr(value)  # openpyxl writes 16 digits, which is one too few for this number.
        else:
            yield value


def _text_cell(sheet: Any, text: str) -> Any:
    """Return a cell that stays text. Its quote prefix does what takes an apostrophe in a CSV file."""
    needs_quote_prefix = text.startswith(escaping.FORMULA_MARKS) and text == text.strip()
    if not needs_quote_prefix:
        text = escaping.escape(text)
    cell = WriteOnlyCell(sheet, NEEDS_XML_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text))
    cell.data_type = STRING_TYPE
    if needs_quote_prefix:
        cell.quotePrefix = True
    return cell
