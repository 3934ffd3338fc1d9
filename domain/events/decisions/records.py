"""Records what each decision changed, so that it can be undone."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from msgspec import structs

from ....schemas import control, dispatching, limits
from ....schemas.decisions import Decision, Facts
from ....schemas.events import Change, TimetableChanged
from ....schemas.trips import Trip
from ...in_force import PlanInForce
from ...model.availability import timestamp_or_past
from ..amendment import Amendment
from ..timetable.effective_timetable import scheduled_circulation
from .orders import decider

Value = TypeVar("Value")

LASTING_REPORTS = (control.CompositionObserved, control.TripDeparted, control.UnitAdded, control.TargetsChanged)
"""The events that only another event can correct."""


def is_decision(event: Change) -> bool:
    """Return whether a dispatcher is behind an event."""
    return bool(event.authid or event.data.preview) or isinstance(event, dispatching.DispatcherEvent)


def with_decision(before: PlanInForce, plan: PlanInForce, event: Change, text: str) -> PlanInForce:
    """Return a revision with the decision that gave it among its latest, or without the one that it undoes."""
    if isinstance(event, dispatching.DecisionUndone):
        others = tuple(decision for decision in plan.decisions if decision.revision != event.data.revision)
        return replace(plan, decisions=others)
    if isinstance(event, LASTING_REPORTS):
        return plan
    decisions = [*plan.decisions, _decision(before, plan, event, text)]
    if len(decisions) > limits.DECISIONS:
        # Orders are reported done all day, and should not crowd out the rest.
        done = [decision for decision in decisions if decision.done_order]
        decisions.remove(done[0] if 2 * len(done) > limits.DECISIONS else decisions[0])
    return replace(plan, decisions=tuple(decisions))


def _decision(before: PlanInForce, plan: PlanInForce, event: Change, text: str) -> Decision:
    assert plan.clock is not None
    decision = Decision(revision=plan.revision, by=decider(event), time=plan.clock, text=text)
    if isinstance(event, dispatching.OrderDone):
        return structs.replace(decision, done_order=event.data.order)
    old = before.circulation
    new = plan.circulation
    now = timestamp_or_past(plan.clock)
    ahead = [trip for name, trip in old.timetable.trips.items() if old.timetable.departure[name] >= now]
    relinked = new.timetable.trips_going_on_otherwise(old.timetable)
    return structs.replace(
        decision,
        before=_facts(before, plan, event),
        after=_facts(plan, before, event),
        units={
            trip.id: old.compositions[trip.id]
            for trip in ahead
            if old.compositions[trip.id] != new.compositions.get(trip.id)
        }
        | {name: () for name, trip in new.timetable.trips.items() if trip.empty and name not in old.compositions},
        hold_minutes={
            trip.id: trip.hold_minutes
            for trip in ahead
            if trip.hold_minutes != new.timetable.trips.get(trip.id, trip).hold_minutes
            or (trip.hold_minutes and trip.id not in new.compositions)
        },
        empty_runs=tuple(trip for trip in ahead if trip.empty and trip.id not in new.compositions),
        dropped=tuple(dict.fromkeys(filter(None, map(old.timetable.next_transition, relinked)))),
        made=tuple(dict.fromkeys(filter(None, map(new.timetable.next_transition, relinked)))),
        unrepaired=before.proposal.unrepaired if before.proposal else None,
    )


def _facts(plan: PlanInForce, other: PlanInForce, event: Change) -> Facts:
    """Return the facts of `plan` that the event has made differ from those of `other`."""
    mine = plan.situation
    theirs = other.situation
    fleet = plan.circulation.railway.units
    unit = getattr(event.data, "unit", None)
    blockage = event.data.id if isinstance(event.data, control.SectionNews) else None
    order = event.data.order if isinstance(event, dispatching.OrderRefused) else None
    facts = Facts(
        blockages={blockage: mine.blockages.get(blockage)} if blockage else {},
        delays=_differing(mine.delays, theirs.delays),
        shortenings=_differing(mine.shortenings, theirs.shortenings),
        pins=_differing(mine.pins, theirs.pins),
        ruled_out={order: mine.ruled_out.get(order)} if order else {},
        units={unit: fleet[unit]} if unit and fleet[unit] != other.circulation.railway.units[unit] else {},
        bookings=tuple(booking for booking in plan.maintenance if booking not in other.maintenance),
    )
    names = _scheduled_trips_named(event)
    if not names:
        return facts
    schedule = scheduled_circulation(Amendment.of(plan, event.time)).timetable
    trips: dict[str, Trip | None] = {name: schedule.trips.get(name) for name in names}
    return structs.replace(facts, trips=trips, transitions=tuple(schedule.transitions_at(names)))


def _scheduled_trips_named(event: Change) -> list[str]:
    """Return the trips of the schedule that an event may change."""
    if isinstance(event, control.DemandChanged):
        return [event.data.trip]
    if not isinstance(event, TimetableChanged):
        return []
    change = event.data
    linked = (name for link in change.transitions for name in (*link.arriving, *link.departing))
    names = (*change.cancel, *(trip.id for trip in change.add), *(times.trip for times in change.retime), *linked)
    return list(dict.fromkeys(names))


def _differing(mine: Mapping[str, Value], theirs: Mapping[str, Value]) -> dict[str, Value | None]:
    return {key: mine.get(key) for key in sorted(mine.keys() | theirs.keys()) if mine.get(key) != theirs.get(key)}
