"""The construction heuristic: one pass through the day, which makes a better start than the fallback plan.

The turnings, the times and the empty runs are given. Each departure takes the composition that is best for the rest
of its chain, among those for which the yard has the units at that moment. A run that lacks its units is left out.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Flags, Floats, Ints, Records, Shorts
from ...common.compilation import helper, inline, kernel
from ..data.catalog import EMPTY
from ..data.costs import run_cost
from ..data.forward_pass import cost_of_forming, is_arrival_settled, later_portion
from ..data.freezing import goes_on_open
from ..data.holds import with_shifts
from ..data.junctions import previous_trips
from ..data.problem_data import ProblemData
from .components import Component, entries_of
from .graph import ChainGraph, ComponentModel, bag_value, state_of
from .timeline import YardTimeline
from .yard_bags import bag_left_in, bag_taken_in


class Guide(NamedTuple):
    """Duals, and the shortest-path labels for them."""

    duals: Floats
    cost_to_sink: Floats


class _Pass(NamedTuple):
    """A pass that is under way."""

    data: ProblemData
    graph: ChainGraph
    yards: YardTimeline
    guide: Guide
    composition: Shorts  # [trip]
    stock: Floats  # [type, place]: up to `reached` the units that stand there, and later those that come
    reached: Ints  # [end place]: the latest place of that station at which units have been taken


def with_timings(data: ProblemData, model: ComponentModel, timings: Ints) -> tuple[ProblemData, ComponentModel]:
    """Return what `construct` needs for a pass in which some trips have these timings, and the rest their own."""
    graph = model.graph
    rows = graph.timings.rows
    timing_of = np.arange(len(data.trips))
    timing_of[rows["trip"][timings]] = timings
    states_before = rows["level"][timing_of] * data.allowed.sum(axis=1)[data.trips["profile"]]
    graph = graph._replace(first_state=(graph.first_state + states_before).astype(np.int32))
    yards = model.yards._replace(
        departure_place=model.yards.departure_place[timing_of], ready_place=model.yards.ready_place[timing_of]
    )
    return with_shifts(data, rows["shift"][timing_of]), model._replace(graph=graph, yards=yards)


def construct(
    data: ProblemData,
    component: Component,
    model: ComponentModel,
    guide: Guide,
    composition: Shorts,
    run_moves: Records,
) -> Flags:
    """Write a composition for each of the component's trips, and return which runs are made.

    `run_moves` has the two moves of each run, in order of departure.
    """
    yards = model.yards
    trips = component.trips[np.argsort(data.trips["rank"][component.trips])]
    reached = np.zeros(len(yards.time), np.int32)
    reached[yards.end_place[1:]] = yards.end_place[:-1] + 1
    is_made = np.zeros(len(run_moves) // 2, np.bool_)
    state = _Pass(data, model.graph, yards, guide, composition, yards.supply.copy(), reached)
    _construct(state, entries_of(data, component), trips, run_moves, is_made)
    return is_made


@kernel
def _construct(state: _Pass, entries: Ints, trips: Ints, run_moves: Records, is_made: Flags) -> None:
    data = state.data
    for trip in entries:
        if not goes_on_open(data, trip):
            _leave(state, trip)
    run = 0
    for index in range(len(trips) + 1):
        departure = data.trips[trips[index]].departure if index < len(trips) else INF
        while run < len(is_made) and state.yards.time[run_moves[2 * run].place] < departure:
            leaving = run_moves[2 * run]
            _advance(state, leaving.place)
            is_made[run] = _is_in_stock(state, leaving.bag, leaving.place)
            for move in run_moves[2 * run : 2 * run + 2 * is_made[run]]:
                _book(state, move.bag, move.place, move.sign)
            run += 1
        if index < len(trips):
            _depart(state, trips[index])


@inline
def _depart(state: _Pass, trip: int) -> None:
    """Choose a trip's composition, and book what it takes and what is now known to be left in a yard."""
    data = state.data
    place = state.yards.departure_place[trip]
    _advance(state, place)
    best_cost = INF
    best = EMPTY
    first = state.graph.first_state[trip]
    for choice in range(first, _end_of_states(state.graph, trip)):
        state.composition[trip] = state.graph.states[choice].composition
        if cost_of_forming(data, state.composition, trip) < INF:
            cost = _cost_with_later_portion(state, trip)
            if cost < best_cost and _is_in_stock(state, bag_taken_in(data, state.composition, trip), place):
                best_cost = cost
                best = state.composition[trip]
    state.composition[trip] = best
    _book(state, bag_taken_in(data, state.composition, trip), place, -1)
    for before in previous_trips(data, trip):
        if before != NONE and is_arrival_settled(data, before, trip):
            _leave(state, before)
    if is_arrival_settled(data, trip, trip):
        _leave(state, trip)


