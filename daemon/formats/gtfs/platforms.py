"""Finds the stops that are platforms of one station, where a feed does not say so with `parent_station`."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import combinations, pairwise
from typing import NamedTuple

from msgspec.structs import replace

from ....domain.building.coordinates import km_between
from ....domain.model.geography import Route
from ....schemas.importing import Mode
from ....schemas.plan import Station
from .feed import GtfsFeed

MAX_STATION_KM = 0.5
"""The platforms of one station are at most this far apart."""
SIDE_BY_SIDE_KM = 0.15
"""Stops for the two directions of a route that are this near are one station, whatever their names."""
KM_PER_DEGREE = 111.2
MAX_STOPS_PER_STATION = 100
IMPOSSIBLE_TRANSFER = "3"

PLATFORM_SUFFIX = re.compile(
    r"""[\s,:/(\[-]+
    (?: (?:platform|plat|plt|pl|track|trk|gleis|gl|bahnsteig|bstg|spoor|perron|peron|voie|quai|binario|bin|v[ií]a
          |and[eé]n|sp[åo]r|laituri|raide|tor|kolej) (?:[\s.#]+[a-z]|[\s.#]*\d{1,3}[a-z]?(?:[/+&-]\d{1,3})?)
      | (?:(?:north|south|east|west|in|out)-?bound|[nsew]/?b|arrivals?|departures?) (?:\s+platform)?
      | (?:towards?|direction|richtung|richting) \s.+
    ) [)\]]* $""",
    re.IGNORECASE | re.VERBOSE,
)
"""The end of a stop's name that tells its platform or its direction."""
BARE_NUMBER = re.compile(r"[\s,:/(#-]+(?:\d{1,2}[A-Za-z]?|[A-Z])\)?$")
"""An ending that may be a platform, as in Central 2, but may as well be part of the name, as in Terminal 2."""


class StopPattern(NamedTuple):
    """The stations at which some trips of a route call, in order."""

    mode: Mode
    route: str
    stations: Route


@dataclass
class _Stop:
    """A station of the feed that may be only a platform, with the way in which trains use it."""

    station: Station
    name: str
    """Its name without the platform, in the form in which names are compared."""
    codes: set[str] = field(default_factory=set)
    is_parent: bool = False
    modes: set[Mode] = field(default_factory=set)
    routes: set[str] = field(default_factory=set)
    before: set[str] = field(default_factory=set)
    after: set[str] = field(default_factory=set)
    patterns: set[int] = field(default_factory=set)
    """The stop patterns that call here, not counting their first stop."""
    patterns_from: set[int] = field(default_factory=set)
    """Those that call here, not counting their last stop."""

    @property
    def is_one_way(self) -> bool:
        """Whether no train leaves for a stop from which another comes."""
        return self.before.isdisjoint(self.after)

    @property
    def stem(self) -> str:
        """Its name without a number or a letter at the end, in the form in which names are compared."""
        return _comparable(BARE_NUMBER.sub("", self.station.name or ""))

    @property
    def neighbours(self) -> set[str]:
        """The stops next to it on any trip."""
        return self.before | self.after


def station_name(stop_name: str) -> str:
    """Return a stop's name without its platform or direction."""
    return PLATFORM_SUFFIX.sub("", stop_name) or stop_name


def _comparable(name: str | None) -> str:
    """Return the letters and digits of a station's name, in lower case and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", station_name(name or "")))).casefold()


def merge_platforms(
    feed: GtfsFeed, stations: Mapping[str, Station], patterns: Iterable[StopPattern], preferred: Container[str] = ()
) -> dict[str, Station]:
    """Return the station of each stop, with the platforms of a station merged into one.

    A merged station has the id of one in `preferred`, or else of a parent station, or else the lowest.
    """
    grouper = _PlatformGrouper(feed, stations, patterns)
    merged: dict[str, Station] = {}
    for group in grouper.groups():
        first = min(group, key=lambda stop: (stop.station.id not in preferred, not stop.is_parent, stop.station.id))
        located = next((stop.station for stop in (first, *group) if stop.station.lat is not None), first.station)
        name = station_name(first.station.name) if first.station.name else None
        station = replace(first.station, name=name, lat=located.lat, lon=located.lon)
        merged |= {stop.station.id: station for stop in group}
        feed.remarks.assume("one station, for platforms that have no parent station in common", name or station.id)
    merged |= {
        stop: merged.get(twin.id, twin) for stop, twin in grouper.unused_platforms() if stop not in preferred
    }
    return {stop: merged.get(station.id, station) for stop, station in stations.items()}


class _PlatformGrouper:
    """Groups the stops at which trains call by their names, codes, positions and transfers."""

    def __init__(self, feed: GtfsFeed, stations: Mapping[str, Station], patterns: Iterable[StopPattern]) -> None:
        self._stops = {station.id: _Stop(station, _comparable(station.name)) for station in stations.values()}
        for row in feed.rows("stops", "stop_id", "stop_code parent_station"):
            stop = self._stops[stations[row["stop_id"]].id]
            stop.is_parent |= stop.station.id != row["stop_id"]
            # A parent that stops.txt lacks still shows which stops belong together.
            stop.codes.update(
                f"{column} {row[column]}" for column in ("stop_code", "parent_station") if row[column]
            )
        for number, pattern in enumerate(patterns):
            self._add_pattern(number, pattern)
        self._used = {name: stop for name, stop in self._stops.items() if stop.modes}
        self._transfers = {
            frozenset(stations[stop].id for stop in (row["from_stop_id"], row["to_stop_id"]) if stop in stations)
            for row in feed.optional_rows("transfers", "", "from_stop_id to_stop_id transfer_type")
            if not row["transfer_type"].startswith(IMPOSSIBLE_TRANSFER)
        }

    def _add_pattern(self, number: int, pattern: StopPattern) -> None:
        for station in pattern.stations:
            self._stops[station].modes.add(pattern.mode)
            self._stops[station].routes.add(pattern.route)
        for first, second in pairwise(pattern.stations):
            self._stops[first].after.add(second)
            self._stops[first].patterns_from.add(number)
            self._stops[second].before.add(first)
            self._stops[second].patterns.add(number)

    def groups(self) -> list[list[_Stop]]:
        """Return the groups of two or more stops that are one station. The nearest stops are joined first."""
        group_of = {name: [stop] for name, stop in self._used.items()}
        pairs = ((self._used[first], self._used[second]) for first, second in sorted(self._candidate_pairs()))
        for first, second in sorted(pairs, key=lambda pair: _km(*pair) or 0.0):
            group = group_of[first.station.id]
            other = group_of[second.station.id]
            if group is other or len(group) + len(other) > MAX_STOPS_PER_STATION:
                continue
            if self._is_one_station(first, second) and not any(_are_apart(a, b) for a in group for b in other):
                group += other
                group_of |= {stop.station.id: group for stop in other}
        return [group for name, group in group_of.items() if len(group) > 1 and group[0].station.id == name]

    def unused_platforms(self) -> Iterator[tuple[str, Station]]:
        """Yield each stop without trains that has the name and the place of a used one, with that one.

        A train may be sent to such a platform on the day.
        """
        used_by_name = defaultdict(list)
        for stop in self._used.values():
            used_by_name[stop.name].append(stop)
        for name, stop in self._stops.items():
            if name in self._used or not stop.name:
                continue
            namesakes = used_by_name.get(stop.name, [])[:MAX_STOPS_PER_STATION]
            distances = [(km, twin.station.id) for twin in namesakes if (km := _km(stop, twin)) is not None]
            if distances and min(distances)[0] <= MAX_STATION_KM:
                yield name, self._used[min(distances)[1]].station

    def _candidate_pairs(self) -> set[tuple[str, str]]:
        """Return the pairs of used stops that are near each other, or share a name, a code or a transfer."""
        by_label = defaultdict(list)
        for name, stop in sorted(self._used.items()):
            for label in filter(None, {stop.name, stop.stem, *stop.codes}):
                by_label[label].append(name)
        pairs = {pair for names in by_label.values() for pair in combinations(names[:MAX_STOPS_PER_STATION], 2)}
        pairs |= {(min(ends), max(ends)) for ends in self._transfers if ends and ends <= self._used.keys()}
        northwards = sorted(
            (lat, name) for name, stop in self._used.items() if (lat := stop.station.lat) is not None
        )
        for index, (lat, name) in enumerate(northwards):
            for other_lat, other in northwards[index + 1 : index + MAX_STOPS_PER_STATION]:
                if (other_lat - lat) * KM_PER_DEGREE > MAX_STATION_KM:
                    break
                pairs.add((name, other))
        return pairs

    def _is_one_station(self, first: _Stop, second: _Stop) -> bool:
        """Return whether there is evidence that two stops are platforms of one station."""
        km = _km(first, second)
        are_one_way = first.is_one_way and second.is_one_way
        if first.modes.isdisjoint(second.modes) or (first.is_parent and second.is_parent and not are_one_way):
            return False
        shares_route = not first.routes.isdisjoint(second.routes)
        has_transfer = frozenset((first.station.id, second.station.id)) in self._transfers
        has_same_name = bool(first.name) and first.name == second.name
        shares_track = not self._neighbour_names(first).isdisjoint(self._neighbour_names(second))
        if has_same_name or first.codes & second.codes:
            if km is None:
                return shares_track or has_transfer or (shares_route and are_one_way)
            # Two metro or tram lines that only cross at an interchange keep their own trains.
            is_connected = shares_track or shares_route or first.is_one_way or second.is_one_way
            return is_connected or "rail" in first.modes & second.modes
        if first.patterns & second.patterns or first.patterns_from & second.patterns_from:
            return False
        is_side_by_side = km is not None and km <= SIDE_BY_SIDE_KM
        if first.stem and first.stem == second.stem and (shares_route or shares_track):
            return is_side_by_side or are_one_way
        if not are_one_way:
            return False
        if has_transfer:
            return True
        # Trains only arrive at the one, and only leave from the other.
        is_terminal = not (first.after or second.before) or not (first.before or second.after)
        return shares_route and (is_side_by_side or (is_terminal and km is not None))

    def _neighbour_names(self, stop: _Stop) -> set[str]:
        return {self._stops[neighbour].name or neighbour for neighbour in stop.neighbours}


def _km(first: _Stop, second: _Stop) -> float | None:
    return km_between(first.station, second.station)


def _are_apart(first: _Stop, second: _Stop) -> bool:
    """Return whether two stops cannot be one station: they are too far apart, or trains run between them."""
    km = _km(first, second) or 0.0
    is_next_stop = second.station.id in first.neighbours
    return km > MAX_STATION_KM or (is_next_stop and (km > SIDE_BY_SIDE_KM or first.name != second.name))
