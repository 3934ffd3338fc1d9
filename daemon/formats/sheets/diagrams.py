"""Reads which units run which trips: by unit from diagrams, or by trip from compositions."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from ....domain.errors import listed, quoted
from ..tables import numbers
from ..tables.rows import Row
from . import lists
from .entries import FaultCollector, NameResolver, SheetEntry, map_collecting_faults
from .input_tables import InputTable
from .trips import TripReader, assign_ids
from .unit_cells import UnitCell, UnitCellReader

NAMED_POSITIONS = (
    dict.fromkeys(("front", "lead", "leading", "vorn", "vorne", "spitze", "voor", "avant", "tête"), -1)
    | dict.fromkeys(("middle", "mitte", "midden", "milieu"), 500)
    | dict.fromkeys(("rear", "back", "hinten", "schluss", "achter", "arrière", "queue"), 1000)
)
"""Positions in words, as numbers that sort before or after those that people write."""
TRIP_COLUMNS = ("trip", "train", "destination", "departure", "arrival")
"""A line of a diagram with none of these only names a unit."""
TRIP_IDENTITY = ("id", "train", "origin", "departure", "destination")
"""Lines that agree on these fields are about the same trip."""


class UnitPlacement(NamedTuple):
    """A unit's position in the train of one trip, and the row that gives it."""

    unit: str
    position: int | None
    row: Row


