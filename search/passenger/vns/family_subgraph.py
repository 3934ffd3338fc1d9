"""Each family's own part of the open timetable, numbered in steps so that paths run over dense arrays."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import NONE, Flags, Ints, nones
from ...common.compilation import kernel
from ..data.freezing import is_entry
from ..data.problem_data import ProblemData, UnitAssignment


class FamilySubgraph(NamedTuple):
    """The open trips that a family may run and the entry trips that it does run, in order of departure.

    A step is a trip's place in `trips`, and also the yard node before it. End nodes keep their number.
    """

    trips: Ints  # [step]
    step_of: Ints  # [trip]: NONE for one outside the subgraph
    yard_of: Ints  # [node]: the first step at or after that node at which the family can leave the yard


def subgraph_of(data: ProblemData, assignment: UnitAssignment, family: int) -> FamilySubgraph:
    """Return the subgraph of one family, for the present turnings."""
    slots = len(data.trips)
    is_of_family = data.catalog.facts["family"] == family
    subgraph = FamilySubgraph(nones(slots), nones(slots), np.arange(slots + len(data.first_node), dtype=np.int32))
    size = _fill(data, assignment, family, np.any(data.allowed & is_of_family, axis=1), subgraph)
    return subgraph._replace(trips=subgraph.trips[:size])


@kernel
def _fill(
    data: ProblemData, assignment: UnitAssignment, family: int, profiles: Flags, subgraph: FamilySubgraph
) -> int:
    """Fill the subgraph's arrays and return its number of steps. `profiles` flags those that allow the family."""
    size = 0
    for slot in data.order:
        trip = data.trips[slot]
        runs_it = data.catalog.facts[assignment.composition[slot]].family == family
        if (runs_it and is_entry(data, slot)) or (profiles[trip.profile] and not trip.frozen):
            subgraph.trips[size] = slot
            subgraph.step_of[slot] = size
            size += 1
    for rank in range(len(data.order) - 1, -1, -1):
        slot = data.order[rank]
        if subgraph.step_of[slot] == NONE or data.trips[slot].frozen:
            subgraph.yard_of[slot] = subgraph.yard_of[data.trips[slot].next_node]
        else:
            subgraph.yard_of[slot] = subgraph.step_of[slot]
    return size
