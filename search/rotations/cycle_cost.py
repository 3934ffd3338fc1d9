"""The cost of a cycle of slots, with its best visits and turnarounds.

These kernels repeat the choices of `cycles.CycleCompleter`, at the speed that the annealing needs.
"""

from typing import NamedTuple

import numpy as np

from ...domain.rotations.connections import KM_TOLERANCE
from ...domain.rotations.week import WEEK
from ..common.arrays import INF, NONE, Floats, Longs, Records, record
from ..common.compilation import helper, inline
from .cycles import MAX_VISIT_DELAY
from .slots import NO_WORKSHOP, SlotData

CONNECTION_OPTION = record(
    cost=np.float64,  # `INF` if it is impossible.
    seconds=np.int64,
    slack=np.int64,  # The part of the seconds for which the unit only waits.
    km=np.float64,
    km_after_visit=np.float64,
    flips=np.int64,
)

USUAL, VISIT = range(2)
"""The two options of a connection: the usual one, and the cheapest with a workshop visit."""


class SlotConnections(NamedTuple):
    """Each slot's successor, with the two options for getting there."""

    successor: Longs
    predecessor: Longs
    options: Records
    """By slot, and `USUAL` or `VISIT`."""
    keeps_visit: Longs
    """Whether the usual option has the reference's visit."""
    turnaround_cost: Floats

    # What `evaluate_cycle` leaves for its caller.
    members: Longs
    """The slots of the cycle, in order."""
    chosen_option: Longs
    """By slot."""

    # Work space.
    shared_trips: Longs
    """By reference rotation."""
    odometer_at_reset: Floats
    least_cost: Floats
    previous_visit: Longs


def new_connections(data: SlotData) -> SlotConnections:
    """Return the arrays for these slots, each of which must still be connected."""
    count = len(data.slots)
    return SlotConnections(
        successor=np.zeros(count, np.int64),
        predecessor=np.zeros(count, np.int64),
        options=np.zeros((count, 2), CONNECTION_OPTION),
        keeps_visit=np.zeros(count, np.int64),
        turnaround_cost=np.zeros(count),
        members=np.zeros(count, np.int64),
        chosen_option=np.zeros(count, np.int64),
        shared_trips=np.zeros(data.rotations.max(initial=0) + 1, np.int64),
        odometer_at_reset=np.zeros(count + 1),
        least_cost=np.zeros(count + 1),
        previous_visit=np.zeros(count + 1, np.int64),
    )


@helper
def connect(data: SlotData, connections: SlotConnections, slot: int, next_slot: int) -> None:
    """Make `next_slot` the successor of `slot`, and work out the two options between them."""
    connections.successor[slot] = next_slot
    connections.predecessor[next_slot] = slot
    connections.keeps_visit[slot] = 0
    connections.turnaround_cost[slot] = INF
    usual = connections.options[slot, USUAL]
    visit = connections.options[slot, VISIT]
    usual.cost = INF
    visit.cost = INF
    arriving = data.slots[slot]
    departing = data.slots[next_slot]
    gap = departing.departure - arriving.departure - arriving.duration
    if arriving.stays:
        usual.cost = arriving.stay_cost
        usual.seconds = gap % WEEK
        usual.km = 0
        usual.flips = arriving.stay_flips
        return

    # Compare with the reference's connection between these trips that is nearest in position, if it has any.
    weights = data.weights[0]
    base_cost = data.new_connection_cost
    old_km = 0.0
    old_workshop = NO_WORKSHOP
    old_seconds = 0
    fewest_changes = 3  # More than there can be.
    connections.turnaround_cost[slot] = weights.turnaround
    for old in data.reference_connections[arriving.trip]:
        changes = (old.position != arriving.position) + (old.next_position != departing.position)
        if old.next_trip == departing.trip and changes < fewest_changes:
            fewest_changes = changes
            base_cost = weights.position if changes else 0.0
            old_km = old.km
            old_workshop = old.workshop
            old_seconds = old.seconds
            connections.turnaround_cost[slot] = 0.0 if old.turned else weights.turnaround

    cost_per_second = data.types[arriving.type].unit_cost / WEEK
    for workshop in range(data.routes.shape[3]):
        route = data.routes[arriving.type, arriving.destination, departing.origin, workshop]
        is_visit = workshop != NO_WORKSHOP
        if route.seconds == NONE:
            if not is_visit:
                return
            continue
        slack = (gap - route.seconds) % WEEK
        seconds = route.seconds + slack
        cost = base_cost + weights.empty_km * max(0.0, route.km - old_km)
        if workshop != old_workshop:
            cost += weights.maintenance
        max_seconds = max(usual.seconds, old_seconds + MAX_VISIT_DELAY)
        keeps_visit = is_visit and workshop == old_workshop and seconds <= max_seconds
        if keeps_visit:
            connections.keeps_visit[slot] = 1
        is_usual = keeps_visit or not is_visit
        is_best_visit = is_visit and cost + cost_per_second * seconds < visit.cost + cost_per_second * visit.seconds
        for which in (USUAL, VISIT):
            is_replaced = is_usual if which == USUAL else is_best_visit
            if is_replaced:
                option = connections.options[slot, which]
                option.cost = cost
                option.seconds = seconds
                option.slack = slack
                option.km = route.km
                option.km_after_visit = route.km - route.km_to_workshop
                option.flips = (arriving.arrives_at_a + departing.departs_at_b + route.deadhead_count) % 2


