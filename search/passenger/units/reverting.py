"""Revert: finds the parts of a revision that can each go back to the fallback plan by themselves.

The search on types does not see what a change does to one particular unit, so a part may do more harm than good.
"""

import numpy as np

from ...common.arrays import NONE, Ints
from .state import UnitState


def independent_changes(state: UnitState) -> list[Ints]:
    """Return the trips that differ from the fallback plan, in groups that share no unit.

    The trips of one transition that keep a unit on the train are therefore in one group.
    """
    units = state.assignment.units
    groups: list[tuple[set[int], list[int]]] = []
    for trip in np.flatnonzero((units != state.fallback.units).any(axis=1)).tolist():
        members = {*units[trip].tolist(), *state.fallback.units[trip].tolist()} - {NONE}
        trips = [trip]
        apart = []
        for group in groups:
            if members.isdisjoint(group[0]):
                apart.append(group)
            else:
                members |= group[0]
                trips += group[1]
        groups = [*apart, (members, trips)]
    return [np.array(trips, np.int32) for _, trips in groups]
