from datetime import datetime
from itertools import islice, pairwise
from random import Random
from statistics import fmean

import pytest

from omloop.daemon.decoding import decode_plan
from omloop.domain.planning.problem import PlanningProblem, fleet_cost
from omloop.domain.planning.scenarios import draw_scenarios
from omloop.schemas.stress import Scenario
from omloop.search.common.arrays import INF, NONE
from omloop.search.common.linear_program import LinearProgram, solve_to_optimality
from omloop.search.common.params import SolveParams
from omloop.search.planning.planner import make_plan
from omloop.search.planning.robust.benders import COST_SCALE, BendersDecomposition
from omloop.search.planning.robust.planner import RobustParams, make_robust_plan
from omloop.search.planning.robust.recovery import RecoverySolver
from omloop.search.planning.robust.stages import NominalStage, RecoveryStage
from tests.support import builders
from tests.support.builders import link, trip


def line(seed, spare="a4@A"):
    """Trains run A, B, C and back every hour. A blockage on one side leaves the other short of a train."""
    random = Random(seed)
    trips = []
    links = []
    for start, unit in ((8, "a1"), (9, "a2"), (10, "b3")):
        chain = []
        for hour in (start, start + 3):
            times = [f"{hour + minute // 60:02}:{minute % 60:02}" for minute in (0, 35, 40, 75, 90, 125, 130, 165)]
            for leg, (origin, destination) in enumerate(("AB", "BC", "CB", "BA")):
                run = f"{origin} {times[2 * leg]} {destination} {times[2 * leg + 1]}"
                chain.append(
                    trip(f"t{hour}.{leg}", run, unit, demand=random.choice([100, 350, 500]), max_carriages=8)
                )
        trips += chain
        links += [
            link(a["id"], b["id"], turning=a["destination"] != "B", reverses=a["destination"] != "B")
            for a, b in pairwise(chain)
        ]
    stations = {name: {"couple": "both", "uncouple": "both"} for name in "AC"}
    document = builders.plan(f"a1@A a2@A b3@A {spare}", trips, links, stations, unit_types=builders.TYPES[:2])
    return PlanningProblem.of(decode_plan(builders.encode(document)))


def scenarios_for(plan, count):
    return list(islice((scenario for scenario in draw_scenarios(plan, 1) if scenario.since.hour < 14), count))


def recover_all(plan, scenarios):
    return list(map(RecoverySolver(plan).recover, scenarios))


def undecomposed_optimum(problem, plan, scenarios, objective):
    """Solve the LP relaxation of the robust model with all its stages in one program."""
    program = LinearProgram()
    nominal = NominalStage(program, problem, plan)
    worst = program.add_columns(1, 1 if objective == "worst" else 0)
    for scenario in scenarios:
        stage = RecoveryStage(program, nominal, scenario)
        program.add_entries(program.add_rows(len(stage.copies)), [stage.copies, stage.originals], [[1], [-1]])
        recovery = program.add_columns(1, 1 / len(scenarios) if objective == "mean" else 0)
        row = program.add_rows(1, 0, INF)
        program.add_entries(row, [recovery[0], nominal.undisturbed_cost])
        for columns, costs in stage.costs:
            program.add_entries(row, columns, -costs)
        program.add_entries(program.add_rows(1, 0, INF), [worst[0], recovery[0]], [1, -1])
    highs = program.to_highs()
    highs.changeColCost(nominal.cost, 1)
    assert solve_to_optimality(highs) is not None
    return highs.getInfo().objective_function_value


@pytest.mark.parametrize("objective", ["worst", "mean"])
@pytest.mark.parametrize("seed", range(2))
def test_benders_reaches_the_value_of_the_whole_linear_program(seed, objective):
    plan = make_plan(line(seed), SolveParams.for_seconds(30))
    problem = PlanningProblem.of(plan.document())
    scenarios = scenarios_for(plan, 6)
    benders = BendersDecomposition(problem, plan, scenarios, objective, threads=2)
    for number in range(len(scenarios)):
        benders.add_scenario(number)
    list(benders.solve_relaxation(relative_gap=1e-7))
    assert benders.bound == pytest.approx(undecomposed_optimum(problem, plan, scenarios, objective), rel=1e-4)
    assert benders.bound > plan.report.cost.total - fleet_cost(plan.circulation.railway) + 100


@pytest.mark.parametrize("seed", range(3))
def test_a_subproblem_never_costs_more_than_the_true_recovery_and_sees_most_cancellations(seed):
    plan = make_plan(line(seed), SolveParams.for_seconds(30))
    scenarios = scenarios_for(plan, 25)
    benders = BendersDecomposition(PlanningProblem.of(plan.document()), plan, scenarios, "mean")
    block = benders.nominal.block
    planning = benders.nominal.planning
    master = benders._master
    # Fix the master at the plan.
    for state, column in enumerate(block.states):
        if column != NONE and block.composition_of[state] == planning.composition[block.trip_of[state]]:
            master.changeColBounds(column, 1, 1)
    for column, count in zip(block.starts.flat, planning.starts.flat, strict=True):
        master.changeColBounds(column, count, count)
    for number in range(len(scenarios)):
        benders.add_scenario(number)
    point = solve_to_optimality(master)
    relaxed = [COST_SCALE * subproblem.solve(point)[0] for subproblem in benders.subproblems.values()]
    actual = [recovery.cost for recovery in recover_all(plan, scenarios)]
    assert all(lower <= cost + 1 for lower, cost in zip(relaxed, actual, strict=True))
    assert fmean(relaxed) > 0.5 * fmean(actual) > 0


def blocked(between, since, until):
    return Scenario(
        between=tuple(between),
        since=datetime.fromisoformat(builders.at(since)),
        until=datetime.fromisoformat(builders.at(until)),
    )


def test_the_reserve_goes_to_where_it_saves_a_train():
    problem = PlanningProblem.of(decode_plan(builders.encode(builders.shuttle("a2@A"))))
    robust_params = RobustParams(scenarios=[blocked("AB", "07:55", "08:10")], recover_all=recover_all)
    plan = make_robust_plan(problem, SolveParams.for_seconds(20), robust_params)
    robustness = plan.report.robustness
    assert (robustness.nominal.failures, robustness.robust.failures, robustness.robust.planned) == (
        1,
        0,
        robustness.nominal.planned,
    )
    assert (list(robustness.robust.reserves.values()), plan.targets) == (["B"], {("A", "a"): 1, ("B", "a"): 1})
    assert robustness.nominal.planned < robustness.bound <= robustness.robust.planned + robustness.robust.recovery


def test_the_planned_cost_stays_within_what_is_allowed():
    scenarios = scenarios_for(line(0).empty_plan, 8)
    free, tight = (
        make_robust_plan(
            line(0),
            SolveParams.for_seconds(20),
            RobustParams(scenarios=scenarios, recover_all=recover_all, objective="mean", max_extra_cost=extra),
        ).report.robustness
        for extra in (INF, 0.001)
    )
    assert tight.robust.planned <= 1.001 * tight.nominal.planned < free.robust.planned
    assert free.robust.recovery < tight.robust.recovery <= tight.nominal.recovery
