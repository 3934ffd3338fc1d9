"""Finds the stations whose coordinates are wrong, by the speed that trains would need to call there."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from ...schemas.importing import Mode
from ...schemas.plan import Station
from ..model.geography import EARTH_RADIUS_KM

MAX_KM_PER_HOUR = 380
"""No train is faster in a straight line. It is for all modes, since feeds call some railways trams."""
ROUNDING_SECONDS = 120
"""Times in whole minutes, and without the time at a stop, may make a leg look this much quicker than it is."""
SPIKE_DETOUR = 4.0
SPIKE_KM_PER_HOUR: dict[Mode, float] = {"rail": 130, "metro": 90, "tram": 70}
"""A station is also wrong if the way by it is so many times the direct one, and that takes this speed."""
SPIKE_SPEED_FACTOR = 2.0
"""That speed must also be so many times that of the trip's other legs."""
END_KM_PER_HOUR = 250
END_SPEED_FACTOR = 4.0
"""A first or last station makes no detour, so its one leg must be this fast, and so many times the others."""
MAX_CALLS_BETWEEN = 10
"""The most wrong stations in a row that are looked for."""


class TimedCall(NamedTuple):
    """A station with the seconds at which a trip arrives there and leaves."""

    station: str
    arrival: float
    departure: float


class _Place(NamedTuple):
    """A call at a station with coordinates."""

    station: Station
    call: TimedCall


def misplaced_stations(
    stations: Mapping[str, Station], trips: Iterable[tuple[Mode, Sequence[TimedCall]]]
) -> list[str]:
    """Return the stations that most of their trips cannot reach in time. One trip may have a wrong time."""
    calls: Counter[str] = Counter()
    misses: Counter[str] = Counter()
    for mode, timed_calls in trips:
        places = [_Place(stations[call.station], call) for call in timed_calls]
        places = [place for place in places if place.station.lat is not None]
        reachable = _reachable(places)
        sound = {place.station.id for place in reachable} - _spikes(reachable, SPIKE_KM_PER_HOUR[mode])
        called = {place.station.id for place in places}
        calls.update(called)
        misses.update(called - sound)
    return sorted(station for station, count in misses.items() if 2 * count > calls[station])


def km_between(here: Station, there: Station) -> float | None:
    """Return the great-circle distance of two stations, or None unless both have a position."""
    if here.lat is None or here.lon is None or there.lat is None or there.lon is None:
        return None
    north = math.sin(math.radians(there.lat - here.lat) / 2)
    east = math.sin(math.radians(there.lon - here.lon) / 2)
    haversine = north**2 + math.cos(math.radians(here.lat)) * math.cos(math.radians(there.lat)) * east**2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(1.0, haversine)))


def _km(first: _Place, second: _Place) -> float:
    return km_between(first.station, second.station) or 0.0


def _speed(first: _Place, second: _Place) -> float:
    """Return the least km/h between two calls, or 0 if the second is not later, since then a time is wrong."""
    seconds = second.call.arrival - first.call.departure
    return 3600 * _km(first, second) / (seconds + ROUNDING_SECONDS) if seconds > 0 else 0.0


def _reachable(places: Sequence[_Place]) -> Sequence[_Place]:
    """Return the most calls that a train can make one after another, by the shortest way if there is a choice."""
    if all(_speed(*pair) <= MAX_KM_PER_HOUR for pair in pairwise(places)):
        return places
    # For each call, the best chain that ends there: its length, its km negated, and its indexes.
    chains: list[tuple[int, float, tuple[int, ...]]] = []
    for index, place in enumerate(places):
        extended = [
            (count + 1, minus_km - _km(places[chain[-1]], place), (*chain, index))
            for count, minus_km, chain in chains[-MAX_CALLS_BETWEEN - 1 :]
            if _speed(places[chain[-1]], place) <= MAX_KM_PER_HOUR
        ]
        chains.append(max(extended, default=(1, 0.0, (index,))))
    count, _, best = max(chains)
    # If no two calls fit, nothing shows which of them is right.
    return [places[index] for index in best] if count > 1 else []


def _spikes(places: Sequence[_Place], min_speed: float) -> set[str]:
    """Return the stations that lie far off the way, and are reached much faster than the others."""
    speeds = [_speed(*pair) for pair in pairwise(places)]
    spikes = set()
    for index, around in enumerate(pairwise(speeds)):
        before, place, after = places[index : index + 3]
        if min(around) < min_speed or before.station == after.station:
            continue
        is_far_off = _km(before, place) + _km(place, after) > SPIKE_DETOUR * _km(before, after)
        usual_speed = median(speeds[:index] + speeds[index + 2 :] or [0.0])
        if is_far_off and min(around) > SPIKE_SPEED_FACTOR * usual_speed:
            spikes.add(place.station.id)
    if len(speeds) > 1:
        for end, speed, others in ((places[0], speeds[0], speeds[1:]), (places[-1], speeds[-1], speeds[:-1])):
            if speed > END_KM_PER_HOUR and 0 < END_SPEED_FACTOR * max(others) < speed:
                spikes.add(end.station.id)
    return spikes
