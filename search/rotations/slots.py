"""The slots of a week as arrays, once it is settled which type each has and which trains stay together."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...domain.rotations import cost
from ...domain.rotations.connections import Manner, Slot, connection, through_yards
from ...domain.rotations.templates import Reference
from ...domain.rotations.week import Week
from ...schemas import limits
from ...schemas.rotations import RotationWeights
from ..common.arrays import INF, NONE, Longs, Records, record
from .model import Successor

SLOT = record(
    trip=np.int64,
    position=np.int64,
    type=np.int64,
    origin=np.int64,
    destination=np.int64,
    departure=np.int64,
    duration=np.int64,
    km=np.float64,
    leaves_at_b=np.int64,
    arrives_at_a=np.int64,
    wanted_cab=np.int64,
    stays=np.int64,
    reverses=np.int64,
    stay_price=np.float64,
)
WAY = record(seconds=np.int64, hops=np.int64, km=np.float64, km_to_workshop=np.float64)
KEPT = record(
    trip=np.int64, came=np.int64, goes=np.int64, km=np.float64, manner=np.int64, turned=np.int64, seconds=np.int64
)
TYPE = record(interval=np.float64, price=np.float64, owned=np.int64, available=np.float64)
TERMS = record(**dict.fromkeys(RotationWeights.__struct_fields__, np.float64))


class Slots(NamedTuple):
    slots: Records
    ways: Records
    """By type, two stations and a manner: 0 is the plain one, and the others go by a workshop."""
    kept: Records
    """By trip, the reference's connections after it."""
    rotations: Longs
    """By slot, the reference's rotations of its type that ran the trip, and in the last column if any did."""
    types: Records
    weights: Records
    new_price: float
    turnaround_seconds: int
    cycles: int


def slots_of(
    week: Week, reference: Reference, weights: RotationWeights, successors: Mapping[Slot, Successor]
) -> Slots:
    """In the order of `sorted(successors)`."""
    kinds, order, lengths = week.document.unit_types, sorted(successors), Counter(slot.trip for slot in successors)
    stations = {
        name: n for n, name in enumerate(dict.fromkeys(s for t in week.trips for s in (t.origin, t.destination)))
    }
    manners = [None, *week.document.workshops]
    slots, rotations = np.zeros(len(order), SLOT), np.full((len(order), limits.COUPLED_UNITS + 1), NONE, np.int64)
    for number, slot in enumerate(order):
        trip, (kind, onward, stays) = week.trips[slot.trip], successors[slot]
        made = connection(week, "", slot.trip, onward.trip, Manner(stays=True)) if stays else None
        slots[number] = (
            *slot,
            [one.id for one in kinds].index(kind),
            stations[trip.origin],
            stations[trip.destination],
            week.departure[slot.trip],
            week.duration[slot.trip],
            trip.km,
            trip.departure_side == "B",
            trip.arrival_side != "B",
            cost.wanted_cab(reference, slot, lengths[slot.trip]) or 0,
            stays,
            bool(made and made.flips),
            cost.weighed(cost.of_connection(reference, slot, onward, Manner(stays=True), made), weights)
            if made
            else 0,
        )
        if planned := reference.planned.get(slot.trip):
            own = [
                n for n, one in enumerate(reference.rotations) if one.type == kind and one.id in planned.rotations
            ]
            rotations[number, : len(own)], rotations[number, -1] = own, 1
    kept, counts = np.zeros((len(week.trips), limits.COUPLED_UNITS), KEPT), Counter[int]()
    kept["trip"] = NONE
    for (came, goes), steps in reference.connections.items():
        for step in steps:
            manner = manners.index(step.manner.workshop) if step.manner.workshop in manners else NONE
            kept[came, counts[came]] = (
                goes,
                step.came.position,
                step.goes.position,
                step.made.km,
                manner,
                step.manner.turned,
                step.made.seconds,
            )
            counts[came] += 1
    types = [
        (
            k.maintenance_km or INF,
            weights.fleet * k.cost,
            reference.fleet[k.id],
            INF if k.available is None else k.available,
        )
        for k in kinds
    ]
    return Slots(
        slots,
        _ways(week, list(stations), manners),
        kept,
        rotations,
        np.array(types, TYPE),
        np.array([tuple(getattr(weights, name) for name in RotationWeights.__struct_fields__)], TERMS),
        float(weights.connection * bool(reference.rotations)),
        round(60 * week.rules.turnaround_minutes),
        sum(len(rotation.cycles) for rotation in reference.rotations),
    )


def _ways(week: Week, stations: list[str], manners: list[str | None]) -> Records:
    kinds = week.document.unit_types
    ways = np.zeros((len(kinds), len(stations), len(stations), len(manners)), WAY)
    for place in np.ndindex(ways.shape):
        kind, here, there, manner = place
        found = through_yards(week, kinds[kind].family, stations[here], stations[there], manners[manner])
        ways[place] = (
            (found.seconds, len(found.deadheads), found.km, found.km_to_workshop) if found else (NONE, 0, 0, 0)
        )
    return ways
