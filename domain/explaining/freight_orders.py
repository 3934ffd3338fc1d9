"""The instructions and orders of a freight plan: which locomotive takes a train, runs light or is maintained."""

from collections.abc import Iterator
from functools import partial

from ...schemas.explanations import Action, Instruction
from ...schemas.freight import Deadhead, Visit
from ...schemas.orders import Order, TripWork
from ...schemas.trips import Trip
from .. import wording
from ..events.naming import names_in
from ..freight.duties import Activity, Movement, start_station, start_time
from ..in_force import PlanInForce
from ..model.circulation import Composition
from .orders import Key, WantedWork, key_of
from .tasks import Task


def instructions(before: PlanInForce, plan: PlanInForce) -> list[Instruction]:
    """Return what is to be done differently from `before`, from the clock on and in order of time.

    A movement is called off only if its locomotive makes no other of the same kind from that station instead.
    """
    assert plan.clock is not None
    names = names_in(plan)
    trips = plan.circulation.timetable.trips
    tasks = [
        _train_task(trips[name], old_units, units, names)
        for name, units in plan.circulation.compositions.items()
        if units != (old_units := before.circulation.compositions.get(name, ()))
    ]
    added, dropped = _changed_movements(before, plan)
    replaced = {(type(movement), movement.unit, start_station(movement)) for movement in added}
    tasks += [_movement_task(movement, names) for movement in added]
    tasks += [
        _calling_off(movement, names)
        for movement in dropped
        if (type(movement), movement.unit, start_station(movement)) not in replaced
    ]
    ahead = [task.instruction(names, plan.clock) for task in tasks if task.time >= plan.clock]
    return sorted(ahead, key=lambda instruction: instruction.time.timestamp())


def wanted_work(before: PlanInForce, plan: PlanInForce) -> WantedWork:
    """Return the tasks for the trips and movements that differ from those of the revision before."""
    names = names_in(plan)
    trips = plan.circulation.timetable.trips
    as_loaded = before.work_as_loaded.copy()
    tasks: dict[Key, Task | None] = {}
    for name in _changed_trips(before, plan):
        expected = as_loaded.setdefault(name, _work_of(before, name))
        loaded_units = expected.coupled if expected else ()
        units = plan.circulation.compositions.get(name, loaded_units)
        tasks[name, "departure"] = (
            None if units == loaded_units else _train_task(trips[name], loaded_units, units, names)
        )
        if expected == _work_of(plan, name):
            del as_loaded[name]
    ordered = {key_of(order): order.action for order in plan.orders}
    added, dropped = _changed_movements(before, plan)
    for task in (_calling_off(movement, names) for movement in dropped):
        tasks[key_of(task)] = None if ordered.get(key_of(task)) in ("run_empty", "maintain") else task
    tasks |= {key_of(task): task for task in (_movement_task(movement, names) for movement in added)}
    return WantedWork(tasks=tasks, as_loaded=as_loaded, reason=partial(_reason, plan, names), names=names)


def _changed_trips(before: PlanInForce, plan: PlanInForce) -> Iterator[str]:
    old = before.circulation
    new = plan.circulation
    removed, altered = new.timetable.differences_from(old.timetable)
    recomposed = (name for name, units in new.compositions.items() if old.compositions.get(name) != units)
    yield from sorted({*removed, *altered, *recomposed})


def _work_of(plan: PlanInForce, name: str) -> TripWork | None:
    trip = plan.circulation.timetable.trips.get(name)
    units = plan.circulation.compositions.get(name, ())
    return TripWork(covered=bool(units), coupled=units, destination=trip.destination) if trip else None


def _changed_movements(before: PlanInForce, plan: PlanInForce) -> tuple[list[Movement], list[Movement]]:
    """Return the deadheads and visits that are new, and those that are dropped."""
    old = _movements(before)
    new = _movements(plan)
    return sorted(new - old, key=_unit_and_time), sorted(old - new, key=_unit_and_time)


def _movements(plan: PlanInForce) -> set[Movement]:
    assert plan.freight is not None
    return {*plan.freight.deadheads, *plan.freight.visits}


def _unit_and_time(movement: Movement) -> tuple[str, float]:
    return movement.unit, start_time(movement).timestamp()


def _train_task(trip: Trip, old_units: Composition, units: Composition, names: wording.Names) -> Task:
    train = f"{f'train {trip.train}' if trip.train else 'the train'} to {names.station(trip.destination)}"
    if not units:
        return _task(trip, "cancel", old_units, f"cancel {train}")
    replacing = f", in place of {old_units[0]}" if old_units else ""
    return _task(trip, "couple", units, f"put locomotive {units[0]} on {train}{replacing}")


def _movement_task(movement: Movement, names: wording.Names) -> Task:
    unit = movement.unit
    if isinstance(movement, Visit):
        return _task(
            movement, "maintain", (unit,), f"maintain locomotive {unit} until {names.time(movement.until)}"
        )
    text = f"run locomotive {unit} light to {names.station(movement.destination)}, {movement.km:,.0f} km"
    return _task(movement, "run_empty", (unit,), text)


def _calling_off(movement: Movement, names: wording.Names) -> Task:
    what = f"deadhead to {names.station(movement.destination)}" if isinstance(movement, Deadhead) else "maintenance"
    return _task(movement, "call_off", (movement.unit,), f"call off the {what} of locomotive {movement.unit}")


def _task(activity: Activity, action: Action, units: Composition, text: str) -> Task:
    """Return a task for the time and station at which an activity starts."""
    trip = activity.id if isinstance(activity, Trip) else None
    return Task(
        step="departure" if trip else None,
        action=action,
        text=text,
        station=start_station(activity),
        time=start_time(activity),
        until=start_time(activity),
        trip=trip,
        units=units,
    )


def _reason(plan: PlanInForce, names: wording.Names, order: Order) -> str:
    """Return the train that an order serves, or else why it is given."""
    if order.action == "cancel":
        return "it has no locomotive"
    if order.action == "maintain":
        return "its maintenance falls due"
    if order.action not in ("couple", "run_empty"):
        return "the plan no longer needs it"
    timetable = plan.circulation.timetable
    (duty,) = plan.circulation.trips_of(order.units).values()
    served = next((trip for trip in duty if timetable.trips[trip].departure >= order.until), None)
    return f"so that {names.trip(served)} runs" if served else "so that it reaches a workshop"
