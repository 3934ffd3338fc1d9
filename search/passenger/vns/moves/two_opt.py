"""Two-Opt Duty: two units of different types that stand in one yard exchange the rest of their duties."""

from collections.abc import Iterator

import numpy as np

from ....common.arrays import INF, NONE
from ....common.compilation import helper, inline, kernel
from ....common.statistics import Neighbourhood
from ...data.availability import WORD_BITS, is_available, next_in_duty, position_of
from ...data.freezing import is_free
from ...data.problem_data import ProblemData, UnitAssignment
from ...data.state import MIN_IMPROVEMENT
from ..candidate_move import CandidateMove, cost_delta, discard, write
from ..family_subgraph import FamilySubgraph
from ..move import DescentMove

TRIPS_PER_SLICE = 3000


class TwoOptDuty(DescentMove):
    """Tries each exchange between a unit that leaves a yard and one of another type that is ready there."""

    neighbourhood = Neighbourhood.TWO_OPT_DUTY

    def explore(self, family: int) -> Iterator[float]:
        """Explore the exchanges at the family's departures, a slice of the trips at a time."""
        subgraph = self.context.subgraphs[family]
        for start in range(0, len(subgraph.trips), TRIPS_PER_SLICE):
            part = subgraph._replace(trips=subgraph.trips[start : start + TRIPS_PER_SLICE])
            yield _best_exchange(self.state.data, self.state.assignment, part, self.context.candidate)


@kernel
def _best_exchange(
    data: ProblemData, assignment: UnitAssignment, subgraph: FamilySubgraph, candidate: CandidateMove
) -> float:
    """Write the best exchange into the candidate and return its change in cost, or 0 if none improves."""
    best_delta = -MIN_IMPROVEMENT
    best_trip = best_unit = best_other = NONE
    for trip in subgraph.trips:
        for unit in assignment.units[trip]:
            # An exchange between two units that both stay in the yard comes up again when one leaves it.
            if unit == NONE or data.trips[trip].frozen or not is_available(assignment, trip, unit):
                continue
            other = _next_available(assignment, trip, 0)
            while other != NONE:
                if _could_replace(data, assignment, trip, unit, other):
                    candidate.counters[0].tried += 1
                    fits = _write_exchange(data, assignment, candidate, trip, unit, other)
                    delta = cost_delta(data, candidate) if fits else INF
                    discard(data, candidate)
                    if delta < best_delta:
                        best_delta = delta
                        best_trip, best_unit, best_other = trip, unit, other
                other = _next_available(assignment, trip, other + 1)
    if best_trip == NONE:
        return 0.0
    _write_exchange(data, assignment, candidate, best_trip, best_unit, best_other)
    return best_delta


@helper
def _write_exchange(
    data: ProblemData, assignment: UnitAssignment, candidate: CandidateMove, trip: int, unit: int, other: int
) -> bool:
    """Write the exchange at the departure of `trip`, which `unit` runs. False if the catalog lacks a train."""
    others_trip = assignment.first_trip[other]
    while others_trip != NONE and data.trips[others_trip].rank < data.trips[trip].rank:
        others_trip = next_in_duty(assignment, others_trip, other)
    if not _retype(data, assignment, candidate, trip, unit, data.units[other].type):
        return False
    return _retype(data, assignment, candidate, others_trip, other, data.units[unit].type)


@inline
def _could_replace(data: ProblemData, assignment: UnitAssignment, trip: int, unit: int, other: int) -> bool:
    """Return whether an exchange of `unit` for `other` on this trip is worth evaluating."""
    unit_type = data.units[other].type
    if unit_type == data.units[unit].type or not is_free(data, other, trip):
        return False
    if position_of(assignment, trip, other) != NONE:
        return other > unit  # Both leave on this trip, so the pair comes up twice.
    train = data.catalog.retyped[unit_type, assignment.composition[trip], position_of(assignment, trip, unit)]
    return bool(train != NONE and data.allowed[data.trips[trip].profile, train])


@inline
def _retype(
    data: ProblemData, assignment: UnitAssignment, candidate: CandidateMove, trip: int, unit: int, unit_type: int
) -> bool:
    """Write another type into the unit's positions from `trip` on. False if the catalog lacks a train."""
    while trip != NONE:
        position = position_of(assignment, trip, unit)
        train = data.catalog.retyped[unit_type, candidate.composition[trip], position]
        if train == NONE:
            return False
        write(data, candidate, trip, train)
        trip = assignment.next_trip[trip, position]
    return True


@inline
def _next_available(assignment: UnitAssignment, node: int, unit: int) -> int:
    """Return the first unit from `unit` on that stands ready at the node, or NONE."""
    while unit // WORD_BITS < assignment.available.shape[1]:
        rest = assignment.available[node, unit // WORD_BITS] >> np.uint64(unit % WORD_BITS)
        if rest & np.uint64(1):
            return unit
        unit += 1 if rest else WORD_BITS - unit % WORD_BITS
    return NONE
