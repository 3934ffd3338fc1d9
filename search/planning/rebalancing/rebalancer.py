"""The entry point of rebalancing, which makes a circulation start where the units are and end at its targets."""

import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Literal

from msgspec import structs

from ....domain.errors import Fault, InputError
from ....domain.events.amendment import Amendment
from ....domain.events.problem import Problem
from ....domain.explaining.causes import explain_uncovered
from ....domain.explaining.instructions import instructions
from ....domain.explaining.orders import with_orders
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
from ...passenger.branch_and_price.model_builder import TooManyArcs
from ...passenger.solver import PassengerSolver
from ...passenger.units.refining import needs_units
from ..data import TOO_MANY_TRAINS, PlanningData, is_plain
from . import exact, heuristics
from .steps import RebalancingStep

RebalancingMethod = Literal["auto", "iterative", "two-phase"]

METHODS = {"auto": exact.branch_and_price, "iterative": heuristics.iterative, "two-phase": heuristics.two_phase}

MIN_DEVIATION_WEIGHT = 100_000
"""So high that an off-balance outweighs all that resolving it can cost in seats, kilometres and shunting."""
COVERED_TRIP_VALUE = 100
"""How many off-balances it costs to take the train from a trip that has one."""
UNCOVERED_TRIP_VALUE = 0.4
"""How many off-balances it costs to leave a trip without a train that has none."""
MAX_PROVED_GAP = 1
"""A cost this close to its bound counts as optimal."""
EXACT_SHARE = 0.8
"""The share of the time after which `auto` stops its exact method."""
SEARCH_SHARE = 0.95
"""The share of the time after which `auto` stops the rescheduling search that may follow."""


def rebalance(source: Plan, params: SolveParams, method: RebalancingMethod = "auto") -> PlanInForce:
    """Return the next revision of a plan, with as few off-balances as the method finds, and with a report.

    A unit that has to run empty before the day starts where that run ends. The heuristics raise an `InputError` for
    a day that has begun, or that has absent units or trains that split. Where the exact method cannot run or proves
    nothing, `auto` goes on with the rescheduling search, which keeps the starts.
    """
    started = time.monotonic()
    method_stop = params.stop.with_share(EXACT_SHARE if method == "auto" else 1)
    search_stop = params.stop.with_share(SEARCH_SHARE)
    has_begun = source.clock is not None
    document, displaced_homes = (source, {}) if has_begun else off_balances.with_units_at_duty_starts(source)
    plan = PlanInForce.of(document)
    weighted_plan = PlanInForce.of(_with_rebalancing_weights(document, plan))
    problem = _problem_from(weighted_plan, weighted_plan.circulation)

    gap = None
    if not has_begun and is_plain(plan.circulation) and source.trips and source.units:
        circulation, method_gap = _run_method(PlanningData(problem, displaced_homes), method, method_stop)
        rebalanced = _problem_from(weighted_plan, circulation)
        # The methods see only types, so their result may break a rule for single units.
        if not rebalanced.failures:
            problem = rebalanced
            gap = method_gap
    elif method != "auto":
        cause = f"{method} is for a day that has not begun, without absent units or trains that split; use auto"
        raise InputError(Fault("--method", cause))

    solution = problem.fallback
    is_model_exact = not (needs_units(problem) or source.rules.flexible_turning or source.empty_runs)
    is_proved = is_model_exact and gap is not None and gap <= MAX_PROVED_GAP
    if method == "auto" and not is_proved:
        search_params = replace(params, stop=search_stop, finish_by=search_stop.deadline)
        result = PassengerSolver().solve(problem, search_params, Statistics())
        is_feasible = not any(problem.faults(result.solution))
        if is_feasible and set(result.solution.uncovered) <= set(plan.circulation.uncovered):
            solution = result.solution
            # Before the day begins, other starts might do better than those that the search kept.
            is_proved = result.optimal and has_begun
    homes = {unit.id: unit.start for unit in source.units}
    return _revision_with_report(plan, problem, solution, homes, method, is_proved, time.monotonic() - started)


