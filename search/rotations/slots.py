"""The slots of a week as arrays, once it is settled which type each has and which trains stay together."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...domain.rotations import cost
from ...domain.rotations.connections import ConnectionMode, Slot, find_connection, quickest_by_yards
from ...domain.rotations.templates import ReferenceRotations
from ...domain.rotations.week import StandardWeek
from ...schemas import limits
from ...schemas.rotations import RotationWeights
from ..common.arrays import INF, NONE, Longs, Records, record
from .model import SlotSuccessor

NO_WORKSHOP = 0
"""Workshops are numbered from 1, and this stands for a connection without a visit."""

SLOT = record(
    trip=np.int64,
    position=np.int64,
    type=np.int64,
    origin=np.int64,
    destination=np.int64,
    departure=np.int64,
    duration=np.int64,
    km=np.float64,
    departs_at_b=np.int64,
    arrives_at_a=np.int64,
    reference_cab=np.int64,  # 0 if there is none.
    stays=np.int64,  # Whether its unit stays in the train afterwards. Only then do the next two apply.
    stay_flips=np.int64,
    stay_cost=np.float64,
)
YARD_ROUTE = record(
    seconds=np.int64,  # The least that it takes, or `NONE` if there is no route.
    deadhead_count=np.int64,
    km=np.float64,
    km_to_workshop=np.float64,
)
REFERENCE_CONNECTION = record(
    next_trip=np.int64,  # `NONE` in an unused record.
    position=np.int64,
    next_position=np.int64,
    km=np.float64,
    workshop=np.int64,  # `NONE` for one that the changed week does not have.
    turned=np.int64,
    seconds=np.int64,
)
UNIT_TYPE = record(
    interval=np.float64,  # The km between two maintenances, or `INF`.
    unit_cost=np.float64,  # Weighted.
    reference_fleet=np.int64,
    available=np.float64,
)
WEIGHTS = record(**dict.fromkeys(RotationWeights.__struct_fields__, np.float64))


class SlotData(NamedTuple):
    """The arrays on which the annealing of rotations works. It does not change them."""

    slots: Records
    routes: Records
    """By type, station of arrival, station of departure and workshop."""
    reference_connections: Records
    """By trip, the reference's connections after it."""
    rotations: Longs
    """By slot, the reference rotations of its type that ran its trip, and then `NONE`."""
    is_in_reference: Longs
    """By slot, whether any reference rotation ran its trip."""
    types: Records
    weights: Records
    """One record."""
    new_connection_cost: float
    turnaround_seconds: int
    reference_cycles: int


def encode_slots(
    week: StandardWeek,
    reference: ReferenceRotations,
    weights: RotationWeights,
    successors: Mapping[Slot, SlotSuccessor],
) -> SlotData:
    """Return the arrays for a solution of the template model. Slots are numbered as in `sorted(successors)`."""
    stations = list(dict.fromkeys(station for trip in week.trips for station in (trip.origin, trip.destination)))
    workshops = [None, *week.document.workshops]
    types = [
        (
            unit_type.maintenance_km or INF,
            weights.fleet * unit_type.cost,
            reference.fleet[unit_type.id],
            INF if unit_type.available is None else unit_type.available,
        )
        for unit_type in week.document.unit_types
    ]
    return SlotData(
        slots=_slot_records(week, reference, weights, successors, stations),
        routes=_route_records(week, stations, workshops),
        reference_connections=_connection_records(week, reference, workshops),
        rotations=_reference_rotations(reference, successors),
        is_in_reference=np.array([slot.trip in reference.compositions for slot in sorted(successors)], np.int64),
        types=np.array(types, UNIT_TYPE),
        weights=np.array([tuple(getattr(weights, term) for term in RotationWeights.__struct_fields__)], WEIGHTS),
        new_connection_cost=float(weights.connection) if reference.rotations else 0.0,
        turnaround_seconds=round(60 * week.rules.turnaround_minutes),
        reference_cycles=reference.cycle_count,
    )


def _slot_records(
    week: StandardWeek,
    reference: ReferenceRotations,
    weights: RotationWeights,
    successors: Mapping[Slot, SlotSuccessor],
    stations: Sequence[str],
) -> Records:
    station_numbers = {station: number for number, station in enumerate(stations)}
    type_numbers = {unit_type.id: number for number, unit_type in enumerate(week.document.unit_types)}
    train_lengths = Counter(slot.trip for slot in successors)
    staying = ConnectionMode(stays=True)
    records = np.zeros(len(successors), SLOT)
    for number, slot in enumerate(sorted(successors)):
        trip = week.trips[slot.trip]
        type_id, next_slot, stays = successors[slot]
        family = week.railway.unit_types[type_id].family
        stay = find_connection(week, family, slot.trip, next_slot.trip, staying) if stays else None
        stay_terms = cost.connection_terms(reference, slot, next_slot, staying, stay) if stay else ()
        records[number] = (
            slot.trip,
            slot.position,
            type_numbers[type_id],
            station_numbers[trip.origin],
            station_numbers[trip.destination],
            week.departure[slot.trip],
            week.duration[slot.trip],
            trip.km,
            trip.departure_side == "B",
            trip.arrival_side != "B",
            cost.reference_cab(reference, slot, train_lengths[slot.trip]) or 0,
            stays,
            stay is not None and stay.flips,
            cost.weighted_sum(stay_terms, weights),
        )
    return records


def _route_records(week: StandardWeek, stations: Sequence[str], workshops: Sequence[str | None]) -> Records:
    unit_types = week.document.unit_types
    records = np.zeros((len(unit_types), len(stations), len(stations), len(workshops)), YARD_ROUTE)
    records["seconds"] = NONE
    for index in np.ndindex(records.shape):
        unit_type, origin, destination, workshop = index
        family = unit_types[unit_type].family
        if route := quickest_by_yards(week, family, stations[origin], stations[destination], workshops[workshop]):
            records[index] = (route.seconds, len(route.deadheads), route.km, route.km_to_workshop)
    return records


def _connection_records(
    week: StandardWeek, reference: ReferenceRotations, workshops: Sequence[str | None]
) -> Records:
    records = np.zeros((len(week.trips), limits.COUPLED_UNITS), REFERENCE_CONNECTION)
    records["next_trip"] = NONE
    counts = Counter[int]()
    for (trip, next_trip), steps in reference.connections.items():
        for step in steps:
            records[trip, counts[trip]] = (
                next_trip,
                step.arriving.position,
                step.departing.position,
                step.connection.km,
                workshops.index(step.mode.workshop) if step.mode.workshop in workshops else NONE,
                step.mode.turned,
                step.connection.seconds,
            )
            counts[trip] += 1
    return records


def _reference_rotations(reference: ReferenceRotations, successors: Mapping[Slot, SlotSuccessor]) -> Longs:
    rotations = np.full((len(successors), limits.COUPLED_UNITS), NONE, np.int64)
    for number, slot in enumerate(sorted(successors)):
        if before := reference.compositions.get(slot.trip):
            matching = [
                index
                for index, rotation in enumerate(reference.rotations)
                if rotation.type == successors[slot].type and rotation.id in before.rotations
            ]
            rotations[number, : len(matching)] = matching
    return rotations
