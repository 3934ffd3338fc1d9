"""Reads the values in one of a user's tables, in the notation that its columns show."""

import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError
from ....schemas import limits
from ...decoding import parse_json
from ..tables import numbers, times
from ..tables.rows import Cell, Row, Sheet, Table, is_blank
from . import lists
from .layout import TableLayout, ValueType

BLANK_WORDS = ("-", "\u2013", "\u2014", "n/a", "na", "null")
"""What people write for no value."""
UNIT_OF_MEASURE = re.compile(r"|[(\[].*[)\]]|km|min|pax|h+:mm(:ss)?", re.IGNORECASE)
"""A cell, perhaps empty, of a line under the header that gives the units of measure."""
TOTAL_LABELS = ("total", "totaal", "summe")
MIN_SPACES_IN_PROSE = 3
DECIMAL_MARK_BY_SEPARATOR = {";": ",", ",": "."}


class InputTable:
    """A table of a known layout with its rows in memory, less a line of units of measure and any footer."""

    def __init__(self, sheet: Sheet, layout: TableLayout, remarks: ImportRemarks) -> None:
        self.layout = layout
        self.sheet = sheet
        table = Table(sheet, layout.headings)
        self.columns = table.columns
        self.rows = list(islice(table, limits.SHEET_ROWS + 1))
        if len(self.rows) > limits.SHEET_ROWS:
            raise InputError(Fault(sheet.place, f"too large: the limit is {limits.SHEET_ROWS:,} rows"))
        for index, heading in enumerate(table.headings):
            if heading and index not in self.columns.values():
                remarks.skip(f"columns of {sheet.place}", heading)
        self._drop_lines_without_data(remarks)
        if sheet.separator:
            self._check_width(len(table.headings))
        self._decimal_marks = self._detect_decimal_marks()
        self._default_mark = DECIMAL_MARK_BY_SEPARATOR.get(sheet.separator or "")
        time_cells = (cell for cells in self._cells_by_column("time").values() for cell in cells)
        self._has_day_fractions = times.holds_day_fractions(time_cells)

    def _drop_lines_without_data(self, remarks: ImportRemarks) -> None:
        if self.rows and all(UNIT_OF_MEASURE.fullmatch(str(cell or "").strip()) for cell in self.rows[0].cells):
            remarks.skip(f"the line under the header in {self.sheet.place}")
            del self.rows[0]
        while self.rows and self._is_footer(self.rows[-1]):
            footer = self.rows.pop()
            text = next(str(cell) for cell in footer.cells if cell not in (None, ""))
            remarks.skip(f"lines under the table in {self.sheet.place}", text)

    def _is_footer(self, row: Row) -> bool:
        """Return whether the row is a total, a comment or a line of prose."""
        texts = [str(cell).strip() for cell in row.cells if not is_blank([cell])]
        if len(texts) >= len(self.columns):
            return False
        first = texts[0]
        is_total = first.casefold().rstrip(":s") in TOTAL_LABELS
        is_prose = len(texts) == 1 and (first.startswith("#") or first.count(" ") >= MIN_SPACES_IN_PROSE)
        return is_total or is_prose

    def _check_width(self, width: int) -> None:
        """Raise `InputError` for a CSV line with more cells than the header, as an unquoted separator makes."""
        for row in self.rows:
            if not is_blank(row.cells[width:]):
                cause = (
                    f"has more cells than the header; put quotes around a cell that holds {self.sheet.separator!r}"
                )
                raise InputError(Fault(self.sheet.place_at(row.line, width), cause))

    def _cells_by_column(self, value_type: ValueType) -> dict[str, list[Cell]]:
        return {
            column: [row.cell(column) for row in self.rows]
            for column in self.columns
            if self.layout.columns[column].value_type == value_type
        }

    def _detect_decimal_marks(self) -> dict[str, str | None]:
        """Return the decimal mark that each column of numbers shows, or else the one that they show together."""
        number_columns = self._cells_by_column("number")
        common_mark = numbers.detect_decimal_mark(cell for cells in number_columns.values() for cell in cells)
        return {
            column: numbers.detect_decimal_mark(cells) or common_mark for column, cells in number_columns.items()
        }

    def parse_time(self, row: Row, column: str) -> times.ParsedTime:
        """Return the date or time in a cell as it is written. The cell must not be blank."""
        try:
            return times.parse_time(row.cell(column), self._has_day_fractions)
        except ValueError as error:
            raise row.error_at(column, str(error) if row[column] else "is empty") from None

    def values(self, row: Row, calendar: times.TimeResolver, exclude: Sequence[str] = ()) -> dict[str, Any]:
        """Return a row's values by column, without the blank ones."""
        values = {column: self._value(row, column, calendar) for column in self.columns if column not in exclude}
        return {column: value for column, value in values.items() if value is not None}

    def _value(self, row: Row, column: str, calendar: times.TimeResolver) -> Any:
        """Return a cell as the type of its column, or None if it is blank."""
        cell = row.cell(column)
        value_type = self.layout.columns[column].value_type
        if cell is None or (value_type not in ("text", "list") and str(cell).casefold() in BLANK_WORDS):
            return None
        try:
            match value_type:
                case "whole":
                    return numbers.parse_whole_number(cell)
                case "number":
                    return numbers.parse_number(cell, self._decimal_mark(column, str(cell)))
                case "flag":
                    return numbers.parse_flag(cell)
                case "time":
                    return calendar.resolve(times.parse_time(cell, self._has_day_fractions))
                case "list":
                    return lists.split(row[column])
                case "numbers":
                    return lists.split_numbers(row[column], self._default_mark)
                case "json":
                    return parse_json(row[column].encode())
                case _:
                    return row[column]
        except ValueError as error:
            raise row.error_at(column, str(error)) from None

    def _decimal_mark(self, column: str, text: str) -> str | None:
        """Return the decimal mark to assume for a number like 1,234, or None if it stays ambiguous."""
        if shown := self._decimal_marks[column]:
            return shown
        if column in ("lat", "lon"):
            return "," if "," in text else "."
        if self._default_mark and (self._default_mark in text or column == "demand"):
            return self._default_mark
        if column == "demand" and "," in text:
            return "."  # A thousand passengers are likelier than one and a bit.
        return None
