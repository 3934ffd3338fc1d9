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

MAX_ID_PREFIX_LENGTH = 180
"""How much of a type's id goes into the id of a new unit."""
OPENING_LEAD = timedelta(days=1)
"""How long before the first departure the day opens, which leaves time for empty runs."""


@dataclass(frozen=True, eq=False)
class PlanningProblem:
    """A timetable to which units are to be assigned before the day."""

    source: Plan
    """The plan as it was given."""
    empty_plan: PlanInForce
    """The plan with no units on its trips. All shunting is new against it, and weighs as planned shunting."""
    initial_compositions: Mapping[str, Composition]
    """The compositions that the plan came with. They need not be feasible."""

    @classmethod
    def of(cls, plan: Plan, new_fleet: bool = False) -> Self:
        """Pose the problem for a plan, with `new_fleet` without its units and bookings.

        Units on trips count only if the plan has a fleet. Raises `InputError` for an inconsistent plan.
        """
        if new_fleet:
            plan = structs.replace(plan, units=(), maintenance=())
        initial = {trip.id: trip.units for trip in plan.trips if trip.units and plan.units}
        empty_plan = PlanInForce.of(_without_circulation(plan))
        if initial:
            railway = Railway.of(plan)
            raise_if_any(
                fault
                for index, trip in enumerate(plan.trips)
                for fault in trip_faults("trips", index, trip, railway)
            )
            if plan.targets is None:
                empty = empty_plan.circulation
                as_given = replace(empty, compositions=empty.compositions | initial)
                empty_plan = replace(empty_plan, targets=feasibility.fallback(as_given).final_inventory)
        return cls(plan, empty_plan, initial)

    def with_fleet(self, units: Iterable[Unit]) -> Self:
        """Return the problem for another fleet, with which each yard should end the day as it starts."""
        railway = replace(self.empty_plan.circulation.railway, units={unit.id: unit for unit in units}, _sizes={})
        targets = Counter((unit.start, unit.type) for unit in railway.units.values())
        return self._with_railway(railway, targets)

    def with_spares(self, starts: Inventory) -> Self:
        """Return the problem with spare units added, which should end the day where they start."""
        railway = self.empty_plan.circulation.railway
        label = "spare"
        while any(unit.id in railway.units for unit in new_units(starts, label)):
            label += "+"
        return self._with_railway(railway.with_units(*new_units(starts, label)), self.empty_plan.targets + starts)

    def _with_railway(self, railway: Railway, targets: Inventory) -> Self:
        circulation = replace(self.empty_plan.circulation, railway=railway)
        return replace(self, empty_plan=replace(self.empty_plan, circulation=circulation, targets=targets))

    def as_rescheduling(self, start: Circulation | None = None) -> Problem:
        """Return this as a rescheduling problem, from `start` or else from the initial compositions.

        `start` may have empty runs of its own, and need not be feasible.
        """
        if start is None:
            empty = self.empty_plan.circulation
            start = replace(empty, compositions=empty.compositions | dict(self.initial_compositions))
        if self.source.trips:
            clock = min(trip.departure for trip in self.source.trips) - OPENING_LEAD
        else:
            clock = datetime.fromtimestamp(0, UTC)
        amendment = Amendment.of(self.empty_plan, clock)
        amendment.circulation = start
        return Problem.of(amendment)

    def evaluate(self, problem: Problem, answer: Circulation) -> tuple[Terms, Cost]:
        """Return the amounts and the cost of an answer as planning counts them, with the fleet included."""
        amounts = problem.amounts(answer)
        amounts = structs.replace(amounts, new_shunting=0, planned_shunting=amounts.new_shunting)
        weighted = cost.weigh(amounts, self.source.weights)
        cost_of_fleet = fleet_cost(answer.railway)
        return (
            structs.replace(amounts, fleet=len(answer.railway.units)),
            structs.replace(weighted, fleet=cost_of_fleet, total=weighted.total + cost_of_fleet),
        )

    def finished_plan(self, problem: Problem, answer: Circulation) -> PlanInForce:
        """Return the plan with `answer` as its circulation, under the source's own rules and weights."""
        railway = replace(answer.railway, rules=self.source.rules, weights=self.source.weights)
        circulation = replace(problem.next_revision(answer).circulation, railway=railway)
        return replace(
            self.empty_plan,
            circulation=circulation,
            first_shunting=circulation.shunting if railway.rules.free_return else None,
        )


def _without_circulation(plan: Plan) -> Plan:
    """Return the plan with no units on its trips and no history, under the rules and weights of planning."""
    return structs.replace(
        plan,
        trips=tuple(structs.replace(trip, units=()) for trip in plan.trips),
        rules=structs.replace(
            plan.rules, freeze_minutes=0, flexible_turning=False, max_hold_minutes=0, free_return=False, calm=False
        ),
        weights=structs.replace(plan.weights, new_shunting=plan.weights.planned_shunting, changed_duty=0),
        targets=plan.targets if plan.units else None,
        clock=None,
        report=None,
        first_shunting=None,
        situation=None,
        orders=(),
        work_as_loaded={},
        proposal=None,
        decisions=(),
        cancelled=(),
        applied={},
    )


def fleet_cost(railway: Railway) -> float:
    """Return the weighted cost of having all of the railway's units."""
    return railway.weights.fleet * sum(railway.type_of(unit).cost for unit in railway.units)


def spare_starts(circulation: Circulation, count: int) -> Inventory:
    """Return the stations and types for `count` spare units, or for as many as are available.

    Spares are shared out in proportion to the services of each type that begin at each station, by the
    Sainte-Laguë method.
    """
    railway = circulation.railway
    services = _service_starts(circulation)
    fleet_sizes = Counter(unit.type for unit in railway.units.values())
    spares = Inventory()

    def is_available(unit_type: str) -> bool:
        available = railway.unit_types[unit_type].available
        return available is None or fleet_sizes[unit_type] < available

    for _ in range(count):
        candidates = [(station, unit_type) for station, unit_type in sorted(services) if is_available(unit_type)]
        if not candidates:
            break
        station, unit_type = max(candidates, key=lambda key: services[key] / (1 + 2 * spares[key]))
        spares[station, unit_type] += 1
        fleet_sizes[unit_type] += 1
    return spares


def _service_starts(circulation: Circulation) -> Inventory:
    """Count the trips that leave a yard or a turning, by origin and by each type in their composition."""
    fleet = circulation.railway.units
    services = Inventory()
    for trip_id, trip in circulation.timetable.trips.items():
        transition = circulation.timetable.previous_transition(trip_id)
        if transition is None or transition.turning:
            services.update({(trip.origin, fleet[unit].type) for unit in circulation.compositions[trip_id]})
    return services


def new_units(starts: Inventory, label: str = "") -> list[Unit]:
    """Return a unit for each of `starts`, named after its type and numbered so that the ids sort."""
    numbers = Counter[str]()
    digits = len(str(starts.total()))
    units = []
    for station, unit_type in sorted(starts.elements(), key=lambda key: key[::-1]):
        prefix = unit_type[:MAX_ID_PREFIX_LENGTH]
        numbers[prefix] += 1
        units.append(Unit(id=f"{prefix}-{label}{numbers[prefix]:0{digits}}", type=unit_type, start=station))
    return units
