"""Draws moves from several neighbourhoods, and accepts them by the Metropolis rule at one temperature."""

import math
from typing import NamedTuple

import numpy as np

from ..common.arrays import INF, Floats, Longs
from ..common.compilation import inline, kernel
from ..common.randomness import random_below, random_uniform
from ..common.statistics import Neighbourhood
from .assignment import (
    COST,
    DEADHEAD_METRES,
    LocomotiveAssignment,
    accept_move,
    evaluate_move,
    first_trip_from,
    no_locomotive,
    source_before,
    undo_move,
)
from .moves.change import change
from .moves.eject import eject
from .moves.exchange import exchange
from .moves.merge import merge
from .moves.swap import swap
from .problem_data import FreightData

MOVES = (
    Neighbourhood.CHANGE,
    Neighbourhood.SWAP,
    Neighbourhood.MERGE_LOCOMOTIVE,
    Neighbourhood.EXCHANGE_REST,
    Neighbourhood.EXCHANGE_STRETCH,
    Neighbourhood.EJECT,
)
CHANGE, SWAP, MERGE, EXCHANGE_REST, EXCHANGE_STRETCH, EJECT = range(len(MOVES))

TIE_TOLERANCE = 1e-9
"""Costs that differ by less are equal."""

MAX_SHIFT = 2
MAX_SHIFT_IF_MISSED = 6
"""How many trips along a duty a focused draw may go from a costly trip, and from one that misses maintenance."""


class MoveProbabilities(NamedTuple):
    """The probabilities by which moves are drawn: first a neighbourhood, and then a move in it."""

    cumulative: Floats
    """Those of the neighbourhoods, summed up in the order of `MOVES`."""
    change_bias: float
    merge_bias: float
    """The shares of Change and of MergeLocomotive moves that cancel trips."""
    focus: float
    """The share of moves that start at or near a trip that costs something. With 0, every draw is uniform."""


class BestAssignment(NamedTuple):
    """The best solution so far, and counts of the moves. Of two that cost the same, it has less deadhead."""

    locomotive: Longs
    """By trip."""
    objectives: Floats
    """Its `COST` and its `DEADHEAD_METRES`."""
    tried: Longs
    accepted: Longs
    """The moves of each neighbourhood, in the order of `MOVES`."""

    @property
    def cost(self) -> float:
        """The cost of the best solution. Kernels cannot read properties."""
        return float(self.objectives[COST])


def new_best(assignment: LocomotiveAssignment) -> BestAssignment:
    """Return a copy of the assignment's solution as the best so far."""
    totals = assignment.totals[0]
    return BestAssignment(
        locomotive=assignment.locomotive.copy(),
        objectives=np.array([totals["cost"], totals["deadhead_metres"]]),
        tried=np.zeros(len(MOVES), np.int64),
        accepted=np.zeros(len(MOVES), np.int64),
    )


@kernel
def anneal(
    data: FreightData,
    assignment: LocomotiveAssignment,
    best: BestAssignment,
    probabilities: MoveProbabilities,
    temperature: float,
    metre_penalty: float,
    move_count: int,
) -> int:
    """Try so many moves, keep `best` up to date, and return how many were accepted.

    `metre_penalty` steers the search away from deadheads, and is no part of the cost.
    """
    accepted = 0
    delta = assignment.delta
    for _ in range(move_count):
        draw = random_uniform(assignment.random)
        neighbourhood = 0
        while draw > probabilities.cumulative[neighbourhood]:
            neighbourhood += 1
        best.tried[neighbourhood] += 1
        if _propose(data, assignment, probabilities, neighbourhood):
            threshold = -temperature * math.log(random_uniform(assignment.random))
            is_candidate = evaluate_move(data, assignment, threshold + TIE_TOLERANCE)
            if is_candidate and delta[COST] + metre_penalty * delta[DEADHEAD_METRES] <= threshold:
                accept_move(data, assignment)
                accepted += 1
                best.accepted[neighbourhood] += 1
                _update_best(assignment, best)
                continue
        undo_move(assignment)
    return accepted


