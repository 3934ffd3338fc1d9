"""The plan in force: a feasible circulation, and all that later events need."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from ..schemas.decisions import Decision
from ..schemas.events import CloudEvent
from ..schemas.fleet import Booking
from ..schemas.freight import Freight
from ..schemas.orders import Order, TripWork
from ..schemas.plan import PLAN_FORMAT, FirstShunting, Plan, Target
from ..schemas.repairs import RepairProposal
from ..schemas.report import Cost, Report, Terms
from ..schemas.situation import Situation
from .errors import raise_if_any
from .fleet_kind import FleetKind
from .model.circulation import Circulation, Inventory, Shunting
from .model.railway import Railway
from .rules.cost import weigh
from .rules.optional_validation import optional_part_faults
from .rules.validation import plan_faults

EMPTY_SITUATION = Situation()


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanInForce:
    """One revision of the plan for a network and day. It is immutable: an event leads to a new one."""

    network: str
    day: date
    timezone: str | None
    revision: int
    clock: datetime | None
    """How far the day has run. None if it has not begun."""
    report: Report | None
    fleet_kind: FleetKind
    circulation: Circulation
    targets: Inventory
    """Where units should end the day."""
    cancelled: frozenset[str]
    """The ids of cancelled trips, which later events may still name."""
    applied: dict[str, tuple[str, ...]]
    """The ids of the events applied so far, by their source."""
    situation: Situation = EMPTY_SITUATION
    maintenance: tuple[Booking, ...] = ()
    first_shunting: Shunting | None = None
    """The shunting of the plan as loaded. It is kept only under `rules.free_return`, where it costs nothing."""
    fleet_section: Struct | None = None
    """The section of the plan that only its kind of fleet has, if there is one."""
    orders: tuple[Order, ...] = ()
    work_as_loaded: dict[str, TripWork | None] = field(default_factory=dict)
    """The work that the plan as loaded has for the trips whose work differs now. None if it had no such trip."""
    proposal: RepairProposal | None = None
    decisions: tuple[Decision, ...] = ()

    @property
    def freight(self) -> Freight | None:
        """The sections, deadheads and workshop visits of a freight plan."""
        return self.fleet_section if isinstance(self.fleet_section, Freight) else None

    @classmethod
    def of(cls, plan: Plan) -> Self:
        """Check and load a plan. Raises `InputError` with every fault, unless it is consistent and feasible."""
        # The kinds of fleet apply events to plans in force, so they cannot be imported before this class exists.
        from .fleets import fleet_kind_of

        railway = Railway.of(plan)
        raise_if_any([*plan_faults(plan, railway), *optional_part_faults(plan, railway)])
        fleet_kind = fleet_kind_of(plan)
        circulation, targets, fleet_section = fleet_kind.load(plan, railway)
        if plan.targets is not None:
            targets = Counter({(target.station, target.type): target.count for target in plan.targets})
        return cls(
            network=plan.network,
            day=plan.day,
            timezone=plan.timezone,
            revision=plan.revision or 0,
            clock=plan.clock,
            report=plan.report,
            circulation=circulation,
            fleet_kind=fleet_kind,
            targets=targets,
            cancelled=frozenset(plan.cancelled).difference(circulation.compositions),
            applied=plan.applied,
            situation=plan.situation or EMPTY_SITUATION,
            maintenance=plan.maintenance,
            first_shunting=_first_shunting(plan, circulation),
            fleet_section=fleet_section,
            orders=plan.orders,
            work_as_loaded=plan.work_as_loaded,
            proposal=plan.proposal,
            decisions=plan.decisions,
        )

    def document(self) -> Plan:
        """Return the plan as the document that is stored and published, from which `of` loads it again."""
        railway = self.circulation.railway
        timetable = self.circulation.timetable
        compositions = self.circulation.compositions
        document = Plan(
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
            trips=tuple([replace(trip, units=compositions[trip_id]) for trip_id, trip in timetable.trips.items()]),
            transitions=(*timetable.transition_after.values(), *timetable.junctions),
            targets=tuple(
                Target(station=station, type=unit_type, count=count)
                for (station, unit_type), count in sorted(self.targets.items())
            ),
            maintenance=self.maintenance,
            empty_runs=railway.empty_runs,
            contingencies=railway.contingencies,
            first_shunting=self.first_shunting and FirstShunting(**self.first_shunting._asdict()),
            situation=None if self.situation == EMPTY_SITUATION else self.situation,
            orders=self.orders,
            work_as_loaded=self.work_as_loaded,
            proposal=self.proposal,
            decisions=self.decisions,
            cancelled=tuple(sorted(self.cancelled)),
            applied=self.applied,
        )
        section = self.fleet_kind.section_name
        return document if section is None else replace(document, **{section: self.fleet_section})

    def amounts(self) -> Terms:
        """Return the amount of each term for this plan against itself, so that nothing counts as changed."""
        return self.fleet_kind.amounts(self)

    def cost(self, amounts: Terms) -> Cost:
        """Return what these amounts cost under this plan's weights."""
        return weigh(amounts, self.fleet_kind.weights(self))

    def has_applied(self, event: CloudEvent) -> bool:
        """Return whether an event with this source and id has been applied, so that this one is a duplicate."""
        return event.id in self.applied.get(event.source, ())

    def applied_with(self, event: CloudEvent) -> dict[str, tuple[str, ...]]:
        """Return a copy of `applied` that lists this event too."""
        return self.applied | {event.source: (*self.applied.get(event.source, ()), event.id)}


def _first_shunting(plan: Plan, circulation: Circulation) -> Shunting | None:
    if not plan.rules.free_return:
        return None
    if plan.first_shunting is None:
        return circulation.shunting
    return Shunting(_sorted_types(plan.first_shunting.coupled), _sorted_types(plan.first_shunting.uncoupled))


def _sorted_types(types_by_trip: Mapping[str, Sequence[str]]) -> dict[str, tuple[str, ...]]:
    return {trip: tuple(sorted(types)) for trip, types in types_by_trip.items() if types}
