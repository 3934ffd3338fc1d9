"""The assignment of locomotives to trips, and the differential cost of a move.

A move calls `assign` for some trips. `evaluate_move` then walks only the parts of the duties that it has touched,
up to where the residual distance is as before. Last comes either `accept_move` or `undo_move`.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from ..common.arrays import INF, NONE, Floats, Longs, Records, Words, record
from ..common.compilation import helper, inline, kernel
from ..common.randomness import random_state
from .problem_data import FreightData, can_reach

TRIP_STATE = record(
    residual_metres=np.int64,  # After the trip.
    missed=np.int64,  # The maintenances missed on it.
    deadhead_metres=np.int64,  # Before it.
    old_locomotive=np.int64,  # Before the move under way, or `NONE` if that has not moved it.
    costly_index=np.int64,  # Its index in `costly_trips`, or `NONE`.
)
DUTY_STATE = record(
    first_moved=np.int64,  # The range of the trips that the move under way has added or removed.
    last_moved=np.int64,  # `NONE` if there are none.
    missed=np.int64,
)
TOTALS = record(
    cost=np.float64, deadhead_metres=np.float64, moved_count=np.int64, touched_count=np.int64, costly_count=np.int64
)

COST, DEADHEAD_METRES = range(2)
"""The indices in a pair of objectives. The second only breaks ties."""

LOWEST_BIT = np.uint64(1)
ALL_BITS = np.uint64(2**64 - 1)

NO_VISIT = -(2**62)
"""The residual metres after a visit for which there is no time, lower than any that can occur."""


class LocomotiveAssignment(NamedTuple):
    """A feasible solution, with what is needed to evaluate a move on it and to undo that."""

    locomotive: Longs
    """By trip."""
    trip_bits: Words
    """By locomotive, the bit set of its trips."""
    trips: Records
    duties: Records
    totals: Records
    """One record, which also holds the lengths of the next three lists."""
    moved_trips: Longs
    touched_locomotives: Longs
    """The trips and the locomotives of the move under way."""
    costly_trips: Longs
    """The trips that cost something, where moves are most likely to gain."""
    delta: Floats
    """What the move that was last evaluated adds to the two objectives."""
    random: Words


def new_assignment(data: FreightData, locomotives: Longs, seed: int) -> LocomotiveAssignment:
    """Return the assignment in which the trips have these locomotives, which must be feasible."""
    trip_count = data.trip_count
    none = data.locomotive_count
    assignment = LocomotiveAssignment(
        locomotive=np.full(trip_count, none, np.int64),
        trip_bits=np.zeros((none + 1, trip_count // 64 + 1), np.uint64),
        trips=np.zeros(trip_count, TRIP_STATE),
        duties=np.zeros(none + 1, DUTY_STATE),
        totals=np.zeros(1, TOTALS),
        moved_trips=np.zeros(trip_count, np.int64),
        touched_locomotives=np.zeros(none + 1, np.int64),
        costly_trips=np.zeros(trip_count, np.int64),
        delta=np.zeros(2),
        random=random_state(seed),
    )
    assignment.trips["old_locomotive"] = NONE
    assignment.trips["costly_index"] = NONE
    assignment.duties["last_moved"] = NONE
    _assign_all(data, assignment, locomotives)
    trips_cost = data.cost[np.arange(trip_count), locomotives].sum()
    assignment.totals["cost"] = trips_cost + data.missed_weight * assignment.trips["missed"].sum()
    assignment.totals["deadhead_metres"] = assignment.trips["deadhead_metres"].sum()
    return assignment


@kernel
def _assign_all(data: FreightData, assignment: LocomotiveAssignment, locomotives: Longs) -> None:
    for trip in range(len(locomotives)):
        assign(assignment, trip, locomotives[trip])
    accept_move(data, assignment)


@inline
def no_locomotive(assignment: LocomotiveAssignment) -> int:
    """Return the number that a cancelled trip has for its locomotive. It equals the number of locomotives."""
    return len(assignment.duties) - 1


@inline
def source_before(assignment: LocomotiveAssignment, locomotive: int, trip: int) -> int:
    """Return the locomotive's last trip before `trip`, or the source of its start if it has none."""
    word = trip >> 6
    bits = assignment.trip_bits[locomotive, word] & ~(ALL_BITS << np.uint64(trip & 63))
    while not bits and word:
        word -= 1
        bits = assignment.trip_bits[locomotive, word]
    return 64 * word + 63 - int(np.int64(leading_zeros(bits))) if bits else len(assignment.trips) + locomotive


