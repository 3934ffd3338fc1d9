"""Swap: two trips exchange their locomotives."""

from ...common.arrays import INF
from ...common.compilation import inline
from ..assignment import LocomotiveAssignment, assign
from ..problem_data import FreightData


@inline
def swap(data: FreightData, assignment: LocomotiveAssignment, trip: int, other_trip: int) -> bool:
    """Swap the locomotives of two trips. Return False if they are the same, or one may not pull its new trip."""
    locomotive = assignment.locomotive[trip]
    other_locomotive = assignment.locomotive[other_trip]
    if (
        locomotive == other_locomotive
        or data.cost[trip, other_locomotive] + data.cost[other_trip, locomotive] == INF
    ):
        return False
    assign(assignment, trip, other_locomotive)
    assign(assignment, other_trip, locomotive)
    return True
