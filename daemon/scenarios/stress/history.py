"""Reads a railway's own past disruptions."""

from datetime import date, datetime, time, timedelta
from itertools import combinations
from pathlib import Path

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError, quoted
from ....domain.in_force import PlanInForce
from ....domain.model import geography
from ....domain.planning.scenarios import PastBlockage
from ....schemas import limits
from ...decoding import too_large_error
from ...formats.sheets import lists
from ...formats.sheets.entries import NameResolver, map_collecting_faults
from ...formats.tables import numbers, times
from ...formats.tables.delimited import read_csv
from ...formats.tables.rows import Row, Table

HEADINGS = {
    "origin": "from origin van von",
    "destination": "to destination naar nach",
    "stations": "stations stationcodes rdtstationcodes section between",
    "start": "start starttime begin since time",
    "minutes": "minutes duration durationminutes",
    "end": "end endtime until",
}
COLUMN_BY_HEADING = {heading: column for column, headings in HEADINGS.items() for heading in headings.split()}
MINUTES_A_DAY = 24 * 60


def read_history(path: Path, plan: PlanInForce, remarks: ImportRemarks) -> list[PastBlockage]:
    """Return the disruptions in a CSV file that have two stations that the plan's trains run between."""
    if path.stat().st_size > limits.SHEET_BYTES:
        raise too_large_error(limits.SHEET_BYTES).within(str(path))
    with path.open("rb") as file, read_csv(file, str(path), COLUMN_BY_HEADING, remarks) as sheet:
        table = Table(sheet, COLUMN_BY_HEADING, ["start"])
        columns = table.columns.keys()
        has_place = "stations" in columns or {"origin", "destination"} <= columns
        has_duration = "minutes" in columns or "end" in columns
        if not (has_place and has_duration):
            raise InputError(
                Fault(sheet.place_at(table.header_line), "needs from and to, or stations; and minutes or end")
            )
        rows = list(table)
    reader = _BlockageReader(plan, remarks, numbers.detect_decimal_mark(row.cell("minutes") for row in rows))
    blockages = [blockage for blockage in map_collecting_faults(rows, reader.read) if blockage is not None]
    if not blockages:
        raise InputError(Fault(str(path), f"has no disruption between two stations of {quoted(plan.network)}"))
    return blockages


class _BlockageReader:
    """Turns the rows of a history into blockages on one plan's network."""

    def __init__(self, plan: PlanInForce, remarks: ImportRemarks, decimal_mark: str | None) -> None:
        railway = plan.circulation.railway
        trip_by_route = {geography.stops(trip): trip for trip in plan.circulation.timetable.trips.values()}
        self._tracks = geography.track_graph(railway, trip_by_route.values())
        self._remarks = remarks
        self._decimal_mark = decimal_mark
        self._spellings = NameResolver(
            self._tracks, {railway.station_name(station): station for station in self._tracks}
        )
        self._routes_from: dict[str, dict[str, tuple[float, tuple[str, ...]]]] = {}

    def read(self, row: Row) -> PastBlockage | None:
        """Return the row's blockage. A row that is off the network or has no duration gets a remark instead."""
        between = self._farthest_pair(self._stations(row))
        if between is None:
            self._remarks.skip("disruptions that are not on this network", f"line {row.line}")
            return None
        start = _parse_time(row, "start")
        minutes = self._duration_minutes(row, start)
        if minutes <= 0:
            self._remarks.skip("disruptions without a length", f"line {row.line}")
            return None
        start_minute = _time_of_day(start) // timedelta(minutes=1)
        return PastBlockage(between, start_minute, min(MINUTES_A_DAY, max(1, round(minutes))))

    def _stations(self, row: Row) -> list[str]:
        """Return the ids of the row's stations that are on the network."""
        names = (
            lists.split(row["stations"], self._spellings)
            if row["stations"]
            else (row["origin"], row["destination"])
        )
        stations = {self._spellings.resolve(name) for name in names if name in self._spellings}
        return sorted(stations & self._tracks.keys())

    def _farthest_pair(self, stations: list[str]) -> tuple[str, str] | None:
        """Return the two stations that lie farthest apart along the tracks, or None if no two are connected."""
        distances = []
        for origin, destination in combinations(stations, 2):
            if origin not in self._routes_from:
                self._routes_from[origin] = geography.shortest_routes(self._tracks, origin)
            if route := self._routes_from[origin].get(destination):
                km, _ = route
                distances.append((km, (origin, destination)))
        return max(distances)[1] if distances else None

    def _duration_minutes(self, row: Row, start: times.ParsedTime) -> float:
        """Return the duration from the minutes, as a number or as H:MM, or else from the end."""
        if ":" in row["minutes"]:
            return _time_of_day(_parse_time(row, "minutes")) / timedelta(minutes=1)
        if row["end"] and not row["minutes"]:
            return _minutes_between(start, _parse_time(row, "end"))
        try:
            return numbers.parse_number(row["minutes"] or "0", self._decimal_mark)
        except ValueError as error:
            raise row.error_at("minutes", str(error)) from None


def _parse_time(row: Row, column: str) -> times.ParsedTime:
    """Return a cell as a time of day, with or without a date. Raises `InputError` for anything else."""
    try:
        parsed = times.parse_time(row.cell(column))
        if parsed.since_midnight is None:
            raise ValueError(f"{quoted(row[column])} has no time of day")
    except ValueError as error:
        raise row.error_at(column, str(error) if row[column] else "is empty") from None
    return parsed


def _time_of_day(parsed: times.ParsedTime) -> timedelta:
    return parsed.since_midnight or timedelta()


def _minutes_between(start: times.ParsedTime, end: times.ParsedTime) -> float:
    """Return the minutes from start to end. An end before the start is taken to be after midnight.

    Dates count only if both have one. Where day and month could be swapped, the shortest reading holds.
    """

    def readings(parsed: times.ParsedTime) -> list[datetime]:
        days = parsed.days if start.days and end.days else [date.min]
        return [datetime.combine(day, time()) + _time_of_day(parsed) for day in days]

    durations = [(until - since) / timedelta(minutes=1) for since in readings(start) for until in readings(end)]
    return min((duration for duration in durations if duration >= 0), default=durations[0] % MINUTES_A_DAY)
