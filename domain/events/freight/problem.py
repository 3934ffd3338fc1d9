"""What an event leaves to decide for a freight fleet, and the check of an answer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

from ....schemas.report import Cost, Terms
from ....schemas.trips import Trip
from ... import wording
from ...errors import Fault, InputError, listed, quoted
from ...freight import cost
from ...freight.checks import faults_of, unsuitable, with_movements
from ...freight.itinerary import fitting, itinerary
from ...freight.journeys import Journey, Task, ends, tasks_by_unit
from ...freight.light_running import LightRunning
from ...in_force import PlanInForce
from ...model.circulation import Circulation, Composition
from ...rules.cost import weigh
from ..amendment import Amendment, without_keys
from .history import lines_for, replayed


class FreightRevision(NamedTuple):
    """The next revision, with no report yet."""

    plan: PlanInForce
    journeys: list[Journey]
    amounts: Terms
    cost: Cost


@dataclass(frozen=True, eq=False, kw_only=True)
class FreightProblem:
    amendment: Amendment
    lines: LightRunning
    starts: list[Journey]
    """Each journey as the clock finds it."""
    fallback: Circulation
    locked: frozenset[str]

    @classmethod
    def of(cls, amendment: Amendment) -> Self:
        """Raises `InputError` if the event is a pin that cannot be kept."""
        lines, planned, situation = lines_for(amendment), amendment.circulation, amendment.situation
        starts, kept, rerouted = replayed(amendment, lines)
        firm, tasks = situation.pins | situation.observed, tasks_by_unit(planned)
        for start in starts:
            ahead = [
                t for t in _ahead(amendment, start, tasks) if not unsuitable(planned.railway, t, (start.unit,))
            ]
            ahead = [trip for trip in ahead if ends(trip) <= start.back_by]
            kept.update(trip.id for trip in fitting(lines, start.standing, ahead, firm))
        fallback = planned.with_uncovered(planned.compositions.keys() - kept)
        if rerouted:
            text = f"another deadhead than planned must have led to {wording.with_noun('trip', rerouted)}"
            amendment.add_notice("past_changed", text, rerouted)
        _lift_pins(amendment, fallback)
        frozen_until = amendment.now + 60 * planned.railway.rules.freeze_minutes
        locked = {
            name
            for name, departure in planned.timetable.departure.items()
            if departure < amendment.now
            or (departure < frozen_until and name in kept and name not in amendment.unlocked)
            or (name in firm and firm[name] == fallback.compositions[name])
        }
        return cls(amendment=amendment, lines=lines, starts=starts, fallback=fallback, locked=frozenset(locked))

    @property
    def planned(self) -> Circulation:
        return self.amendment.circulation

    @cached_property
    def fallback_revision(self) -> FreightRevision:
        return self.next_revision(self.fallback.compositions)

    def next_revision(self, trains: Mapping[str, Composition]) -> FreightRevision:
        amendment, answer = self.amendment, replace(self.fallback, compositions=dict(trains))
        tasks = tasks_by_unit(answer)
        journeys = [itinerary(self.lines, start, _ahead(amendment, start, tasks)) for start in self.starts]
        plan = replace(
            amendment.plan,
            revision=amendment.plan.revision + 1,
            clock=amendment.clock,
            report=None,
            circulation=answer,
            cancelled=amendment.cancelled,
            situation=amendment.situation,
            freight=with_movements(self.lines.freight, journeys),
        )
        amounts = cost.amounts(self.planned, answer, journeys)
        return FreightRevision(plan, journeys, amounts, weigh(amounts, self.lines.freight.weights))

    def faults(self, plan: PlanInForce) -> Iterator[Fault]:
        """Why a settled plan may not be published."""
        assert plan.freight is not None
        yield from faults_of(self.lines, plan.circulation, plan.freight, plan.clock)
        for trip in self.locked:
            if plan.circulation.compositions[trip] != (units := self.fallback.compositions[trip]):
                yield Fault(f"trip {quoted(trip)}", f"is locked to {listed(units)}")

    def unexplained_trips(self) -> tuple[str, ...]:
        """Trips that have departed, and that this event shows cannot have had their locomotive."""
        had, departure = self.amendment.plan.circulation.compositions, self.fallback.timetable.departure
        return tuple(
            trip
            for trip in self.fallback.uncovered
            if departure[trip] < self.amendment.now
            and had.get(trip)
            and self.amendment.situation.observed.get(trip) != ()
        )


def _ahead(amendment: Amendment, start: Journey, tasks: Mapping[str, list[Task]]) -> list[Trip]:
    trips = (task for task in tasks[start.unit] if isinstance(task, Trip) and start.holds(task))
    return [trip for trip in trips if trip.departure >= amendment.clock]


def _lift_pins(amendment: Amendment, fallback: Circulation) -> None:
    pins = amendment.situation.pins
    lost = [trip for trip, units in pins.items() if fallback.compositions.get(trip, units) != units]
    if lost and amendment.rejection is not None:
        raise InputError(amendment.rejection)
    for trip in lost:
        amendment.add_notice(
            "pin_lifted", f"the pin on trip {trip} is lifted: its locomotive cannot get there", [trip]
        )
    amendment.update_situation(pins=without_keys(pins, *lost))
