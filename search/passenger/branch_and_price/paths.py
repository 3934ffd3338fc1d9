"""Translates between circulations of types and paths through a graph, and counts what paths leave at each key."""

import numpy as np

from ...common.arrays import NONE, Floats, Ints, Records, Shorts
from ...common.compilation import inline, kernel
from ..data.catalog import EMPTY
from ..data.junctions import pair
from ..data.problem_data import ProblemData
from ..data.turnings import TripPair
from ..data.type_problem import Solution
from .graph import NO_TOKEN, SHIFT, ChainGraph, append_inflows, max_shifts_per_arc, token_of, tokens_of

# How well an arc fits a circulation. Where several do, a token is right before a transition, and that before a gap.
WRONG, TO_GAP, TO_TRIP, WITH_TOKEN = range(4)


def new_paths(graph: ChainGraph) -> Ints:
    """Return room for a path of each chain."""
    return np.full(len(graph.steps) - 1, NONE, np.int32)


def trace(graph: ChainGraph, solution: Solution) -> Ints:
    """Return the paths of a circulation. A trip that cannot have its composition there is left uncovered.

    Each trip gets the timing that is nearest to its own, of those that its train allows.
    """
    paths = new_paths(graph)
    shifts = solution.shifts if len(solution.shifts) else np.zeros(len(solution.trips))
    _trace(graph, solution.trips, solution.composition, shifts, paths)
    return paths


def write_compositions(graph: ChainGraph, paths: Ints, composition: Shorts) -> None:
    """Write the composition that the paths give each of their trips."""
    states = graph.states[graph.arcs["head"][paths[paths != NONE]]]
    states = states[states["trip"] != NONE]
    composition[states["trip"]] = states["composition"]


def timings_on(graph: ChainGraph, paths: Ints) -> Records:
    """Return the timings that the paths give their covered trips, other than the present ones."""
    states = graph.states[graph.arcs["head"][paths[paths != NONE]]]
    is_shifted = (states["composition"] != EMPTY) & (states["timing"] >= len(graph.first_state))
    timings: Records = states["timing"][is_shifted]
    return timings


def write_shifts(graph: ChainGraph, paths: Ints, shifts: Floats) -> None:
    """Write the shift of each trip that the paths let leave at another time."""
    rows = graph.timings.rows[timings_on(graph, paths)]
    shifts[rows["trip"]] = rows["shift"]


def relaxed_among(graph: ChainGraph, arcs: Ints) -> Ints:
    """Return those of some arcs that are relaxed. NONE among them is passed over."""
    if not len(graph.relaxed):
        return arcs[:0]
    relaxed: Ints = arcs[(arcs != NONE) & (graph.relaxed["seconds"][arcs] > 0)]
    return relaxed


def changed_turnings(
    data: ProblemData, graph: ChainGraph, paths: Ints, composition: Shorts
) -> tuple[list[TripPair], list[TripPair]]:
    """Return the turnings of `data` that the paths drop, and those that they make.

    A turning with an uncovered trip at either end stays, unless a new one takes its place.
    """
    arriving = graph.steps["trip"][:-1]
    successor = data.trips["successor"][arriving]
    arcs = graph.arcs[paths]
    is_arrival = (arriving != NONE) & (data.trips["junction_after"][arriving] == NONE)
    turns = is_arrival & (arcs["token"] != NO_TOKEN)
    departing = tokens_of(graph, arcs[turns])["trip"]
    has_left_plan = is_arrival & (successor != NONE) & ~data.trips["frozen"][successor]
    has_left_plan &= graph.states["trip"][arcs["head"]] == NONE
    are_both_covered = (composition[arriving] != EMPTY) & (composition[successor] != EMPTY)
    drops = has_left_plan & (are_both_covered | turns | np.isin(successor, departing))
    return _pairs(arriving[drops], successor[drops]), _pairs(arriving[turns], departing)


def _pairs(arriving: Ints, departing: Ints) -> list[TripPair]:
    return list(zip(arriving.tolist(), departing.tolist(), strict=True))


def add_inflow(graph: ChainGraph, paths: Ints, inflow: Floats) -> float:
    """Add what the paths leave at each key to `inflow`, and return their cost."""
    return _add_inflow(graph, paths, np.empty(max_shifts_per_arc(graph), SHIFT), inflow)


@kernel
def _add_inflow(graph: ChainGraph, paths: Ints, shifts: Records, inflow: Floats) -> float:
    cost = 0.0
    for number in paths:
        if number != NONE:
            arc = graph.arcs[number]
            cost += arc.cost
            for shift in shifts[: append_inflows(graph, shifts, 0, arc.move, arc.token, 1)]:
                inflow[shift.key] += shift.units
    return cost


@kernel
def _trace(graph: ChainGraph, trips: Records, composition: Shorts, shifts: Floats, paths: Ints) -> None:
    for chain in range(len(graph.source) - 1):
        state = graph.source[chain]
        while graph.states[state].step != NONE:
            step = graph.states[state].step
            paths[step] = graph.states[state].arcs_from  # The first arc leads to a gap or an uncovered trip.
            best_fit = WRONG
            best_distance = 0.0
            for arc in range(graph.states[state].arcs_from, graph.states[state + 1].arcs_from):
                fit = _fit(graph, trips, composition, graph.steps[step].trip, arc)
                distance = 0.0 if fit == WRONG else _distance(graph, shifts, arc)
                if fit > best_fit or (fit == best_fit and distance < best_distance):
                    best_fit = fit
                    best_distance = distance
                    paths[step] = arc
            state = graph.arcs[paths[step]].head


@inline
def _distance(graph: ChainGraph, shifts: Floats, arc: int) -> float:
    """Return the seconds by which the timings of an arc's head and token differ from these shifts."""
    distance = 0.0
    field = graph.arcs[arc].token
    of_token = NONE if field == NO_TOKEN else graph.tokens[token_of(field)[0]].timing
    for timing in pair(graph.states[graph.arcs[arc].head].timing, of_token):
        if timing != NONE:
            distance += abs(graph.timings.rows[timing].shift - shifts[graph.timings.rows[timing].trip])
    return distance


@inline
def _fit(graph: ChainGraph, trips: Records, composition: Shorts, before: int, arc: int) -> int:
    """Return how well an arc fits a circulation. It leaves a state of the trip `before`, or else a gap."""
    head = graph.states[graph.arcs[arc].head]
    if len(graph.relaxed) and graph.relaxed[arc].seconds > 0:
        return WRONG
    if head.trip != NONE and head.composition != composition[head.trip]:
        return WRONG
    if graph.arcs[arc].token == NO_TOKEN:
        if head.trip == NONE:
            return TO_GAP
        is_linked = before == NONE or trips[before].junction_after != NONE or trips[before].successor == head.trip
        return TO_TRIP if is_linked else WRONG
    token = graph.tokens[token_of(graph.arcs[arc].token)[0]]
    if token.composition != composition[token.trip]:
        return WRONG
    if token.is_turning:
        arriving = trips[token.trip].predecessor
        if arriving == NONE or graph.successor[arriving] == token.trip or composition[arriving] == EMPTY:
            return WRONG
        if before not in pair(NONE, arriving):
            return WRONG
    return WITH_TOKEN
