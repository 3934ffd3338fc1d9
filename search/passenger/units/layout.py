"""The arrays of the search on units.

Trips are numbered in order of departure. A station's yard is a line of nodes: one just before each departure,
numbered like that trip, and one for the end of the day, numbered `len(trips) + station`. After the real units
comes one stand-in for each type, which never runs.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Flags, Floats, Ints, Records, record

TRIP = record(
    departure=np.float64,
    arrival=np.float64,
    ready=np.float64,
    km=np.float64,
    demand=np.float64,
    cancellation=np.float64,
    running=np.float64,  # what it costs whichever units run it
    was_coupled=np.int64,  # bags: the sum of the keys of their types
    was_uncoupled=np.int64,
    first_coupled=np.int64,
    first_uncoupled=np.int64,
    origin=np.int32,
    destination=np.int32,
    least=np.int32,
    most=np.int32,
    line=np.int32,
    next_node=np.int32,
    ready_node=np.int32,
    couples_front=np.bool_,
    couples_rear=np.bool_,
    uncouples_front=np.bool_,
    uncouples_rear=np.bool_,
    leaves_by_a=np.bool_,
    arrives_by_a=np.bool_,
    locked=np.bool_,
    pinned=np.bool_,  # and not yet locked
)

UNIT = record(
    ready=np.float64,
    seats=np.float64,
    restricted_since=np.float64,
    key=np.int64,
    type=np.int32,
    family=np.int32,
    carriages=np.int32,
    start=np.int32,
    start_node=np.int32,
    last_locked=np.int32,
    planned_trips=np.int32,
    bookings_from=np.int32,
    bookings_to=np.int32,
    has_bad_cab=np.bool_,
    bad_cab_faces_a=np.bool_,
    not_alone=np.bool_,
    is_special=np.bool_,  # it is restricted, booked or pinned
    retired=np.bool_,  # it runs its locked trips, and leaves service
)

BOOKING = record(since=np.float64, until=np.float64, station=np.int32, node=np.int32)

ARRIVES, DEPARTS, STARTS, RETIRES = range(4)
MOVEMENT = record(minute=np.float64, kind=np.int32, of=np.int32)  # of a trip, or of a unit
YARD = record(station=np.int32, capacity=np.int32, movements_from=np.int32, movements_to=np.int32)


class UnitWeights(NamedTuple):
    seat_shortage_km: float
    carriage_km: float
    new_shunting: float
    changed_shunting: float
    cancelled_shunting: float
    inventory_deviation: float
    changed_duty: float
    yard_overflow: float
    missed_maintenance: float


class UnitProblemData(NamedTuple):
    """All that the search leaves as it is."""

    trips: Records
    before: Ints  # [trip, portion]: the trips whose trains it takes over
    after: Ints  # [trip, portion]
    reverses: Flags  # [trip, portion of `after`]
    admits: Flags  # [trip, family]
    required: Ints  # [trip, position]: the units of a locked or pinned trip
    planned: Ints  # [trip, position]
    units: Records
    barred: Flags  # [unit, line]
    bookings: Records
    yards: Records  # those with a capacity
    movements: Records  # yard by yard in order of time, in minutes from the clock and up to `closing`
    closing: float
    targets: Ints  # [station, type]
    prices: UnitWeights


SLOT = record(unit=np.int32, next_trip=np.int32, bad_cab_ahead=np.bool_)

TRAIN = record(
    cost=np.float64,
    seats=np.float64,
    coupled=np.int64,
    uncoupled=np.int64,
    length=np.int32,
    carriages=np.int32,
    taken=np.int32,  # carriages from the yard
    left=np.int32,
    faults=np.int32,
    off_pin=np.int32,
    can_board=np.int32,  # masks of the positions at which one more unit could join from the yard,
    can_leave=np.int32,  # and go to the yard
    masks_hold=np.bool_,
)

DUTY = record(
    cost=np.float64,
    first_trip=np.int32,
    end=np.int32,  # its last station, or NONE while it is off its trips
    faults=np.int32,
    missed=np.int32,
    changed=np.bool_,
)

TOTAL = record(cost=np.float64, faults=np.int64, off_pin=np.int64)


class UnitSearchState(NamedTuple):
    """A circulation with what each part of it costs. A rule that it breaks is a fault."""

    slots: Records  # [trip, position]
    trains: Records  # [trip]
    can_go_on: Ints  # [trip, portion, position]: mask of the positions in that next trip, for one more unit
    duties: Records  # [unit]
    ends: Ints  # [station, type]
    total: Records  # of one row; the yards' overflow is not in it


STEP = record(
    board=np.float64,
    leave=np.float64,
    places=np.int32,
    can_board=np.int32,
    can_leave=np.int32,
    limit=np.int32,  # the next trip that the unit must run, which no arc may pass
    can_wait=np.bool_,
    forced=np.bool_,
)


class Ways(NamedTuple):
    """What one unit could do, and its cheapest way from each node to the end of the day.

    The last index of a cost tells whether its bad cab is ahead, or in a yard whether that faces end A.
    """

    steps: Records  # [trip]
    run: Floats  # [trip, position]
    can_go_on: Ints  # as in the books
    end: Floats  # [station]
    in_yard: Floats  # [node, way round]
    aboard: Floats  # [trip, position, way round]
    waits_to: Ints  # [node]: the last one that waiting can reach
    path: Ints  # [step, 2]: trip and position
    overflow: Floats  # [yard]


class Leaning(NamedTuple):
    """How a path's costs are bent, so that a unit tries something else than last time."""

    fault: float
    pin: float
    booking: float
    loyalty: float  # for each planned trip, and against each other one
    noise: float
    seed: int
    favourite: int  # a trip
    favour: float
