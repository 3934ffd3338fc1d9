"""Measures how far a feed's trips go: along their shapes, by `shape_dist_traveled`, or in straight lines."""

from array import array
from collections import defaultdict
from functools import cache
from statistics import median

import numpy as np
from numpy.typing import NDArray

from ....domain.building.assumptions import estimate_km
from ....domain.model import geography
from ....domain.model.railway import Railway
from .feed import GtfsFeed
from .fields import MAX_LATITUDE, MAX_LONGITUDE, read_degrees, read_integer
from .schedule import FeedRun

FloatArray = NDArray[np.float64]

MIN_DETOUR = 0.9
MAX_DETOUR = 3.0
"""A detour is a distance over the straight lines between its stations. Outside these it is another trip's."""
MIN_MEDIAN_DETOUR = 0.97
MAX_MEDIAN_DETOUR = 1.55
"""The unit of `shape_dist_traveled` is the one that puts the median detour of the runs between these."""
KM_PER_UNIT = (1.0, 0.001, 1.609344, 0.0003048)
"""A kilometre, metre, mile and foot. A feed does not say which it counts in."""
NEAREST_TOLERANCE_KM = 0.05
MIN_SQUARED_LENGTH = 1e-12
"""This avoids a division by zero where a shape repeats a point."""


class RunDistances:
    """Gives each run its distance, from the best source that the feed has for it."""

    def __init__(self, feed: GtfsFeed, railway: Railway, runs: list[FeedRun]) -> None:
        self._railway = railway
        self._remarks = feed.remarks
        shape_ids = {run.shape for run in runs} - {""}
        self._shapes = _read_shapes(feed, shape_ids) if shape_ids else {}
        self._cached_measure = cache(self._measure)
        self._km_per_unit = self._detect_unit(runs)

    def km(self, run: FeedRun) -> float:
        """Return the distance along the shape, or else as stated, in straight lines or by the running time."""
        straight_km, shape_km = self._cached_measure(run.shape, run.stations)
        if straight_km is None:
            return estimate_km(run.arrival - run.departure, run.id, self._remarks)
        if shape_km is not None:
            return round(shape_km, 2)
        stated_km = self._km_per_unit * _stated_distance(run)
        if _is_plausible(stated_km, straight_km):
            return round(stated_km, 2)
        self._remarks.assume("straight lines between stations, for trips without a shape that fits", run.id)
        return round(straight_km, 2)

    def _detect_unit(self, runs: list[FeedRun]) -> float:
        """Return the kilometres in one unit of `shape_dist_traveled`, or 0 if no known unit fits."""
        ratios = []
        for run in runs:
            stated = _stated_distance(run)
            straight_km, _ = self._cached_measure(run.shape, run.stations)
            if stated and straight_km:
                ratios.append(stated / straight_km)
        ratio = median(ratios or [0])
        return next((km for km in KM_PER_UNIT if MIN_MEDIAN_DETOUR <= km * ratio <= MAX_MEDIAN_DETOUR), 0)

    def _measure(self, shape_id: str, stations: tuple[str, ...]) -> tuple[float | None, float | None]:
        """Return the kilometres in straight lines and along the shape, or None where that cannot be measured."""
        straight_km = geography.route_km(self._railway, stations)
        shape = self._shapes.get(shape_id)
        if not straight_km or shape is None or len(shape) < 2:
            return straight_km, None
        ends = [self._railway.stations[station] for station in (stations[0], stations[-1])]
        at_origin, at_destination = (_nearest_positions(shape, np.array([end.lat, end.lon])) for end in ends)
        shape_km = max(at_destination.max() - at_origin.min(), at_origin.max() - at_destination.min())
        return straight_km, float(shape_km) if _is_plausible(shape_km, straight_km) else None


def _is_plausible(km: float, straight_km: float) -> bool:
    return straight_km > 0 and MIN_DETOUR <= km / straight_km <= MAX_DETOUR


def _stated_distance(run: FeedRun) -> float:
    """Return the run's distance by `shape_dist_traveled`, in the feed's unit, or 0 if it states none."""
    try:
        return float(run.calls[-1].distance_travelled) - float(run.calls[0].distance_travelled or 0)
    except ValueError:
        return 0


def _read_shapes(feed: GtfsFeed, shape_ids: set[str]) -> dict[str, FloatArray]:
    """Return the points of these shapes in sequence, as rows of a latitude and a longitude."""
    triples: dict[str, array[float]] = defaultdict(lambda: array("d"))
    for row in feed.optional_rows("shapes", "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence", only=shape_ids):
        lat = read_degrees(row, "shape_pt_lat", MAX_LATITUDE)
        lon = read_degrees(row, "shape_pt_lon", MAX_LONGITUDE)
        if lat is not None and lon is not None:
            triples[row["shape_id"]].extend((read_integer(row, "shape_pt_sequence"), lat, lon))
    shapes = {}
    for shape_id, values in triples.items():
        table = np.array(values).reshape(-1, 3)
        shapes[shape_id] = table[np.argsort(table[:, 0]), 1:]
    return shapes


def _nearest_positions(shape: FloatArray, station: FloatArray) -> FloatArray:
    """Return the kilometres along the shape at which it comes nearest to the station. A loop does so twice."""
    starts = shape[:-1]
    segments = _degrees_to_km(np.diff(shape, axis=0), starts[:, 0])
    to_station = _degrees_to_km(station - starts, starts[:, 0])
    lengths = np.hypot(*segments.T)
    # The station is projected on each segment, at a fraction of the segment's length.
    fractions = np.clip((segments * to_station).sum(axis=1) / np.maximum(lengths**2, MIN_SQUARED_LENGTH), 0, 1)
    gaps = np.hypot(*(to_station - fractions[:, None] * segments).T)
    padded = np.pad(gaps, 1, constant_values=np.inf)
    is_local_minimum = (gaps <= padded[:-2]) & (gaps <= padded[2:])
    is_nearest = is_local_minimum & (gaps <= gaps.min() + NEAREST_TOLERANCE_KM)
    positions: FloatArray = (lengths.cumsum() - (1 - fractions) * lengths)[is_nearest]
    return positions


def _degrees_to_km(differences: FloatArray, latitudes: FloatArray) -> FloatArray:
    """Return differences in latitude and longitude as kilometres north and east, at these latitudes."""
    north = differences[:, 0]
    east = (differences[:, 1] + 180) % 360 - 180  # The short way round, also across the date line.
    return geography.EARTH_RADIUS_KM * np.radians(np.column_stack([north, east * np.cos(np.radians(latitudes))]))
