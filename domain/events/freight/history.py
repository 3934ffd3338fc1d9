"""Replays the past to find where each locomotive is at the clock.

What has begun stands, unless a late event shows that it cannot have happened.
"""

from typing import NamedTuple

from ....schemas.freight import Deadhead
from ....schemas.trips import Trip
from ...freight.checks import locomotive_fault
from ...freight.duties import (
    LocomotiveDuty,
    Movement,
    activities_by_unit,
    initial_duties,
    is_in_position,
    start_seconds,
    start_time,
)
from ...freight.itinerary import truncate_at_blockage
from ...freight.light_running import LightRunning
from ..amendment import Amendment


class LocomotiveHistory(NamedTuple):
    """What the locomotives have done before the clock."""

    duties: list[LocomotiveDuty]
    """Each duty, followed up to the clock."""
    operated: set[str]
    """The departed trips that can have had their locomotive."""
    rerouted: list[str]
    """The operated trips to which it must have come by another deadhead than the planned one."""


def light_running_for(amendment: Amendment) -> LightRunning:
    """Return the router for deadheads under the amendment's blockages."""
    plan = amendment.plan
    assert plan.freight is not None
    return LightRunning(plan.freight, amendment.circulation, amendment.situation, plan.day, plan.timezone)


def replay_history(amendment: Amendment, light_running: LightRunning) -> LocomotiveHistory:
    """Follow each duty up to the clock, and skip the activities that cannot have happened."""
    circulation = amendment.circulation
    now = amendment.now
    freight = light_running.freight
    activities = activities_by_unit(circulation, (*freight.deadheads, *freight.visits))
    history = LocomotiveHistory([], set(), [])
    for duty in initial_duties(circulation.railway, light_running):
        after_last_trip = duty
        for activity in filter(duty.spans, activities[duty.unit]):
            if start_time(activity).timestamp() >= now:
                break
            if not isinstance(activity, Trip):
                done: Movement | None = activity
                if isinstance(activity, Deadhead):
                    done = truncate_at_blockage(light_running, activity, now)
                if done and is_in_position(duty.position, done):
                    duty = duty.after(light_running, [done])
                continue
            if locomotive_fault(circulation.railway, activity, (duty.unit,)):
                continue
            at_origin = _bring_to_origin(light_running, activity, duty, after_last_trip)
            if at_origin is None:
                continue
            history.operated.add(activity.id)
            if at_origin.movements != duty.movements:
                history.rerouted.append(activity.id)
            duty = at_origin.after(light_running, [activity])
            after_last_trip = duty
        history.duties.append(duty.waiting_until(amendment.clock))
    return history


def _bring_to_origin(light_running: LightRunning, trip: Trip, *candidates: LocomotiveDuty) -> LocomotiveDuty | None:
    """Return the first candidate that can get to the trip in time, after its deadheads there."""
    for duty in candidates:
        if light_running.earliest_arrival(duty.position, trip.origin, start_seconds(trip)):
            return duty.after(light_running, light_running.deadheads(duty.unit, duty.position, trip.origin))
    return None