@inline
def _update_best(assignment: LocomotiveAssignment, best: BestAssignment) -> None:
    totals = assignment.totals[0]
    gain = best.objectives[COST] - totals.cost
    if gain > TIE_TOLERANCE or (
        gain > -TIE_TOLERANCE and totals.deadhead_metres < best.objectives[DEADHEAD_METRES]
    ):
        best.objectives[COST] = totals.cost
        best.objectives[DEADHEAD_METRES] = totals.deadhead_metres
        for trip in range(len(assignment.trips)):
            best.locomotive[trip] = assignment.locomotive[trip]


@inline
def _propose(
    data: FreightData, assignment: LocomotiveAssignment, probabilities: MoveProbabilities, neighbourhood: int
) -> bool:
    """Draw a move from a neighbourhood and make it, pending evaluation. Return False if it is impossible."""
    random = assignment.random
    none = no_locomotive(assignment)
    if neighbourhood == MERGE:
        giver = random_below(random, none)
        receiver = none if random_uniform(random) < probabilities.merge_bias else random_below(random, none)
        return giver != receiver and merge(data, assignment, giver, receiver)

    trip = _draw_trip(data, assignment, probabilities.focus)
    if neighbourhood == SWAP:
        nearby = _draw_nearby_trip(assignment, trip)
        other_trip = nearby if probabilities.focus else random_below(random, len(assignment.trips))
        return swap(data, assignment, trip, other_trip)

    current = assignment.locomotive[trip]
    planned = data.planned[trip]
    receiver = random_below(random, none)
    if neighbourhood == CHANGE and random_uniform(random) < probabilities.change_bias:
        receiver = none
    elif probabilities.focus and planned != current and planned != none and random_below(random, 3) == 0:
        receiver = planned
    if receiver == current or data.cost[trip, receiver] == INF:
        return False
    if neighbourhood == CHANGE:
        return change(data, assignment, trip, receiver)
    if neighbourhood == EJECT or current == none:
        return eject(data, assignment, trip, receiver)
    return exchange(data, assignment, trip, receiver, neighbourhood == EXCHANGE_REST)


@inline
def _draw_trip(data: FreightData, assignment: LocomotiveAssignment, focus: float) -> int:
    """Draw the trip at which a move starts.

    A focused draw takes a costly trip in four cases of eight, one that departs at about its time in two, and an
    earlier or a later one of its duty in one each.
    """
    random = assignment.random
    none = no_locomotive(assignment)
    trip_count = len(assignment.trips)
    costly_count = assignment.totals[0].costly_count
    if not costly_count or random_uniform(random) >= focus:
        return random_below(random, trip_count)
    trip = assignment.costly_trips[random_below(random, costly_count)]
    case = random_below(random, 8)
    if case < 2:
        return _draw_nearby_trip(assignment, trip)
    locomotive = assignment.locomotive[trip] if assignment.locomotive[trip] != none else data.planned[trip]
    if case < 4 and locomotive != none:
        max_shift = MAX_SHIFT_IF_MISSED if assignment.trips[trip].missed else MAX_SHIFT
        for _ in range(1 + random_below(random, max_shift)):
            if case == 2:
                neighbour = source_before(assignment, locomotive, trip)
            else:
                neighbour = first_trip_from(assignment, locomotive, trip + 1)
            if neighbour >= trip_count:
                break
            trip = neighbour
    return int(trip)


@inline
def _draw_nearby_trip(assignment: LocomotiveAssignment, trip: int) -> int:
    """Draw a trip that is at most as many departures from `trip` as there are locomotives."""
    radius = no_locomotive(assignment)
    drawn = trip - radius + random_below(assignment.random, 2 * radius + 1)
    return min(len(assignment.trips) - 1, max(0, drawn))
