"""From spreadsheets to a plan."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from msgspec import to_builtins
from msgspec.structs import replace

from ....domain.building.assumptions import Assumptions, Line, km_by_time
from ....domain.building.diagrams import with_transitions
from ....domain.building.linking import Linker
from ....domain.building.remarks import ImportRemarks
from ....domain.errors import Fault, InputError, raise_if_any
from ....domain.in_force import PlanInForce
from ....domain.model import geography
from ....domain.model.railway import Railway
from ....domain.rules.validation import plan_faults
from ....schemas import limits
from ....schemas.importing import ImportSettings
from ....schemas.plan import PLAN_FORMAT, Plan, Station, Trip, Unit
from ...decoding import convert, validated_plan
from . import fleet, layout
from .diagrams import Diagrams
from .entries import Entry, Spellings, each, placed
from .heading import ImportOverrides, calendar_of, plan_fields
from .layout import DUTIES, PLAN, TRANSITIONS, TRIPS, Kind
from .listings import read_listings
from .trips import TripReader


def import_sheets(
    paths: Sequence[Path], given: ImportOverrides, settings: ImportSettings, remarks: ImportRemarks
) -> Plan:
    """Raises `InputError`, with the row of each fault, unless the plan is feasible."""
    return _Import(paths, given, settings, remarks).plan()


class _Import:
    def __init__(
        self, paths: Sequence[Path], given: ImportOverrides, settings: ImportSettings, remarks: ImportRemarks
    ) -> None:
        self._given, self._settings, self._remarks = given, settings, remarks
        self._found = found = read_listings(paths, given.encoding, remarks)
        self._with_trips = found.get(TRIPS) or [
            d for d in found.get(DUTIES, ()) if not TRIPS.lacks(set(d.table.columns))
        ]
        if not self._with_trips:
            cause = "no table here has trips, with their origin, destination, departure and arrival"
            raise InputError(Fault(", ".join(map(str, paths)), cause))
        self._fields = {"network": paths[0].resolve().stem[: limits.ID_LENGTH]} | plan_fields(
            found.get(PLAN, ()), given
        )
        self._calendar = calendar_of(self._fields, self._with_trips, given, remarks)
        self._entries = {kind.key: self._read(kind) for kind in layout.KINDS if kind.struct and kind is not TRIPS}
        self._unordered: set[str] = set()
        self._blamed: dict[str, Entry] = {}

    def _read(self, kind: Kind) -> list[Entry]:
        rows = [(listing, row) for listing in self._found.get(kind, ()) for row in listing.rows]
        return each(rows, lambda pair: Entry(pair[1], pair[0].values(pair[1], self._calendar)))

    def plan(self) -> Plan:
        plan = self._unlinked()
        try:
            raise_if_any(plan_faults(plan, Railway.of(plan)))
            plan = plan if TRANSITIONS in self._found else self._linked(plan)
            PlanInForce.of(validated_plan(plan))
        except InputError as error:
            raise placed(error, self._entries, self._blamed) from None
        return plan

    def _unlinked(self) -> Plan:
        entries, settings = self._entries, self._settings
        for station in entries["stations"]:
            if "id" not in station.fields and "name" in station.fields:
                station.fields["id"] = station.fields.pop("name")
        listed: list[Station] = each(entries["stations"], lambda entry: entry.as_a(Station))
        names = Spellings([station.id for station in listed], {s.name: s.id for s in listed if s.name})
        self._read_trains(names)
        types = fleet.unit_types(entries["unit_types"], settings.unit_types, entries["units"], self._remarks)
        lines = [_line(trip) for trip in entries["trips"]]
        assumptions = Assumptions(settings, lines, self._remarks, types)
        fields = to_builtins(self._fields) | {
            "format": PLAN_FORMAT,
            "day": self._calendar.day,
            "units": [],
            "trips": [],
        }
        for part in ("rules", "weights"):
            if changes := to_builtins(getattr(settings, part)):
                fields[part] = fields.get(part, {}) | changes
        try:
            plan = convert(fields | {"unit_types": [], "stations": []}, Plan)
        except InputError as error:
            raise error.within(self._found[PLAN][0].table.sheet.place if PLAN in self._found else "") from None
        units = tuple(each(entries["units"], lambda entry: entry.as_a(Unit)))
        plan = replace(
            plan, unit_types=assumptions.unit_types, units=units, stations=self._stations(listed, assumptions)
        )
        railway = Railway.of(plan)
        parts: dict[str, Any] = {
            "trips": tuple(each(entries["trips"], lambda t: self._trip(t, railway, assumptions)))
        }
        for kind in (TRANSITIONS, layout.TARGETS, layout.MAINTENANCE, layout.EMPTY_RUNS):
            if kind in self._found:
                parts[kind.key] = self._structs(kind, names)
        return replace(plan, **parts)

    def _read_trains(self, stations: Spellings) -> None:
        entries, reader = self._entries, TripReader(self._calendar, stations)
        diagrams = Diagrams(
            reader, Spellings(u.fields["id"] for u in entries["units"] if "id" in u.fields), self._remarks
        )
        if TRIPS in self._found:
            entries["trips"] = reader.read_all(self._with_trips, self._remarks)
        else:
            entries["trips"] = diagrams.read_with_trips(self._with_trips)
        if self._given.units_from != "trips":
            diagrams.read([d for d in self._found.get(DUTIES, ()) if d not in self._with_trips], entries["trips"])
        self._unordered, self._blamed = diagrams.put_on(entries["trips"], self._given.units_from)
        entries["units"] = fleet.complete_units(entries["units"], diagrams.rows, entries["trips"], stations)

    def _stations(self, listed: list[Station], assumptions: Assumptions) -> tuple[Station, ...]:
        """A table of stations may leave out those that need no settings."""
        trips, units = self._entries["trips"], self._entries["units"]
        ends = dict.fromkeys(trip.fields[end] for trip in trips for end in ("origin", "destination"))
        known = {station.id for station in listed}
        others = [
            name for name in ends | dict.fromkeys(unit.fields["start"] for unit in units) if name not in known
        ]
        for name in others if listed else ():
            self._remarks.assume("stations that their table does not have", name)
        told = {
            e.fields["id"] for e in self._entries["stations"] if {"couple", "uncouple"} & e.row.table.columns.keys()
        }
        return assumptions.for_stations([*listed, *(Station(id=name) for name in others)], ends.keys() - told)

    def _trip(self, trip: Entry, railway: Railway, assumptions: Assumptions) -> Trip:
        fields, local = trip.fields, trip.fields["departure"].astimezone(self._calendar.zone)
        if "km" not in fields:
            km = geography.length(railway, (fields["origin"], *fields.get("via", ()), fields["destination"]))
            if km:
                self._remarks.assume("straight lines between stations, for trips without a distance", fields["id"])
            seconds = (fields["arrival"] - fields["departure"]).total_seconds()
            fields["km"] = round(km, 2) if km else km_by_time(seconds, fields["id"], self._remarks)
        if "families" in trip.row.table.columns or "format" in self._fields:
            fields.setdefault("families", ())
        has = [railway.units[unit].type for unit in fields["units"]]
        length = sum(railway.unit_types[kind].carriages for kind in has if kind in railway.unit_types)
        return Entry(trip.row, assumptions.for_trip(_line(trip), local, fields, length)).as_a(Trip)

    def _structs(self, kind: Kind, stations: Spellings) -> tuple[Any, ...]:
        struct = kind.struct
        assert struct is not None
        for fields in (entry.fields for entry in self._entries[kind.key]):
            fields |= {
                name: stations.of(fields[name]) for name in ("station", "origin", "destination") if name in fields
            }
        return tuple(each(self._entries[kind.key], lambda entry: entry.as_a(struct)))

    def _linked(self, plan: Plan) -> Plan:
        if any(trip.units for trip in plan.trips):
            settled = {e.fields["id"] for e in self._entries["stations"] if "reallocation_minutes" in e.fields}
            return with_transitions(plan, self._unordered, settled, self._remarks)
        linker = Linker(Railway.of(plan), plan.trips)
        linker.join_legs()
        if self._settings.infer_turnings:
            linker.turn(lambda trip: linker.trips[trip].line, self._remarks)
        return replace(plan, trips=tuple(linker.trips.values()), transitions=tuple(linker.after.values()))


def _line(trip: Entry) -> Line:
    return Line("rail", (trip.fields.get("line", ""),))
