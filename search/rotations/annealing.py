"""Simulated annealing on the successors of slots.

In a move, two units in yards swap their next trips, and mostly swap back where they next meet.
"""

import math
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from ...domain.rotations.connections import Slot
from ...domain.rotations.week import WEEK
from ..common.arrays import NONE, Floats, Longs, Words
from ..common.compilation import helper, inline, kernel
from ..common.params import SolveParams
from ..common.randomness import random_below, random_state, random_uniform
from ..common.stopping import StoppingRule
from .cycle_cost import USUAL, SlotConnections, connect, cost_with_time, evaluate_cycle, new_connections
from .model import SlotSuccessor
from .slots import SlotData

MOVES_PER_STEP = 2000

RUNS_PER_ROUND = 2
"""A round has so many independent runs from the best solution, however many threads there are."""

FIRST_ROUND_STEPS = 100
GROWTH_FACTOR = 1.8
MAX_STEPS = 2500
FULL_SIZE_SLOTS = 900
"""These steps of a run are for a week with so many slots or more. A smaller one gets its share of them."""

INITIAL_TEMPERATURES = (0.6, 2.4, 1.2, 1.8)
FINAL_TEMPERATURE = 0.1
"""Temperatures are multiples of the weight of a new connection. Runs take the initial ones in turn."""

MIN_ROUND_GAIN = 1e-3
MIN_MOVE_GAIN = 1e-6

MAX_FOCUS_DRAWS = 30
"""How many slots are drawn in search of one whose connection costs something."""
MAX_SLOT_SHIFT = 14
"""A move starts fewer than so many trips from that slot."""
MAX_PARTNER_DEPARTURES = 12
"""A partner from the same station is at most so many departures later."""
MAX_TRIPS_TO_MEETING = 80
"""For how many trips two units are followed in search of a place to swap back."""

MAX_SAVING = 40
"""The most that the rest of a cycle is taken to gain from a swap, in weights of a new connection."""

COST, BEST_COST, CYCLE_COUNT = range(3)
"""The indices of `RotationSearchState.totals`."""


class RotationSearchState(NamedTuple):
    """The cycles and the cost of one run's current solution, and the best solution that it has seen."""

    # By slot.
    cycle: Longs
    """A slot that stands for its cycle."""
    cycle_cost: Floats
    cycle_units: Longs
    has_new_visit: Longs
    best_successor: Longs
    next_at_origin: Longs
    """The next slot of its type that departs from the same station."""

    fleet: Longs
    """By type."""
    totals: Floats
    swapped: Longs
    """The two or four slots whose successors the move under way has swapped."""
    marks: Longs
    last_mark: Longs
    """A slot has been seen if it has the latest mark, so that `marks` need never be cleared."""
    random: Words


def improve_successors(
    data: SlotData, successors: Mapping[Slot, SlotSuccessor], params: SolveParams, patience: int
) -> Iterator[dict[Slot, SlotSuccessor]]:
    """Yield the best successors after each round that gains.

    Rounds grow longer, until `patience` of them in a row have gained nothing. With 0 there is only one.
    """
    if data.slots["stays"].all():
        return
    slots = sorted(successors)
    numbers = {slot: number for number, slot in enumerate(slots)}
    best = np.array([numbers[successors[slot].slot] for slot in slots], np.int64)
    _, state = new_state(data, best, 0)
    best_cost = state.totals[COST]
    size_share = min(1.0, len(slots) / FULL_SIZE_SLOTS)
    rounds = 0
    idle_rounds = 0
    with ThreadPoolExecutor(min(RUNS_PER_ROUND, params.threads)) as pool:
        while (rounds == 0 or idle_rounds < patience) and not params.stop.is_met():
            steps = 2 + round(size_share * min(MAX_STEPS, FIRST_ROUND_STEPS * GROWTH_FACTOR**rounds))
            seeds = range(RUNS_PER_ROUND * rounds, RUNS_PER_ROUND * (rounds + 1))
            runs = pool.map(partial(_cool, data, best, steps, params.stop), seeds)
            state = min(runs, key=lambda run: run.totals[BEST_COST])
            rounds += 1
            if state.totals[BEST_COST] > best_cost - MIN_ROUND_GAIN:
                idle_rounds += 1
                continue
            idle_rounds = 0
            best = state.best_successor
            best_cost = state.totals[BEST_COST]
            yield {slot: successors[slot]._replace(slot=slots[best[number]]) for number, slot in enumerate(slots)}