@inline
def _end_of_states(graph: ChainGraph, trip: int) -> int:
    """Return where the states of the trip's first timing end."""
    state = int(graph.first_state[trip])
    timing = graph.states[state].timing
    while graph.states[state].timing == timing:
        state += 1
    return state


@inline
def _cost_with_later_portion(state: _Pass, trip: int) -> float:
    """Return `_cost_from_here`. For the first portion of a covered train, add the best for the second."""
    data = state.data
    other = later_portion(data, trip)
    if other == NONE or state.composition[data.junctions[data.trips[trip].junction_before].whole] == EMPTY:
        return _cost_from_here(state, trip)
    best = INF
    for choice in range(state.graph.first_state[other], _end_of_states(state.graph, other)):
        state.composition[other] = state.graph.states[choice].composition
        best = min(best, _cost_from_here(state, other))
    return best + _cost_onward(state, trip)


@helper
def _cost_from_here(state: _Pass, trip: int) -> float:
    """Return the cost at the duals of forming a trip's train, of running it, and of the rest of its chain."""
    data = state.data
    keys = state.graph.keys
    cost = cost_of_forming(data, state.composition, trip)
    if cost == INF:
        return INF
    taken = bag_taken_in(data, state.composition, trip)
    cost += bag_value(keys, state.guide.duals, taken, state.yards.departure_place[trip], NONE)
    for before in previous_trips(data, trip):
        if before != NONE:
            left = bag_left_in(data, state.composition, before)
            cost -= bag_value(keys, state.guide.duals, left, state.yards.ready_place[before], NONE)
    return cost + _cost_onward(state, trip)


@inline
def _cost_onward(state: _Pass, trip: int) -> float:
    train = state.composition[trip]
    return run_cost(state.data, trip, train) + float(
        state.guide.cost_to_sink[state_of(state.data, state.graph, trip, train)]
    )


@helper
def _leave(state: _Pass, trip: int) -> None:
    _book(state, bag_left_in(state.data, state.composition, trip), state.yards.ready_place[trip], 1)


@inline
def _advance(state: _Pass, place: int) -> None:
    """Carry a station's stock forward to a place."""
    end = state.yards.end_of[place]
    for earlier in range(state.reached[end], place):
        for unit_type in range(state.stock.shape[0]):
            state.stock[unit_type, earlier + 1] += state.stock[unit_type, earlier]
    state.reached[end] = max(place, state.reached[end])


@inline
def _book(state: _Pass, bag: int, place: int, sign: int) -> None:
    """Add a bag to the stock, or take it out. What is known only late counts from the station's latest place."""
    place = max(place, state.reached[state.yards.end_of[place]])
    for unit_type in state.graph.keys.bag_types[bag]:
        if unit_type != NONE:
            state.stock[unit_type, place] += sign


@inline
def _is_in_stock(state: _Pass, bag: int, place: int) -> bool:
    """Return whether the yard has a bag's units, at the place that its stock has reached."""
    _book(state, bag, place, -1)
    has_enough = True
    for unit_type in range(state.stock.shape[0]):
        has_enough &= state.stock[unit_type, place] >= 0
    _book(state, bag, place, 1)
    return has_enough
