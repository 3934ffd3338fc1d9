"""Pricing and its graph, against enumeration."""

from itertools import pairwise, product

import numpy as np
import pytest

from omloop.search.common.arrays import INF
from omloop.search.passenger.branch_and_price import pricing
from omloop.search.passenger.data.costs import total_cost

from .cases import one_unit_for_two_trips, random_cases


def cost_at_duals(case, arcs, duals):
    penalties = case.labels.penalty[case.graph.arcs["head"][arcs]].sum()
    return case.graph.arcs["cost"][arcs].sum() + penalties - (duals * case.inflow(arcs)).sum()


def test_a_chains_paths_are_exactly_its_allowed_sequences_of_compositions_at_their_true_cost():
    # `total_cost` knows nothing of the graph, and is infinite for a sequence that the shunting rules forbid.
    forbidden = 0
    for case in random_cases(12, chains=2, longest=3, units=3, weights={"inventory_deviation": 0}):
        chains = zip(pairwise(case.component.chain_from), case.all_paths(), strict=True)
        for chain, ((first, stop), paths) in enumerate(chains):
            trips = case.component.trips[first:stop]
            base_cost = case.graph.arcs["cost"][case.base_paths[first + chain : stop + chain + 1]].sum()
            in_graph = {}
            for path in paths:
                sequence = case.graph.states["composition"][case.graph.arcs["head"][path[:-1]]]
                in_graph[tuple(sequence)] = case.graph.arcs["cost"][path].sum() - base_cost
            by_rules = {}
            for sequence in product(*map(np.flatnonzero, case.data.allowed[case.data.trips["profile"][trips]])):
                composition = case.fallback.composition.copy()
                composition[trips] = sequence
                cost = total_cost(case.data, composition, np.empty_like(case.data.targets))
                if cost < INF:
                    by_rules[sequence] = cost - case.fallback.cost
                forbidden += cost == INF
            assert len(paths) == len(in_graph)
            assert in_graph == pytest.approx(by_rules, abs=1e-6)
    assert forbidden > 0


@pytest.mark.parametrize("with_penalties", [False, True])
def test_pricing_finds_each_chains_shortest_path_at_any_duals(with_penalties):
    random = np.random.default_rng(0)
    for case in random_cases(12, chains=3, longest=3, units=4):
        duals = random.normal(0, random.choice([10, 1e6]), case.yards.supply.shape)
        if with_penalties:  # The states without a train stay allowed, so that each chain keeps a path.
            has_train = (case.graph.states["trip"] >= 0) & (case.graph.states["composition"] > 0)
            case.labels.penalty[has_train] = random.choice([0, 50, INF], has_train.sum())
        shortest = sum(min(cost_at_duals(case, path, duals) for path in paths) for paths in case.all_paths())
        assert pricing.compute_labels(case.graph, case.labels, duals) == pytest.approx(shortest)
        paths = pricing.new_paths(case.component)
        pricing.write_shortest_paths(case.graph, case.labels, paths)
        assert cost_at_duals(case, paths, duals) == pytest.approx(shortest)


@pytest.mark.parametrize(("dual", "covered"), [(50, {"early", "late"}), (200, {"late"}), (400, set())])
def test_a_trip_takes_a_unit_if_its_dual_is_below_the_cost_of_cancelling(dual, covered):
    case = one_unit_for_two_trips()
    duals = np.zeros_like(case.yards.supply)
    duals[0, case.yards.place_of[case.component.trips]] = dual
    pricing.compute_labels(case.graph, case.labels, duals)
    paths = pricing.new_paths(case.component)
    pricing.write_shortest_paths(case.graph, case.labels, paths)
    assert paths.tolist() == case.paths_with(**dict.fromkeys(covered, 1)).tolist()


def test_compositions_survive_the_way_through_their_paths():
    for case in random_cases(10):
        trips = case.component.trips
        composition = np.full_like(case.fallback.composition, -1)
        pricing.write_compositions(case.graph, case.base_paths, composition)
        assert composition[trips].tolist() == case.fallback.composition[trips].tolist()
