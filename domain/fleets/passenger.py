"""Passenger units, which couple into trains and wait in yards between them."""

from collections.abc import Iterable
from typing import get_args

from ...schemas.control import TripPinned
from ...schemas.cost_terms import TermWeights
from ...schemas.events import Change
from ...schemas.explanations import Uncovered
from ...schemas.plan import Plan, Trip
from ...schemas.report import Terms
from ...schemas.revisions import Duty
from ..errors import raise_if_any
from ..events import dispatch
from ..events.amendment import Amendment
from ..explaining import passenger_orders
from ..explaining.causes import explain_uncovered
from ..explaining.orders import WantedWork
from ..fleet_kind import Feature, FleetKind, LoadedFleet
from ..in_force import PlanInForce
from ..model import geography
from ..model.availability import timestamp_or_past
from ..model.circulation import circulation_of
from ..model.duties import differing_duties, duties
from ..model.railway import Railway
from ..rules import cost, feasibility


class PassengerFleet(FleetKind):
    """The kind of fleet of every plan that has no section for another kind."""

    name = "passenger"
    section_name = None
    vehicles = "units"
    trip_needs = "a train"
    spans_days = False
    features = frozenset(get_args(Feature))
    event_types = frozenset(dispatch.HANDLERS)

    def load(self, plan: Plan, railway: Railway) -> LoadedFleet:
        circulation = circulation_of(plan, railway)
        raise_if_any(feasibility.faults(circulation))
        return LoadedFleet(circulation, circulation.final_inventory)

    def weights(self, plan: PlanInForce) -> TermWeights:
        return plan.circulation.railway.weights

    def amounts(self, plan: PlanInForce) -> Terms:
        reference = cost.CostReference(
            shunting=plan.circulation.shunting,
            planned=plan.circulation,
            targets=plan.targets,
            bookings=plan.maintenance,
            now=timestamp_or_past(plan.clock),
        )
        return cost.amounts(plan.circulation, reference)

    def apply_event(self, amendment: Amendment, event: Change, is_first: bool) -> None:
        if is_first:
            dispatch.apply_first(amendment, event)
        else:
            dispatch.apply_later(amendment, event)

    def needs_no_search(self, amendment: Amendment, event: Change) -> bool:
        """Return whether the event pins a trip to the units that it has and can keep."""
        if not isinstance(event, TripPinned):
            return False
        planned = amendment.circulation
        if planned.compositions.get(event.data.trip) != event.data.units:
            return False
        failures = feasibility.failures(planned, amendment.plan.circulation)
        return all(trip != event.data.trip for trip, _ in failures)

    def section_legs(
        self, amendment: Amendment, trips: Iterable[Trip], between: tuple[str, str]
    ) -> tuple[geography.Leg, ...]:
        return geography.section_legs(amendment.circulation.railway, trips, between)

    def duties(self, plan: PlanInForce) -> list[Duty]:
        return duties(plan.circulation)

    def changed_duties(self, before: PlanInForce | None, plan: PlanInForce) -> list[Duty]:
        if before is None or before.fleet_kind is not self:
            return super().changed_duties(before, plan)
        # Much faster on a large fleet, since it lists only the duties of units on trips that differ.
        return differing_duties(before.circulation, plan.circulation)

    def uncovered_causes(self, plan: PlanInForce) -> list[Uncovered]:
        return explain_uncovered(plan)

    def wanted_work(self, before: PlanInForce, plan: PlanInForce) -> WantedWork:
        return passenger_orders.wanted_work(before, plan)
