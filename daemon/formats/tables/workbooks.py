"""Reads and writes XLSX workbooks."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape

from ....domain.errors import Fault, InputError, quoted
from ....schemas import limits
from . import escaping
from .archives import open_zip
from .rows import Cell, Sheet

NEEDS_XML_ESCAPE = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
"""The characters that XML cannot hold, and an underscore that would be read as the start of an escape."""

MAX_CELL_LENGTH = 32_767
MAX_ERROR_LENGTH = 200
MAX_COLUMN_WIDTH = 40
COLUMN_PADDING = 4
ROWS_MEASURED_FOR_WIDTH = 200
FORMULA_TYPE = "f"
STRING_TYPE = "s"

CellAddress = tuple[str, int, int]
"""A sheet's title, and the index of a row and of a column."""


def read_workbook(path: Path) -> list[Sheet]:
    """Return all sheets, hidden ones too. A formula gives the value that was saved with it, or else its text."""
    with open_zip(path, limits.SHEET_BYTES) as archive:
        if "mimetype" in archive.namelist():
            raise InputError(Fault(str(path), "is an OpenDocument file; save it as XLSX or CSV"))
    sheets, formulas = _read_cells(path, saved_values=False)
    if formulas:
        evaluated, _ = _read_cells(path, saved_values=True)
        for title, row, column in formulas:
            values = evaluated[title][row]
            if column < len(values) and values[column] is not None:
                sheets[title][row][column] = values[column]
    return [Sheet(_sheet_place(path, title), title, enumerate(rows, 1)) for title, rows in sheets.items()]


def _read_cells(path: Path, saved_values: bool) -> tuple[dict[str, list[list[Cell]]], list[CellAddress]]:
    """Return each sheet's rows, and where the formulas are. With `saved_values`, results replace formulas."""
    sheets: dict[str, list[list[Cell]]] = {}
    formulas: list[CellAddress] = []
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book: Any = openpyxl.load_workbook(file, read_only=True, data_only=saved_values, keep_links=False)
            with closing(book):
                for sheet in book.worksheets:
                    sheets[sheet.title] = _read_rows(path, sheet, formulas)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes its parsers raise.
        cause = f"is not a workbook that can be read: {str(error)[:MAX_ERROR_LENGTH]}"
        raise InputError(Fault(str(path), cause)) from None
    return sheets, formulas


def _read_rows(path: Path, sheet: Any, formulas: list[CellAddress]) -> list[list[Cell]]:
    """Return the rows of one sheet, and append the addresses of its formulas to `formulas`."""
    sheet.reset_dimensions()  # Programs write wrong ones, which would cut rows off.
    rows = []
    for row_index, row in enumerate(sheet.iter_rows()):
        if row_index >= limits.SHEET_ROWS:
            raise InputError(Fault(_sheet_place(path, sheet.title), "has more rows than a sheet can"))
        cells = row[: limits.SHEET_COLUMNS]
        rows.append([_cell_value(cell) for cell in cells])
        formulas.extend(
            (sheet.title, row_index, column) for column, cell in enumerate(cells) if cell.data_type == FORMULA_TYPE
        )
    return rows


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
