"""Pricing of empty runs and branching on them, against a list of all runs at all minutes."""

from itertools import product

import numpy as np
import pytest

from omloop.search.passenger.branch_and_price.branching import FractionalSolution
from omloop.search.passenger.branch_and_price.columns import ArcFlow
from omloop.search.passenger.branch_and_price.master import EXACT_NOISE
from omloop.search.passenger.branch_and_price.pseudo_costs import PseudoCosts
from omloop.search.passenger.branch_and_price.run_pricing import ANY, RunBranch
from omloop.search.passenger.data.catalog import EMPTY
from omloop.search.passenger.data.routes import RUN

from .cases import random_cases

SIZE = {"chains": 3, "longest": 2, "units": 5}


def all_runs(case):
    """Return each run that the domain offers, with each train that its route allows."""
    offer = case.posed.real.run_offer
    runs = []
    for route, profile in enumerate(case.problem.routes.rows["profile"]):
        minutes = [m for m in range(offer.minute_count) if offer.is_open(route, offer.first_departure + 60 * m)]
        trains = [train for train in np.flatnonzero(case.data.allowed[profile]) if train != EMPTY]
        runs += product([route], minutes, trains)
    return np.array(runs, RUN)


def reduced_costs(case, runs, duals, branches=()):
    """Return the cost of each run, less what its units and carriages are worth more after it than before."""
    catalog = case.data.catalog
    unit_duals = case.relaxation.model.yard_view(duals)
    costs = case.problem.routes.costs(catalog, runs)
    for number, route in enumerate(case.problem.routes.rows):
        on_route = runs["route"] == number
        trains = runs["composition"][on_route]
        departure = case.problem.routes.departures()[runs["minute"][on_route]]
        arrival = departure + route["travel"]
        ends = (route["origin"], departure, 0, -1), (route["destination"], arrival, route["reallocation"], 1)
        for station, time, wait, sign in ends:
            places = np.flatnonzero(case.yards.end_of == case.yards.end_place[station])
            place = places[np.searchsorted(case.yards.time[places], time + wait)]
            value = (catalog.units_of[trains] * unit_duals[:, place].T).sum(axis=1)
            periods = np.arange(*case.periods.period_from[station : station + 2])
            if len(periods):
                period = periods[np.searchsorted(case.periods.time[periods[:-1]], time)]
                value += catalog.facts["carriages"][trains] * duals[case.graph.keys.first_period + period]
            costs[on_route] -= sign * value
    for branch, dual in zip(branches, duals[case.relaxation.key_count :], strict=False):
        costs -= dual * branch.counts(runs, catalog.facts["length"][runs["composition"]])
    return costs


def duals_with_few_falls(case, random):
    """Return valid duals in which a unit's worth falls some times in the day, so that the minute matters."""
    duals = case.random_valid_duals(random)
    unit_duals = case.relaxation.model.yard_view(duals)
    falls = 1e6 * random.random(unit_duals.shape) * (random.random(unit_duals.shape) < 0.01)
    for end in case.yards.end_place:
        places = np.flatnonzero(case.yards.end_of == end)[-2::-1]
        unit_duals[:, places] = unit_duals[:, [end]] + falls[:, places].cumsum(axis=1)
    return duals


def without_arcs(case):
    """Return a solution in which only runs can be fractional."""
    no_flow = ArcFlow(np.zeros(0, np.int32), np.zeros(0))
    return FractionalSolution(case.relaxation, no_flow, EXACT_NOISE, PseudoCosts())


def random_branches(case, runs, random):
    """Return a branch of each form that `FractionalSolution.on_runs` makes."""
    route, minute, train = random.choice(runs).item()
    last = case.problem.routes.minute_count - 1
    kinds = [(ANY, 0, last, 2, ANY), (route, 0, last, 1, ANY), (route, 0, last, 1, train)]
    kinds += [(route, 0, minute, 1, ANY), (route, 0, minute, 1, train)]
    return [RunBranch(*kind, runs=0, more=random.random() < 0.5) for kind in kinds[: random.integers(1, 6)]]


