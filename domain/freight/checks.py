"""Checks that a freight plan is consistent, and that its locomotives can do what it says."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from itertools import pairwise

from msgspec.structs import replace

from ...schemas import limits
from ...schemas.freight import Deadhead, Freight, Visit
from ...schemas.plan import Plan
from ...schemas.trips import Trip
from ..errors import Fault, listed, quoted, raise_if_any
from ..model.availability import timestamp_or_past
from ..model.circulation import Circulation, Composition
from ..model.geography import leg
from ..model.railway import Railway
from ..rules.coupling import composition_fault
from ..rules.validation import unknown_references
from ..rules.vocabulary import IDS, Vocabulary
from .duties import (
    Activity,
    LocomotiveDuty,
    activities_by_unit,
    end_seconds,
    initial_duties,
    is_in_position,
    position_after,
    start_seconds,
    start_time,
)
from .itinerary import extend_duty, reachable_trips, truncate_at_blockage
from .light_running import LightRunning, LocomotivePosition
from .tracks import to_metres

MOVEMENTS_HINT = "without `deadheads` and `visits`, Omloop works them out"


def reference_faults(plan: Plan, freight: Freight, railway: Railway) -> Iterator[Fault]:
    """Yield a fault for each unknown name, and for each part that a freight plan cannot have."""
    yield from size_faults(len(plan.trips), railway)
    for field in ("transitions", "maintenance", "empty_runs"):
        if getattr(plan, field):
            yield Fault(field, "a freight plan has none")
    if restricted := [unit.id for unit in plan.units if unit.restriction]:
        yield Fault("units", f"a locomotive has no `restriction`, but {quoted(restricted[0])} does")

    section_index: dict[tuple[str, str], int] = {}
    for index, section in enumerate(freight.sections):
        place = f"freight.sections[{index}]"
        yield from unknown_references(place, "station", section.between, railway.stations, "stations")
        if section.between[0] == section.between[1]:
            yield Fault(place, f"names {quoted(section.between[0])} twice")
        first = section_index.setdefault(leg(*section.between), index)
        if first != index:
            yield Fault(place, f"freight.sections[{first}] is between the same stations, and counts both ways")
    yield from unknown_references("freight.workshops", "station", freight.workshops, railway.stations, "stations")

    for field in ("deadheads", "visits"):
        for index, movement in enumerate(getattr(freight, field)):
            place = f"freight.{field}[{index}]"
            yield from unknown_references(place, "unit", [movement.unit], railway.units, "units")
    for index, deadhead in enumerate(freight.deadheads):
        for pair in pairwise((deadhead.origin, *deadhead.via, deadhead.destination)):
            if leg(*pair) not in section_index:
                yield Fault(f"freight.deadheads[{index}]", f"there is no section between {listed(pair)}")
    workshops = dict.fromkeys(freight.workshops)
    for index, visit in enumerate(freight.visits):
        yield from unknown_references(
            f"freight.visits[{index}]", "station", [visit.station], workshops, "workshops"
        )


def size_faults(trip_count: int, railway: Railway) -> Iterator[Fault]:
    """Yield a fault for each limit on a freight plan's size that is exceeded."""
    for field, count, maximum in (
        ("trips", trip_count, limits.FREIGHT_TRIPS),
        ("stations", len(railway.stations), limits.FREIGHT_STATIONS),
        ("units", len(railway.units), limits.LOCOMOTIVES),
    ):
        if count > maximum:
            yield Fault(field, f"a freight plan holds at most {maximum:,}")


def locomotive_fault(railway: Railway, trip: Trip, units: Composition, names: Vocabulary = IDS) -> str | None:
    """Return why `units` may not pull the trip, or None if they may. An uncovered trip is no fault."""
    if len(units) > 1:
        return f"a freight train has one locomotive, not {names.composition(units)}"
    return composition_fault(railway, trip, units, names) if units else None


def complete_and_check(light_running: LightRunning, circulation: Circulation, clock: datetime | None) -> Freight:
    """Return the plan's `freight`, with deadheads and visits worked out if it gives none.

    Raises `InputError` unless the plan is feasible.
    """
    freight = light_running.freight
    # Once the week has begun, a plan that is feasible without deadheads and visits had none.
    if clock is not None and not any(feasibility_faults(light_running, circulation, freight, clock)):
        return freight
    if not freight.deadheads and not freight.visits:
        freight = with_movements(freight, _build_duties(light_running, circulation))
    raise_if_any(feasibility_faults(light_running, circulation, freight, clock))
    return freight


