"""What an event leaves to decide, and the check of an answer."""

from collections.abc import Iterator, Set
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Self

from ..schemas.events import ReoptimizeRequested, TimetableChange, TimetableChanged
from ..schemas.report import Terms
from . import cost, feasibility, turnings
from .change import apply_change
from .circulation import Circulation
from .clock import advance
from .errors import Fault, listed, quoted
from .in_force import PlanInForce


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """`planned` and `fallback` are both on the changed timetable; only the second is sure to be feasible."""

    in_force: PlanInForce
    clock: datetime
    cancelled: frozenset[str]
    planned: Circulation
    fallback: Circulation
    locked: frozenset[str]

    @classmethod
    def after(
        cls, in_force: PlanInForce, event: TimetableChanged | ReoptimizeRequested, wall: datetime | None = None
    ) -> Self:
        """Raises `InputError` if the event does not apply. With `wall`, the clock is no earlier than that."""
        clock = advance(in_force, event.time, wall)
        change = event.data if isinstance(event, TimetableChanged) else TimetableChange(day=event.data.day)
        planned, cancelled = apply_change(in_force.circulation, in_force.cancelled, change)
        fallback = feasibility.fallback(planned, in_force.circulation)
        locked = frozenset(_locked(fallback, clock.timestamp(), {trip.id for trip in change.add}))
        return cls(
            in_force=in_force,
            clock=clock,
            cancelled=cancelled,
            planned=planned,
            fallback=fallback,
            locked=locked,
        )

    def faults(self, answer: Circulation) -> Iterator[Fault]:
        """Why `answer` may not be published."""
        yield from feasibility.faults(answer, self.fallback)
        yield from turnings.faults(self.planned, answer, self.locked)
        for trip in self.locked:
            if answer.compositions[trip] != (units := self.fallback.compositions[trip]):
                yield Fault(f"trip {quoted(trip)}", f"is locked to {listed(units)}")

    def amounts(self, answer: Circulation) -> Terms:
        made = len(turnings.made(self.planned.timetable, answer.timetable))
        return cost.amounts(answer, self.in_force.circulation.shunting, self.in_force.targets, made)

    def settled(self, answer: Circulation) -> PlanInForce:
        """The next revision, with `answer` as its circulation and no report yet."""
        plan = self.in_force
        return replace(
            plan,
            revision=plan.revision + 1,
            clock=self.clock,
            report=None,
            circulation=answer,
            cancelled=self.cancelled,
        )

    def unexplained_trips(self) -> tuple[str, ...]:
        """Trips that have departed, and that this event shows cannot have had their units."""
        now, departure = self.clock.timestamp(), self.fallback.timetable.departure
        return tuple(
            trip for trip in self.fallback.uncovered if departure[trip] < now and self.planned.compositions[trip]
        )


def _locked(fallback: Circulation, now: float, added: Set[str]) -> Iterator[str]:
    frozen_until = now + 60 * fallback.railway.rules.freeze_minutes
    for trip in fallback.timetable.order:
        departure = fallback.timetable.departure[trip]
        if departure >= frozen_until:
            return
        if departure < now or (fallback.compositions[trip] and trip not in added):
            yield trip
