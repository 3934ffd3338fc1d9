"""Branching, and the tree that it makes."""

from functools import cache

import numpy as np
import pytest

from omloop.search.passenger.branch_and_price.branching import ANY_TYPE, Branch, choose_branches, forbid_states
from omloop.search.passenger.branch_and_price.tree import BranchAndPrice
from tests.support.builders import trip

from .cases import case_of, one_unit_for_two_trips, random_cases, three_units_for_two_pairs

TOLERANCE = 0.25


def forbidden_by(case, branch):
    penalty = np.zeros(len(case.graph.states))
    forbid_states(case.data, case.graph, branch, penalty)
    return penalty == np.inf


def root_flow_and_branches(case):
    master, _ = case.solve_relaxation()
    _, flow = master.rounded_paths_and_flow()
    return flow, choose_branches(case.data, case.component, case.graph, flow)


@cache
def fractional_cases():
    cases = [case for case in random_cases(20, chains=5, longest=5) if root_flow_and_branches(case)[1]]
    assert len(cases) >= 5
    return cases


def solved_tree(case):
    tree = BranchAndPrice(case.data, case.component, case.fallback.composition, TOLERANCE)
    tree.offer_compositions(case.fallback.composition)
    bounds = [tree.bound for _ in tree.steps()]
    return tree, bounds


def test_an_integer_solution_has_no_branches():
    _, branches = root_flow_and_branches(one_unit_for_two_trips())
    assert branches == []


def test_a_branch_forbids_the_trains_with_the_wrong_number_of_units():
    case = case_of("a1@A a2@A b1@A", [trip("t", "A 08:00 B 09:00", max_carriages=7)])
    slot = case.encoder.slots["t"]

    def allowed(branch):
        states = case.graph.states[(case.graph.states["trip"] == slot) & ~forbidden_by(case, branch)]
        trains = (case.encoder.compositions.trains[number] for number in states["composition"])
        return {"".join("ab"[unit_type] for unit_type in train) for train in trains}

    assert allowed(Branch(slot, ANY_TYPE, 0, more=False)) == {""}
    assert allowed(Branch(slot, ANY_TYPE, 1, more=True)) == {"aa", "ab", "ba"}
    assert allowed(Branch(slot, 0, 0, more=True)) == {"a", "aa", "ab", "ba"}
    assert allowed(Branch(slot, 1, 0, more=False)) == {"", "a", "aa"}


def test_the_two_children_split_the_solutions_and_both_cut_off_the_fractional_one():
    for case in [three_units_for_two_pairs(), *fractional_cases()]:
        flow, (branch,) = root_flow_and_branches(case)
        chosen = forbidden_by(case, branch)
        opposite = forbidden_by(case, branch.opposite())
        # A solution passes exactly one state of the trip, and exactly one child forbids each of those.
        assert not (chosen & opposite).any()
        assert ((chosen | opposite) == (case.graph.states["trip"] == branch.trip)).all()
        # Both forbid some of the flow, and the child that comes first forbids the smaller share.
        assert 0 < flow[chosen].sum() <= flow[opposite].sum() + 1e-9


def test_whether_a_trip_is_covered_comes_before_a_more_fractional_length():
    case = case_of("a1@A a2@A", [trip("first", "A 08:00 B 09:00"), trip("second", "A 10:00 B 11:00")])
    first, second = (case.encoder.slots[name] for name in ("first", "second"))
    flow = np.zeros(len(case.graph.states))  # A trip's states have no unit, one and two.
    flow[case.graph.first_state[first] :][:3] = 0, 0.5, 0.5
    flow[case.graph.first_state[second] :][:3] = 0.1, 0.9, 0
    covering = Branch(second, ANY_TYPE, 0, more=True)
    assert choose_branches(case.data, case.component, case.graph, flow) == [covering]
    with_all_chains = choose_branches(case.data, case.component, case.graph, flow, fixing_share=1)
    assert with_all_chains == [Branch(first, ANY_TYPE, 1, more=True), covering]


def test_branching_closes_the_gap_that_half_a_train_leaves():
    tree, _ = solved_tree(three_units_for_two_pairs())
    assert tree.root.value == pytest.approx(50, abs=TOLERANCE)
    assert tree.node_count > 1
    assert tree.is_solved
    assert (tree.cost, tree.bound) == pytest.approx((100, 100), abs=TOLERANCE)


def test_the_tree_reaches_the_integer_optimum_and_its_bound_never_passes_it():
    for case in fractional_cases():
        optimum = case.full_model_value(relaxed=False)
        tree, bounds = solved_tree(case)
        assert case.cost(tree.paths) == pytest.approx(optimum, abs=TOLERANCE)
        assert max([*bounds, tree.bound]) <= optimum + 1e-4
