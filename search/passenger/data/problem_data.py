"""The timetable, the fleet and the weights as arrays, and the circulation that runs on them.

Trips, units, stations, types and compositions are numbers. A trip's number is its slot in the arrays, which it
keeps from one event to the next. A station's yard is a line of nodes: one just before each departure, numbered like
that trip, and one for the end of the day, numbered `len(trips) + station`.
"""

from typing import NamedTuple

import numpy as np

from ....schemas.plan import Weights
from ...common.arrays import Flags, Ints, Records, Shorts, Words, record
from .catalog import Catalog

TRIP = record(
    departure=np.float64,  # in seconds since the epoch, like all times
    arrival=np.float64,
    ready=np.float64,  # when a unit that it leaves behind can leave the yard again
    km=np.float64,
    demand=np.float64,  # in seats
    cancellation=np.float64,  # what it costs to leave it uncovered
    running=np.float64,  # what it costs whichever units run it, with its hold
    hold=np.float64,  # how many seconds of its lateness are a hold
    min_turn=np.float64,  # the seconds that a turning after it should take, or 0 if its train goes on without one
    coupling_change=np.float64,  # what it costs besides to move another bag at each end than `was_coupled` and
    uncoupling_change=np.float64,  # `was_uncoupled`. A new turning costs the second too
    coupling_refusal=np.float64,  # if positive, what it costs to move any units at each end.
    uncoupling_refusal=np.float64,  # If negative, what it costs to move none
    origin=np.int32,
    destination=np.int32,
    profile=np.int32,  # its row in `allowed`
    line=np.int32,  # its number in `ArrayEncoder.lines`, by which units are barred from it
    predecessor=np.int32,  # the trip whose train it takes over, or NONE
    successor=np.int32,  # the trip that takes over its train, or NONE
    planned_successor=np.int32,  # the timetable's. Any other is a new turning
    junction_before=np.int32,  # its row in `junctions` if the train splits or combines there, or NONE.
    junction_after=np.int32,  # The trip then has no predecessor or successor at that end
    rank=np.int32,  # its place in `order`
    next_node=np.int32,  # the yard node that follows its own
    ready_node=np.int32,  # the first yard node at or after `ready`
    was_coupled=np.int16,  # the bags that it takes from the yard and leaves there, in the plan in force
    was_uncoupled=np.int16,
    first_coupled=np.int16,  # likewise in the plan as first loaded. To go back to those is free too
    first_uncoupled=np.int16,
    joints=np.uint8,  # a mask of the catalog's ways in which the train may change into the successor's
    reverses=np.bool_,  # the train changes direction before the successor
    departs_at_b=np.bool_,  # it uses end B of the station, and otherwise end A
    arrives_at_b=np.bool_,
    frozen=np.bool_,  # locked, or needed as it is by a locked trip. Any other trip is open
)
"""One trip, with the transition after it."""

ANY_BAG = -3
"""As `was_coupled` and `was_uncoupled`: the trip stands for a booking, so its unit never leaves the yard."""

JUNCTION = record(
    whole=np.int32,  # the trips of the whole train and of its two portions
    front=np.int32,
    rear=np.int32,
    splits=np.bool_,  # the whole train arrives and the portions depart. Otherwise they combine
    front_reverses=np.bool_,  # the portion runs the other way round than it stands in the whole train
    rear_reverses=np.bool_,
)
"""One place where a train splits or combines."""

UNIT = record(
    ready=np.float64,  # when it can first leave the yard
    type=np.int32,
    family=np.int32,
    start=np.int32,  # the station where it starts the day
    start_node=np.int32,  # the first yard node there at or after `ready`
    last_frozen=np.int32,  # the unit is free for open trips only after this one
    retired=np.bool_,  # it leaves service after that trip instead
)
"""One unit, which has a single availability window."""


class CostWeights(NamedTuple):
    """The weights of the cost terms that kernels read. Each has the name of its field in the plan's weights."""

    cancellation: float
    seat_shortage_km: float
    carriage_km: float
    new_shunting: float
    changed_shunting: float
    cancelled_shunting: float
    inventory_deviation: float
    changed_turning: float
    delay_minute: float


def cost_weights(weights: Weights) -> CostWeights:
    """Return those of a plan's weights that kernels read."""
    return CostWeights(*(float(getattr(weights, term)) for term in CostWeights._fields))


class ProblemData(NamedTuple):
    """All that the kernels know of a problem. The records are those of TRIP, JUNCTION and UNIT."""

    trips: Records  # [slot]
    order: Ints  # [rank]: the slots in use, in order of departure
    junctions: Records
    units: Records  # [unit]
    first_node: Ints  # [station]: its earliest yard node
    allowed: Flags  # [profile, composition]
    targets: Ints  # [station, type]: the units that should end the day there
    weights: CostWeights
    catalog: Catalog


class UnitAssignment(NamedTuple):
    """A feasible circulation, by trip and by unit."""

    composition: Shorts  # [trip]
    units: Ints  # [trip, position]
    next_trip: Ints  # [trip, position]: where that unit's duty goes on
    first_trip: Ints  # [unit]
    available: Words  # [node, word]: one bit for each unit that stands ready in the yard
