"""Eject: an ejection chain, in which a trip is forced into a duty and ejects the trips in its way.

Each ejected trip finds a gap, ejects others in turn, or stays cancelled.
"""

from ...common.arrays import INF, NONE
from ...common.compilation import helper, inline
from ...common.randomness import random_below
from ..assignment import (
    LocomotiveAssignment,
    assign,
    can_continue,
    can_insert,
    first_trip_from,
    no_locomotive,
    source_before,
)
from ..problem_data import FreightData, can_reach

MAX_EJECTED_TRIPS = 3
"""How many trips one insertion may eject."""

MAX_CHAIN_LENGTH = 8
"""How many insertions of one move may eject trips. Each move draws its own limit up to this."""


@helper
def eject(data: FreightData, assignment: LocomotiveAssignment, trip: int, locomotive: int) -> bool:
    """Force the trip into the locomotive's duty, and reassign what that ejects. Return False if it cannot be."""
    if not _insert_by_ejecting(data, assignment, trip, locomotive):
        return False
    totals = assignment.totals[0]
    ejections_left = random_below(assignment.random, MAX_CHAIN_LENGTH)
    index = 0
    while index < totals.moved_count:  # The list grows as the chain goes on.
        ejected = assignment.moved_trips[index]
        index += 1
        if assignment.locomotive[ejected] != no_locomotive(assignment):
            continue
        receiver, has_gap = _find_receiver(data, assignment, ejected)
        if has_gap:
            assign(assignment, ejected, receiver)
        elif ejections_left and receiver != NONE:
            ejections_left -= 1
            _insert_by_ejecting(data, assignment, ejected, receiver)
    return True


@inline
def _insert_by_ejecting(data: FreightData, assignment: LocomotiveAssignment, trip: int, locomotive: int) -> bool:
    """Give the trip to the locomotive and cancel the trips in its way, or change nothing and return False."""
    source = source_before(assignment, locomotive, trip)
    next_kept = first_trip_from(assignment, locomotive, trip + 1)
    ejected = next_kept
    ejected_count = 0
    while not can_reach(data, source, trip):
        ejected_count += 1
        if source >= len(assignment.trips) or ejected_count > MAX_EJECTED_TRIPS:
            return False
        ejected = source
        source = source_before(assignment, locomotive, source)
    while not can_continue(data, trip, next_kept):
        ejected_count += 1
        if ejected_count > MAX_EJECTED_TRIPS:
            return False
        next_kept = first_trip_from(assignment, locomotive, next_kept + 1)
    while ejected < next_kept:
        assign(assignment, ejected, no_locomotive(assignment))
        ejected = first_trip_from(assignment, locomotive, ejected + 1)
    assign(assignment, trip, locomotive)
    return True


@inline
def _find_receiver(data: FreightData, assignment: LocomotiveAssignment, trip: int) -> tuple[int, bool]:
    """Return a locomotive for an ejected trip, or `NONE`, and whether it has a gap.

    One with a gap is best, and else one with a single trip in the way. Of either kind the planned one comes first.
    """
    count = no_locomotive(assignment)
    planned = data.planned[trip]
    if planned != count and can_insert(data, assignment, trip, planned):
        return planned, True
    old_locomotive = assignment.trips[trip].old_locomotive
    receiver = NONE
    first = random_below(assignment.random, count)
    for index in range(first, first + count):
        locomotive = index if index < count else index - count
        if data.cost[trip, locomotive] == INF or locomotive == old_locomotive:
            continue
        source = source_before(assignment, locomotive, trip)
        next_trip = first_trip_from(assignment, locomotive, trip + 1)
        fits_before = can_reach(data, source, trip)
        fits_after = can_continue(data, trip, next_trip)
        if fits_before and fits_after:
            return locomotive, True
        if receiver != NONE and locomotive != planned:
            continue
        if fits_before:
            if can_continue(data, trip, first_trip_from(assignment, locomotive, next_trip + 1)):
                receiver = locomotive
        elif (
            fits_after
            and source < len(assignment.trips)
            and can_reach(data, source_before(assignment, locomotive, source), trip)
        ):
            receiver = locomotive
    return receiver, False
