"""Hands each event to the function that applies it."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from ...schemas import control
from ...schemas.events import Change, ReoptimizeRequested, TimetableChanged
from .. import wording
from ..in_force import PlanInForce
from ..rules import feasibility
from ..rules.validation import is_valid_transition
from .amendment import Amendment
from .decisions.handlers import DECISION_HANDLERS
from .decisions.order_rules import enforce_refusals
from .decisions.proposals import resume_repair
from .handlers import (
    cancelled_trips,
    departures,
    estimates,
    observations,
    pins,
    traffic,
    unit_availability,
    workshop,
)
from .timetable.affected_trips import limited_to_affected_trips
from .timetable.moved_passengers import move_passengers
from .timetable.past_splits import keep_past_splits
from .timetable.short_workings import turn_back_short_workings

HANDLERS: dict[type[Change], Callable[[Amendment, Any], None]] = {
    ReoptimizeRequested: lambda amendment, event: None,
    TimetableChanged: cancelled_trips.change_timetable,
    control.SectionBlocked: traffic.block_section,
    control.SectionCleared: traffic.clear_section,
    control.TripDelayed: traffic.delay_trip,
    control.TripShortened: traffic.shorten_trip,
    control.DemandChanged: traffic.change_demand,
    control.TripPinned: pins.pin_trip,
    control.TripUnpinned: pins.unpin_trip,
    control.CompositionObserved: observations.observe_composition,
    control.TripDeparted: departures.report_departure,
    control.UnitWithdrawn: unit_availability.withdraw_unit,
    control.UnitRestored: unit_availability.restore_unit,
    control.UnitAdded: unit_availability.add_unit,
    control.UnitRestricted: workshop.restrict_unit,
    control.MaintenanceBooked: workshop.book_maintenance,
    control.MaintenanceCancelled: workshop.cancel_maintenance,
    control.TargetsChanged: unit_availability.change_targets,
    **DECISION_HANDLERS,
}
"""The handler for each type of event on a passenger plan. It raises `InputError` if the event does not apply."""

INDEPENDENT_OF_UNIT_POSITIONS: frozenset[type[Change]] = frozenset(
    {
        ReoptimizeRequested,
        TimetableChanged,
        control.SectionBlocked,
        control.SectionCleared,
        control.TripDelayed,
        control.TripShortened,
        control.DemandChanged,
        control.TripPinned,
        control.TripUnpinned,
        control.UnitAdded,
        control.MaintenanceBooked,
        control.MaintenanceCancelled,
        control.TargetsChanged,
    }
)
"""The types whose handlers can work on a circulation that earlier events of the batch have left infeasible.

Listing a type only saves time. The handler of any other is given a feasible circulation, as if it came first.
"""


def amend(plan: PlanInForce, event: Change, clock: datetime) -> Amendment:
    """Return the plan as one event amends it. Raises `InputError` if the event does not apply."""
    amendment = Amendment.of(plan, clock)
    apply_first(amendment, event)
    return amendment


def apply_first(amendment: Amendment, event: Change) -> None:
    """Apply the first event of a batch, whose plan is feasible."""
    HANDLERS[type(event)](amendment, event)


def apply_later(amendment: Amendment, event: Change) -> None:
    """Apply an event after others of its batch, which may have left units planned on trips that they cannot run."""
    infeasible: list[str] = []
    planned = amendment.circulation
    if _depends_on_unit_positions(amendment, event):
        _enforce_facts_at_previous_clock(amendment)
        planned = amendment.circulation
        infeasible = [trip for trip, _ in feasibility.failures(planned, amendment.plan.circulation)]
        amendment.circulation = planned.with_uncovered(infeasible)
    with limited_to_affected_trips(amendment, event):
        HANDLERS[type(event)](amendment, event)
    # A later event may yet let these trips have their units.
    compositions = amendment.circulation.compositions
    observed = amendment.situation.observed
    restored = [trip for trip in infeasible if compositions.get(trip) == () and trip not in observed]
    if restored:
        amendment.set_compositions({trip: planned.compositions[trip] for trip in restored})


def _depends_on_unit_positions(amendment: Amendment, event: Change) -> bool:
    """Return whether the event's effect depends on where units really are, and not on where they were planned."""
    if isinstance(event, control.UnitRestricted):
        return isinstance(event.data.cab, str)  # "front" and "rear" are as the unit runs now.
    if isinstance(event, control.TripDeparted):
        return not departures.is_covered(amendment, event)
    return type(event) not in INDEPENDENT_OF_UNIT_POSITIONS


def _enforce_facts_at_previous_clock(amendment: Amendment) -> None:
    """Bring the earlier events of the batch to a consistent end, as of their own time."""
    clock = amendment.clock
    amendment.clock = amendment.previous_clock or clock
    _enforce_facts_on_units(amendment)
    amendment.clock = clock


def enforce_standing_facts(amendment: Amendment) -> None:
    """Finish a batch: make all that was reported hold, and move the passengers of the trips that do not run."""
    estimates.adopt_reported_ends(amendment, amendment.clock)
    resume_repair(amendment)
    enforce_refusals(amendment)
    _enforce_facts_on_units(amendment)
    move_passengers(amendment)


def _enforce_facts_on_units(amendment: Amendment) -> None:
    """Make withdrawals, observations, departures and pins hold against whatever later events have changed."""
    turn_back_short_workings(amendment)
    keep_past_splits(amendment)
    unit_availability.enforce_absences(amendment)
    observations.enforce_observations(amendment)
    departures.enforce_departures(amendment)
    pins.lift_impossible_pins(amendment)
    _check_transitions(amendment)


def _check_transitions(amendment: Amendment) -> None:
    """Raise `RuntimeError` if a handler has left an invalid transition.

    Such a bug must fail this event, since the kernels trust transitions and a restore would refuse the plan.
    """
    old, new = amendment.plan.circulation.timetable, amendment.circulation.timetable
    if new is old:
        return
    _, altered = new.differences_from(old)
    for transition in new.transitions_at({*altered, *new.relinked_from(old)}):
        if not is_valid_transition(transition, new.trips):
            raise RuntimeError(f"{wording.transition_name(transition)} does not hold")
