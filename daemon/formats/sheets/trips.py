"""Reads trips, from a table of their own or from the lines of diagrams."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import quoted
from ..tables.rows import Row
from ..tables.times import Calendar
from .entries import Entry, Spellings, each
from .layout import TRIPS
from .listings import Listing

TIMES = ("departure", "arrival")


class TripReader:
    def __init__(self, calendar: Calendar, stations: Spellings) -> None:
        self.calendar, self.stations = calendar, stations

    def read(self, listing: Listing, row: Row, after: datetime | None = None) -> Entry:
        """`after` is when the unit's trip before it arrived."""
        others = [column for column in listing.table.columns if column not in TRIPS.columns]
        fields = listing.values(row, self.calendar, but=(*TIMES, "date", "units", *others))
        for column in ("origin", "destination"):
            if column not in fields:
                raise row.refusal(column, "is empty")
            fields[column] = self.stations.of(fields[column])
        if "via" in fields:
            fields["via"] = tuple(map(self.stations.of, fields["via"]))
        for column in TIMES:
            after = fields[column] = self.moment(listing, row, column, after)
        return Entry(row, fields | ({"id": row["trip"]} if row["trip"] else {}))

    def moment(self, listing: Listing, row: Row, column: str, after: datetime | None = None) -> datetime:
        found, calendar = listing.written(row, column), self.calendar
        try:
            if not found.days and row["date"]:
                calendar = Calendar(
                    calendar.date_of(listing.written(row, "date")), calendar.zone, calendar.day_starts
                )
            return calendar.moment(found, after)
        except ValueError as error:
            raise row.refusal(column, f"{quoted(row[column])} {error}") from None

    def read_all(self, listings: Sequence[Listing], remarks: ImportRemarks) -> list[Entry]:
        rows: dict[tuple[str, ...], tuple[Listing, Row]] = {}
        for listing, row in ((one, line) for one in listings for line in one.rows):
            if rows.setdefault(tuple(map(row.__getitem__, TRIPS.columns)), (listing, row))[1] is not row:
                remarks.skip("trips that stand twice", row["id"] or row["train"] or row["origin"])
        return named(each(rows.values(), lambda pair: self.read(*pair)))


def named(trips: list[Entry]) -> list[Entry]:
    """A trip without an id gets its train's number, or else that or its origin with its time."""
    numbers = Counter(trip.fields.get("train") for trip in trips)
    used = {trip.fields["id"] for trip in trips if "id" in trip.fields}
    for fields in (trip.fields for trip in trips if "id" not in trip.fields):
        train = fields.get("train")
        stem = train if train and numbers[train] == 1 else f"{train or fields['origin']}-{fields['departure']:%H%M}"
        name, copy = stem, 1
        while name in used:
            copy += 1
            name = f"{stem}-{copy}"
        used.add(name)
        fields["id"] = name
    return trips