@inline
def cost_with_time(data: SlotData, connections: SlotConnections, slot: int, which: int) -> float:
    """Return the cost of an option after a slot, plus that of the unit for as long as it takes."""
    option = connections.options[slot, which]
    return float(option.cost + data.types[data.slots[slot].type].unit_cost * option.seconds / WEEK)


@helper
def evaluate_cycle(data: SlotData, connections: SlotConnections, first: int) -> tuple[float, int, int]:
    """Return the cost of a slot's cycle apart from its units, the number of those, and the number of its slots.

    The slots are left in `members`, and whether a new visit follows each in `chosen_option`.
    """
    for rotation in range(len(connections.shared_trips)):
        connections.shared_trips[rotation] = 0
    length = 0
    cost = 0.0
    seconds = 0
    reference_trips = 0
    most_shared = 0
    slot = first
    while length == 0 or slot != first:
        connections.members[length] = slot
        connections.chosen_option[slot] = USUAL
        length += 1
        cost += connections.options[slot, USUAL].cost
        seconds += data.slots[slot].duration + connections.options[slot, USUAL].seconds
        reference_trips += data.is_in_reference[slot]
        for rotation in data.rotations[slot]:
            if rotation == NONE:
                break
            connections.shared_trips[rotation] += 1
            most_shared = max(most_shared, connections.shared_trips[rotation])
        slot = connections.successor[slot]
    # The cycle joins the rotation with which it shares most trips, and the reference's other trips deviate.
    cost += data.weights[0].rotation * (reference_trips - most_shared)
    if data.types[data.slots[first].type].interval < INF:
        cost += _plan_visits(data, connections, length)
    cost += min(_orientation_cost(data, connections, length, 1), _orientation_cost(data, connections, length, 2))
    return cost, seconds // WEEK, length


@inline
def _visit_cost(data: SlotData, connections: SlotConnections, slot: int) -> float:
    """Return what a visit after a slot adds to the usual option."""
    if connections.keeps_visit[slot]:
        return 0.0
    return cost_with_time(data, connections, slot, VISIT) - cost_with_time(data, connections, slot, USUAL)


@inline
def _member(members: Longs, length: int, index: int) -> int:
    """Return the slot at an index that may lie in the second time round the cycle."""
    return int(members[index if index < length else index - length])


@helper
def _plan_visits(data: SlotData, connections: SlotConnections, length: int) -> float:
    """Choose the visits of the cycle in `members` by dynamic programming, and return their cost with overdue km.

    It goes from the anchor round to itself. That is a visit of the reference, or else the cheapest new one. Step
    `n` is the connection `n` slots after the anchor.
    """
    members = connections.members
    interval = data.types[data.slots[members[0]].type].interval
    overdue_weight = data.weights[0].overdue_km
    anchor = 0
    anchor_rank = INF
    for index in range(length):
        rank = -1.0 if connections.keeps_visit[members[index]] else _visit_cost(data, connections, members[index])
        if rank < anchor_rank or (rank == anchor_rank and members[index] < members[anchor]):
            anchor = index
            anchor_rank = rank

    odometer_at_reset = connections.odometer_at_reset  # The reading from which a visit at a step counts the km.
    least_cost = connections.least_cost
    odometer = 0.0
    for step in range(length + 1):
        slot = _member(members, length, anchor + step)
        visit = connections.options[slot, USUAL if connections.keeps_visit[slot] else VISIT]
        odometer += data.slots[slot].km
        at_workshop = odometer + visit.km - visit.km_after_visit
        best = INF
        earlier = step - 1
        while earlier >= 0 and visit.cost < INF:
            overdue = max(0.0, at_workshop - odometer_at_reset[earlier] - interval - KM_TOLERANCE)
            cost = least_cost[earlier] + overdue_weight * overdue
            if cost < best:
                best = cost
                connections.previous_visit[step] = earlier
            if (overdue and best < INF) or connections.keeps_visit[_member(members, length, anchor + earlier)]:
                break
            earlier -= 1
        odometer += connections.options[slot, USUAL].km
        odometer_at_reset[step] = odometer - visit.km_after_visit
        least_cost[step] = best + _visit_cost(data, connections, slot) if step else 0.0
    if anchor_rank == INF:  # No visit is possible.
        return float(overdue_weight * (interval + odometer))

    step = length
    while step:
        slot = _member(members, length, anchor + step)
        connections.chosen_option[slot] = USUAL if connections.keeps_visit[slot] else VISIT
        step = connections.previous_visit[step]
    return float(least_cost[length])


@inline
def _orientation_cost(data: SlotData, connections: SlotConnections, length: int, first_cab: int) -> float:
    """Return the least cost of turnarounds and wrong cabs with which the cycle comes round to `first_cab` again."""
    orientation_weight = data.weights[0].orientation
    cab_1 = 0.0 if first_cab == 1 else INF
    cab_2 = 0.0 if first_cab == 2 else INF
    for slot in connections.members[:length]:
        reference_cab = data.slots[slot].reference_cab
        cab_1 += orientation_weight if reference_cab == 2 else 0.0
        cab_2 += orientation_weight if reference_cab == 1 else 0.0
        option = connections.options[slot, connections.chosen_option[slot]]
        if option.flips:
            cab_1, cab_2 = cab_2, cab_1
        turnaround = connections.turnaround_cost[slot]
        if option.slack < data.turnaround_seconds:  # It would wait for next week's trip.
            turnaround += data.types[data.slots[slot].type].unit_cost
        cab_1, cab_2 = min(cab_1, cab_2 + turnaround), min(cab_2, cab_1 + turnaround)
    return float(cab_1 if first_cab == 1 else cab_2)
