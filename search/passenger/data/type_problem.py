"""A problem on unit types as the exact methods see it, and its solutions."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats, Ints, Records, Shorts, record
from .holds import NO_SHIFTS, HoldOptions
from .problem_data import ProblemData
from .routes import NO_RUNS, Routes
from .turnings import Turnings

OCCUPANCY_CHANGE = record(station=np.int32, time=np.float64, carriages=np.float64)
"""Carriages that come to stand in a yard, or if negative leave it."""


class Solution(NamedTuple):
    """A feasible circulation of types."""

    cost: float
    composition: Shorts  # [trip]
    trips: Records  # the rows of `ProblemData.trips`, for their transitions. They are shared: do not change them
    runs: Records = NO_RUNS  # the new empty runs
    shifts: Floats = NO_SHIFTS  # [trip], or empty if every trip keeps its times


class YardLimits(NamedTuple):
    """The yards whose capacity counts, and how full the problem's start has them."""

    stations: Ints
    capacities: Floats  # in carriages
    changes: Records  # OCCUPANCY_CHANGE
    opens: float  # overflow counts between these two times
    closes: float
    weight: float  # of one carriage too many for one minute


class TypeProblem(NamedTuple):
    """All that branch and price and the MILP need to know.

    `start` has the turnings and times of `data`, and no new runs.
    """

    data: ProblemData
    family_of: list[int]  # [type]
    turnings: Turnings
    routes: Routes
    start: Solution
    tolerance: float
    limits: YardLimits | None = None
    holds: HoldOptions = HoldOptions()
    proved_families: frozenset[int] = frozenset()
    """Whole components in which no solution is cheaper than the start, but for `proved_gap` in all of them."""
    proved_gap: float = 0.0
