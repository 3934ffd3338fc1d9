"""MergeLocomotive: all trips that a locomotive is free to give up go to another one, or are cancelled."""

from ...common.arrays import INF
from ...common.compilation import helper
from ..assignment import LocomotiveAssignment, assign, can_insert, first_trip_from, no_locomotive
from ..problem_data import FreightData


@helper
def merge(data: FreightData, assignment: LocomotiveAssignment, giver: int, receiver: int) -> bool:
    """Move the giver's trips, except locked ones, to the receiver. Return False if one does not fit there."""
    none = no_locomotive(assignment)
    trip = first_trip_from(assignment, giver, 0)
    while trip < len(assignment.trips):
        is_locked = data.cost[trip, none] == INF
        if not is_locked:
            if receiver != none and not can_insert(data, assignment, trip, receiver):
                return False
            assign(assignment, trip, receiver)
        trip = first_trip_from(assignment, giver, trip + 1)
    return True
