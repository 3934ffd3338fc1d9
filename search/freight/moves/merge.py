"""MergeLocomotive: all that a locomotive is free to give up goes to another one, or to none."""

from ...common.arrays import NEVER
from ...common.compilation import helper
from ..assignment import Rota, fits, nobody, onward, put
from ..problem_data import Week


@helper
def merge(week: Week, rota: Rota, giver: int, taker: int) -> bool:
    trip = onward(rota, giver, 0)
    while trip < len(rota.trips):
        if week.price[trip, nobody(rota)] < NEVER:
            if taker != nobody(rota) and not fits(week, rota, trip, taker):
                return False
            put(rota, trip, taker)
        trip = onward(rota, giver, trip + 1)
    return True
