"""The days on which a feed's services run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from typing import NamedTuple

from ....domain.errors import Fault, InputError, quoted
from .feed import Feed, day, integer

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
ADDED, REMOVED = 1, 2
LOOKED_AT_DAYS = 400
PERIODS_NAMED = 6


class Pattern(NamedTuple):
    first: int
    last: int
    weekdays: tuple[bool, ...]

    def holds(self, ordinal: int) -> bool:
        return self.first <= ordinal <= self.last and self.weekdays[(ordinal - 1) % 7]


class Calendars:
    """Days are kept as ordinals."""

    def __init__(self, feed: Feed) -> None:
        if not feed.has("calendar") and not feed.has("calendar_dates"):
            raise InputError(Fault(str(feed.path), "has neither calendar.txt nor calendar_dates.txt"))
        self._patterns: dict[str, list[Pattern]] = defaultdict(list)
        self._exceptions: dict[str, dict[int, bool]] = defaultdict(dict)
        columns = f"service_id start_date end_date {' '.join(WEEKDAYS)}"
        for row in feed.rows("calendar", columns) if feed.has("calendar") else ():
            weekdays = tuple(bool(integer(row, weekday, 0)) for weekday in WEEKDAYS)
            pattern = Pattern(day(row, "start_date").toordinal(), day(row, "end_date").toordinal(), weekdays)
            self._patterns[row["service_id"]].append(pattern)
        ordinals: dict[str, int] = {}
        for row in (
            feed.rows("calendar_dates", "service_id date exception_type") if feed.has("calendar_dates") else ()
        ):
            if (kind := integer(row, "exception_type")) not in (ADDED, REMOVED):
                raise row.refusal("exception_type", f"{quoted(str(kind))} is neither 1 (added) nor 2 (removed)")
            if (text := row["date"]) not in ordinals:
                ordinals[text] = day(row, "date").toordinal()
            self._exceptions[row["service_id"]][ordinals[text]] = kind == ADDED
        self.runs = cache(self._runs)

    def knows(self, service: str) -> bool:
        return service in self._patterns or service in self._exceptions

    def _runs(self, service: str, when: date) -> bool:
        return self._runs_on(service, when.toordinal())

    def _runs_on(self, service: str, ordinal: int) -> bool:
        usual = any(pattern.holds(ordinal) for pattern in self._patterns.get(service, ()))
        return self._exceptions.get(service, {}).get(ordinal, usual)

    def other_days(self, services: Iterable[str], wanted: date) -> str:
        """In words: the periods with service that lie nearest."""
        days: set[int] = set()
        for service in services:
            days.update(
                [d for d in self._candidates(service, wanted) if d not in days and self._runs_on(service, d)]
            )
        if not days:
            return "nor on any other day: check that the calendars name the services of trips.txt"
        firsts, lasts = sorted(d for d in days if d - 1 not in days), sorted(d for d in days if d + 1 not in days)
        periods = sorted(zip(firsts, lasts, strict=True), key=lambda p: min(abs(d - wanted.toordinal()) for d in p))
        named = [
            " to ".join(str(date.fromordinal(d)) for d in dict.fromkeys(p)) for p in sorted(periods[:PERIODS_NAMED])
        ]
        return f"but there are on {', '.join(named)}{' and other days' * (len(periods) > PERIODS_NAMED)}"

    def _candidates(self, service: str, wanted: date) -> Iterator[int]:
        yield from self._exceptions.get(service, ())
        for first, last, weekdays in self._patterns.get(service, ()):
            nearest = min(max(first, wanted.toordinal()), last)
            if any(weekdays):
                yield from range(max(first, nearest - LOOKED_AT_DAYS), min(last, nearest + LOOKED_AT_DAYS) + 1)
