"""All that a part's chains can do, as one acyclic graph.

A state is a trip with a composition. Each chain also has a source and a sink, and a path between
them gives each of its trips a composition. An arc is a transition with the trip that follows it.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Ints, Records, Shorts, record
from ...common.compilation import helper, inline, kernel
from ..data.catalog import EMPTY, SAME, WHOLE_TRAIN
from ..data.costs import composition_of, joint_cost, run_cost, turned
from ..data.problem_data import ProblemData
from .components import Component, YardTimeline

MOST_ARCS = 40_000_000
NO_MOVE = 0

STATE = record(arcs_from=np.int32, trip=np.int32, composition=np.int32)
ARC = record(cost=np.float64, head=np.int32, move=np.int32)
MOVE = record(place=np.int32, bag=np.int16, sign=np.int16)  # +1 into the yard, -1 out of it
SIZES = record(states=np.int64, arcs=np.int64, moves=np.int64)


class ChainGraph(NamedTuple):
    source: Ints  # [chain], and one more. A chain's sink is the state before the next source
    states: Records  # and one more, so that a state's arcs end where the next one's begin
    arcs: Records
    moves: Records
    bag_types: Shorts  # [bag, position]: the part's own types, then NONE
    first_state: Ints  # [trip]: with the EMPTY composition
    choice_of: Shorts  # [profile, composition]: its state's distance from the first, or NONE
    yards: YardTimeline


class Scratch(NamedTuple):
    choices: Shorts  # [profile, choice]
    choice_count: Ints  # [profile]
    move_of: Ints  # [direction, bag]: the latest move with it
    sizes: Records  # of one row


class TooManyArcs(Exception):
    """The graph would take too much memory."""


def build_graph(model: ProblemData, part: Component, composition: Shorts) -> ChainGraph:
    """`composition` gives the trains of the held trips."""
    count = model.allowed.sum(axis=1, dtype=np.int32)
    choices = np.argsort(~model.allowed, axis=1, kind="stable").astype(np.int16)
    scratch = Scratch(choices, count, np.zeros((2, len(model.catalog.bags)), np.int32), np.zeros(1, SIZES))
    # A state has two arcs and one for each train it can be shunted into; an EMPTY one has one for each choice.
    profiles, chains = model.trips["profile"][part.trips], len(part.chain_from) - 1
    kin = model.allowed @ np.diff(model.catalog.kin_from).astype(np.int64)
    shunts = model.trips["joints"][part.trips] & ~np.uint8(SAME | WHOLE_TRAIN) != 0
    states = int(count[profiles].sum())
    if (arcs := 3 * states + int(kin[profiles][shunts].sum())) > MOST_ARCS:
        raise TooManyArcs
    own_type = np.full(model.targets.shape[1] + 1, NONE, np.int16)
    own_type[part.types] = np.arange(len(part.types))
    graph = ChainGraph(
        source=np.zeros(chains + 1, np.int32),
        states=np.empty(states + 2 * chains + 1, STATE),
        arcs=np.empty(arcs, ARC),
        moves=np.zeros(arcs + 1, MOVE),
        bag_types=own_type[model.catalog.bags],
        first_state=np.full(len(model.trips), NONE, np.int32),
        choice_of=np.where(model.allowed, model.allowed.cumsum(axis=1) - 1, NONE).astype(np.int16),
        yards=part.yards,
    )
    _fill(model, part, composition, graph, scratch)
    return graph._replace(
        arcs=graph.arcs[: scratch.sizes["arcs"][0]], moves=graph.moves[: scratch.sizes["moves"][0]]
    )


@inline
def state_of(model: ProblemData, graph: ChainGraph, trip: int, composition: int) -> int:
    choice = graph.choice_of[model.trips[trip].profile, composition]
    return NONE if choice == NONE else int(graph.first_state[trip] + choice)


@kernel
def _fill(model: ProblemData, part: Component, composition: Shorts, graph: ChainGraph, scratch: Scratch) -> None:
    sizes = scratch.sizes[0]
    sizes.moves = NO_MOVE + 1
    for chain in range(len(graph.source) - 1):
        trips = part.trips[part.chain_from[chain] : part.chain_from[chain + 1]]
        graph.source[chain] = sizes.states
        sink = sizes.states + 1
        for trip in trips:
            graph.first_state[trip] = sink
            sink += scratch.choice_count[model.trips[trip].profile]
        before = model.trips[trips[0]].predecessor
        _add_state(graph, scratch, NONE, composition_of(composition, before))
        _add_arcs(model, graph, scratch, before, composition_of(composition, before), trips[0], sizes.moves)
        for trip in trips:
            row, first_move = model.trips[trip], sizes.moves
            for train in scratch.choices[row.profile, : scratch.choice_count[row.profile]]:
                _add_state(graph, scratch, trip, train)
                if trip == trips[-1]:
                    _add_arc(model, graph, scratch, trip, train, row.successor, sink, first_move)
                else:
                    _add_arcs(model, graph, scratch, trip, train, row.successor, first_move)
        _add_state(graph, scratch, NONE, EMPTY)
    graph.source[-1] = sizes.states
    _add_state(graph, scratch, NONE, EMPTY)


@inline
def _add_state(graph: ChainGraph, scratch: Scratch, trip: int, composition: int) -> None:
    sizes = scratch.sizes[0]
    state = graph.states[sizes.states]
    state.arcs_from, state.trip, state.composition = sizes.arcs, trip, composition
    sizes.states += 1


@helper
def _add_arcs(
    model: ProblemData, graph: ChainGraph, scratch: Scratch, before: int, arriving: int, trip: int, first_move: int
) -> None:
    catalog, profile = model.catalog, model.trips[trip].profile
    first_kin, options = catalog.kin_from[arriving], scratch.choice_count[profile]
    if arriving != EMPTY:
        shunts = model.trips[before].joints != SAME | WHOLE_TRAIN
        options = 2 + (catalog.kin_from[arriving + 1] - first_kin if shunts else 0)
    for option in range(options):
        if arriving == EMPTY or option == 0:
            train = scratch.choices[profile, option]
        else:
            train = turned(model, before, arriving if option == 1 else catalog.kin[first_kin + option - 2])
        head = state_of(model, graph, trip, train)
        if head != NONE:
            _add_arc(model, graph, scratch, before, arriving, trip, head, first_move)


@inline
def _add_arc(
    model: ProblemData,
    graph: ChainGraph,
    scratch: Scratch,
    before: int,
    arriving: int,
    after: int,
    head: int,
    first_move: int,
) -> None:
    """Arcs of one transition share their moves, which start at `first_move`."""
    sizes, facts = scratch.sizes[0], model.catalog.facts
    runs, departing = after != NONE and not model.trips[after].held, EMPTY
    if runs:
        departing = scratch.choices[model.trips[after].profile, head - graph.first_state[after]]
    cost = joint_cost(model, before, arriving, after, departing)
    if cost == INF:
        return
    arc = graph.arcs[sizes.arcs]
    sizes.arcs += 1
    arc.cost, arc.head, arc.move = cost + (run_cost(model, after, departing) if runs else 0.0), head, NO_MOVE
    if facts[arriving].length == facts[departing].length:
        return
    leaves = 1 if facts[departing].length < facts[arriving].length else 0
    bag = model.catalog.moved[arriving, departing if before == NONE else turned(model, before, departing)]
    if scratch.move_of[leaves, bag] < first_move:
        move, scratch.move_of[leaves, bag] = graph.moves[sizes.moves], sizes.moves
        move.place = graph.yards.place_of[model.trips[before].ready_node if leaves else after]
        move.bag, move.sign = bag, 1 if leaves else -1
        sizes.moves += 1
    arc.move = scratch.move_of[leaves, bag]
