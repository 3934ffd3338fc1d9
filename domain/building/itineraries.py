"""The stations of a trip as a timetable lists them, and the fields of a trip once the others are known too."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from ...schemas.importing import Mode
from ..model import geography
from ..model.railway import Railway


class Waypoint(NamedTuple):
    """A station on a trip's way. Times are seconds since the trip's departure, and None is what is not known."""

    station: str
    arrival: float | None = None
    departure: float | None = None
    km: float | None = None
    """The distance along the track, from any fixed point before it."""
    passes: bool = False
    beside_shape: Mapping[str, float] | None = None
    """If a shape shows the way here from the waypoint before: the stations near it, and their km from it."""


class Itinerary(NamedTuple):
    """The way of one trip. Its first and last waypoint have times."""

    trip: str
    mode: Mode
    line: str
    waypoints: tuple[Waypoint, ...]

    @property
    def route(self) -> geography.Route:
        """Its stations in order."""
        return tuple(waypoint.station for waypoint in self.waypoints)


def via_fields(railway: Railway, waypoints: Sequence[Waypoint], km: float) -> dict[str, Any]:
    """Return `via`, `passes`, `via_minutes` and `via_km` for a trip of this length.

    The time at a call is that of the departure. A station that the trip both calls at and passes counts as a call.
    """
    distances = distances_along(railway, waypoints)
    departures = [departure for _, departure in times_along(waypoints, distances)]
    called = {waypoint.station for waypoint in waypoints[1:-1] if not waypoint.passes}
    via = tuple(waypoint.station for waypoint in waypoints[1:-1])
    # Rounding must not put a station after the trip's end.
    return {
        "via": via,
        "passes": tuple(station for station in dict.fromkeys(via) if station not in called),
        "via_minutes": tuple(min(round(time / 60, 2), departures[-1] / 60) for time in departures[1:-1]),
        "via_km": tuple(min(round(km * distance / distances[-1], 2), km) for distance in distances[1:-1]),
    }


def distances_along(railway: Railway, waypoints: Sequence[Waypoint]) -> list[float]:
    """Return the distance from the origin to each waypoint. Only the proportions count, and the last is above 0.

    Stated distances hold. Between them it goes by straight lines, or else by time, or else by number of stations.
    """
    straight = [geography.distance_km(railway, *pair) for pair in pairwise(point.station for point in waypoints)]
    scale = list(accumulate((km or 0.0 for km in straight), initial=0.0))
    if None in straight or not scale[-1]:
        scale = [float(index) for index in range(len(waypoints))]
        times = [departure for _, departure in times_along(waypoints, scale)]
        scale = times if times[-1] else scale
    stated = [waypoint.km for waypoint in waypoints]
    known = [km for km in stated if km is not None]
    if stated[0] is None or stated[-1] is None or known != sorted(known) or known[0] == known[-1]:
        return scale
    return [km - known[0] for km, _ in _interpolated([None if km is None else (km, km) for km in stated], scale)]


def times_along(waypoints: Sequence[Waypoint], distances: Sequence[float]) -> list[tuple[float, float]]:
    """Return each waypoint's arrival and departure: interpolated by distance if unknown, and never going back."""
    duration = max(0.0, waypoints[-1].arrival or 0.0)
    latest = 0.0
    known: list[tuple[float, float] | None] = [(0.0, 0.0)]
    for waypoint in waypoints[1:-1]:
        if waypoint.arrival is None or waypoint.departure is None:
            known.append(None)
            continue
        arrival = min(max(latest, waypoint.arrival), duration)
        latest = min(max(arrival, waypoint.departure), duration)
        known.append((arrival, latest))
    return _interpolated([*known, (duration, duration)], distances)


def _interpolated(spans: Sequence[tuple[float, float] | None], scale: Sequence[float]) -> list[tuple[float, float]]:
    """Fill each gap linearly on `scale`, from the end of the span before it to the start of the one after it."""
    known = [(index, span) for index, span in enumerate(spans) if span is not None]
    indexes = [index for index, _ in known]
    filled = []
    for index, span in enumerate(spans):
        if span is None:
            following = bisect_left(indexes, index)
            before, (_, start) = known[following - 1]
            after, (end, _) = known[following]
            share = (scale[index] - scale[before]) / (scale[after] - scale[before] or 1)
            value = start + share * (end - start)
            span = (value, value)
        filled.append(span)
    return filled
