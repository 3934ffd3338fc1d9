"""The cost of rotations, as deviations from the reference. All that the reference had is free, except its fleet."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ...schemas.fleet import UnitType
from ...schemas.rotations import Deviation, Rotation, RotationWeights, Term
from ...schemas.trips import Trip
from . import feasibility
from .connections import Connection, ConnectionMode, CycleStep, Slot, cycle_steps, overdue_maintenance
from .templates import ReferenceRotations
from .week import StandardWeek

TermAmounts = Iterator[tuple[Term, float]]


def weighted_sum(terms: Iterable[tuple[Term, float]], weights: RotationWeights) -> float:
    """Return the cost of these amounts."""
    return float(sum(amount * getattr(weights, term) for term, amount in terms))


def composition_terms(
    week: StandardWeek, reference: ReferenceRotations, number: int, types: tuple[str, ...]
) -> TermAmounts:
    """Yield the amounts for running a trip with these types. Only more carriages or shortage than before count."""
    trip = week.trips[number]
    if not types:
        yield "cancellation", trip.importance
        return
    train = [week.railway.unit_types[type_id] for type_id in types]
    carriages = sum(unit_type.carriages for unit_type in train)
    shortage = _seat_shortage(trip, train)
    before = reference.compositions.get(number)
    if before and reference.old:
        old_train = [reference.old.railway.unit_types[type_id] for type_id in before.types]
        carriages -= sum(unit_type.carriages for unit_type in old_train)
        shortage -= _seat_shortage(reference.old.trips[before.old_trip], old_train)
        yield "composition", types != before.types
    yield "carriage_km", max(0, carriages) * trip.km
    yield "seat_shortage_km", max(0, shortage) * trip.km


def connection_terms(
    reference: ReferenceRotations, arriving: Slot, departing: Slot, mode: ConnectionMode, connection: Connection
) -> TermAmounts:
    """Yield the amounts for one connection, against the reference's between the same trips if it has one."""
    before = reference.step_between(arriving, departing)
    old_mode = before.mode if before else ConnectionMode()
    old_km = before.connection.km if before else 0
    positions = (arriving.position, departing.position)
    yield "connection", bool(reference.rotations) and before is None
    yield "position", before is not None and positions != (before.arriving.position, before.departing.position)
    yield "empty_km", max(0.0, round(connection.km - old_km, 6))
    yield "maintenance", mode.workshop != old_mode.workshop
    yield "turnaround", mode.turned and not old_mode.turned


def is_rotation_deviation(reference: ReferenceRotations, trip: int, rotation_id: str) -> bool:
    """Return whether the reference ran the trip, but not in that rotation."""
    return trip in reference.compositions and rotation_id not in reference.compositions[trip].rotations


def reference_cab(reference: ReferenceRotations, slot: Slot, train_length: int) -> int | None:
    """Return the cab that the reference had ahead in a slot, if its train had that many units."""
    before = reference.compositions.get(slot.trip)
    return before.cabs[slot.position] if before and len(before.cabs) == train_length else None


def fleet_amount(week: StandardWeek, reference: ReferenceRotations, used: Mapping[str, int]) -> float:
    """Return the summed `cost` of the units that are used, by type.

    The reference's units count whether they are needed or not, so that nothing changes just to spare one.
    """
    return sum(
        unit_type.cost * max(used.get(unit_type.id, 0), reference.fleet[unit_type.id])
        for unit_type in week.document.unit_types
    )


def units_needed_by_type(week: StandardWeek, rotations: Sequence[Rotation]) -> Counter[str]:
    """Return how many units of each type feasible rotations need."""
    used = Counter[str]()
    for rotation in rotations:
        used[rotation.type] += feasibility.units_needed(week, rotation)
    return used


def deviations(week: StandardWeek, reference: ReferenceRotations, rotations: Sequence[Rotation]) -> list[Deviation]:
    """Return how feasible rotations differ from the reference: as a whole, and then in the order of the week.

    They hold the amounts of all terms, except that of the fleet.
    """
    trains = feasibility.trains_by_trip(week, rotations)
    found = list(_size_deviations(week, reference, rotations))
    for number in range(len(week.trips)):
        types = tuple(rotation.type for rotation, _ in trains.get(number, ()))
        found += _composition_deviations(week, reference, number, types)
    for rotation in rotations:
        for turns in rotation.cycles:
            cycle = cycle_steps(week, rotation.type, turns)
            for step in cycle:
                found += _slot_deviations(week, reference, rotation, step, len(trains[step.arriving.trip]))
                found += _connection_deviations(week, reference, step)
            for trip, km in overdue_maintenance(week, rotation.type, cycle):
                found.append(
                    _deviation(week, trip, "overdue_km", km, f"ends {km:,.0f} km past the maintenance interval")
                )
    return sorted(found, key=lambda deviation: -1 if deviation.trip is None else week.number[deviation.trip])


