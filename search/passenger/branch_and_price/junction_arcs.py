"""Writes the arcs at a junction. One portion shares the whole train's chain, and the other is a token."""

from ...common.arrays import INF, NONE
from ...common.compilation import helper, inline
from ..data.catalog import EMPTY
from ..data.costs import coupling_cost, junction_cost, run_cost, uncoupling_cost
from ..data.junctions import across_junction, other_portion, part_in_portions
from .components import through_portion
from .graph import NO_MOVE, NO_TOKEN, gives, takes
from .graph_writer import (
    ARRIVAL,
    DEPARTURE,
    GraphWriter,
    add_arc,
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
from .timings import timing_at, timing_count, way_count, way_to_leave
from .yard_bags import bag_left, bag_taken


@helper
def add_splitting_arcs(writer: GraphWriter, junction: int, timing: int, whole: int, gap: int) -> None:
    """Add the arcs out of the whole train's state. If it is uncovered, each portion comes from the yard."""
    data = writer.data
    if whole == EMPTY:
        add_other_portion_arcs(writer, junction, gap)
        return
    portion = through_portion(data, junction)
    for index in range(related_count(data, whole)):
        train = across_junction(data, junction, portion, related(data, whole, index))
        if data.allowed[data.trips[portion].profile, train]:
            _add_junction_arcs(writer, junction, timing, whole, train)


@helper
def add_combining_arcs(writer: GraphWriter, junction: int, timing: int, train: int, gap: int) -> None:
    """Add the arcs out of a portion's state. If the whole train is uncovered, each portion goes to the yard."""
    data = writer.data
    portion = writer.graph.timings.rows[timing].trip
    if portion != through_portion(data, junction):
        add_arc(writer, 0.0, gap, NO_MOVE, gives(token_at(writer, ARRIVAL, timing, train)))
        return
    move = move_at(writer, ARRIVAL, timing, bag_left(data, portion, train, EMPTY))
    add_arc(writer, uncoupling_cost(data, portion, data.catalog.moved[train, EMPTY]), gap, move, NO_TOKEN)
    profile = data.trips[data.junctions[junction].whole].profile
    part = across_junction(data, junction, portion, train)
    for index in range(1, writer.choice_count[profile] if train == EMPTY else related_count(data, part)):
        whole = writer.choices[profile, index] if train == EMPTY else related(data, part, index)
        if data.allowed[profile, whole]:
            _add_junction_arcs(writer, junction, timing, whole, train)


@helper
def _add_junction_arcs(writer: GraphWriter, junction: int, timing: int, whole: int, train: int) -> None:
    """Add the arcs for each composition of the other portion that fits a covered whole train and this portion's."""
    data = writer.data
    row = data.junctions[junction]
    portion = through_portion(data, junction)
    other = other_portion(data, junction, portion)
    is_frozen = data.trips[other].frozen
    for index in range(1 if is_frozen else related_count(data, whole)):
        other_train = across_junction(data, junction, other, related(data, whole, index))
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
            move = move_at(writer, ARRIVAL, timing, bag_left(data, row.whole, whole, part))
            _add_split(writer, junction, timing, train, other_train, cost, move)
        else:
            taken = bag_taken(data, row.whole, whole, part)
            _add_combination(writer, junction, timing, whole, train, other_train, cost, taken)


@inline
def _add_split(
    writer: GraphWriter, junction: int, timing: int, train: int, other_train: int, cost: float, move: int
) -> None:
    """Add an arc for each pair of timings with which the portions can leave. None of them is a relaxed one."""
    data = writer.data
    timings = writer.graph.timings
    portion = through_portion(data, junction)
    other = other_portion(data, junction, portion)
    needed = _needed_by_portion(writer, junction, timing, portion, train)
    other_needed = _needed_by_portion(writer, junction, timing, other, other_train)
    for level in range(timing_count(timings, portion)):
        leaving, _ = way_to_leave(timings, portion, 2 * level, needed, False)
        for other_level in range(timing_count(timings, other)):
            other_leaving, _ = way_to_leave(timings, other, 2 * other_level, other_needed, False)
            if leaving != NONE and other_leaving != NONE:
                token = _portion_token(writer, junction, other_leaving, other_train)
                head = state_at(writer, leaving, train)
                add_arc(writer, cost + timed_run_cost(writer, leaving, train), head, move, token)


@inline
def _needed_by_portion(writer: GraphWriter, junction: int, timing: int, portion: int, train: int) -> float:
    """Return the least shift of a portion that splits from a timing of the whole train."""
    if train == EMPTY:
        return -INF
    row = writer.data.junctions[junction]
    return needed_shift(writer, timing, portion, planned_connection(writer, row.whole, int(portion == row.rear)))


@inline
def _add_combination(
    writer: GraphWriter,
    junction: int,
    timing: int,
    whole: int,
    train: int,
    other_train: int,
    cost: float,
    taken: int,
) -> None:
    """Add an arc for each timing of the other portion, and each way for the whole train to wait for both."""
    data = writer.data
    timings = writer.graph.timings
    trip = data.junctions[junction].whole
    other = other_portion(data, junction, through_portion(data, junction))
    for level in range(1 if other_train == EMPTY else timing_count(timings, other)):
        other_timing = timing_at(timings, other, level)
        needed = max(
            _needed_by_whole(writer, timing, trip, train), _needed_by_whole(writer, other_timing, trip, other_train)
        )
        token = _portion_token(writer, junction, other_timing, other_train)
        for way in range(way_count(timings, trip)):
            leaving, seconds = way_to_leave(timings, trip, way, needed, taken != EMPTY)
            if leaving != NONE:
                move = taking_move(writer, leaving, seconds, taken)
                head = state_at(writer, leaving, whole)
                add_arc(writer, cost + timed_run_cost(writer, leaving, whole), head, move, token)
                relax_last_arc(writer, leaving, seconds)


@inline
def _needed_by_whole(writer: GraphWriter, timing: int, trip: int, train: int) -> float:
    """Return the least shift of the whole train `trip` for a timing of one portion."""
    if train == EMPTY:
        return -INF
    portion = writer.graph.timings.rows[timing].trip
    return needed_shift(writer, timing, trip, planned_connection(writer, portion, 0))


@helper
def add_other_portion_arcs(writer: GraphWriter, junction: int, head: int) -> None:
    """Add the arcs for each composition of the other portion, which is shunted as the whole train is uncovered."""
    data = writer.data
    timings = writer.graph.timings
    row = data.junctions[junction]
    other = other_portion(data, junction, through_portion(data, junction))
    is_frozen = data.trips[other].frozen
    profile = data.trips[other].profile
    for choice in range(1 if is_frozen else writer.choice_count[profile]):
        train = writer.composition[other] if is_frozen else writer.choices[profile, choice]
        bag = data.catalog.moved[train, EMPTY]
        for way in range(way_count(timings, other)):
            timing, seconds = way_to_leave(timings, other, way, -INF, train != EMPTY)
            if timing == NONE or (seconds > 0 and not row.splits):
                continue
            move = NO_MOVE
            if row.splits:
                cost = uncoupling_cost(data, row.whole, EMPTY) + coupling_cost(data, other, bag)
                if not is_frozen:  # A frozen trip has taken its units already.
                    move = taking_move(writer, timing, seconds, bag_taken(data, other, train, EMPTY))
            else:
                cost = coupling_cost(data, row.whole, EMPTY) + uncoupling_cost(data, other, bag)
                cost += run_cost(data, row.whole, EMPTY)
                move = move_at(writer, ARRIVAL, timing, bag_left(data, other, train, EMPTY))
            add_arc(writer, cost, head, move, _portion_token(writer, junction, timing, train))
            relax_last_arc(writer, timing, seconds)


@inline
def _portion_token(writer: GraphWriter, junction: int, timing: int, train: int) -> int:
    """Return the token field of a junction's arc for the portion in another chain. A frozen one needs none."""
    if writer.data.trips[writer.graph.timings.rows[timing].trip].frozen:
        return NO_TOKEN
    if writer.data.junctions[junction].splits:
        return gives(token_at(writer, DEPARTURE, timing, train))
    return takes(token_at(writer, ARRIVAL, timing, train))
