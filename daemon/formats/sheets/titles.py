"""Reads the title lines above a table or a block of rows, like `Diagram: NL401, Fleet: 158, Days: SX`."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby

from ..tables import times, weekdays
from ..tables.rows import Cell, FilledRow, Sheet, folded, is_blank, unaccented
from . import headings
from .columns import ColumnMatch

Title = dict[str, tuple[Cell, int]]
"""The value that titles give each column, with the line that it stands on."""

UNIT_LABEL = re.compile(
    rf"\b(?:{'|'.join(f'{headings.DIAGRAM_WORDS} {headings.VEHICLE_WORDS}'.split())})\b\.?"
    r"(?:[ -]?(?:no|nr|n°|number|nummer|id)\b\.?| n°)?(?P<colon> ?[:=#])?[ |]*"
    r"(?P<value>\w[\w./-]*(?: \d+\b(?![./:-]))*)",
    re.IGNORECASE,
)
TYPE_LABEL = re.compile(
    r"\b(?:fleet|class|type|typ|stock|baureihe|br|materieel|materiel|serie)\b\.? ?[:=]?[ |]*(?P<value>\w[\w./-]*)",
    re.IGNORECASE,
)
DAYS_LABEL = re.compile(
    r"\b(?:days(?: run)?|runs|verkehrstage?|vt|tage|(?:rij)?dagen|jours(?: de circulation)?|regime)"
    r"(?: ?[:=][ |]*| ?\| ?)(?P<value>[^|]+)",
    re.IGNORECASE,
)
DATE = r"(?:[^\W\d]{2,10}\.?,? )?(?P<value>\d{1,4}[-/. ]+\w{1,10}[-/. ]+\d{2,4})\b"
VALIDITY_LABELS = {
    "valid_from": re.compile(rf"\b(?:from|ab|vom|von|vanaf|van|partir du|valable du)[: |]+{DATE}", re.IGNORECASE),
    "valid_until": re.compile(rf"\b(?:until|to|bis(?: zum)?|tot|t/m|au)[: |]+{DATE}", re.IGNORECASE),
}
WHEN_COLUMNS = ("days", "valid_from", "valid_until")
MAX_TITLE_LENGTH = 500
MAX_WORDS_BESIDE_ONE_DAY = 3
"""In a longer text, a word like `So` or `We` is more likely prose than a day."""


def names_a_diagram(sheet: Sheet, match: ColumnMatch) -> bool:
    """Return whether the sheet's name or one of its first lines is the title of a diagram."""
    lines = [
        cells for line, cells in sheet.first_lines if line != match.header_line and not _has_time(cells, match)
    ]
    has_bare_name = any(
        _bare_name(cells) for line, cells in sheet.first_lines if -1 <= line - match.header_line <= 2
    )
    return has_bare_name or _diagram_of_sheet(sheet) is not None or any("unit" in _parse(cells) for cells in lines)


def apply_titles(rows: Sequence[FilledRow], sheet: Sheet, match: ColumnMatch, is_chosen: bool) -> list[FilledRow]:
    """Return the rows without the titles among them, each filled with what the titles above it say.

    A title with a diagram holds for that block, and any other until it is overridden. Of a sheet that the user
    `is_chosen`, the days above the header are ignored.
    """
    reader = _TitleReader(match)
    general: Title = {}
    block: Title = {}
    if reader.takes_unit and (name := _diagram_of_sheet(sheet)):
        general["unit"] = name, match.header_line
    above_header = [(line, cells) for line, cells in sheet.first_lines if line < match.header_line]
    for line, cells in above_header:
        title = reader.read(line, cells) or {}
        (block if "unit" in title or block else general).update(title)
    if is_chosen:
        general = {column: value for column, value in general.items() if column not in WHEN_COLUMNS}
    data_rows = []
    titled = [(row, reader.read(row.line, row.cells)) for row in rows]
    for is_title, group in groupby(titled, key=lambda item: item[1] is not None):
        if is_title:
            title = {column: value for _, one in group for column, value in (one or {}).items()}
            if "unit" in title:
                block = title
            else:
                general |= title
                block = {column: value for column, value in block.items() if column not in title}
            continue
        for row, _ in group:
            for column, (value, line) in (general | block).items():
                if not row[column]:
                    row.fill(column, value, line)
            data_rows.append(row)
    return data_rows


