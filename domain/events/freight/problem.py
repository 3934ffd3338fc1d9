"""The problem that events leave to the search for a freight fleet, and the check of a solution."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from ....schemas.report import Cost, Terms
from ....schemas.trips import Trip
from ... import wording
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

    @classmethod
    def of(cls, amendment: Amendment) -> Self:
        """Pose the problem for an amendment. Raises `InputError` if its event is a pin that cannot be kept."""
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
                if not locomotive_fault(planned.railway, trip, (duty.unit,)) and end_seconds(trip) <= duty.back_by
            ]
            covered.update(trip.id for trip in reachable_trips(light_running, duty.position, allowed, fixed))
        fallback = planned.with_uncovered(planned.compositions.keys() - covered)
        if history.rerouted:
            text = f"another deadhead than planned must have led to {wording.with_noun('trip', history.rerouted)}"
            amendment.add_notice("past_changed", text, history.rerouted)
        _lift_broken_pins(amendment, fallback)

        now = amendment.now
        frozen_until = now + 60 * planned.railway.rules.freeze_minutes
        locked = set()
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
        )

    @property
    def planned(self) -> Circulation:
        """The circulation against which changes count. It need not be feasible."""
        return self.amendment.circulation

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
        text = f"the pin on trip {trip} is lifted: its locomotive cannot get there"
        amendment.add_notice("pin_lifted", text, [trip])
    amendment.update_situation(pins=without_keys(pins, *broken))
