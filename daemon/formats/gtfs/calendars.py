"""Reads the days on which a feed's services run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from typing import NamedTuple

from ....domain.errors import Fault, InputError, quoted
from .feed import GtfsFeed
from .fields import read_date, read_integer

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
SERVICE_ADDED = 1
SERVICE_REMOVED = 2
MAX_DAYS_SEARCHED = 400
"""How far a weekly pattern is searched, in each direction, for other days with service."""
MAX_PERIODS_SHOWN = 6


class WeeklyPattern(NamedTuple):
    """A row of calendar.txt: the weekdays on which a service runs, from a first to a last day, as ordinals."""

    first: int
    last: int
    weekdays: tuple[bool, ...]

    def includes(self, ordinal: int) -> bool:
        """Return whether the pattern has service on this day."""
        return self.first <= ordinal <= self.last and self.weekdays[(ordinal - 1) % 7]  # Day 1 is a Monday.


class ServiceCalendar:
    """The days of each service, from calendar.txt and calendar_dates.txt. Days are kept as ordinals."""

    def __init__(self, feed: GtfsFeed) -> None:
        if not feed.has("calendar") and not feed.has("calendar_dates"):
            raise InputError(Fault(str(feed.path), "has neither calendar.txt nor calendar_dates.txt"))
        self._patterns = _read_patterns(feed)
        self._exceptions = _read_exceptions(feed)
        self._cached_runs_on = cache(self._runs_on)

    def has_service(self, service: str) -> bool:
        """Return whether either file names the service."""
        return service in self._patterns or service in self._exceptions

    def services_on(self, day: date) -> set[str]:
        """Return the services that run on this day."""
        return {service for service in self._patterns.keys() | self._exceptions.keys() if self.runs(service, day)}

    def runs(self, service: str, day: date) -> bool:
        """Return whether the service runs on this day."""
        return self._cached_runs_on(service, day.toordinal())

    def _runs_on(self, service: str, ordinal: int) -> bool:
        by_pattern = any(pattern.includes(ordinal) for pattern in self._patterns.get(service, ()))
        return self._exceptions.get(service, {}).get(ordinal, by_pattern)

    def describe_other_days(self, services: Iterable[str], wanted: date) -> str:
        """Return the end of a message about a day without service, which names the nearest periods with service."""
        wanted_ordinal = wanted.toordinal()
        days: set[int] = set()
        for service in services:
            for day in self._candidate_days(service, wanted_ordinal):
                if day not in days and self._runs_on(service, day):
                    days.add(day)
        if not days:
            return "nor on any other day: check that the calendars name the services of trips.txt"
        firsts = sorted(day for day in days if day - 1 not in days)
        lasts = sorted(day for day in days if day + 1 not in days)
        periods = list(zip(firsts, lasts, strict=True))
        periods.sort(key=lambda period: min(abs(day - wanted_ordinal) for day in period))
        shown = ", ".join(_describe_period(first, last) for first, last in sorted(periods[:MAX_PERIODS_SHOWN]))
        rest = " and other days" if len(periods) > MAX_PERIODS_SHOWN else ""
        return f"but there are on {shown}{rest}"

    def _candidate_days(self, service: str, wanted: int) -> Iterator[int]:
        """Yield the service's exceptions, and the days of each of its patterns that lie nearest to `wanted`."""
        yield from self._exceptions.get(service, ())
        for first, last, weekdays in self._patterns.get(service, ()):
            nearest = min(max(first, wanted), last)
            if any(weekdays):
                yield from range(
                    max(first, nearest - MAX_DAYS_SEARCHED), min(last, nearest + MAX_DAYS_SEARCHED) + 1
                )


def _read_patterns(feed: GtfsFeed) -> dict[str, list[WeeklyPattern]]:
    patterns: dict[str, list[WeeklyPattern]] = defaultdict(list)
    for row in feed.optional_rows("calendar", f"service_id start_date end_date {' '.join(WEEKDAYS)}"):
        weekdays = tuple(bool(read_integer(row, weekday, default=0)) for weekday in WEEKDAYS)
        first = read_date(row, "start_date").toordinal()
        last = read_date(row, "end_date").toordinal()
        patterns[row["service_id"]].append(WeeklyPattern(first, last, weekdays))
    return patterns


def _read_exceptions(feed: GtfsFeed) -> dict[str, dict[int, bool]]:
    """Return, by service and day, whether calendar_dates.txt adds the service (True) or removes it."""
    exceptions: dict[str, dict[int, bool]] = defaultdict(dict)
    ordinals: dict[str, int] = {}  # Each date is parsed once, since a feed may repeat it for every service.
    for row in feed.optional_rows("calendar_dates", "service_id date exception_type"):
        exception_type = read_integer(row, "exception_type")
        if exception_type not in (SERVICE_ADDED, SERVICE_REMOVED):
            raise row.error_at(
                "exception_type", f"{quoted(str(exception_type))} is neither 1 (added) nor 2 (removed)"
            )
        text = row["date"]
        if text not in ordinals:
            ordinals[text] = read_date(row, "date").toordinal()
        exceptions[row["service_id"]][ordinals[text]] = exception_type == SERVICE_ADDED
    return exceptions


def _describe_period(first: int, last: int) -> str:
    if first == last:
        return str(date.fromordinal(first))
    return f"{date.fromordinal(first)} to {date.fromordinal(last)}"
