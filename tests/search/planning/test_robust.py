from itertools import islice, pairwise
from random import Random
from statistics import fmean

import pytest

from omloop.daemon.decoding import decode_plan
from omloop.domain.planning.problem import PlanningProblem, fleet_cost
from omloop.domain.planning.scenarios import draw_scenarios
from omloop.schemas.stress import Scenario
from omloop.search.common.arrays import INF
from omloop.search.common.linear_program import LinearProgram, solve_to_optimality
from omloop.search.common.params import SolveParams
from omloop.search.planning.planner import make_plan
from omloop.search.planning.robust.benders import SCALE, Benders
from omloop.search.planning.robust.planner import RobustParams, make_robust
from omloop.search.planning.robust.recovery import RecoverySolver
from omloop.search.planning.robust.stages import Planned, Recovered
from tests.support import builders
from tests.support.builders import link, trip


def line(seed, spare="a4@A"):
    """Trains run A, B, C and back every hour. A blockage on one side leaves the other short of a train."""
    random, trips, links = Random(seed), [], []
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
    return list(islice((one for one in draw_scenarios(plan, 1) if one.since.hour < 14), count))


def judge(plan, scenarios):
    return list(map(RecoverySolver(plan).recover, scenarios))


def whole_program(brief, plan, scenarios, objective):
    program = LinearProgram()
    planned = Planned(program, brief, plan)
    worst = program.add_columns(1, objective == "worst")
    for scenario in scenarios:
        stage = Recovered(program, planned, scenario)
        program.add_entries(program.add_rows(len(stage.copies)), [stage.copies, stage.originals], [[1], [-1]])
        own = program.add_columns(1, (objective == "mean") / len(scenarios))
        program.add_entries(row := program.add_rows(1, 0, INF), [own[0], planned.usual])
        for columns, costs in stage.terms:
            program.add_entries(row, columns, -costs)
        program.add_entries(program.add_rows(1, 0, INF), [worst[0], own[0]], [1, -1])
    highs = program.to_highs()
    highs.changeColCost(int(planned.cost), 1)
    assert solve_to_optimality(highs) is not None
    return highs.getInfo().objective_function_value


@pytest.mark.parametrize("objective", ["worst", "mean"])
@pytest.mark.parametrize("seed", range(2))
def test_benders_reaches_the_value_of_the_whole_linear_program(seed, objective):
    plan = make_plan(line(seed), SolveParams.for_seconds(30))
    brief, scenarios = PlanningProblem.of(plan.document()), scenarios_for(plan, 6)
    benders = Benders(brief, plan, scenarios, objective)
    for number in range(len(scenarios)):
        benders.add(number)
    list(benders.steps(precision=1e-7))
    assert benders.bound == pytest.approx(whole_program(brief, plan, scenarios, objective), rel=1e-4)
    assert benders.bound > plan.report.cost.total - fleet_cost(plan.circulation.railway) + 100


@pytest.mark.parametrize("seed", range(3))
def test_a_subproblem_never_costs_more_than_the_true_recovery_and_sees_most_cancellations(seed):
    plan = make_plan(line(seed), SolveParams.for_seconds(30))
    benders = Benders(PlanningProblem.of(plan.document()), plan, scenarios := scenarios_for(plan, 25), "mean")
    flow, ground, master = benders.planned.flow, benders.planned.ground, benders._master
    for state, column in enumerate(flow.states):
        if column >= 0 and flow.train_of[state] == ground.composition[flow.trip_of[state]]:
            master.changeColBounds(column, 1, 1)
    for column, count in zip(flow.starts.flat, ground.starts.flat, strict=True):
        master.changeColBounds(column, count, count)
    for number in range(len(scenarios)):
        benders.add(number)
    point = solve_to_optimality(master)
    loose, true = (
        [SCALE * sub.at(point)[0] for sub in benders.added.values()],
        [one.cost for one in judge(plan, scenarios)],
    )
    assert all(lower <= cost + 1 for lower, cost in zip(loose, true, strict=True))
    assert fmean(loose) > 0.5 * fmean(true) > 0


def blocked(between, since, until):
    times = (
        decode_plan(builders.encode(builders.shuttle(clock=builders.at(time)))).clock for time in (since, until)
    )
    return Scenario(between=tuple(between), **dict(zip(("since", "until"), times, strict=True)))


def test_the_reserve_goes_to_where_it_saves_a_train():
    brief = PlanningProblem.of(decode_plan(builders.encode(builders.shuttle("a2@A"))))
    caution = RobustParams(scenarios=[blocked("AB", "07:55", "08:10")], judge=judge)
    plan = make_robust(brief, SolveParams.for_seconds(20), caution)
    found = plan.report.robustness
    assert (found.nominal.failures, found.robust.failures, found.robust.planned) == (1, 0, found.nominal.planned)
    assert (list(found.robust.reserves.values()), plan.targets) == (["B"], {("A", "a"): 1, ("B", "a"): 1})
    assert found.nominal.planned < found.bound <= found.robust.planned + found.robust.recovery


def test_the_planned_cost_stays_within_what_is_allowed():
    scenarios = scenarios_for(line(0).empty_plan, 8)
    free, tight = (
        make_robust(
            line(0),
            SolveParams.for_seconds(20),
            RobustParams(scenarios=scenarios, judge=judge, objective="mean", extra=extra),
        ).report.robustness
        for extra in (INF, 0.001)
    )
    assert tight.robust.planned <= 1.001 * tight.nominal.planned < free.robust.planned
    assert free.robust.recovery < tight.robust.recovery <= tight.nominal.recovery
