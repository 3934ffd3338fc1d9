"""Hands each event to the function that applies it."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from ...schemas import control
from ...schemas.events import Change, ReoptimizeRequested, TimetableChanged
from .. import wording
from ..in_force import PlanInForce
from ..rules.validation import arrives_before_departure, transition_faults
from .amendment import Amendment
from .handlers import observations, pins, traffic, unit_availability, workshop

HANDLERS: dict[type[Change], Callable[[Amendment, Any], None]] = {
    ReoptimizeRequested: lambda amendment, event: None,
    TimetableChanged: traffic.change_timetable,
    control.SectionBlocked: traffic.block,
    control.SectionCleared: traffic.clear,
    control.TripDelayed: traffic.delay,
    control.TripShortened: traffic.shorten,
    control.DemandChanged: traffic.change_demand,
    control.TripPinned: pins.pin,
    control.TripUnpinned: pins.unpin,
    control.CompositionObserved: observations.observe,
    control.UnitWithdrawn: unit_availability.withdraw,
    control.UnitRestored: unit_availability.restore,
    control.UnitAdded: unit_availability.add,
    control.UnitRestricted: workshop.restrict,
    control.MaintenanceBooked: workshop.book,
    control.MaintenanceCancelled: workshop.cancel_booking,
    control.TargetsChanged: unit_availability.change_targets,
}


def amend(plan: PlanInForce, event: Change, clock: datetime) -> Amendment:
    """Raises `InputError` if the event does not apply."""
    amendment = Amendment.of(plan, clock)
    HANDLERS[type(event)](amendment, event)
    return amendment


def enforce_standing_facts(amendment: Amendment) -> None:
    """Withdrawals, observations and pins hold against whatever a later event brings back or takes away."""
    unit_availability.keep_out(amendment)
    observations.uphold(amendment)
    pins.lift_impossible(amendment)
    _check_transitions(amendment)


def _check_transitions(amendment: Amendment) -> None:
    """A mistake in the rules must fail this event: the kernels trust transitions, and a restore checks them."""
    old, new = amendment.plan.circulation.timetable, amendment.circulation.timetable
    changed = {*new.differences_from(old)[1], *new.relinked_from(old)} if new is not old else ()
    for link in filter(None, (link(trip) for trip in changed for link in (new.before, new.after))):
        if any(transition_faults("", link, new.trips)) or not arrives_before_departure(link, new.trips):
            raise RuntimeError(f"{wording.transition_name(link)} does not hold")
