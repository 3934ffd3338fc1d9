from random import Random

import numpy as np

from omloop.search.common.params import SolveParams
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.data.unit_matching import assign_units
from omloop.search.passenger.methods import run_vns
from tests.support.random_railways import random_problem
from tests.support.search import SearchHarness


def test_units_that_can_all_run_their_preferred_trips_keep_their_very_positions():
    for seed in range(150):
        state = SearchHarness(random_problem(Random(seed), units=20)).state
        for _ in ("the fallback plan", "a searched one"):
            units = assign_units(state.data, state.assignment, state.assignment.composition, state.assignment.units)
            assert np.array_equal(units, state.assignment.units), seed
            run_vns(state, SolveParams(seed=seed, stop=StoppingRule(iterations=0)))
