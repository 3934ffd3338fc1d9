"""Works out which stations trips pass without calling, from the trains that do call there.

The legs are taken from short to long. A leg is replaced by a path of shorter ones if lengths and running times
show that to be the same track. Otherwise it is a piece of track itself, on which longer legs may run.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from enum import Enum, auto
from itertools import pairwise

from ...schemas.importing import Mode
from ..model import geography
from ..model.geography import Leg, Route
from ..model.railway import Railway
from .assumptions import ROUGH_KM_PER_HOUR
from .itineraries import Itinerary, Waypoint
from .leg_survey import LegFacts, survey_legs
from .remarks import ImportRemarks
from .skip_stop import overlaps

MAX_VIA = 1000
MAX_DETOUR = 1.6
"""A detour is the length of a path over that of the leg. A path with more than this is not considered."""
MAX_UNLOCATED_DETOUR = 4.0
"""The same without coordinates, where lengths are rough."""
SLIGHT_DETOUR = 1.04
SLIGHT_SHORT_DETOUR = 1.08
MAX_SHORT_DETOUR_KM = 2.5
"""A slight detour needs no support from running times. It may be a larger share if it is only so many km."""
MAX_DETOUR_OF_OTHER_LINE = 1.25
"""Running times can support this much, or more if the stopping trains are of the same line."""
NO_DETOUR = 1.01
"""Only this much is accepted where the timetable lists the stations that a trip passes, and omits these."""
RIVAL_DETOUR = 1.1
"""A second path is as likely as the shortest if it is at most so many times as long."""
SAME_KM_TOLERANCE = 0.03
MIN_KM_TOLERANCE = 0.3
"""Two stated distances are of the same track if they differ by at most that share, or by this many km."""
STRAIGHT_LINE_TOLERANCE = 0.005
"""A stated distance that is this close to the straight line was not measured along the track."""
SECONDS_PER_CALL = 90
"""What braking and accelerating for a call usually cost."""
MIN_TIME_SHARE = 0.4
"""No train takes less than this share of the time of the stopping trains on its track."""
HIGH_SPEED_KM_PER_HOUR = 125
HIGH_SPEED_IN_LINE_KM_PER_HOUR = 150
"""A train with a higher average may be on a high-speed line. The second figure is for a path with no detour."""
MIN_HIGH_SPEED_TIME_SHARE = 0.8
"""It is not, if it takes this share of the time that the stopping trains would take without their calls."""
MAX_SHAPE_GAP_KM = 0.25
"""A path is the track that a shape shows if all its stations are this near to the shape."""


class _Verdict(Enum):
    """Whether a path of shorter legs is the track of a leg."""

    SAME = auto()
    DOUBTFUL = auto()
    OTHER = auto()


def add_passed_stations(
    railway: Railway, itineraries: Sequence[Itinerary], remarks: ImportRemarks
) -> list[Itinerary]:
    """Return the itineraries with a waypoint for each station that they pass. Each mode has its own track.

    A leg gets the same stations in both directions. One whose track is in doubt is named in the remarks.
    """
    distinct: dict[Mode, dict[object, Itinerary]] = defaultdict(dict)
    for itinerary in itineraries:
        key = itinerary.line, *(point._replace(beside_shape=None) for point in itinerary.waypoints)
        shaped = tuple(point.beside_shape is not None for point in itinerary.waypoints)
        distinct[itinerary.mode].setdefault((key, shaped), itinerary)
    networks = {
        mode: _TrackNetwork(railway, mode, survey_legs(railway, of_mode.values(), ROUGH_KM_PER_HOUR / 3600))
        for mode, of_mode in distinct.items()
    }
    for network in networks.values():
        for leg in network.doubtful_legs():
            names = " to ".join(map(railway.station_name, leg))
            remarks.doubt("whether trains pass other stations, so that a blockage there does not stop them", names)
    completed = []
    for itinerary in itineraries:
        waypoints = tuple(networks[itinerary.mode].complete(itinerary.waypoints))
        if len(waypoints) > MAX_VIA + 2:
            remarks.skip(f"the stations passed by trips with over {MAX_VIA:,} of them", itinerary.trip)
            waypoints = itinerary.waypoints
        elif len(waypoints) > len(itinerary.waypoints):
            remarks.assume("the track of the stopping trains, for trips that skip stations", itinerary.trip)
        completed.append(itinerary._replace(waypoints=waypoints))
    return completed


class _TrackNetwork:
    """The track of one mode, and the path over it of each leg that skips stations."""

    def __init__(self, railway: Railway, mode: Mode, legs: dict[Leg, LegFacts]) -> None:
        self._railway = railway
        self._mode = mode
        self._legs = dict(legs)
        self._neighbours: dict[str, dict[str, float]] = defaultdict(dict)
        self._paths: dict[Leg, Route] = {}
        self._doubtful: set[Leg] = set()
        self._lay_track()
        # Skip-stop patterns show in what is left: pieces of track that overlap.
        while self._link_overlaps():
            self._lay_track()

    def complete(self, waypoints: Sequence[Waypoint]) -> Iterator[Waypoint]:
        """Yield the waypoints, and between them those that are passed."""
        yield waypoints[0]
        for here, there in pairwise(waypoints):
            if path := self._paths.get(geography.leg(here.station, there.station)):
                passed = path[1:-1] if path[0] == here.station else path[-2:0:-1]
                yield from (Waypoint(station, passes=True) for station in passed)
            yield there

    def doubtful_legs(self) -> list[Leg]:
        """Return the legs whose track is in doubt, the longest first."""
        return sorted(self._doubtful, key=lambda leg: (-self._legs[leg].km, leg))

    def _lay_track(self) -> None:
        """Decide for each leg, from short to long, whether it runs over shorter ones."""
        self._neighbours.clear()
        self._paths.clear()
        self._doubtful.clear()
        for leg in sorted(self._legs, key=lambda leg: (self._legs[leg].km, leg)):
            path = self._choose_path(leg)
            if len(path) > 2:
                self._paths[leg] = path
                continue
            first, second = leg
            self._neighbours[first][second] = self._neighbours[second][first] = self._legs[leg].km

    def _link_overlaps(self) -> bool:
        """Add a leg for each certain overlap of two pieces of track, and return whether any is new."""
        pieces = {leg: facts for leg, facts in self._legs.items() if leg not in self._paths}
        count_before = len(self._legs)
        for link, legs, is_certain in overlaps(self._railway, pieces):
            if not is_certain:
                self._doubtful.update(legs)
            elif link not in self._legs:
                first, second = (pieces[leg] for leg in legs)
                km = geography.distance_km(self._railway, *link) or 0.0
                seconds = km * min(first.seconds / first.km, second.seconds / second.km)
                lines = first.lines | second.lines
                routes = first.routes | second.routes
                self._legs[link] = LegFacts(km, is_located=True, seconds=seconds, lines=lines, routes=routes)
        return len(self._legs) > count_before

    def _choose_path(self, leg: Leg) -> Route:
        """Return the stations that the leg's trains certainly pass, with its ends, and record any doubt."""
        facts = self._legs[leg]
        max_km = facts.km * (MAX_DETOUR if facts.is_located else MAX_UNLOCATED_DETOUR)
        shortest = self._shortest_path(leg, max_km)
        if shortest is None:
            return leg
        max_km = min(max_km, RIVAL_DETOUR * self._length(shortest))
        rivals = (self._shortest_path(leg, max_km, closed) for closed in geography.legs_of(shortest))
        verdicts = {path: self._judge(facts, path) for path in (shortest, *filter(None, rivals))}
        likely = [path for path, verdict in verdicts.items() if verdict is _Verdict.SAME]
        if not likely:
            if _Verdict.DOUBTFUL in verdicts.values():
                self._doubtful.add(leg)
            return leg
        likely = [path for path in likely if self._is_on_own_line(facts, path)] or likely
        common = tuple(station for station in likely[0] if all(station in path for path in likely))
        if len(likely) > 1:
            self._doubtful.add(leg)
        return common

    def _judge(self, facts: LegFacts, path: Route) -> _Verdict:
        """Return whether the path is the leg's track. A shape decides that, if there is one."""
        if facts.beside_shape is not None:
            gap_km = max(facts.beside_shape.get(station, math.inf) for station in path[1:-1])
            if gap_km <= MAX_SHAPE_GAP_KM:
                return _Verdict.SAME
            return _Verdict.OTHER if gap_km == math.inf else _Verdict.DOUBTFUL
        verdict = self._judge_without_shape(facts, path)
        if verdict is _Verdict.SAME and facts.lists_passes:
            # The timetable would have listed these stations, unless its list is incomplete.
            is_in_line = self._length(path) <= NO_DETOUR * facts.km
            return verdict if is_in_line and self._has_through_train(path) else _Verdict.DOUBTFUL
        return verdict

    def _judge_without_shape(self, facts: LegFacts, path: Route) -> _Verdict:
        """Return whether the path is the leg's track, by lengths and running times."""
        pieces = self._pieces(path)
        km = self._length(path)
        detour = km / facts.km if facts.km else 1.0
        is_located = facts.is_located and all(piece.is_located for piece in pieces)
        has_same_km = _has_same_km(facts, path, pieces)
        if has_same_km is False:
            return _Verdict.DOUBTFUL if is_located and detour <= RIVAL_DETOUR else _Verdict.OTHER
        stopping_seconds = sum(piece.seconds for piece in pieces)
        is_own_line = self._is_on_own_line(facts, path)
        # Times are often in whole minutes.
        if facts.seconds + 60 < MIN_TIME_SHARE * stopping_seconds:
            return _Verdict.DOUBTFUL if has_same_km or detour <= SLIGHT_DETOUR else _Verdict.OTHER
        non_stop_seconds = stopping_seconds - SECONDS_PER_CALL * (len(pieces) - 1)
        high_speed = HIGH_SPEED_IN_LINE_KM_PER_HOUR if detour <= NO_DETOUR else HIGH_SPEED_KM_PER_HOUR
        is_high_speed = 3600 * km > high_speed * (facts.seconds + 60)
        if is_high_speed and facts.seconds < MIN_HIGH_SPEED_TIME_SHARE * non_stop_seconds:
            return _Verdict.DOUBTFUL
        if self._mode != "rail" and not is_own_line:
            return _Verdict.DOUBTFUL  # In a city, lines on separate track meet at many stations.
        is_short = km - facts.km <= MAX_SHORT_DETOUR_KM
        if has_same_km or (is_located and detour <= (SLIGHT_SHORT_DETOUR if is_short else SLIGHT_DETOUR)):
            return _Verdict.SAME
        if not is_located:
            return _Verdict.SAME if self._has_through_train(path) else _Verdict.DOUBTFUL
        if self._needs_reversal(path):
            return _Verdict.DOUBTFUL
        # On a cut-off the train would be quicker in proportion. The boundary lies halfway.
        if facts.seconds >= non_stop_seconds / math.sqrt(detour) and (
            is_own_line or detour <= MAX_DETOUR_OF_OTHER_LINE
        ):
            return _Verdict.SAME
        return _Verdict.DOUBTFUL

    def _needs_reversal(self, path: Route) -> bool:
        """Return whether the path makes an acute angle at a station through which no train runs that way."""
        for index, (inbound, outbound) in enumerate(pairwise(self._pieces(path))):
            direct = geography.distance_km(self._railway, path[index], path[index + 2]) or 0.0
            if math.hypot(inbound.km, outbound.km) > direct and inbound.routes.isdisjoint(outbound.routes):
                return True
        return False

    def _has_through_train(self, path: Route) -> bool:
        return bool(set.intersection(*(piece.routes for piece in self._pieces(path))))

    def _is_on_own_line(self, facts: LegFacts, path: Route) -> bool:
        """Return whether trains of one of the leg's lines run each piece of the path."""
        return any(facts.lines.intersection(*(piece.lines for piece in self._pieces(path))))

    def _pieces(self, path: Route) -> list[LegFacts]:
        return [self._legs[leg] for leg in geography.legs_of(path)]

    def _length(self, path: Route) -> float:
        return sum(piece.km for piece in self._pieces(path))

    def _shortest_path(self, leg: Leg, max_km: float, closed: Leg | None = None) -> Route | None:
        """Return the shortest path between the leg's ends, by A*, within `max_km` and without the leg `closed`."""
        start, goal = leg
        queue: list[tuple[float, float, Route]] = [(0.0, 0.0, (start,))]
        reached = set()
        while queue:
            _, km, path = heapq.heappop(queue)
            station = path[-1]
            if station == goal:
                return path
            if station in reached:
                continue
            reached.add(station)
            for neighbour, leg_km in self._neighbours[station].items():
                if neighbour in reached or geography.leg(station, neighbour) == closed:
                    continue
                at_least = km + leg_km + (geography.distance_km(self._railway, neighbour, goal) or 0.0)
                if at_least <= max_km:
                    heapq.heappush(queue, (at_least, km + leg_km, (*path, neighbour)))
        return None


def _has_same_km(facts: LegFacts, path: Route, pieces: Sequence[LegFacts]) -> bool | None:
    """Return whether a leg's stated length is that of a path and its pieces, or None if that does not show."""
    leg_km = facts.stated_km.get((path[0], path[-1]))
    if leg_km is None or (facts.is_located and math.isclose(leg_km, facts.km, rel_tol=STRAIGHT_LINE_TOLERANCE)):
        return None
    tolerance = max(MIN_KM_TOLERANCE, SAME_KM_TOLERANCE * leg_km)
    km_to = {0: 0.0}
    for index, piece in enumerate(pieces):
        for stretch, km in piece.stated_km.items():
            if index in km_to and path[index : index + len(stretch)] == stretch:
                km_to.setdefault(index + len(stretch) - 1, km_to[index] + km)
    if len(pieces) in km_to:
        return abs(km_to[len(pieces)] - leg_km) <= tolerance
    at_least = sum(piece.km for piece in pieces if piece.is_located)
    return False if at_least > leg_km + tolerance else None
