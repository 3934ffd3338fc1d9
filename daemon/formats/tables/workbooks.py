"""XLSX workbooks."""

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
from . import guarding
from .archives import open_zip
from .rows import Cell, Line, Sheet

NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
LONGEST_CELL = 32_767
WIDTH_ROWS, WIDEST = 200, 40


def read_workbook(path: Path) -> list[Sheet]:
    """Hidden sheets too. A formula gives the value that was saved with it, or else its own text."""
    with open_zip(path, limits.SHEET_BYTES) as archive:
        if "mimetype" in archive.namelist():
            raise InputError(Fault(str(path), "is an OpenDocument file; save it as XLSX or CSV"))
    sheets, formulas = _read(path, values=False)
    results = _read(path, values=True)[0] if formulas else {}
    for title, row, column in formulas:
        if (result := results[title][row][column : column + 1]) not in ([], [None]):
            sheets[title][row][column] = result[0]
    return [Sheet(_place(path, title), title, _numbered(rows)) for title, rows in sheets.items()]


def _read(path: Path, values: bool) -> tuple[dict[str, list[list[Cell]]], list[tuple[str, int, int]]]:
    sheets: dict[str, list[list[Cell]]] = {}
    formulas: list[tuple[str, int, int]] = []
    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book: Any = openpyxl.load_workbook(file, read_only=True, data_only=values, keep_links=False)
            with closing(book):
                for sheet in book.worksheets:
                    sheet.reset_dimensions()  # Programs write wrong ones, which would cut rows off.
                    sheets[sheet.title] = rows = []
                    for number, row in enumerate(sheet.iter_rows()):
                        if number >= limits.SHEET_ROWS:
                            raise InputError(Fault(_place(path, sheet.title), "has more rows than a sheet can"))
                        cells = row[: limits.SHEET_COLUMNS]
                        rows.append([_value(cell) for cell in cells])
                        formulas += [
                            (sheet.title, number, n) for n, cell in enumerate(cells) if cell.data_type == "f"
                        ]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes its parsers raise.
        raise InputError(Fault(str(path), f"is not a workbook that can be read: {str(error)[:200]}")) from None
    return sheets, formulas


def _value(cell: Any) -> Cell:
    value = getattr(cell.value, "text", cell.value) if cell.data_type == "f" else cell.value
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return unescape(value) if isinstance(value, str) else value if cell.data_type != "f" else None


def _numbered(rows: list[list[Cell]]) -> Iterator[Line]:
    return enumerate(rows, 1)


def _place(path: Path, title: str) -> str:
    return f"{path}: sheet {quoted(title)}"


def workbook_bytes(tables: Mapping[str, Sequence[Sequence[Cell]]]) -> bytes:
    """Each table's first row is its header."""
    book, bold = openpyxl.Workbook(write_only=True), Font(bold=True)
    for title, rows in tables.items():
        if len(rows) > limits.SHEET_ROWS or any(
            isinstance(c, str) and len(c) >= LONGEST_CELL for r in rows for c in r
        ):
            raise InputError(Fault(title, "too large for a workbook; export it as CSV"))
    for title, rows in tables.items():
        sheet = book.create_sheet(title)
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = f"A1:{get_column_letter(len(rows[0]))}{len(rows)}"
        for number, column in enumerate(zip(*rows[:WIDTH_ROWS], strict=True), 1):
            width = min(WIDEST, max(len(str(cell)) for cell in column if cell is not None))
            sheet.column_dimensions[get_column_letter(number)].width = width + 4
        header = list(_cells(sheet, rows[0]))
        for cell in header:
            cell.font = bold
        sheet.append(header)
        for row in rows[1:]:
            sheet.append(list(_cells(sheet, row)))
    book.save(out := io.BytesIO())
    return out.getvalue()


def _cells(sheet: Any, row: Iterable[Cell]) -> Iterator[Any]:
    for value in row:
        if isinstance(value, str):
            # The cell's own mark keeps it text, where a CSV file needs an apostrophe.
            is_marked = value.startswith(guarding.FORMULA_MARKS) and value == value.strip()
            text = NOT_IN_XML.sub(
                lambda found: f"_x{ord(found[0]):04X}_", value if is_marked else guarding.guarded(value)
            )
            cell = WriteOnlyCell(sheet, text)
            cell.data_type = "s"
            if is_marked:
                cell.quotePrefix = True
            yield cell
        elif isinstance(value, datetime):
            cell = WriteOnlyCell(sheet, value)
            cell.number_format = "yyyy-mm-dd hh:mm:ss" if value.second else "yyyy-mm-dd hh:mm"
            yield cell
        else:
            # openpyxl writes 16 digits, which is one too few for some numbers.
            yield repr(value) if isinstance(value, float) and float(f"{value:.16g}") != value else value
