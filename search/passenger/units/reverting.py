"""Takes back the parts of a revision that do more harm than good.

The search on types does not see what a change does to one particular unit. Changes that share no unit and no
transition are independent, so each such part can be weighed by itself against the fallback plan.
"""

from collections.abc import Iterator

import numpy as np

from ...common.arrays import NONE
from .depot import Depot


def revert(depot: Depot) -> Iterator[None]:
    """A part that covers more trips than the fallback plan stays, since its faults may yet be mended."""
    best, prices = depot.copy(), depot.day.trips["cancellation"]
    for trips in _parts(depot):
        rows = depot.rows()
        covers = (rows[trips, 0] != NONE).astype(int) - (depot.fallback[trips, 0] != NONE)
        if not best.score.faults or covers @ prices[trips] <= 0:
            rows[trips] = depot.fallback[trips]
            depot.load(rows)
            if depot.score().beats(best.score):
                best = depot.copy(best)
            else:
                depot.go_back(best)
            yield


def _parts(depot: Depot) -> list[list[int]]:
    rows, after = depot.rows(), depot.day.after
    differs = (rows != depot.fallback).any(axis=1)
    leader = list(range(len(rows) + len(depot.day.units)))

    def find(item: int) -> int:
        while leader[item] != item:
            leader[item] = item = leader[leader[item]]
        return item

    trips = np.flatnonzero(differs).tolist()
    for trip in trips:
        units = {*rows[trip].tolist(), *depot.fallback[trip].tolist()} - {NONE}
        onward = [other for other in after[trip].tolist() if other != NONE and differs[other]]
        for item in (*onward, *(len(rows) + unit for unit in units)):
            leader[find(item)] = find(trip)
    parts: dict[int, list[int]] = {}
    for trip in trips:
        parts.setdefault(find(trip), []).append(trip)
    return list(parts.values())
