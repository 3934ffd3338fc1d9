"""Decides what each column of a user's table holds: by the user's choice, by its heading and by its cells."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date, time, timedelta

from ....domain.errors import Fault, quoted
from ..tables import times, weekdays
from ..tables.rows import Cell, Sheet, folded, is_blank, words_in
from . import distances, headings
from .day_columns import find_day_columns
from .layout import DUTIES, LAYOUTS, TRIP_LAYOUTS, TableLayout
from .unit_cells import counted_types, looks_counted

SKIP = "skip"
DISTANCE_CHOICES: dict[str, distances.DistanceUnit] = {
    "km": "km",
    "metres": "metres",
    "miles": "miles",
    "miles_chains": "miles_chains",
}
CHOICES = frozenset((SKIP, *DISTANCE_CHOICES, *(column for layout in LAYOUTS for column in layout.columns)))
"""What a user can say that a column holds."""
ALIASES = {"unit": ("units", "id"), "trip": ("id",)}
"""What a choice stands for in a table that has no column of that name."""
TRIP_ENDS = (("origin", "departure"), ("destination", "arrival"))
CLOCK_TIME = re.compile(r"\d[:.+hu]\d\d")
MAX_HEADINGS_SHOWN = 40


class ColumnMatch:
    """The columns that a sheet has if it is a table of one layout."""

    def __init__(self, sheet: Sheet, layout: TableLayout, choices: Mapping[str, str]) -> None:
        """`choices` has what the user says that some columns hold, by heading or by number from 1."""
        self.layout = layout
        self._sheet = sheet
        self.names = layout.headings | {folded(heading): column for heading, column in choices.items()}
        """The folded headings by which the header is found."""
        self.header_line, cells = sheet.find_header(self.names)
        self.headings = ["" if cell is None else str(cell).strip() for cell in cells]
        self._choices = {
            index: choice for key, choice in choices.items() for index in columns_named(key, self.headings)
        }
        self._meanings = {
            index: column for index in range(len(self.headings)) if (column := self._meaning(index)) is not None
        }
        if layout in TRIP_LAYOUTS:
            self._correct_by_cells()
        self.columns: dict[str, int] = {}
        """The index of each column."""
        for index in sorted(self._meanings, key=self._preference):
            self.columns.setdefault(self._meanings[index], index)
        self.day_columns: dict[int, weekdays.Weekdays] = {}
        """The days that each column stands for, in a table that has a column for each."""
        if layout in TRIP_LAYOUTS and "days" not in self.columns:
            self.day_columns = find_day_columns(self.headings, self._meanings.keys() | self._choices.keys())

    def _key(self, index: int) -> str:
        """Return a heading as it is looked up: with what it has in brackets if that is known, or else without."""
        whole = "".join(words_in(self.headings[index]))
        return whole if whole in self.layout.headings else folded(self.headings[index])

    def _meaning(self, index: int) -> str | None:
        choice = self._choices.get(index)
        if choice is None:
            return self.layout.headings.get(self._key(index))
        candidates = ("km",) if choice in DISTANCE_CHOICES else (choice, *ALIASES.get(choice, ()))
        return next((column for column in candidates if column in self.layout.columns), None)

    def _preference(self, index: int) -> tuple[bool, bool, int]:
        is_converted = self._meanings[index] == "km" and self._unit_of(index) not in ("km", None)
        return index not in self._choices, is_converted, self.layout.heading_ranks.get(self._key(index), 0)

    def _unit_of(self, index: int) -> distances.DistanceUnit | None:
        return DISTANCE_CHOICES.get(self._choices.get(index, "")) or distances.unit_named_in(self.headings[index])

    @property
    def distance_unit(self) -> distances.DistanceUnit | None:
        """The unit of the distances, if their heading or the user names one."""
        return self._unit_of(self.columns["km"]) if "km" in self.columns else None

    def _cells(self, index: int) -> list[Cell]:
        """Return the first cells of a column that are neither blank nor its heading again."""
        lines = (cells for line, cells in self._sheet.first_lines if line > self.header_line and index < len(cells))
        cells = (line[index] for line in lines if not is_blank([line[index]]))
        return [cell for cell in cells if str(cell).strip() != self.headings[index]]

    def _mostly(self, index: int, test: Callable[[Cell], bool]) -> bool:
        results = list(map(test, self._cells(index)))
        return 2 * sum(results) > len(results)

    def _correct_by_cells(self) -> None:
        """Settle the headings that can mean two things, such as `Départ`, `Start`, `Time` and `Day`."""
        for place, moment in TRIP_ENDS:
            self._reassign(moment, place, _is_name)
            self._reassign(place, moment, _is_clock_time)
            self._take_plain_time(place, moment)
        self._reassign("date", "days", _is_day_code)
        self._reassign("days", "date", lambda cell: bool(times.dates_in(cell)))
        self._take_unknown_days()
        for index, heading in enumerate(self.headings):
            if folded(heading) == "start" and index not in self._choices:
                self._meanings[index] = "start"
        self._reassign("start", "departure", _is_clock_time)
        if self._has("destination"):
            self._reassign("start", "origin", _is_name)
        if not self._has("departure") or not self._has("arrival") or self._has("origin"):
            self._reassign("location", "start", lambda _: self.layout is DUTIES)
            self._drop("location")
        if self.layout is not DUTIES:
            self._drop("start")
        self._settle_unit_counts()

    def _settle_unit_counts(self) -> None:
        """Tell the columns that count units, as in `2x158` or `2` beside a class, from those that name them."""
        for index, column in self._meanings.items():
            is_open = column == "type" and index not in self._choices and not self._has("unit_counts")
            if is_open and any(counted_types(str(cell)) for cell in self._cells(index)):
                self._meanings[index] = "unit_counts"
        if self.layout is DUTIES:
            for index in [index for index, column in self._meanings.items() if column == "unit_counts"]:
                if index not in self._choices and not any(map(looks_counted, self._cells(index))):
                    del self._meanings[index]
            return
        for index, heading in enumerate(self.headings):
            if folded(heading) in ("type", "typ") and index not in self._choices:
                self._meanings.pop(index, None)  # Beside trips, this is as often the type of train.
        if self._has("type"):
            self._reassign("units", "unit_counts", lambda cell: re.fullmatch("[1-4]", str(cell)) is not None)
        if not self._has("units") and not self._has("unit_counts"):
            self._drop("type")

    def _has(self, column: str) -> bool:
        return column in self._meanings.values()

    def _drop(self, column: str) -> None:
        self._meanings = {index: other for index, other in self._meanings.items() if other != column}

    def _reassign(self, column: str, other: str, test: Callable[[Cell], bool]) -> None:
        """Read a `column` as `other`, if the table lacks that and the cells pass the test."""
        for index, meaning in self._meanings.items():
            is_open = meaning == column and index not in self._choices and not self._has(other)
            if is_open and self._mostly(index, test):
                self._meanings[index] = other

    def _take_unknown_days(self) -> None:
        """Read a column of day codes as the days, whatever its heading. One code must be clear, like `Mo-Fr`."""
        for index in range(len(self.headings)):
            is_free = index not in self._meanings and index not in self._choices and not self._has("days")
            if is_free and self._mostly(index, _is_day_code) and any(map(_is_several_days, self._cells(index))):
                self._meanings[index] = "days"

    def _take_plain_time(self, place: str, moment: str) -> None:
        """Read the first column headed `Time` as the departure, and the next as the arrival, if those lack."""
        for index, heading in enumerate(self.headings):
            is_free = index not in self._meanings and index not in self._choices
            if is_free and folded(heading) in headings.PLAIN_TIME and self._has(place) and not self._has(moment):
                self._meanings[index] = moment

    def repeated_heading(self) -> Fault | None:
        """Return the fault if two columns are headed alike, so that it is open which one holds."""
        for index, column in self._meanings.items():
            first = self.columns[column]
            if index != first and column != "remarks" and self._preference(index) == self._preference(first):
                cause = (
                    f"a second column is headed {quoted(self.headings[index])}; "
                    f"leave one out, as with --column {index + 1}={SKIP}"
                )
                return Fault(self._sheet.place_at(self.header_line, index), cause)
        return None

    def describe_read(self) -> str:
        """Return each heading that is read, with what it is read as."""
        names = {index: column for column, index in self.columns.items()}
        names |= dict.fromkeys(self.day_columns, "days")
        if self.distance_unit in DISTANCE_CHOICES:
            names[self.columns["km"]] = str(self.distance_unit)
        return ", ".join(f"{quoted(self.headings[index])} as {names[index]}" for index in sorted(names))

    def describe_unread(self) -> str:
        """Return the headings that are not read."""
        read = {*self.columns.values(), *self.day_columns}
        unread = [quoted(heading) for index, heading in enumerate(self.headings) if heading and index not in read]
        others = len(unread) - MAX_HEADINGS_SHOWN
        return ", ".join(unread[:MAX_HEADINGS_SHOWN]) + (f" and {others:,} more" if others > 0 else "")


def columns_named(key: str, header: Sequence[str]) -> list[int]:
    """Return the indexes of the columns that a user means by a heading, or by a number from 1."""
    exact = [index for index, heading in enumerate(header) if heading.casefold() == key.casefold()]
    if not exact and key.isdecimal():
        return [int(key) - 1] if 1 <= int(key) <= len(header) else []
    return exact or [index for index, heading in enumerate(header) if folded(heading) == folded(key) != ""]


def _is_clock_time(cell: Cell) -> bool:
    is_written_so = isinstance(cell, date | time | timedelta) or CLOCK_TIME.search(str(cell)) is not None
    return is_written_so and times.is_time_or_date(cell)


def _is_name(cell: Cell) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell)) and not CLOCK_TIME.search(cell)


def _is_day_code(cell: Cell) -> bool:
    return not times.dates_in(cell) and bool(weekdays.readings(str(cell)))


def _is_several_days(cell: Cell) -> bool:
    code = weekdays.code_in_title(str(cell))
    return code is not None and all(len(days) > 1 for days in weekdays.readings(code).values())