class DiagramReader:
    """Collects the units of each trip from the lines of diagrams, and makes compositions of them."""

    def __init__(self, trip_reader: TripReader, cells: UnitCellReader) -> None:
        self._trip_reader = trip_reader
        self._cells = cells
        self._placements: dict[int, list[UnitPlacement]] = defaultdict(list)  # By the `id()` of the trip's entry.
        self.mentions: dict[str, list[SheetEntry]] = defaultdict(list)
        """The rows that name each unit."""
        self.unordered_trips: set[str] = set()
        """The trips whose order of units the diagrams leave open."""
        self.composition_sources: dict[str, SheetEntry] = {}
        """For each trip, the row at which to report a fault in its composition."""
        self._formations: dict[int, tuple[str, ...]] = {}

    def read_with_trips(self, tables: Sequence[InputTable]) -> list[SheetEntry]:
        """Read diagrams whose lines define the trips, and return those. Coupled units list the same trip."""
        trips: dict[tuple[Any, ...], SheetEntry] = {}
        last_arrival: dict[tuple[str, ...], datetime] = {}
        faults = FaultCollector()
        for table, row in _lines(tables):
            with faults.collecting():
                units = self._mention_units(row)
                if not any(row[column] for column in TRIP_COLUMNS):
                    continue
                entry = self._trip_reader.read(table, row, after=last_arrival.get(units) if units else None)
                last_arrival[units] = entry.fields["arrival"]
                trip = trips.setdefault(tuple(map(entry.fields.get, TRIP_IDENTITY)), entry)
                for column, value in entry.fields.items():
                    if trip.fields.setdefault(column, value) != value:
                        raise row.error_at(column, f"differs from line {trip.row.line}, which has the same trip")
                self._place_units(trip, row, units)
        faults.raise_if_any()
        entries = list(trips.values())
        # An id that several trips share is a train number, which stands for all its legs.
        id_counts = Counter(trip.fields.get("id") for trip in entries)
        for _, fields in entries:
            if "id" in fields and id_counts[fields["id"]] > 1:
                train = fields.pop("id")
                fields.setdefault("train", train)
        assign_ids(entries)
        return entries

    def read(self, tables: Sequence[InputTable], trips: Sequence[SheetEntry], removed: Collection[str]) -> None:
        """Read diagrams whose lines refer to `trips`: by id, by train number or by departure time.

        They may also name the trips that were `removed`, such as those of other days.
        """
        by_id = {trip.fields["id"]: [trip] for trip in trips}
        by_train = defaultdict(list)
        for trip in trips:
            if "train" in trip.fields:
                by_train[trip.fields["train"]].append(trip)
        names = NameResolver([*by_id, *by_train, *removed])

        def trips_on_line(table: InputTable, row: Row) -> Iterator[SheetEntry]:
            column = next((column for column in ("trip", "trips", "train") if row[column]), None)
            if column is None:
                if row["departure"]:
                    yield self._match_departure(table, row, trips)
                return
            preferred, fallback = (by_train, by_id) if column == "train" else (by_id, by_train)
            texts = lists.split(row[column], names) if column == "trips" else (row[column],)
            for name in map(names.resolve, texts):
                legs = preferred.get(name) or fallback.get(name)
                if not legs and name in removed:
                    continue
                if not legs:
                    raise row.error_at(column, f"there is no trip {quoted(name)}")
                if len(legs) > 1 and row["departure"]:
                    yield self._match_departure(table, row, legs)
                else:
                    yield from legs

        faults = FaultCollector()
        for table, row in _lines(tables):
            with faults.collecting():
                units = self._mention_units(row)
                for trip in trips_on_line(table, row):
                    self._place_units(trip, row, units)
        faults.raise_if_any()

    def _match_departure(self, table: InputTable, row: Row, trips: Sequence[SheetEntry]) -> SheetEntry:
        """Return the only one of `trips` that leaves at the row's time of day, from its origin if it has one."""
        departure = self._trip_reader.read_moment(table, row, "departure").time()
        origin = self._trip_reader.stations.resolve(row["origin"])
        matches = [
            trip
            for trip in trips
            if trip.fields["departure"].time() == departure and origin in ("", trip.fields["origin"])
        ]
        if len(matches) != 1:
            raise row.error_at("departure", f"{len(matches) or 'no'} such trips leave then; give the trip's id")
        return matches[0]

    def _mention_units(self, row: Row) -> tuple[str, ...]:
        """Return the units on a line of a diagram, and record it in `mentions`."""
        units = self._read_cell(row, "unit").units
        for unit in units:
            self.mentions[unit].append(SheetEntry(row, {}))
        return units

    def _read_cell(self, row: Row, column: str) -> UnitCell:
        try:
            return self._cells.read(row[column])
        except ValueError as error:
            raise row.error_at(column, str(error)) from None

    def _record_formation(self, trip: SheetEntry, row: Row, column: str) -> None:
        """Keep the formation that a row gives a trip: in place of its units, or in another column."""
        try:
            counted = self._cells.read_formation(row["unit_counts"], row["type"])
            formation = self._cells.formation_in(row[column]) or counted
        except ValueError as error:
            raise row.error_at("unit_counts", str(error)) from None
        if formation:
            self._formations.setdefault(id(trip), formation)

    def formation_of(self, trip: SheetEntry) -> tuple[str, ...]:
        """Return the type of each of a trip's units, if a row counts them."""
        return self._formations.get(id(trip), ())

    def _place_units(self, trip: SheetEntry, row: Row, units: tuple[str, ...]) -> None:
        """Record the row's units on a trip, except those that an earlier row has placed there."""
        self._record_formation(trip, row, "unit")
        position = _read_position(row, len(units))
        placements = self._placements[id(trip)]
        placed = {placement.unit for placement in placements}
        placements.extend(UnitPlacement(unit, position, row) for unit in units if unit not in placed)

    def assign_compositions(self, trips: Sequence[SheetEntry], units_from: str | None) -> None:
        """Give each trip its `units`, and fill `unordered_trips` and `composition_sources`.

        Where both the trips and the diagrams give units, they must agree unless `units_from` chooses.
        """
        map_collecting_faults(trips, lambda trip: self._assign_composition(trip, units_from))
        for trip in trips:
            for unit in trip.fields["units"]:
                self.mentions[unit].append(trip)

    def _assign_composition(self, trip: SheetEntry, units_from: str | None) -> None:
        trip_id = trip.fields["id"]
        placements = sorted(self._placements[id(trip)], key=lambda placement: placement.position or 0)
        is_unordered = len(placements) > 1 and any(placement.position is None for placement in placements)
        from_diagrams = tuple(placement.unit for placement in placements)
        from_trip = self._read_cell(trip.row, "units").units
        self._record_formation(trip, trip.row, "units")
        is_counted = not from_trip and bool(placements) and bool(self.formation_of(trip))
        if "units" not in trip.row.table.columns or units_from == "duties" or is_counted:
            trip.fields["units"] = from_diagrams
            self.composition_sources[trip_id] = SheetEntry(placements[0].row, {}) if placements else trip
            if is_unordered:
                self.unordered_trips.add(trip_id)
            return
        agree = set(from_trip) == set(from_diagrams) if is_unordered else from_trip == from_diagrams
        if self.mentions and units_from is None and not agree:
            difference = f"{listed(from_trip)} here, but {listed(from_diagrams)} in the duties"
            raise trip.row.error_at("units", f"{difference}; say which holds with --units-from")
        trip.fields["units"] = from_trip
        self.composition_sources[trip_id] = trip


def _lines(tables: Sequence[InputTable]) -> Iterator[tuple[InputTable, Row]]:
    return ((table, row) for table in tables for row in table.rows)


def _read_position(row: Row, unit_count: int) -> int | None:
    """Return a number to sort the row's units by, or None if their position is open."""
    text = row["position"].casefold()
    if not text:
        return 0 if unit_count > 1 else None  # Several units in one cell stand in that order.
    try:
        return NAMED_POSITIONS.get(text) or numbers.parse_whole_number(text)
    except ValueError as error:
        raise row.error_at("position", f"{error}, nor front or rear") from None
