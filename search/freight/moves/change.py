"""Change: one trip goes to another locomotive, or is cancelled."""

from ...common.compilation import inline
from ..assignment import LocomotiveAssignment, assign, can_insert, no_locomotive
from ..problem_data import FreightData


@inline
def change(data: FreightData, assignment: LocomotiveAssignment, trip: int, locomotive: int) -> bool:
    """Give the trip to the locomotive. Return False if that has no gap for it."""
    if locomotive != no_locomotive(assignment) and not can_insert(data, assignment, trip, locomotive):
        return False
    assign(assignment, trip, locomotive)
    return True
