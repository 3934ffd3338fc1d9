"""Fills in the cells that planners leave to the row above: ditto marks, and what a diagram states only once."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from ....domain.building.remarks import ImportRemarks
from ..tables.rows import FilledRow, folded

DITTO_MARK = re.compile(
    r"""[-\u2013 ]*(?:["\u201c\u201d\u201e\u2033\u3003\u00bb\u2191^]{1,2}|['\u2019,] ?['\u2019,]|//)[-\u2013 ]*"""
    r"|(?i:ditto|dito|dto|idem|desgl|dgl|s\. ?o|as above|same)\.?|do\.?|id\."
)
DAY_CODES_LIKE_DITTO = ("do", "dgl")
DIAGRAM_COLUMNS = ("date", "days", "valid_from", "valid_until", "unit_counts", "type")
"""What the first line of a diagram says for all its lines."""


def fill_ditto_marks(rows: Sequence[FilledRow], columns: Iterable[str], remarks: ImportRemarks) -> None:
    """Replace each ditto mark by the nearest value above it."""
    for column in columns:
        above = None
        for row in rows:
            text = row[column]
            is_day_code = column == "days" and folded(text) in DAY_CODES_LIKE_DITTO and row.cells.count(text) == 1
            if not DITTO_MARK.fullmatch(text) or is_day_code:
                above = row if text else above
            elif above:
                row.copy_from(above, column)
                remarks.assume("the value above, for the ditto marks", row.place())


def fill_diagrams(rows: Sequence[FilledRow], remarks: ImportRemarks) -> None:
    """Give each line of a diagram the unit and the days that only its first line states."""
    fills_down = _name_holds_below(rows)
    first = None
    for row in rows:
        if row["unit"] and (first is None or row["unit"] != first["unit"] or (fills_down and row["days"])):
            first = row
        elif first and (row["unit"] or fills_down):
            if not row["unit"]:
                row.copy_from(first, "unit")
                remarks.assume("the unit above, on lines of a diagram that name none", first["unit"])
            for column in DIAGRAM_COLUMNS:
                if first[column] and not row[column]:
                    row.copy_from(first, column)


def _name_holds_below(rows: Sequence[FilledRow]) -> bool:
    """Return whether a line without a unit belongs to the diagram above, and is not a trip without a unit.

    It does if such lines mostly begin where the one above ends, and the names do not stand on every line.
    """
    unnamed = [(above, row) for above, row in pairwise(rows) if not row["unit"]]
    if not unnamed or 2 * sum(_is_break(above, row) for above, row in unnamed) > len(unnamed):
        return False
    names = [row["unit"] for row in rows if row["unit"]]
    if len(set(names)) == len(names):
        return True
    breaks_if_filled = _count_breaks(rows, fills_down=True)
    breaks_otherwise = _count_breaks(rows, fills_down=False)
    if breaks_if_filled != breaks_otherwise:
        return breaks_if_filled < breaks_otherwise
    return not any(row["unit"] and row["unit"] == above["unit"] for above, row in pairwise(rows))


def _count_breaks(rows: Sequence[FilledRow], fills_down: bool) -> int:
    """Return how often a unit would leave from another station than it arrived at."""
    last_row: dict[tuple[str, str], FilledRow] = {}
    diagram = "", ""
    breaks = 0
    for row in rows:
        if row["unit"] or not fills_down:
            diagram = row["unit"], row["days"] or row["date"]
        if diagram[0]:
            breaks += diagram in last_row and _is_break(last_row[diagram], row)
            last_row[diagram] = row
    return breaks


def _is_break(before: FilledRow, after: FilledRow) -> bool:
    if not before["destination"] or not after["origin"]:
        return False
    return folded(before["destination"]) != folded(after["origin"])
