"""Swap: two trips trade their locomotives."""

from ...common.arrays import INF
from ...common.compilation import inline
from ..assignment import LocomotiveAssignment, put
from ..problem_data import FreightData


@inline
def swap(week: FreightData, rota: LocomotiveAssignment, one: int, other: int) -> bool:
    first, second = rota.locomotive[one], rota.locomotive[other]
    if first == second or week.price[one, second] + week.price[other, first] == INF:
        return False
    put(rota, one, second)
    put(rota, other, first)
    return True
