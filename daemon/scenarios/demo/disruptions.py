"""Modelled disruptions of a plan, as timetable changes."""

from datetime import datetime, timedelta

from msgspec.structs import replace

from ....schemas.events import Retiming, TimetableChange, TimetableChanged
from ....schemas.plan import Plan, Transition, Trip
from .railway import TURN_MINUTES, through_transitions, time_of_day, turning

LEAD_TIME = timedelta(minutes=5)
"""How long before the first trip that it affects a disruption is reported."""
EXTRA_TRAIN_HEADWAY = timedelta(minutes=25)


def day_of_disruptions(plan: Plan) -> list[TimetableChanged]:
    """Return five disruptions, each on trips of its own, for a plan from `railway.generate`."""
    broken = _first_trip(plan, "L1", hour=7)
    blocked = _first_trip(plan, "L2", hour=10, leg=2)
    late = _first_trip(plan, "L3", hour=13)
    unstaffed = _first_trip(plan, "L4", hour=16, leg=2)
    crowded = _first_trip(plan, "L2", hour=19)
    changes = [
        (broken, cancellation(plan, broken, "a door fault")),
        (blocked, blockage(plan, blocked, timedelta(hours=2), "a signal failure")),
        (late, delay(plan, late, timedelta(minutes=70))),
        (unstaffed, cancellation(plan, unstaffed, "no driver")),
        (crowded, extra_train(plan, crowded, "a football match")),
    ]
    return [
        change_event(plan, f"disruption-{number}", trip.departure - LEAD_TIME, change)
        for number, (trip, change) in enumerate(changes, 1)
    ]


def change_event(plan: Plan, event_id: str, time: datetime, change: TimetableChange) -> TimetableChanged:
    """Return the event that carries a timetable change for the plan."""
    return TimetableChanged(
        specversion="1.0", id=event_id, source="demo", subject=plan.network, time=time, data=change
    )


def cancellation(plan: Plan, first: Trip, cause: str) -> TimetableChange:
    """Return the change that cancels a train from its trip `first` on."""
    trips = _rest_of_train(plan, first)
    reason = f"Train {first.train} is cancelled from {first.origin} to {trips[-1].destination}: {cause}"
    return TimetableChange(day=plan.day, reason=reason, cancel=tuple(trip.id for trip in trips))


def delay(plan: Plan, first: Trip, late: timedelta) -> TimetableChange:
    """Return the change that makes a train late from its trip `first` on."""
    return TimetableChange(
        day=plan.day,
        reason=f"Train {first.train} leaves {first.origin} {late.seconds // 60} minutes late",
        retime=tuple(
            Retiming(trip=trip.id, departure=trip.departure + late, arrival=trip.arrival + late)
            for trip in _rest_of_train(plan, first)
        ),
    )


def extra_train(plan: Plan, first: Trip, cause: str) -> TimetableChange:
    """Return the change that adds a train without units, which follows a planned one from its trip `first` on."""
    trips = [
        replace(
            trip,
            id=f"x{trip.id}",
            train=f"x{trip.train}",
            departure=trip.departure + EXTRA_TRAIN_HEADWAY,
            arrival=trip.arrival + EXTRA_TRAIN_HEADWAY,
            units=(),
        )
        for trip in _rest_of_train(plan, first)
    ]
    return TimetableChange(
        day=plan.day,
        reason=f"An extra train runs from {first.origin} to {trips[-1].destination}: {cause}",
        add=tuple(trips),
        transitions=tuple(through_transitions(trips)),
    )


def blockage(plan: Plan, first: Trip, duration: timedelta, cause: str) -> TimetableChange:
    """Return the change that closes the section of the trip `first`. Trains turn back on both sides of it."""
    section = {first.origin, first.destination}
    until = first.departure + duration
    cancelled = tuple(
        trip.id
        for trip in plan.trips
        if {trip.origin, trip.destination} == section and first.departure <= trip.departure < until
    )
    reason = f"No trains between {first.origin} and {first.destination} until {until:%H:%M}: {cause}"
    return TimetableChange(day=plan.day, reason=reason, cancel=cancelled, transitions=_short_turns(plan, cancelled))


def _short_turns(plan: Plan, cancelled: tuple[str, ...]) -> tuple[Transition, ...]:
    """Turn each train whose next trip is cancelled onto the first trip from there that has lost its train."""
    trips = {trip.id: trip for trip in plan.trips}
    stopped = []
    waiting = []
    for transition in plan.transitions:
        arriving = trips[transition.arriving[0]]
        departing = trips[transition.departing[0]]
        if departing.id in cancelled and arriving.id not in cancelled:
            stopped.append(arriving)
        elif arriving.id in cancelled and departing.id not in cancelled:
            waiting.append(departing)
    stopped.sort(key=lambda trip: trip.arrival)
    waiting.sort(key=lambda trip: trip.departure)
    turnings = []
    for arriving in stopped:
        earliest = arriving.arrival + timedelta(minutes=TURN_MINUTES)
        reachable = [trip for trip in waiting if trip.origin == arriving.destination and trip.departure >= earliest]
        if reachable:
            waiting.remove(reachable[0])
            turnings.append(turning(arriving, reachable[0]))
    return tuple(turnings)


def _first_trip(plan: Plan, line: str, hour: int, leg: int = 1) -> Trip:
    """Return the line's first trip from `hour` on that is this leg of its train."""
    trips = (
        trip
        for trip in plan.trips
        if trip.line == line and trip.departure >= time_of_day(hour) and trip.id.endswith(f".{leg}")
    )
    return min(trips, key=lambda trip: trip.departure)


def _rest_of_train(plan: Plan, first: Trip) -> list[Trip]:
    return [trip for trip in plan.trips if trip.train == first.train and trip.departure >= first.departure]
