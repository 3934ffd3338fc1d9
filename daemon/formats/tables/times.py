"""Dates and times as people write them. Each function raises `ValueError` with the cause."""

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
LONGEST_HOURS = 96
NEAR_DAYS = 8
MONTHS = "jan,feb fev,mar maa mrt mae,apr avr,may mei mai,jun juin,jul juil,aug aou,sep,oct okt,nov,dec dez"
"""How their names begin in English, Dutch, German and French."""

CLOCK = re.compile(
    r"(?P<hour>\d{1,2})(?:[:.hu](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?|(?= ?[ap]))"
    r" ?(?:(?P<half>[ap])\.?m\.?|h|u|uur|uhr)? ?"
    r"(?:\(?\+(?P<days>\d)\)?|(?P<offset>z|utc|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?))?",
)
DATE = re.compile(
    r"(?:[^\W\d]{2,10}\.?,? (?=\d{1,2}\D+\w+\W+\d|\d{4}|[^\W\d]))?"
    r"(\d{4}(?=\W)|\d{1,2}|[^\W\d]{3,10})(?:st|nd|rd|th)?[-/., ]+"
    r"(\d{1,2}|[^\W\d]{3,10})(?:st|nd|rd|th)?[-/., ]+(\d{4}|\d{1,2})"
    r"(?:$|t|,? )|(\d{4})(\d\d)(\d\d)(?:$|t| )"
)


class ParsedTime(NamedTuple):
    """`days` are the dates that it could mean. There are none for a time of day alone."""

    days: tuple[date, ...]
    clock: timedelta | None
    offset: tzinfo | None = None


def parse_time(cell: Cell, fractions: bool = False) -> ParsedTime:
    """With `fractions`, a number like 0.25 is a part of a day, as spreadsheets store times."""
    if isinstance(cell, timedelta):
        return ParsedTime((), _to_seconds(cell))
    if isinstance(cell, time):
        return ParsedTime((), _to_seconds(datetime.combine(EXCEL_EPOCH, cell) - EXCEL_EPOCH))
    if isinstance(cell, datetime) and cell.year > EXCEL_EPOCH.year + 1:
        return ParsedTime((cell.date(),), _to_seconds(cell - datetime.combine(cell, time())))
    if isinstance(cell, datetime):  # A time past 24:00, in the weeks in which Excel counts one day more.
        return ParsedTime((), _to_seconds(cell - EXCEL_EPOCH - DAY * (cell.year > EXCEL_EPOCH.year)))
    if isinstance(cell, date):
        return ParsedTime((cell,), None)
    text = " ".join(str(cell)[:100].casefold().split())
    with suppress(ValueError, OverflowError):
        if found := _numeric(text, fractions, not isinstance(cell, str)) or _spelt(text):
            return found
    raise ValueError(f"{quoted(str(cell))} is not a time or date; write it like 08:05 or 2026-03-10 08:05")


def _numeric(text: str, fractions: bool, is_number: bool) -> ParsedTime | None:
    if not re.fullmatch(r"\d{1,5}([.,]\d+)?", text):
        return None
    value = float(text.replace(",", "."))
    if value > 10_000:
        return ParsedTime(
            ((EXCEL_EPOCH + int(value) * DAY).date(),),
            _to_seconds(value % 1 * DAY) if "." in text or "," in text else None,
        )
    if fractions and value < LONGEST_HOURS / 24:
        return ParsedTime((), _to_seconds(value * DAY))
    if text.isdigit() and (len(text) > 2 or value == 0):
        return _spelt(f"{int(value) // 100}:{int(value) % 100:02}")
    return _spelt(f"{value:.2f}") if is_number and value == round(value, 2) and not text.isdigit() else None


