"""The pricing graph: all that a component's chains can do, as one acyclic graph.

A state is a trip with a composition and, where trips may be held, a timing. Each chain also has a source and a
sink, and a path between them gives each of its trips a composition. An arc is a transition with the trip that
follows it. Where a train may end and another may begin, a gap state lies between the two trips.

An arc's move is its shunting: the units that it leaves in a yard, or takes from there. A train that goes on in
another chain, at a junction or by a new turning, is a token, which an arc of one chain gives and an arc of the
other takes.

The arcs out of a trip's states, a source or a gap make a step. An array of paths holds, for each step of all
chains, the arc that is taken, or NONE for a gap that is not passed.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import NONE, Floats, Ints, Records, Shorts, record
from ...common.compilation import inline
from ..data.problem_data import ProblemData
from .resources import Resources
from .timeline import OccupancyTimeline, YardTimeline
from .timings import TimingBuilder, Timings

NO_MOVE = 0
NO_TOKEN = 0

STATE = record(arcs_from=np.int32, trip=np.int32, composition=np.int32, step=np.int32, timing=np.int32)
ARC = record(
    cost=np.float64,
    head=np.int32,
    move=np.int32,
    token=np.int32,  # NO_TOKEN, or what `gives` or `takes` returns
    penalty=np.float32,  # INF where a branch forbids the arc, and otherwise 0
)
RELAXED = record(timing=np.int32, seconds=np.int32)
"""What a relaxed arc stands for: to hold this timing for at least so long. Any other arc has zero seconds."""

MOVE = record(
    place=np.int32,
    period=np.int32,  # of a limited yard, or NONE
    bag=np.int16,
    sign=np.int16,  # +1 into the yard, -1 out of it
)
TOKEN = record(
    trip=np.int32,
    timing=np.int32,
    composition=np.int32,
    place=np.int32,
    bag=np.int16,
    at_arrival=np.bool_,  # the trip arrives to be combined. Otherwise it departs
    is_turning=np.bool_,
)
"""A trip end with a composition, on which two chains must agree.

To give it also leaves its bag at its place, and to take it takes the bag from there. That cancels out in any plan,
but it values the train at the yard's duals while the token has no dual of its own.
"""
STEP = record(
    arcs_from=np.int32,
    chain=np.int32,
    trip=np.int32,  # the trip, open or frozen, after whose arrival it is taken. NONE at a gap or without an entry
)
SHIFT = record(key=np.int32, units=np.int32)
"""An inflow at a key."""


class Keys(NamedTuple):
    """What turns moves and tokens into inflows at keys."""

    bag_types: Shorts  # [bag, position]: the component's own types, then NONE
    bag_carriages: Ints  # [bag]
    place_count: int
    first_period: int  # the key of the first period
    first_token: int


class ChainGraph(NamedTuple):
    """The graph of one component. States are numbered chain by chain, and every arc leads to a higher number."""

    source: Ints  # [chain], and one more. A chain's sink is the state before the next source
    states: Records  # and one more, so that a state's arcs end where the next one's begin
    steps: Records  # likewise
    arcs: Records
    moves: Records
    tokens: Records
    first_state: Ints  # [trip]: with the EMPTY composition. The states of its timings follow each other
    choice_of: Shorts  # [profile, composition]: its state's distance from the first, or NONE
    keys: Keys
    timings: Timings
    relaxed: Records  # [arc], or empty without holds
    successor: Ints  # [trip]: the one that it goes on as without a token, or NONE


class ComponentModel(NamedTuple):
    """A component's graph, with the lines of keys that tie its chains together."""

    graph: ChainGraph
    yards: YardTimeline
    periods: OccupancyTimeline
    resources: Resources
    timing_builder: TimingBuilder

    def yard_view(self, by_key: Floats) -> Floats:
        """Return the part of an array by key that is about units in yards, by [type, place]."""
        return by_key[: self.yards.supply.size].reshape(self.yards.supply.shape)


@inline
def gives(token: int) -> int:
    """Return the `token` field of an arc that gives this token."""
    return 2 * token + 1


@inline
def takes(token: int) -> int:
    """Return the `token` field of an arc that takes this token."""
    return 2 * token + 2


@inline
def token_of(field: int) -> tuple[int, int]:
    """Return the token in an arc's field, with +1 if the arc gives it and -1 if it takes it."""
    return (field - 1) // 2, 1 if field % 2 else -1


def tokens_of(graph: ChainGraph, arcs: Records) -> Records:
    """Return the token that each of these arcs gives or takes. All must have one."""
    tokens: Records = graph.tokens[(arcs["token"] - 1) // 2]
    return tokens


@inline
def state_of(data: ProblemData, graph: ChainGraph, trip: int, composition: int) -> int:
    """Return the first state of a trip with a composition, or NONE if the trip does not allow it."""
    choice = graph.choice_of[data.trips[trip].profile, composition]
    return NONE if choice == NONE else int(graph.first_state[trip] + choice)


@inline
def bag_value(keys: Keys, duals: Floats, bag: int, place: int, period: int) -> float:
    """Return what a bag is worth at the duals, when it comes to stand at a place and in a period."""
    value = 0.0
    for unit_type in keys.bag_types[bag]:
        if unit_type == NONE:
            break
        value += duals[unit_type * keys.place_count + place]
    if period != NONE:
        value += keys.bag_carriages[bag] * duals[keys.first_period + period]
    return value


@inline
def append_bag(keys: Keys, shifts: Records, size: int, bag: int, place: int, period: int, sign: int) -> int:
    """Append the inflows of a bag that is left or taken, and return the new number of shifts."""
    for unit_type in keys.bag_types[bag]:
        if unit_type == NONE:
            break
        size = append_shift(shifts, size, unit_type * keys.place_count + place, sign)
    if period != NONE:
        size = append_shift(shifts, size, keys.first_period + period, sign * keys.bag_carriages[bag])
    return size


@inline
def append_shift(shifts: Records, size: int, key: int, units: int) -> int:
    """Append one inflow, and return the new number of shifts."""
    shifts[size].key = key
    shifts[size].units = units
    return size + 1


@inline
def append_inflows(graph: ChainGraph, shifts: Records, size: int, move: int, token: int, factor: int) -> int:
    """Append the inflows of an arc's move and token field, times `factor`, and return the new number of shifts."""
    if move != NO_MOVE:
        row = graph.moves[move]
        size = append_bag(graph.keys, shifts, size, row.bag, row.place, row.period, factor * row.sign)
    if token != NO_TOKEN:
        number, sign = token_of(token)
        row = graph.tokens[number]
        size = append_bag(graph.keys, shifts, size, row.bag, row.place, NONE, factor * sign)
        size = append_shift(shifts, size, graph.keys.first_token + number, factor * sign)
    return size


def max_shifts_per_arc(graph: ChainGraph) -> int:
    """Return the most that `append_inflows` can append."""
    return 2 * (int(graph.keys.bag_types.shape[1]) + 1)
