"""Works out the day and the time zone of the imported trips, and drops the trips of other days."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, timedelta
from typing import Any, NamedTuple

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError, quoted
from ...decoding import zone_named
from ..tables import times
from ..tables.rows import Row
from .entries import OptionNeededError, map_collecting_faults
from .input_tables import InputTable

NIGHT_ENDS = timedelta(hours=4)
"""A date with no departure after this is the night after the day before, and no day of its own."""
MAX_DAYS_SHOWN = 7


class _RowDeparture(NamedTuple):
    """A row's departure time, with the date from its own cell or else from the date column."""

    row: Row
    time: times.ParsedTime


def choose_day(
    plan_fields: dict[str, Any], trip_tables: Sequence[InputTable], day_starts: timedelta, remarks: ImportRemarks
) -> times.TimeResolver:
    """Return the plan's day and time zone, as `plan_fields` state them or else as the departures show.

    This removes the rows of other days from `trip_tables`, unless Omloop exported them as one plan.
    """
    is_export = "format" in plan_fields
    departures = _read_departures(trip_tables)
    has_zone = "timezone" in plan_fields
    zone = zone_named(plan_fields["timezone"], "--timezone") if has_zone else UTC
    if not has_zone and not is_export and any(time.offset is None for _, time in departures):
        remarks.assume("times in UTC; give --timezone if they are not")
    calendar = times.TimeResolver(plan_fields.get("day") or _infer_day(departures), zone, day_starts)
    if not day_starts and any(_is_undated_night(time) for _, time in departures):
        remarks.assume(
            "the early morning, for trips that leave before 04:00; give --day-starts if they end the day"
        )
    if not is_export:
        _drop_other_days(trip_tables, departures, calendar, remarks)
    return calendar


def _read_departures(tables: Sequence[InputTable]) -> list[_RowDeparture]:
    table_of: dict[Row, InputTable] = {row: table for table in tables for row in table.rows if row["departure"]}

    def read(row: Row) -> _RowDeparture:
        table = table_of[row]
        return _RowDeparture(row, _with_date(table, row, table.parse_time(row, "departure")))

    return map_collecting_faults(table_of, read)


def _with_date(table: InputTable, row: Row, time: times.ParsedTime) -> times.ParsedTime:
    """Return the time with the date from the row's date column, if it has none of its own."""
    if time.days or not row["date"]:
        return time
    days = table.parse_time(row, "date").days
    if not days:
        raise row.error_at("date", f"{quoted(row['date'])} is not a date; write it like 2026-03-10")
    return time._replace(days=days)


def _is_undated_night(time: times.ParsedTime) -> bool:
    return not time.days and time.since_midnight is not None and timedelta() <= time.since_midnight < NIGHT_ENDS


def _infer_day(departures: Sequence[_RowDeparture]) -> date:
    """Return the only date with departures after the night, or else the first date."""
    if not departures:
        raise InputError(Fault("--day", "is needed, as there are no trips to show it"))
    first_row, first_time = departures[0]
    column = "date" if first_row["date"] else "departure"
    unambiguous = [time for _, time in departures if len(time.days) == 1]
    if not unambiguous:
        candidates = " or ".join(map(str, first_time.days))
        cause = f"could be {candidates}; give --day" if candidates else "has no date; give --day"
        raise OptionNeededError(first_row.fault(column, cause))
    days = sorted(
        {time.days[0] for time in unambiguous if not time.since_midnight or time.since_midnight >= NIGHT_ENDS}
    )
    if len(days) > 1:
        cause = f"the trips are on {len(days)} days, from {days[0]} to {days[-1]}; choose with --day"
        raise OptionNeededError(first_row.fault(column, cause))
    return days[0] if days else min(time.days[0] for time in unambiguous)


def _drop_other_days(
    tables: Sequence[InputTable],
    departures: Sequence[_RowDeparture],
    calendar: times.TimeResolver,
    remarks: ImportRemarks,
) -> None:
    """Remove the rows of other days from the tables. Raise `InputError` if that leaves no departure."""
    other_days = set(_service_days(departures, calendar)) - {calendar.day}
    dropped = {
        row for row, time in departures if time.days and other_days.issuperset(_likely_dates(time, calendar))
    }
    if dropped and len(dropped) == len(departures):
        shown = ", ".join(map(str, sorted(other_days)[:MAX_DAYS_SHOWN]))
        raise InputError(Fault(tables[0].sheet.place, f"has no trips on {calendar.day}, but on {shown}"))
    for table in tables:
        for row in table.rows:
            if row in dropped:
                remarks.skip("trips on other days", row["date"] or row["departure"])
        table.remove_rows(dropped)


def _likely_dates(time: times.ParsedTime, calendar: times.TimeResolver) -> tuple[date, ...]:
    return calendar.dates_near(time) or time.days


def _service_days(departures: Sequence[_RowDeparture], calendar: times.TimeResolver) -> Iterator[date]:
    """Yield the dates of the departures, except of those in the night after the plan's day."""
    night_ends = max(NIGHT_ENDS, calendar.day_starts)
    for _, time in departures:
        is_night = time.since_midnight is not None and time.since_midnight < night_ends
        for day in _likely_dates(time, calendar):
            is_day_after = (day - calendar.day).days == 1
            if not (is_night and is_day_after):
                yield day
