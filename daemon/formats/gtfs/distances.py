"""How far a feed's trips go: along their shapes, by `shape_dist_traveled`, or in straight lines."""

from array import array
from collections import defaultdict
from functools import cache
from statistics import median

import numpy as np
from numpy.typing import NDArray

from ....domain.building.assumptions import km_by_time
from ....domain.model.geography import EARTH_KM, length
from ....domain.model.railway import Railway
from .feed import Feed, degrees, integer
from .schedule import FeedRun

Points = NDArray[np.float64]

PLAUSIBLE = (0.9, 3.0)
"""A shape against the straight lines between its stations. Outside this it is for another trip."""
AS_NEAR_KM = 0.05
KM_IN = (1.0, 0.001, 1.609344, 0.0003048)
"""A kilometre, metre, mile and foot. A feed does not say which it counts in."""
USUAL_DETOUR = (0.97, 1.55)


class Distances:
    def __init__(self, feed: Feed, railway: Railway, journeys: list[FeedRun]) -> None:
        self._railway, self._remarks = railway, feed.remarks
        wanted = {journey.shape for journey in journeys} - {""}
        self._shapes = _read_shapes(feed, wanted) if wanted and feed.has("shapes") else {}
        self._measured = cache(self._measure)
        lengths = (
            (_travelled(journey), self._measured(journey.shape, journey.stations)[0]) for journey in journeys
        )
        ratio = median([stated / straight for stated, straight in lengths if stated and straight] or [0])
        self._km_in_unit = next((km for km in KM_IN if USUAL_DETOUR[0] <= km * ratio <= USUAL_DETOUR[1]), 0)

    def km(self, journey: FeedRun) -> float:
        straight, along = self._measured(journey.shape, journey.stations)
        if straight is None:
            return km_by_time(journey.arrival - journey.departure, journey.id, self._remarks)
        if along is None and _is_plausible(stated := self._km_in_unit * _travelled(journey), straight):
            return round(stated, 2)
        if along is None:
            self._remarks.assume("straight lines between stations, for trips without a shape that fits", journey.id)
        return round(along or straight, 2)

    def _measure(self, shape: str, stations: tuple[str, ...]) -> tuple[float | None, float | None]:
        straight = length(self._railway, stations)
        if not straight or len(points := self._shapes.get(shape, np.zeros((0, 2)))) < 2:
            return straight, None
        ends = [self._railway.stations[name] for name in (stations[0], stations[-1])]
        first, last = (_abreast(points, np.array([end.lat, end.lon])) for end in ends)
        along = max(last.max() - first.min(), first.max() - last.min())
        return straight, float(along) if _is_plausible(along, straight) else None


def _is_plausible(km: float, straight: float) -> bool:
    return straight > 0 and PLAUSIBLE[0] <= km / straight <= PLAUSIBLE[1]


def _travelled(journey: FeedRun) -> float:
    try:
        return float(journey.calls[-1].travelled) - float(journey.calls[0].travelled or 0)
    except ValueError:
        return 0


def _read_shapes(feed: Feed, wanted: set[str]) -> dict[str, Points]:
    found: dict[str, array[float]] = defaultdict(lambda: array("d"))
    for row in feed.rows("shapes", "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence", only=wanted):
        lat, lon = degrees(row, "shape_pt_lat", 90), degrees(row, "shape_pt_lon", 180)
        if lat is not None and lon is not None:
            found[row["shape_id"]].extend((integer(row, "shape_pt_sequence"), lat, lon))
    tables = {name: np.array(values).reshape(-1, 3) for name, values in found.items()}
    return {name: table[np.argsort(table[:, 0]), 1:] for name, table in tables.items()}


def _abreast(points: Points, station: Points) -> Points:
    """How far along the shape it comes nearest to the station. A loop does so twice."""
    steps, offsets = _in_km(np.diff(points, axis=0), points[:-1, 0]), _in_km(station - points[:-1], points[:-1, 0])
    lengths = np.hypot(*steps.T)
    share = np.clip((steps * offsets).sum(axis=1) / np.maximum(lengths**2, 1e-12), 0, 1)
    away = np.hypot(*(offsets - share[:, None] * steps).T)
    around = np.pad(away, 1, constant_values=np.inf)
    is_nearest = (away <= away.min() + AS_NEAR_KM) & (away <= around[:-2]) & (away <= around[2:])
    along: Points = (lengths.cumsum() - (1 - share) * lengths)[is_nearest]
    return along


def _in_km(differences: Points, lats: Points) -> Points:
    north, east = differences[:, 0], (differences[:, 1] + 180) % 360 - 180
    return EARTH_KM * np.radians(np.column_stack([north, east * np.cos(np.radians(lats))]))
