"""Swap: two trips trade their locomotives."""

from ...common.arrays import NEVER
from ...common.compilation import inline
from ..assignment import Rota, put
from ..problem_data import Week


@inline
def swap(week: Week, rota: Rota, one: int, other: int) -> bool:
    first, second = rota.locomotive[one], rota.locomotive[other]
    if first == second or week.price[one, second] + week.price[other, first] == NEVER:
        return False
    put(rota, one, second)
    put(rota, other, first)
    return True
