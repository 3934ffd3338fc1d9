"""Events for one plan that are applied one by one, and then share the locks and a search."""

from copy import copy
from dataclasses import replace
from datetime import datetime
from typing import Self, TypeGuard

from msgspec import structs

from ...schemas import limits
from ...schemas.control import TripPinned
from ...schemas.events import Change, Event, PlanLoaded, PlanPart, ReoptimizeRequested
from ...schemas.repairs import Repair
from ..errors import Fault, InputError, quoted
from ..in_force import PlanInForce
from .amendment import Amendment
from .clock import clock_after
from .decisions.proposals import latest_change
from .decisions.records import is_decision


def can_share_revision(event: Event) -> TypeGuard[Change]:
    """Return whether an event may be answered together with others.

    Only a search tells whether a pin is rejected, a request to reoptimize has a budget of its own, and a decision
    is undone by itself.
    """
    if isinstance(event, PlanLoaded | PlanPart | ReoptimizeRequested | TripPinned):
        return False
    return not is_decision(event)


class EventBatch:
    """The events that one revision will answer, and the amendment that they add up to."""

    def __init__(self, plan: PlanInForce) -> None:
        self.in_force = plan
        self.plan = plan
        """The plan in force, but with the batch's events listed as applied."""
        self.events: list[Change] = []
        self.amendment: Amendment | None = None
        """None until an event has been added."""

    @classmethod
    def without_events(cls, plan: PlanInForce, wall_clock: datetime | None = None) -> Self:
        """Return the batch that a request to reoptimize would give, but with no event to list as applied.

        The plan must have a clock, as every revised plan has.
        """
        assert plan.clock is not None
        batch = cls(plan)
        batch.amendment = Amendment.of(plan, clock_after(plan, plan.clock, wall_clock))
        return batch

    def is_confirmed_by(self, event: Event) -> TypeGuard[Change]:
        """Return whether the event asks for what the batch's events already give, so that it can join them."""
        if self.amendment is None or isinstance(event, PlanLoaded | PlanPart) or is_decision(event):
            return False
        return self.plan.fleet_kind.needs_no_search(self.amendment, event)

    def add(self, event: Change, wall_clock: datetime | None = None) -> bool:
        """Apply an event, or return False for a duplicate.

        Raises `InputError`, and changes nothing, if the event does not apply.
        """
        if self.plan.has_applied(event):
            return False
        if sum(map(len, self.plan.applied.values())) >= limits.EVENTS:
            cause = (
                f"the plan has had {limits.EVENTS:,} events, which is the limit; load it again without `applied`"
            )
            raise InputError(Fault("", cause))
        amendment = self._next_amendment(event, wall_clock)
        for field in event.data.misspelt:
            advice = f"; did you mean {quoted(field.meant)}?" if field.meant else ""
            text = f"{field.place} is ignored: this type of event has no such field{advice}"
            amendment.add_notice("unknown_field", text)
        as_previewed = event if event.data.preview is None else _as_previewed(amendment, event, event.data.preview)
        self.plan.fleet_kind.apply_event(amendment, as_previewed, is_first=self.amendment is None)
        self.amendment = amendment
        self.plan = replace(self.plan, applied=self.plan.applied_with(event))
        self.events.append(event)
        return True

    def _next_amendment(self, event: Change, wall_clock: datetime | None) -> Amendment:
        """Return a copy of the amendment so far, with its clock moved on to the event."""
        if self.amendment is None:
            return Amendment.of(self.plan, clock_after(self.plan, event.time, wall_clock))
        amendment = copy(self.amendment)
        amended_plan = replace(amendment.plan, circulation=amendment.circulation, clock=amendment.clock)
        amendment.previous_clock = amendment.clock
        amendment.clock = clock_after(amended_plan, event.time, wall_clock)
        return amendment


def _as_previewed(amendment: Amendment, event: Change, repair: Repair) -> Change:
    """Commit the amendment to a previewed repair, and return the event with the time that it had then."""
    plan = amendment.plan
    if repair.based_on != plan.revision:
        raise InputError(Fault("data.preview", f"the plan has changed since the preview; {latest_change(plan)}"))
    if not (plan.clock or repair.clock) <= repair.clock <= amendment.clock or repair.time > repair.clock:
        raise InputError(Fault("data.preview.clock", "is not between the clock of the plan and that of the event"))
    amendment.commit_to(repair)
    return structs.replace(event, time=repair.time)