def _run_method(
    planning: PlanningData, method: RebalancingMethod, stop: StoppingRule
) -> tuple[Circulation, float | None]:
    """Return a method's best circulation, and how far its cost may be above the optimum if that is known."""
    last_step = None
    for step in _steps(planning, method):
        last_step = step
        if stop.is_met():
            break
    if last_step is None:
        return planning.circulation(planning.composition, planning.starts), None
    best = last_step.best()
    gap = last_step.gap if planning.encoder.compositions.is_complete else None
    return planning.circulation(best.composition, best.starts), gap


def _steps(planning: PlanningData, method: RebalancingMethod) -> Iterator[RebalancingStep]:
    try:
        yield from METHODS[method](planning)
    except TooManyArcs:
        raise InputError(TOO_MANY_TRAINS) from None


def _with_rebalancing_weights(document: Plan, plan: PlanInForce) -> Plan:
    """Return the document with the plan's targets, and weights that put only covered trips before balance."""
    deviation = max(MIN_DEVIATION_WEIGHT, document.weights.inventory_deviation)
    # An off-balance is two deviations: a surplus and a deficit.
    weights = structs.replace(
        document.weights, inventory_deviation=deviation, cancellation=2 * COVERED_TRIP_VALUE * deviation
    )
    trips = tuple(
        structs.replace(trip, importance=1 if trip.units else UNCOVERED_TRIP_VALUE / COVERED_TRIP_VALUE)
        for trip in document.trips
    )
    rules = structs.replace(document.rules, max_hold_minutes=0)  # No train is made late for the sake of balance.
    return structs.replace(document, rules=rules, weights=weights, trips=trips, targets=plan.document().targets)


def _problem_from(plan: PlanInForce, circulation: Circulation) -> Problem:
    """Return the problem that starts from `circulation`. Nothing in it is frozen unless the day has begun."""
    trips = plan.circulation.timetable.trips.values()
    first_departure = min((trip.departure for trip in trips), default=datetime.now(UTC))
    freeze = timedelta(minutes=circulation.railway.rules.freeze_minutes)
    amendment = Amendment.of(plan, plan.clock or first_departure - OPENING_LEAD - freeze)
    amendment.circulation = circulation
    return Problem.of(amendment)


def _revision_with_report(
    plan: PlanInForce,
    problem: Problem,
    solution: Circulation,
    homes: dict[str, str],
    method: RebalancingMethod,
    is_proved: bool,
    seconds: float,
) -> PlanInForce:
    """Return the solution as the plan's next revision, with the plan's own weights and importances restored."""
    old = plan.circulation
    solved = problem.next_revision(solution).circulation
    railway = replace(solved.railway, rules=old.railway.rules, weights=old.railway.weights)
    original_trips = {name: trip for name, trip in old.timetable.trips.items() if name in solved.compositions}
    timetable = solved.timetable.with_changes(solved.timetable.trips | original_trips)
    new = Circulation(railway, timetable, solved.compositions)
    revised = replace(plan, revision=plan.revision + 1, circulation=new, report=None, proposal=None)
    if plan.clock is not None:  # Before the day has begun, staff have yet to be given any plan.
        revised = with_orders(plan, revised)

    cancellation = sum(timetable.trips[trip].importance for trip in new.uncovered)
    amounts = structs.replace(problem.amounts(solution), cancellation=cancellation)
    off_balances_before = off_balances.off_balances(old, homes, plan.targets)
    balance = balance_of(off_balances_before, new, homes, plan.targets, solve_transportation)
    all_instructions = instructions(old, revised, problem.clock)
    old_compositions = {trip: old.compositions.get(trip, ()) for trip in new.compositions}
    report = Report(
        seconds=round(seconds, 4),
        cost=cost.weigh(amounts, railway.weights),
        cost_of_fallback=cost.weigh(plan.amounts(), railway.weights),
        optimal=is_proved,
        amounts=amounts,
        method=method,
        uncovered_in_fallback=len(old.uncovered),
        changed_units=changed_units(replace(new, compositions=old_compositions), new),
        instructions=tuple(all_instructions[: limits.EXPLANATIONS]),
        abridged=len(all_instructions) > limits.EXPLANATIONS,
        causes=tuple(explain_uncovered(revised)),
        news=(f"rebalanced, with {off_balances.summary(balance)}",),
        balance=balance,
    )
    return replace(revised, report=report)
