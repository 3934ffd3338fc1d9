"""Whether a freight plan is consistent, and its locomotives can do what it says."""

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
from .itinerary import cut_short, fitting, itinerary
from .journeys import Journey, Task, begins, ends, is_there_for, openings, standing_after, tasks_by_unit
from .light_running import LightRunning, LocomotivePosition
from .tracks import metres

WORK_THEM_OUT = "without `deadheads` and `visits`, Omloop works them out"


def reference_faults(plan: Plan, freight: Freight, railway: Railway) -> Iterator[Fault]:
    yield from size_faults(len(plan.trips), railway)
    for field in ("transitions", "maintenance", "empty_runs"):
        if getattr(plan, field):
            yield Fault(field, "a freight plan has none")
    if restricted := [unit.id for unit in plan.units if unit.restriction]:
        yield Fault("units", f"a locomotive has no `restriction`, but {quoted(restricted[0])} does")
    seen: dict[tuple[str, str], int] = {}
    for index, section in enumerate(freight.sections):
        place = f"freight.sections[{index}]"
        yield from unknown_references(place, "station", section.between, railway.stations, "stations")
        if section.between[0] == section.between[1]:
            yield Fault(place, f"names {quoted(section.between[0])} twice")
        if (other := seen.setdefault(leg(*section.between), index)) != index:
            yield Fault(place, f"freight.sections[{other}] is between the same stations, and counts both ways")
    yield from unknown_references("freight.workshops", "station", freight.workshops, railway.stations, "stations")
    for field in ("deadheads", "visits"):
        for index, one in enumerate(getattr(freight, field)):
            yield from unknown_references(f"freight.{field}[{index}]", "unit", [one.unit], railway.units, "units")
    for index, run in enumerate(freight.deadheads):
        for pair in pairwise((run.origin, *run.via, run.destination)):
            if leg(*pair) not in seen:
                yield Fault(f"freight.deadheads[{index}]", f"there is no section between {listed(pair)}")
    for index, visit in enumerate(freight.visits):
        yield from unknown_references(
            f"freight.visits[{index}]", "station", [visit.station], dict.fromkeys(freight.workshops), "workshops"
        )


def size_faults(trips: int, railway: Railway) -> Iterator[Fault]:
    for noun, count, most in (
        ("trips", trips, limits.FREIGHT_TRIPS),
        ("stations", len(railway.stations), limits.FREIGHT_STATIONS),
        ("units", len(railway.units), limits.LOCOMOTIVES),
    ):
        if count > most:
            yield Fault(noun, f"a freight plan holds at most {most:,}")


def unsuitable(railway: Railway, trip: Trip, units: Composition) -> str | None:
    if len(units) > 1:
        return f"a freight train has one locomotive, not {listed(units)}"
    return composition_fault(railway, trip, units) if units else None


def completed(lines: LightRunning, circulation: Circulation, clock: datetime | None) -> Freight:
    """With deadheads and visits. Raises `InputError` unless the plan is feasible."""
    freight = lines.freight
    # Once the week has begun, a plan that holds without any had none.
    if clock is not None and not any(faults_of(lines, circulation, freight, clock)):
        return freight
    if not freight.deadheads and not freight.visits:
        journeys, faults, tasks = [], list(_train_faults(circulation)), tasks_by_unit(circulation)
        for journey in openings(circulation.railway, lines):
            trips = [task for task in tasks[journey.unit] if isinstance(task, Trip) and journey.holds(task)]
            kept = fitting(lines, journey.standing, trips)
            faults += [_out_of_reach(journey, trip, kept) for trip in trips if trip not in kept]
            journeys.append(itinerary(lines, journey, kept))
        raise_if_any(faults)
        freight = with_movements(freight, journeys)
    raise_if_any(faults_of(lines, circulation, freight, clock))
    return freight


def with_movements(freight: Freight, journeys: Iterable[Journey]) -> Freight:
    movements = [movement for journey in journeys for movement in journey.movements]
    return replace(
        freight,
        deadheads=tuple(one for one in movements if isinstance(one, Deadhead)),
        visits=tuple(one for one in movements if isinstance(one, Visit)),
    )


def faults_of(
    lines: LightRunning, circulation: Circulation, freight: Freight, clock: datetime | None
) -> Iterator[Fault]:
    yield from _train_faults(circulation)
    tasks, held = tasks_by_unit(circulation, (*freight.deadheads, *freight.visits)), set()
    for journey in openings(circulation.railway, lines):
        standing = journey.standing
        for task in filter(journey.holds, tasks[journey.unit]):
            held.add((journey.unit, id(task)))
            if cause := _cause(lines, journey, standing, task, timestamp_or_past(clock)):
                yield Fault(_place(task), cause)
            standing = standing_after(lines, task)
    for unit, own in tasks.items():
        yield from (
            Fault(_place(t), f"unit {quoted(unit)} is not in service then")
            for t in own
            if (unit, id(t)) not in held
        )


def _cause(
    lines: LightRunning, journey: Journey, standing: LocomotivePosition, task: Task, now: float
) -> str | None:
    if not is_there_for(standing, task):
        station, _, ready = standing
        where = f"ready at {quoted(station)} from {lines.moment(ready).isoformat()}"
        return f"unit {quoted(journey.unit)} is {where}, too late or elsewhere; {WORK_THEM_OUT}"
    if isinstance(task, Visit) and ends(task) - begins(task) < lines.visit_seconds:
        return f"is shorter than `maintenance_minutes`, {lines.freight.maintenance_minutes:g}"
    if isinstance(task, Deadhead):
        quickest = lines.deadhead(task.unit, [task.origin, *task.via, task.destination], begins(task))
        if ends(task) < ends(quickest) or metres(task.km) < metres(quickest.km):
            return f"over its sections it takes {quickest.km:g} km, and until {quickest.arrival.isoformat()}"
        if cut_short(lines, task, now) != task:
            return "runs over a section while that is blocked"
    if isinstance(task, Trip) and begins(task) >= now and ends(task) > journey.back_by:
        return f"arrives after unit {quoted(journey.unit)} is due back from an absence"
    return None


def _train_faults(circulation: Circulation) -> Iterator[Fault]:
    timetable = circulation.timetable
    for name, trip in timetable.trips.items():
        if cause := unsuitable(circulation.railway, trip, circulation.compositions[name]):
            yield Fault(_place(trip), cause)


def _out_of_reach(journey: Journey, trip: Trip, kept: list[Trip]) -> Fault:
    earlier = [other for other in kept if (other.departure, other.id) < (trip.departure, trip.id)]
    came = f"trip {quoted(earlier[-1].id)}" if earlier else f"its start at {quoted(journey.standing.station)}"
    return Fault(
        _place(trip), f"unit {quoted(journey.unit)} cannot get to {quoted(trip.origin)} in time from {came}"
    )


def _place(task: Task) -> str:
    if isinstance(task, Trip):
        return f"trip {quoted(task.id)}"
    kind, time = ("visit", task.since) if isinstance(task, Visit) else ("deadhead", task.departure)
    return f"the {kind} of unit {quoted(task.unit)} at {time.isoformat()}"
