"""Two-Opt Duty: two units of different types that stand in one yard exchange the rest of their duties."""

import numpy as np

from ....common.arrays import INF, NONE
from ....common.compilation import helper, inline, kernel
from ...data.availability import WORD, following, is_available, position_of
from ...data.candidate_move import CandidateMove, discard, price, write
from ...data.family_subgraph import FamilySubgraph
from ...data.holding import is_free
from ...data.problem_data import ProblemData, UnitAssignment
from .adjusted_path import MIN_IMPROVEMENT


@kernel
def explore(model: ProblemData, roster: UnitAssignment, lane: FamilySubgraph, draft: CandidateMove) -> float:
    """Leave the best exchange at a lane's departures in the draft and return its price; 0 if none improves."""
    best, best_trip, best_unit, best_other = -MIN_IMPROVEMENT, NONE, NONE, NONE
    for trip in lane.trips:
        for unit in roster.units[trip]:
            # An exchange between two units that both stay in the yard comes up again when one leaves it.
            if unit == NONE or model.trips[trip].held or not is_available(roster, trip, unit):
                continue
            other = _next_available(roster, trip, 0)
            while other != NONE:
                if _could_stand_in(model, roster, trip, unit, other):
                    draft.tally[0].tried += 1
                    delta = price(model, draft) if exchange(model, roster, draft, trip, unit, other) else INF
                    discard(model, draft)
                    if delta < best:
                        best, best_trip, best_unit, best_other = delta, trip, unit, other
                other = _next_available(roster, trip, other + 1)
    if best_trip == NONE:
        return 0.0
    exchange(model, roster, draft, best_trip, best_unit, best_other)
    return best


@helper
def exchange(
    model: ProblemData, roster: UnitAssignment, draft: CandidateMove, trip: int, unit: int, other: int
) -> bool:
    """Draft the exchange at the departure of `trip`, which `unit` runs. False if a train would not fit."""
    others_trip = roster.first_trip[other]
    while others_trip != NONE and model.trips[others_trip].rank < model.trips[trip].rank:
        others_trip = following(roster, others_trip, other)
    return _retype(model, roster, draft, trip, unit, model.units[other].type) and _retype(
        model, roster, draft, others_trip, other, model.units[unit].type
    )


@inline
def _could_stand_in(model: ProblemData, roster: UnitAssignment, trip: int, unit: int, other: int) -> bool:
    kind = model.units[other].type
    if kind == model.units[unit].type or not is_free(model, other, trip):
        return False
    if position_of(roster, trip, other) != NONE:
        return other > unit
    train = model.catalog.retyped[kind, roster.composition[trip], position_of(roster, trip, unit)]
    return bool(train != NONE and model.allowed[model.trips[trip].profile, train])


@inline
def _retype(
    model: ProblemData, roster: UnitAssignment, draft: CandidateMove, trip: int, unit: int, kind: int
) -> bool:
    while trip != NONE:
        position = position_of(roster, trip, unit)
        train = model.catalog.retyped[kind, draft.composition[trip], position]
        if train == NONE:
            return False
        write(model, draft, trip, train)
        trip = roster.next_trip[trip, position]
    return True


@inline
def _next_available(roster: UnitAssignment, node: int, unit: int) -> int:
    """The first unit from `unit` on that stands ready at the node."""
    while unit // WORD < roster.available.shape[1]:
        rest = roster.available[node, unit // WORD] >> np.uint64(unit % WORD)
        if rest & np.uint64(1):
            return unit
        unit += 1 if rest else WORD - unit % WORD
    return NONE
