"""Freight locomotives, which run light between their trains and visit workshops by the kilometre."""

from collections import Counter
from collections.abc import Iterable
from itertools import pairwise

from msgspec.structs import replace

from ...schemas.cost_terms import TermWeights
from ...schemas.events import Change
from ...schemas.explanations import Uncovered
from ...schemas.freight import Deadhead, Freight, Visit
from ...schemas.plan import Plan, Trip
from ...schemas.report import Terms
from ...schemas.revisions import Duty
from ..errors import Fault, InputError, quoted, raise_if_any
from ..events.amendment import Amendment
from ..events.freight import handlers
from ..explaining import freight_orders
from ..explaining.freight import uncovered_causes
from ..explaining.orders import WantedWork
from ..fleet_kind import FleetKind, LoadedFleet
from ..freight import checks, cost
from ..freight.duties import initial_duties
from ..freight.light_running import LightRunning
from ..freight.tracks import tracks_of
from ..in_force import EMPTY_SITUATION, PlanInForce
from ..model.circulation import circulation_of
from ..model.duties import duties
from ..model.geography import Leg, leg
from ..model.railway import Railway


class FreightFleet(FleetKind):
    """The kind of fleet of a plan with a `freight` section."""

    name = "freight"
    section_name = "freight"
    vehicles = "locomotives"
    trip_needs = "a locomotive"
    spans_days = True
    features = frozenset()
    event_types = frozenset(handlers.HANDLERS)

    def load(self, plan: Plan, railway: Railway) -> LoadedFleet:
        freight = _freight_of(plan)
        raise_if_any(checks.reference_faults(plan, freight, railway))
        situation = plan.situation or EMPTY_SITUATION
        tracks = tracks_of(freight.sections)
        disrupted = {trip.id for trip in situation.scheduled_trips}
        trips = tuple(trip if trip.id in disrupted else tracks.with_full_route(trip) for trip in plan.trips)
        circulation = circulation_of(replace(plan, trips=trips), railway)
        light_running = LightRunning(freight, circulation, situation, plan.day, plan.timezone)
        freight = checks.complete_and_check(light_running, circulation, plan.clock)
        return LoadedFleet(circulation, Counter(), freight)

    def weights(self, plan: PlanInForce) -> TermWeights:
        return _freight_of(plan).weights

    def amounts(self, plan: PlanInForce) -> Terms:
        completed = cost.completed_duties(_light_running(plan), plan.circulation, _freight_of(plan))
        return cost.amounts(plan.circulation, plan.circulation, completed)

    def apply_event(self, amendment: Amendment, event: Change, is_first: bool) -> None:
        handlers.apply_event(amendment, event)

    def section_legs(
        self, amendment: Amendment, trips: Iterable[Trip], between: tuple[str, str]
    ) -> tuple[Leg, ...]:
        route = tracks_of(_freight_of(amendment.plan).sections).route(*between)
        if not route:
            raise InputError(
                Fault("data.between", f"no sections join {quoted(between[0])} and {quoted(between[1])}")
            )
        return tuple(sorted(leg(*pair) for pair in pairwise(route)))

    def duties(self, plan: PlanInForce) -> list[Duty]:
        """Return the duty of each locomotive, with its deadheads and workshop visits."""
        freight = _freight_of(plan)
        deadheads: dict[str, list[Deadhead]] = {unit: [] for unit in plan.circulation.railway.units}
        visits: dict[str, list[Visit]] = {unit: [] for unit in plan.circulation.railway.units}
        for deadhead in freight.deadheads:
            deadheads[deadhead.unit].append(deadhead)
        for visit in freight.visits:
            visits[visit.unit].append(visit)
        return [
            replace(duty, deadheads=tuple(deadheads[duty.unit]), visits=tuple(visits[duty.unit]))
            for duty in duties(plan.circulation)
        ]

    def uncovered_causes(self, plan: PlanInForce) -> list[Uncovered]:
        light_running = _light_running(plan)
        current_duties = list(initial_duties(plan.circulation.railway, light_running))
        return uncovered_causes(light_running, plan, current_duties, plan, None)

    def wanted_work(self, before: PlanInForce, plan: PlanInForce) -> WantedWork:
        return freight_orders.wanted_work(before, plan)


def _freight_of(plan: Plan | PlanInForce) -> Freight:
    assert plan.freight is not None
    return plan.freight


def _light_running(plan: PlanInForce) -> LightRunning:
    return LightRunning(_freight_of(plan), plan.circulation, plan.situation, plan.day, plan.timezone)
