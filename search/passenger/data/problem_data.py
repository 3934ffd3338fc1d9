"""The timetable, the fleet and the prices as arrays, and the circulation that runs on them.

A trip keeps its slot in the arrays from one event to the next; `order` lists the slots in use.
A station's yard is a line of nodes: one just before each departure, numbered like that trip,
and one for the end of the day, numbered `len(trips) + station`.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import Flags, Ints, Records, Shorts, Words, record
from .catalog import Catalog

TRIP = record(
    departure=np.float64,
    ready=np.float64,  # when a unit that it leaves behind can leave the yard again
    km=np.float64,
    demand=np.float64,
    cancellation=np.float64,
    running=np.float64,  # what it costs whichever units run it
    origin=np.int32,
    destination=np.int32,
    profile=np.int32,  # its row in `allowed`
    predecessor=np.int32,
    successor=np.int32,
    planned_successor=np.int32,  # the timetable's. Any other is a new turning
    rank=np.int32,  # its place in `order`
    next_node=np.int32,  # the yard node that follows its own
    ready_node=np.int32,  # the first yard node at or after `ready`
    was_coupled=np.int16,  # bags, in the plan that was in force
    was_uncoupled=np.int16,
    first_coupled=np.int16,  # bags that are free too
    first_uncoupled=np.int16,
    joints=np.uint8,  # the ways in which the train may change into the successor's
    reverses=np.bool_,
    held=np.bool_,  # locked, or needed as it is by a locked trip. Any other trip is open
)

ANY_BAG = -3
"""As `was_coupled` or `was_uncoupled`: the trip end's shunting is not priced."""

UNIT = record(
    ready=np.float64,
    type=np.int32,
    family=np.int32,
    start=np.int32,
    start_node=np.int32,
    last_held=np.int32,  # the unit is free for open trips only after this one
    retired=np.bool_,  # it leaves service after that trip instead
)


class CostWeights(NamedTuple):
    cancellation: float
    seat_shortage_km: float
    carriage_km: float
    new_shunting: float
    changed_shunting: float
    cancelled_shunting: float
    inventory_deviation: float
    changed_turning: float


class ProblemData(NamedTuple):
    trips: Records  # [slot]
    order: Ints
    units: Records  # [unit]
    first_node: Ints  # [station]
    allowed: Flags  # [profile, composition]
    targets: Ints  # [station, type]
    weights: CostWeights
    catalog: Catalog


class UnitAssignment(NamedTuple):
    """A feasible circulation, by trip and by unit."""

    composition: Shorts  # [trip]
    units: Ints  # [trip, position]
    next_trip: Ints  # [trip, position]: where that unit's duty goes on
    first_trip: Ints  # [unit]
    available: Words  # [node, word]: one bit for each unit that stands ready in the yard
