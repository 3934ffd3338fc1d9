"""A table's rows by column name, and the place of each cell."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, time, timedelta
from itertools import chain, islice

from openpyxl.utils import get_column_letter

from ....domain.errors import Fault, InputError, quoted
from . import guarding

Cell = str | float | date | time | timedelta | None
Line = tuple[int, Sequence[Cell]]
"""With its number in the file."""

Names = Mapping[str, str]
"""The column that each folded heading stands for. Of two headings for one column, the earlier here wins."""

LINES_ABOVE_HEADER = 30


def folded(text: object) -> str:
    """Letters and digits only, in lower case and without accents or anything in brackets."""
    bare = re.sub(r"(?<=.)[(\[].*", "", str(text).strip()[:200], flags=re.DOTALL)
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", bare))).casefold()


def is_blank(cells: Iterable[Cell]) -> bool:
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in cells)


def known_columns(cells: Sequence[Cell], names: Names) -> set[str]:
    return {names[heading] for heading in map(folded, filter(None, cells)) if heading in names}


class Sheet:
    """Lines of cells, whose top can be looked at before they are read."""

    def __init__(self, place: str, name: str, lines: Iterator[Line], separator: str | None = None) -> None:
        """`separator` is None in a workbook."""
        self.place, self.name, self.separator = place, name, separator
        self.top = list(islice((line for line in lines if not is_blank(line[1])), LINES_ABOVE_HEADER))
        self.rest = lines

    def header(self, names: Names) -> Line:
        return max(self.top, key=lambda line: len(known_columns(line[1], names)), default=(1, ()))

    def at(self, line: int, column: int | None = None) -> str:
        if self.separator is None:
            return f"{self.place}, row {line}" + (
                f", column {get_column_letter(column + 1)}" if column is not None else ""
            )
        return f"{self.place}: line {line}" + (f", column {column + 1}" if column is not None else "")


class Table:
    """Can be read once."""

    def __init__(self, sheet: Sheet, names: Names, required: Iterable[str] = ()) -> None:
        self.sheet = sheet
        self.header_line, cells = sheet.header(names)
        self.headings = ["" if cell is None else str(cell).strip() for cell in cells]
        keys = list(map(folded, self.headings))
        self.columns: dict[str, int] = {}
        for heading, column in names.items():
            if heading in keys and column not in self.columns:
                self.columns[column] = first = keys.index(heading)
                if heading in keys[first + 1 :]:
                    place = sheet.at(self.header_line, keys.index(heading, first + 1))
                    raise InputError(Fault(place, f"a second column is headed {quoted(self.headings[first])}"))
        if missing := [column for column in required if column not in self.columns]:
            cause = f"the column{'s' * (len(missing) > 1)} {', '.join(missing)} should be here"
            raise InputError(Fault(sheet.at(self.header_line), cause) if cells else Fault(sheet.place, "is empty"))

    def lines(self) -> Iterator[Line]:
        return chain((line for line in self.sheet.top if line[0] > self.header_line), self.sheet.rest)

    def __iter__(self) -> Iterator["Row"]:
        """Without empty rows, and without the header where files were joined or pages begin."""
        for number, cells in self.lines():
            if not is_blank(cells) and not (cells[0] == self.headings[0] and list(cells) == self.headings):
                yield Row(self, number, cells)


class Row:
    __slots__ = ("cells", "line", "table")

    def __init__(self, table: Table, line: int, cells: Sequence[Cell]) -> None:
        self.table, self.line, self.cells = table, line, cells

    def cell(self, column: str) -> Cell:
        """None if it is blank."""
        index = self.table.columns.get(column)
        cell = self.cells[index] if index is not None and index < len(self.cells) else None
        return guarding.unguarded(cell) or None if isinstance(cell, str) else cell

    def __getitem__(self, column: str) -> str:
        cell = self.cell(column)
        if isinstance(cell, float) and cell.is_integer():
            return str(int(cell))
        return "" if cell is None else str(cell)

    def fault(self, column: str, cause: str) -> Fault:
        index = self.table.columns.get(column)
        heading = "" if index is None else f" ({self.table.headings[index][:80]})"
        return Fault(self.table.sheet.at(self.line, index) + heading, cause)

    def refusal(self, column: str, cause: str) -> InputError:
        return InputError(self.fault(column, cause))
