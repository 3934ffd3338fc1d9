"""Parses dates and times as people write them. What is unclear raises `ValueError` with the cause."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from typing import NamedTuple

from ....domain.errors import quoted
from .rows import Cell, folded

DAY = timedelta(days=1)
EXCEL_EPOCH = datetime(1899, 12, 30)  # noqa: DTZ001 - a workbook has no time zone
MAX_HOUR = 96
MAX_TEXT_LENGTH = 100
MIN_SERIAL_DATE = 10_000
"""A number above this counts days since `EXCEL_EPOCH`."""
CENTURY = 2000
"""A year of one or two digits counts from this."""
NEAR_DAYS = 8
"""Of the dates that a text could mean, one that is less than this many days from the plan's is preferred."""
MONTH_PREFIXES = "jan,feb fev,mar maa mrt mae,apr avr,may mei mai,jun juin,jul juil,aug aou,sep,oct okt,nov,dec dez"
"""How the names of the months begin in English, Dutch, German and French."""

TIME_OF_DAY = re.compile(
    r"(?P<hour>\d{1,2})(?:[:.hu](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?|h|u|uur|uhr)? ?"
    r"(?:\(?\+(?P<days>\d)\)?|(?P<offset>z|utc|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?))?",
)
WORKING_TIME = re.compile(r"(?P<hour>\d{1,2})[:.+]?(?P<minute>\d\d) ?(?P<fraction>[¼½¾]| 1/2|(?<=\+\d\d))")
"""A time as in a British working timetable: with a part of a minute, or with a plus sign for an empty train."""
SECONDS_BY_FRACTION = {"": 0, "¼": 15, "½": 30, " 1/2": 30, "¾": 45}
DATE = re.compile(
    r"(?:[^\W\d]{2,10}\.?,? (?=\d{1,2}\D+\w+\W+\d|\d{4}|[^\W\d]))?"
    r"(\d{4}(?=\W)|\d{1,2}|[^\W\d]{3,10})(?:st|nd|rd|th)?[-/., ]+"
    r"(\d{1,2}|[^\W\d]{3,10})(?:st|nd|rd|th)?[-/., ]+(\d{4}|\d{1,2})"
    r"(?:$|t|,? )|(\d{4})(\d\d)(\d\d)(?:$|t| )"
)


class ParsedTime(NamedTuple):
    """A date, a time of day or both, as a cell gives them."""

    days: tuple[date, ...]
    """The dates that it could mean: two if day and month could be swapped, and none for a time of day alone."""
    since_midnight: timedelta | None
    """The time since midnight, which may be over 24 hours. It is None for a date alone."""
    offset: tzinfo | None = None


def parse_time(cell: Cell, day_fractions: bool = False) -> ParsedTime:
    """Parse a date, a time or both. With `day_fractions`, 0.25 is a part of a day, as spreadsheets store times."""
    if isinstance(cell, timedelta):
        return ParsedTime((), _round_to_seconds(cell))
    if isinstance(cell, time):
        return ParsedTime((), _round_to_seconds(datetime.combine(EXCEL_EPOCH, cell) - EXCEL_EPOCH))
    if isinstance(cell, datetime):
        return _parse_datetime(cell)
    if isinstance(cell, date):
        return ParsedTime((cell,), None)
    text = " ".join(str(cell)[:MAX_TEXT_LENGTH].casefold().split())
    if working_time := WORKING_TIME.fullmatch(text):
        seconds = SECONDS_BY_FRACTION[working_time["fraction"]]
        text = f"{working_time['hour']}:{working_time['minute']}:{seconds:02}"
    with suppress(ValueError, OverflowError):
        parsed = _parse_number(text, day_fractions, is_numeric_cell=not isinstance(cell, str)) or _parse_text(text)
        if parsed:
            return parsed
    raise ValueError(f"{quoted(str(cell))} is not a time or date; write it like 08:05 or 2026-03-10 08:05")


def _parse_datetime(cell: datetime) -> ParsedTime:
    """Parse a workbook's date and time. One close to the epoch is really a time of day, perhaps past 24:00."""
    if cell.year > EXCEL_EPOCH.year + 1:
        return ParsedTime((cell.date(),), _round_to_seconds(cell - datetime.combine(cell, time())))
    since_midnight = cell - EXCEL_EPOCH
    if cell.year > EXCEL_EPOCH.year:
        since_midnight -= DAY  # In the first weeks of 1900, Excel counts one day more.
    return ParsedTime((), _round_to_seconds(since_midnight))


def _parse_number(text: str, day_fractions: bool, is_numeric_cell: bool) -> ParsedTime | None:
    """Parse a serial date, a part of a day, or a time like 805 or 8.05. Return None for anything else."""
    if not re.fullmatch(r"\d{1,5}([.,]\d+)?", text):
        return None
    value = float(text.replace(",", "."))
    is_whole = text.isdigit()
    if value > MIN_SERIAL_DATE:
        day = (EXCEL_EPOCH + int(value) * DAY).date()
        return ParsedTime((day,), None if is_whole else _round_to_seconds(value % 1 * DAY))
    if day_fractions and value < MAX_HOUR / 24:
        return ParsedTime((), _round_to_seconds(value * DAY))
    if is_whole and (len(text) > 2 or value == 0):
        hour, minute = divmod(int(value), 100)
        return _parse_text(f"{hour}:{minute:02}")
    if is_numeric_cell and not is_whole and value == round(value, 2):
        return _parse_text(f"{value:.2f}")  # A workbook stores 8.30 as 8.3.
    return None