@inline
def first_trip_from(assignment: LocomotiveAssignment, locomotive: int, trip: int) -> int:
    """Return the locomotive's first trip from `trip` on, or the number of trips if it has none."""
    word = trip >> 6
    bits = assignment.trip_bits[locomotive, word] & (ALL_BITS << np.uint64(trip & 63))
    while not bits and word + 1 < assignment.trip_bits.shape[1]:
        word += 1
        bits = assignment.trip_bits[locomotive, word]
    return 64 * word + int(np.int64(trailing_zeros(bits))) if bits else len(assignment.trips)


@inline
def can_continue(data: FreightData, source: int, next_trip: int) -> bool:
    """Return whether a duty can go on from `source` to a result of `first_trip_from`, which may be its end."""
    return next_trip == len(data.departure) or can_reach(data, source, next_trip)


@inline
def can_insert(data: FreightData, assignment: LocomotiveAssignment, trip: int, locomotive: int) -> bool:
    """Return whether the locomotive may pull the trip, and has a gap for it."""
    return bool(
        data.cost[trip, locomotive] < INF
        and can_reach(data, source_before(assignment, locomotive, trip), trip)
        and can_continue(data, trip, first_trip_from(assignment, locomotive, trip + 1))
    )


@inline
def assign(assignment: LocomotiveAssignment, trip: int, locomotive: int) -> None:
    """Give a trip to a locomotive as part of the move under way, without a check."""
    totals = assignment.totals[0]
    current = assignment.locomotive[trip]
    if assignment.trips[trip].old_locomotive == NONE:
        assignment.trips[trip].old_locomotive = current
        assignment.moved_trips[totals.moved_count] = trip
        totals.moved_count += 1
    _set_locomotive(assignment, trip, locomotive)
    for touched in (current, locomotive):
        duty = assignment.duties[touched]
        if touched != no_locomotive(assignment) and duty.last_moved == NONE:
            duty.first_moved = trip
            assignment.touched_locomotives[totals.touched_count] = touched
            totals.touched_count += 1
        duty.first_moved = min(duty.first_moved, trip)
        duty.last_moved = max(duty.last_moved, trip)


@inline
def _set_locomotive(assignment: LocomotiveAssignment, trip: int, locomotive: int) -> None:
    bit = LOWEST_BIT << np.uint64(trip & 63)
    assignment.trip_bits[assignment.locomotive[trip], trip >> 6] &= ~bit
    assignment.trip_bits[locomotive, trip >> 6] |= bit
    assignment.locomotive[trip] = locomotive


@inline
def evaluate_move(data: FreightData, assignment: LocomotiveAssignment, max_delta: float) -> bool:
    """Set `assignment.delta`. Return False if the move breaks a rule, or is sure to cost more than `max_delta`."""
    totals = assignment.totals[0]
    cost = 0.0
    for trip in assignment.moved_trips[: totals.moved_count]:
        cost += (
            data.cost[trip, assignment.locomotive[trip]] - data.cost[trip, assignment.trips[trip].old_locomotive]
        )

    # At best, the move saves all maintenances that its locomotives miss.
    missed = 0
    for locomotive in assignment.touched_locomotives[: totals.touched_count]:
        missed += assignment.duties[locomotive].missed
    if cost == INF or cost - data.missed_weight * missed > max_delta:
        return False

    deadhead_metres = 0
    for trip in assignment.moved_trips[: totals.moved_count]:
        if assignment.locomotive[trip] == no_locomotive(assignment):
            cost -= data.missed_weight * assignment.trips[trip].missed
            deadhead_metres -= assignment.trips[trip].deadhead_metres
    assignment.delta[COST] = cost
    assignment.delta[DEADHEAD_METRES] = deadhead_metres
    is_feasible = True
    for locomotive in assignment.touched_locomotives[: totals.touched_count]:
        is_feasible = is_feasible and _walk_duty(data, assignment, locomotive, False)
    return is_feasible


