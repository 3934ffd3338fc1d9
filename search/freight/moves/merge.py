"""MergeLocomotive: all that a locomotive is free to give up goes to another one, or to none."""

from ...common.arrays import INF
from ...common.compilation import helper
from ..assignment import LocomotiveAssignment, fits, nobody, onward, put
from ..problem_data import FreightData


@helper
def merge(week: FreightData, rota: LocomotiveAssignment, giver: int, taker: int) -> bool:
    trip = onward(rota, giver, 0)
    while trip < len(rota.trips):
        if week.price[trip, nobody(rota)] < INF:
            if taker != nobody(rota) and not fits(week, rota, trip, taker):
                return False
            put(rota, trip, taker)
        trip = onward(rota, giver, trip + 1)
    return True
