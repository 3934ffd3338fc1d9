"""Small problems for the search on units."""

from random import Random

from omloop.search.common.params import SolveParams
from omloop.search.common.statistics import Statistics
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.data.encoder import ArrayEncoder
from omloop.search.passenger.posed_problem import PosedProblem
from omloop.search.passenger.unit_splitting import UnitSplitter
from omloop.search.passenger.units.refining import refine
from tests.support import builders
from tests.support.random_events import KINDS, RULES, detailed_plan, problem_after_random_event

EVENTS = (*KINDS, "trip.pinned", "unit.withdrawn", "unit.restricted")


def pose(problem):
    return PosedProblem(problem, UnitSplitter(problem.fallback.railway), ArrayEncoder, Statistics())


def refined(problem, start=None, iterations=3):
    """Return what the search on units alone makes of `start`, or of the fallback plan."""
    params = SolveParams(stop=StoppingRule(iterations=iterations))
    return refine(pose(problem), start or problem.fallback, None, params)


def random_problems(seeds, **size):
    """Yield each seed with a problem that has a random mixture of rules, and no empty runs."""
    for seed in seeds:
        random = Random(seed)
        rules = [rule for rule in RULES if rule not in ("junctions", "empty_runs") and random.random() < 0.6]
        if seed % 3 == 0:
            document = detailed_plan(random, ["many_junctions", *rules], chains=0, units=0)
        else:
            document = detailed_plan(random, rules, **size)
        now = 10 * random.randrange(-6, 8)
        if problem := problem_after_random_event(random, builders.in_force(document), "e1", now, EVENTS):
            yield seed, problem
