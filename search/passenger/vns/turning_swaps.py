"""The 2-opt swaps of turnings, each with an estimate of its change in cost from the two trains that it touches.

A swap makes one turning. The train and the trip that this leaves over turn into each other, or use the yard if
only one of them exists. The estimate follows both trains until they meet their trips' present compositions again.
It does not look at the yards' stock, and so takes far less time than a repair of the whole circulation.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Floats, Ints, Records, Shorts
from ...common.compilation import helper, inline, kernel
from ..data.catalog import EMPTY, WHOLE_TRAIN
from ..data.costs import across_transition, composition_of, run_cost, transition_cost
from ..data.problem_data import ProblemData
from .candidate_move import CandidateMove, discard, write
from .family_subgraph import FamilySubgraph


class TurningSwaps(NamedTuple):
    """The turnings that a swap may make. A swap has the number of its first turning in `options`."""

    options: Records  # TURNING records, by arriving trip
    first_option: Ints  # [trip]: its options end where those of the next trip begin
    estimate: Floats  # [option]: the swap's change in cost, or INF if there is no such swap


def new_swaps(options: Records, slots: int) -> TurningSwaps:
    """Return the swaps among these possible turnings, for arrays of so many trips."""
    by_arrival = options[np.argsort(options["arriving"], kind="stable")]
    first_option = np.searchsorted(by_arrival["arriving"], np.arange(slots + 1)).astype(np.int32)
    return TurningSwaps(by_arrival, first_option, np.full(len(options), INF))


@kernel
def estimate_swaps(
    data: ProblemData, swaps: TurningSwaps, subgraph: FamilySubgraph, candidate: CandidateMove, start: int, end: int
) -> None:
    """Estimate those swaps from `start` up to `end` that give a trip of the subgraph another train.

    `data.trips` must be a private copy, as for `write_swap`.
    """
    for number in range(start, end):
        swaps.estimate[number] = INF
        if _is_swap(data, swaps, subgraph, number):
            candidate.counters[0].tried += 1
            swaps.estimate[number] = write_swap(data, swaps, candidate, number)
            if candidate.counters[0].changed:
                discard(data, candidate)


@kernel
def write_swap(data: ProblemData, swaps: TurningSwaps, candidate: CandidateMove, number: int) -> float:
    """Write the compositions that a swap propagates into the candidate, and return its estimate.

    `data.trips` changes during the call, so no other thread may read it.
    """
    arriving = swaps.options[number].arriving
    departing = swaps.options[number].departing
    displaced = data.trips[departing].predecessor
    vacated = data.trips[arriving].successor
    delta = -_present_cost(data, candidate.base, arriving, vacated)
    delta -= _present_cost(data, candidate.base, displaced, departing)
    delta += _turn(data, swaps, candidate, arriving, departing)
    delta += _turn(data, swaps, candidate, displaced, vacated)
    return float(delta + data.weights.inventory_deviation * candidate.counters[0].deviation)


@inline
def _is_swap(data: ProblemData, swaps: TurningSwaps, subgraph: FamilySubgraph, number: int) -> bool:
    """Return whether an option starts a swap in the subgraph. Of the two options of one swap, only one does."""
    departing = swaps.options[number].departing
    displaced = data.trips[departing].predecessor
    vacated = data.trips[swaps.options[number].arriving].successor
    if vacated == departing or subgraph.step_of[departing] == NONE:
        return False
    if displaced == NONE or vacated == NONE:
        return True
    if vacated < departing and subgraph.step_of[vacated] != NONE:
        return False
    return _find_option(swaps, displaced, vacated) != NONE


@inline
def _find_option(swaps: TurningSwaps, arriving: int, departing: int) -> int:
    """Return the number of the turning between two trips, or NONE if there is no such option."""
    for number in range(swaps.first_option[arriving], swaps.first_option[arriving + 1]):
        if swaps.options[number].departing == departing:
            return number
    return NONE


@inline
def _present_cost(data: ProblemData, composition: Shorts, before: int, after: int) -> float:
    """Return the cost of a transition that the circulation has. Either trip may be NONE."""
    arriving = composition_of(composition, before)
    return transition_cost(data, before, arriving, after, composition_of(composition, after))


@helper
def _turn(data: ProblemData, swaps: TurningSwaps, candidate: CandidateMove, before: int, after: int) -> float:
    """Return what `_propagate` does, with the shunting rules of a turning between the two trips."""
    if before == NONE:
        return _propagate(data, candidate, before, after)
    row = data.trips[before]
    present_joints = row.joints
    present_reverses = row.reverses
    if after == NONE:
        row.joints = WHOLE_TRAIN
    else:
        option = swaps.options[_find_option(swaps, before, after)]
        row.joints = option.joints
        row.reverses = option.reverses
    cost = _propagate(data, candidate, before, after)
    row.joints = present_joints
    row.reverses = present_reverses
    return cost


@helper
def _propagate(data: ProblemData, candidate: CandidateMove, before: int, trip: int) -> float:
    """Send the train of `before` on as `trip` and its successors, until one of them keeps its composition.

    Return the cost of the new transition, plus the change in cost of all that follows it.
    """
    base = candidate.base
    arriving = composition_of(base, before)
    cost = 0.0
    while trip != NONE and not data.trips[trip].frozen:
        train = _next_train(data, base, before, arriving, trip)
        if train == base[trip]:
            break
        write(data, candidate, trip, train)
        successor = data.trips[trip].successor
        cost += transition_cost(data, before, arriving, trip, train) + run_cost(data, trip, train)
        cost -= run_cost(data, trip, base[trip]) + _present_cost(data, base, trip, successor)
        before = trip
        arriving = train
        trip = successor
    return cost + transition_cost(data, before, arriving, trip, composition_of(base, trip))


@inline
def _next_train(data: ProblemData, base: Shorts, before: int, arriving: int, trip: int) -> int:
    """Return the composition of `trip` when the train `arriving` comes in for it.

    In order of preference: its present one if that takes no more units from the yard than now, the arriving train,
    its present one in any case, and none.
    """
    facts = data.catalog.facts
    present = int(base[trip])
    can_keep = present != EMPTY and transition_cost(data, before, arriving, trip, present) < INF
    former = composition_of(base, data.trips[trip].predecessor)
    if can_keep and facts[arriving].length >= min(facts[former].length, facts[present].length):
        return present
    if arriving != EMPTY:
        train = across_transition(data, before, arriving)
        if run_cost(data, trip, train) + transition_cost(data, before, arriving, trip, train) < INF:
            return train
    return present if can_keep else EMPTY
