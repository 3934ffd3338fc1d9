"""Gives access to a table's cells by column name, and names the place of each in messages."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, time, timedelta
from itertools import chain, islice

from openpyxl.utils import get_column_letter

from ....domain.errors import Fault, InputError, quoted
from . import escaping

Cell = str | float | date | time | timedelta | None
NumberedLine = tuple[int, Sequence[Cell]]
"""A line's number in its file, and its cells."""

ColumnNames = Mapping[str, str]
"""The column that each folded heading stands for. Of two headings for one column, the earlier here wins."""

MAX_LINES_TO_HEADER = 30
"""The header is looked for among this many lines that are not blank."""
MAX_FOLDED_LENGTH = 200
MAX_SHOWN_HEADING_LENGTH = 80


def folded(text: object) -> str:
    """Return only the letters and digits before any bracketed remark, in lower case and without accents."""
    unbracketed = re.sub(r"(?<=.)[(\[].*", "", str(text).strip()[:MAX_FOLDED_LENGTH], flags=re.DOTALL)
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", unbracketed))).casefold()


def unaccented(text: str) -> str:
    """Return the text without accents, and with plain forms of such characters as wide digits."""
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))


def words_in(text: str) -> list[str]:
    """Return the runs of letters and of digits in a text, in lower case and without accents."""
    return re.findall(r"[^\W\d_]+|\d+", unaccented(text[:MAX_FOLDED_LENGTH]).casefold())


def is_blank(cells: Iterable[Cell]) -> bool:
    """Return whether the cells hold nothing but white space."""
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in cells)


def known_columns(cells: Sequence[Cell], names: ColumnNames) -> set[str]:
    """Return the columns that a line would have if it were the header."""
    return {names[heading] for heading in map(folded, filter(None, cells)) if heading in names}


class Sheet:
    """The lines of a CSV file or a worksheet. The first ones are read ahead, to find the header in."""

    def __init__(self, place: str, name: str, lines: Iterator[NumberedLine], separator: str | None = None) -> None:
        """`place` names the sheet in messages. `separator` is None in a workbook."""
        self.place = place
        self.name = name
        self.separator = separator
        filled_lines = ((number, cells) for number, cells in lines if not is_blank(cells))
        self.first_lines = list(islice(filled_lines, MAX_LINES_TO_HEADER))
        self.other_lines = lines

    def find_header(self, names: ColumnNames) -> NumberedLine:
        """Return the line with the most known headings among the first lines."""
        return max(self.first_lines, key=lambda line: len(known_columns(line[1], names)), default=(1, ()))

    def place_at(self, line: int, column: int | None = None) -> str:
        """Return the place of a line, or of its cell at the index `column`, as an editor or Excel shows it."""
        if self.separator is None:
            place = f"{self.place}, row {line}"
            return place if column is None else f"{place}, column {get_column_letter(column + 1)}"
        place = f"{self.place}: line {line}"
        return place if column is None else f"{place}, column {column + 1}"


