"""Two locomotives exchange the rest of their duties, or a stretch after which each takes up its own again."""

from ...common.arrays import INF
from ...common.compilation import helper, inline
from ...common.randomness import random_below
from ..assignment import LocomotiveAssignment, before, leads_to, onward, put
from ..problem_data import FreightData

MOST_STEPS = 12
"""How many trips back or ahead to look for a moment at which the two can change places."""


@helper
def exchange(week: FreightData, rota: LocomotiveAssignment, trip: int, other: int, to_the_end: bool) -> bool:
    """What is exchanged includes `trip`."""
    own, count = rota.locomotive[trip], len(rota.trips)
    first, end = trip, count if to_the_end else trip + 1
    for _ in range(MOST_STEPS):
        sources = before(rota, own, first), before(rota, other, first)
        earlier = max(sources[0] if sources[0] < count else -1, sources[1] if sources[1] < count else -1)
        if earlier < 0 or (
            _can_cross(week, rota, own, other, first) and not _goes_on(week, rota, earlier, own, other)
        ):
            break
        first = earlier
    for _ in range(4 * MOST_STEPS):
        later = _next_of_two(rota, own, other, end)
        if later == count or (
            _can_cross(week, rota, own, other, end) and not _goes_on(week, rota, later, own, other)
        ):
            break
        end = later + 1
    moving = _next_of_two(rota, own, other, first)
    while moving < end:
        taker = own + other - rota.locomotive[moving]
        if week.price[moving, taker] == INF:
            return False
        put(rota, moving, taker)
        moving = _next_of_two(rota, own, other, moving + 1)
    return True


@inline
def _next_of_two(rota: LocomotiveAssignment, one: int, other: int, trip: int) -> int:
    return min(onward(rota, one, trip), onward(rota, other, trip))


@inline
def _can_cross(week: FreightData, rota: LocomotiveAssignment, one: int, other: int, trip: int) -> bool:
    return leads_to(week, before(rota, one, trip), onward(rota, other, trip)) and leads_to(
        week, before(rota, other, trip), onward(rota, one, trip)
    )


@inline
def _goes_on(week: FreightData, rota: LocomotiveAssignment, trip: int, one: int, other: int) -> bool:
    """Mostly if the exchange would bring that trip back to its own locomotive, and now and then by chance."""
    is_welcome = week.home[trip] == one + other - rota.locomotive[trip]
    return random_below(rota.random, 8) < (7 if is_welcome else 1)
