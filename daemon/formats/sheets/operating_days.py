"""Keeps the sheets and the rows that hold on the plan's day."""

import re
from collections.abc import Sequence
from datetime import date
from itertools import combinations

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, quoted
from ..tables import times, weekdays
from ..tables.rows import Row, words_in
from . import headings
from .discovery import Tables
from .entries import OptionNeededError, map_collecting_faults
from .input_tables import BLANK_WORDS, InputTable
from .layout import DUTIES, TRIP_LAYOUTS

DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
VERSION_WORDS = frozenset(
    [
        "old",
        "new",
        "draft",
        "copy",
        "backup",
        "previous",
        "version",
        "winter",
        "summer",
        "christmas",
        "easter",
        "engineering",
        "alt",
        "neu",
        "entwurf",
        "kopie",
        "sommer",
        "ferien",
        "bau",
        "oud",
        "nieuw",
        "concept",
        "versie",
        "zomer",
        "vakantie",
        "ancien",
        "ancienne",
        "nouveau",
        "brouillon",
        "copie",
        "hiver",
        "ete",
        "vacances",
        "travaux",
    ]
)
"""A sheet with one of these words in its name is an alternative to the others, and no addition to them."""
DATE_IN_NAME = re.compile(r"\d{4}-\d\d-\d\d|20\d{6}|\d\d?[-. ]\w{1,9}[-. ]\d{4}|\d\d?\.\d\d?\.\d\d")
MAX_CODES_SHOWN = 8


def keep_day(tables: Tables, day: date, weekday: int | None, remarks: ImportRemarks) -> None:
    """Remove the tables and the rows of other days. `weekday` stands in for the day's own.

    Raises `InputError` if that leaves nothing of a kind of table, or if it is open which sheet holds.
    """
    selector = _DaySelector(tables, day, day.weekday() if weekday is None else weekday, remarks)
    for layout, same_layout in tables.items():
        tables[layout] = selector.keep_tables(same_layout)
        if layout in TRIP_LAYOUTS:
            selector.keep_rows(tables[layout])
            _check_versions([table for table in tables[layout] if table.rows], remarks)


