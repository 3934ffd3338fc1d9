"""A move in the making: other compositions for a few trips, priced before any unit is touched."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import NONE, Flags, Ints, Records, Shorts, nones, record
from ...common.compilation import inline, kernel
from .costs import arrival_cost, departure_cost, total_cost
from .problem_data import ProblemData, UnitAssignment

TALLY = record(
    changed=np.int64,
    deviation=np.int64,  # how many more units end the day off target
    tried=np.int64,  # moves priced
)


class CandidateMove(NamedTuple):
    base: Shorts  # the roster's own compositions
    composition: Shorts
    ends: Ints  # [station, type], at the end of the day
    changed: Ints  # the trips written to, up to `tally.changed`
    is_changed: Flags
    tally: Records  # of one row


def new_draft(model: ProblemData, roster: UnitAssignment) -> CandidateMove:
    slots = len(model.trips)
    return CandidateMove(
        base=roster.composition,
        composition=roster.composition.copy(),
        ends=np.zeros_like(model.targets),
        changed=nones(slots),
        is_changed=np.zeros(slots, np.bool_),
        tally=np.zeros(1, TALLY),
    )


def rebase(model: ProblemData, draft: CandidateMove) -> float:
    """Start afresh after the roster has changed. Returns the roster's cost."""
    draft.composition[:], draft.is_changed[:] = draft.base, False
    draft.tally["changed"] = draft.tally["deviation"] = 0
    return total_cost(model, draft.composition, draft.ends)


@inline
def off_target(model: ProblemData, station: int, kind: int, count: int, more: int) -> int:
    """How much further from its target a yard with `count` units ends up with `more`."""
    target = model.targets[station, kind]
    return int(abs(count + more - target) - abs(count - target))


@inline
def write(model: ProblemData, draft: CandidateMove, trip: int, composition: int) -> None:
    tally = draft.tally[0]
    if not draft.is_changed[trip]:
        draft.is_changed[trip] = True
        draft.changed[tally.changed] = trip
        tally.changed += 1
    _carry(model, draft, trip, draft.composition[trip], -1)
    _carry(model, draft, trip, composition, 1)
    draft.composition[trip] = composition


@inline
def _carry(model: ProblemData, draft: CandidateMove, trip: int, composition: int, times: int) -> None:
    row, ends = model.trips[trip], draft.ends
    for position in range(model.catalog.facts[composition].length):
        kind = model.catalog.types[composition, position]
        draft.tally[0].deviation += off_target(model, row.origin, kind, ends[row.origin, kind], -times)
        ends[row.origin, kind] -= times
        draft.tally[0].deviation += off_target(model, row.destination, kind, ends[row.destination, kind], times)
        ends[row.destination, kind] += times


@kernel
def discard(model: ProblemData, draft: CandidateMove) -> int:
    """Back to the roster's compositions. Returns how many trips are still listed in `changed`."""
    count = int(draft.tally[0].changed)
    for trip in draft.changed[:count]:
        write(model, draft, trip, draft.base[trip])
        draft.is_changed[trip] = False
    draft.tally[0].changed = 0
    return count


@kernel
def price(model: ProblemData, draft: CandidateMove) -> float:
    """What the draft adds to the cost: NEVER if it breaks a rule of trains. Yards are the move's concern."""
    delta = model.weights.inventory_deviation * draft.tally[0].deviation
    for trip in draft.changed[: draft.tally[0].changed]:
        delta += departure_cost(model, draft.composition, trip) - departure_cost(model, draft.base, trip)
        successor = model.trips[trip].successor
        if successor == NONE or not draft.is_changed[successor]:
            delta += arrival_cost(model, draft.composition, trip) - arrival_cost(model, draft.base, trip)
    return float(delta)
