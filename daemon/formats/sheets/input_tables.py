"""Reads the values in one of a user's tables, in the notation that its columns show."""

import re
from collections.abc import Container, Iterator, Sequence
from functools import cached_property, partial
from itertools import islice
from typing import Any

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError
from ....schemas import limits
from ...decoding import parse_json
from ..tables import numbers, times
from ..tables.rows import Cell, FilledRow, Row, Sheet, Table, is_blank
from . import calls, cleaning, day_columns, distances, filling, lists, titles
from .columns import ColumnMatch
from .layout import DUTIES, TRIP_LAYOUTS, ValueType

BLANK_WORDS = ("-", "\u2013", "\u2014", "n/a", "na", "null")
"""What people write for no value."""
UNIT_OF_MEASURE = re.compile(r"|-|[(\[].*[)\]]|km|miles|mi|min|pax|h+:mm(:ss)?", re.IGNORECASE)
"""A cell, perhaps empty, of a line under the header that gives the units of measure."""
FORMULA_ERROR = re.compile(r"#(?:N/A|NV|N/B|[A-Z/0]{3,10}[!?])")
IN_MILES = re.compile(r"\b(?:in miles|mileages?)\b", re.IGNORECASE)
TOTAL_LABEL = re.compile(r"(?:sub)?(?:totals?|totaal|summe|gesamt)\b.*", re.IGNORECASE)
MIN_SPACES_IN_PROSE = 3
DECIMAL_MARK_BY_SEPARATOR = {";": ",", ",": "."}