class Table:
    """A sheet with its header found and its columns named. Its rows can be read only once."""

    def __init__(
        self, sheet: Sheet, names: ColumnNames, required: Iterable[str] = (), columns: dict[str, int] | None = None
    ) -> None:
        """Raises `InputError` if a known heading is there twice, or a `required` column is missing.

        `columns` has the index of each column, if the caller has matched the headings itself.
        """
        self.sheet = sheet
        self.header_line, cells = sheet.find_header(names)
        self.headings = ["" if cell is None else str(cell).strip() for cell in cells]
        self.columns = self._index_columns(names) if columns is None else columns
        if missing := [column for column in required if column not in self.columns]:
            if not cells:
                raise InputError(Fault(sheet.place, "is empty"))
            noun = "columns" if len(missing) > 1 else "column"
            raise InputError(
                Fault(sheet.place_at(self.header_line), f"the {noun} {', '.join(missing)} should be here")
            )

    def _index_columns(self, names: ColumnNames) -> dict[str, int]:
        """Return the index of each known column that the header has."""
        headings = list(map(folded, self.headings))
        columns: dict[str, int] = {}
        for heading, column in names.items():
            if heading not in headings or column in columns:
                continue
            index = headings.index(heading)
            if heading in headings[index + 1 :]:
                place = self.sheet.place_at(self.header_line, headings.index(heading, index + 1))
                raise InputError(Fault(place, f"a second column is headed {quoted(self.headings[index])}"))
            columns[column] = index
        return columns

    def lines(self) -> Iterator[NumberedLine]:
        """Return the lines under the header as they are, which is faster than making rows of them."""
        read_ahead = ((number, cells) for number, cells in self.sheet.first_lines if number > self.header_line)
        return chain(read_ahead, self.sheet.other_lines)

    def __iter__(self) -> Iterator["Row"]:
        """Yield the rows, except blank ones and repeats of the header where files were joined or pages begin."""
        for number, cells in self.lines():
            if is_blank(cells):
                continue
            is_header = cells[0] == self.headings[0] and list(cells) == self.headings
            if not is_header:
                yield Row(self, number, cells)


class Row:
    """One line of a table, whose cells are looked up by column name."""

    __slots__ = ("cells", "line", "table")

    def __init__(self, table: Table, line: int, cells: Sequence[Cell]) -> None:
        self.table = table
        self.line = line
        self.cells = cells

    def cell(self, column: str) -> Cell:
        """Return the cell's value, or None if it is blank or the table has no such column."""
        index = self.table.columns.get(column)
        if index is None or index >= len(self.cells):
            return None
        cell = self.cells[index]
        if isinstance(cell, str):
            return escaping.unescape(cell) or None
        return cell

    def __getitem__(self, column: str) -> str:
        """Return the cell as text, which is empty if the cell is blank or missing."""
        cell = self.cell(column)
        if isinstance(cell, float) and cell.is_integer():
            return str(int(cell))
        return "" if cell is None else str(cell)

    def place(self, column: str = "") -> str:
        """Return the place of a cell with its heading, or of the row if the table has no such column."""
        index = self.table.columns.get(column)
        place = self.table.sheet.place_at(self.line, index)
        return place if index is None else f"{place} ({self.table.headings[index][:MAX_SHOWN_HEADING_LENGTH]})"

    def fault(self, column: str, cause: str) -> Fault:
        """Return a fault at the cell in this column."""
        return Fault(self.place(column), cause)

    def error_at(self, column: str, cause: str) -> InputError:
        """Return the error to raise for a fault at the cell in this column."""
        return InputError(self.fault(column, cause))


class FilledRow(Row):
    """A row that takes some values from other lines, as under a ditto mark or the title of a block."""

    __slots__ = ("_filled",)

    def __init__(self, table: Table, line: int, cells: Sequence[Cell]) -> None:
        super().__init__(table, line, cells)
        self._filled: dict[str, tuple[Cell, int]] = {}

    def fill(self, column: str, value: Cell, source_line: int) -> None:
        """Give a column this value, which stands on `source_line`."""
        self._filled[column] = value, source_line

    def copy_from(self, source: "FilledRow", column: str, source_column: str | None = None) -> None:
        """Give a column the value that another row has in it, or in `source_column`."""
        source_column = source_column or column
        self._filled[column] = source._filled.get(source_column) or (source.cell(source_column), source.line)

    def cell(self, column: str) -> Cell:
        """Return the value that was filled in, or else the cell's own."""
        return self._filled[column][0] if column in self._filled else super().cell(column)

    def place(self, column: str = "") -> str:
        """Return the place of a cell, or that of the row with the line that the value came from."""
        _, source_line = self._filled.get(column, (None, self.line))
        if source_line == self.line:
            return super().place(column)
        noun = "row" if self.table.sheet.separator is None else "line"
        return f"{super().place()} ({column}, from {noun} {source_line})"
