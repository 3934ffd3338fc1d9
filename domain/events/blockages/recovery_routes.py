"""Routes for empty runs that bring units back into place during and after a blockage with turn stations."""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import permutations
from typing import NamedTuple

from msgspec.structs import replace

from ....schemas import limits
from ....schemas.trips import EmptyRun, Trip
from ...model import geography
from ..amendment import Amendment
from .turn_stations import all_turn_stations

RECOVERY_SECONDS = 3 * 3600
"""The routes are on offer for this long after the last trip that a blockage stops was due."""
MAX_ROUTES = 60
"""Each route slows the search, so only those that serve the most trips are kept."""


class RecoveryRoutes(NamedTuple):
    """Routes that the railway does not have, and the last time at which a run may leave on them."""

    routes: tuple[EmptyRun, ...] = ()
    last_departure: float = -math.inf


def recovery_routes(amendment: Amendment) -> RecoveryRoutes:
    """Return the routes between the stations where stopped trips begin, end or are cut, along their own track."""
    situation = amendment.situation
    stations = all_turn_stations(amendment) if situation.stopped else frozenset()
    running = amendment.circulation.timetable.trips
    cuts: dict[str, set[str]] = {}
    for piece, whole in situation.pieces.items():
        if piece in running:
            cuts.setdefault(whole, set()).update((running[piece].origin, running[piece].destination))
    known = {(route.origin, route.destination) for route in amendment.circulation.railway.empty_runs}
    routes: dict[tuple[str, str], EmptyRun] = {}
    uses: Counter[tuple[str, str]] = Counter()
    last_departure = -math.inf
    for trip in situation.scheduled_trips:
        until = trip.arrival.timestamp() + RECOVERY_SECONDS
        if trip.id not in situation.stopped or trip.id in situation.pieces or trip.empty or until < amendment.now:
            continue
        first = running.get(trip.id)
        if trip.id not in cuts and not (first and first.part_of) and stations.isdisjoint(geography.stops(trip)):
            continue
        last_departure = max(last_departure, until)
        for route in _routes_along(
            amendment, trip, cuts.get(trip.id, set()) | ({first.destination} if first else set())
        ):
            ends = route.origin, route.destination
            if ends not in known:
                routes[ends] = _merged(routes.get(ends, route), route)
                uses[ends] += 1
    most_used = sorted(routes, key=lambda ends: (-uses[ends], sorted(ends)))[:MAX_ROUTES]
    return RecoveryRoutes(tuple(routes[ends] for ends in sorted(most_used)), last_departure)


def _routes_along(amendment: Amendment, trip: Trip, cuts: set[str]) -> Iterator[EmptyRun]:
    """Yield the routes in both directions between the trip's ends and the stations where it is cut.

    They take no longer a train than the trip has. A longer one would save little, and take far longer to prove.
    """
    railway = amendment.circulation.railway
    carriages = railway.size_of(trip.units).carriages if trip.units else trip.max_carriages
    longest_unit = max((unit_type.carriages for unit_type in railway.unit_types.values()), default=0)
    route = geography.stops(trip)
    times = geography.passing_times(railway, trip)
    shares = geography.distance_shares(railway, trip)
    stops = [stop for stop, station in enumerate(route) if station in cuts or stop in (0, len(route) - 1)]
    for first, last in permutations(stops, 2):
        step = 1 if first < last else -1
        minutes = max(1, math.ceil(abs(times[last] - times[first]) / 60))
        if route[first] != route[last] and minutes <= limits.EMPTY_RUN_MINUTES:
            yield EmptyRun(
                origin=route[first],
                destination=route[last],
                via=tuple(route[stop] for stop in range(first + step, last, step)),
                minutes=minutes,
                km=round(trip.km * abs(shares[last] - shares[first]), 1),
                max_carriages=min(trip.max_carriages, max(carriages, longest_unit)),
                families=trip.families,
            )


def _merged(first: EmptyRun, second: EmptyRun) -> EmptyRun:
    """Return the quicker of two routes between the same stations. On one track, it allows what either does."""
    quicker = min(first, second, key=lambda route: (route.minutes, route.km, route.via))
    if first.via != second.via:
        return quicker
    families = tuple(sorted({*first.families, *second.families})) if first.families and second.families else ()
    return replace(quicker, max_carriages=max(first.max_carriages, second.max_carriages), families=families)
