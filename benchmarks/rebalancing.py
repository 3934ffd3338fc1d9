"""The three methods of rebalancing on generated cases, against the fewest off-balances that a MILP can reach."""

from collections import Counter
from collections.abc import Iterator
from random import Random
from statistics import mean
from typing import get_args

import numpy as np
from msgspec.structs import replace

from omloop.domain.in_force import PlanInForce
from omloop.domain.planning.problem import PlanningProblem
from omloop.domain.rules import off_balances
from omloop.schemas.balance import Balance
from omloop.schemas.plan import Plan, Target
from omloop.search.common.linear_program import LinearProgram, solve_to_optimality
from omloop.search.common.params import SolveParams
from omloop.search.planning.data import PlanningData
from omloop.search.planning.rebalancing.rebalancer import RebalancingMethod, rebalance
from omloop.search.planning.robust.composition_model import CompositionBlock

CASES = 30
MOVED_UNITS = (4, 7)
"""The range of how many units start at a random station, and likewise of how many are wanted at one."""


def unbalanced_case(plan: Plan, seed: int) -> Plan:
    """Return the plan with some starts and targets moved, to stations where units start or end."""
    random = Random(seed)
    units = list(plan.units)
    wanted = [(target.station, target.type) for target in plan.targets or () for _ in range(target.count)]
    stations = sorted({unit.start for unit in units} | {station for station, _ in wanted})
    for index in random.sample(range(len(units)), min(len(units), random.randint(*MOVED_UNITS))):
        units[index] = replace(units[index], start=random.choice(stations))
    for index in random.sample(range(len(wanted)), min(len(wanted), random.randint(*MOVED_UNITS))):
        _, unit_type = wanted[index]
        wanted[index] = (random.choice(stations), unit_type)
    targets = tuple(
        Target(station=station, type=unit_type, count=count)
        for (station, unit_type), count in Counter(wanted).items()
    )
    return replace(plan, units=tuple(units), targets=targets)


def min_off_balances(plan: Plan) -> int:
    """Return the fewest off-balances, by the composition model on HiGHS with nothing else in the objective."""
    document, homes = off_balances.with_units_at_duty_starts(plan)
    planning = PlanningData(PlanningProblem.of(PlanInForce.of(document).document()).as_rescheduling(), homes)
    program = LinearProgram()
    block = CompositionBlock(program, planning, keep_covered=True)
    fleet_rows = program.add_rows(len(planning.homes), planning.homes.sum(axis=1))
    program.add_entries(fleet_rows[:, None], block.starts)
    for inventory, wanted in ((block.starts, planning.homes), (block.ends, planning.targets)):
        rows = program.add_rows(inventory.size, -np.inf, wanted.ravel())
        excess = program.add_columns(inventory.size, cost=1, integer=True)
        program.add_entries(rows, inventory.ravel())
        program.add_entries(rows, excess, -1)
    highs = program.to_highs(relaxed=False)
    assert solve_to_optimality(highs) is not None
    return round(highs.getInfo().objective_function_value)


def measure(plan: Plan, budget: float) -> Iterator[tuple[str, dict[str, object]]]:
    """Yield a row for each method, over the same cases."""
    cases = [unbalanced_case(plan, seed) for seed in range(CASES)]
    optima = [min_off_balances(case) for case in cases]
    for method in get_args(RebalancingMethod):
        revisions = (rebalance(case, SolveParams.for_seconds(budget), method) for case in cases)
        reports = [revision.report for revision in revisions if revision.report]
        balances = [report.balance for report in reports if isinstance(report.balance, Balance)]
        excesses = [
            off_balances.count_off_balances(balance.after) - optimum
            for balance, optimum in zip(balances, optima, strict=True)
        ]
        yield (
            method,
            {
                "before": round(mean(off_balances.count_off_balances(balance.before) for balance in balances), 1),
                "optimum": round(mean(optima), 1),
                "above it": round(mean(excesses), 2),
                "at it": f"{excesses.count(0)} of {CASES}",
                "proved": sum(report.optimal for report in reports),
                "new shunting": round(mean(report.amounts.new_shunting for report in reports), 1),
                "mean s": round(mean(report.seconds for report in reports), 2),
                "most s": round(max(report.seconds for report in reports), 2),
            },
        )