def _cool(data: SlotData, successor: Longs, steps: int, stop: StoppingRule, seed: int) -> RotationSearchState:
    """Return the state after one run of geometric cooling from these successors."""
    connections, state = new_state(data, successor, seed)
    cost_scale = max(1.0, data.weights["connection"][0])
    initial = INITIAL_TEMPERATURES[seed % len(INITIAL_TEMPERATURES)]
    for temperature in cost_scale * np.geomspace(initial, FINAL_TEMPERATURE, steps):
        if stop.is_met():
            break
        anneal(data, connections, state, temperature, MOVES_PER_STEP)
    return state


def new_state(data: SlotData, successor: Longs, seed: int) -> tuple[SlotConnections, RotationSearchState]:
    """Return the connections and the state of a run that starts from these successors."""
    count = len(successor)
    next_at_origin = np.zeros(count, np.int64)
    groups = data.slots["origin"] * len(data.types) + data.slots["type"]
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        next_at_origin[members] = np.roll(members, -1)
    state = RotationSearchState(
        cycle=np.full(count, NONE, np.int64),
        cycle_cost=np.zeros(count),
        cycle_units=np.zeros(count, np.int64),
        has_new_visit=np.zeros(count, np.int64),
        best_successor=successor.copy(),
        next_at_origin=next_at_origin,
        fleet=np.zeros(len(data.types), np.int64),
        totals=np.zeros(3),
        swapped=np.zeros(4, np.int64),
        marks=np.zeros(count, np.int64),
        last_mark=np.zeros(1, np.int64),
        random=random_state(seed),
    )
    connections = new_connections(data)
    _initialize(data, connections, state)
    return connections, state


@kernel
def _initialize(data: SlotData, connections: SlotConnections, state: RotationSearchState) -> None:
    """Connect the slots as in `best_successor`, and sum up the cost."""
    for slot in range(len(data.slots)):
        connect(data, connections, slot, state.best_successor[slot])
    for slot in range(len(data.slots)):
        if state.cycle[slot] == NONE:
            _record_cycle(data, connections, state, slot)
            state.fleet[data.slots[slot].type] += state.cycle_units[slot]
            state.totals[COST] += state.cycle_cost[slot]
            state.totals[CYCLE_COUNT] += 1
    state.totals[COST] += _cycle_count_cost(data, state.totals[CYCLE_COUNT])
    for unit_type in range(len(state.fleet)):
        state.totals[COST] += _fleet_cost(data, unit_type, state.fleet[unit_type])
    state.totals[BEST_COST] = state.totals[COST]


@kernel
def anneal(
    data: SlotData, connections: SlotConnections, state: RotationSearchState, temperature: float, move_count: int
) -> None:
    """Try so many moves at one temperature, and accept them by the Metropolis rule."""
    for _ in range(move_count):
        slot = _draw_slot(connections, state)
        partner = _draw_partner(connections, state, slot)
        unit_type = data.slots[slot].type
        if slot == partner or _either_stays(data, slot, partner) or data.slots[partner].type != unit_type:
            continue
        threshold = -temperature * math.log(random_uniform(state.random))
        # No swap saves more than a few deadheads and visits, so one with dearer connections needs no closer look.
        saving = MAX_SAVING * random_uniform(state.random) ** 4 * max(1.0, data.weights[0].connection)
        max_delta = threshold + saving + 4 * data.new_connection_cost
        state.swapped[0] = slot
        state.swapped[1] = partner
        swapped_count = 2
        if _swap_successors(data, connections, slot, partner) <= max_delta + _spare_unit_cost(
            data, state, unit_type
        ):
            tries_swap_back = random_below(state.random, 3) > 0
            if tries_swap_back and _swap_back(data, connections, state, max_delta):
                swapped_count = 4
            if _accept_if_within(data, connections, state, swapped_count, threshold):
                continue
        # Swapping again undoes the move.
        if swapped_count == 4:
            _swap_successors(data, connections, state.swapped[2], state.swapped[3])
        _swap_successors(data, connections, slot, partner)