def with_movements(freight: Freight, duties: Iterable[LocomotiveDuty]) -> Freight:
    """Return `freight` with the deadheads and visits of these duties in place of those that it had."""
    movements = [movement for duty in duties for movement in duty.movements]
    return replace(
        freight,
        deadheads=tuple(movement for movement in movements if isinstance(movement, Deadhead)),
        visits=tuple(movement for movement in movements if isinstance(movement, Visit)),
    )


def feasibility_faults(
    light_running: LightRunning, circulation: Circulation, freight: Freight, clock: datetime | None
) -> Iterator[Fault]:
    """Yield a fault for each trip, deadhead and visit that its locomotive cannot do."""
    yield from _train_faults(circulation)
    now = timestamp_or_past(clock)
    activities = activities_by_unit(circulation, (*freight.deadheads, *freight.visits))
    in_service: set[tuple[str, int]] = set()
    for duty in initial_duties(circulation.railway, light_running):
        position = duty.position
        for activity in filter(duty.spans, activities[duty.unit]):
            in_service.add((duty.unit, id(activity)))
            if cause := _activity_fault(light_running, duty, position, activity, now):
                yield Fault(_place(activity), cause)
            position = position_after(light_running, activity)
    for unit, unit_activities in activities.items():
        for activity in unit_activities:
            if (unit, id(activity)) not in in_service:
                yield Fault(_place(activity), f"unit {quoted(unit)} is not in service then")


def _build_duties(light_running: LightRunning, circulation: Circulation) -> list[LocomotiveDuty]:
    """Return the duties for the circulation's trips. Raises `InputError` if a locomotive cannot run one."""
    duties = []
    faults = list(_train_faults(circulation))
    activities = activities_by_unit(circulation)
    for duty in initial_duties(circulation.railway, light_running):
        trips = [trip for trip in activities[duty.unit] if isinstance(trip, Trip) and duty.spans(trip)]
        reachable = reachable_trips(light_running, duty.position, trips)
        faults += [_unreachable_fault(duty, trip, reachable) for trip in trips if trip not in reachable]
        duties.append(extend_duty(light_running, duty, reachable))
    raise_if_any(faults)
    return duties


def _activity_fault(
    light_running: LightRunning, duty: LocomotiveDuty, position: LocomotivePosition, activity: Activity, now: float
) -> str | None:
    """Return why a locomotive in this position cannot do the activity, or None if it can."""
    if not is_in_position(position, activity):
        ready = light_running.to_datetime(position.ready)
        where = f"ready at {quoted(position.station)} from {ready.isoformat()}"
        return f"unit {quoted(duty.unit)} is {where}, too late or elsewhere; {MOVEMENTS_HINT}"
    start = start_seconds(activity)
    end = end_seconds(activity)
    if isinstance(activity, Visit) and end - start < light_running.visit_seconds:
        return f"is shorter than `maintenance_minutes`, {light_running.freight.maintenance_minutes:g}"
    if isinstance(activity, Deadhead):
        route = [activity.origin, *activity.via, activity.destination]
        quickest = light_running.deadhead(activity.unit, route, start)
        if end < end_seconds(quickest) or to_metres(activity.km) < to_metres(quickest.km):
            return f"over its sections it takes {quickest.km:g} km, and until {quickest.arrival.isoformat()}"
        if truncate_at_blockage(light_running, activity, now) != activity:
            return "runs over a section while that is blocked"
    if isinstance(activity, Trip) and start >= now and end > duty.back_by:
        return f"arrives after unit {quoted(duty.unit)} is due back from an absence"
    return None


def _train_faults(circulation: Circulation) -> Iterator[Fault]:
    for trip_id, trip in circulation.timetable.trips.items():
        if cause := locomotive_fault(circulation.railway, trip, circulation.compositions[trip_id]):
            yield Fault(_place(trip), cause)


def _unreachable_fault(duty: LocomotiveDuty, trip: Trip, reachable: list[Trip]) -> Fault:
    earlier = [other for other in reachable if (other.departure, other.id) < (trip.departure, trip.id)]
    source = f"trip {quoted(earlier[-1].id)}" if earlier else f"its start at {quoted(duty.position.station)}"
    return Fault(
        _place(trip), f"unit {quoted(duty.unit)} cannot get to {quoted(trip.origin)} in time from {source}"
    )


def _place(activity: Activity) -> str:
    """Return how a fault names an activity."""
    if isinstance(activity, Trip):
        return f"trip {quoted(activity.id)}"
    noun = "visit" if isinstance(activity, Visit) else "deadhead"
    return f"the {noun} of unit {quoted(activity.unit)} at {start_time(activity).isoformat()}"