def amounts(
    week: StandardWeek,
    reference: ReferenceRotations,
    rotations: Sequence[Rotation],
    their_deviations: Iterable[Deviation],
) -> dict[Term, float]:
    """Return the amount of the fleet, and of each other term that occurs among the rotations' deviations."""
    summed: dict[Term, float] = {"fleet": fleet_amount(week, reference, units_needed_by_type(week, rotations))}
    for deviation in their_deviations:
        if deviation.kind != "fleet":
            summed[deviation.kind] = summed.get(deviation.kind, 0) + deviation.amount
    return summed


def total(
    week: StandardWeek, reference: ReferenceRotations, rotations: Sequence[Rotation], weights: RotationWeights
) -> float:
    """Return the cost of feasible rotations."""
    summed = amounts(week, reference, rotations, deviations(week, reference, rotations))
    return weighted_sum(summed.items(), weights)


def _seat_shortage(trip: Trip, train: Sequence[UnitType]) -> float:
    return max(0, trip.demand - sum(unit_type.seats for unit_type in train))


def _size_deviations(
    week: StandardWeek, reference: ReferenceRotations, rotations: Sequence[Rotation]
) -> Iterator[Deviation]:
    """Yield a deviation for each type that needs more units than before, and one if there are more cycles."""
    for type_id, count in units_needed_by_type(week, rotations).items():
        extra_units = count - reference.fleet[type_id]
        if extra_units > 0:
            text = f"type {type_id} needs {count} units, {extra_units} more than before"
            yield Deviation(kind="fleet", amount=extra_units, text=text)
    extra_cycles = sum(len(rotation.cycles) for rotation in rotations) - reference.cycle_count
    if extra_cycles > 0:
        yield Deviation(kind="cycle", amount=extra_cycles, text=f"the rotations have {extra_cycles} more cycles")


def _composition_deviations(
    week: StandardWeek, reference: ReferenceRotations, trip: int, types: tuple[str, ...]
) -> Iterator[Deviation]:
    train = " + ".join(types)
    old_train = " + ".join(reference.compositions[trip].types) if trip in reference.compositions else ""
    texts = {
        "cancellation": "has no units",
        "composition": f"runs with {train}, in place of {old_train}",
        "carriage_km": "runs with more carriages" if old_train else f"is new, and runs with {train}",
        "seat_shortage_km": "is short of seats",
    }
    for term, amount in composition_terms(week, reference, trip, types):
        if amount:
            yield _deviation(week, trip, term, amount, texts[term])


def _slot_deviations(
    week: StandardWeek, reference: ReferenceRotations, rotation: Rotation, step: CycleStep, train_length: int
) -> Iterator[Deviation]:
    """Yield the deviations of rotation and of orientation in a step's own slot."""
    trip, position = step.arriving
    if is_rotation_deviation(reference, trip, rotation.id):
        old_rotation = reference.compositions[trip].rotations[0]
        yield _deviation(week, trip, "rotation", 1, f"is in rotation {rotation.id}, in place of {old_rotation}")
    if reference_cab(reference, step.arriving, train_length) not in (None, step.turn.cab):
        yield _deviation(week, trip, "orientation", 1, f"has cab {step.turn.cab} of unit {position + 1} ahead")


def _connection_deviations(
    week: StandardWeek, reference: ReferenceRotations, step: CycleStep
) -> Iterator[Deviation]:
    name_of = week.railway.station_name
    route = ", ".join(f"{name_of(leg.origin)} to {name_of(leg.destination)}" for leg in step.connection.deadheads)
    workshop = step.mode.workshop
    details = {
        "connection": "",
        "position": f" in position {step.departing.position + 1}",
        "empty_km": f" by a deadhead ({route})",
        "maintenance": f" after maintenance at {name_of(workshop)}" if workshop else " without maintenance",
        "turnaround": " after being turned round",
    }
    for term, amount in connection_terms(reference, step.arriving, step.departing, step.mode, step.connection):
        if amount:
            text = f"goes on to {week.describe(step.departing.trip)}{details[term]}"
            yield _deviation(week, step.arriving.trip, term, amount, text, step.departing.trip)


def _deviation(
    week: StandardWeek, trip: int, term: Term, amount: float, text: str, next_trip: int | None = None
) -> Deviation:
    """Return a deviation whose text starts with the trip's name."""
    return Deviation(
        kind=term,
        amount=float(amount),
        trip=week.trips[trip].id,
        onto=None if next_trip is None else week.trips[next_trip].id,
        text=f"{week.describe(trip)} {text}",
    )