@inline
def _either_stays(data: SlotData, slot: int, other: int) -> bool:
    return bool(data.slots[slot].stays or data.slots[other].stays)


@inline
def _draw_slot(connections: SlotConnections, state: RotationSearchState) -> int:
    """Draw a slot: three times in four at, or a few trips from, a connection that costs something."""
    random = state.random
    count = len(connections.successor)
    slot = random_below(random, count)
    is_focused = random_below(random, 4) > 0
    for _ in range(MAX_FOCUS_DRAWS if is_focused else 0):
        if connections.options[slot, USUAL].cost > 0 or state.has_new_visit[slot]:
            goes_back = random_below(random, 3) > 0
            max_shift = 1 + random_below(random, MAX_SLOT_SHIFT)
            for _ in range(random_below(random, max_shift)):
                slot = connections.predecessor[slot] if goes_back else connections.successor[slot]
            break
        slot = random_below(random, count)
    return int(slot)


@inline
def _draw_partner(connections: SlotConnections, state: RotationSearchState, slot: int) -> int:
    """Draw the slot to swap with.

    Four times in five its unit goes on to one of the next departures from the station where that of `slot` does.
    Otherwise it goes on to any departure within about a day.
    """
    random = state.random
    count = len(connections.successor)
    next_slot = connections.successor[slot]
    if random_below(random, 5) == 0:
        daily_slots = count // 7
        shift = random_below(random, 2 * daily_slots + 1) - daily_slots
        return int(connections.predecessor[(next_slot + count + shift) % count])
    max_departures = 1 + random_below(random, MAX_PARTNER_DEPARTURES)
    for _ in range(1 + random_below(random, max_departures)):
        next_slot = state.next_at_origin[next_slot]
    return int(connections.predecessor[next_slot])


@inline
def _swap_successors(data: SlotData, connections: SlotConnections, slot: int, other: int) -> float:
    """Swap the successors of two slots, and return what that adds to the cost and time of their connections."""
    before = cost_with_time(data, connections, slot, USUAL) + cost_with_time(data, connections, other, USUAL)
    successor = connections.successor[slot]
    others_successor = connections.successor[other]
    connect(data, connections, slot, others_successor)
    connect(data, connections, other, successor)
    return cost_with_time(data, connections, slot, USUAL) + cost_with_time(data, connections, other, USUAL) - before


