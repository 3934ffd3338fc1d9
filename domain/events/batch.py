"""Events for one plan that are applied one by one, and then share the locks and a search."""

from copy import copy
from dataclasses import replace
from datetime import datetime
from typing import TypeGuard

from ...schemas import control, limits
from ...schemas.events import Change, Event, PlanLoaded, PlanPart, ReoptimizeRequested
from ..errors import Fault, InputError
from ..in_force import PlanInForce
from ..rules import feasibility
from . import dispatch
from .affected_trips import nearby
from .amendment import Amendment
from .clock import clock_after
from .freight import handlers

# What these do depends on where the unit really is, and not on where it was planned to be.
ON_WHEREABOUTS = (control.UnitWithdrawn, control.UnitRestored, control.CompositionObserved)


def can_share_revision(event: Event) -> TypeGuard[Change]:
    """Only a search tells whether a pin is refused, and a request to reoptimize has a budget of its own."""
    return not isinstance(event, PlanLoaded | PlanPart | ReoptimizeRequested | control.TripPinned)


class EventBatch:
    def __init__(self, plan: PlanInForce) -> None:
        self.plan = plan
        """With the events so far as applied, and otherwise as it is in force."""
        self.events: list[Change] = []
        self.amendment: Amendment | None = None
        self._in_force = plan

    def is_confirmed_by(self, event: Event) -> TypeGuard[Change]:
        """Whether it is a pin that needs no search, because the trip has those units and can keep them."""
        if not isinstance(event, control.TripPinned) or self.amendment is None or self.plan.freight:
            return False
        planned, trip = self.amendment.circulation, event.data.trip
        if planned.compositions.get(trip) != event.data.units:
            return False
        return all(name != trip for name, _ in feasibility.failures(planned, self._in_force.circulation))

    def add(self, event: Change, wall: datetime | None = None) -> bool:
        """False for a duplicate. Raises `InputError`, and changes nothing, if the event does not apply."""
        if self.plan.has_applied(event):
            return False
        if sum(map(len, self.plan.applied.values())) >= limits.EVENTS:
            cause = (
                f"the plan has had {limits.EVENTS:,} events, which is the limit; load it again without `applied`"
            )
            raise InputError(Fault("", cause))
        if self.plan.freight is not None:
            self.amendment = _of_freight(
                copy(self.amendment) or Amendment.of(self.plan, self.plan.clock or event.time), event, wall
            )
        elif self.amendment is None:
            self.amendment = dispatch.amend(self._in_force, event, clock_after(self._in_force, event.time, wall))
        else:
            self.amendment = _amended(copy(self.amendment), event, wall)
        self.plan = replace(self.plan, applied=self.plan.applied_with(event))
        self.events.append(event)
        return True


def _advance(amendment: Amendment, event: Change, wall: datetime | None) -> None:
    amended = replace(amendment.plan, circulation=amendment.circulation, clock=amendment.clock)
    amendment.clock = clock_after(amended, event.time, wall)


def _of_freight(amendment: Amendment, event: Change, wall: datetime | None) -> Amendment:
    _advance(amendment, event, wall)
    handlers.apply(amendment, event)
    return amendment


def _needs_units(event: Change) -> bool:
    if isinstance(event, control.UnitRestricted):
        return isinstance(event.data.cab, str)  # "front" and "rear" are as the unit runs now.
    return isinstance(event, ON_WHEREABOUTS)


def _amended(amendment: Amendment, event: Change, wall: datetime | None) -> Amendment:
    if needs_units := _needs_units(event):
        dispatch.enforce_standing_facts(amendment)
    planned = amendment.circulation
    _advance(amendment, event, wall)
    failed = []
    if needs_units:
        failed = [trip for trip, _ in feasibility.failures(planned, amendment.plan.circulation)]
        amendment.circulation = planned.with_uncovered(failed)
    with nearby(amendment, event):
        dispatch.HANDLERS[type(event)](amendment, event)
    # A later event may yet let these trips have their units.
    trains, seen = amendment.circulation.compositions, amendment.situation.observed
    if back := {trip: planned.compositions[trip] for trip in failed if trains.get(trip) == () and trip not in seen}:
        amendment.set_compositions(back)
    return amendment
