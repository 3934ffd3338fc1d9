"""Proofs under each rule and under mixtures, against searches that share no code with branch and price."""

import math
from collections import Counter
from random import Random

import pytest

from omloop.search.common.params import SolveParams
from omloop.search.common.statistics import Statistics
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.solver import PassengerSolver
from tests.support import builders, exhaustive, unit_model
from tests.support.random_events import detailed_plan, problem_after_random_event

TOLERANCE = 0.3
UNIT_RULES = ("maintenance", "restrictions", "absences")
RULES = ("junctions", "many_junctions", "yards", "empty_runs", "importance", "free_return", *UNIT_RULES)
CASES = ("plain", "flexible", *RULES, "unit_rules", "mixture")
PLAIN_EVENTS = ("timetable.changed", "timetable.changed", "section.blocked", "trip.delayed")
UNIT_EVENTS = ("unit.restricted", "maintenance.booked", "unit.withdrawn", "trip.pinned")
EVENTS = (*PLAIN_EVENTS, *UNIT_EVENTS, "composition.observed", "unit.restored")
ITERATIONS = 500
"""The hardest case, with full yards, empty runs and a booking at once, takes about 340."""
SLOW_MIXTURE = pytest.param("mixture", marks=pytest.mark.slow)


def random_day(case, seed, chains=4, longest=3, units=5):
    """Return a random generator, a plan with the rules of a case, and the kinds of event to draw from."""
    random = Random(f"{case} {seed}")
    rules = [case] if case in RULES else []
    flexible = case == "flexible"
    if case == "unit_rules":
        rules = [rule for rule in UNIT_RULES if random.random() < 0.7]
    if case == "mixture":
        rules = [rule for rule in RULES if random.random() < 0.35]
        flexible = random.random() < 0.4
    if "many_junctions" in rules:
        chains, units = chains // 2, max(0, units - 3)
        rules = [rule for rule in rules if rule != "junctions"]
    document = detailed_plan(random, rules, chains=chains, longest=longest, units=units, flexible=flexible)
    return random, document, EVENTS if case == "mixture" or seed % 2 else PLAIN_EVENTS


def solved_day(random, document, kinds, event_count=3, method="auto", iterations=ITERATIONS):
    """Yield each problem of a random day with its result. One solver follows the day, and so remembers."""
    plan = builders.in_force(document)
    solver = PassengerSolver()
    now = 10 * random.randrange(-6, 6)
    for number in range(event_count):
        now += random.choice([0, 10, 30])
        problem = problem_after_random_event(random, plan, f"e{number}", now, kinds)
        if problem is None:
            continue
        stop = StoppingRule(iterations=None if method == "milp" else iterations)
        result = solver.solve(problem, SolveParams(stop=stop, method=method), Statistics())
        assert list(problem.faults(result.solution)) == []
        yield problem, result
        if problem.keeps_pins(result.solution):
            plan = problem.next_revision(result.solution)


def has_short_booking(problem):
    """One that is over before a unit that came just in time could leave again is left out of the bound."""
    turnaround = problem.fallback.railway.reallocation_seconds
    return any((b.until - b.since).total_seconds() <= turnaround(b.station) for b in problem.amendment.maintenance)


def oracle_optimum(problem, result):
    """Return the optimum on named units. Empty runs may leave at two random times, and when the result has one."""
    timetable = result.solution.timetable
    times = [timetable.departure[trip] for trip in timetable.trips.keys() - problem.fallback.compositions.keys()]
    times += [problem.amendment.now + 300 * step for step in Random(0).sample(range(40), 2)]
    return unit_model.optimum(problem, times)


def count_against(optimum, day):
    """Check each bound and proof of a day against an optimum, and count the outcomes."""
    counts = Counter()
    for problem, result in day:
        best = optimum(problem, result)
        cost = problem.cost(result.solution) if problem.keeps_pins(result.solution) else math.inf
        assert result.bound is None or result.bound <= best + 1e-3
        assert not result.optimal or cost <= best + TOLERANCE
        counts.update(
            cases=1,
            unproved=not (result.optimal or has_short_booking(problem) or best == math.inf),
            suboptimal=cost > best + TOLERANCE,
            repaired=best < problem.cost(problem.fallback) - 1,
        )
    return counts


def count_against_the_oracle(case, seeds, method="auto"):
    days = (solved_day(*random_day(case, seed), method=method) for seed in seeds)
    return sum((count_against(oracle_optimum, day) for day in days), Counter())


@pytest.mark.parametrize("case", CASES)
def test_every_bound_is_true_and_every_plan_is_proved(case):
    counts = count_against_the_oracle(case, range(6))
    assert counts["repaired"] >= 3
    assert counts["unproved"] == 0


@pytest.mark.parametrize("case", ["plain", "flexible", "junctions", "yards", "unit_rules"])
def test_exhaustive_search_agrees(case):
    size = {"chains": 2, "longest": 2, "units": 3}
    days = (solved_day(*random_day(case, seed, **size)) for seed in range(8))
    counts = sum((count_against(lambda problem, _: exhaustive.optimum(problem), day) for day in days), Counter())
    assert (counts["cases"] > 12, counts["unproved"]) == (True, 0)


@pytest.mark.parametrize("case", ["flexible", "many_junctions", "yards", "empty_runs", SLOW_MIXTURE])
def test_the_milp_keeps_each_rule_too(case):
    counts = count_against_the_oracle(case, [1], method="milp")
    assert (counts["cases"] > 0, counts["unproved"]) == (True, 0)


@pytest.mark.slow
def test_on_larger_railways_no_other_search_beats_a_bound():
    for seed in range(5):
        day = random_day("mixture", seed, chains=7, longest=4, units=8)
        for problem, result in solved_day(*day, iterations=300):
            params = SolveParams(method="vns", stop=StoppingRule(iterations=20))
            rival = PassengerSolver().solve(problem, params, Statistics()).solution
            assert list(problem.faults(rival)) == [], seed
            assert (
                not problem.keeps_pins(rival) or result.bound is None or result.bound <= problem.cost(rival) + 1e-3
            )


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_thousands_of_bounds_are_true(case):
    counts = count_against_the_oracle(case, range(6, 70))
    assert counts["unproved"] <= counts["cases"] // 25
