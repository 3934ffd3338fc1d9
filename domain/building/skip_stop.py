"""Finds neighbouring stations that no train calls at in a row.

That happens in skip-stop service, and where an express runs on beyond the terminal of the stopping trains.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..model import geography
from ..model.geography import Leg
from ..model.railway import Railway
from .leg_survey import LegFacts

MAX_DETOUR_ON_ONE_LINE = 1.15
"""A station lies between two others if the way through it is at most so many times the straight line."""
MAX_OFFSET_KM = 0.15
"""Between trains of different lines, it must also be this near to the straight line."""


class Overlap(NamedTuple):
    """Two legs that seem to share track, and the `link` that is missing between an end of each."""

    link: Leg
    legs: tuple[Leg, Leg]
    is_certain: bool
    """If not, they may be on two railways side by side."""


def overlaps(railway: Railway, legs: Mapping[Leg, LegFacts]) -> Iterator[Overlap]:
    """Yield the overlaps of legs. One has none if a shape or the timetable shows what its trains pass."""
    open_legs = {
        leg: facts
        for leg, facts in legs.items()
        if facts.is_located and facts.beside_shape is None and not facts.lists_passes
    }
    legs_at = defaultdict(list)
    for leg in open_legs:
        for station in leg:
            legs_at[station].append(leg)
    between = _stations_between(railway, open_legs)
    for leg, facts in open_legs.items():
        for station, offset in between[leg].items():
            for other in legs_at[station]:
                is_one_line = any(facts.lines & legs[other].lines)
                ends_inside = [end for end in leg if end in between[other]]
                far_ends = [end for end in leg if end not in other]
                if len(far_ends) == 1 and offset <= MAX_OFFSET_KM:
                    # The other leg starts with this one. A single station could be in line by chance.
                    is_followed = any(set(further) <= between[leg].keys() for further in legs_at[station])
                    yield Overlap(geography.leg(station, far_ends[0]), (leg, other), is_one_line or is_followed)
                elif leg < other and len(ends_inside) == 1 and _meet_twice(facts, legs[other]):
                    # Each leg has an end between the ends of the other.
                    is_aligned = max(offset, between[other][ends_inside[0]]) <= MAX_OFFSET_KM
                    yield Overlap(geography.leg(station, ends_inside[0]), (leg, other), is_one_line or is_aligned)


def _stations_between(railway: Railway, legs: Mapping[Leg, LegFacts]) -> dict[Leg, dict[str, float]]:
    """Return for each leg the stations between its ends, with their km from the straight line.

    Only the stations of trains that meet one of the leg's own trains are considered.
    """
    routes_at = defaultdict(set)
    for route in {route for facts in legs.values() for route in facts.routes}:
        for station in route:
            routes_at[station].add(route)
    ends = {station for leg in legs for station in leg}
    direct = {station: ends.intersection(set().union(*routes)) for station, routes in routes_at.items()}
    legs_from = defaultdict(list)
    for leg in legs:
        legs_from[leg[0]].append(leg)
    between: dict[Leg, dict[str, float]] = {leg: {} for leg in legs}
    for start, starting in legs_from.items():
        candidates = set().union(*(direct[station] for station in direct[start]))
        by_distance = sorted((geography.distance_km(railway, start, other) or 0.0, other) for other in candidates)
        for leg in starting:
            length = legs[leg].km
            # The order in which a train calls holds, also if coordinates are wrong.
            elsewhere = set().union(*(route for route in legs[leg].routes if leg in geography.legs_of(route)))
            for before, station in by_distance:
                if before >= length:
                    break
                if station in elsewhere:
                    continue
                after = geography.distance_km(railway, station, leg[1]) or 0.0
                if before and 0 < after < length and before + after <= MAX_DETOUR_ON_ONE_LINE * length:
                    along = (before**2 - after**2 + length**2) / (2 * length)
                    between[leg][station] = math.sqrt(max(0.0, before**2 - along**2))
    return between


def _meet_twice(first: LegFacts, second: LegFacts) -> bool:
    """Return whether a train on the one leg and a train on the other have two stations in common."""
    return any(len(set(route).intersection(other)) > 1 for route in first.routes for other in second.routes)
