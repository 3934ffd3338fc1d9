"""The pricing graph: all that a component's chains can do, as one acyclic graph.

A state is a trip with a composition. Each chain also has a source and a sink, and a path between
them gives each of its trips a composition. An arc is a transition with the trip that follows it.
An arc's move is its shunting: the units that it leaves in a yard, or takes from there.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Ints, Records, Shorts, record
from ...common.compilation import helper, inline, kernel
from ..data.catalog import EMPTY, SAME, WHOLE_TRAIN
from ..data.costs import across_transition, composition_of, run_cost, transition_cost
from ..data.problem_data import ProblemData
from .components import Component, YardTimeline

MAX_ARCS = 40_000_000
NO_MOVE = 0

STATE = record(arcs_from=np.int32, trip=np.int32, composition=np.int32)
ARC = record(cost=np.float64, head=np.int32, move=np.int32)
MOVE = record(place=np.int32, bag=np.int16, sign=np.int16)  # +1 into the yard, -1 out of it
SIZES = record(states=np.int64, arcs=np.int64, moves=np.int64)


class ChainGraph(NamedTuple):
    """The graph of one component. States are numbered chain by chain, and every arc leads to a higher number."""

    source: Ints  # [chain], and one more. A chain's sink is the state before the next source
    states: Records  # and one more, so that a state's arcs end where the next one's begin
    arcs: Records
    moves: Records
    bag_types: Shorts  # [bag, position]: the component's own types, then NONE
    first_state: Ints  # [trip]: with the EMPTY composition
    choice_of: Shorts  # [profile, composition]: its state's distance from the first, or NONE
    yards: YardTimeline


class GraphScratch(NamedTuple):
    """The work space for filling a graph."""

    choices: Shorts  # [profile, choice]: the allowed compositions
    choice_count: Ints  # [profile]
    latest_move: Ints  # [1 into the yard or 0 out of it, bag]
    sizes: Records  # of one row: how far each array is filled


class TooManyArcs(Exception):
    """The graph would take too much memory."""


def build_graph(data: ProblemData, component: Component, composition: Shorts) -> ChainGraph:
    """Return the component's graph, or raise `TooManyArcs`. `composition` gives the trains of the held trips."""
    choice_count = data.allowed.sum(axis=1, dtype=np.int32)
    chain_count = len(component.chain_from) - 1
    state_count = int(choice_count[data.trips["profile"][component.trips]].sum())
    arc_count = _max_arc_count(data, component, state_count)
    if arc_count > MAX_ARCS:
        raise TooManyArcs
    type_index = np.full(data.targets.shape[1] + 1, NONE, np.int16)  # The extra entry maps NONE to NONE.
    type_index[component.types] = np.arange(len(component.types))
    graph = ChainGraph(
        source=np.zeros(chain_count + 1, np.int32),
        states=np.empty(state_count + 2 * chain_count + 1, STATE),
        arcs=np.empty(arc_count, ARC),
        moves=np.zeros(arc_count + 1, MOVE),
        bag_types=type_index[data.catalog.bags],
        first_state=np.full(len(data.trips), NONE, np.int32),
        choice_of=np.where(data.allowed, data.allowed.cumsum(axis=1) - 1, NONE).astype(np.int16),
        yards=component.yards,
    )
    scratch = GraphScratch(
        choices=np.argsort(~data.allowed, axis=1, kind="stable").astype(np.int16),
        choice_count=choice_count,
        latest_move=np.zeros((2, len(data.catalog.bags)), np.int32),
        sizes=np.zeros(1, SIZES),
    )
    _fill(data, component, composition, graph, scratch)
    sizes = scratch.sizes[0]
    return graph._replace(arcs=graph.arcs[: sizes["arcs"]], moves=graph.moves[: sizes["moves"]])


def _max_arc_count(data: ProblemData, component: Component, state_count: int) -> int:
    """Return the number of arcs to make room for.

    A state has two arcs and one for each train it can be shunted into. An EMPTY one has one for each choice.
    """
    shunting_arcs = data.allowed @ np.diff(data.catalog.shunted_to_start).astype(np.int64)  # [profile]
    profiles = data.trips["profile"][component.trips]
    may_shunt = data.trips["joints"][component.trips] & ~np.uint8(SAME | WHOLE_TRAIN) != 0
    return 3 * state_count + int(shunting_arcs[profiles][may_shunt].sum())


@inline
def state_of(data: ProblemData, graph: ChainGraph, trip: int, composition: int) -> int:
    """Return the state of a trip with a composition, or NONE if the trip does not allow it."""
    choice = graph.choice_of[data.trips[trip].profile, composition]
    return NONE if choice == NONE else int(graph.first_state[trip] + choice)


