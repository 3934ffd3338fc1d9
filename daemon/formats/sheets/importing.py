"""Imports a plan from spreadsheets."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from msgspec import to_builtins
from msgspec.structs import replace

from ....domain.building import contradictions
from ....domain.building.assumptions import IMPORT_RULES, ImportAssumptions, TimetableLine, estimate_km
from ....domain.building.contingencies import resolve_contingencies
from ....domain.building.diagrams import infer_transitions
from ....domain.building.linking import TripLinker
from ....domain.building.remarks import ImportRemarks
from ....domain.building.turn_backs import terminal_stations
from ....domain.errors import Fault, InputError, raise_if_any
from ....domain.in_force import PlanInForce
from ....domain.model import geography
from ....domain.model.railway import Railway
from ....domain.rules.validation import plan_faults
from ....schemas import limits
from ....schemas.importing import ImportSettings
from ....schemas.plan import PLAN_FORMAT, Plan, Station, Trip, Unit
from ...decoding import convert, validated_plan
from ..tables.times import TimeResolver
from . import fleet, formations, partial, services
from .diagrams import DiagramReader
from .discovery import Tables, find_tables, missing_columns_fault
from .entries import NameResolver, SheetEntry, locate_faults, map_collecting_faults
from .input_tables import InputTable
from .itineraries import with_passed_stations
from .layout import DUTIES, EMPTY_RUNS, LAYOUTS, MAINTENANCE, PLAN, TARGETS, TRANSITIONS, TRIPS, TableLayout
from .operating_days import keep_day
from .plan_day import choose_day
from .plan_settings import ImportOverrides, read_plan_fields
from .trips import TripReader
from .unit_cells import UnitCellReader


def import_sheets(
    paths: Sequence[Path], overrides: ImportOverrides, settings: ImportSettings, remarks: ImportRemarks
) -> Plan:
    """Return the plan in these files and folders.

    Raises `InputError`, with the row of each fault, unless the plan is feasible or `overrides.partial` mends it.
    """

    def build(tables: Tables, build_remarks: ImportRemarks) -> Plan:
        return _SheetImporter(paths, tables, overrides, settings, build_remarks).build_plan()

    found = find_tables(paths, overrides, remarks)
    if overrides.partial:
        return partial.build_from_sound_rows(found, build, remarks)
    return partial.build_whole(found, build, remarks)


def _trip_tables(tables: Tables) -> list[InputTable]:
    """Return the tables of trips or, without any, the diagrams whose lines define them."""
    return tables.get(TRIPS) or [
        table for table in tables.get(DUTIES, ()) if not TRIPS.missing_columns(set(table.columns))
    ]


def _check_trip_tables(paths: Sequence[Path], tables: Tables) -> None:
    """Raise `InputError` if nothing defines trips, or if a diagram that has to define its own lacks a column."""
    has_trips = bool(_trip_tables(tables))
    for table in tables.get(DUTIES, ()) if TRIPS not in tables else ():
        missing = TRIPS.missing_columns(set(table.columns))
        if missing and (not has_trips or "arrival" in table.columns):
            raise InputError(missing_columns_fault(table.sheet, table.match, TRIPS, missing))
    if has_trips:
        return
    cause = "no table here has trips, with their origin, destination, departure and arrival"
    if any(path.suffix.lower().startswith(".xls") for path in paths):
        cause += "; what a workbook hides is read only with --hidden"
    raise InputError(Fault(", ".join(map(str, paths)), cause))


class _SheetImporter:
    """One import, which reads the rows as entries, completes them from each other, and makes structs of them."""

    def __init__(
        self,
        paths: Sequence[Path],
        tables: Tables,
        overrides: ImportOverrides,
        settings: ImportSettings,
        remarks: ImportRemarks,
    ) -> None:
        self._overrides = overrides
        self._settings = settings
        self._remarks = remarks
        self._tables = tables
        _check_trip_tables(paths, tables)
        self._plan_fields: dict[str, Any] = {"network": paths[0].resolve().stem[: limits.ID_LENGTH]}
        self._plan_fields |= read_plan_fields(self._tables.get(PLAN, ()), overrides)
        self._is_export = "format" in self._plan_fields
        raise_if_any(fault for table in self._all_tables() for fault in table.width_faults())
        self._calendar = self._keep_trains_of_day()
        self._trip_tables = _trip_tables(tables)
        if not self._is_export:
            raise_if_any(fault for table in self._all_tables() for fault in table.error_cell_faults())
            if not any(table.rows for table in self._trip_tables):
                raise InputError(Fault(self._trip_tables[0].sheet.place, "has no trains"))
        self._entries = {
            layout.key: self._read_entries(layout) for layout in LAYOUTS if layout.struct and layout is not TRIPS
        }
        self._free_starts: set[str] = set()
        self._unmeasured_trips: set[str] = set()
        self._unordered_trips: set[str] = set()
        self._composition_sources: dict[str, SheetEntry] = {}

    def _all_tables(self) -> list[InputTable]:
        return [table for same_layout in self._tables.values() for table in same_layout]

    def _keep_trains_of_day(self) -> TimeResolver:
        """Return the plan's day and time zone, and remove what is no train on that day from the tables."""
        tables = self._tables
        stated_day = self._plan_fields.get("day")
        if not self._is_export:
            services.remove_non_trains([*tables.get(TRIPS, ()), *tables.get(DUTIES, ())], self._remarks)
            if stated_day:
                keep_day(tables, stated_day, self._overrides.weekday, self._remarks)
        calendar = choose_day(self._plan_fields, _trip_tables(tables), self._overrides.day_starts, self._remarks)
        if not self._is_export and not stated_day:
            keep_day(tables, calendar.day, self._overrides.weekday, self._remarks)
        return calendar

    def _read_entries(self, layout: TableLayout) -> list[SheetEntry]:
        table_of = {row: table for table in self._tables.get(layout, ()) for row in table.rows}
        return map_collecting_faults(
            table_of, lambda row: SheetEntry(row, table_of[row].values(row, self._calendar))
        )

    def build_plan(self) -> Plan:
        """Return the checked plan. Its transitions are inferred, unless there is a table of them.

        An export holds a whole plan, so nothing is inferred about its track.
        """
        plan, assumptions = self._assemble()
        try:
            railway = Railway.of(plan)
            raise_if_any(plan_faults(plan, railway))
            if not self._is_export:
                trips = with_passed_stations(railway, plan.trips, self._unmeasured_trips, self._remarks)
                plan = replace(plan, trips=trips)
            if TRANSITIONS not in self._tables:
                plan = self._with_inferred_transitions(plan)
            elif self._overrides.partial:
                plan = self._without_contradictions(plan, keeps_transitions=True)
            if not self._is_export:
                plan = replace(plan, stations=assumptions.mark_turn_backs(plan.stations, self._terminals(plan)))
            lines = {trip.line: () for trip in plan.trips if trip.line}
            plan = replace(plan, contingencies=resolve_contingencies(self._settings.contingencies, plan, lines))
            PlanInForce.of(validated_plan(plan))
        except InputError as error:
            raise locate_faults(error, self._entries, self._composition_sources) from None
        return plan

    def _terminals(self, plan: Plan) -> set[str]:
        """Return the stations where trains begin or end, less those whose row says whether they can turn back."""
        stated = {fields["id"] for _, fields in self._entries["stations"] if "turn_back" in fields}
        return terminal_stations(plan) - stated

    def _assemble(self) -> tuple[Plan, ImportAssumptions]:
        """Return the plan as the tables give it, not yet checked as a whole, and what completed it."""
        entries = self._entries
        listed_stations = self._listed_stations()
        station_names = NameResolver(
            [station.id for station in listed_stations],
            aliases={station.name: station.id for station in listed_stations if station.name},
        )
        self._read_trips_and_units(station_names, listed_stations)
        unit_types = fleet.resolve_unit_types(
            entries["unit_types"], self._settings.unit_types, entries["units"], self._remarks
        )
        assumptions = ImportAssumptions(self._settings, map(_line_of, entries["trips"]), self._remarks, unit_types)
        plan = self._empty_plan()
        units = tuple(map_collecting_faults(entries["units"], lambda entry: entry.to_struct(Unit)))
        stations = self._all_stations(listed_stations, assumptions)
        plan = replace(plan, unit_types=assumptions.unit_types, units=units, stations=stations)
        railway = Railway.of(plan)
        trips = tuple(
            map_collecting_faults(entries["trips"], lambda entry: self._make_trip(entry, railway, assumptions))
        )
        optional_fields = {
            layout.key: self._make_structs(layout, station_names)
            for layout in (TRANSITIONS, TARGETS, MAINTENANCE, EMPTY_RUNS)
            if layout in self._tables
        }
        return replace(plan, trips=trips, **optional_fields), assumptions

    def _empty_plan(self) -> Plan:
        """Return a plan with only its general fields. The settings override the table's rules and weights."""
        fields = to_builtins(self._plan_fields) | {"format": PLAN_FORMAT, "day": self._calendar.day}
        fields |= {"units": [], "trips": []}
        if not self._is_export:
            fields["rules"] = IMPORT_RULES | fields.get("rules", {})
        for section in ("rules", "weights"):
            if changes := to_builtins(getattr(self._settings, section)):
                fields[section] = fields.get(section, {}) | changes
        try:
            return convert(fields | {"unit_types": [], "stations": []}, Plan)
        except InputError as error:
            raise error.within(self._tables[PLAN][0].sheet.place if PLAN in self._tables else "") from None

    def _listed_stations(self) -> list[Station]:
        """Return the stations in their table. One that has only a name gets that as its id."""
        for _, fields in self._entries["stations"]:
            if "id" not in fields and "name" in fields:
                fields["id"] = fields.pop("name")
        return map_collecting_faults(self._entries["stations"], lambda entry: entry.to_struct(Station))

    def _read_trips_and_units(self, station_names: NameResolver, listed_stations: list[Station]) -> None:
        """Add the entries of the trips, with their compositions, and complete those of the units."""
        entries = self._entries
        units_from = self._overrides.units_from
        trip_reader = TripReader(self._calendar, station_names, self._remarks)
        diagrams = DiagramReader(trip_reader, self._unit_cell_reader())
        if TRIPS in self._tables:
            trips = trip_reader.read_all(self._trip_tables)
        else:
            trips = diagrams.read_with_trips(self._trip_tables)
        if units_from != "trips":
            duty_tables = [table for table in self._tables.get(DUTIES, ()) if table not in self._trip_tables]
            diagrams.read(duty_tables, trips, {name for table in self._trip_tables for name in table.removed_trips})
        diagrams.assign_compositions(trips, units_from)
        if not entries["units"]:
            formations.multiply_diagrams(diagrams, trips, self._remarks)
        stations = self._stations_with_settings(listed_stations, trips)
        formations.assign_formations(diagrams, trips, entries["units"], stations, station_names, self._remarks)
        if self._overrides.partial:
            for fault in fleet.remove_unlisted_units(entries["units"], diagrams.mentions, trips):
                self._remarks.skip(f"the unit at {fault}")
        self._unordered_trips = diagrams.unordered_trips
        self._composition_sources = diagrams.composition_sources
        entries["trips"] = trips
        entries["units"], self._free_starts = fleet.complete_units(
            entries["units"], diagrams.mentions, trips, station_names
        )

    def _unit_cell_reader(self) -> UnitCellReader:
        units = [fields for _, fields in self._entries["units"]]
        types = [unit_type.id for unit_type in self._settings.unit_types]
        types += [fields["id"] for _, fields in self._entries["unit_types"] if "id" in fields]
        types += [fields["type"] for fields in units if "type" in fields]
        rows = (row for layout in (TRIPS, DUTIES) for table in self._tables.get(layout, ()) for row in table.rows)
        cells = [row["unit"] or row["units"] for row in rows]
        return UnitCellReader([fields["id"] for fields in units if "id" in fields], types, cells, self._remarks)

    def _stations_with_settings(self, listed: list[Station], trips: Sequence[SheetEntry]) -> dict[str, Station]:
        """Return the stations that trips leave from, with the times that their table and the settings give."""
        origins = {trip.fields["origin"] for trip in trips}.difference(station.id for station in listed)
        assumptions = ImportAssumptions(replace(self._settings, lines=()), (), ImportRemarks())
        stations = assumptions.complete_stations([*listed, *(Station(id=origin) for origin in origins)], set())
        return {station.id: station for station in stations}

    def _all_stations(self, listed: list[Station], assumptions: ImportAssumptions) -> tuple[Station, ...]:
        """Return the listed stations and those that trips and units name. A table may leave out plain ones."""
        entries = self._entries
        terminals = [trip.fields[end] for trip in entries["trips"] for end in ("origin", "destination")]
        starts = [unit.fields["start"] for unit in entries["units"]]
        listed_ids = {station.id for station in listed}
        unlisted = [Station(id=name) for name in dict.fromkeys(terminals + starts) if name not in listed_ids]
        if listed:
            for station in unlisted:
                self._remarks.assume("stations that their table does not have", station.id)
        with_shunting_columns = {
            fields["id"] for row, fields in entries["stations"] if {"couple", "uncouple"} & row.table.columns.keys()
        }
        return assumptions.complete_stations(listed + unlisted, set(terminals) - with_shunting_columns)

    def _make_trip(self, entry: SheetEntry, railway: Railway, assumptions: ImportAssumptions) -> Trip:
        row, fields = entry
        local_departure = fields["departure"].astimezone(self._calendar.zone)
        if "km" not in fields:
            fields["km"] = self._assume_km(fields, railway)
            self._unmeasured_trips.add(fields["id"])
        if self._is_export or "families" in row.table.columns:
            fields.setdefault("families", ())  # Here a blank means any family, and not that nothing is known.
        type_ids = [railway.units[unit].type for unit in fields["units"]]
        carriages = sum(
            railway.unit_types[type_id].carriages for type_id in type_ids if type_id in railway.unit_types
        )
        completed = assumptions.trip_fields(_line_of(entry), local_departure, fields, carriages)
        return SheetEntry(row, completed).to_struct(Trip)

    def _assume_km(self, trip: dict[str, Any], railway: Railway) -> float:
        """Return a trip's distance in straight lines or, without coordinates, by its running time."""
        if km := geography.route_km(railway, (trip["origin"], *trip.get("via", ()), trip["destination"])):
            self._remarks.assume("straight lines between stations, for trips without a distance", trip["id"])
            return round(km, 2)
        return estimate_km((trip["arrival"] - trip["departure"]).total_seconds(), trip["id"], self._remarks)

    def _make_structs(self, layout: TableLayout, station_names: NameResolver) -> tuple[Any, ...]:
        """Return a table's entries as structs, with their stations under the known ids."""
        struct = layout.struct
        assert struct is not None
        for _, fields in self._entries[layout.key]:
            for name in ("station", "origin", "destination"):
                if name in fields:
                    fields[name] = station_names.resolve(fields[name])
        return tuple(map_collecting_faults(self._entries[layout.key], lambda entry: entry.to_struct(struct)))

    def _with_inferred_transitions(self, plan: Plan) -> Plan:
        """Return the plan with the transitions that its units imply or, if it has none, that its timetable does."""
        if any(trip.units for trip in plan.trips):
            if self._overrides.partial:
                return self._without_contradictions(plan, keeps_transitions=False)
            return infer_transitions(plan, self._unordered_trips, self._remarks)
        linker = TripLinker(Railway.of(plan), plan.trips)
        linker.link_legs()
        if self._settings.infer_turnings:
            linker.infer_turnings(lambda trip: linker.trips[trip].line, self._remarks)
        return replace(
            plan, trips=tuple(linker.trips.values()), transitions=tuple(linker.transition_after.values())
        )

    def _without_contradictions(self, plan: Plan, keeps_transitions: bool) -> Plan:
        """Return the plan with units taken off the trips that they cannot run, and list those trips."""
        sound, faults = contradictions.keep_longest_duties(plan, self._free_starts)
        if not keeps_transitions:
            sound = infer_transitions(sound, self._unordered_trips, self._remarks)
        sound, other_faults = contradictions.uncover_infeasible_trips(sound)
        faults += other_faults
        if faults and not keeps_transitions:
            as_written = infer_transitions(plan, self._unordered_trips, ImportRemarks())
            sound = contradictions.with_transitions_between_uncovered(sound, as_written.transitions)
        for fault in locate_faults(InputError(*faults), self._entries, self._composition_sources).faults:
            self._remarks.skip(f"the units at {fault}")
        return sound


def _line_of(trip: SheetEntry) -> TimetableLine:
    return TimetableLine("rail", (trip.fields.get("line", ""),))
