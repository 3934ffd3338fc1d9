"""The shortest path of one unit through the day.

Its states are the yard nodes and the positions in each trip's train. A unit with a restricted cab has each state
twice, once for each way round. The caller writes the arcs' costs, and the path adds those of cabs and bookings.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import INF, NONE, Flags, Floats, Ints, nones
from ...common.compilation import helper, inline
from ..data.junctions import next_trips, portion_reverses
from ..data.problem_data import ProblemData
from .rules import LOCKED, OPEN, UnitRules, bookings_met, is_restricted, position_in


class PathWeights(NamedTuple):
    """What a path weighs besides the cost of its trains. They guide a move, but do not judge it."""

    lock: float  # the reward for running a trip that is locked to the unit
    pin: float  # likewise for a pinned trip
    booking: float  # the reward for meeting one
    fault: float  # the penalty for a broken restriction or too short a train
    loyalty: float  # the reward for a planned trip, and the penalty for any other
    bias: Floats  # [trip]: a further cost of running it


class UnitGraph(NamedTuple):
    """The arcs of one unit, with INF for those that it cannot take, and the labels and the path on them.

    A way round is 1 if the restricted cab leads on a trip, or faces end A in a yard, and otherwise 0.
    """

    positions: Ints  # [trip]: how many have arcs
    run: Floats  # [trip, position]
    couple: Floats  # [trip, position]: from the trip's yard node into its train
    uncouple: Floats  # [trip, position]: from its train to its `ready_node`
    go_on: Floats  # [trip, portion, position, position on the next trip]
    yard_exit: Floats  # [trip]: added to `couple` in any position
    yard_entry: Floats  # [trip]: added to `uncouple`
    can_wait: Flags  # [trip]: from its yard node to the next
    end: Floats  # [station]: to end the day there
    in_yard: Floats  # [node, way round]: the least cost from there on
    aboard: Floats  # [trip, position, way round]: likewise
    waits_until: Floats  # [node]: the time of the last node that waiting gets to
    path: Ints  # [trip]: the unit's position, or NONE


def new_graph(slots: int, stations: int, width: int) -> UnitGraph:
    """Return a graph without arcs."""
    return UnitGraph(
        positions=np.zeros(slots, np.int32),
        run=np.zeros((slots, width)),
        couple=np.zeros((slots, width)),
        uncouple=np.zeros((slots, width)),
        go_on=np.zeros((slots, 2, width, width)),
        yard_exit=np.zeros(slots),
        yard_entry=np.zeros(slots),
        can_wait=np.zeros(slots, np.bool_),
        end=np.zeros(stations),
        in_yard=np.zeros((slots + stations, 2)),
        aboard=np.zeros((slots, width, 2)),
        waits_until=np.full(slots + stations, INF),
        path=nones(slots),
    )


@inline
def preference(rules: UnitRules, weights: PathWeights, unit: int, trip: int, is_as_required: bool) -> float:
    """Return what the weights add to the cost of the unit's running a trip."""
    is_planned = position_in(rules.planned, trip, unit) != NONE
    cost = weights.bias[trip] + (-weights.loyalty if is_planned else weights.loyalty)
    if is_as_required and rules.requirement[trip] != OPEN:
        cost -= weights.lock if rules.requirement[trip] == LOCKED else weights.pin
    return float(cost)


@inline
def train_reverses(data: ProblemData, before: int, after: int) -> bool:
    """Return whether a unit that stays on the train between two trips changes direction."""
    junction = data.trips[before].junction_after
    if junction == NONE:
        return bool(data.trips[before].reverses)
    return portion_reverses(data, junction, after if data.junctions[junction].splits else before)


@inline
def _turned(rules: UnitRules, unit: int, way_round: int, turns: bool) -> int:
    return 1 - way_round if turns and rules.units[unit].has_restricted_cab else way_round


@helper
def solve_labels(data: ProblemData, rules: UnitRules, graph: UnitGraph, weights: PathWeights, unit: int) -> None:
    """Find the least cost from each state to the end of the day."""
    ways_round = 2 if rules.units[unit].has_restricted_cab else 1
    for station, cost in enumerate(graph.end):
        graph.in_yard[len(data.trips) + station, :] = cost
    for rank in range(len(data.order) - 1, -1, -1):
        trip = data.order[rank]
        row = data.trips[trip]
        graph.waits_until[trip] = graph.waits_until[row.next_node] if graph.can_wait[trip] else row.departure
        for way_round in range(ways_round if graph.positions[trip] else 0):
            from_yard, _ = _after_arrival(data, rules, graph, weights, unit, trip, way_round)
            for position in range(graph.positions[trip]):
                cost, _, _ = _next_trip(data, rules, graph, unit, trip, position, way_round, from_yard)
                if way_round and position == 0 and is_restricted(data, rules, unit, trip):
                    cost += weights.fault
                graph.aboard[trip, position, way_round] = graph.run[trip, position] + cost
        for way_round in range(ways_round):
            graph.in_yard[trip, way_round], _ = _at_departure(data, rules, graph, unit, trip, way_round)


