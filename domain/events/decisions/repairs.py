"""Converts between a repaired circulation and the `Repair` that says how it differs from the fallback plan."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from ....schemas.repairs import Repair
from ...errors import Fault, InputError, quoted, raise_if_any
from ...in_force import PlanInForce
from ...model.circulation import Circulation
from ...model.holds import with_hold
from ...model.timetable import without_units
from ...rules.validation import transition_faults, trip_faults, unknown_references
from ..naming import names_in

PLACE = "data.preview"


def repair_between(base: Circulation, answer: Circulation, blank: Repair) -> Repair:
    """Return the repair that makes `answer` of `base`, with the revision and the times of `blank`."""
    old = base.timetable
    new = answer.timetable
    kept = {name for name, units in answer.compositions.items() if units or name in old.trips}
    altered = [name for name in new.differences_from(old)[1] if name in kept]
    relinked = new.trips_going_on_otherwise(old)
    made = dict.fromkeys(filter(None, map(new.next_transition, relinked)))
    return Repair(
        based_on=blank.based_on,
        clock=blank.clock,
        time=blank.time,
        is_alternative=blank.is_alternative,
        units={
            name: units
            for name, units in sorted(answer.compositions.items())
            if name in kept and base.compositions.get(name) != units
        },
        hold_minutes={
            name: new.trips[name].hold_minutes
            for name in sorted(altered)
            if name in old.trips and old.trips[name].hold_minutes != new.trips[name].hold_minutes
        },
        empty_runs=tuple(new.trips[name] for name in sorted(altered) if name not in old.trips),
        dropped=tuple(dict.fromkeys(filter(None, map(old.next_transition, relinked)))),
        made=tuple(
            transition for transition in made if kept.issuperset(transition.arriving + transition.departing)
        ),
    )


def changes_anything(repair: Repair) -> bool:
    """Return whether a repair gives another plan than the fallback plan."""
    return bool(repair.units or repair.hold_minutes or repair.dropped or repair.made)


def repaired(base: Circulation, repair: Repair) -> Circulation:
    """Return a circulation with a repair made, feasible or not. Raises `InputError` if it names unknown things."""
    raise_if_any(_run_faults(base, repair))
    runs = {
        run.id: without_units(run)
        for run in repair.empty_runs
        if base.timetable.trips.get(run.id) != without_units(run)
    }
    trips = base.timetable.trips | runs if runs or repair.hold_minutes else base.timetable.trips
    named = (*repair.units, *repair.hold_minutes)
    raise_if_any(unknown_references(PLACE, "trip", named, trips, "trips"))
    units = {unit for train in repair.units.values() for unit in train}
    raise_if_any(unknown_references(f"{PLACE}.units", "unit", sorted(units), base.railway.units, "units"))
    for name, minutes in repair.hold_minutes.items():
        trips[name] = with_hold(trips[name], 60 * minutes)
    raise_if_any(fault for made in repair.made for fault in transition_faults(f"{PLACE}.made", made, trips))
    ends = [
        (side, name)
        for made in repair.made
        for side, names in enumerate((made.arriving, made.departing))
        for name in names
    ]
    if len(set(ends)) < len(ends):
        raise InputError(Fault(f"{PLACE}.made", "two transitions share the end of a trip"))
    dropped = [old for old in repair.dropped if base.timetable.next_transition(old.arriving[0]) == old]
    timetable = base.timetable.with_changes(trips, dropped, repair.made)
    return replace(
        base, timetable=timetable, compositions=base.compositions | dict.fromkeys(runs, ()) | repair.units
    )


def _run_faults(base: Circulation, repair: Repair) -> Iterator[Fault]:
    for index, run in enumerate(repair.empty_runs):
        yield from trip_faults(f"{PLACE}.empty_runs", index, run, base.railway)
        known = base.timetable.trips.get(run.id, run)
        if not run.empty or not known.empty:
            yield Fault(f"{PLACE}.empty_runs[{index}]", f"trip {quoted(run.id)} is no empty run")


def at_later_clock(before: PlanInForce, plan: PlanInForce, clock: datetime) -> PlanInForce:
    """Return a revision that was worked out earlier, as of now.

    Raises `InputError` if it changes a trip that has left since.
    """
    assert plan.clock is not None
    if clock <= plan.clock:
        return plan
    since = plan.clock.timestamp()
    now = clock.timestamp()
    old = before.circulation
    new = plan.circulation
    overtaken = {
        name
        for timetable in (old.timetable, new.timetable)
        for name, departure in timetable.departure.items()
        if since <= departure < now and _departure_of(old, name) != _departure_of(new, name)
    }
    if overtaken:
        trains = names_in(plan, before).trips(overtaken)
        raise InputError(Fault("", f"it is too late for this plan, which changes {trains}; look at the new one"))
    return replace(plan, clock=clock)


def _departure_of(circulation: Circulation, name: str) -> object:
    """Return all that is settled once a trip has left."""
    timetable = circulation.timetable
    return circulation.compositions.get(name) or None, timetable.departure.get(name), timetable.previous_trips(name)
