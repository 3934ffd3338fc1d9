"""A graph that is being filled, and the steps that add one state, move or arc to it."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Flags, Ints, Records, Shorts, record
from ...common.compilation import inline
from ..data.catalog import EMPTY
from ..data.costs import run_cost
from ..data.problem_data import ProblemData
from .graph import NO_MOVE, ChainGraph, state_of

SIZES = record(states=np.int64, steps=np.int64, arcs=np.int64, moves=np.int64)
TRIP_END = record(
    place=np.int32,
    period=np.int32,
    moves_from=np.int32,  # its row in `GraphWriter.move_of`
    tokens_from=np.int32,  # its token for the EMPTY composition, which those of the other choices follow, or NONE
)
"""The departure or the arrival of a timing."""
DEPARTURE, ARRIVAL, RELAXED_DEPARTURE = range(3)


class GraphWriter(NamedTuple):
    """A graph that is being filled, with all that this takes. Arcs and moves beyond the room are only counted."""

    data: ProblemData
    graph: ChainGraph
    composition: Shorts  # [trip]: of the frozen trips
    ends: Records  # [DEPARTURE, ARRIVAL or RELAXED_DEPARTURE, timing]
    choices: Shorts  # [profile, choice]: the allowed compositions
    choice_count: Ints  # [profile]
    turnings: Records  # the new ones that may be made, by arriving trip
    turnings_from: Ints  # [trip], and one more
    may_drop: Flags  # [trip]: whether the transition after it is a turning that may be dropped
    move_of: Ints  # [trip end, bag]
    sizes: Records  # of one row: how far each array is filled


@inline
def add_step(writer: GraphWriter, chain: int, trip: int) -> None:
    """Begin the step after a trip, or that of a gap if `trip` is NONE."""
    sizes = writer.sizes[0]
    step = writer.graph.steps[sizes.steps]
    step.arcs_from = sizes.arcs
    step.chain = chain
    step.trip = trip
    sizes.steps += 1


@inline
def add_state(writer: GraphWriter, trip: int, timing: int, composition: int) -> None:
    """Begin a state of the present step. The arcs that follow leave it."""
    sizes = writer.sizes[0]
    state = writer.graph.states[sizes.states]
    state.arcs_from = sizes.arcs
    state.trip = trip
    state.timing = timing
    state.composition = composition
    state.step = sizes.steps - 1
    sizes.states += 1


@inline
def add_arc(writer: GraphWriter, cost: float, head: int, move: int, token: int) -> None:
    """Add an arc out of the present state."""
    sizes = writer.sizes[0]
    arc = writer.graph.arcs[min(sizes.arcs, len(writer.graph.arcs) - 1)]
    arc.cost = cost
    arc.head = head
    arc.move = move
    arc.token = token
    arc.penalty = 0
    sizes.arcs += 1


@inline
def relax_last_arc(writer: GraphWriter, timing: int, seconds: float) -> None:
    """Make the last arc stand for holding a timing this much longer, unless that is not at all."""
    arc = writer.sizes[0].arcs - 1
    if seconds > 0 and arc < len(writer.graph.arcs):
        writer.graph.arcs[arc].cost += writer.graph.timings.relaxed_second_cost * seconds
        writer.graph.relaxed[arc].timing = timing
        writer.graph.relaxed[arc].seconds = seconds


@inline
def move_at(writer: GraphWriter, side: int, timing: int, bag: int) -> int:
    """Return the move by which a trip end takes or leaves a bag. All its arcs share it."""
    if bag == EMPTY:
        return NO_MOVE
    end = writer.ends[side, timing]
    sizes = writer.sizes[0]
    if writer.move_of[end.moves_from, bag] == NO_MOVE:
        writer.move_of[end.moves_from, bag] = sizes.moves
        move = writer.graph.moves[min(sizes.moves, len(writer.graph.moves) - 1)]
        move.place = end.place
        move.period = end.period
        move.bag = bag
        move.sign = 1 if side == ARRIVAL else -1
        sizes.moves += 1
    return int(writer.move_of[end.moves_from, bag])


@inline
def taking_move(writer: GraphWriter, timing: int, relaxed_seconds: float, bag: int) -> int:
    """Return the move by which a departure takes a bag, on a relaxed arc if it has any such seconds."""
    return move_at(writer, RELAXED_DEPARTURE if relaxed_seconds > 0 else DEPARTURE, timing, bag)


@inline
def token_at(writer: GraphWriter, side: int, timing: int, composition: int) -> int:
    """Return the token of a trip end with an allowed composition."""
    trip = writer.graph.timings.rows[timing].trip
    choice = writer.graph.choice_of[writer.data.trips[trip].profile, composition]
    return int(writer.ends[side, timing].tokens_from + choice)


@inline
def state_at(writer: GraphWriter, timing: int, composition: int) -> int:
    """Return the state of an open trip's timing with an allowed composition."""
    row = writer.graph.timings.rows[timing]
    states_before = row.level * writer.choice_count[writer.data.trips[row.trip].profile]
    return state_of(writer.data, writer.graph, row.trip, composition) + int(states_before)


@inline
def timed_run_cost(writer: GraphWriter, timing: int, composition: int) -> float:
    """Return the cost of running a trip with a composition, and of the shift of this timing."""
    timings = writer.graph.timings
    row = timings.rows[timing]
    shift_cost = 0.0 if composition == EMPTY else timings.second_cost * row.shift
    return run_cost(writer.data, row.trip, composition) + shift_cost


@inline
def needed_shift(writer: GraphWriter, timing: int, after: int, connection: float) -> float:
    """Return the least shift of the trip `after` with which it takes over the train of an arriving timing."""
    if not len(writer.graph.timings.connection):
        return 0.0
    row = writer.graph.timings.rows[timing]
    trips = writer.data.trips
    return float(np.ceil(trips[row.trip].arrival + connection - trips[after].departure + row.shift))


@inline
def planned_connection(writer: GraphWriter, before: int, index: int) -> float:
    """Return the least wait from a trip to the one with this index among its `next_trips`."""
    connection = writer.graph.timings.connection
    return float(connection[before, index]) if len(connection) else 0.0


@inline
def related_count(data: ProblemData, train: int) -> int:
    """Return the number of compositions that `related` lists for a train."""
    return int(2 + data.catalog.shunted_to_start[train + 1] - data.catalog.shunted_to_start[train])


@inline
def related(data: ProblemData, train: int, index: int) -> int:
    """Return EMPTY for the index 0, the train itself for 1, and then each that it can be shunted into."""
    if index < 2:
        return train if index else EMPTY
    return int(data.catalog.shunted_to[data.catalog.shunted_to_start[train] + index - 2])