def _spelt(text: str) -> ParsedTime | None:
    days: tuple[date, ...] = ()
    if not CLOCK.fullmatch(text) and (found := DATE.match(text)):
        days, text = _dates(*filter(None, found.groups())), text[found.end() :].removeprefix("at ")
        if not days or not text:
            return ParsedTime(days, None) if days else None
        text = re.sub(r"^(\d\d)(\d\d)(\d\d)?", lambda digits: ":".join(filter(None, digits.groups())), text)
    if not (clock := CLOCK.fullmatch(text)):
        return None
    hour, minute, second = (
        int(clock["hour"]),
        int(clock["minute"] or 0),
        float((clock["second"] or "0").replace(",", ".")),
    )
    if minute > 59 or second >= 60 or hour > (12 if clock["half"] else LONGEST_HOURS):
        return None
    hour = hour % 12 + 12 * (clock["half"] == "p") if clock["half"] else hour
    since_midnight = timedelta(days=int(clock["days"] or 0), hours=hour, minutes=minute, seconds=second)
    return ParsedTime(days, since_midnight, _offset(clock["offset"]) if clock["offset"] else None)


def _offset(text: str) -> tzinfo:
    digits = re.sub(r"\D", "", text).ljust(4, "0")
    return timezone(timedelta(hours=int(digits[:2]), minutes=int(digits[2:])) * (-1 if "-" in text else 1))


def _dates(first: str, second: str, third: str) -> tuple[date, ...]:
    if len(first) == 4 and first.isdigit():
        orders = [(first, second, third)]
    else:
        orders = [(third, second, first), (third, first, second)]
    found = []
    for year, month, day in orders:
        with suppress(ValueError):
            found.append(date(int(year) + 2000 * (len(year) <= 2), _month(month), int(day)))
    return tuple(dict.fromkeys(found))


def _month(text: str) -> int:
    named = (n for n, starts in enumerate(MONTHS.split(","), 1) if folded(text).startswith(tuple(starts.split())))
    return int(text) if text.isdigit() else next(named, 0)


def _to_seconds(length: timedelta) -> timedelta:
    return timedelta(seconds=round(length.total_seconds()))


def holds_fractions(cells: Iterable[Cell]) -> bool:
    return any(re.fullmatch(r"[0-3][.,]\d{3,}", str(cell)) for cell in cells)


@dataclass(frozen=True)
class Calendar:
    """What is needed to turn what was written into a moment."""

    day: date
    zone: tzinfo
    day_starts: timedelta = timedelta()
    """A time of day before this is in the night after `day`."""

    def date_of(self, found: ParsedTime) -> date:
        near = [day for day in found.days if abs((day - self.day).days) < NEAR_DAYS]
        if len(found.days) > 1 and len(near) != 1:
            raise ValueError(f"could be {found.days[0]} or {found.days[1]}; write it like that")
        return near[0] if near else found.days[0]

    def moment(self, found: ParsedTime, after: datetime | None = None) -> datetime:
        """A time of day alone that lies more than half a day before `after` is on the next day."""
        if found.clock is None:
            raise ValueError("is a date without a time")
        try:
            local = datetime.combine(self.date_of(found) if found.days else self.day, time()) + found.clock
            if not found.days and found.clock < self.day_starts:
                local += DAY
            while not found.days and after and local + DAY / 2 < after.astimezone(self.zone).replace(tzinfo=None):
                local += DAY
            return local.replace(tzinfo=found.offset) if found.offset else self._in_zone(local)
        except OverflowError:
            raise ValueError("lies outside the calendar") from None

    def _in_zone(self, local: datetime) -> datetime:
        first, second = (local.replace(tzinfo=self.zone, fold=fold) for fold in (0, 1))
        if first.utcoffset() != second.utcoffset():
            exists = first.astimezone(UTC).astimezone(self.zone).replace(tzinfo=None) == local
            raise ValueError(
                f"{local:%H:%M} comes {'twice' if exists else 'never'} on {local.date()}, when the clocks change; "
                f"give the offset, as in {first.isoformat(' ', 'minutes')}"
            )
        return fixed(first)


def fixed(moment: datetime) -> datetime:
    """With its offset in place of its zone, since Python subtracts and compares within a zone by the wall clock."""
    return moment.replace(tzinfo=timezone(moment.utcoffset() or timedelta()), fold=0)
