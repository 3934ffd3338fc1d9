"""Change: one trip goes to another locomotive, or to none."""

from ...common.compilation import inline
from ..assignment import LocomotiveAssignment, fits, nobody, put
from ..problem_data import FreightData


@inline
def change(week: FreightData, rota: LocomotiveAssignment, trip: int, locomotive: int) -> bool:
    if locomotive != nobody(rota) and not fits(week, rota, trip, locomotive):
        return False
    put(rota, trip, locomotive)
    return True
