"""Measures how far a feed's trips go: along their shapes, by `shape_dist_traveled`, or in straight lines."""

import math
from collections.abc import Mapping
from functools import cache
from statistics import median

from ....domain.building.assumptions import estimate_km
from ....domain.building.remarks import ImportRemarks
from ....domain.model import geography
from ....domain.model.railway import Railway
from .calls import Call
from .schedule import FeedRun
from .shapes import Shape

MIN_DETOUR = 0.9
MAX_DETOUR = 3.0
"""A detour is a distance over the straight lines between its stations. Outside these it is another trip's."""
MIN_MEDIAN_DETOUR = 0.97
MAX_MEDIAN_DETOUR = 1.55
"""The unit of `shape_dist_traveled` is the one that puts the median detour of the runs between these."""
KM_PER_UNIT = (1.0, 0.001, 1.609344, 0.0003048)
"""A kilometre, metre, mile and foot. A feed does not say which it counts in."""


class RunDistances:
    """Gives each run its distance, from the best source that the feed has for it."""

    def __init__(
        self, railway: Railway, runs: list[FeedRun], shapes: Mapping[str, Shape], remarks: ImportRemarks
    ) -> None:
        self._railway = railway
        self._remarks = remarks
        self._shapes = shapes
        self._cached_measure = cache(self._measure)
        self._km_per_unit = self._detect_unit(runs)

    def km(self, run: FeedRun, route: geography.Route) -> float:
        """Return the distance along the shape, or else as stated, in straight lines or by the running time.

        The straight lines follow `route`, which also has the stations that the run passes.
        """
        straight_km, shape_km = self._cached_measure(run.shape, run.stations)
        stated_km = self._km_per_unit * _stated_distance(run)
        if straight_km is None:
            if 0 < stated_km < math.inf:
                return round(stated_km, 2)
            return estimate_km(run.arrival - run.departure, run.id, self._remarks)
        if shape_km is not None:
            return round(shape_km, 2)
        if is_plausible(stated_km, straight_km):
            return round(stated_km, 2)
        self._remarks.assume("straight lines between stations, for trips without a shape that fits", run.id)
        return round(self._cached_measure("", route)[0] or straight_km, 2)

    def stated_km(self, call: Call) -> float | None:
        """Return a call's `shape_dist_traveled` in km, or None if it has none or its unit is not known."""
        if not self._km_per_unit or call.distance_travelled is None:
            return None
        km = self._km_per_unit * call.distance_travelled
        return km if math.isfinite(km) else None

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
        if not straight_km or shape is None:
            return straight_km, None
        ends = [self._railway.stations[station] for station in (stations[0], stations[-1])]
        at_origin, at_destination = (shape.project(end).positions for end in ends)
        shape_km = max(at_destination[-1] - at_origin[0], at_origin[-1] - at_destination[0])
        return straight_km, shape_km if is_plausible(shape_km, straight_km) else None


def is_plausible(km: float, straight_km: float) -> bool:
    """Return whether a track can be so long, between stations that are `straight_km` apart."""
    return straight_km > 0 and MIN_DETOUR <= km / straight_km <= MAX_DETOUR


def _stated_distance(run: FeedRun) -> float:
    """Return the run's distance by `shape_dist_traveled`, in the feed's unit, or 0 if it states none."""
    at_end = run.calls[-1].distance_travelled
    return 0 if at_end is None else at_end - (run.calls[0].distance_travelled or 0)
