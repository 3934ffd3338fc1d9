"""Compiles the kernels for locomotives, or loads them from the cache, by solving a tiny problem."""

from datetime import UTC, datetime, timedelta

from ...domain.events.amendment import Amendment
from ...domain.events.freight.problem import FreightProblem
from ...domain.in_force import PlanInForce
from ...schemas.freight import Freight, Section
from ...schemas.plan import PLAN_FORMAT, Plan, Station, Trip, Unit, UnitType
from ..common.params import SolveParams
from ..common.statistics import Statistics
from ..common.stopping import StoppingRule
from .solver import improve


def warm_up_freight() -> None:
    """Search for one iteration on a line with three trips and two locomotives, which calls every kernel."""
    start = datetime(2026, 1, 1, 6, tzinfo=UTC)
    hour = timedelta(hours=1)
    trips = (
        Trip(
            id=str(number),
            origin="A",
            destination="B",
            departure=start + number * hour,
            arrival=start + (number + 0.4) * hour,
            km=20,
            max_carriages=1,
        )
        for number in range(3)
    )
    plan = Plan(
        format=PLAN_FORMAT,
        network="branch line",
        day=start.date(),
        unit_types=(UnitType(id="E", family="E", carriages=1, seats=0),),
        stations=(Station(id="A"), Station(id="B")),
        units=(Unit(id="1", type="E", start="A"), Unit(id="2", type="E", start="B")),
        trips=tuple(trips),
        freight=Freight(sections=(Section(between=("A", "B"), km=20, minutes=20),), workshops=("A", "B")),
    )
    problem = FreightProblem.of(Amendment.of(PlanInForce.of(plan), start))
    improve(problem, SolveParams(stop=StoppingRule(iterations=1)), Statistics())
