"""Writes the states and arcs of a component's graph, chain by chain."""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Flags, Ints, Records, Shorts, record
from ...common.compilation import helper, inline, kernel
from ..data.catalog import EMPTY, SAME, WHOLE_TRAIN
from ..data.costs import across_transition, coupling_cost, junction_cost, run_cost, transition_cost, uncoupling_cost
from ..data.junctions import across_junction, other_portion, part_in_portions
from ..data.problem_data import ProblemData
from .components import Component, is_open_junction, through_portion
from .graph import NO_MOVE, NO_TOKEN, ChainGraph, gives, state_of, takes
from .yard_bags import bag_left, bag_taken

SIZES = record(states=np.int64, steps=np.int64, arcs=np.int64, moves=np.int64)
TRIP_END = record(
    place=np.int32,
    period=np.int32,
    moves_from=np.int32,  # its row in `GraphWriter.move_of`
    tokens_from=np.int32,  # its token for the EMPTY composition, which those of the other choices follow, or NONE
)
"""A departure or an arrival."""
DEPARTURE, ARRIVAL = range(2)

TAKING_SHARE = 0.5
"""The share of a new turning's cost that is on the arc which takes its token. The sum is the same for any share,
but with this one neither chain gains from a token before the master has a row for it."""


class GraphWriter(NamedTuple):
    """A graph that is being filled, with all that this takes. Arcs and moves beyond the room are only counted."""

    data: ProblemData
    graph: ChainGraph
    composition: Shorts  # [trip]: of the frozen trips
    ends: Records  # [DEPARTURE or ARRIVAL, trip]
    choices: Shorts  # [profile, choice]: the allowed compositions
    choice_count: Ints  # [profile]
    turnings: Records  # the new ones that may be made, by arriving trip
    turnings_from: Ints  # [trip], and one more
    may_drop: Flags  # [trip]: whether the transition after it is a turning that may be dropped
    move_of: Ints  # [trip end, bag]
    sizes: Records  # of one row: how far each array is filled


@kernel
def write_chains(writer: GraphWriter, component: Component) -> None:
    """Fill the graph. Changes the shunting rules in `writer.data.trips` meanwhile, so give it a copy of those."""
    graph = writer.graph
    sizes = writer.sizes[0]
    sizes.moves = NO_MOVE + 1
    for chain in range(len(component.chains) - 1):
        graph.source[chain] = sizes.states
        before = component.chains[chain].entry
        for index in range(component.chains[chain].trips_from, component.chains[chain + 1].trips_from):
            _write_link(writer, chain, before, component.trips[index])
            before = component.trips[index]
        _write_link(writer, chain, before, NONE)
        _add_state(writer, NONE, EMPTY)
        graph.states[sizes.states - 1].step = NONE
    graph.source[-1] = sizes.states
    _add_state(writer, NONE, EMPTY)
    graph.steps[sizes.steps].arcs_from = sizes.arcs
    graph.steps[sizes.steps].chain = NONE


@helper
def _write_link(writer: GraphWriter, chain: int, before: int, after: int) -> None:
    """Write the states of `before` and the gap after it, with their arcs to those of `after` or to the sink."""
    data = writer.data
    sizes = writer.sizes[0]
    is_open = before != NONE and not data.trips[before].frozen
    count = writer.choice_count[data.trips[before].profile] if is_open else int(before != NONE)
    junction = NONE if before == NONE else data.trips[before].junction_after
    has_gap = after != NONE and (before == NONE or junction != NONE or writer.may_drop[before])
    gap = sizes.states + count  # or the sink
    if after != NONE:
        writer.graph.first_state[after] = gap + has_gap
    if before != NONE:
        _add_step(writer, chain, before)
    for choice in range(count):
        train = writer.choices[data.trips[before].profile, choice] if is_open else writer.composition[before]
        _add_state(writer, before if is_open else NONE, train)
        if not is_open_junction(data, junction):
            _add_plain_arcs(writer, before, train, after, gap)
        elif data.junctions[junction].splits:
            _add_splitting_arcs(writer, junction, train, gap)
        else:
            _add_combining_arcs(writer, junction, before, train, gap)
    if has_gap:
        _add_step(writer, chain, NONE)
        _add_state(writer, NONE, EMPTY)
        if junction != NONE and not data.junctions[junction].splits:
            _add_other_portion_arcs(writer, junction, writer.graph.first_state[after])
        else:
            _add_starting_arcs(writer, after, junction == NONE)


@inline
def _add_step(writer: GraphWriter, chain: int, trip: int) -> None:
    sizes = writer.sizes[0]
    step = writer.graph.steps[sizes.steps]
    step.arcs_from = sizes.arcs
    step.chain = chain
    step.trip = trip
    sizes.steps += 1


@inline
def _add_state(writer: GraphWriter, trip: int, composition: int) -> None:
    sizes = writer.sizes[0]
    state = writer.graph.states[sizes.states]
    state.arcs_from = sizes.arcs
    state.trip = trip
    state.composition = composition
    state.step = sizes.steps - 1
    sizes.states += 1


