"""Reads trips, from a table of their own or from the lines of diagrams."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import quoted
from ..tables.rows import Row
from ..tables.times import TimeResolver
from . import services
from .entries import NameResolver, SheetEntry, map_collecting_faults
from .input_tables import InputTable
from .layout import CONTEXT_COLUMNS, TRIPS

TIME_COLUMNS = ("departure", "arrival")
ROUNDING_TOLERANCE = 0.1


class TripReader:
    """Reads a trip from a row, with its times as moments and its stations under their known ids."""

    def __init__(self, calendar: TimeResolver, stations: NameResolver, remarks: ImportRemarks) -> None:
        self._remarks = remarks
        self.calendar = calendar
        self.stations = stations

    def read(self, table: InputTable, row: Row, after: datetime | None = None) -> SheetEntry:
        """Return the row's trip, without its units. `after` is when the unit's previous trip arrived."""
        duty_columns = [column for column in table.columns if column not in TRIPS.columns]
        fields = table.values(
            row, self.calendar, exclude=(*TIME_COLUMNS, "date", "type", "units", *CONTEXT_COLUMNS, *duty_columns)
        )
        for column in ("origin", "destination"):
            if column not in fields:
                raise row.error_at(column, "is empty")
            fields[column] = self.stations.resolve(fields[column])
        for column in ("via", "passes"):
            if column in fields:
                fields[column] = tuple(map(self.stations.resolve, fields[column]))
        fields["departure"] = self.read_moment(table, row, "departure", after)
        fields["arrival"] = self.read_moment(table, row, "arrival", after=fields["departure"])
        _check_via(row, fields)
        if "empty" not in fields and services.runs_empty(row):
            fields["empty"] = True
            self._remarks.assume(
                "empty runs, where a remark or a time like 05+32 marks one", row["train"] or row.place()
            )
        if row["trip"]:
            fields["id"] = row["trip"]
        return SheetEntry(row, fields)

    def read_moment(self, table: InputTable, row: Row, column: str, after: datetime | None = None) -> datetime:
        """Return the moment in a cell. A time of day alone is on the row's date, or else on the plan's day."""
        parsed = table.parse_time(row, column)
        calendar = self.calendar
        try:
            if not parsed.days and row["date"]:
                calendar = replace(calendar, day=calendar.date_of(table.parse_time(row, "date")))
            return calendar.resolve(parsed, after)
        except ValueError as error:
            raise row.error_at(column, f"{quoted(row[column])} {error}") from None

    def read_all(self, tables: Sequence[InputTable]) -> list[SheetEntry]:
        """Return the trips in tables of trips, each with an id. A row that repeats another is skipped."""
        distinct_rows: dict[tuple[str, ...], tuple[InputTable, Row]] = {}
        for table in tables:
            for row in table.rows:
                content = tuple(row[column] for column in TRIPS.columns if column not in CONTEXT_COLUMNS)
                if content in distinct_rows:
                    self._remarks.skip("trips that stand twice", row["id"] or row["train"] or row["origin"])
                else:
                    distinct_rows[content] = table, row
        trips = map_collecting_faults(distinct_rows.values(), lambda table_and_row: self.read(*table_and_row))
        assign_ids(trips)
        return trips


def _check_via(row: Row, fields: dict[str, Any]) -> None:
    """Raise `InputError` unless what a trip says about the stations on its way fits its `via`."""
    via = fields.get("via", ())
    for station in fields.get("passes", ()):
        if station not in via:
            raise row.error_at("passes", f"{quoted(station)} is not in via, which lists all stations on the way")
    minutes = (fields["arrival"].timestamp() - fields["departure"].timestamp()) / 60
    for column, total in (("via_minutes", minutes), ("via_km", fields.get("km", math.inf))):
        values = list(fields.get(column, ()))
        if values and len(values) != len(via):
            raise row.error_at(column, f"needs a number for each station in via: {len(via)}, and not {len(values)}")
        if values != sorted(values):
            raise row.error_at(column, "counts from the origin, so no number may be below the one before it")
        if values and values[-1] > total + ROUNDING_TOLERANCE:
            raise row.error_at(column, f"has {values[-1]:g}, but the whole trip has only {total:g}")


def assign_ids(trips: Sequence[SheetEntry]) -> None:
    """Give each trip without an id its train's number if that is unique, or else its train or origin and time."""
    trips_per_train = Counter(trip.fields.get("train") for trip in trips)
    used_ids = {trip.fields["id"] for trip in trips if "id" in trip.fields}
    for _, fields in trips:
        if "id" in fields:
            continue
        train = fields.get("train")
        if train and trips_per_train[train] == 1:
            stem = train
        else:
            stem = f"{train or fields['origin']}-{fields['departure']:%H%M}"
        trip_id = stem
        copy_number = 1
        while trip_id in used_ids:
            copy_number += 1
            trip_id = f"{stem}-{copy_number}"
        used_ids.add(trip_id)
        fields["id"] = trip_id
