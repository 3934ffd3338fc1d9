"""Finds what a worksheet hides, and its merged cells. openpyxl gives neither while it streams a sheet."""

import re
from dataclasses import dataclass, field
from typing import Any

from openpyxl.utils import range_boundaries
from openpyxl.xml.functions import iterparse

from ....schemas import limits

HIDING_OR_MERGING = re.compile(rb"hidden=.(?:1|true)|mergeCell")


@dataclass
class SheetView:
    """How a worksheet is shown. Rows and columns count from 0."""

    is_hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    merged_down: list[tuple[int, range]] = field(default_factory=list)
    """The column and the rows of each cell that is merged over several rows of one column."""


def read_view(sheet: Any) -> SheetView:
    """Return the view of a worksheet that openpyxl has opened as read-only."""
    view = SheetView(is_hidden=sheet.sheet_state != "visible")
    with sheet._get_source() as source:
        if not HIDING_OR_MERGING.search(source.read()):
            return view
    row_number = 0
    with sheet._get_source() as source:
        for _, element in iterparse(source):
            tag = element.tag.rpartition("}")[2]
            is_hidden = element.get("hidden") in ("1", "true")
            if tag == "row":
                row_number = int(element.get("r", row_number + 1))
                if is_hidden:
                    view.hidden_rows.add(row_number - 1)
            elif tag == "col" and is_hidden:
                last = min(int(element.get("max")), limits.SHEET_COLUMNS)
                view.hidden_columns.update(range(max(0, int(element.get("min")) - 1), last))
            elif tag == "mergeCell":
                left, top, right, bottom = range_boundaries(element.get("ref"))
                if left and top and bottom and left == right:
                    view.merged_down.append((left - 1, range(top - 1, bottom)))
            element.clear()
    return view