@inline
def _add_arc(writer: GraphWriter, cost: float, head: int, move: int, token: int) -> None:
    sizes = writer.sizes[0]
    arc = writer.graph.arcs[min(sizes.arcs, len(writer.graph.arcs) - 1)]
    arc.cost = cost
    arc.head = head
    arc.move = move
    arc.token = token
    arc.penalty = 0
    sizes.arcs += 1


@inline
def _move(writer: GraphWriter, side: int, trip: int, bag: int) -> int:
    """Return the move by which a trip end takes or leaves a bag. All its arcs share it."""
    if bag == EMPTY:
        return NO_MOVE
    end = writer.ends[side, trip]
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
def _token(writer: GraphWriter, side: int, trip: int, composition: int) -> int:
    """Return the token of a trip end with an allowed composition."""
    choice = writer.graph.choice_of[writer.data.trips[trip].profile, composition]
    return int(writer.ends[side, trip].tokens_from + choice)


@inline
def _related_count(data: ProblemData, train: int) -> int:
    """Return the number of compositions that `_related` lists for a train."""
    return int(2 + data.catalog.shunted_to_start[train + 1] - data.catalog.shunted_to_start[train])


@inline
def _related(data: ProblemData, train: int, index: int) -> int:
    """Return EMPTY for the index 0, the train itself for 1, and then each that it can be shunted into."""
    if index < 2:
        return train if index else EMPTY
    return int(data.catalog.shunted_to[data.catalog.shunted_to_start[train] + index - 2])


@helper
def _add_plain_arcs(writer: GraphWriter, before: int, arriving: int, after: int, gap: int) -> None:
    """Add the arcs out of a state from which no junction is open: on as planned, to the yard, or turning anew."""
    data = writer.data
    if after != NONE and not writer.may_drop[before]:
        _add_transition_arcs(writer, before, arriving, after, NONE, True)
        return
    cost = uncoupling_cost(data, before, data.catalog.moved[arriving, EMPTY])
    _add_arc(writer, cost, gap, _move(writer, ARRIVAL, before, bag_left(data, before, arriving, EMPTY)), NO_TOKEN)
    if arriving == EMPTY:
        return
    if after != NONE:
        _add_transition_arcs(writer, before, arriving, after, NONE, False)
    row = data.trips[before]
    planned_joints = row.joints
    planned_reverses = row.reverses
    for turning in writer.turnings[writer.turnings_from[before] : writer.turnings_from[before + 1]]:
        row.joints = turning.joints
        row.reverses = turning.reverses
        _add_transition_arcs(writer, before, arriving, turning.departing, gap, False)
    row.joints = planned_joints
    row.reverses = planned_reverses


@helper
def _add_transition_arcs(
    writer: GraphWriter, before: int, arriving: int, after: int, gap: int, with_empty: bool
) -> None:
    """Add an arc for each composition with which the train `arriving` can go on as `after`.

    Without a `gap` they lead to the states of `after`. With one they lead there, and give the token of a turning.
    """
    data = writer.data
    facts = data.catalog.facts
    profile = data.trips[after].profile
    count = writer.choice_count[profile]
    if arriving != EMPTY:
        count = 2 if data.trips[before].joints == SAME | WHOLE_TRAIN else _related_count(data, arriving)
    for index in range(0 if with_empty else 1, count):
        if arriving == EMPTY:
            departing = writer.choices[profile, index]
        else:
            departing = across_transition(data, before, _related(data, arriving, index))
        if not data.allowed[profile, departing]:
            continue
        cost = transition_cost(data, before, arriving, after, departing)
        if cost == INF:
            continue
        move = NO_MOVE
        if facts[departing].length < facts[arriving].length:
            bag = bag_left(data, before, arriving, across_transition(data, before, departing))
            move = _move(writer, ARRIVAL, before, bag)
        elif facts[departing].length > facts[arriving].length:
            bag = bag_taken(data, after, departing, across_transition(data, before, arriving))
            move = _move(writer, DEPARTURE, after, bag)
        head = gap
        token = NO_TOKEN
        if gap == NONE:
            cost += run_cost(data, after, departing)
            head = state_of(data, writer.graph, after, departing)
        else:
            cost -= TAKING_SHARE * data.weights.changed_turning
            token = gives(_token(writer, DEPARTURE, after, departing))
        _add_arc(writer, cost, head, move, token)


@helper
def _add_starting_arcs(writer: GraphWriter, trip: int, may_take_token: bool) -> None:
    """Add the arcs from a gap to a trip, whose train comes from the yard or as a token from another chain."""
    data = writer.data
    has_tokens = may_take_token and writer.ends[DEPARTURE, trip].tokens_from != NONE
    is_portion = has_tokens and data.trips[trip].junction_before != NONE
    profile = data.trips[trip].profile
    for choice in range(writer.choice_count[profile]):
        train = writer.choices[profile, choice]
        head = writer.graph.first_state[trip] + choice
        cost = run_cost(data, trip, train)
        if not is_portion:
            move = _move(writer, DEPARTURE, trip, bag_taken(data, trip, train, EMPTY))
            _add_arc(
                writer, cost + coupling_cost(data, trip, data.catalog.moved[train, EMPTY]), head, move, NO_TOKEN
            )
            cost += TAKING_SHARE * data.weights.changed_turning
        if is_portion or (has_tokens and train != EMPTY):
            _add_arc(writer, cost, head, NO_MOVE, takes(_token(writer, DEPARTURE, trip, train)))


