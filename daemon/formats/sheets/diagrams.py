"""Reads which units run which trips: by unit from diagrams, or by trip from compositions."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from ....domain.building.remarks import ImportRemarks
from ....domain.errors import listed, quoted
from ..tables import numbers
from ..tables.rows import Row
from . import lists
from .entries import Entry, Faults, Spellings, each
from .listings import NOTHING, Listing
from .trips import TripReader, named

ENDS = {"front": -1, "lead": -1, "leading": -1, "middle": 500, "rear": 1000, "back": 1000}


class Place(NamedTuple):
    """A unit's, in one train."""

    unit: str
    position: int | None
    entry: Entry


class Diagrams:
    def __init__(self, reader: TripReader, units: Spellings, remarks: ImportRemarks) -> None:
        self._reader, self._units, self._remarks = reader, units, remarks
        self.rows: dict[str, list[Entry]] = defaultdict(list)
        """Those that name each unit."""
        self._places: dict[int, list[Place]] = defaultdict(list)

    def read_with_trips(self, listings: Sequence[Listing]) -> list[Entry]:
        """Returns the trips. Coupled units list the same one."""
        trips: dict[tuple[Any, ...], Entry] = {}
        arrived: dict[tuple[str, ...], datetime] = {}
        faults = Faults()
        for listing, row, units in self._lines(listings):
            with faults.noted():
                if not any(row[column] for column in ("trip", "train", "destination", "departure", "arrival")):
                    continue
                new = self._reader.read(listing, row, arrived.get(units) if units else None)
                arrived[units] = new.fields["arrival"]
                key = tuple(map(new.fields.get, ("id", "train", "origin", "departure", "destination")))
                trip = trips.setdefault(key, new)
                for column, value in new.fields.items():
                    if trip.fields.setdefault(column, value) != value:
                        raise row.refusal(column, f"differs from line {trip.row.line}, which has the same trip")
                self._put(trip, row, units)
        faults.refuse()
        # A train number in the column for trips stands for all its legs.
        legs = Counter(trip.fields.get("id") for trip in trips.values())
        for fields in (
            trip.fields for trip in trips.values() if "id" in trip.fields and legs[trip.fields["id"]] > 1
        ):
            fields.setdefault("train", fields.pop("id"))
        return named(list(trips.values()))

    def read(self, listings: Sequence[Listing], trips: Sequence[Entry]) -> None:
        by_id, by_train = {trip.fields["id"]: trip for trip in trips}, defaultdict(list)
        for trip in (trip for trip in trips if "train" in trip.fields):
            by_train[trip.fields["train"]].append(trip)
        names, faults = Spellings([*by_id, *by_train]), Faults()
        for listing, row, units in self._lines(listings):
            with faults.noted():
                column = next((column for column in ("trip", "trips", "train") if row[column]), None)
                if column is None and row["departure"]:
                    self._put(self._only(listing, row, trips), row, units)
                for name in map(
                    names.of,
                    lists.split(row[column], names) if column == "trips" else filter(None, [row[column or ""]]),
                ):
                    legs = (
                        [by_id[name]]
                        if name in by_id and column != "train"
                        else by_train.get(name) or (by_id.get(name) and [by_id[name]])
                    )
                    if not legs:
                        raise row.refusal(column or "", f"there is no trip {quoted(name)}")
                    for trip in [self._only(listing, row, legs)] if len(legs) > 1 and row["departure"] else legs:
                        self._put(trip, row, units)
        faults.refuse()

    def _only(self, listing: Listing, row: Row, trips: Sequence[Entry]) -> Entry:
        leaves, origin = (
            self._reader.moment(listing, row, "departure").time(),
            self._reader.stations.of(row["origin"]),
        )
        fits = [t for t in trips if t.fields["departure"].time() == leaves and origin in ("", t.fields["origin"])]
        if len(fits) != 1:
            raise row.refusal("departure", f"{len(fits) or 'no'} such trips leave then; give the trip's id")
        return fits[0]

    def _lines(self, listings: Sequence[Listing]) -> Iterator[tuple[Listing, Row, tuple[str, ...]]]:
        """Where no unit is named twice, a name holds for the lines under it, as in merged cells."""
        for listing in listings:
            names = [row["unit"] for row in listing.rows if row["unit"]]
            carries_on, units = len(set(names)) == len(names), tuple[str, ...]()
            for row in listing.rows:
                if row["unit"] or not carries_on:
                    units = self.units_in(row, "unit")
                elif units:
                    self._remarks.assume("the unit above, on lines of a diagram that name none", units[0])
                for unit in units:
                    self.rows[unit].append(Entry(row, {}))
                yield listing, row, units

    def units_in(self, row: Row, column: str) -> tuple[str, ...]:
        if row[column].casefold() in NOTHING and row[column] not in self._units:
            return ()
        return tuple(map(self._units.of, lists.split(row[column], self._units))) if row[column] else ()

    def _put(self, trip: Entry, row: Row, units: tuple[str, ...]) -> None:
        try:
            text = row["position"].casefold()
            position = ENDS.get(text) or numbers.whole_number(text) if text else 0 if len(units) > 1 else None
        except ValueError as error:
            raise row.refusal("position", f"{error}, nor front or rear") from None
        places = self._places[id(trip)]
        places += [Place(unit, position, Entry(row, {})) for unit in units if all(unit != p.unit for p in places)]

    def put_on(self, trips: Sequence[Entry], source: str | None) -> tuple[set[str], dict[str, Entry]]:
        """Gives each trip its `units`. Returns those whose order is open, and for each the row to blame."""
        unordered, blamed = set(), {}

        def put(trip: Entry) -> None:
            name, places = trip.fields["id"], sorted(self._places[id(trip)], key=lambda place: place.position or 0)
            own, drawn = self.units_in(trip.row, "units"), tuple(place.unit for place in places)
            is_open = len(places) > 1 and any(place.position is None for place in places)
            has_own = "units" in trip.row.table.columns and source != "duties"
            if has_own and self.rows and source is None and (set(own) != set(drawn) if is_open else own != drawn):
                cause = f"{listed(own)} here, but {listed(drawn)} in the duties; say which holds with --units-from"
                raise trip.row.refusal("units", cause)
            trip.fields["units"], blamed[name] = (own, trip) if has_own or not places else (drawn, places[0].entry)
            if not has_own:
                trip.fields["units"] = drawn
                unordered.update([name] * is_open)

        each(trips, put)
        for trip in trips:
            for unit in trip.fields["units"]:
                self.rows[unit].append(trip)
        return unordered, blamed