class InputTable:
    """A table of a known layout with its rows in memory, less a line of units of measure and any footer."""

    def __init__(self, sheet: Sheet, match: ColumnMatch, is_chosen: bool) -> None:
        """Read the rows as they stand. `is_chosen` says that the user has named this sheet as one that holds."""
        if fault := match.repeated_heading():
            raise InputError(fault)
        self.layout = match.layout
        self.sheet = sheet
        self.match = match
        self.is_chosen = is_chosen
        self.columns = dict(match.columns)
        table = Table(sheet, match.names, columns=self.columns)
        self.rows = [FilledRow(table, row.line, row.cells) for row in islice(table, limits.SHEET_ROWS + 1)]
        if len(self.rows) > limits.SHEET_ROWS:
            raise InputError(Fault(sheet.place, f"too large: the limit is {limits.SHEET_ROWS:,} rows"))
        self.removed_trips: frozenset[str] = frozenset()
        """The ids and train numbers on the rows that were removed, which a diagram may still name."""
        self._default_mark = DECIMAL_MARK_BY_SEPARATOR.get(sheet.separator or "")
        self._distance_unit = match.distance_unit or self._distance_unit_elsewhere()

    def _distance_unit_elsewhere(self) -> distances.DistanceUnit:
        """Return the unit of distance that the first row or a title gives, or else km."""
        if (
            self.rows
            and (unit := distances.unit_named_in(self.rows[0]["km"]))
            and not _has_digit(self.rows[0]["km"])
        ):
            return unit
        if self.rows and any(str(cell).strip().casefold() == "miles" for cell in self.rows[0].cells):
            return "miles"
        title_cells = (
            cell for line, cells in self.sheet.first_lines if line < self.match.header_line for cell in cells
        )
        return "miles" if any(IN_MILES.search(str(cell)) for cell in title_cells) else "km"

    def complete_rows(self, is_export: bool, remarks: ImportRemarks) -> None:
        """Make each row stand by itself, with what titles and other rows say for it, as an export's do."""
        has_titles = self.layout in TRIP_LAYOUTS and not is_export
        if has_titles:
            self.rows = titles.apply_titles(self.rows, self.sheet, self.match, self.is_chosen)
        self._drop_lines_without_data(remarks)
        if not is_export:
            cleaning.clean_names(self.rows, self.columns)
            filling.fill_ditto_marks(self.rows, self.columns, remarks)
        day_columns.fill_days(self.rows, self.match.day_columns)
        if self.layout is DUTIES:
            filling.fill_diagrams(self.rows, remarks)
        if "location" in self.columns:
            self.rows = calls.rows_as_trips(self.rows, self._km_or_none, remarks)
            self.columns.setdefault("origin", self.columns["location"])
            self.columns.setdefault("destination", self.columns["location"])
        if self._distance_unit != "km" and self.match.distance_unit is None and "km" in self.columns:
            remarks.assume(f"that the distances in {self.sheet.place} are in {self._distance_unit}")

    def remove_rows(self, rows: Container[Row]) -> None:
        """Remove some rows, and keep the names of their trips in `removed_trips`."""
        names = {row[column] for row in self.rows if row in rows for column in ("id", "train")}
        self.removed_trips |= names - {""}
        self.rows = [row for row in self.rows if row not in rows]

    def _km_or_none(self, row: Row) -> float | None:
        if not row["km"] or row["km"].casefold() in BLANK_WORDS:
            return None
        try:
            return self._parse_number(row.cell("km"), "km")
        except ValueError as error:
            raise row.error_at("km", str(error)) from None

    def _drop_lines_without_data(self, remarks: ImportRemarks) -> None:
        if self.rows and all(UNIT_OF_MEASURE.fullmatch(str(cell or "").strip()) for cell in self.rows[0].cells):
            remarks.skip(f"the line under the header in {self.sheet.place}")
            del self.rows[0]
        while self.rows and self._is_footer(self.rows[-1]):
            remarks.skip(f"lines under the table in {self.sheet.place}", _texts(self.rows.pop())[0])
        if self.layout in TRIP_LAYOUTS and "departure" in self.columns:
            notes = {
                row for row in self.rows if not row["departure"] and not row["arrival"] and self._is_footer(row)
            }
            for row in filter(notes.__contains__, self.rows):
                remarks.skip(f"totals and notes within the table in {self.sheet.place}", _texts(row)[0])
            self.rows = [row for row in self.rows if row not in notes]

    def _is_footer(self, row: Row) -> bool:
        """Return whether the row is a total, a comment or a line of prose."""
        texts = _texts(row)
        if len(texts) >= len(self.columns):
            return False
        first = texts[0]
        is_prose = len(texts) == 1 and (first.startswith(("#", "```")) or first.count(" ") >= MIN_SPACES_IN_PROSE)
        return is_prose or TOTAL_LABEL.fullmatch(first) is not None

    def error_cell_faults(self) -> Iterator[Fault]:
        """Yield a fault for each cell of text that shows the error of a formula, and would pass for a name."""
        for column, cells in (self._cells_by_column("text") | self._cells_by_column("list")).items():
            for row, cell in zip(self.rows, cells, strict=True):
                if column != "remarks" and FORMULA_ERROR.fullmatch(str(cell)):
                    yield row.fault(column, f"shows the error {cell}")

    def width_faults(self) -> Iterator[Fault]:
        """Yield a fault for each CSV line with more cells than the header, as an unquoted separator makes."""
        width = len(self.match.headings)
        for row in self.rows if self.sheet.separator else ():
            if not is_blank(row.cells[width:]):
                cause = (
                    f"has more cells than the header; put quotes around a cell that holds {self.sheet.separator!r}"
                )
                yield Fault(self.sheet.place_at(row.line, width), cause)

    @cached_property
    def _has_day_fractions(self) -> bool:
        return times.holds_day_fractions(cell for cells in self._cells_by_column("time").values() for cell in cells)

    def _cells_by_column(self, value_type: ValueType) -> dict[str, list[Cell]]:
        return {
            column: [row.cell(column) for row in self.rows]
            for column in self.columns
            if self.layout.columns[column].value_type == value_type
        }

    @cached_property
    def _decimal_marks(self) -> dict[str, str | None]:
        """The decimal mark that each column of numbers shows, or else the one that they show together."""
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
                    return self._parse_number(cell, column)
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

    def _parse_number(self, cell: Cell, column: str) -> float:
        """Parse a number, and convert it to km if it is a distance."""
        parse = partial(numbers.parse_number, mark=self._decimal_mark(column, str(cell)))
        return distances.parse_km(cell, self._distance_unit, parse) if column == "km" else parse(cell)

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


def _has_digit(text: str) -> bool:
    return any(map(str.isdigit, text))


def _texts(row: Row) -> list[str]:
    return [str(cell).strip() for cell in row.cells if not is_blank([cell])]
