"""Writes the states and arcs of a component's graph, chain by chain."""

from ...common.arrays import INF, NONE
from ...common.compilation import helper, kernel
from ..data.catalog import EMPTY, SAME, WHOLE_TRAIN
from ..data.costs import across_transition, coupling_cost, transition_cost, uncoupling_cost
from .components import Component, is_open_junction
from .graph import NO_MOVE, NO_TOKEN, gives, takes
from .graph_writer import (
    ARRIVAL,
    DEPARTURE,
    GraphWriter,
    add_arc,
    add_state,
    add_step,
    move_at,
    needed_shift,
    planned_connection,
    related,
    related_count,
    relax_last_arc,
    state_at,
    taking_move,
    timed_run_cost,
    token_at,
)
from .junction_arcs import add_combining_arcs, add_other_portion_arcs, add_splitting_arcs
from .timings import timing_at, timing_count, way_count, way_to_leave
from .yard_bags import bag_left, bag_taken

TAKING_SHARE = 0.5
"""The share of a new turning's cost that is on the arc which takes its token. The sum is the same for any share,
but with this one neither chain gains from a token before the master has a row for it."""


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
        add_state(writer, NONE, NONE, EMPTY)
        graph.states[sizes.states - 1].step = NONE
    graph.source[-1] = sizes.states
    add_state(writer, NONE, NONE, EMPTY)
    graph.steps[sizes.steps].arcs_from = sizes.arcs
    graph.steps[sizes.steps].chain = NONE


@helper
def _write_link(writer: GraphWriter, chain: int, before: int, after: int) -> None:
    """Write the states of `before` and the gap after it, with their arcs to those of `after` or to the sink."""
    data = writer.data
    sizes = writer.sizes[0]
    is_open = before != NONE and not data.trips[before].frozen
    choice_count = writer.choice_count[data.trips[before].profile] if is_open else 1
    level_count = 0 if before == NONE else timing_count(writer.graph.timings, before)
    junction = NONE if before == NONE else data.trips[before].junction_after
    has_gap = after != NONE and (before == NONE or junction != NONE or writer.may_drop[before])
    gap = sizes.states + level_count * choice_count  # or the sink
    if after != NONE:
        writer.graph.first_state[after] = gap + has_gap
    if before != NONE:
        add_step(writer, chain, before)
    for level in range(level_count):
        timing = timing_at(writer.graph.timings, before, level)
        for choice in range(choice_count):
            train = writer.choices[data.trips[before].profile, choice] if is_open else writer.composition[before]
            add_state(writer, before if is_open else NONE, timing, train)
            if train == EMPTY and level > 0:
                continue  # No arc leads here.
            if not is_open_junction(data, junction):
                _add_plain_arcs(writer, timing, train, after, gap)
            elif data.junctions[junction].splits:
                add_splitting_arcs(writer, junction, timing, train, gap)
            else:
                add_combining_arcs(writer, junction, timing, train, gap)
    if has_gap:
        add_step(writer, chain, NONE)
        add_state(writer, NONE, NONE, EMPTY)
        if junction != NONE and not data.junctions[junction].splits:
            add_other_portion_arcs(writer, junction, writer.graph.first_state[after])
        else:
            _add_starting_arcs(writer, after, junction == NONE)


@helper
def _add_plain_arcs(writer: GraphWriter, timing: int, arriving: int, after: int, gap: int) -> None:
    """Add the arcs out of a state from which no junction is open: on as planned, to the yard, or turning anew."""
    data = writer.data
    before = writer.graph.timings.rows[timing].trip
    connection = planned_connection(writer, before, 0)
    if after != NONE and not writer.may_drop[before]:
        _add_transition_arcs(writer, timing, arriving, after, connection, NONE, True)
        return
    cost = uncoupling_cost(data, before, data.catalog.moved[arriving, EMPTY])
    add_arc(writer, cost, gap, move_at(writer, ARRIVAL, timing, bag_left(data, before, arriving, EMPTY)), NO_TOKEN)
    if arriving == EMPTY:
        return
    if after != NONE:
        _add_transition_arcs(writer, timing, arriving, after, connection, NONE, False)
    row = data.trips[before]
    planned_joints = row.joints
    planned_reverses = row.reverses
    for turning in writer.turnings[writer.turnings_from[before] : writer.turnings_from[before + 1]]:
        row.joints = turning.joints
        row.reverses = turning.reverses
        _add_transition_arcs(writer, timing, arriving, turning.departing, turning.connection, gap, False)
    row.joints = planned_joints
    row.reverses = planned_reverses