@kernel
def _fill(
    data: ProblemData, component: Component, composition: Shorts, graph: ChainGraph, scratch: GraphScratch
) -> None:
    sizes = scratch.sizes[0]
    sizes.moves = NO_MOVE + 1
    for chain in range(len(graph.source) - 1):
        trips = component.trips[component.chain_from[chain] : component.chain_from[chain + 1]]
        graph.source[chain] = sizes.states
        sink = sizes.states + 1
        for trip in trips:
            graph.first_state[trip] = sink
            sink += scratch.choice_count[data.trips[trip].profile]
        before = data.trips[trips[0]].predecessor
        _add_state(graph, scratch, NONE, composition_of(composition, before))
        _add_arcs(data, graph, scratch, before, composition_of(composition, before), trips[0], sizes.moves)
        for trip in trips:
            row = data.trips[trip]
            first_move = sizes.moves
            for train in scratch.choices[row.profile, : scratch.choice_count[row.profile]]:
                _add_state(graph, scratch, trip, train)
                if trip == trips[-1]:
                    _add_arc(data, graph, scratch, trip, train, row.successor, sink, first_move)
                else:
                    _add_arcs(data, graph, scratch, trip, train, row.successor, first_move)
        _add_state(graph, scratch, NONE, EMPTY)
    graph.source[-1] = sizes.states
    _add_state(graph, scratch, NONE, EMPTY)


@inline
def _add_state(graph: ChainGraph, scratch: GraphScratch, trip: int, composition: int) -> None:
    sizes = scratch.sizes[0]
    state = graph.states[sizes.states]
    state.arcs_from = sizes.arcs
    state.trip = trip
    state.composition = composition
    sizes.states += 1


@helper
def _add_arcs(
    data: ProblemData,
    graph: ChainGraph,
    scratch: GraphScratch,
    before: int,
    arriving: int,
    after: int,
    first_move: int,
) -> None:
    """Add the arcs from the latest state, in which `before` has the train `arriving`, to the states of `after`.

    Without a train, any composition may follow. Otherwise the options are: none, the same, or a shunted one.
    """
    catalog = data.catalog
    profile = data.trips[after].profile
    first_kin = catalog.shunted_to_start[arriving]
    options = scratch.choice_count[profile]
    if arriving != EMPTY:
        may_shunt = data.trips[before].joints != SAME | WHOLE_TRAIN
        options = 2 + (catalog.shunted_to_start[arriving + 1] - first_kin if may_shunt else 0)
    for option in range(options):
        if arriving == EMPTY or option == 0:
            train = scratch.choices[profile, option]
        else:
            train = across_transition(
                data, before, arriving if option == 1 else catalog.shunted_to[first_kin + option - 2]
            )
        head = state_of(data, graph, after, train)
        if head != NONE:
            _add_arc(data, graph, scratch, before, arriving, after, head, first_move)


@inline
def _add_arc(
    data: ProblemData,
    graph: ChainGraph,
    scratch: GraphScratch,
    before: int,
    arriving: int,
    after: int,
    head: int,
    first_move: int,
) -> None:
    """Add the arc from the latest state to `head`, if the rules allow it.

    Arcs of one transition share their moves, which start at `first_move`.
    """
    sizes = scratch.sizes[0]
    facts = data.catalog.facts
    is_open = after != NONE and not data.trips[after].held
    departing = EMPTY
    if is_open:
        departing = scratch.choices[data.trips[after].profile, head - graph.first_state[after]]
    cost = transition_cost(data, before, arriving, after, departing)
    if cost == INF:
        return
    arc = graph.arcs[sizes.arcs]
    sizes.arcs += 1
    arc.cost = cost + (run_cost(data, after, departing) if is_open else 0.0)
    arc.head = head
    arc.move = NO_MOVE
    if facts[arriving].length == facts[departing].length:
        return
    into_yard = 1 if facts[departing].length < facts[arriving].length else 0
    bag = _bag_in_yard(data, before, arriving, after, departing)
    if scratch.latest_move[into_yard, bag] < first_move:
        scratch.latest_move[into_yard, bag] = sizes.moves
        move = graph.moves[sizes.moves]
        move.place = graph.yards.place_of[data.trips[before].ready_node if into_yard else after]
        move.bag = bag
        move.sign = 1 if into_yard else -1
        sizes.moves += 1
    arc.move = scratch.latest_move[into_yard, bag]


@inline
def _bag_in_yard(data: ProblemData, before: int, arriving: int, after: int, departing: int) -> int:
    """Return the bag that a transition moves, as it stands in the yard, where end A of the station is ahead."""
    catalog = data.catalog
    as_arriving = departing if before == NONE else across_transition(data, before, departing)
    bag = catalog.moved_stock[arriving, as_arriving]  # in the direction of the arriving train
    if catalog.facts[departing].length < catalog.facts[arriving].length:
        is_turned = not data.trips[before].arrives_at_b
    else:
        is_turned = data.trips[after].departs_at_b != (before != NONE and data.trips[before].reverses)
    return int(catalog.turned_bag[bag] if is_turned else bag)
