"""The warm-up reaches every kernel, so that none compiles within an event's budget."""

import gc
import random
import subprocess
import sys

from numba.core.dispatcher import Dispatcher

from benchmarks.processes import ROOT
from omloop.daemon.engine import Engine
from omloop.daemon.scenarios.demo import disruptions, railway
from omloop.domain.in_force import PlanInForce
from omloop.schemas.options import Options
from omloop.search.common.params import SolveParams
from omloop.search.common.statistics import Statistics
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.solver import PassengerSolver
from omloop.search.warm_up import warm_up
from tests.support.builders import problem
from tests.support.random_events import detailed_plan, random_event
from tests.support.random_railways import random_problem


def test_nothing_is_left_to_compile_after_the_warm_up():
    # In a new process, since other tests may have compiled what the warm-up misses.
    output = subprocess.check_output([sys.executable, "-m", __name__], text=True, cwd=ROOT)
    assert output == "True []\n"


def search_many_kinds_of_problem():
    for seed in range(60):
        order = SolveParams(method="auto" if seed > 1 else "milp", stop=StoppingRule(iterations=9))
        PassengerSolver().solve(random_problem(random.Random(seed), flexible=seed % 2 == 1), order, Statistics())
    for seed in range(10):
        draws = random.Random(seed)
        document = detailed_plan(draws)
        posed = problem(document, random_event(draws, document, "e1", 0, "unit.withdrawn"))
        PassengerSolver().solve(posed, SolveParams(stop=StoppingRule(iterations=9)), Statistics())
    plan = railway.generate()
    engine = Engine(Options(iterations=5))
    engine.put_in_force(PlanInForce.of(plan))
    for event in disruptions.day_of_disruptions(plan):
        engine.put_in_force(engine.answer(event).plan)


if __name__ == "__main__":
    kernels = [found for found in gc.get_objects() if isinstance(found, Dispatcher)]
    warm_up()
    ready = {kernel: len(kernel.signatures) for kernel in kernels}
    search_many_kinds_of_problem()
    print(sum(ready.values()) > 10, [kernel for kernel in kernels if len(kernel.signatures) > ready[kernel]])