@helper
def _walk_duty(data: FreightData, assignment: LocomotiveAssignment, locomotive: int, is_accepted: bool) -> bool:
    """Follow a duty from its first moved trip until it is as before, and return whether it is feasible.

    The trips' new states are stored if the move `is_accepted`. Otherwise their differences are added to `delta`.
    """
    trip_count = len(assignment.trips)
    duty = assignment.duties[locomotive]
    interval = data.interval[locomotive]
    source = source_before(assignment, locomotive, duty.first_moved)
    trip = first_trip_from(assignment, locomotive, duty.first_moved)
    residual = assignment.trips[source].residual_metres if source < trip_count else data.residual_metres[locomotive]
    while trip < trip_count:
        if not can_reach(data, source, trip):
            return False
        state = assignment.trips[trip]
        deadhead_metres = data.deadhead_metres[data.row[source], data.origin[trip]]
        if interval:
            at_departure = max(residual - deadhead_metres, _residual_after_visit(data, source, trip, interval))
            residual = at_departure - data.trip_metres[trip]
        else:
            residual = 0
        missed = 0
        if residual < 0:
            missed = -(residual // interval)
            residual += missed * interval
        is_as_before = trip > duty.last_moved and residual == state.residual_metres
        if is_accepted:
            # `accept_move` has already taken a moved trip's count off its old duty.
            duty.missed += missed - state.missed if state.old_locomotive == NONE else missed
            state.residual_metres = residual
            state.missed = missed
            state.deadhead_metres = deadhead_metres
            _update_costly_trips(data, assignment, trip)
        else:
            assignment.delta[COST] += data.missed_weight * (missed - state.missed)
            assignment.delta[DEADHEAD_METRES] += deadhead_metres - state.deadhead_metres
        if is_as_before:
            break
        source = trip
        trip = first_trip_from(assignment, locomotive, trip + 1)
    return True


@inline
def _residual_after_visit(data: FreightData, source: int, trip: int, interval: int) -> int:
    """Return the residual metres at the trip's departure after a visit to the nearest workshop that fits."""
    origin = data.origin[trip]
    departure = data.departure[trip]
    if data.free_time[source] + data.visit_seconds <= departure + 1:
        for workshop in data.nearest_workshops[origin]:
            if workshop == NONE:
                break
            row = data.row_after_visit[source, workshop]
            if data.visit_end[source, workshop] + data.deadhead_seconds[row, origin] <= departure:
                return int(interval - data.deadhead_metres[row, origin])
    return NO_VISIT


@helper
def accept_move(data: FreightData, assignment: LocomotiveAssignment) -> None:
    """Make the move under way part of the assignment, after `evaluate_move` has allowed it."""
    totals = assignment.totals[0]
    for trip in assignment.moved_trips[: totals.moved_count]:
        state = assignment.trips[trip]
        assignment.duties[state.old_locomotive].missed -= state.missed
        if assignment.locomotive[trip] == no_locomotive(assignment):
            state.missed = 0
            state.deadhead_metres = 0
            _update_costly_trips(data, assignment, trip)
    for locomotive in assignment.touched_locomotives[: totals.touched_count]:
        _walk_duty(data, assignment, locomotive, True)
    totals.cost += assignment.delta[COST]
    totals.deadhead_metres += assignment.delta[DEADHEAD_METRES]
    _clear_move(assignment)


@inline
def undo_move(assignment: LocomotiveAssignment) -> None:
    """Give the trips of the move under way back to their old locomotives."""
    for trip in assignment.moved_trips[: assignment.totals[0].moved_count]:
        _set_locomotive(assignment, trip, assignment.trips[trip].old_locomotive)
    _clear_move(assignment)


@inline
def _clear_move(assignment: LocomotiveAssignment) -> None:
    totals = assignment.totals[0]
    for trip in assignment.moved_trips[: totals.moved_count]:
        assignment.trips[trip].old_locomotive = NONE
    for locomotive in assignment.touched_locomotives[: totals.touched_count]:
        assignment.duties[locomotive].last_moved = NONE
    totals.moved_count = 0
    totals.touched_count = 0


@inline
def _update_costly_trips(data: FreightData, assignment: LocomotiveAssignment, trip: int) -> None:
    """Add a trip to `costly_trips` or remove it, according to what it costs now."""
    totals = assignment.totals[0]
    state = assignment.trips[trip]
    is_costly = state.missed > 0 or data.cost[trip, assignment.locomotive[trip]] > 0
    if is_costly and state.costly_index == NONE:
        state.costly_index = totals.costly_count
        assignment.costly_trips[totals.costly_count] = trip
        totals.costly_count += 1
    elif not is_costly and state.costly_index != NONE:
        totals.costly_count -= 1
        last = assignment.costly_trips[totals.costly_count]
        assignment.costly_trips[state.costly_index] = last
        assignment.trips[last].costly_index = state.costly_index
        state.costly_index = NONE