@helper
def find_path(data: ProblemData, rules: UnitRules, graph: UnitGraph, weights: PathWeights, unit: int) -> bool:
    """Write the unit's shortest path into `graph.path`. Return whether there is one."""
    solve_labels(data, rules, graph, weights, unit)
    graph.path[:] = NONE
    row = data.units[unit]
    way_round = 1 if rules.units[unit].cab_faces_a else 0
    cost, node = _stay(data, rules, graph, weights, unit, row.start, row.ready, row.start_node, way_round)
    while cost < INF and node < len(data.trips):
        trip = node
        _, position = _at_departure(data, rules, graph, unit, trip, way_round)
        if position == NONE:
            node = data.trips[trip].next_node
            continue
        way_round = _turned(rules, unit, way_round, data.trips[trip].departs_at_b)
        while trip != NONE:
            graph.path[trip] = position
            from_yard, node = _after_arrival(data, rules, graph, weights, unit, trip, way_round)
            _, after, position = _next_trip(data, rules, graph, unit, trip, position, way_round, from_yard)
            turns = not data.trips[trip].arrives_at_b if after == NONE else train_reverses(data, trip, after)
            way_round = _turned(rules, unit, way_round, turns)
            trip = after
    return cost < INF


@inline
def _at_departure(
    data: ProblemData, rules: UnitRules, graph: UnitGraph, unit: int, trip: int, way_round: int
) -> tuple[float, int]:
    """Return the least cost from a trip's yard node, and the position to take in its train, or NONE to wait."""
    best = graph.in_yard[data.trips[trip].next_node, way_round] if graph.can_wait[trip] else INF
    chosen = NONE
    on_trip = _turned(rules, unit, way_round, data.trips[trip].departs_at_b)
    for position in range(graph.positions[trip]):
        cost = graph.yard_exit[trip] + graph.couple[trip, position] + graph.aboard[trip, position, on_trip]
        if cost < best:
            best = cost
            chosen = position
    return best, chosen


@inline
def _next_trip(
    data: ProblemData,
    rules: UnitRules,
    graph: UnitGraph,
    unit: int,
    trip: int,
    position: int,
    way_round: int,
    from_yard: float,
) -> tuple[float, int, int]:
    """Return the least cost after a trip, and the trip and position to go on in. Those are NONE for the yard."""
    best = graph.uncouple[trip, position] + graph.yard_entry[trip] + from_yard
    chosen = chosen_position = NONE
    for portion, after in enumerate(next_trips(data, trip)):
        if after == NONE or data.trips[after].rank < data.trips[trip].rank:
            continue
        on_next = _turned(rules, unit, way_round, train_reverses(data, trip, after))
        for other in range(graph.positions[after]):
            cost = graph.go_on[trip, portion, position, other] + graph.aboard[after, other, on_next]
            if cost <= best:
                best = cost
                chosen = after
                chosen_position = other
    return best, chosen, chosen_position


@inline
def _after_arrival(
    data: ProblemData,
    rules: UnitRules,
    graph: UnitGraph,
    weights: PathWeights,
    unit: int,
    trip: int,
    way_round: int,
) -> tuple[float, int]:
    """Return `_stay` for a unit that a trip leaves in the yard."""
    row = data.trips[trip]
    in_yard = _turned(rules, unit, way_round, not row.arrives_at_b)
    return _stay(data, rules, graph, weights, unit, row.destination, row.arrival, row.ready_node, in_yard)


@inline
def _stay(
    data: ProblemData,
    rules: UnitRules,
    graph: UnitGraph,
    weights: PathWeights,
    unit: int,
    station: int,
    since: float,
    node: int,
    way_round: int,
) -> tuple[float, int]:
    """Return the least cost for a unit that is in a yard from `since`, and the first node at which it may leave.

    That is `node`, where it is ready, unless it stays for a booking.
    """
    best = graph.in_yard[node, way_round]
    chosen = node
    for index in range(rules.units[unit].bookings_from, rules.units[unit].bookings_to):
        booking = rules.bookings[index]
        if booking.station == station and since <= booking.since and booking.until <= graph.waits_until[node]:
            is_over = node >= len(data.trips) or data.trips[node].departure >= booking.until
            later = node if is_over else booking.node
            reward = weights.booking * bookings_met(rules, unit, station, since, booking.until)
            if graph.in_yard[later, way_round] - reward < best:
                best = graph.in_yard[later, way_round] - reward
                chosen = later
    return best, chosen