class _DaySelector:
    """Tells whether the codes and dates in one set of tables include a day."""

    def __init__(self, tables: Tables, day: date, weekday: int, remarks: ImportRemarks) -> None:
        self._day = day
        self._weekday = weekday
        self._remarks = remarks
        self._when = f"{day}, {'a' if weekday == day.weekday() else 'run as a'} {DAY_NAMES[weekday]}"
        trip_tables = [table for layout in TRIP_LAYOUTS for table in tables.get(layout, ())]
        codes = {row["days"] for table in trip_tables for row in table.rows}
        codes.update(weekdays.code_in_title(table.sheet.name) or "" for table in trip_tables)
        language = headings.language_of(heading for table in trip_tables for heading in table.match.headings)
        readings = list(map(weekdays.readings, codes))
        # The likeliest language is that in which the most codes mean different days.
        self._likelihood = {
            name: (len({reading[name] for reading in readings if name in reading}), name == language)
            for name in weekdays.LANGUAGES
        }

    def _includes_day(self, code: str) -> bool:
        """Return whether a code or a date includes the day, or raise `ValueError` if that is not clear."""
        readings = weekdays.readings(code)
        if not readings:
            if dates := times.dates_in(code):
                return self._day in dates
            raise ValueError(f"{quoted(code)} is not a code for days; write it like Mon-Fri, Sa+So, SX or 1-5")
        best = max(self._likelihood[language] for language in readings)
        answers = {
            self._weekday in days for language, days in readings.items() if self._likelihood[language] == best
        }
        if len(answers) > 1:
            raise ValueError(f"{quoted(code)} means different days in different languages; write them in full")
        return answers.pop()

    def keep_tables(self, tables: Sequence[InputTable]) -> list[InputTable]:
        """Return those of the tables of one layout whose names are not for other days."""
        has_sheet_per_date = len({_dates_in_name(table) for table in tables} - {()}) > 1
        kept = [table for table in tables if table.is_chosen or self._name_includes_day(table, has_sheet_per_date)]
        first = tables[0]
        if len(tables) == 1 and (first.sheet.separator or first.layout not in TRIP_LAYOUTS):
            if not kept and first.layout in TRIP_LAYOUTS:
                self._remarks.doubt(f"whether a file of this name is for {self._when}", first.sheet.name)
            return [first]
        if not kept:
            names = ", ".join(quoted(table.sheet.name) for table in tables)
            raise OptionNeededError(Fault(names, f"no such sheet is for {self._when}; choose one with --sheet"))
        for table in tables:
            if table not in kept:
                self._remarks.skip(f"the sheet {quoted(table.sheet.name)}, which is not for {self._when}")
        return kept

    def _name_includes_day(self, table: InputTable, has_sheet_per_date: bool) -> bool:
        if has_sheet_per_date and (dates := _dates_in_name(table)):
            return self._day in dates
        code = weekdays.code_in_title(table.sheet.name)
        try:
            return code is None or self._includes_day(code)
        except ValueError as error:
            raise OptionNeededError(Fault(table.sheet.place, f"{error}, or choose with --sheet")) from None

    def keep_rows(self, tables: Sequence[InputTable]) -> None:
        """Remove the rows of other days from the tables of one layout."""
        rows = [row for table in tables for row in table.rows]
        reasons = dict(zip(rows, map_collecting_faults(rows, self._reason_to_skip), strict=True))
        if rows and all(reasons.values()):
            shown = ", ".join(list(dict.fromkeys(reasons.values()))[:MAX_CODES_SHOWN])
            cause = f"has no trips on {self._when}, but only {shown}; give another --day, or --weekday"
            raise OptionNeededError(Fault(tables[0].sheet.place, cause))
        for table in tables:
            for row in table.rows:
                if reasons[row]:
                    self._remarks.skip(f"rows that hold only {reasons[row]}", row["train"] or row.place())
                elif not row["days"] and ("days" in table.columns or table.match.day_columns):
                    self._remarks.assume("every day, for rows without days", row["train"] or row.place())
            table.remove_rows({row for row in table.rows if reasons[row]})

    def _reason_to_skip(self, row: Row) -> str | None:
        """Return when a row holds if that is not on the day, and otherwise None."""
        for column, word in (("valid_from", "from"), ("valid_until", "until")):
            if row[column] and row[column].casefold() not in BLANK_WORDS and not self._is_within(row, column):
                return f"{word} {quoted(row[column])}"
        code = row["days"]
        try:
            if code and code.casefold() not in BLANK_WORDS and not self._includes_day(code):
                return f"on {quoted(code)}"
        except ValueError as error:
            raise row.error_at("days", str(error)) from None
        return None

    def _is_within(self, row: Row, column: str) -> bool:
        """Return whether the day is on the right side of a date of validity."""
        dates = times.dates_in(row.cell(column))
        if "." in row[column]:
            dates = dates[:1]  # With full stops, the day always comes first.
        answers = {limit <= self._day if column == "valid_from" else self._day <= limit for limit in dates}
        if len(answers) != 1:
            raise row.error_at(column, f"{quoted(row[column])} is not one date; write it like 2026-03-10")
        return answers.pop()


def _dates_in_name(table: InputTable) -> tuple[date, ...]:
    written = DATE_IN_NAME.search(table.sheet.name)
    return times.dates_in(written[0]) if written else ()


def _check_versions(tables: Sequence[InputTable], remarks: ImportRemarks) -> None:
    """Raise `InputError` if some of the tables look like versions of one plan, which must not add up."""
    unchosen = [table for table in tables if not table.is_chosen]
    if len(unchosen) < 2:
        return
    words = {table: VERSION_WORDS.intersection(words_in(table.sheet.name)) for table in unchosen}
    shared_words = VERSION_WORDS.intersection(*words.values())
    for table in unchosen:
        remarks.assume("that several tables add up, unless --sheet chooses", table.sheet.name)
        if words[table] != shared_words:
            cause = "may be another version of the plan; name the sheets that hold with --sheet"
            raise OptionNeededError(Fault(table.sheet.place, cause))
    runs = {table: _runs(table) for table in unchosen}
    for first, second in combinations(unchosen, 2):
        shared = runs[first].keys() & runs[second].keys()
        if 2 * len(shared) > min(len(runs[first]), len(runs[second])) and runs[first] != runs[second]:
            cause = f"has mostly the same trains as {first.sheet.place}; name the sheets that hold with --sheet"
            raise OptionNeededError(Fault(second.sheet.place, cause))


def _runs(table: InputTable) -> dict[tuple[str, ...], tuple[str, str]]:
    """Return the times of each numbered train, by what stays the same between versions of a plan."""
    key_columns = ("train", "origin", "date", *(("unit",) if table.layout is DUTIES else ()))
    return {
        tuple(row[column] for column in key_columns): (row["departure"], row["arrival"])
        for row in table.rows
        if row["train"]
    }
