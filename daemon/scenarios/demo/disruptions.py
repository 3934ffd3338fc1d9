"""Modelled disruptions of a plan, as timetable changes."""

from datetime import datetime, timedelta
from itertools import pairwise

from msgspec.structs import replace

from ....schemas.events import Retiming, TimetableChange, TimetableChanged
from ....schemas.plan import Plan, Transition, Trip
from .railway import TURN_MINUTES, at

NOTICE = timedelta(minutes=5)


def day_of_disruptions(plan: Plan) -> list[TimetableChanged]:
    """A handful, each on trips of its own, for a plan from `generate`."""
    broken, blocked, late = _first(plan, "L1", 7), _first(plan, "L2", 10, leg=2), _first(plan, "L3", 13)
    unstaffed, crowded = _first(plan, "L4", 16, leg=2), _first(plan, "L2", 19)
    changes = [
        (broken, cancellation(plan, broken, "a door fault")),
        (blocked, blockage(plan, blocked, timedelta(hours=2), "a signal failure")),
        (late, delay(plan, late, timedelta(minutes=70))),
        (unstaffed, cancellation(plan, unstaffed, "no driver")),
        (crowded, extra_train(plan, crowded, "a football match")),
    ]
    return [event(plan, f"disruption-{n}", trip.departure - NOTICE, c) for n, (trip, c) in enumerate(changes, 1)]


def event(plan: Plan, name: str, time: datetime, change: TimetableChange) -> TimetableChanged:
    return TimetableChanged(specversion="1.0", id=name, source="demo", subject=plan.network, time=time, data=change)


def cancellation(plan: Plan, trip: Trip, cause: str) -> TimetableChange:
    """The train is cancelled from `trip` on."""
    rest = _rest_of_train(plan, trip)
    reason = f"Train {trip.train} is cancelled from {trip.origin} to {rest[-1].destination}: {cause}"
    return TimetableChange(day=plan.day, reason=reason, cancel=tuple(trip.id for trip in rest))


def delay(plan: Plan, trip: Trip, late: timedelta) -> TimetableChange:
    rest = _rest_of_train(plan, trip)
    return TimetableChange(
        day=plan.day,
        reason=f"Train {trip.train} leaves {trip.origin} {late.seconds // 60} minutes late",
        retime=tuple(Retiming(trip=t.id, departure=t.departure + late, arrival=t.arrival + late) for t in rest),
    )


def extra_train(plan: Plan, like: Trip, cause: str) -> TimetableChange:
    later = timedelta(minutes=25)
    trips = [
        replace(
            t,
            id=f"x{t.id}",
            train=f"x{t.train}",
            departure=t.departure + later,
            arrival=t.arrival + later,
            units=(),
        )
        for t in _rest_of_train(plan, like)
    ]
    return TimetableChange(
        day=plan.day,
        reason=f"An extra train runs from {like.origin} to {trips[-1].destination}: {cause}",
        add=tuple(trips),
        transitions=tuple(Transition(arriving=(a.id,), departing=(b.id,)) for a, b in pairwise(trips)),
    )


def blockage(plan: Plan, first: Trip, duration: timedelta, cause: str) -> TimetableChange:
    """Nothing leaves along the section of `first`, and trains turn back on both sides of it."""
    section, until = {first.origin, first.destination}, first.departure + duration
    trips = {trip.id: trip for trip in plan.trips}
    gone = [
        t.id for t in plan.trips if {t.origin, t.destination} == section and first.departure <= t.departure < until
    ]
    links = [(trips[link.arriving[0]], trips[link.departing[0]]) for link in plan.transitions]
    stopped = sorted((a for a, b in links if b.id in gone and a.id not in gone), key=lambda trip: trip.arrival)
    waiting = sorted((b for a, b in links if a.id in gone and b.id not in gone), key=lambda trip: trip.departure)
    turns = []
    for trip in stopped:
        earliest = trip.arrival + timedelta(minutes=TURN_MINUTES)
        if back := next((b for b in waiting if b.origin == trip.destination and b.departure >= earliest), None):
            waiting.remove(back)
            turns.append(Transition(arriving=(trip.id,), departing=(back.id,), turning=True, reverses=True))
    reason = f"No trains between {first.origin} and {first.destination} until {until:%H:%M}: {cause}"
    return TimetableChange(day=plan.day, reason=reason, cancel=tuple(gone), transitions=tuple(turns))


def _first(plan: Plan, line: str, hour: int, leg: int = 1) -> Trip:
    trips = (t for t in plan.trips if t.line == line and t.departure >= at(hour) and t.id.endswith(f".{leg}"))
    return min(trips, key=lambda trip: trip.departure)


def _rest_of_train(plan: Plan, first: Trip) -> list[Trip]:
    return [trip for trip in plan.trips if trip.train == first.train and trip.departure >= first.departure]
