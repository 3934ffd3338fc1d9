"""The Lagrangian bound, and the duals for which it is true."""

import numpy as np
import pytest

from omloop.search.passenger.branch_and_price.components import YardTimeline
from omloop.search.passenger.branch_and_price.pricing import project_duals
from tests.support.builders import trip

from .cases import case_of, one_unit_for_two_trips, random_cases

WEIGHT = 10.0


def projected(duals, are_row_duals):
    """Project the duals of one type in two yards, of three places and of two."""
    nothing = np.zeros((1, 5))
    yards = YardTimeline(
        np.arange(5, dtype=np.int32), np.array([2, 2, 2, 4, 4], np.int32), nothing, nothing, np.ones(1, np.bool_)
    )
    result = np.array([duals], float)
    project_duals(yards, result, WEIGHT, are_row_duals)
    return result[0].tolist()


def test_no_valid_duals_give_a_bound_above_the_optimum():
    # Duals near the optimal ones are the hard test, so random ones are mixed with those. Valid duals are convex.
    random = np.random.default_rng(0)
    for case in random_cases(15, chains=2, longest=2, units=3):
        optimum = case.optimum()
        _, best = case.solve_relaxation()
        for share in (1, 1, 1, 0.1, 1e-3, 1e-6, 0):
            duals = share * case.random_valid_duals(random) + (1 - share) * best.duals
            assert case.generation.lagrangian_bound(duals) <= optimum + 1e-6


@pytest.mark.parametrize("step", [0.002, 1.0], ids=["smoothed", "not smoothed"])
def test_at_convergence_the_bound_is_the_value_of_the_linear_relaxation(step):
    # That is strong duality. With so short a step, it also takes the recovery from misprices to get there.
    raised = 0
    for case in random_cases(20):
        _, bound = case.solve_relaxation(step)
        assert bound.value == pytest.approx(case.full_model_value(relaxed=True), abs=0.05)
        assert case.generation.lagrangian_bound(bound.duals) == bound.value
        raised += bound.value > case.generation.lagrangian_bound(np.zeros_like(bound.duals)) + 1
    assert raised > 10


@pytest.mark.parametrize(("dual", "bound"), [(0, 0), (50, 50), (100, 100), (300, 100), (400, 0)])
def test_the_bound_of_one_unit_for_two_trips(dual, bound):
    # Each trip pays the dual or its cancellation, and the one unit earns the dual: min(d, 100) + min(d, 300) - d.
    case = one_unit_for_two_trips()
    duals = np.zeros_like(case.yards.supply)
    duals[0, case.yards.place_of[case.component.trips]] = dual
    assert case.generation.lagrangian_bound(duals) == pytest.approx(bound)


@pytest.mark.parametrize("is_rising", [True, False], ids=["rising", "beyond the weight"])
def test_invalid_duals_can_give_a_false_bound_and_projecting_them_mends_it(is_rising):
    # Both units start at A and should end there. The best plan runs the trip, and is off target at A and at B.
    case = case_of("a1@A a2@A", [trip("t", "A 08:00 B 09:00", max_carriages=3)], inventory_deviation=10)
    departure = case.yards.place_of[case.encoder.slots["t"]]
    duals = np.zeros_like(case.yards.supply)
    if is_rising:
        duals[0, departure] = -50
    else:
        duals[0, [departure, case.yards.end_of[departure]]] = 50
    assert case.optimum() == 20
    assert case.generation.lagrangian_bound(duals) == 50
    project_duals(case.yards, duals, case.weight, False)
    assert case.generation.lagrangian_bound(duals) <= 20


def test_projection_leaves_valid_duals_as_they_are():
    assert projected([30, 30, -10, 7, 5], are_row_duals=False) == [30, 30, -10, 7, 5]


def test_projection_clips_the_end_of_each_yard_and_lifts_a_dual_to_the_one_after_it():
    assert projected([1, 20, 50, -40, -30], are_row_duals=False) == [20, 20, WEIGHT, -WEIGHT, -WEIGHT]


def test_row_duals_add_up_from_the_end_of_their_own_yard_and_a_negative_one_counts_as_zero():
    assert projected([4, -1, 2, 3, -5], are_row_duals=True) == [6, 2, 2, -2, -5]
