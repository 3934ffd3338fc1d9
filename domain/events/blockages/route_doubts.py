"""Finds trips that may use a blocked section, although their `via` does not say so."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from itertools import pairwise

from ....schemas.situation import Blockage
from ....schemas.trips import Trip
from ...model import geography
from ...model.geography import Leg, Route
from ...model.railway import Railway
from .closures import passages_through

LENGTH_TOLERANCE = 0.2
"""A way through the section may be a leg's own track if their lengths differ by no more than this share."""

_ShortestRoutes = Mapping[str, tuple[float, Route]]


def trips_in_doubt(
    railway: Railway, network: Sequence[Trip], trips: Iterable[Trip], blockage: Blockage, since: float
) -> list[str]:
    """Return the trips that, between `since` and the blockage's end, run a leg that may lead through its section.

    That is a leg for which the legs of `network` give a way of about the same length through the section.
    """
    graph = {
        station: [(km, neighbour) for neighbour, km in {to: km for km, to in sorted(legs, reverse=True)}.items()]
        for station, legs in geography.track_graph(railway, network).items()
    }
    section = {station for leg in blockage.legs for station in leg if station in graph}
    routes_from = {station: geography.shortest_routes(graph, station) for station in section}
    directions = (
        blockage.legs if blockage.one_way else (*blockage.legs, *((last, first) for first, last in blockage.legs))
    )
    blocked = {(first, last): km for first, last in directions for km, to in graph.get(first, ()) if to == last}

    @cache
    def detours(route: Route) -> dict[int, list[float]]:
        by_stop = enumerate(_km_through_section(routes_from, blocked, leg) for leg in pairwise(route))
        return {stop: lengths for stop, lengths in by_stop if lengths}

    def is_in_doubt(trip: Trip) -> bool:
        lengths_by_stop = detours(geography.stops(trip))
        if not lengths_by_stop or any(passages_through(railway, trip, blockage)):
            return False
        times = geography.passing_times(railway, trip)
        shares = geography.distance_shares(railway, trip)
        for stop, lengths in lengths_by_stop.items():
            km = trip.km * (shares[stop + 1] - shares[stop])
            is_meanwhile = times[stop] < blockage.end and times[stop + 1] > since
            if is_meanwhile and any(abs(length - km) <= LENGTH_TOLERANCE * km for length in lengths):
                return True
        return False

    return [trip.id for trip in trips if is_in_doubt(trip)]


def _km_through_section(
    routes_from: Mapping[str, _ShortestRoutes], blocked: Mapping[Leg, float], leg: Leg
) -> list[float]:
    """Return the length of each way between the ends of a leg that runs a blocked leg, and no station twice."""
    origin, destination = leg
    lengths = []
    for (first, last), km in blocked.items():
        before = routes_from[first].get(origin)
        after = routes_from[last].get(destination)
        if before and after and set(before[1]).isdisjoint(after[1]):
            lengths.append(before[0] + km + after[0])
    return lengths
