"""The plan in force: a feasible circulation, and all that later events need."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import Self

from msgspec.structs import replace

from ..schemas.events import CloudEvent
from ..schemas.fleet import Booking
from ..schemas.freight import Freight
from ..schemas.plan import PLAN_FORMAT, FirstShunting, Plan, Target
from ..schemas.report import Cost, Report, Terms
from ..schemas.situation import Situation
from .errors import raise_if_any
from .freight import checks as freight_checks
from .freight import cost as freight_cost
from .freight.light_running import LightRunning
from .freight.tracks import tracks_of
from .model.availability import timestamp_or_past
from .model.circulation import Circulation, Inventory, Shunting
from .model.railway import Railway
from .model.timetable import Timetable, is_junction, without_units
from .rules import cost, feasibility, yard_stays
from .rules.optional_validation import detail_faults
from .rules.validation import plan_faults

NO_NEWS = Situation()


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanInForce:
    network: str
    day: date
    timezone: str | None
    revision: int
    clock: datetime | None
    report: Report | None
    circulation: Circulation
    targets: Inventory
    cancelled: frozenset[str]
    applied: dict[str, tuple[str, ...]]
    situation: Situation = NO_NEWS
    maintenance: tuple[Booking, ...] = ()
    first_shunting: Shunting | None = None
    """Only where a return to it is free."""
    freight: Freight | None = None

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """Raises `InputError` with every fault, unless `plan` is consistent and feasible."""
        railway = Railway.of(plan)
        raise_if_any([*plan_faults(plan, railway), *detail_faults(plan, railway)])
        if plan.freight is None:
            circulation, freight = _circulation(plan, railway), None
            raise_if_any(feasibility.faults(circulation))
        else:
            circulation, freight = _of_freight(plan, plan.freight, railway)
        return cls(
            network=plan.network,
            day=plan.day,
            timezone=plan.timezone,
            revision=plan.revision or 0,
            clock=plan.clock,
            report=plan.report,
            circulation=circulation,
            targets=(
                circulation.final_inventory
                if plan.targets is None and freight is None
                else Counter({(target.station, target.type): target.count for target in plan.targets or ()})
            ),
            cancelled=frozenset(plan.cancelled).difference(circulation.compositions),
            applied=plan.applied,
            situation=plan.situation or NO_NEWS,
            maintenance=plan.maintenance,
            first_shunting=_first_shunting(plan, circulation),
            freight=freight,
        )

    def document(self) -> Plan:
        railway, timetable = self.circulation.railway, self.circulation.timetable
        compositions = self.circulation.compositions
        return Plan(
            format=PLAN_FORMAT,
            network=self.network,
            day=self.day,
            timezone=self.timezone,
            revision=self.revision,
            clock=self.clock,
            report=self.report,
            rules=railway.rules,
            weights=railway.weights,
            unit_types=tuple(railway.unit_types.values()),
            stations=tuple(railway.stations.values()),
            units=tuple(railway.units.values()),
            trips=tuple([replace(trip, units=compositions[name]) for name, trip in timetable.trips.items()]),
            transitions=(*timetable.transition_after.values(), *timetable.junctions),
            targets=tuple(
                Target(station=station, type=kind, count=count)
                for (station, kind), count in sorted(self.targets.items())
            ),
            maintenance=self.maintenance,
            empty_runs=railway.empty_runs,
            freight=self.freight,
            first_shunting=self.first_shunting and FirstShunting(**self.first_shunting._asdict()),
            situation=None if self.situation == NO_NEWS else self.situation,
            cancelled=tuple(sorted(self.cancelled)),
            applied=self.applied,
        )

    @cached_property
    def light_running(self) -> LightRunning:
        assert self.freight is not None
        return LightRunning(self.freight, self.circulation, self.situation, self.day, self.timezone)

    def weighed(self, amounts: Terms) -> Cost:
        if self.freight is not None:
            return freight_cost.weigh(amounts, self.freight.weights)
        return cost.weigh(amounts, self.circulation.railway.weights)

    def amounts(self) -> Terms:
        """Of the plan against itself, so that no shunting counts as changed."""
        if self.freight is not None:
            journeys = freight_cost.journeys_of(self.light_running, self.circulation, self.freight)
            return freight_cost.amounts(self.circulation, self.circulation, journeys)
        return replace(
            cost.amounts(self.circulation, self.circulation.shunting, self.targets),
            yard_overflow=yard_stays.overflow(self.circulation, timestamp_or_past(self.clock)),
            missed_maintenance=len(yard_stays.missed_bookings(self.circulation, self.maintenance)),
        )

    def has_applied(self, event: CloudEvent) -> bool:
        return event.id in self.applied.get(event.source, ())

    def applied_with(self, event: CloudEvent) -> dict[str, tuple[str, ...]]:
        return self.applied | {event.source: (*self.applied.get(event.source, ()), event.id)}


def _of_freight(plan: Plan, freight: Freight, railway: Railway) -> tuple[Circulation, Freight]:
    raise_if_any(freight_checks.reference_faults(plan, freight, railway))
    routed, changed = (
        tracks_of(freight.sections).routed,
        {t.id for t in (plan.situation or NO_NEWS).scheduled_trips},
    )
    trips = tuple(trip if trip.id in changed else routed(trip) for trip in plan.trips)
    circulation = _circulation(replace(plan, trips=trips), railway)
    lines = LightRunning(freight, circulation, plan.situation or NO_NEWS, plan.day, plan.timezone)
    return circulation, freight_checks.completed(lines, circulation, plan.clock)


def _first_shunting(plan: Plan, circulation: Circulation) -> Shunting | None:
    if not plan.rules.free_return or (first := plan.first_shunting) is None:
        return circulation.shunting if plan.rules.free_return else None
    return Shunting(
        *({trip: tuple(sorted(t)) for trip, t in moved.items() if t} for moved in (first.coupled, first.uncoupled))
    )


def _circulation(plan: Plan, railway: Railway) -> Circulation:
    """With one object for each name and each train, since look-ups by identity are about twice as fast."""
    trips = {trip.id: without_units(trip) for trip in plan.trips}
    transitions = (
        replace(link, arriving=(trips[link.arriving[0]].id,), departing=(trips[link.departing[0]].id,))
        for link in plan.transitions
        if not is_junction(link)
    )
    trains = {units: tuple(railway.units[unit].id for unit in units) for units in {t.units for t in plan.trips}}
    junctions = tuple(filter(is_junction, plan.transitions))
    timetable = Timetable(trips, {link.arriving[0]: link for link in transitions}, junctions=junctions)
    return Circulation(railway, timetable, {trip.id: trains[trip.units] for trip in plan.trips})
