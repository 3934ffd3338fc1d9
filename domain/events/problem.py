"""What an event leaves to decide, and the check of an answer."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Self

from msgspec import structs

from ...schemas.events import Change
from ...schemas.report import Cost, Terms
from ..errors import Fault, listed, quoted
from ..in_force import PlanInForce
from ..model.availability import DISTANT_FUTURE, window_index
from ..model.circulation import Circulation, Composition
from ..rules import cost, feasibility, turnings
from ..rules.feasibility import Failure
from . import dispatch, empty_runs
from .amendment import Amendment, without_keys
from .clock import clock_after
from .handlers import pins


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """`planned` and `fallback` are both on the changed timetable; only the second is sure to be feasible."""

    amendment: Amendment
    planned: Circulation
    fallback: Circulation
    failures: dict[str, Failure] = field(repr=False)
    locked: frozenset[str]
    open_pins: dict[str, Composition]
    """Those that the fallback plan does not keep."""
    offers_all_empty_runs: bool

    @classmethod
    def after(cls, in_force: PlanInForce, event: Change, wall: datetime | None = None) -> Self:
        """Raises `InputError` if the event does not apply. With `wall`, the clock is no earlier than that."""
        return cls.of(dispatch.amend(in_force, event, clock_after(in_force, event.time, wall)))

    @classmethod
    def of(cls, amendment: Amendment) -> Self:
        dispatch.enforce_standing_facts(amendment)
        planned = amendment.circulation
        failures = dict(feasibility.failures(planned, amendment.plan.circulation))
        fallback = planned.with_uncovered(failures)
        for trip, units in amendment.situation.pins.items():
            if fallback.compositions.get(trip, units) != units and amendment.has_departed(trip):
                pins.lift(amendment, trip, "it has departed")
        offer = empty_runs.offer(amendment, fallback)
        if offer.trips:
            planned = empty_runs.with_offer(planned, offer.trips)
            fallback = empty_runs.with_offer(fallback, offer.trips, planned)
        open_pins = {t: u for t, u in amendment.situation.pins.items() if fallback.compositions.get(t, u) != u}
        return cls(
            amendment=amendment,
            planned=planned,
            fallback=fallback,
            failures=failures,
            locked=frozenset(_locked(amendment, fallback)).difference(open_pins),
            open_pins=open_pins,
            offers_all_empty_runs=offer.is_complete,
        )

    @property
    def in_force(self) -> PlanInForce:
        return self.amendment.plan

    @property
    def clock(self) -> datetime:
        return self.amendment.clock

    @cached_property
    def alternative(self) -> Self | None:
        """What to solve if the pins cost too much or cannot be kept: a pin by force, or the rest without them."""
        if self.amendment.alternative is not None or self.amendment.rejection is not None or not self.open_pins:
            return self.of(self.amendment.alternative) if self.amendment.alternative else None
        amendment = copy(self.amendment)
        for trip in self.open_pins:
            failure = self.failures.get(trip)
            pins.lift(amendment, trip, failure.text if failure else "its units cannot get there")
        return self.of(amendment)

    @cached_property
    def cost_of_fallback(self) -> Cost:
        return cost.weigh(self.amounts(self.fallback), self.fallback.railway.weights)

    def keeps_pins(self, answer: Circulation) -> bool:
        return all(answer.compositions[trip] == units for trip, units in self.open_pins.items())

    def faults(self, answer: Circulation) -> Iterator[Fault]:
        """Why `answer` may not be published."""
        yield from feasibility.faults(answer, self.fallback)
        yield from turnings.faults(self.planned, answer, self.locked)
        for trip in self.locked:
            if answer.compositions[trip] != (units := self.fallback.compositions[trip]):
                yield Fault(f"trip {quoted(trip)}", f"is locked to {listed(units)}")
        for trip in set(_last_trips(answer)).difference(self.locked, self.open_pins):
            yield Fault(f"trip {quoted(trip)}", "is new to a unit that is about to be withdrawn")

    def amounts(self, answer: Circulation) -> Terms:
        """Return the amount of each term of the cost of `answer`, against the plan in force."""
        reference = cost.CostReference(
            shunting=self.in_force.circulation.shunting,
            free_shunting=self.in_force.first_shunting,
            planned=self.planned,
            targets=self.in_force.targets,
            bookings=self.amendment.maintenance,
            now=self.amendment.now,
        )
        return cost.amounts(answer, reference)

    def cost(self, answer: Circulation) -> float:
        return cost.weigh(self.amounts(answer), answer.railway.weights).total

    def next_revision(self, answer: Circulation) -> PlanInForce:
        """The next revision, with `answer` as its circulation and no report yet."""
        plan, amendment = self.in_force, self.amendment
        situation, cancelled = amendment.situation, amendment.cancelled
        if unused := empty_runs.unused(answer) - {trip.id for trip in situation.scheduled_trips}:
            timetable = answer.timetable.changed(without_keys(answer.timetable.trips, *unused))
            answer = Circulation(answer.railway, timetable, without_keys(answer.compositions, *unused))
            cancelled |= unused & amendment.circulation.compositions.keys()
            links = [t for t in situation.scheduled_transitions if unused.isdisjoint((*t.arriving, *t.departing))]
            situation = structs.replace(situation, scheduled_transitions=tuple(links))
        return replace(
            plan,
            revision=plan.revision + 1,
            clock=self.clock,
            report=None,
            circulation=answer,
            cancelled=cancelled.difference(answer.compositions) if answer.railway.empty_runs else cancelled,
            situation=situation,
            maintenance=amendment.maintenance,
        )

    def unexplained_trips(self) -> tuple[str, ...]:
        """Trips that have departed, and that this event shows cannot have had their units."""
        had = self.in_force.circulation.compositions
        return tuple(
            trip
            for trip in self.fallback.uncovered
            if self.fallback.timetable.departure[trip] < self.amendment.now
            and (self.planned.compositions[trip] or (had.get(trip) and trip not in self._told))
        )

    @property
    def _told(self) -> set[str]:
        """The trips that have no units because an event said so."""
        added = self.amendment.unlocked if not self.amendment.overrides_locks else frozenset()
        return {*self.amendment.situation.observed, *added}


def _locked(amendment: Amendment, fallback: Circulation) -> Iterator[str]:
    situation, now = amendment.situation, amendment.now
    yield from filter(fallback.compositions.__contains__, (*situation.pins, *situation.observed))
    yield from _last_trips(fallback)
    frozen_until = now + 60 * fallback.railway.rules.freeze_minutes
    for trip in fallback.timetable.order:
        departure = fallback.timetable.departure[trip]
        if departure >= frozen_until:
            return
        if departure < now or (fallback.compositions[trip] and trip not in amendment.unlocked):
            yield trip


def _last_trips(circulation: Circulation) -> Iterator[str]:
    """Those that units run before they go out of service."""
    railway, departure = circulation.railway, circulation.timetable.departure
    for unit, trips in circulation.trips_of(
        u for u in railway.constrained_units if railway.units[u].absences
    ).items():
        spells = railway.availability[unit]
        for trip in trips:
            if (number := window_index(spells, departure[trip])) is not None and spells[
                number
            ].until != DISTANT_FUTURE:
                yield trip
