"""Carries contingency plans between days and a standard week."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from ...schemas.plan import Contingency, Station
from ...schemas.trips import Trip


def applicable_contingencies(
    contingencies: Iterable[Contingency], stations: Sequence[Station], trips: Sequence[Trip]
) -> tuple[Contingency, ...]:
    """Return the first contingency plan for each section, without the lines and stations that a timetable lacks."""
    known_stations = {station.id for station in stations}.union(*{trip.via for trip in trips})
    known_lines = {trip.line for trip in trips}
    by_section: dict[frozenset[str], Contingency] = {}
    for contingency in contingencies:
        if not known_stations.issuperset(contingency.between):
            continue
        turns = []
        for turn in contingency.turn:
            lines = tuple(line for line in turn.lines if line in known_lines)
            turn_stations = tuple(station for station in turn.at if station in known_stations)
            if turn_stations and (lines or not turn.lines):  # Without lines it would be for all others.
                turns.append(replace(turn, lines=lines, at=turn_stations))
        dropped = tuple(line for line in contingency.drop if line in known_lines)
        by_section.setdefault(frozenset(contingency.between), replace(contingency, turn=tuple(turns), drop=dropped))
    return tuple(by_section.values())
