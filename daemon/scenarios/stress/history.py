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
from ...decoding import too_large
from ...formats.sheets import lists
from ...formats.sheets.entries import Spellings, each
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
NAMES = {heading: column for column, headings in HEADINGS.items() for heading in headings.split()}
LONGEST_MINUTES = 24 * 60


def read_history(path: Path, plan: PlanInForce, remarks: ImportRemarks) -> list[PastBlockage]:
    """The rows with two stations that the plan's trains run between."""
    if path.stat().st_size > limits.SHEET_BYTES:
        raise too_large(limits.SHEET_BYTES).within(str(path))
    with path.open("rb") as file, read_csv(file, str(path), NAMES, remarks) as sheet:
        table = Table(sheet, NAMES, ["start"])
        has = table.columns.keys()
        if not ("stations" in has or {"origin", "destination"} <= has) or not {"minutes", "end"} & has:
            raise InputError(
                Fault(sheet.at(table.header_line), "needs from and to, or stations; and minutes or end")
            )
        rows = list(table)
    reader = _Reader(plan, remarks, numbers.decimal_mark(row.cell("minutes") for row in rows))
    if not (found := list(filter(None, each(rows, reader.past)))):
        raise InputError(Fault(str(path), f"has no disruption between two stations of {quoted(plan.network)}"))
    return found


class _Reader:
    def __init__(self, plan: PlanInForce, remarks: ImportRemarks, mark: str | None) -> None:
        railway, trips = plan.circulation.railway, plan.circulation.timetable.trips.values()
        tracks = geography.tracks(railway, {geography.stops(trip): trip for trip in trips}.values())
        self._tracks, self._remarks, self._mark = tracks, remarks, mark
        self._names = Spellings(tracks, {railway.name_of(station): station for station in tracks})
        self._ways: dict[str, dict[str, tuple[float, tuple[str, ...]]]] = {}

    def past(self, row: Row) -> PastBlockage | None:
        named = (
            lists.split(row["stations"], self._names) if row["stations"] else (row["origin"], row["destination"])
        )
        stations = sorted({self._names.of(name) for name in named if name in self._names} & self._tracks.keys())
        # Of a longer list, the two that lie farthest apart.
        km, between = max(((self._km(*pair), pair) for pair in combinations(stations, 2)), default=(-1, ("", "")))
        if km < 0:
            self._remarks.skip("disruptions that are not on this network", f"line {row.line}")
            return None
        start = self._written(row, "start")
        if (minutes := self._minutes(row, start)) <= 0:
            self._remarks.skip("disruptions without a length", f"line {row.line}")
            return None
        return PastBlockage(
            between,
            (start.clock or timedelta()) // timedelta(minutes=1),
            min(LONGEST_MINUTES, max(1, round(minutes))),
        )

    def _km(self, one: str, other: str) -> float:
        if one not in self._ways:
            self._ways[one] = geography.shortest_routes(self._tracks, one)
        return self._ways[one].get(other, (-1,))[0]

    def _minutes(self, row: Row, start: times.ParsedTime) -> float:
        if ":" in row["minutes"]:
            return (self._written(row, "minutes").clock or timedelta()) / timedelta(minutes=1)
        if row["minutes"] or not row["end"]:
            try:
                return numbers.number(row["minutes"] or "0", self._mark)
            except ValueError as error:
                raise row.refusal("minutes", str(error)) from None
        end = self._written(row, "end")
        # Where day and month could be swapped, the shortest reading holds.
        moments = (
            [
                datetime.combine(day, time()) + (one.clock or timedelta())
                for day in (one.days if start.days and end.days else [date.min])
            ]
            for one in (start, end)
        )
        since, until = moments
        lengths = [(last - first) / timedelta(minutes=1) for first in since for last in until]
        return min((length for length in lengths if length >= 0), default=lengths[0] % LONGEST_MINUTES)

    def _written(self, row: Row, column: str) -> times.ParsedTime:
        try:
            if (found := times.parse_time(row.cell(column))).clock is None:
                raise ValueError(f"{quoted(row[column])} has no time of day")
        except ValueError as error:
            raise row.refusal(column, str(error) if row[column] else "is empty") from None
        return found
