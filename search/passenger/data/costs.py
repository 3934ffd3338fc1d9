"""The compiled cost of a circulation of types, trip by trip and transition by transition."""

from ...common.arrays import INF, NONE, Ints, Shorts
from ...common.compilation import inline, kernel
from .catalog import EMPTY
from .junctions import part_in_portions
from .problem_data import ANY_BAG, ProblemData


@inline
def run_cost(data: ProblemData, trip: int, composition: int) -> float:
    """Return the cost of running `trip` with `composition`, or INF if the trip does not allow it."""
    row = data.trips[trip]
    facts = data.catalog.facts[composition]
    if composition == EMPTY:
        return float(row.cancellation)
    if not data.allowed[row.profile, composition]:
        return INF
    standing = max(0.0, row.demand - facts.seats)
    cost_per_km = data.weights.seat_shortage_km * standing + data.weights.carriage_km * facts.carriages
    return float(row.running + row.km * cost_per_km)


@inline
def shunting_cost(data: ProblemData, was: int, first: int, now: int) -> float:
    """Return the cost of a trip end that moves the bag `now`.

    It is free to move the bag of the plan in force, `was`, or that of the plan as first loaded, `first`.
    """
    if was == now or first == now or was == ANY_BAG:  # noqa: SIM109 - numba would build a tuple
        return 0.0
    if was == EMPTY:
        return data.weights.new_shunting
    return data.weights.cancelled_shunting if now == EMPTY else data.weights.changed_shunting


@inline
def order_cost(was: int, now: int, change: float, refusal: float) -> float:
    """Return what orders add to the cost of a trip end that moves the bag `now`, with two prices of TRIP."""
    return (0.0 if was == now else change) + max(0.0, -refusal if now == EMPTY else refusal)


@inline
def coupling_cost(data: ProblemData, trip: int, bag: int) -> float:
    """Return the cost of a trip's taking this bag from the yard."""
    row = data.trips[trip]
    for_orders = order_cost(row.was_coupled, bag, row.coupling_change, row.coupling_refusal)
    return shunting_cost(data, row.was_coupled, row.first_coupled, bag) + for_orders


@inline
def uncoupling_cost(data: ProblemData, trip: int, bag: int) -> float:
    """Return the cost of a trip's leaving this bag in the yard."""
    row = data.trips[trip]
    for_orders = order_cost(row.was_uncoupled, bag, row.uncoupling_change, row.uncoupling_refusal)
    return shunting_cost(data, row.was_uncoupled, row.first_uncoupled, bag) + for_orders


@inline
def across_transition(data: ProblemData, trip: int, composition: int) -> int:
    """Return a composition on one side of the transition after `trip`, as seen from the other side."""
    return int(data.catalog.facts[composition].reverse) if data.trips[trip].reverses else composition


@inline
def transition_cost(data: ProblemData, before: int, arriving: int, after: int, departing: int) -> float:
    """Return the cost of the transition from trip `before` to trip `after`, or INF if it cannot be shunted.

    `arriving` and `departing` are their compositions. Either trip may be NONE, with an EMPTY composition.
    """
    catalog = data.catalog
    if before != NONE:
        departing = across_transition(data, before, departing)
        if not catalog.ways[arriving, departing] & data.trips[before].joints:
            return INF
    moved = catalog.moved[arriving, departing]
    uncouples = catalog.facts[departing].length < catalog.facts[arriving].length
    cost = 0.0
    if before != NONE:
        cost += uncoupling_cost(data, before, moved if uncouples else EMPTY)
    if after != NONE:
        cost += coupling_cost(data, after, EMPTY if uncouples else moved)
        if before != NONE and after != data.trips[before].planned_successor:
            cost += data.weights.changed_turning + data.trips[before].uncoupling_change
    return cost


@inline
def junction_cost(data: ProblemData, junction: int, whole: int, front: int, rear: int) -> float:
    """Return the cost of the three trip ends at a junction with these compositions, or INF if they do not fit."""
    kept = part_in_portions(data, junction, whole, front, rear)
    if kept == NONE:
        return INF
    row = data.junctions[junction]
    moved = data.catalog.moved
    of_whole = moved[whole, kept]
    of_front = moved[front, EMPTY if whole == EMPTY else front]
    of_rear = moved[rear, EMPTY if whole == EMPTY else rear]
    if row.splits:
        of_portions = coupling_cost(data, row.front, of_front) + coupling_cost(data, row.rear, of_rear)
        return uncoupling_cost(data, row.whole, of_whole) + of_portions
    of_portions = uncoupling_cost(data, row.front, of_front) + uncoupling_cost(data, row.rear, of_rear)
    return coupling_cost(data, row.whole, of_whole) + of_portions


@inline
def cost_at_junction(data: ProblemData, composition: Shorts, junction: int) -> float:
    """Return `junction_cost` for the compositions that a circulation has there."""
    row = data.junctions[junction]
    return junction_cost(data, junction, composition[row.whole], composition[row.front], composition[row.rear])


@inline
def composition_of(composition: Shorts, trip: int) -> int:
    """Return the composition of `trip`, or EMPTY if `trip` is NONE."""
    return EMPTY if trip == NONE else int(composition[trip])


@inline
def departure_cost(data: ProblemData, composition: Shorts, trip: int) -> float:
    """Return the cost of running `trip`, and of the transition into it unless that is a junction."""
    cost = run_cost(data, trip, composition[trip])
    if data.trips[trip].junction_before != NONE:
        return cost
    before = data.trips[trip].predecessor
    return transition_cost(data, before, composition_of(composition, before), trip, composition[trip]) + cost


@inline
def arrival_cost(data: ProblemData, composition: Shorts, trip: int) -> float:
    """Return the cost of the transition out of `trip`, unless that is a junction."""
    if data.trips[trip].junction_after != NONE:
        return 0.0
    after = data.trips[trip].successor
    return transition_cost(data, trip, composition[trip], after, composition_of(composition, after))


@kernel
def total_cost(data: ProblemData, composition: Shorts, end_inventory: Ints) -> float:
    """Return the cost of a circulation. Fills `end_inventory` with its units by station and type at day's end."""
    end_inventory[:] = 0
    for unit in data.units:
        end_inventory[unit.start, data.catalog.real_type[unit.type]] += 1
    cost = 0.0
    for slot in data.order:
        trip = data.trips[slot]
        cost += departure_cost(data, composition, slot)
        if trip.successor == NONE:
            cost += arrival_cost(data, composition, slot)
        for position in range(data.catalog.facts[composition[slot]].length):
            unit_type = data.catalog.real_type[data.catalog.types[composition[slot], position]]
            end_inventory[trip.origin, unit_type] -= 1
            end_inventory[trip.destination, unit_type] += 1
    for junction in range(len(data.junctions)):
        cost += cost_at_junction(data, composition, junction)
    deviation = 0
    for station in range(end_inventory.shape[0]):
        for unit_type in range(end_inventory.shape[1]):
            deviation += abs(end_inventory[station, unit_type] - data.targets[station, unit_type])
    return cost + data.weights.inventory_deviation * deviation
