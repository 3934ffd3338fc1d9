from random import Random

import numpy as np

from omloop.search.common.params import SolveParams
from omloop.search.common.stopping import StoppingRule
from omloop.search.passenger.data.unit_matching import assign
from omloop.search.passenger.methods import run_vns
from tests.support.random_railways import random_problem
from tests.support.search import Bench


def test_units_that_can_all_have_their_wish_get_it_to_the_very_place():
    for seed in range(150):
        space = Bench(random_problem(Random(seed), units=20)).space
        for _ in ("the fallback plan", "a searched one"):
            units = assign(space.data, space.assignment, space.assignment.composition, space.assignment.units)
            assert np.array_equal(units, space.assignment.units), seed
            run_vns(space, SolveParams(seed=seed, stop=StoppingRule(iterations=0)))
