"""Fills in what a timetable does not say, from the settings or else with plain defaults."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from msgspec import structs, to_builtins

from ...schemas.importing import ImportSettings, Mode
from ...schemas.plan import Station, UnitType
from ..errors import Fault, quoted, raise_if_any
from .remarks import ImportRemarks

ROUGH_KM_PER_HOUR = 60


class Stock(NamedTuple):
    carriages: int
    seats: int
    longest_train: int


USUAL: dict[Mode, Stock] = {"rail": Stock(4, 300, 12), "metro": Stock(3, 150, 6), "tram": Stock(1, 70, 2)}


class Line(NamedTuple):
    mode: Mode
    names: tuple[str, ...]


class Assumptions:
    def __init__(
        self,
        settings: ImportSettings,
        lines: Iterable[Line],
        remarks: ImportRemarks,
        types: Sequence[UnitType] = (),
    ) -> None:
        """`types` come with the timetable, and take the place of those in the settings."""
        self._settings, self._remarks = settings, remarks
        lines = list(dict.fromkeys(lines))
        given = [UnitType(**structs.asdict(kind)) for kind in types or settings.unit_types]
        self.unit_types = tuple(given or map(self._usual_type, dict.fromkeys(line.mode for line in lines)))
        raise_if_any(self._unknown_families())
        self._peaks = [_minutes(period) for period in settings.peaks]
        unused = dict(enumerate(settings.lines))
        self._lines: dict[Line, dict[str, Any]] = {line: {} for line in lines}
        for number, entry in enumerate(settings.lines):
            for line in lines:
                if entry.mode in (None, line.mode) and matches(entry.match, line.names):
                    self._lines[line] |= {k: v for k, v in to_builtins(entry).items() if k not in ("match", "mode")}
                    unused.pop(number, None)
        for entry in unused.values():
            remarks.skip("settings for lines that are not there", str(entry.match))

    def _usual_type(self, mode: Mode) -> UnitType:
        carriages, seats, _ = USUAL[mode]
        self._remarks.assume(
            f"one type of {mode} unit, with {carriages} carriage{'s' * (carriages > 1)} and {seats} seats"
        )
        return UnitType(id=mode, family=mode, carriages=carriages, seats=seats)

    def _unknown_families(self) -> Iterator[Fault]:
        known = {kind.family for kind in self.unit_types}
        for number, entry in enumerate(self._settings.lines):
            for family in sorted(set(entry.families or ()) - known):
                yield Fault(
                    f"settings: lines[{number}].families", f"no unit type is of the family {quoted(family)}"
                )

    def for_trip(self, line: Line, departure: datetime, given: dict[str, Any], length: int = 0) -> dict[str, Any]:
        """The fields of a trip: those `given`, and the ones about its train.

        `departure` is in local time, and `length` that of the train which it has.
        """
        fields = dict(self._lines[line])
        peak = fields.pop("peak_demand", None)
        minute = 60 * departure.hour + departure.minute
        if peak is not None and any(
            (minute - since) % 1440 < (until - since) % 1440 for since, until in self._peaks
        ):
            fields["demand"] = peak
        fields |= given
        families = {kind.family for kind in self.unit_types}
        if "families" not in fields and line.mode in families and len(families) > 1 and families <= USUAL.keys():
            fields["families"] = (line.mode,)
        fields["families"] = tuple(fields.get("families", ()))
        if "max_carriages" not in fields:
            allowed = (k.carriages for k in self.unit_types if k.family in (fields["families"] or families))
            fields["max_carriages"] = max(
                USUAL[line.mode].longest_train, fields.get("min_carriages", 0), length, *allowed
            )
            self._remarks.assume(f"{line.mode} trains of at most {fields['max_carriages']} carriages")
        return fields

    def for_stations(self, stations: Sequence[Station], open_ends: set[str]) -> tuple[Station, ...]:
        """At `open_ends` trips begin or end, and nothing is known about shunting."""
        changes: dict[str, dict[str, Any]] = {station.id: {} for station in stations}
        for pattern, entry in self._settings.stations.items():
            named = [s.id for s in stations if matches(pattern, (s.id, s.name or s.id))]
            for name in named:
                changes[name] |= to_builtins(entry)
            if not named:
                self._remarks.skip("settings for stations that are not there", pattern)
        for name in (
            s.id for s in stations if s.id in open_ends and not {"couple", "uncouple"} & changes[s.id].keys()
        ):
            changes[name] |= {"couple": "both", "uncouple": "both"}
            self._remarks.assume("shunting at both ends of a train, at the stations where trips end", name)
        return tuple(structs.replace(station, **changes[station.id]) for station in stations)


def km_by_time(seconds: float, trip: str, remarks: ImportRemarks) -> float:
    remarks.assume(f"{ROUGH_KM_PER_HOUR} km/h, for trips without a distance or coordinates", trip)
    return round(max(0, seconds) * ROUGH_KM_PER_HOUR / 3600, 1)


def matches(patterns: str | Sequence[str], names: Iterable[str]) -> bool:
    wanted = [pattern.casefold() for pattern in ([patterns] if isinstance(patterns, str) else patterns)]
    return any(name == one or fnmatchcase(name, one) for name in map(str.casefold, names) for one in wanted)


def _minutes(period: str) -> tuple[int, int]:
    hour, minute, last_hour, last_minute = map(int, re.findall(r"\d+", period))
    return 60 * hour + minute, 60 * last_hour + last_minute
