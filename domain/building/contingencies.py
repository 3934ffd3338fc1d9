"""Turns the contingency plans of the import settings, which name stations and lines freely, into a plan's."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from difflib import get_close_matches

from ...schemas.importing import ContingencySettings, Names
from ...schemas.plan import Contingency, LineTurn, Plan
from ..errors import Fault, listed, quoted, raise_if_any
from .assumptions import matches_any


def resolve_contingencies(
    entries: Sequence[ContingencySettings], plan: Plan, line_names: Mapping[str, Iterable[str]]
) -> tuple[Contingency, ...]:
    """Return the plan's contingency plans and those of the settings, which replace any for the same section.

    `line_names` has the ids and names of each `line` of the trips. Raises `InputError` with all that is wrong.
    """
    resolver = _ContingencyResolver(plan, line_names)
    added = [resolver.resolve(entry, f"settings: contingencies[{index}]") for index, entry in enumerate(entries)]
    raise_if_any(resolver.faults)
    sections = {frozenset(contingency.between) for contingency in added}
    return (*(kept for kept in plan.contingencies if frozenset(kept.between) not in sections), *added)


class _ContingencyResolver:
    """Looks up stations and lines, and collects the faults."""

    def __init__(self, plan: Plan, line_names: Mapping[str, Iterable[str]]) -> None:
        self.faults: list[Fault] = []
        self._line_names = {line: (line, *names) for line, names in line_names.items()}
        self._station_names = {station: station for trip in plan.trips for station in trip.via}
        self._station_names |= {station.id: station.name or station.id for station in plan.stations}
        self._stations_by_spelling: dict[str, set[str]] = defaultdict(set)
        for station, name in self._station_names.items():
            self._stations_by_spelling[_spelling(station)].add(station)
            self._stations_by_spelling[_spelling(name)].add(station)
        self._place_of_section: dict[frozenset[str], str] = {}

    def resolve(self, entry: ContingencySettings, place: str) -> Contingency:
        """Return the contingency plan with the plan's ids. It is of no use if `faults` has grown."""
        first, second = (self._station(str(name), f"{place}.between") for name in entry.between)
        if first == second:
            self.faults.append(Fault(f"{place}.between", f"names {quoted(first)} twice; give both ends"))
        earlier = self._place_of_section.setdefault(frozenset((first, second)), place)
        if earlier != place:
            self.faults.append(Fault(f"{place}.between", f"{earlier.split()[-1]} is for the same section"))
        turns = []
        for index, turn in enumerate(entry.turn):
            stations = (self._station(name, f"{place}.turn[{index}].at") for name in _texts(turn.at))
            lines = self._lines(turn.lines, f"{place}.turn[{index}].lines")
            turns.append(LineTurn(lines=lines, at=tuple(dict.fromkeys(stations))))
        dropped = self._lines(entry.drop, f"{place}.drop")
        if both := [line for line in dropped if any(line in turn.lines for turn in turns)]:
            self.faults.append(Fault(f"{place}.drop", f"has {listed(both)}, which `turn` names too"))
        return Contingency(name=entry.name, between=(first, second), turn=tuple(turns), drop=dropped)

    def _station(self, name: str, place: str) -> str:
        if name in self._station_names:
            return name
        matches = sorted(self._stations_by_spelling.get(_spelling(name), ()))
        if len(matches) == 1:
            return matches[0]
        if matches:
            cause = f"several stations are called {quoted(name)}; give one of the ids {listed(matches)}"
        else:
            cause = f"the timetable has no station {quoted(name)}{_suggestion(name, self._station_names.values())}"
        self.faults.append(Fault(place, cause))
        return name

    def _lines(self, patterns: Names, place: str) -> tuple[str, ...]:
        lines = []
        for pattern in _texts(patterns):
            matches = [
                line
                for line, names in self._line_names.items()
                if matches_any(pattern, names) or _spelling(pattern) in map(_spelling, names)
            ]
            if not matches:
                known = (name for names in self._line_names.values() for name in names)
                cause = f"the timetable has no line {quoted(pattern)}{_suggestion(pattern, known)}"
                self.faults.append(Fault(place, cause))
            lines += [pattern] if pattern in self._line_names else matches
        return tuple(dict.fromkeys(lines))


def _texts(names: Names) -> list[str]:
    return [str(name) for name in (names if isinstance(names, tuple) else (names,))]


def _spelling(name: str) -> str:
    """Return a name without its letter case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold())) or name


def _suggestion(name: str, known: Iterable[str]) -> str:
    """Return the end of a message that offers the known names most like this one, if there are any."""
    by_spelling = {_spelling(other): other for other in known}
    containing = [spelling for spelling in by_spelling if _spelling(name) in spelling]
    close = containing[:3] or get_close_matches(_spelling(name), by_spelling)
    return f"; did you mean {' or '.join(quoted(by_spelling[spelling]) for spelling in close)}?" if close else ""
