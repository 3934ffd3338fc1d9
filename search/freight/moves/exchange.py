"""Exchange: two locomotives swap the rest of their duties, or a stretch after which each resumes its own."""

from ...common.arrays import INF, NONE
from ...common.compilation import helper, inline
from ...common.randomness import random_below
from ..assignment import LocomotiveAssignment, assign, can_continue, first_trip_from, source_before
from ..problem_data import FreightData

MAX_TRIPS_BACK = 12
MAX_TRIPS_AHEAD = 48
"""How far to look for a point at which the two locomotives can change places."""


@helper
def exchange(data: FreightData, assignment: LocomotiveAssignment, trip: int, other: int, to_the_end: bool) -> bool:
    """Exchange a stretch that includes `trip` between its locomotive and the `other`.

    Return False if a trip would go to a locomotive that may not pull it.
    """
    locomotive = assignment.locomotive[trip]
    trip_count = len(assignment.trips)
    first = trip
    for _ in range(MAX_TRIPS_BACK):
        earlier = max(_trip_before(assignment, locomotive, first), _trip_before(assignment, other, first))
        if earlier == NONE:
            break
        can_start = _can_cross(data, assignment, locomotive, other, first)
        if can_start and not _draw_extension(data, assignment, earlier, locomotive, other):
            break
        first = earlier
    end = trip_count if to_the_end else trip + 1
    for _ in range(MAX_TRIPS_AHEAD):
        later = _first_trip_of_either(assignment, locomotive, other, end)
        if later == trip_count:
            break
        can_end = _can_cross(data, assignment, locomotive, other, end)
        if can_end and not _draw_extension(data, assignment, later, locomotive, other):
            break
        end = later + 1
    moving = _first_trip_of_either(assignment, locomotive, other, first)
    while moving < end:
        receiver = other if assignment.locomotive[moving] == locomotive else locomotive
        if data.cost[moving, receiver] == INF:
            return False
        assign(assignment, moving, receiver)
        moving = _first_trip_of_either(assignment, locomotive, other, moving + 1)
    return True


@inline
def _trip_before(assignment: LocomotiveAssignment, locomotive: int, trip: int) -> int:
    """Return the locomotive's last trip before `trip`, or `NONE`."""
    source = source_before(assignment, locomotive, trip)
    return source if source < len(assignment.trips) else NONE


@inline
def _first_trip_of_either(assignment: LocomotiveAssignment, locomotive: int, other: int, trip: int) -> int:
    return min(first_trip_from(assignment, locomotive, trip), first_trip_from(assignment, other, trip))


@inline
def _can_cross(data: FreightData, assignment: LocomotiveAssignment, locomotive: int, other: int, trip: int) -> bool:
    """Return whether each of two locomotives can go on with the other's trips from `trip` on."""
    if not can_continue(
        data, source_before(assignment, locomotive, trip), first_trip_from(assignment, other, trip)
    ):
        return False
    return can_continue(data, source_before(assignment, other, trip), first_trip_from(assignment, locomotive, trip))


@inline
def _draw_extension(
    data: FreightData, assignment: LocomotiveAssignment, trip: int, locomotive: int, other: int
) -> bool:
    """Draw whether to exchange this trip too: mostly if it returns to its planned locomotive, and else seldom."""
    receiver = other if assignment.locomotive[trip] == locomotive else locomotive
    eighths = 7 if data.planned[trip] == receiver else 1
    return random_below(assignment.random, 8) < eighths