@helper
def _swap_back(data: SlotData, connections: SlotConnections, state: RotationSearchState, max_delta: float) -> bool:
    """Follow the two swapped units until they wait at the same time, swap again, and return whether it did.

    The unit that departs first moves on first. One meeting in four is passed over, as is one above `max_delta`.
    """
    first_pair = (state.swapped[0], state.swapped[1])
    slot, other = first_pair
    # How much later `other` arrives than `slot`.
    lag = (_arrival(data, other) - _arrival(data, slot) + WEEK // 2) % WEEK - WEEK // 2
    options = connections.options
    for _ in range(MAX_TRIPS_TO_MEETING):
        if lag + options[other, USUAL].seconds < options[slot, USUAL].seconds:
            slot, other = other, slot
            lag = -lag
        lag -= options[slot, USUAL].seconds + data.slots[connections.successor[slot]].duration
        slot = connections.successor[slot]
        is_new_pair = slot != other and slot not in first_pair and other not in first_pair
        waits_overlap = -options[other, USUAL].seconds < lag < options[slot, USUAL].seconds
        if is_new_pair and waits_overlap and not _either_stays(data, slot, other) and random_below(state.random, 4):
            if _swap_successors(data, connections, slot, other) <= max_delta:
                state.swapped[2] = slot
                state.swapped[3] = other
                return True
            _swap_successors(data, connections, slot, other)
    return False


@helper
def _accept_if_within(
    data: SlotData, connections: SlotConnections, state: RotationSearchState, swapped_count: int, threshold: float
) -> bool:
    """Evaluate the cycles of the move under way, and accept it unless it adds more than `threshold` to the cost."""
    cost_delta = 0.0
    units_delta = 0
    cycles_delta = 0
    # Take off the old cycles, and add the new ones, each only once.
    mark = _new_mark(state)
    for slot in state.swapped[:swapped_count]:
        if state.marks[state.cycle[slot]] != mark:
            state.marks[state.cycle[slot]] = mark
            cost_delta -= state.cycle_cost[slot]
            units_delta -= state.cycle_units[slot]
            cycles_delta -= 1
    mark = _new_mark(state)
    for slot in state.swapped[:swapped_count]:
        if state.marks[slot] != mark:
            cost, units, length = evaluate_cycle(data, connections, slot)
            for member in connections.members[:length]:
                state.marks[member] = mark
            cost_delta += cost
            units_delta += units
            cycles_delta += 1
    unit_type = data.slots[state.swapped[0]].type
    fleet = state.fleet[unit_type]
    cycle_count = state.totals[CYCLE_COUNT]
    cost_delta += _fleet_cost(data, unit_type, fleet + units_delta) - _fleet_cost(data, unit_type, fleet)
    cost_delta += _cycle_count_cost(data, cycle_count + cycles_delta) - _cycle_count_cost(data, cycle_count)
    if not cost_delta <= threshold:  # Written so that it also rejects a NaN.
        return False

    for slot in state.swapped[:swapped_count]:
        _record_cycle(data, connections, state, slot)
    state.fleet[unit_type] += units_delta
    state.totals[CYCLE_COUNT] += cycles_delta
    state.totals[COST] += cost_delta
    if state.totals[COST] < state.totals[BEST_COST] - MIN_MOVE_GAIN:
        state.totals[BEST_COST] = state.totals[COST]
        for slot in range(len(data.slots)):
            state.best_successor[slot] = connections.successor[slot]
    return True


@inline
def _new_mark(state: RotationSearchState) -> int:
    state.last_mark[0] += 1
    return int(state.last_mark[0])


@inline
def _record_cycle(data: SlotData, connections: SlotConnections, state: RotationSearchState, first: int) -> None:
    """Evaluate a slot's cycle, and store the result with each of its slots."""
    cost, units, length = evaluate_cycle(data, connections, first)
    for slot in connections.members[:length]:
        state.cycle[slot] = first
        state.cycle_cost[slot] = cost
        state.cycle_units[slot] = units
        state.has_new_visit[slot] = connections.chosen_option[slot] != USUAL


@inline
def _arrival(data: SlotData, slot: int) -> int:
    return int(data.slots[slot].departure + data.slots[slot].duration)


@inline
def _spare_unit_cost(data: SlotData, state: RotationSearchState, unit_type: int) -> float:
    """Return the cost of a unit if the reference's fleet has one to spare, so that its time is free, and else 0."""
    has_spare = state.fleet[unit_type] < data.types[unit_type].reference_fleet
    return float(data.types[unit_type].unit_cost) if has_spare else 0.0


@inline
def _fleet_cost(data: SlotData, unit_type: int, units: int) -> float:
    """Return the cost of so many units. Each one more than are available costs a cancellation on top."""
    of_type = data.types[unit_type]
    unavailable = max(0.0, units - of_type.available)
    return float(
        of_type.unit_cost * max(units, of_type.reference_fleet) + data.weights[0].cancellation * unavailable
    )


@inline
def _cycle_count_cost(data: SlotData, cycle_count: float) -> float:
    """Return the cost of having more cycles than the reference."""
    return float(data.weights[0].cycle * max(0.0, cycle_count - data.reference_cycles))
