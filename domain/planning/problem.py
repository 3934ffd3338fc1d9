"""Planning from nothing, posed as rescheduling: nothing is locked, and the plan in force has no trains."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from typing import Self

from msgspec import structs

from ...schemas.plan import Plan, Unit
from ...schemas.report import Cost, Terms
from ..errors import raise_if_any
from ..events.amendment import Amendment
from ..events.problem import Problem
from ..in_force import PlanInForce
from ..model.circulation import Circulation, Composition, Inventory
from ..model.railway import Railway
from ..rules import cost, feasibility
from ..rules.validation import trip_faults

LONGEST_PREFIX = 180
OPENING_LEAD = timedelta(days=1)
"""How long before the first departure the day opens, which leaves time for empty runs."""


@dataclass(frozen=True, eq=False)
class PlanningProblem:
    source: Plan
    empty_plan: PlanInForce
    """Without trains, so that all shunting is new, and with the price of planned shunting for that."""
    draft: Mapping[str, Composition]
    """The trains that the plan came with. They need not be feasible."""

    @classmethod
    def of(cls, plan: Plan, new_fleet: bool = False) -> Self:
        """Raises `InputError` for an inconsistent plan. Units on trips count only if the plan has a fleet."""
        plan = structs.replace(plan, units=(), maintenance=()) if new_fleet else plan
        draft = {trip.id: trip.units for trip in plan.trips if trip.units and plan.units}
        bare = structs.replace(
            plan,
            trips=tuple(structs.replace(trip, units=()) for trip in plan.trips),
            rules=structs.replace(plan.rules, freeze_minutes=0, flexible_turning=False, free_return=False),
            weights=structs.replace(plan.weights, new_shunting=plan.weights.planned_shunting, changed_duty=0),
            targets=plan.targets if plan.units else None,
            clock=None,
            report=None,
            first_shunting=None,
            situation=None,
            cancelled=(),
            applied={},
        )
        blank, railway = PlanInForce.of(bare), Railway.of(plan)
        raise_if_any(
            f for n, trip in enumerate(plan.trips if draft else ()) for f in trip_faults("trips", n, trip, railway)
        )
        if draft and plan.targets is None:
            drafted = replace(blank.circulation, compositions=blank.circulation.compositions | draft)
            blank = replace(blank, targets=feasibility.fallback(drafted).final_inventory)
        return cls(plan, blank, draft)

    def with_fleet(self, units: Iterable[Unit]) -> Self:
        """Each yard should end the day as it starts."""
        railway = replace(self.empty_plan.circulation.railway, units={unit.id: unit for unit in units}, _sizes={})
        targets = Counter((unit.start, unit.type) for unit in railway.units.values())
        circulation = replace(self.empty_plan.circulation, railway=railway)
        return replace(self, empty_plan=replace(self.empty_plan, circulation=circulation, targets=targets))

    def with_spares(self, starts: Inventory) -> Self:
        """They should end the day where they start."""
        railway, label = self.empty_plan.circulation.railway, "spare"
        while any(unit.id in railway.units for unit in new_units(starts, label)):
            label += "+"
        circulation = replace(self.empty_plan.circulation, railway=railway.with_units(*new_units(starts, label)))
        return replace(
            self,
            empty_plan=replace(self.empty_plan, circulation=circulation, targets=self.empty_plan.targets + starts),
        )

    def problem(self, start: Circulation | None = None) -> Problem:
        """`start` may have empty runs of its own, and need not be feasible."""
        blank = self.empty_plan.circulation
        first = min(
            (trip.departure for trip in self.source.trips), default=datetime.fromtimestamp(0, UTC) + OPENING_LEAD
        )
        amendment = Amendment.of(self.empty_plan, first - OPENING_LEAD)
        amendment.circulation = start or replace(blank, compositions=blank.compositions | dict(self.draft))
        return Problem.of(amendment)

    def evaluate(self, problem: Problem, answer: Circulation) -> tuple[Terms, Cost]:
        railway, amounts = answer.railway, problem.amounts(answer)
        amounts = structs.replace(amounts, new_shunting=0, planned_shunting=amounts.new_shunting)
        weighted, fleet = cost.weigh(amounts, self.source.weights), fleet_cost(railway)
        return (
            structs.replace(amounts, fleet=len(railway.units)),
            structs.replace(weighted, fleet=fleet, total=weighted.total + fleet),
        )

    def finished_plan(self, problem: Problem, answer: Circulation) -> PlanInForce:
        """Under the source's own rules and weights."""
        settled = problem.next_revision(answer)
        railway = replace(answer.railway, rules=self.source.rules, weights=self.source.weights)
        circulation = replace(settled.circulation, railway=railway)
        return replace(
            self.empty_plan,
            circulation=circulation,
            first_shunting=circulation.shunting if railway.rules.free_return else None,
        )


def fleet_cost(railway: Railway) -> float:
    return railway.weights.fleet * sum(railway.type_of(unit).cost for unit in railway.units)


def spare_starts(circulation: Circulation, count: int) -> Inventory:
    """Where most services of a type begin, in turn, and as far as units are available."""
    railway, timetable, services = circulation.railway, circulation.timetable, Inventory()
    for name, trip in timetable.trips.items():
        if (link := timetable.before(name)) is None or link.turning:
            services.update({(trip.origin, railway.units[unit].type) for unit in circulation.compositions[name]})
    fleet, spares = Counter(unit.type for unit in railway.units.values()), Inventory()
    for _ in range(count):
        free = [
            key
            for key in sorted(services)
            if (most := railway.unit_types[key[1]].available) is None or fleet[key[1]] < most
        ]
        if key := max(free, key=lambda key: services[key] / (1 + 2 * spares[key]), default=None):
            spares[key] += 1
            fleet[key[1]] += 1
    return spares


def new_units(starts: Inventory, label: str = "") -> list[Unit]:
    """Named after their types, and numbered so that they sort."""
    numbers, width = Counter[str](), len(str(starts.total()))
    units = []
    for station, kind in sorted(starts.elements(), key=lambda pair: pair[::-1]):
        numbers[prefix := kind[:LONGEST_PREFIX]] += 1
        units.append(Unit(id=f"{prefix}-{label}{numbers[prefix]:0{width}}", type=kind, start=station))
    return units