@helper
def _add_transition_arcs(
    writer: GraphWriter, timing: int, arriving: int, after: int, connection: float, gap: int, with_empty: bool
) -> None:
    """Add an arc for each composition and timing with which the train `arriving` can go on as `after`.

    Without a `gap` they lead to the states of `after`. With one they lead there, and give the token of a turning.
    """
    data = writer.data
    facts = data.catalog.facts
    timings = writer.graph.timings
    before = timings.rows[timing].trip
    profile = data.trips[after].profile
    count = writer.choice_count[profile]
    needed = -INF
    if arriving != EMPTY:
        count = 2 if data.trips[before].joints == SAME | WHOLE_TRAIN else related_count(data, arriving)
        needed = needed_shift(writer, timing, after, connection)
    for index in range(0 if with_empty else 1, count):
        if arriving == EMPTY:
            departing = writer.choices[profile, index]
        else:
            departing = across_transition(data, before, related(data, arriving, index))
        if not data.allowed[profile, departing]:
            continue
        cost = transition_cost(data, before, arriving, after, departing)
        if cost == INF:
            continue
        move = NO_MOVE
        taken = EMPTY
        if facts[departing].length < facts[arriving].length:
            bag = bag_left(data, before, arriving, across_transition(data, before, departing))
            move = move_at(writer, ARRIVAL, timing, bag)
        elif facts[departing].length > facts[arriving].length:
            taken = bag_taken(data, after, departing, across_transition(data, before, arriving))
        for way in range(way_count(timings, after)):
            leaving, seconds = way_to_leave(
                timings, after, way, -INF if departing == EMPTY else needed, taken != EMPTY
            )
            if leaving == NONE:
                continue
            if taken != EMPTY:
                move = taking_move(writer, leaving, seconds, taken)
            if gap == NONE:
                head = state_at(writer, leaving, departing)
                add_arc(writer, cost + timed_run_cost(writer, leaving, departing), head, move, NO_TOKEN)
            else:
                token = gives(token_at(writer, DEPARTURE, leaving, departing))
                add_arc(writer, cost - TAKING_SHARE * data.weights.changed_turning, gap, move, token)
            relax_last_arc(writer, leaving, seconds)


@helper
def _add_starting_arcs(writer: GraphWriter, trip: int, may_take_token: bool) -> None:
    """Add the arcs from a gap to a trip, whose train comes from the yard or as a token from another chain."""
    data = writer.data
    timings = writer.graph.timings
    has_tokens = may_take_token and writer.ends[DEPARTURE, trip].tokens_from != NONE
    is_portion = has_tokens and data.trips[trip].junction_before != NONE
    profile = data.trips[trip].profile
    for choice in range(writer.choice_count[profile]):
        train = writer.choices[profile, choice]
        for way in range(way_count(timings, trip)):
            timing, seconds = way_to_leave(timings, trip, way, -INF, train != EMPTY)
            if timing == NONE:
                continue
            head = state_at(writer, timing, train)
            cost = timed_run_cost(writer, timing, train)
            if not is_portion:
                move = taking_move(writer, timing, seconds, bag_taken(data, trip, train, EMPTY))
                add_arc(
                    writer, cost + coupling_cost(data, trip, data.catalog.moved[train, EMPTY]), head, move, NO_TOKEN
                )
                relax_last_arc(writer, timing, seconds)
                cost += TAKING_SHARE * data.weights.changed_turning
            if seconds == 0 and (is_portion or (has_tokens and train != EMPTY)):
                add_arc(writer, cost, head, NO_MOVE, takes(token_at(writer, DEPARTURE, timing, train)))
