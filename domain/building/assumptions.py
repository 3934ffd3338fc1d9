"""Fills in what a timetable does not say, from the settings or else with plain defaults."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import datetime
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from msgspec import structs, to_builtins

from ...schemas.importing import ImportSettings, Mode
from ...schemas.plan import Station, UnitType
from ..errors import Fault, quoted, raise_if_any
from .remarks import ImportRemarks

ROUGH_KM_PER_HOUR = 60
MINUTES_PER_DAY = 24 * 60
IMPORT_RULES = {"flexible_turning": True, "max_hold_minutes": 15.0, "calm": True}
"""The rules that an import switches on, unless the settings or the timetable say otherwise."""


class StockDefaults(NamedTuple):
    """The size of a unit, and the greatest length of a train, to assume where nothing gives them."""

    carriages: int
    seats: int
    max_train_carriages: int


STOCK_DEFAULTS: dict[Mode, StockDefaults] = {
    "rail": StockDefaults(carriages=4, seats=300, max_train_carriages=12),
    "metro": StockDefaults(carriages=3, seats=150, max_train_carriages=6),
    "tram": StockDefaults(carriages=1, seats=70, max_train_carriages=2),
}


class TimetableLine(NamedTuple):
    """A line as the settings can refer to it: by its mode, or by any of its ids and names."""

    mode: Mode
    names: tuple[str, ...]


class ImportAssumptions:
    """Supplies the unit types, and the fields of trips and stations, that an imported timetable lacks."""

    def __init__(
        self,
        settings: ImportSettings,
        lines: Iterable[TimetableLine],
        remarks: ImportRemarks,
        unit_types: Sequence[UnitType] = (),
    ) -> None:
        """`unit_types` come with the timetable, and take the place of those in the settings."""
        self._settings = settings
        self._remarks = remarks
        distinct_lines = list(dict.fromkeys(lines))
        modes = dict.fromkeys(line.mode for line in distinct_lines)
        given = [UnitType(**structs.asdict(unit_type)) for unit_type in unit_types or settings.unit_types]
        self.unit_types = tuple(given or map(self._default_unit_type, modes))
        raise_if_any(self._unknown_family_faults())
        self._peaks = [_parse_period(period) for period in settings.peaks]
        self._line_fields = self._merge_line_settings(distinct_lines)
        self._turn_back_settled: set[str] = set()

    def _default_unit_type(self, mode: Mode) -> UnitType:
        carriages, seats, _ = STOCK_DEFAULTS[mode]
        noun = "carriages" if carriages > 1 else "carriage"
        self._remarks.assume(f"one type of {mode} unit, with {carriages} {noun} and {seats} seats")
        return UnitType(id=mode, family=mode, carriages=carriages, seats=seats)

    def _unknown_family_faults(self) -> Iterator[Fault]:
        known = {unit_type.family for unit_type in self.unit_types}
        for index, entry in enumerate(self._settings.lines):
            for family in sorted(set(entry.families or ()) - known):
                yield Fault(f"settings: lines[{index}].families", f"no unit type is of the family {quoted(family)}")

    def _merge_line_settings(self, lines: Sequence[TimetableLine]) -> dict[TimetableLine, dict[str, Any]]:
        """Return the fields that the settings give each line. A later entry overrides an earlier one."""
        line_fields: dict[TimetableLine, dict[str, Any]] = {line: {} for line in lines}
        for entry in self._settings.lines:
            fields = {name: value for name, value in to_builtins(entry).items() if name not in ("match", "mode")}
            matched = [
                line for line in lines if entry.mode in (None, line.mode) and matches_any(entry.match, line.names)
            ]
            for line in matched:
                line_fields[line] |= fields
            if not matched:
                self._remarks.skip("settings for lines that are not there", str(entry.match))
        return line_fields

    def trip_fields(
        self, line: TimetableLine, departure: datetime, given: dict[str, Any], planned_carriages: int = 0
    ) -> dict[str, Any]:
        """Return the `given` fields of a trip, completed with its demand and with the limits on its train.

        `departure` is in local time. `planned_carriages` is the length of the train that the trip has already.
        """
        fields = dict(self._line_fields[line])
        peak_demand = fields.pop("peak_demand", None)
        if peak_demand is not None and self._is_in_peak(departure):
            fields["demand"] = peak_demand
        fields |= given
        families = {unit_type.family for unit_type in self.unit_types}
        has_family_per_mode = len(families) > 1 and families <= STOCK_DEFAULTS.keys()
        if "families" not in fields and has_family_per_mode and line.mode in families:
            fields["families"] = (line.mode,)
        fields["families"] = tuple(fields.get("families", ()))
        if "max_carriages" not in fields:
            allowed = fields["families"] or families
            unit_lengths = (unit_type.carriages for unit_type in self.unit_types if unit_type.family in allowed)
            fields["max_carriages"] = max(
                STOCK_DEFAULTS[line.mode].max_train_carriages,
                fields.get("min_carriages", 0),
                planned_carriages,
                *unit_lengths,
            )
            self._remarks.assume(f"{line.mode} trains of at most {fields['max_carriages']} carriages")
        return fields

    def _is_in_peak(self, departure: datetime) -> bool:
        """Return whether a local time lies in a peak period. A period may span midnight."""
        minute = 60 * departure.hour + departure.minute
        return any(
            (minute - start) % MINUTES_PER_DAY < (end - start) % MINUTES_PER_DAY for start, end in self._peaks
        )

    def complete_stations(self, stations: Sequence[Station], terminals: set[str]) -> tuple[Station, ...]:
        """Return the stations with their settings applied.

        `terminals` are where trips begin or end and the timetable says nothing about shunting. Unless the settings
        do, they allow it at both ends of a train.
        """
        changes: dict[str, dict[str, Any]] = {station.id: {} for station in stations}
        for pattern, entry in self._settings.stations.items():
            matched = [
                station for station in stations if matches_any(pattern, (station.id, station.name or station.id))
            ]
            for station in matched:
                changes[station.id] |= to_builtins(entry)
                if entry.turn_back is not None:
                    self._turn_back_settled.add(station.id)
            if not matched:
                self._remarks.skip("settings for stations that are not there", pattern)
        for station in stations:
            if station.id in terminals and not {"couple", "uncouple"} & changes[station.id].keys():
                changes[station.id] |= {"couple": "both", "uncouple": "both"}
                self._remarks.assume(
                    "shunting at both ends of a train, at the stations where trips end", station.id
                )
        return tuple(structs.replace(station, **changes[station.id]) for station in stations)

    def mark_turn_backs(self, stations: Sequence[Station], terminals: Container[str]) -> tuple[Station, ...]:
        """Return the completed stations with `turn_back` at the terminals, except where the settings decide."""
        marked = []
        for station in stations:
            if station.id in terminals and station.id not in self._turn_back_settled:
                self._remarks.assume(
                    "that trains can turn back at the stations where some begin or end", station.id
                )
                station = structs.replace(station, turn_back=True)
            marked.append(station)
        return tuple(marked)


def estimate_km(seconds: float, trip: str, remarks: ImportRemarks) -> float:
    """Estimate a trip's distance from its running time, and record that assumption."""
    remarks.assume(f"{ROUGH_KM_PER_HOUR} km/h, for trips without a distance or coordinates", trip)
    return round(max(0, seconds) * ROUGH_KM_PER_HOUR / 3600, 1)


def matches_any(patterns: str | Sequence[str], names: Iterable[str]) -> bool:
    """Return whether any name equals a pattern, or matches it as a shell pattern, in any letter case."""
    if isinstance(patterns, str):
        patterns = [patterns]
    patterns = [pattern.casefold() for pattern in patterns]
    return any(
        name == pattern or fnmatchcase(name, pattern) for name in map(str.casefold, names) for pattern in patterns
    )


def _parse_period(period: str) -> tuple[int, int]:
    """Return the start and the end of a period like 07:00-09:00, in minutes since midnight."""
    start_hour, start_minute, end_hour, end_minute = map(int, re.findall(r"\d+", period))
    return 60 * start_hour + start_minute, 60 * end_hour + end_minute
