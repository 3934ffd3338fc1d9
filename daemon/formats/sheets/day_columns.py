"""Reads operating days from a column for each day, with a mark where a trip runs."""

from collections.abc import Container, Mapping, Sequence

from ..tables import numbers, weekdays
from ..tables.rows import FilledRow


def find_day_columns(header: Sequence[str], taken: Container[int]) -> dict[int, weekdays.Weekdays]:
    """Return the days of each column that is headed like `Mon`, `Sa+So` or `M T W T F S S`, by its index."""
    initials = "".join(heading.casefold() if len(heading) == 1 else " " for heading in header)
    for language in weekdays.LANGUAGES.values():
        if (first := initials.find(language.initials)) >= 0:
            return {first + day: frozenset((day,)) for day in weekdays.ALL_DAYS}
    readings = {
        index: weekdays.readings(heading)
        for index, heading in enumerate(header)
        if index not in taken and len(heading) > 1 and not heading.isdecimal()
    }
    options = [
        {index: reading[language] for index, reading in readings.items() if language in reading}
        for language in weekdays.LANGUAGES
    ]
    best = max(options, key=lambda columns: len(set(columns.values())))
    return best if len(best) > 1 else {}


def fill_days(rows: Sequence[FilledRow], day_columns: Mapping[int, weekdays.Weekdays]) -> None:
    """Give each row that has anything in these columns the days that it marks, as a code like MTWTF--."""
    initials = weekdays.LANGUAGES["en"].initials.upper()
    for row in rows:
        cells = {index: row.cells[index] for index in day_columns if index < len(row.cells)}
        texts = {index: str(cell).strip() for index, cell in cells.items() if cell is not None}
        if any(texts.values()):
            days = {day for index, text in texts.items() if _is_marked(text) for day in day_columns[index]}
            code = "".join(initial if day in days else "-" for day, initial in enumerate(initials))
            row.fill("days", code, row.line)


def _is_marked(text: str) -> bool:
    return text.strip("-\u2013\u2014.") != "" and text.casefold() not in numbers.FALSE_WORDS
