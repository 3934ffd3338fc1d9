"""Puts the facts that a decision changed back as they were, unless the clock or later news stand in the way."""

import math
from collections.abc import Callable, Mapping
from copy import copy
from typing import TypeVar

from msgspec import structs

from ....schemas import control
from ....schemas.decisions import Decision
from ....schemas.envelope import CloudEvent
from ....schemas.events import Retiming, TimetableChange, TimetableChanged
from ....schemas.situation import Blockage, Delay
from ....schemas.trips import Trip
from ...model.service import own_demand
from ..amendment import Amendment
from ..blockages import traps
from ..handlers import cancelled_trips, traffic
from ..naming import names_for
from ..timetable.effective_timetable import recompute_timetable, scheduled_circulation

Value = TypeVar("Value")


def restore_facts(amendment: Amendment, decision: Decision, event: CloudEvent) -> None:
    """Restore all that can be, with a notice for the rest. `event` is the one that undoes."""
    _restore_schedule(amendment, decision, event)
    before = decision.before
    after = decision.after
    situation = amendment.situation
    names = names_for(amendment)
    runs = amendment.circulation.compositions

    def restored(
        now: dict[str, Value], old: Mapping[str, Value | None], new: Mapping[str, Value | None], matter: str
    ) -> dict[str, Value]:
        return _restored(amendment, now, old, new, lambda trip: f"the {matter} of {names.trip(trip)}")

    pins = {trip: units for trip, units in before.pins.items() if trip in runs and not amendment.has_departed(trip)}
    amendment.update_situation(
        shortenings=restored(situation.shortenings, before.shortenings, after.shortenings, "destination"),
        pins=restored(situation.pins, pins, after.pins, "pin"),
        ruled_out={name: item for name, item in situation.ruled_out.items() if name not in after.ruled_out},
    )
    for blockage_id, blockage in before.blockages.items():
        _restore_blockage(amendment, blockage_id, blockage, after.blockages[blockage_id])
    if before.blockages or before.shortenings:
        recompute_timetable(amendment, scheduled_circulation(amendment))
    if before.delays:
        _restore_delays(
            amendment, restored(situation.delays, before.delays, after.delays, "delay"), [*before.delays]
        )
    kept = [booking for booking in amendment.maintenance if booking not in (*after.bookings, *before.bookings)]
    amendment.maintenance = (*kept, *before.bookings)
    _restore_units(amendment, decision)


def _restored(
    amendment: Amendment,
    now: dict[str, Value],
    old: Mapping[str, Value | None],
    new: Mapping[str, Value | None],
    name_of: Callable[[str], str],
) -> dict[str, Value]:
    """Return the facts of `now`, with the `old` value for each that still has its `new` one."""
    facts = now.copy()
    for key, value in old.items():
        if now.get(key) not in (new[key], value):
            _report_later_news(amendment, name_of(key))
        elif value is None:
            facts.pop(key, None)
        else:
            facts[key] = value
    return facts


def _restore_delays(amendment: Amendment, delays: dict[str, Delay], trips: list[str]) -> None:
    """Give the situation these delays, unless a train would then have left or arrived at another time."""
    trial = copy(amendment)
    trial.update_situation(delays=delays)
    recompute_timetable(trial, scheduled_circulation(trial))
    old = amendment.circulation.timetable
    new = trial.circulation.timetable
    alters_the_past = any(
        was.get(name) != will.get(name) and min(was.get(name, math.inf), will.get(name, math.inf)) < amendment.now
        for was, will in ((old.departure, new.departure), (old.arrival, new.arrival))
        for name in was.keys() | will.keys()
    )
    if alters_the_past:
        text = f"the delay of {names_for(amendment).trips(trips)} stays, since its time has passed: report it anew"
        amendment.add_notice("not_undone", text, trips)
    else:
        vars(amendment).update(vars(trial))  # The caller holds this object, so it takes on the copy's fields.


def _restore_blockage(amendment: Amendment, blockage_id: str, old: Blockage | None, new: Blockage | None) -> None:
    blockages = amendment.situation.blockages.copy()
    now = blockages.pop(blockage_id, None)
    if _as_reported(now) not in (_as_reported(new), _as_reported(old)):
        known = now or new
        assert known is not None
        _report_later_news(amendment, names_for(amendment).blockage(known))
        return
    if old is None:
        if now is not None:
            traps.release(amendment, blockage_id, amendment.clock)
    elif now is None:  # Trains may have passed since it was cleared.
        blockages[blockage_id] = structs.replace(old, since=max(old.since, amendment.clock))
    else:
        until = old.until and max(old.until, min(amendment.clock, now.until or amendment.clock))
        blockages[blockage_id] = structs.replace(old, until=until, entered=now.entered)
    amendment.update_situation(blockages=blockages)


