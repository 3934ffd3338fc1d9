"""Finds the tables in users' files, and which part of a plan each is."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError, quoted
from ....schemas import limits
from ...decoding import parse, too_large
from ..tables import numbers, times
from ..tables.archives import ZIP_MAGIC
from ..tables.delimited import read_csv
from ..tables.rows import Row, Sheet, Table, is_blank, known_columns
from ..tables.workbooks import read_workbook
from . import lists
from .layout import ALL_NAMES, KINDS, Kind

OLD_WORKBOOK_MAGIC = b"\xd0\xcf"
SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
NOTHING = ("-", "\u2013", "\u2014", "n/a", "na", "null")
MEASURE = re.compile(r"|[(\[].*[)\]]|km|min|pax|h+:mm(:ss)?", re.IGNORECASE)
FOOTERS = ("total", "totaal", "summe")


class Listing:
    """A table's rows, read with the habits that its columns show."""

    def __init__(self, sheet: Sheet, kind: Kind, remarks: ImportRemarks) -> None:
        self.kind, self.table = kind, Table(sheet, kind.names)
        self.rows = list(islice(self.table, limits.SHEET_ROWS + 1))
        if len(self.rows) > limits.SHEET_ROWS:
            raise InputError(Fault(sheet.place, f"too large: the limit is {limits.SHEET_ROWS:,} rows"))
        headings, used = self.table.headings, set(self.table.columns.values())
        for heading in (heading for index, heading in enumerate(headings) if heading and index not in used):
            remarks.skip(f"columns of {sheet.place}", heading)
        if self.rows and all(MEASURE.fullmatch(str(cell or "").strip()) for cell in self.rows[0].cells):
            remarks.skip(f"the line under the header in {sheet.place}")
            del self.rows[0]
        while self.rows and self._is_footer(self.rows[-1]):
            remarks.skip(
                f"lines under the table in {sheet.place}",
                next(str(c) for c in self.rows.pop().cells if c not in (None, "")),
            )
        for row in self.rows if sheet.separator else ():
            if not is_blank(row.cells[len(headings) :]):
                cause = f"has more cells than the header; put quotes around a cell that holds {sheet.separator!r}"
                raise InputError(Fault(sheet.at(row.line, len(headings)), cause))
        cells = {name: [row.cell(name) for row in self.rows] for name in self.table.columns}
        forms = {name: kind.columns[name].form for name in cells}
        usual = {";": ",", ",": "."}.get(sheet.separator or "")
        shown = numbers.decimal_mark(cell for name in cells if forms[name] == "number" for cell in cells[name])
        self._marks = {n: numbers.decimal_mark(cells[n]) or shown for n in cells if forms[n] == "number"}
        self._usual_mark = usual
        self._fractions = times.holds_fractions(cell for n in cells if forms[n] == "time" for cell in cells[n])

    def _is_footer(self, row: Row) -> bool:
        """A sum, or a line of prose."""
        filled = [str(cell).strip() for cell in row.cells if not is_blank([cell])]
        is_sum = filled[0].casefold().rstrip(":s") in FOOTERS and len(filled) < len(self.table.columns)
        return is_sum or (
            len(filled) == 1 < len(self.table.columns) and (filled[0][0] == "#" or filled[0].count(" ") > 2)
        )

    def written(self, row: Row, column: str) -> times.ParsedTime:
        try:
            return times.parse_time(row.cell(column), self._fractions)
        except ValueError as error:
            raise row.refusal(column, str(error) if row[column] else "is empty") from None

    def value(self, row: Row, column: str, calendar: times.Calendar) -> Any:
        """None for a blank cell."""
        cell, form = row.cell(column), self.kind.columns[column].form
        if cell is None or (form not in ("text", "list") and str(cell).casefold() in NOTHING):
            return None
        try:
            match form:
                case "whole":
                    return numbers.whole_number(cell)
                case "number":
                    return numbers.number(cell, self._mark(column, str(cell)))
                case "flag":
                    return numbers.flag(cell)
                case "time":
                    return calendar.moment(times.parse_time(cell, self._fractions))
                case "list":
                    return lists.split(row[column])
                case "json":
                    return parse(row[column].encode())
                case _:
                    return row[column]
        except ValueError as error:
            raise row.refusal(column, str(error)) from None

    def values(self, row: Row, calendar: times.Calendar, but: Sequence[str] = ()) -> dict[str, Any]:
        found = {column: self.value(row, column, calendar) for column in self.table.columns if column not in but}
        return {column: value for column, value in found.items() if value is not None}

    def _mark(self, column: str, text: str) -> str | None:
        """For a number like 1,234. A thousand passengers are likelier than one and a bit."""
        if self._marks[column] or column in ("lat", "lon"):
            return self._marks[column] or ("," if "," in text else ".")
        if self._usual_mark and (self._usual_mark in text or column == "demand"):
            return self._usual_mark
        return "." if column == "demand" and "," in text else None


