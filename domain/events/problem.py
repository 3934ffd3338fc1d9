"""The rescheduling problem that events leave to the search, with the check and the cost of an answer."""

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Self
from weakref import WeakKeyDictionary

from msgspec import structs

from ...schemas.events import Change
from ...schemas.plan import Weights
from ...schemas.report import Cost, Terms
from ...schemas.trips import Trip
from ..errors import Fault, listed, quoted
from ..in_force import PlanInForce
from ..model.availability import DISTANT_FUTURE, window_index
from ..model.circulation import Circulation, Composition, Shunting
from ..model.timetable import Timetable
from ..rules import cost, feasibility, turnings
from ..rules.feasibility import Failure
from ..rules.order_costs import OrderCosts
from . import dispatch, empty_runs, held_timetable, waiting
from .amendment import Amendment, without_keys
from .blockages.cut_ends import cut_ends
from .clock import clock_after
from .decisions import order_rules, proposals
from .handlers import pins
from .naming import names_for
from .timetable.turn_backs import with_minimum_turns

ORDER_TERMS = ("new_shunting", "changed_shunting", "cancelled_shunting", "changed_turning")
"""The terms that count work for staff."""
SERVICE_TERMS = ("seat_shortage_km", "inventory_deviation", "missed_maintenance", "delay_minute")
"""The terms that an event can make worse while all trips keep their units, and that a repair is worth."""
TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """A changed timetable to which units are to be assigned. An answer may add empty runs, and hold trips."""

    amendment: Amendment
    planned: Circulation
    """The planned units on the changed timetable, which need not be feasible."""
    fallback: Circulation
    """The same with the trips uncovered that their units cannot run, which is always feasible."""
    failures: dict[str, Failure] = field(repr=False)
    """Why each of those trips cannot have its planned units."""
    locked: frozenset[str]
    """The trips that must keep what they have in the fallback plan."""
    unmet_pins: dict[str, Composition]
    """The pins that the fallback plan does not keep."""
    run_offer: empty_runs.RunOffer | None
    """The empty runs that an answer may add to the timetable, if any."""
    hold_limits: waiting.HoldLimits | None
    """How long an answer may hold trips, if the rules allow that."""
    turning_choices: turnings.TurningChoices
    order_costs: OrderCosts = field(default_factory=OrderCosts)
    surcharge: float = 0.0
    """What each change of shunting and each new turning costs beyond its weight, to find a plan with few orders."""

    @classmethod
    def after_event(cls, in_force: PlanInForce, event: Change, wall_clock: datetime | None = None) -> Self:
        """Return the problem after one event. With `wall_clock`, the clock is no earlier than that.

        Raises `InputError` if the event does not apply.
        """
        clock = clock_after(in_force, event.time, wall_clock)
        return cls.of(dispatch.amend(in_force, event, clock))

    @classmethod
    def without_change(cls, in_force: PlanInForce) -> Self:
        """Return the problem that a plan with trips poses by itself, at its clock or its first departure."""
        timetable = in_force.circulation.timetable
        return cls.of(Amendment.of(in_force, in_force.clock or timetable.trips[timetable.order[0]].departure))

    @classmethod
    def of(cls, amendment: Amendment) -> Self:
        """Return the problem that an amendment poses. Enforces the standing facts on the amendment first."""
        dispatch.enforce_standing_facts(amendment)
        planned = amendment.circulation
        failures = dict(feasibility.failures(planned, amendment.plan.circulation))
        fallback = planned.with_uncovered(failures)
        if planned.railway.rules.max_hold_minutes:
            fallback = _release_holds(amendment, fallback)
            planned = amendment.circulation
        hold_limits = waiting.HoldLimits.of(amendment)
        for trip in _unmet_pins(amendment, fallback):
            if amendment.has_departed(trip):
                pins.lift_pin(amendment, trip, "it has departed")
        unmet_pins = _unmet_pins(amendment, fallback)
        locked = {*_locked_trips(amendment, fallback), *order_rules.locked_by_done_orders(amendment, fallback)}
        locked.update(run for run, _ in order_rules.refusals(amendment, "run_empty"))
        return cls(
            amendment=amendment,
            planned=planned,
            fallback=fallback,
            failures=failures,
            locked=frozenset(locked).difference(unmet_pins),
            unmet_pins=unmet_pins,
            run_offer=empty_runs.RunOffer.of(amendment),
            hold_limits=hold_limits,
            turning_choices=_turning_choices(amendment, fallback, hold_limits),
            order_costs=order_rules.order_costs(amendment),
        )

    @property
    def in_force(self) -> PlanInForce:
        """The plan in force before the events."""
        return self.amendment.plan

    @property
    def clock(self) -> datetime:
        """The clock after the events."""
        return self.amendment.clock

    @cached_property
    def weights(self) -> Weights:
        """The plan's weights, with the surcharge."""
        weights = self.fallback.railway.weights
        return structs.replace(weights, **{term: getattr(weights, term) + self.surcharge for term in ORDER_TERMS})

    @cached_property
    def agreed_shunting(self) -> Shunting:
        """The shunting against which changes count."""
        return proposals.agreed_shunting(self.amendment)

    @cached_property
    def needs_search(self) -> bool:
        """Whether the events call for a search. Otherwise the fallback plan is the answer."""
        if self.amendment.search == "always" or self.failures or self.unmet_pins:
            return True
        return self.amendment.search == "if_worse" and self._is_fallback_worse()

    def may_cover_more(self) -> bool:
        """Return whether new times could let a trip run that has no units: its own, or an earlier arrival."""
        old = self.in_force.circulation.timetable
        new = self.fallback.timetable
        uncovered = set(self.fallback.uncovered) - self.locked
        altered = (name for name in new.differences_from(old)[1] if name in old.trips)
        return bool(uncovered) and any(
            new.arrival[name] < old.arrival[name]
            or (name in uncovered and new.departure[name] > old.departure[name])
            for name in altered
        )

    def _is_fallback_worse(self) -> bool:
        """Return whether the fallback plan has other trips, or loses more, than the plan in force."""
        in_force = self.in_force.circulation
        if self.fallback.compositions != in_force.compositions:
            return True
        before = self.in_force.report.amounts if self.in_force.report else self.in_force.amounts()
        after = self.amounts(self.fallback)
        return any(getattr(after, term) > getattr(before, term) + TOLERANCE for term in SERVICE_TERMS)

    @cached_property
    def alternative(self) -> Self | None:
        """The problem to solve if the pins cost too much or cannot be kept, if there is one.

        For a new pin, it forces the pin by dropping a transition. For old pins, it lifts those that are unmet.
        """
        if self.amendment.alternative is not None:
            return self.of(self.amendment.alternative)
        if self.amendment.rejection is not None or not self.unmet_pins:
            return None
        amendment = copy(self.amendment)
        for trip in self.unmet_pins:
            failure = self.failures.get(trip)
            reason = failure.describe(names_for(amendment)) if failure else "its units cannot get there"
            pins.lift_pin(amendment, trip, reason)
        return self.of(amendment)

    @property
    def planned_before_events(self) -> Circulation:
        """`planned`, with the units that trips had before the events handed them to trains that turn back."""
        before = self.amendment.before_takeovers
        if not before:
            return self.planned
        still_there = {trip: units for trip, units in before.items() if trip in self.planned.compositions}
        return replace(self.planned, compositions=self.planned.compositions | still_there)

    @cached_property
    def cost_of_fallback(self) -> Cost:
        """The cost of the fallback plan, term by term."""
        return cost.weigh(self.amounts(self.fallback), self.fallback.railway.weights)

    def with_runs(self, trips: Sequence[Trip]) -> Self:
        """Return the problem in which these empty runs are trips that need no units, and no others are on offer."""
        planned = empty_runs.with_runs(self.planned, trips)
        fallback = empty_runs.with_runs(self.fallback, trips, planned.timetable)
        return replace(self, planned=planned, fallback=fallback, run_offer=None)

    def with_shortest_holds(self, answer: Circulation) -> Circulation:
        """Return a feasible answer with no hold longer than its units need."""
        if self.hold_limits is None:
            return answer
        return self.hold_limits.shortest_holds(answer, self.fallback, self.locked)

    def keeps_pins(self, answer: Circulation) -> bool:
        """Return whether `answer` keeps the pins that the fallback plan does not. The others are locked."""
        return all(answer.compositions[trip] == units for trip, units in self.unmet_pins.items())

    def faults(self, answer: Circulation) -> Iterator[Fault]:
        """Yield each reason why `answer` may not be published."""
        yield from feasibility.faults(answer, self.fallback)
        yield from turnings.faults(self.planned, answer, self.locked, self.turning_choices)
        if self.hold_limits is not None:
            yield from self.hold_limits.faults(self.fallback, answer, self.locked)
        else:
            yield from _retimed_trip_faults(self.fallback.timetable, answer.timetable)
        yield from empty_runs.faults(self.run_offer, self.planned.timetable, answer.timetable)
        for trip in self.locked:
            locked_units = self.fallback.compositions[trip]
            if answer.compositions[trip] != locked_units:
                yield Fault(f"trip {quoted(trip)}", f"is locked to {listed(locked_units)}")
        for trip in set(_trips_before_withdrawal(answer)).difference(self.locked, self.unmet_pins):
            yield Fault(f"trip {quoted(trip)}", "is new to a unit that is about to be withdrawn")

    def amounts(self, answer: Circulation) -> Terms:
        """Return the amount of each term of the cost of `answer`, against the plan in force."""
        if answer not in self._amounts:
            self._amounts[answer] = self._count_amounts(answer)
        return self._amounts[answer]

    @cached_property
    def _amounts(self) -> WeakKeyDictionary[Circulation, Terms]:
        return WeakKeyDictionary()

    def _count_amounts(self, answer: Circulation) -> Terms:
        fallback = self.fallback
        if answer is not fallback:
            answer.derive_shunting_from(fallback)
            is_alike = answer.railway is fallback.railway and answer.timetable is fallback.timetable
            if is_alike and answer.compositions == fallback.compositions:
                return self.amounts(fallback)
        reference = cost.CostReference(
            shunting=self.agreed_shunting,
            free_shunting=self.in_force.first_shunting,
            planned=self.planned,
            targets=self.in_force.targets,
            bookings=self.amendment.maintenance,
            now=self.amendment.now,
            choices=self.turning_choices,
            orders=self.order_costs,
        )
        return cost.amounts(answer, reference)

    def cost(self, answer: Circulation) -> float:
        """Return the total cost of `answer`, with the surcharge."""
        return cost.weigh(self.amounts(answer), self.weights).total

    def changes_for_staff(self, answer: Circulation) -> float:
        """Return how many trip ends shunt otherwise in `answer`, and how many turnings are new."""
        return sum(getattr(self.amounts(answer), term) for term in ORDER_TERMS)

    def next_revision(self, answer: Circulation) -> PlanInForce:
        """Return the next revision, with `answer` as its circulation, less unused empty runs, and no report yet."""
        amendment = self.amendment
        situation = amendment.situation
        cancelled = amendment.cancelled
        answer = with_minimum_turns(amendment, answer)
        if self.hold_limits is not None:
            situation = held_timetable.without_decided(situation, answer, self.turning_choices.restorable.values())
            answer, situation = held_timetable.record_holds(answer, self.fallback, situation)
        unused_runs = empty_runs.unused(answer) - {trip.id for trip in situation.scheduled_trips}
        if unused_runs:
            timetable = answer.timetable.with_changes(without_keys(answer.timetable.trips, *unused_runs))
            answer = Circulation(answer.railway, timetable, without_keys(answer.compositions, *unused_runs))
            cancelled |= unused_runs & amendment.circulation.compositions.keys()
            kept_transitions = tuple(
                transition
                for transition in situation.scheduled_transitions
                if unused_runs.isdisjoint((*transition.arriving, *transition.departing))
            )
            situation = structs.replace(situation, scheduled_transitions=kept_transitions)
        if self.run_offer is not None or answer.railway.empty_runs:
            cancelled = cancelled.difference(answer.compositions)  # A cancelled run may have been chosen again.
        return replace(
            self.in_force,
            revision=self.in_force.revision + 1,
            clock=self.clock,
            report=None,
            circulation=answer,
            cancelled=cancelled,
            situation=situation,
            maintenance=amendment.maintenance,
            proposal=None,
        )

    def unexplained_trips(self) -> tuple[str, ...]:
        """Return the trips that have departed, and that the events show cannot have had their units."""
        departure = self.fallback.timetable.departure
        now = self.amendment.now
        return tuple(
            trip for trip in self.fallback.uncovered if departure[trip] < now and self._lost_its_units(trip)
        )

    def _lost_its_units(self, trip: str) -> bool:
        """Return whether an uncovered trip was to have units, and no event said that it has none."""
        if self.planned.compositions[trip]:
            return True
        if not self.in_force.circulation.compositions.get(trip):
            return False
        amendment = self.amendment
        was_added = trip in amendment.unlocked and not amendment.overrides_locks
        return not was_added and trip not in amendment.situation.observed