def _as_reported(blockage: Blockage | None) -> Blockage | None:
    if blockage is None:
        return None
    until = (blockage.estimate and blockage.estimate.until) or blockage.until
    return structs.replace(blockage, until=until, entered={}, estimate=None)


def _restore_units(amendment: Amendment, decision: Decision) -> None:
    """Restore the absences and restrictions of units, unless that would change a trip that has left."""
    for name, unit in decision.before.units.items():
        if amendment.circulation.railway.units[name] != decision.after.units[name]:
            _report_later_news(amendment, f"unit {name}")
            continue
        duty = amendment.circulation.trips_of([name])[name]
        departure = amendment.circulation.timetable.departure
        since = [
            trip for trip in duty if departure[trip] >= decision.time.timestamp() and amendment.has_departed(trip)
        ]
        if since and unit.absences and unit.absences[-1].until is None:
            text = f"unit {name} stays in service: it has left on {names_for(amendment).trip(since[0])} since"
            amendment.add_notice("not_undone", text, since[:1], [name])
        elif since and unit.restriction is not None:
            restriction = structs.replace(unit.restriction, since=amendment.clock)
            amendment.set_units(structs.replace(unit, restriction=restriction))
        else:
            amendment.set_units(unit)


def _restore_schedule(amendment: Amendment, decision: Decision, event: CloudEvent) -> None:
    """Restore the trips and transitions of the schedule, as far as they lie ahead."""
    if not decision.before.trips:
        return
    schedule = scheduled_circulation(amendment).timetable
    names = names_for(amendment)
    changes: dict[str, tuple[Trip | None, Trip | None]] = {}
    for name, old in decision.before.trips.items():
        now = schedule.trips.get(name)
        if _as_scheduled(now) == _as_scheduled(old):
            continue
        has_left = _has_left(amendment, name)
        if _as_scheduled(now) != _as_scheduled(decision.after.trips[name]):
            _report_later_news(amendment, names.trip(name))
        elif has_left or (old is not None and old.departure < amendment.clock):
            text = f"{names.trip(name)} stays as it is: {'it has left' if has_left else 'its time has passed'}"
            amendment.add_notice("not_undone", text, [name])
        else:
            changes[name] = (old, now)
    replaced = {name for name, (old, now) in changes.items() if not _differs_in_figures_only(old, now)}
    trips = {name for name in schedule.trips if name not in replaced} | {n for n in replaced if changes[n][0]}
    change = TimetableChange(
        day=amendment.plan.day,
        cancel=tuple(name for name, (_, now) in changes.items() if name in replaced and now),
        add=tuple(old for name, (old, _) in changes.items() if name in replaced and old),
        retime=tuple(
            Retiming(trip=name, departure=old.departure, arrival=old.arrival)
            for name, (old, now) in changes.items()
            if old and now and name not in replaced and (old.departure, old.arrival) != (now.departure, now.arrival)
        ),
        transitions=tuple(
            transition
            for transition in decision.before.transitions
            if trips.issuperset(transition.arriving + transition.departing)
            and schedule.next_transition(transition.arriving[0]) != transition
            and not any(_has_left(amendment, name) for name in transition.departing)
        ),
    )
    envelope = {name: getattr(event, name) for name in CloudEvent.__struct_fields__}
    cancelled_trips.change_timetable(amendment, TimetableChanged(**envelope, data=change))
    for name, (old, now) in changes.items():
        if old and now and own_demand(old) != own_demand(now):
            demand = control.DemandNews(day=change.day, trip=name, demand=own_demand(old))
            traffic.change_demand(amendment, control.DemandChanged(**envelope, data=demand))


def _has_left(amendment: Amendment, trip: str) -> bool:
    return trip in amendment.circulation.compositions and amendment.has_departed(trip)


def _as_scheduled(trip: Trip | None) -> Trip | None:
    """Return a trip without the passengers that it has taken over from others."""
    return trip and structs.replace(trip, demand=round(own_demand(trip), 6), moved_demand=0.0)


def _differs_in_figures_only(old: Trip | None, now: Trip | None) -> bool:
    """Return whether two versions of a trip are the same but for their times and their demand."""
    if old is None or now is None:
        return False
    figures = ("departure", "arrival", "via_minutes", "demand", "moved_demand")
    return structs.replace(old, **{name: getattr(now, name) for name in figures}) == now


def _report_later_news(amendment: Amendment, matter: str) -> None:
    amendment.add_notice("not_undone", f"{matter} stays as it is: there has been later news of it")