def read_listings(paths: Sequence[Path], encoding: str | None, remarks: ImportRemarks) -> dict[Kind, list[Listing]]:
    """Several tables of one kind add up."""
    found: dict[Kind, list[Listing]] = {}
    for path in dict.fromkeys(paths):
        files = [path]
        if path.is_dir():
            files = sorted(f for f in path.iterdir() if f.suffix.lower() in SUFFIXES and f.name[0] not in ".~")
        for file in files:
            for sheet, is_alone in _sheets(file, encoding, remarks):
                if kind := _kind_of(sheet, is_alone and file is path):
                    found.setdefault(kind, []).append(Listing(sheet, kind, remarks))
                elif sheet.top:
                    remarks.skip("tables that are no part of a plan", sheet.name)
    return found


def _sheets(path: Path, encoding: str | None, remarks: ImportRemarks) -> Iterator[tuple[Sheet, bool]]:
    """Each with whether it is the file's only one."""
    if path.stat().st_size > limits.SHEET_BYTES:
        raise too_large(limits.SHEET_BYTES).within(str(path))
    with path.open("rb") as file:
        magic = file.read(len(ZIP_MAGIC) + 1)
        file.seek(0)
        if magic.startswith(OLD_WORKBOOK_MAGIC):
            raise InputError(Fault(str(path), "is an XLS file, or has a password; save it as XLSX or CSV"))
        if magic.startswith(ZIP_MAGIC) and magic[-1] < ord(" "):
            sheets = [sheet for sheet in read_workbook(path) if sheet.top]
            yield from ((sheet, len(sheets) == 1) for sheet in sheets)
        else:
            with read_csv(file, str(path), ALL_NAMES, remarks, encoding) as sheet:
                yield sheet, True


def _kind_of(sheet: Sheet, must_fit: bool) -> Kind | None:
    """By its columns, and by its name where several kinds have them."""
    columns = {kind: known_columns(sheet.header(kind.names)[1], kind.names) for kind in KINDS}
    ranked = sorted(KINDS, key=lambda k: (not k.is_called(sheet.name), -len(columns[k]), k.key != "duties"))
    fitting = [kind for kind in ranked if not kind.lacks(columns[kind])]
    if fitting and (fitting[0] is ranked[0] or len(columns[fitting[0]]) >= len(columns[ranked[0]])):
        return fitting[0]
    nearest = min(KINDS, key=lambda k: (not k.is_called(sheet.name), -len(columns[k]), len(k.lacks(columns[k]))))
    if not must_fit and len(columns[nearest]) < (1 if nearest.is_called(sheet.name) else 3):
        return None
    if not sheet.top:
        raise InputError(Fault(sheet.place, "is empty"))
    line, cells = sheet.header(nearest.names)
    headings = ", ".join(quoted(str(cell)) for cell in cells[:12] if cell)
    lacking = "; ".join(nearest.lacks(columns[nearest]))
    raise InputError(
        Fault(sheet.at(line), f"a table of {nearest.title.lower()} needs a column for {lacking}. It has {headings}")
    )
