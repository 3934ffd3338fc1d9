"""The cost of compositions, trip by trip and transition by transition."""

from ...common.arrays import INF, NONE, Ints, Shorts
from ...common.compilation import inline, kernel
from .catalog import EMPTY
from .problem_data import ANY_BAG, ProblemData


@inline
def run_cost(model: ProblemData, trip: int, composition: int) -> float:
    """Of running `trip` with `composition`."""
    row, facts, prices = model.trips[trip], model.catalog.facts[composition], model.weights
    if composition == EMPTY:
        return float(row.cancellation)
    if not model.allowed[row.profile, composition]:
        return INF
    standing = max(0.0, row.demand - facts.seats)
    return float(row.running + row.km * (prices.seat_shortage_km * standing + prices.carriage_km * facts.carriages))


@inline
def shunting_cost(model: ProblemData, was: int, first: int, now: int) -> float:
    """Of a trip end that moves the bag `now`."""
    if was == now or first == now or was == ANY_BAG:  # noqa: SIM109 - numba would build a tuple
        return 0.0
    if was == EMPTY:
        return model.weights.new_shunting
    return model.weights.cancelled_shunting if now == EMPTY else model.weights.changed_shunting


@inline
def turned(model: ProblemData, trip: int, composition: int) -> int:
    """A composition on one side of the transition after `trip`, as seen from the other side."""
    return int(model.catalog.facts[composition].reverse) if model.trips[trip].reverses else composition


@inline
def joint_cost(model: ProblemData, before: int, arriving: int, after: int, departing: int) -> float:
    """Of the two trip ends where `before` goes on as `after`. Either may be NONE, with an EMPTY train."""
    catalog = model.catalog
    if before != NONE:
        departing = turned(model, before, departing)
        if not catalog.joint[arriving, departing] & model.trips[before].joints:
            return INF
    moved = catalog.moved[arriving, departing]
    shrinks = catalog.facts[departing].length < catalog.facts[arriving].length
    cost = 0.0
    if before != NONE:
        row = model.trips[before]
        cost += shunting_cost(model, row.was_uncoupled, row.first_uncoupled, moved if shrinks else EMPTY)
    if after != NONE:
        row = model.trips[after]
        cost += shunting_cost(model, row.was_coupled, row.first_coupled, EMPTY if shrinks else moved)
        if before != NONE and after != model.trips[before].planned_successor:
            cost += model.weights.changed_turning
    return cost


@inline
def composition_of(composition: Shorts, trip: int) -> int:
    return EMPTY if trip == NONE else int(composition[trip])


@inline
def departure_cost(model: ProblemData, composition: Shorts, trip: int) -> float:
    """Of the transition into `trip`, and of running it."""
    before, own = model.trips[trip].predecessor, composition[trip]
    return joint_cost(model, before, composition_of(composition, before), trip, own) + run_cost(model, trip, own)


@inline
def arrival_cost(model: ProblemData, composition: Shorts, trip: int) -> float:
    """Of the transition out of `trip`."""
    after = model.trips[trip].successor
    return joint_cost(model, trip, composition[trip], after, composition_of(composition, after))


@kernel
def total_cost(model: ProblemData, composition: Shorts, ends: Ints) -> float:
    """Of a whole circulation. Leaves its units by station and type at the end of the day in `ends`."""
    ends[:] = 0
    for unit in model.units:
        ends[unit.start, unit.type] += 1
    cost = 0.0
    for slot in model.order:
        trip = model.trips[slot]
        cost += departure_cost(model, composition, slot)
        if trip.successor == NONE:
            cost += arrival_cost(model, composition, slot)
        for position in range(model.catalog.facts[composition[slot]].length):
            kind = model.catalog.types[composition[slot], position]
            ends[trip.origin, kind] -= 1
            ends[trip.destination, kind] += 1
    deviation = 0
    for station in range(ends.shape[0]):
        for kind in range(ends.shape[1]):
            deviation += abs(ends[station, kind] - model.targets[station, kind])
    return cost + model.weights.inventory_deviation * deviation