def _parse_text(text: str) -> ParsedTime | None:
    """Parse a date, a time of day, or a date followed by a time. Return None for anything else."""
    days: tuple[date, ...] = ()
    if not TIME_OF_DAY.fullmatch(text) and (date_match := DATE.match(text)):
        days = _possible_dates(*filter(None, date_match.groups()))
        if not days:
            return None
        text = text[date_match.end() :].removeprefix("at ")
        if not text:
            return ParsedTime(days, None)
        # After a date, the time may be written without colons: 080500.
        text = re.sub(r"^(\d\d)(\d\d)(\d\d)?", lambda digits: ":".join(filter(None, digits.groups())), text)
    match = TIME_OF_DAY.fullmatch(text)
    if not match:
        return None
    hour = int(match["hour"])
    minute = int(match["minute"] or 0)
    second = float((match["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 60 or hour > (12 if match["half"] else MAX_HOUR):
        return None
    if match["half"]:
        hour = hour % 12 + (12 if match["half"] == "p" else 0)
    since_midnight = timedelta(days=int(match["days"] or 0), hours=hour, minutes=minute, seconds=second)
    return ParsedTime(days, since_midnight, _parse_offset(match["offset"]) if match["offset"] else None)


def _parse_offset(text: str) -> tzinfo:
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    offset = timedelta(hours=int(digits[:2]), minutes=int(digits[2:]))
    return timezone(-offset if "-" in text else offset)


def _possible_dates(first: str, second: str, third: str) -> tuple[date, ...]:
    """Return the dates that three parts can mean: year-month-day, or else day-month-year and month-day-year."""
    if len(first) == 4 and first.isdigit():
        readings = [(first, second, third)]
    else:
        readings = [(third, second, first), (third, first, second)]
    dates = []
    for year, month, day in readings:
        with suppress(ValueError):
            full_year = CENTURY + int(year) if len(year) <= 2 else int(year)
            dates.append(date(full_year, _parse_month(month), int(day)))
    return tuple(dict.fromkeys(dates))


def _parse_month(text: str) -> int:
    if text.isdigit():
        return int(text)
    for number, prefixes in enumerate(MONTH_PREFIXES.split(","), 1):
        if folded(text).startswith(tuple(prefixes.split())):
            return number
    raise ValueError(f"{quoted(text)} is not a month")


def _round_to_seconds(duration: timedelta) -> timedelta:
    return timedelta(seconds=round(duration.total_seconds()))


def is_time_or_date(cell: Cell) -> bool:
    """Return whether `parse_time` can read a cell."""
    try:
        parse_time(cell, day_fractions=True)
    except ValueError:
        return False
    return True


def dates_in(cell: Cell) -> tuple[date, ...]:
    """Return the dates that a cell could mean, which are none if it holds no date."""
    try:
        return parse_time(cell).days
    except ValueError:
        return ()


def holds_day_fractions(cells: Iterable[Cell]) -> bool:
    """Return whether a column has times as parts of a day, which a number like 0.3368 shows."""
    return any(re.fullmatch(r"[0-3][.,]\d{3,}", str(cell)) for cell in cells)


@dataclass(frozen=True)
class TimeResolver:
    """Turns parsed times into moments, given the plan's day and time zone."""

    day: date
    zone: tzinfo
    day_starts: timedelta = timedelta()
    """A time of day before this is in the night after `day`."""

    def dates_near(self, parsed: ParsedTime) -> tuple[date, ...]:
        """Return those of the possible dates that lie near the plan's day."""
        return tuple(day for day in parsed.days if abs((day - self.day).days) < NEAR_DAYS)

    def date_of(self, parsed: ParsedTime) -> date:
        """Return the only possible date, or else the only one near the plan's day."""
        near = self.dates_near(parsed)
        if len(parsed.days) > 1 and len(near) != 1:
            raise ValueError(f"could be {parsed.days[0]} or {parsed.days[1]}; write it like that")
        return near[0] if near else parsed.days[0]

    def resolve(self, parsed: ParsedTime, after: datetime | None = None) -> datetime:
        """Return the moment meant. A time of day alone that is over half a day before `after` is on a later day."""
        if parsed.since_midnight is None:
            raise ValueError("is a date without a time")
        try:
            if parsed.days:
                local = datetime.combine(self.date_of(parsed), time()) + parsed.since_midnight
            else:
                local = self._local_time(parsed.since_midnight, after)
            return local.replace(tzinfo=parsed.offset) if parsed.offset else self._localize(local)
        except OverflowError:
            raise ValueError("lies outside the calendar") from None

    def _local_time(self, since_midnight: timedelta, after: datetime | None) -> datetime:
        """Return the wall-clock date and time for a time of day that has no date."""
        local = datetime.combine(self.day, time()) + since_midnight
        if since_midnight < self.day_starts:
            local += DAY
        while after and local + DAY / 2 < after.astimezone(self.zone).replace(tzinfo=None):
            local += DAY
        return local

    def _localize(self, local: datetime) -> datetime:
        """Give a wall-clock time its offset. One that a change of the clocks skips or repeats is refused."""
        first, second = (local.replace(tzinfo=self.zone, fold=fold) for fold in (0, 1))
        if first.utcoffset() != second.utcoffset():
            exists = first.astimezone(UTC).astimezone(self.zone).replace(tzinfo=None) == local
            raise ValueError(
                f"{local:%H:%M} comes {'twice' if exists else 'never'} on {local.date()}, when the clocks change; "
                f"give the offset, as in {first.isoformat(' ', 'minutes')}"
            )
        return with_fixed_offset(first)


def with_fixed_offset(moment: datetime) -> datetime:
    """Return the moment with its offset in place of its zone.

    Within one zone, Python subtracts and compares by the wall clock, which is wrong when the clocks change.
    """
    return moment.replace(tzinfo=timezone(moment.utcoffset() or timedelta()), fold=0)