@helper
def _add_splitting_arcs(writer: GraphWriter, junction: int, whole: int, gap: int) -> None:
    """Add the arcs out of the whole train's state. If it is uncovered, each portion comes from the yard."""
    data = writer.data
    if whole == EMPTY:
        _add_other_portion_arcs(writer, junction, gap)
        return
    portion = through_portion(data, junction)
    for index in range(_related_count(data, whole)):
        train = across_junction(data, junction, portion, _related(data, whole, index))
        if data.allowed[data.trips[portion].profile, train]:
            _add_junction_arcs(writer, junction, whole, train)


@helper
def _add_combining_arcs(writer: GraphWriter, junction: int, portion: int, train: int, gap: int) -> None:
    """Add the arcs out of a portion's state. If the whole train is uncovered, each portion goes to the yard."""
    data = writer.data
    if portion != through_portion(data, junction):
        _add_arc(writer, 0.0, gap, NO_MOVE, gives(_token(writer, ARRIVAL, portion, train)))
        return
    move = _move(writer, ARRIVAL, portion, bag_left(data, portion, train, EMPTY))
    _add_arc(writer, uncoupling_cost(data, portion, data.catalog.moved[train, EMPTY]), gap, move, NO_TOKEN)
    profile = data.trips[data.junctions[junction].whole].profile
    part = across_junction(data, junction, portion, train)
    for index in range(1, writer.choice_count[profile] if train == EMPTY else _related_count(data, part)):
        whole = writer.choices[profile, index] if train == EMPTY else _related(data, part, index)
        if data.allowed[profile, whole]:
            _add_junction_arcs(writer, junction, whole, train)


@helper
def _add_junction_arcs(writer: GraphWriter, junction: int, whole: int, train: int) -> None:
    """Add an arc for each composition of the other portion that fits a covered whole train and this portion's."""
    data = writer.data
    row = data.junctions[junction]
    portion = through_portion(data, junction)
    other = other_portion(data, junction, portion)
    is_frozen = data.trips[other].frozen
    for index in range(1 if is_frozen else _related_count(data, whole)):
        other_train = across_junction(data, junction, other, _related(data, whole, index))
        if is_frozen:
            other_train = writer.composition[other]
        elif not data.allowed[data.trips[other].profile, other_train]:
            continue
        front, rear = (train, other_train) if portion == row.front else (other_train, train)
        cost = junction_cost(data, junction, whole, front, rear)
        if cost == INF:
            continue
        part = part_in_portions(data, junction, whole, front, rear)
        if row.splits:
            move = _move(writer, ARRIVAL, row.whole, bag_left(data, row.whole, whole, part))
        else:
            move = _move(writer, DEPARTURE, row.whole, bag_taken(data, row.whole, whole, part))
        departing_trip, departing = (portion, train) if row.splits else (row.whole, whole)
        head = state_of(data, writer.graph, departing_trip, departing)
        token = _portion_token(writer, junction, other, other_train)
        _add_arc(writer, cost + run_cost(data, departing_trip, departing), head, move, token)


@helper
def _add_other_portion_arcs(writer: GraphWriter, junction: int, head: int) -> None:
    """Add an arc for each composition of the other portion, which is shunted as the whole train is uncovered."""
    data = writer.data
    row = data.junctions[junction]
    other = other_portion(data, junction, through_portion(data, junction))
    is_frozen = data.trips[other].frozen
    profile = data.trips[other].profile
    for choice in range(1 if is_frozen else writer.choice_count[profile]):
        train = writer.composition[other] if is_frozen else writer.choices[profile, choice]
        bag = data.catalog.moved[train, EMPTY]
        move = NO_MOVE
        if row.splits:
            cost = uncoupling_cost(data, row.whole, EMPTY) + coupling_cost(data, other, bag)
            if not is_frozen:  # A frozen trip has taken its units already.
                move = _move(writer, DEPARTURE, other, bag_taken(data, other, train, EMPTY))
        else:
            cost = coupling_cost(data, row.whole, EMPTY) + uncoupling_cost(data, other, bag)
            cost += run_cost(data, row.whole, EMPTY)
            move = _move(writer, ARRIVAL, other, bag_left(data, other, train, EMPTY))
        _add_arc(writer, cost, head, move, _portion_token(writer, junction, other, train))


@inline
def _portion_token(writer: GraphWriter, junction: int, portion: int, train: int) -> int:
    """Return the token field of a junction's arc for the portion in another chain. A frozen one needs none."""
    if writer.data.trips[portion].frozen:
        return NO_TOKEN
    if writer.data.junctions[junction].splits:
        return gives(_token(writer, DEPARTURE, portion, train))
    return takes(_token(writer, ARRIVAL, portion, train))