def _release_holds(amendment: Amendment, fallback: Circulation) -> Circulation:
    """Shorten the holds that the fallback plan no longer needs, there and in the amendment. Return that plan."""
    limits = waiting.HoldLimits.of(amendment)
    if limits is None:
        return fallback
    released = limits.shortest_holds(fallback, fallback, ())
    released, situation = held_timetable.record_holds(released, fallback, amendment.situation)
    released, amendment.situation = held_timetable.suspend(
        released, situation, list(limits.hurried_turnings(released))
    )
    if released is not fallback:
        amendment.circulation = replace(amendment.circulation, timetable=released.timetable)
    amendment.unlocked |= set(waiting.newly_held_long(amendment))
    return released


def _turning_choices(
    amendment: Amendment, fallback: Circulation, limits: waiting.HoldLimits | None
) -> turnings.TurningChoices:
    cut_arrivals, cut_departures = cut_ends(amendment)
    restorable = limits.restorable_transitions(fallback.timetable) if limits else ()
    refused = frozenset(
        (trip, onward) for trip, refusal in order_rules.refusals(amendment, "go_on") for onward in refusal.onto
    )
    return turnings.TurningChoices(
        refused=refused,
        put_away=frozenset(
            trip for trip, order in order_rules.done_orders(amendment) if order.action == "put_in_yard"
        ),
        is_flexible=fallback.railway.rules.flexible_turning,
        cut_arrivals=cut_arrivals,
        cut_departures=cut_departures,
        late_departures=frozenset(
            trip for trip in (limits.late_turnings(fallback) if limits else ()) if not amendment.has_departed(trip)
        ),
        restorable={
            transition.arriving[0]: transition
            for transition in restorable
            if not amendment.has_departed(transition.departing[0])
            and (transition.arriving[0], transition.departing[0]) not in refused
        },
    )


