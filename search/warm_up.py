"""Compiles every kernel, or loads it from the cache, by solving a tiny problem."""

from datetime import UTC, datetime, timedelta
from itertools import pairwise
from random import Random

import numpy as np

from ..domain.events.problem import Problem
from ..domain.in_force import PlanInForce
from ..schemas.events import TimetableChange, TimetableChanged
from ..schemas.plan import PLAN_FORMAT, Plan, Rules, Station, Transition, Trip, Unit, UnitType
from ..schemas.trips import EmptyRun
from .common.params import SolveParams
from .common.statistics import Statistics
from .common.stopping import StoppingRule
from .freight.warm_up import warm_up_freight
from .passenger.branch_and_price.components import whole_component
from .passenger.branch_and_price.relaxation import Relaxation
from .passenger.branch_and_price.run_network import shifts_of
from .passenger.data.encoder import ArrayEncoder
from .passenger.data.freezing import freeze_first_trips
from .passenger.data.routes import NO_RUNS
from .passenger.data.state import SearchState
from .passenger.posed_problem import PosedProblem
from .passenger.solver import PassengerSolver
from .passenger.tracking.reachability import reachable_trips
from .passenger.unit_splitting import UnitSplitter
from .passenger.units.moves import UnitMoves
from .passenger.units.state import UnitState
from .passenger.vns.propagated_start import propagated_start

DAWN = datetime(2026, 1, 1, 6, tzinfo=UTC)
ITERATIONS = 12
"""Enough for the VNS to shake with each of its moves."""


def warm_up() -> None:
    """Make every kernel ready, so that no event spends its time budget on compiling."""
    _warm_up_passenger()
    warm_up_freight()


def _warm_up_passenger() -> None:
    plan = PlanInForce.of(_shuttle())
    change = TimetableChange(day=plan.day, cancel=("1",))
    event = TimetableChanged(specversion="1.0", id="1", source="warm-up", subject="shuttle", time=DAWN, data=change)
    solver = PassengerSolver()
    solver.encode(plan.circulation, Statistics())
    problem = Problem.after_event(plan, event)
    for method in ("auto", "vns"):
        params = SolveParams(stop=StoppingRule(iterations=ITERATIONS), method=method, with_baseline=True)
        solver.solve(problem, params, Statistics())

    # What these solves may not reach: reduction, runs, the paper's start, tracking, and the search on units.
    state = SearchState(ArrayEncoder(problem.fallback), problem, Statistics())
    relaxation = Relaxation(state.type_problem(), whole_component(state.type_problem()))
    relaxation.reduce(relaxation.zero_duals(), state.cost)
    assert relaxation.runs is not None
    shifts_of(relaxation.runs.network, state.data.catalog, NO_RUNS)
    propagated_start(state)
    freeze_first_trips(state.data, state.assignment, 0, 0.0)
    reachable_trips(state.data, 0, np.ones(len(state.data.trips), np.bool_), True, 0.0)
    _warm_up_units(problem)


def _warm_up_units(problem: Problem) -> None:
    posed = PosedProblem(problem, UnitSplitter(problem.fallback.railway), ArrayEncoder, Statistics())
    state = UnitState(posed, problem.fallback)
    moves = UnitMoves(state, Random(0))
    moves.rethread(0, with_any=False)
    moves.reroute(0)
    state.estimated_gains(0, moves.plain_weights, np.ones(len(state.data.units)))


def _shuttle() -> Plan:
    """Return a plan on which every move applies: it has two unit types, shunting, turnings and empty runs."""
    trips = tuple(
        Trip(
            id=str(hour),
            origin="AB"[hour % 2],
            destination="BA"[hour % 2],
            departure=DAWN + timedelta(hours=hour),
            arrival=DAWN + timedelta(hours=hour, minutes=20),
            km=20,
            max_carriages=10,
            units=("planned",),
        )
        for hour in range(6)
    )
    return Plan(
        format=PLAN_FORMAT,
        network="shuttle",
        day=DAWN.date(),
        rules=Rules(flexible_turning=True),
        unit_types=tuple(UnitType(id=str(n), family="F", carriages=n, seats=100 * n) for n in (3, 4)),
        stations=tuple(Station(id=name, couple="both", uncouple="both") for name in "AB"),
        units=(Unit(id="planned", type="3", start="A"), Unit(id="spare", type="4", start="A")),
        empty_runs=(EmptyRun(origin="A", destination="B", minutes=10, km=20),),
        trips=trips,
        transitions=tuple(
            Transition(arriving=(a.id,), departing=(b.id,), turning=True) for a, b in pairwise(trips)
        ),
    )


if __name__ == "__main__":
    warm_up()