class _TitleReader:
    """Tells titles from rows of data."""

    def __init__(self, match: ColumnMatch) -> None:
        self._match = match
        self._header = {
            index: folded(match.headings[index]) for column, index in match.columns.items() if column != "remarks"
        }
        self._has_times = not {"departure", "arrival"}.isdisjoint(match.columns)
        self._unit_index = match.columns.get("unit")
        self.takes_unit = "unit" in match.layout.columns and self._unit_index is None

    def read(self, line: int, cells: Sequence[Cell]) -> Title | None:
        """Return what a line says if it is a title or a repeat of the header, and otherwise None."""
        is_in_table = line > self._match.header_line
        if is_in_table and _has_time(cells, self._match):
            return None
        filled = [cell for cell in cells if not is_blank([cell])]
        if all(index < len(cells) and folded(cells[index]) == heading for index, heading in self._header.items()):
            return {}
        if is_in_table and self._is_data(cells, len(filled)):
            return None
        values = _parse(cells)
        if self.takes_unit and not values and line >= self._match.header_line - 1 and (name := _bare_name(cells)):
            values = {"unit": name}
        if not self.takes_unit:
            values = {column: value for column, value in values.items() if column in WHEN_COLUMNS}
        return {column: (value, line) for column, value in values.items()} or None

    def _is_data(self, cells: Sequence[Cell], filled_count: int) -> bool:
        """Return whether a line without times is still a row: one that names a unit, a trip or a station."""
        if self.takes_unit and "unit" in _parse(cells):
            return False
        if filled_count > 1:
            return not DAYS_LABEL.match(_joined(cells))
        index = next(index for index, cell in enumerate(cells) if not is_blank([cell]))
        is_name = index == self._unit_index and not weekdays.code_in_title(str(cells[index]))
        return is_name or not self._has_times or any(not is_blank([cell]) for cell in cells[2:])


def _has_time(cells: Sequence[Cell], match: ColumnMatch) -> bool:
    """Return whether a line has a time of day where the table has its times."""
    indexes = [match.columns[column] for column in ("departure", "arrival") if column in match.columns]
    return any(
        ":" in str(cells[index]) and times.is_time_or_date(cells[index]) for index in indexes if index < len(cells)
    )


def _joined(cells: Sequence[Cell]) -> str:
    texts = (str(cell).removesuffix(" 00:00:00").strip() for cell in cells if not is_blank([cell]))
    return "|".join(texts)[:MAX_TITLE_LENGTH]


def _bare_name(cells: Sequence[Cell]) -> str | None:
    """Return the text of a line that is only a name with a number, like NL401."""
    text = _joined(cells)
    return text if re.fullmatch(r"[A-Z]{0,4}[ -]?\d{1,8}[A-Z]?", text) else None


def _diagram_of_sheet(sheet: Sheet) -> Cell:
    """Return the diagram that a worksheet is named after, if any."""
    if sheet.separator is not None or times.dates_in(sheet.name):
        return None
    is_code = re.fullmatch(r"[A-Z]{1,4}\d{2,8}", sheet.name)
    return sheet.name if is_code else _parse([sheet.name]).get("unit")


def _parse(cells: Sequence[Cell]) -> dict[str, Cell]:
    """Return the values that a line gives by its labels."""
    text = unaccented(_joined(cells))
    values: dict[str, Cell] = {}
    for label in UNIT_LABEL.finditer(text):
        name = label["value"].rstrip("./-")
        if (label["colon"] or any(map(str.isdigit, name))) and not times.dates_in(name):
            values["unit"] = name
            text = text[: label.start()] + text[label.end() :]
            break
    if "unit" in values and (label_of_type := TYPE_LABEL.search(text)):
        values["type"] = label_of_type["value"]
    for column, pattern in VALIDITY_LABELS.items():
        if (validity := pattern.search(text)) and times.dates_in(validity["value"]):
            values[column] = validity["value"]
            text = text[: validity.start()] + text[validity.end() :]
    if days := next(_day_codes(text), None):
        values["days"] = days
    return values


def _day_codes(text: str) -> Iterator[str]:
    """Yield the days that a title names: after a label, or else where they can hardly be anything else."""
    if label := DAYS_LABEL.search(text):
        value = label["value"].strip()
        yield value if weekdays.readings(value) else weekdays.code_in_title(value) or value
    for part in text.split("|"):
        if code := weekdays.code_in_title(part):
            is_several = all(len(days) > 1 for days in weekdays.readings(code).values())
            rest = TYPE_LABEL.sub("", part.replace(code, ""))
            is_short = len(rest.split()) <= MAX_WORDS_BESIDE_ONE_DAY and not any(map(str.isdigit, rest))
            if is_several or is_short:
                yield code