def _retimed_trip_faults(fallback: Timetable, answer: Timetable) -> Iterator[Fault]:
    """Yield a fault for each trip that an answer alters, where the rules allow no holds."""
    for name in answer.differences_from(fallback)[1]:
        if fallback.trips.get(name, answer.trips[name]) != answer.trips[name]:
            yield Fault(f"trip {quoted(name)}", "may not be held")


def _unmet_pins(amendment: Amendment, circulation: Circulation) -> dict[str, Composition]:
    """Return the pins on trips that run with other units."""
    compositions = circulation.compositions
    return {
        trip: units for trip, units in amendment.situation.pins.items() if compositions.get(trip, units) != units
    }


def _locked_trips(amendment: Amendment, fallback: Circulation) -> Iterator[str]:
    """Yield the trips that are pinned, observed, before a withdrawal, departed, or covered and about to leave."""
    situation = amendment.situation
    yield from filter(fallback.compositions.__contains__, (*situation.pins, *situation.observed))
    yield from _trips_before_withdrawal(fallback)
    now = amendment.now
    frozen_until = now + 60 * fallback.railway.rules.freeze_minutes
    for trip in fallback.timetable.order:
        departure = fallback.timetable.departure[trip]
        if departure >= frozen_until:
            return
        if departure < now or (fallback.compositions[trip] and trip not in amendment.unlocked):
            yield trip


def _trips_before_withdrawal(circulation: Circulation) -> Iterator[str]:
    """Yield the trips that units run before they go out of service."""
    railway = circulation.railway
    departure = circulation.timetable.departure
    withdrawn_units = (unit for unit in railway.constrained_units if railway.units[unit].absences)
    for unit, trips in circulation.trips_of(withdrawn_units).items():
        windows = railway.availability[unit]
        for trip in trips:
            index = window_index(windows, departure[trip])
            if index is not None and windows[index].until != DISTANT_FUTURE:
                yield trip
