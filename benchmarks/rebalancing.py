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
from omloop.search.planning.rebalancing.rebalancer import Method, rebalance
from omloop.search.planning.robust.flows import Flow

CASES = 30
MOVED = (4, 7)
"""How many units stand elsewhere than planned, and likewise how many are wanted elsewhere."""


def case(plan: Plan, seed: int) -> Plan:
    """Units go to stations where other units start or end."""
    random, units = Random(seed), list(plan.units)
    wanted = [(target.station, target.type) for target in plan.targets or () for _ in range(target.count)]
    yards = sorted({unit.start for unit in units} | {station for station, _ in wanted})
    for number in random.sample(range(len(units)), min(len(units), random.randint(*MOVED))):
        units[number] = replace(units[number], start=random.choice(yards))
    for number in random.sample(range(len(wanted)), min(len(wanted), random.randint(*MOVED))):
        wanted[number] = random.choice(yards), wanted[number][1]
    targets = tuple(Target(station=s, type=kind, count=count) for (s, kind), count in Counter(wanted).items())
    return replace(plan, units=tuple(units), targets=targets)


def fewest(plan: Plan) -> int:
    """By the composition model on HiGHS, with nothing else in the objective."""
    drafted, homes = off_balances.with_units_at_duty_starts(plan)
    ground = PlanningData(PlanningProblem.of(PlanInForce.of(drafted).document()).problem(), homes)
    program = LinearProgram()
    flow = Flow(program, ground, covers=True)
    starts, ends = flow.starts.ravel(), flow.ends.ravel()
    program.add_entries(program.add_rows(len(ground.homes), ground.homes.sum(axis=1))[:, None], flow.starts)
    for columns, wanted in ((starts, ground.homes), (ends, ground.targets)):
        rows = program.add_rows(len(columns), -np.inf, wanted.ravel())
        program.add_entries(rows, columns)
        program.add_entries(rows, program.add_columns(len(columns), 1, integer=True), -1)
    highs = program.to_highs(relaxed=False)
    assert solve_to_optimality(highs) is not None
    return round(highs.getInfo().objective_function_value)


def measure(plan: Plan, budget: float) -> Iterator[tuple[str, dict[str, object]]]:
    cases = [case(plan, seed) for seed in range(CASES)]
    optima = list(map(fewest, cases))
    for method in get_args(Method):
        reports = [
            report for one in cases if (report := rebalance(one, SolveParams.for_seconds(budget), method).report)
        ]
        balances = [report.balance for report in reports if isinstance(report.balance, Balance)]
        above = [off_balances.count(found.after) - best for found, best in zip(balances, optima, strict=True)]
        yield (
            method,
            {
                "before": round(mean(off_balances.count(found.before) for found in balances), 1),
                "optimum": round(mean(optima), 1),
                "above it": round(mean(above), 2),
                "at it": f"{above.count(0)} of {CASES}",
                "proved": sum(report.optimal for report in reports),
                "new shunting": round(mean(report.amounts.new_shunting for report in reports), 1),
                "mean s": round(mean(report.seconds for report in reports), 2),
                "most s": round(max(report.seconds for report in reports), 2),
            },
        )
