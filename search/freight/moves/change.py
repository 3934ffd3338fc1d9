"""Change: one trip goes to another locomotive, or to none."""

from ...common.compilation import inline
from ..assignment import Rota, fits, nobody, put
from ..problem_data import Week


@inline
def change(week: Week, rota: Rota, trip: int, locomotive: int) -> bool:
    if locomotive != nobody(rota) and not fits(week, rota, trip, locomotive):
        return False
    put(rota, trip, locomotive)
    return True
