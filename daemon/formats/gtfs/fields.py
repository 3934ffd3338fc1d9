"""Parses the field types of GTFS. A reader raises `InputError` at the cell if it holds something else."""

import re
import unicodedata
from contextlib import suppress
from datetime import date

from ....domain.errors import quoted
from ....schemas import limits
from ..tables import numbers, times
from ..tables.rows import Row

DAY_SECONDS = 24 * 3600
HALF_DAY_SECONDS = 12 * 3600
MAX_DIGITS = 19
MAX_LATITUDE = 90
MAX_LONGITUDE = 180
SAVED_AS_FLOAT = re.compile(r"\d{1,15}\.0|\d\.\d{1,15}[eE]\+\d\d")
TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")


def read_id(row: Row, column: str) -> str:
    """Return an id, which must not be empty or longer than a plan allows."""
    text = row[column]
    if not text:
        raise row.error_at(column, "is empty")
    if len(text) > limits.ID_LENGTH:
        raise row.error_at(column, f"is longer than {limits.ID_LENGTH} characters")
    return text


def read_name(row: Row, column: str) -> str:
    """Return a text with its accents composed, cut to the length that a plan allows."""
    return unicodedata.normalize("NFC", row[column])[: limits.TEXT_LENGTH]


def read_train_number(row: Row, column: str) -> str:
    """Return the number or the name of a train."""
    return _as_whole_number(read_name(row, column))


def _as_whole_number(text: str) -> str:
    """Return the digits of a whole number that a data frame or a spreadsheet saved like 100.0 or 1.00E+02."""
    if not SAVED_AS_FLOAT.fullmatch(text):
        return text
    return str(int(float(text))) if float(text).is_integer() else text


def read_integer(row: Row, column: str, default: int | None = None) -> int:
    """Return a whole number. The cell may be empty only if there is a `default`."""
    text = row[column]
    if text.isdecimal() and len(text) <= MAX_DIGITS:
        return int(text)
    if not text and default is not None:
        return default
    try:
        return numbers.parse_whole_number(text)
    except ValueError as error:
        raise row.error_at(column, str(error) if text else "is empty") from None


def read_degrees(row: Row, column: str, max_degrees: int) -> float | None:
    """Return a latitude or a longitude, or None for an empty cell."""
    text = row[column]
    if not text:
        return None
    try:  # Not `suppress`, which is slow for the millions of points in shapes.txt.
        degrees = float(text.replace(",", "."))
        if abs(degrees) <= max_degrees:
            return degrees
    except ValueError:
        pass
    raise row.error_at(column, f"{quoted(text)} is not a number of degrees from -{max_degrees} to {max_degrees}")


def read_time(row: Row, column: str) -> int | None:
    """Return a time in seconds into the service day, or None for an empty cell. It may end in AM or PM."""
    text = row[column]
    if not text:
        return None
    seconds = parse_seconds(text)
    if seconds is not None:
        return seconds
    if text[-1] in "mM":
        with suppress(ValueError):
            since_midnight = times.parse_time(text).since_midnight
            return int(since_midnight.total_seconds()) if since_midnight else 0
    raise row.error_at(column, f"{quoted(text)} is not a time; write it like 08:05:00")


def read_date(row: Row, column: str) -> date:
    """Return a date that is written like 20260310, or in any other way that leaves no doubt."""
    text = _as_whole_number(row[column])
    try:
        days = (date.fromisoformat(text),) if text.isdecimal() else times.parse_time(text).days
    except ValueError:
        days = ()
    if len(days) != 1:
        problem = "ambiguous" if days else "not a date"
        raise row.error_at(column, f"{quoted(text)} is {problem}; write it like 20260310")
    return days[0]


def parse_seconds(text: str) -> int | None:
    """Return a time like 25:05:00 or 8:05 in seconds, or None if the text is not one."""
    match = TIME.fullmatch(text)
    if not match:
        return None
    return 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3] or 0)


def format_seconds(seconds: int) -> str:
    """Return seconds into the service day as a time like 25:05:00."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
