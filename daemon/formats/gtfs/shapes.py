"""Reads a feed's shapes, and finds where stations lie along them."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....domain.model import geography
from ....schemas.plan import Station
from .feed import GtfsFeed
from .fields import MAX_LATITUDE, MAX_LONGITUDE, read_degrees, read_integer

FloatArray = NDArray[np.float64]

NEAREST_TOLERANCE_KM = 0.05
MIN_SQUARED_LENGTH = 1e-12
"""This avoids a division by zero where a shape repeats a point."""
SEARCH_KM = 2.0
MAX_SAMPLES = 500
"""The stations near a shape are sought around at most so many of its points."""


class Projection(NamedTuple):
    """Where a shape comes nearest to a station. A loop does so twice."""

    positions: list[float]
    """In km along the shape, in order."""
    gap_km: float


class Shape:
    """The line that a trip follows on the map."""

    def __init__(self, points: FloatArray) -> None:
        """`points` are two or more rows of a latitude and a longitude."""
        self._points = points
        self._segments = _degrees_to_km(np.diff(points, axis=0), points[:-1, 0])
        self._lengths = np.hypot(*self._segments.T)
        self._positions = np.concatenate([[0.0], self._lengths.cumsum()])

    def project(self, station: Station) -> Projection:
        """Return where the shape comes nearest to a station, which must have coordinates."""
        fractions, gaps = self._project_on(slice(None), np.array([station.lat, station.lon]))
        padded = np.concatenate([[np.inf], gaps, [np.inf]])
        is_local_minimum = (gaps <= padded[:-2]) & (gaps <= padded[2:])
        is_nearest = is_local_minimum & (gaps <= gaps.min() + NEAREST_TOLERANCE_KM)
        positions = (self._positions[:-1] + fractions * self._lengths)[is_nearest]
        return Projection(positions.tolist(), float(gaps.min()))

    def distance_from(self, other: "Shape", position: float, around: float) -> float | None:
        """Return the km to the point at a position of another shape, or None if that shape ends before it.

        Only the part of this shape around the position `around` is searched.
        """
        if not 0 <= position <= other._positions[-1]:
            return None
        point = np.array([np.interp(position, other._positions, degrees) for degrees in other._points.T])
        first, last = np.searchsorted(self._positions, [around - SEARCH_KM, around + SEARCH_KM])
        _, gaps = self._project_on(slice(max(0, first - 1), last), point)
        return float(gaps.min())

    def _project_on(self, part: slice, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return for some segments at what fraction of their length they come nearest to a point, and how near."""
        starts = self._points[:-1][part]
        segments = self._segments[part]
        to_point = _degrees_to_km(point - starts, starts[:, 0])
        products = np.einsum("ij,ij->i", segments, to_point)
        fractions = np.clip(products / np.maximum(self._lengths[part] ** 2, MIN_SQUARED_LENGTH), 0, 1)
        return fractions, np.hypot(*(to_point - fractions[:, None] * segments).T)

    def stations_within(self, km: float, stations: Iterable[Station]) -> dict[str, Projection]:
        """Return the projections of the stations that lie at most so far from the shape."""
        length = self._positions[-1]
        samples = np.linspace(0, length, min(MAX_SAMPLES, int(length / km) + 2))
        reach = np.degrees((km + samples[1]) / geography.EARTH_RADIUS_KM)
        latitudes = np.interp(samples, self._positions, self._points[:, 0])
        longitudes = np.interp(samples, self._positions, np.unwrap(self._points[:, 1], period=360))
        south = latitudes.min() - reach
        north = latitudes.max() + reach
        near = {}
        for station in stations:
            if station.lat is None or station.lon is None or not south <= station.lat <= north:
                continue
            east = (longitudes[abs(latitudes - station.lat) <= reach] - station.lon + 180) % 360 - 180
            if (abs(east) * np.cos(np.radians(station.lat)) <= reach).any():
                near[station.id] = self.project(station)
        return {station: projection for station, projection in near.items() if projection.gap_km <= km}

    def has_points_between(self, first: float, second: float, margin_km: float) -> bool:
        """Return whether the shape has a point between two positions, and at least `margin_km` from both."""
        start, end = np.searchsorted(
            self._positions, [min(first, second) + margin_km, max(first, second) - margin_km]
        )
        return bool(start < end)


def read_shapes(feed: GtfsFeed, shape_ids: set[str]) -> dict[str, Shape]:
    """Return those of these shapes that have two points or more. Shapes with the same points are one object."""
    if not shape_ids:
        return {}
    triples: dict[str, array[float]] = defaultdict(lambda: array("d"))
    for row in feed.optional_rows("shapes", "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence", only=shape_ids):
        lat = read_degrees(row, "shape_pt_lat", MAX_LATITUDE)
        lon = read_degrees(row, "shape_pt_lon", MAX_LONGITUDE)
        if lat is not None and lon is not None:
            triples[row["shape_id"]].extend((read_integer(row, "shape_pt_sequence"), lat, lon))
    shapes = {}
    distinct: dict[bytes, Shape] = {}
    for shape_id, values in triples.items():
        table = np.array(values).reshape(-1, 3)
        points = table[np.argsort(table[:, 0]), 1:]
        if len(points) > 1:
            shapes[shape_id] = distinct.setdefault(points.tobytes(), Shape(points))
    return shapes


def _degrees_to_km(differences: FloatArray, latitudes: FloatArray) -> FloatArray:
    """Return differences in latitude and longitude as kilometres north and east, at these latitudes."""
    north = differences[:, 0]
    east = (differences[:, 1] + 180) % 360 - 180  # The short way round, also across the date line.
    return geography.EARTH_RADIUS_KM * np.radians(np.column_stack([north, east * np.cos(np.radians(latitudes))]))
