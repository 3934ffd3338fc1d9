"""Collects what the trips of a timetable show about each leg: its length, its running time and who runs it."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from ..model import geography
from ..model.geography import Leg, Route
from ..model.railway import Railway
from .itineraries import Itinerary, distances_along, times_along

MIN_SHARE_LISTING_PASSES = 0.2
"""If fewer trips than this have a station without pickup and drop-off, those are only stops for the crew."""


@dataclass
class LegFacts:
    """What is known of one leg, from the trips in both directions."""

    km: float = math.inf
    """In a straight line if `is_located`, or else its share of a trip's distance."""
    is_located: bool = False
    stated_km: dict[Route, float] = field(default_factory=dict)
    """The km along the track that trips state for stretches that start with it, in either direction."""
    seconds: float = math.inf
    """The shortest running time."""
    lines: set[str] = field(default_factory=set)
    routes: set[Route] = field(default_factory=set)
    """The routes of the trips that run it."""
    lists_passes: bool = False
    """Whether the timetable lists stations that one of those trips passes without calling."""
    beside_shape: dict[str, float] | None = None
    """If a shape shows its track: the stations near that, and their km from it."""


def survey_legs(railway: Railway, itineraries: Collection[Itinerary], km_per_second: float) -> dict[Leg, LegFacts]:
    """Return the facts of each leg. `km_per_second` gives a length to a trip that has no other."""
    legs: dict[Leg, LegFacts] = {}
    is_listing_usual = sum(map(_lists_passes, itineraries)) >= MIN_SHARE_LISTING_PASSES * len(itineraries)
    for itinerary in itineraries:
        waypoints = itinerary.waypoints
        route = itinerary.route
        distances = distances_along(railway, waypoints)
        times = times_along(waypoints, distances)
        trip_km = (waypoints[-1].km or 0) - (waypoints[0].km or 0)
        if trip_km <= 0:
            trip_km = km_per_second * times[-1][0]
        lists_passes = is_listing_usual and _lists_passes(itinerary)
        for index, (here, there) in enumerate(pairwise(waypoints)):
            if here.station == there.station:
                continue
            leg = geography.leg(here.station, there.station)
            if leg not in legs:
                straight_km = geography.distance_km(railway, *leg)
                legs[leg] = LegFacts() if straight_km is None else LegFacts(straight_km, is_located=True)
            facts = legs[leg]
            if not facts.is_located:
                facts.km = min(facts.km, trip_km * (distances[index + 1] - distances[index]) / distances[-1])
            facts.seconds = min(facts.seconds, times[index + 1][0] - times[index][1])
            facts.lines.add(itinerary.line)
            facts.routes.add(route)
            facts.lists_passes |= lists_passes
            if there.beside_shape is not None:
                facts.beside_shape = {**(facts.beside_shape or {}), **there.beside_shape}
        for stretch, km in _measured_stretches(itinerary):
            if first_leg := legs.get(geography.leg(*stretch[:2])):
                first_leg.stated_km[stretch] = min(km, first_leg.stated_km.get(stretch, math.inf))
    return legs


def _lists_passes(itinerary: Itinerary) -> bool:
    return any(point.passes and point.arrival is not None for point in itinerary.waypoints[1:-1])


def _measured_stretches(itinerary: Itinerary) -> Iterator[tuple[Route, float]]:
    """Yield the stations from each waypoint with a stated distance to the next, both ways, with the km."""
    route = itinerary.route
    measured = [(index, point.km) for index, point in enumerate(itinerary.waypoints) if point.km is not None]
    for (first, first_km), (last, last_km) in pairwise(measured):
        if last_km > first_km:
            stretch = route[first : last + 1]
            yield stretch, last_km - first_km
            yield stretch[::-1], last_km - first_km
