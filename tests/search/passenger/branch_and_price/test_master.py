"""The restricted master: its columns, its lazy inventory rows and its duals."""

import numpy as np
import pytest

from tests.support.builders import trip

from .cases import case_of, one_unit_for_two_trips, random_cases


def solve_with_rows(master):
    master.solve()
    while master.separate_inventory_rows():
        master.solve()


def test_with_only_its_base_paths_the_master_costs_what_the_fallback_plan_does():
    # Each chain has one column, so the convexity rows leave no choice.
    for case in random_cases(10):
        master = case.new_master()
        solve_with_rows(master)
        paths, _ = master.rounded_paths_and_flow()
        assert master.cost == pytest.approx(case.cost(case.base_paths))
        assert paths.tolist() == case.base_paths.tolist()


def test_a_path_becomes_a_column_only_if_its_reduced_cost_is_negative():
    case = one_unit_for_two_trips()
    master = case.new_master()
    master.solve()
    assert master.add_columns(case.base_paths) == 0  # A basic column has a reduced cost of 0.
    assert master.add_columns(case.paths_with(late=1)) == 1  # It saves a cancellation, and units are still free.
    master.solve()
    assert master.cost == pytest.approx(100)
    assert master.add_columns(case.paths_with(late=1)) == 0


def test_initial_columns_are_added_whatever_they_cost_unless_they_are_base_paths():
    case = case_of("a1@A", [trip("t", "A 08:00 B 09:00")], carriage_km=1000)  # Running is dearer than cancelling.
    master = case.new_master()
    master.solve()
    assert master.add_columns(case.paths_with(t=1)) == 0
    assert master.add_initial_columns(case.paths_with(t=1)) == 1
    assert master.add_initial_columns(case.base_paths) == 0


def test_an_inventory_row_is_added_when_a_solution_violates_it():
    case = one_unit_for_two_trips()
    master = case.new_master()
    master.add_columns(case.paths_with(early=1, late=1))
    master.solve()
    assert master.cost == pytest.approx(0)  # Without the row, the one unit runs both trips.
    # The shortage at A after `late`, and the ends of the day at A and B, which are off their targets.
    assert master.separate_inventory_rows() == 3
    master.solve()
    assert master.cost == pytest.approx(100)
    assert master.separate_inventory_rows() == 0


def test_the_dual_of_a_scarce_unit_lies_between_the_trip_that_it_runs_and_the_one_that_it_does_not():
    # One more unit would save 100, and one fewer would cost 300. At the end of the day it is of no use.
    case = one_unit_for_two_trips()
    master, _ = case.solve_relaxation()
    early, late = (case.yards.place_of[case.encoder.slots[name]] for name in ("early", "late"))
    assert 100 - 1e-6 <= master.duals[0, late] <= 300 + 1e-6
    assert master.duals[0, early] == pytest.approx(master.duals[0, late])
    assert master.duals[0, case.yards.end_of[late]] == 0


def test_the_rows_that_earlier_duals_name_need_no_separation():
    case = one_unit_for_two_trips()
    solved, _ = case.solve_relaxation()
    master = case.new_master()
    master.add_initial_rows(solved.duals)
    master.add_columns(case.paths_with(early=1, late=1))
    master.solve()
    assert master.cost == pytest.approx(100)  # and not 0, as it is without the row


def test_a_surcharge_drives_out_the_columns_through_a_forbidden_state_once_it_is_high_enough():
    case = one_unit_for_two_trips()
    master, _ = case.solve_relaxation()
    master.add_initial_columns(case.paths_with(early=1))
    penalty = np.zeros(len(case.graph.states))
    penalty[case.graph.first_state[case.encoder.slots["late"]] + 1] = np.inf
    # Running `late` instead of `early` saves 200.
    for surcharge, cost, is_used in ((50, 150, True), (1000, 300, False), (0, 100, False)):
        master.penalize(penalty, surcharge)
        solve_with_rows(master)
        assert master.cost == pytest.approx(cost)
        assert master.uses_penalized_columns() == is_used


def test_the_masters_optimum_is_that_of_the_linear_relaxation_of_the_full_model():
    # A chain's flows are the convex hull of its paths, so the reformulation neither gains nor loses anything.
    improved = 0
    for case in random_cases(25):
        master, _ = case.solve_relaxation()
        assert master.cost == pytest.approx(case.full_model_value(relaxed=True), abs=0.05)
        improved += master.cost < case.cost(case.base_paths) - 1
    assert improved > 15
