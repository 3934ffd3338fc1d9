"""Which trips one unit could get to at all, if every other unit made way for it."""

import numpy as np

from ...common.arrays import INF, NONE, Flags, Floats
from ...common.compilation import kernel
from ..data.problem_data import ProblemData


def reachable_trips(data: ProblemData, unit: int, may_run: Flags) -> Flags:
    """Return the open trips that a unit can reach from its last held trip, using only those that it `may_run`."""
    reachable = np.zeros(len(data.trips), np.bool_)
    _mark_reachable(data, unit, may_run, np.full(len(data.first_node), INF), reachable)
    return reachable


@kernel
def _mark_reachable(data: ProblemData, unit: int, may_run: Flags, ready_at: Floats, reachable: Flags) -> None:
    """`ready_at` gets the earliest time at which the unit can leave the yard of each station."""
    last_held = data.units[unit].last_held
    if last_held == NONE:
        ready_at[data.units[unit].start] = data.units[unit].ready
    else:
        ready_at[data.trips[last_held].destination] = data.trips[last_held].ready
    for slot in data.order:
        trip = data.trips[slot]
        if trip.held or not may_run[slot]:
            continue
        is_aboard = trip.predecessor != NONE and (trip.predecessor == last_held or reachable[trip.predecessor])
        if is_aboard or ready_at[trip.origin] <= trip.departure:
            reachable[slot] = True
            ready_at[trip.destination] = min(ready_at[trip.destination], trip.ready)
