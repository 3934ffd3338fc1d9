"""Each family's own part of the open timetable, numbered in steps so that paths run over dense arrays."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import NONE, Flags, Ints, nones
from ...common.compilation import kernel
from .holding import is_entry
from .problem_data import ProblemData, UnitAssignment


class FamilySubgraph(NamedTuple):
    """The open trips that a family may run and the entry trips that it does run, in order of departure.

    A step is a trip's place in `trips`, and also the yard node before it. End nodes keep their number.
    """

    trips: Ints  # [step]
    step_of: Ints  # [trip]
    yard_of: Ints  # [node]: the first step at or after that node at which the family can leave the yard


def lane_of(model: ProblemData, roster: UnitAssignment, family: int) -> FamilySubgraph:
    slots, own = len(model.trips), model.catalog.facts["family"] == family
    lane = FamilySubgraph(nones(slots), nones(slots), np.arange(slots + len(model.first_node), dtype=np.int32))
    size = _fill(model, roster, family, np.any(model.allowed & own, axis=1), lane)
    return lane._replace(trips=lane.trips[:size])


@kernel
def _fill(model: ProblemData, roster: UnitAssignment, family: int, profiles: Flags, lane: FamilySubgraph) -> int:
    size = 0
    for slot in model.order:
        trip = model.trips[slot]
        runs_it = model.catalog.facts[roster.composition[slot]].family == family
        if (runs_it and is_entry(model, slot)) or (profiles[trip.profile] and not trip.held):
            lane.trips[size], lane.step_of[slot] = slot, size
            size += 1
    for rank in range(len(model.order) - 1, -1, -1):
        slot = model.order[rank]
        passes = lane.step_of[slot] == NONE or model.trips[slot].held
        lane.yard_of[slot] = lane.yard_of[model.trips[slot].next_node] if passes else lane.step_of[slot]
    return size
