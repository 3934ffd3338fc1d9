"""The problem that events leave to the search for a freight fleet, and the check of a solution."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from ....schemas.report import Cost, Terms
from ....schemas.trips import Trip
from ...errors import Fault, InputError, listed, quoted
from ...freight import cost
from ...freight.checks import feasibility_faults, locomotive_fault, with_movements
from ...freight.duties import Activity, LocomotiveDuty, activities_by_unit, end_seconds
from ...freight.itinerary import extend_duty, reachable_trips
from ...freight.light_running import LightRunning
from ...in_force import PlanInForce
from ...model.circulation import Circulation, Composition
from ...rules.cost import weigh
from ..amendment import Amendment, without_keys
from ..decisions import order_rules
from ..decisions.proposals import resume_repair
from ..naming import names_for
from .history import light_running_for, replay_history


class FreightRevision(NamedTuple):
    """The next revision of a freight plan, with its cost but no report yet."""

    plan: PlanInForce
    duties: list[LocomotiveDuty]
    amounts: Terms
    cost: Cost


@dataclass(frozen=True, eq=False, kw_only=True)
class FreightProblem:
    """The problem of giving a locomotive to each trip that has not departed."""

    amendment: Amendment
    light_running: LightRunning
    current_duties: list[LocomotiveDuty]
    """Each duty, followed up to the clock."""
    fallback: Circulation
    """The planned circulation, with each trip uncovered that its locomotive cannot run any more."""
    locked: frozenset[str]
    """The trips that must stay as they are in the fallback."""
    barred: frozenset[tuple[str, str]] = frozenset()
    """The pairs of a trip and a locomotive that staff cannot put on it."""

    @classmethod
    def of(cls, amendment: Amendment) -> Self:
        """Pose the problem for an amendment. Raises `InputError` if its event is a pin that cannot be kept."""
        resume_repair(amendment)
        order_rules.forget_old_refusals(amendment)
        refused = order_rules.refusals(amendment, "couple")
        barred = frozenset(
            (trip, refusal.units[0]) for trip, refusal in refused if not amendment.has_departed(trip)
        )
        light_running = light_running_for(amendment)
        planned = amendment.circulation
        history = replay_history(amendment, light_running)
        fixed = amendment.situation.pins | amendment.situation.observed
        activities = activities_by_unit(planned)
        covered = set(history.operated)
        for duty in history.duties:
            allowed = [
                trip
                for trip in _future_trips(amendment, duty, activities)
                if not locomotive_fault(planned.railway, trip, (duty.unit,))
                and end_seconds(trip) <= duty.back_by
                and (trip.id, duty.unit) not in barred
            ]
            covered.update(trip.id for trip in reachable_trips(light_running, duty.position, allowed, fixed))
        fallback = planned.with_uncovered(planned.compositions.keys() - covered)
        if history.rerouted:
            text = f"another deadhead than planned must have led to {names_for(amendment).trips(history.rerouted)}"
            amendment.add_notice("past_changed", text, history.rerouted)
        _lift_broken_pins(amendment, fallback)

        now = amendment.now
        frozen_until = now + 60 * planned.railway.rules.freeze_minutes
        locked = set(order_rules.locked_by_done_orders(amendment, fallback))
        for trip_id, departure in planned.timetable.departure.items():
            is_frozen = departure < frozen_until and trip_id in covered and trip_id not in amendment.unlocked
            is_fixed = trip_id in fixed and fixed[trip_id] == fallback.compositions[trip_id]
            if departure < now or is_frozen or is_fixed:
                locked.add(trip_id)
        return cls(
            amendment=amendment,
            light_running=light_running,
            current_duties=history.duties,
            fallback=fallback,
            locked=frozenset(locked),
            barred=barred,
        )

    @property
    def planned(self) -> Circulation:
        """The circulation against which changes count. It need not be feasible."""
        return self.amendment.circulation

    @property
    def needs_search(self) -> bool:
        """Whether the events call for a search. Otherwise the fallback plan is the answer."""
        amendment = self.amendment
        expected = amendment.plan.circulation if amendment.search == "if_worse" else self.planned
        compositions = self.fallback.compositions
        return (
            amendment.search == "always" or not expected.compositions == self.planned.compositions == compositions
        )

    @cached_property
    def fallback_revision(self) -> FreightRevision:
        """The revision that stands if the search finds nothing better."""
        return self.next_revision(self.fallback.compositions)

    def next_revision(self, compositions: Mapping[str, Composition]) -> FreightRevision:
        """Return the revision in which the trips have these locomotives, with its deadheads and visits."""
        amendment = self.amendment
        circulation = replace(self.fallback, compositions=dict(compositions))
        activities = activities_by_unit(circulation)
        duties = [
            extend_duty(self.light_running, duty, _future_trips(amendment, duty, activities))
            for duty in self.current_duties
        ]
        freight = self.light_running.freight
        plan = replace(
            amendment.plan,
            revision=amendment.plan.revision + 1,
            clock=amendment.clock,
            report=None,
            circulation=circulation,
            cancelled=amendment.cancelled,
            situation=amendment.situation,
            fleet_section=with_movements(freight, duties),
            proposal=None,
        )
        amounts = cost.amounts(self.planned, circulation, duties)
        return FreightRevision(plan, duties, amounts, weigh(amounts, freight.weights))

    def faults(self, plan: PlanInForce) -> Iterator[Fault]:
        """Yield the reasons why the plan of a next revision may not be published."""
        assert plan.freight is not None
        yield from feasibility_faults(self.light_running, plan.circulation, plan.freight, plan.clock)
        for trip in self.locked:
            units = self.fallback.compositions[trip]
            if plan.circulation.compositions[trip] != units:
                yield Fault(f"trip {quoted(trip)}", f"is locked to {listed(units)}")
        for trip, unit in self.barred:
            if unit in plan.circulation.compositions[trip]:
                yield Fault(f"trip {quoted(trip)}", f"cannot be given locomotive {quoted(unit)}")

    def check_reachable(self, compositions: Mapping[str, Composition]) -> None:
        """Raise `InputError` unless each locomotive may pull its trips, and can get to them in time."""
        circulation = replace(self.fallback, compositions=dict(compositions))
        trips = circulation.timetable.trips
        activities = activities_by_unit(circulation)
        pulled: set[str] = set()
        for duty in self.current_duties:
            planned = _future_trips(self.amendment, duty, activities)
            pulled.update(trip.id for trip in reachable_trips(self.light_running, duty.position, planned))
        for name, units in compositions.items():
            is_new = units and units != self.fallback.compositions[name]
            cause = locomotive_fault(circulation.railway, trips[name], units) if is_new else None
            if cause or (units and name not in pulled and trips[name].departure >= self.amendment.clock):
                raise InputError(Fault(f"trip {quoted(name)}", cause or "its locomotive cannot get there in time"))

    def unexplained_trips(self) -> tuple[str, ...]:
        """Return the trips that have departed, and that the events show cannot have had their locomotive."""
        before = self.amendment.plan.circulation.compositions
        departure = self.fallback.timetable.departure
        observed = self.amendment.situation.observed
        return tuple(
            trip
            for trip in self.fallback.uncovered
            if departure[trip] < self.amendment.now and before.get(trip) and observed.get(trip) != ()
        )


def _future_trips(
    amendment: Amendment, duty: LocomotiveDuty, activities: Mapping[str, list[Activity]]
) -> list[Trip]:
    """Return the trips of a duty that have not departed."""
    return [
        trip
        for trip in activities[duty.unit]
        if isinstance(trip, Trip) and duty.spans(trip) and trip.departure >= amendment.clock
    ]


def _lift_broken_pins(amendment: Amendment, fallback: Circulation) -> None:
    """Lift the pins that the fallback does not keep, or reject the event if it is a pin itself."""
    pins = amendment.situation.pins
    broken = [trip for trip, units in pins.items() if fallback.compositions.get(trip, units) != units]
    if broken and amendment.rejection is not None:
        raise InputError(amendment.rejection)
    for trip in broken:
        text = f"the pin on {names_for(amendment).trip(trip)} is lifted: its locomotive cannot get there"
        amendment.add_notice("pin_lifted", text, [trip])
    amendment.update_situation(pins=without_keys(pins, *broken))
