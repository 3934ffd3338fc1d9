"""Which trips one unit could get to at all, if every other unit made way for it."""

import numpy as np

from ...common.arrays import INF, NONE, Flags, Floats
from ...common.compilation import kernel
from ..data.junctions import previous_trips
from ..data.problem_data import ProblemData


def reachable_trips(data: ProblemData, unit: int, may_run: Flags, may_turn: bool, shortest_run: float) -> Flags:
    """Return the open trips that a unit can reach from its last frozen trip, using only those that it `may_run`.

    It errs towards more: with `may_turn` a unit can leave as soon as it arrives, and the `shortest_run` goes
    anywhere.
    """
    free_at = data.trips["arrival" if may_turn else "ready"].copy()
    last_frozen = data.units["last_frozen"][unit]
    station = data.units["start"][unit] if last_frozen == NONE else data.trips["destination"][last_frozen]
    since = data.units["ready"][unit] if last_frozen == NONE else free_at[last_frozen]
    ready_at = np.full(len(data.first_node), since + shortest_run if shortest_run < INF else INF)
    ready_at[station] = since
    reachable = np.zeros(len(data.trips), np.bool_)
    count = NONE
    while count != reachable.sum():  # With holds, a trip may lead to one that comes before it in the order.
        count = int(reachable.sum())
        _mark_reachable(data, last_frozen, may_run, free_at, ready_at, shortest_run, reachable)
        ready_at = np.minimum(ready_at, free_at[reachable].min(initial=INF) + shortest_run)
    return reachable


@kernel
def _mark_reachable(
    data: ProblemData,
    last_frozen: int,
    may_run: Flags,
    free_at: Floats,
    ready_at: Floats,
    shortest_run: float,
    reachable: Flags,
) -> None:
    """`ready_at` has the earliest time at which the unit can leave the yard of each station."""
    anywhere_at = INF
    for slot in data.order:
        trip = data.trips[slot]
        if trip.frozen or not may_run[slot]:
            continue
        reachable[slot] = min(ready_at[trip.origin], anywhere_at) <= trip.departure
        for before in previous_trips(data, slot):
            reachable[slot] |= before != NONE and (before == last_frozen or reachable[before])
        if reachable[slot]:
            ready_at[trip.destination] = min(ready_at[trip.destination], free_at[slot])
            anywhere_at = min(anywhere_at, free_at[slot] + shortest_run)
