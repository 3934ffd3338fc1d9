"""The way into rebalancing: a circulation that starts where the units are, and ends at its targets."""

import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Literal

from msgspec import structs

from ....domain.errors import Fault, InputError
from ....domain.events.amendment import Amendment
from ....domain.events.problem import Problem
from ....domain.explaining.causes import causes
from ....domain.explaining.instructions import instructions
from ....domain.in_force import PlanInForce
from ....domain.model.circulation import Circulation
from ....domain.model.duties import changed_units
from ....domain.planning.problem import OPENING_LEAD
from ....domain.rules import cost, off_balances
from ....domain.rules.settlement import balance_of
from ....schemas import limits
from ....schemas.plan import Plan
from ....schemas.report import Report
from ...common.params import SolveParams
from ...common.statistics import Statistics
from ...common.stopping import StoppingRule
from ...common.transportation import solve_transportation
from ...passenger.searcher import PassengerSolver
from ...passenger.units.refining import needs_units
from ..data import PlanningData, is_plain
from . import methods

Method = Literal["auto", "iterative", "two-phase"]

METHODS = {
    "auto": methods.by_branch_and_price,
    "iterative": methods.iteratively,
    "two-phase": methods.in_two_phases,
}
DEVIATION_PRICE = 100_000
"""So high that an off-balance outweighs all that settling it can cost in seats, kilometres and shunting."""
OFF_BALANCES_FOR_A_TRIP = 100
PLACING_SHARE, SEARCH_SHARE = 0.8, 0.95


def rebalance(source: Plan, params: SolveParams, method: Method = "auto") -> PlanInForce:
    """With a report. A unit that has to run empty before the day starts where that run ends."""
    started = time.monotonic()
    placing_stop = params.stop.with_share(PLACING_SHARE if method == "auto" else 1)
    search_stop = params.stop.with_share(SEARCH_SHARE)
    drafted, homes = off_balances.with_units_at_duty_starts(source) if source.clock is None else (source, {})
    plan = PlanInForce.of(drafted)
    priced = PlanInForce.of(_priced(drafted, plan))
    problem, doubt = _problem(priced, priced.circulation), None
    can_place = source.clock is None and is_plain(plan.circulation) and bool(source.trips and source.units)
    if method != "auto" and not can_place:
        cause = f"{method} is for a day that has not begun, without absent units or trains that split; use auto"
        raise InputError(Fault("--method", cause))
    if can_place:
        circulation, doubt = _placed(PlanningData(problem, homes), method, placing_stop)
        # Types do not show what single units may not do.
        placed = _problem(priced, circulation)
        problem, doubt = (problem, None) if placed.failures else (placed, doubt)
    answer = problem.fallback
    is_exact = not (needs_units(problem) or source.rules.flexible_turning or source.empty_runs)
    is_proved = is_exact and doubt is not None and doubt <= 1
    if method == "auto" and not is_proved:
        order = replace(params, stop=search_stop, finish_by=search_stop.deadline)
        found = PassengerSolver().solve(problem, order, Statistics())
        if not any(problem.faults(found.solution)) and set(found.solution.uncovered) <= set(
            plan.circulation.uncovered
        ):
            answer, is_proved = found.solution, found.optimal and source.clock is not None
    homes = {unit.id: unit.start for unit in source.units}
    return _reported(plan, problem, answer, homes, method, is_proved, time.monotonic() - started)


def _placed(ground: PlanningData, method: Method, stop: StoppingRule) -> tuple[Circulation, float | None]:
    """With how much dearer it may be than the best."""
    step = None
    for step in METHODS[method](ground):  # noqa: B007 - the last one counts
        if stop.is_met():
            break
    if step is None:
        return ground.circulation(ground.composition, ground.starts), None
    return ground.circulation(*step[0]()), step[1] if ground.encoder.compositions.complete else None


def _priced(drafted: Plan, plan: PlanInForce) -> Plan:
    """A trip that has no train is worth less than an off-balance, and one that has is worth a hundred."""
    deviation = max(DEVIATION_PRICE, drafted.weights.inventory_deviation)
    weights = structs.replace(
        drafted.weights, inventory_deviation=deviation, cancellation=2 * OFF_BALANCES_FOR_A_TRIP * deviation
    )
    trips = (structs.replace(t, importance=1 if t.units else 0.4 / OFF_BALANCES_FOR_A_TRIP) for t in drafted.trips)
    return structs.replace(drafted, weights=weights, trips=tuple(trips), targets=plan.document().targets)


def _problem(plan: PlanInForce, circulation: Circulation) -> Problem:
    first = min((trip.departure for trip in plan.circulation.timetable.trips.values()), default=datetime.now(UTC))
    amendment = Amendment.of(
        plan, plan.clock or first - OPENING_LEAD - timedelta(minutes=circulation.railway.rules.freeze_minutes)
    )
    amendment.circulation = circulation
    return Problem.of(amendment)


def _reported(
    plan: PlanInForce,
    problem: Problem,
    answer: Circulation,
    homes: dict[str, str],
    method: str,
    is_proved: bool,
    seconds: float,
) -> PlanInForce:
    """Under the plan's own weights, and with its own trips."""
    old, settled = plan.circulation, problem.next_revision(answer).circulation
    railway = replace(settled.railway, weights=old.railway.weights)
    timetable = settled.timetable.changed(
        settled.timetable.trips | {n: t for n, t in old.timetable.trips.items() if n in settled.compositions}
    )
    revised = replace(
        plan,
        revision=plan.revision + 1,
        circulation=Circulation(railway, timetable, settled.compositions),
        report=None,
    )
    new = revised.circulation
    amounts = structs.replace(
        problem.amounts(answer), cancellation=sum(timetable.trips[t].importance for t in new.uncovered)
    )
    found = balance_of(
        off_balances.off_balances(old, homes, plan.targets), new, homes, plan.targets, solve_transportation
    )
    to_do = instructions(old, revised, problem.clock)
    report = Report(
        seconds=round(seconds, 4),
        cost=cost.weigh(amounts, railway.weights),
        cost_of_fallback=cost.weigh(plan.amounts(), railway.weights),
        optimal=is_proved,
        amounts=amounts,
        method=method,
        uncovered_in_fallback=len(old.uncovered),
        changed_units=changed_units(
            replace(new, compositions={t: old.compositions.get(t, ()) for t in new.compositions}), new
        ),
        instructions=tuple(to_do[: limits.EXPLANATIONS]),
        abridged=len(to_do) > limits.EXPLANATIONS,
        causes=tuple(causes(revised)),
        news=(f"rebalanced, with {off_balances.summary(found)}",),
        balance=found,
    )
    return replace(revised, report=report)
