"""The holds that a problem allows, as shifts: seconds by which a trip leaves later than in the fallback plan."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ....domain.events.problem import Problem
from ...common.arrays import NONE, Floats, Records, record
from .encoder import ArrayEncoder
from .problem_data import ANY_BAG, ProblemData
from .yards import link_yards

DEPARTURE_TIME = record(trip=np.int32, time=np.float64)
"""A time at which a trip could leave."""

NO_SHIFTS = np.zeros(0)
NO_DEPARTURE_TIMES = np.zeros(0, DEPARTURE_TIME)


class HoldOptions(NamedTuple):
    """How far each trip may be shifted. All arrays are empty if the rules allow no holds."""

    min_shift: Floats = NO_SHIFTS  # [trip]: below zero if it has a hold that could be shortened
    max_shift: Floats = NO_SHIFTS
    connection: Floats = np.zeros((0, 2))  # [trip, index in `next_trips`]: the least wait before that next trip
    listed: Records = NO_DEPARTURE_TIMES
    """The departures that a graph must have, besides those that follow from them."""

    @property
    def exist(self) -> bool:
        """Whether the rules allow holds."""
        return len(self.min_shift) > 0

    def with_listed(self, departures: Records) -> "HoldOptions":
        """Return the options with more departures listed."""
        return self._replace(listed=np.unique(np.concatenate([self.listed, departures], dtype=DEPARTURE_TIME)))

    def widest_times(self, data: ProblemData) -> ProblemData:
        """Return the problem in which each trip leaves as late as it may, and yet arrives as early as it may."""
        if not self.exist:
            return data
        trips = data.trips.copy()
        trips["departure"] += self.max_shift
        trips["arrival"] += self.min_shift
        trips["ready"] += self.min_shift
        return data._replace(trips=trips)


def hold_options(encoder: ArrayEncoder, problem: Problem) -> HoldOptions:
    """Return the options of a problem whose fallback plan the arrays hold."""
    limits = problem.hold_limits
    if limits is None:
        return HoldOptions()
    trips = encoder.data.trips
    ranges = np.tile([0.0, limits.max_seconds], (len(trips), 1))
    ranges[encoder.slots_of(limits.narrowed)] = np.reshape(list(limits.narrowed.values()), (-1, 2))
    shifts = ranges - trips["hold"][:, None]
    shifts[encoder.slots_of(problem.locked)] = 0
    shifts[trips["was_coupled"] == ANY_BAG] = 0
    return HoldOptions(shifts[:, 0], shifts[:, 1], _connections(encoder, problem))


def _connections(encoder: ArrayEncoder, problem: Problem) -> Floats:
    """Return `HoldOptions.connection`. Between two trips that run as scheduled, the arrays have all it takes."""
    limits = problem.hold_limits
    assert limits is not None
    trips = encoder.data.trips
    timetable = problem.fallback.timetable
    wait = np.where(trips["successor"] == NONE, 0, trips["departure"][trips["successor"]] - trips["arrival"])
    connection = np.zeros((len(trips), 2))
    connection[:, 0] = np.minimum(trips["min_turn"], wait)
    for transition in (*timetable.transitions_at(limits.scheduled), *timetable.junctions):
        for arriving, (index, departing) in product(transition.arriving, enumerate(transition.departing)):
            seconds = limits.connection_seconds(problem.fallback, transition, arriving, departing)
            connection[encoder.slots[arriving], index] = seconds
    return connection


def with_shifts(data: ProblemData, shifts: Floats) -> ProblemData:
    """Return a copy of the problem in which the trips leave so much later, at the cost of their holds."""
    if not shifts.any():
        return data
    trips = data.trips.copy()
    for field in ("departure", "arrival", "ready", "hold"):
        trips[field] += shifts
    trips["running"] += data.weights.delay_minute / 60 * shifts
    order = data.order[np.argsort(trips["departure"][data.order], kind="stable")]
    shifted = data._replace(trips=trips, order=order, units=data.units.copy(), first_node=data.first_node.copy())
    link_yards(shifted)
    return shifted