@pytest.mark.parametrize("variant", ["plain", "yards", "blockage", "branches"])
def test_after_the_sweep_the_duals_are_valid_and_no_run_at_any_minute_gains(variant):
    random = np.random.default_rng(0)
    kind = "yards" if variant == "yards" else "plain"
    event = "section.blocked" if variant == "blockage" else "timetable.changed"
    raised = closed = 0
    for case in random_cases(14, "empty_runs", kind, event=event, **SIZE):
        pricer = case.relaxation.runs
        runs = all_runs(case)
        duals = duals_with_few_falls(case, random)
        branches = []
        if variant == "branches":
            # The orders of one bag are alike in a run. The search knows only one, and so do its branches.
            runs = runs[np.isin(runs["composition"], pricer.network.trains["composition"])]
            branches = random_branches(case, runs, random)
        for index, branch in enumerate(branches):
            duals[case.relaxation.key_count + index] = (1 if branch.more else -1) * random.uniform(0, 1e6)
        pricer.restrict(branches)
        before = duals.copy()
        has_gain = reduced_costs(case, runs, duals, branches).min() < -1e-5
        pricer.raise_duals(duals)
        assert case.are_valid(duals)
        assert (duals >= before).all()
        assert reduced_costs(case, runs, duals, branches).min() >= -1e-5
        raising = pricer.all_raising_runs()
        assert (len(raising) > 0) == has_gain == (duals > before + 1e-6).any()
        assert set(raising.tolist()) <= set(runs.tolist())
        raised += has_gain
        closed += bool(case.posed.real.run_offer.closures)

        pricer.raise_duals(duals)
        assert not len(pricer.all_raising_runs())
    assert raised > 4
    assert (closed > 0) == (variant == "blockage")


def test_both_branches_on_runs_cut_off_a_fractional_solution_and_every_whole_number_is_in_one():
    random = np.random.default_rng(0)
    [case] = random_cases(1, "empty_runs", **SIZE)
    fractional = without_arcs(case)
    offered = all_runs(case)
    offered = offered[offered["minute"] < 2]  # so that only the minute or the train tells some apart
    forms = set()
    for _ in range(200):
        runs = random.choice(offered, 2, replace=False)
        values = np.array([0.5, random.choice([0.5, 1, 1.5])])
        dichotomy = fractional.on_runs(runs, values, is_first=random.random() < 0.2)
        dichotomy = dichotomy or fractional.on_run_times(runs, values)
        up = dichotomy.branch(is_up=True)
        down = dichotomy.branch(is_up=False)
        total = values[up.counts(runs, case.data.catalog.facts["length"][runs["composition"]])].sum()
        assert (up.more, down.more, up.limit) == (True, False, down.limit + 1)
        # The branch on whether any run has several units comes first, even if the solution has a whole one.
        assert down.limit < total < up.limit or (up.route == ANY and total >= 1)
        forms.add((up.route == ANY, up.last_minute < 2, up.composition == ANY))
    assert len(forms) == 4
    assert fractional.on_runs(runs, np.array([1.0, 2.0]), is_first=True) is None
    assert fractional.on_run_times(runs, np.array([1.0, 2.0])) is None


def test_a_branch_on_time_falls_halfway_between_two_parts_of_a_run():
    # At the first part's own minute, that part would move on by one, and the tree would need a node for each.
    [case] = random_cases(1, "empty_runs", **SIZE)
    train = all_runs(case)["composition"][0]
    runs = np.array([(0, 10, train), (0, 110, train)], RUN)
    branch = without_arcs(case).on_run_times(runs, np.array([0.5, 0.5])).up
    assert (branch.first_minute, branch.last_minute) == (0, 60)


def test_a_branch_on_both_train_and_time_is_left_where_each_alone_is_whole():
    [case] = random_cases(1, "empty_runs", **SIZE)
    first, second = np.unique(all_runs(case)["composition"])[:2]  # Each is a single unit.
    runs = np.array(list(product([0], [10, 110], [first, second])), RUN)
    branch = without_arcs(case).on_run_times(runs, np.full(4, 0.5)).up
    assert (branch.last_minute, branch.composition) == (60, first)
