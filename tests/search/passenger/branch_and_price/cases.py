"""Small problems for the parts of branch and price, with answers found by enumeration."""

import math
from functools import cached_property
from itertools import count, islice, pairwise, product
from random import Random

import numpy as np

from omloop.domain.errors import InputError
from omloop.search.common.arrays import INF, NONE
from omloop.search.common.statistics import Statistics
from omloop.search.passenger.branch_and_price import paths
from omloop.search.passenger.branch_and_price.column_generation import ColumnGeneration, DualBound
from omloop.search.passenger.branch_and_price.components import whole_component
from omloop.search.passenger.branch_and_price.graph import NO_MOVE, NO_TOKEN
from omloop.search.passenger.branch_and_price.master import RestrictedMaster
from omloop.search.passenger.branch_and_price.relaxation import ArcBranch, Relaxation
from omloop.search.passenger.data.encoder import ArrayEncoder
from omloop.search.passenger.milp.formulation import Formulation
from omloop.search.passenger.posed_problem import PosedProblem
from omloop.search.passenger.unit_splitting import UnitSplitter
from tests.support.builders import change, plan, problem, trip
from tests.support.random_events import detailed_plan, random_event

PRECISION = 1e-3
KINDS = ("plain", "turnings", "junctions", "yards")
"""The kinds of random case that can be enumerated. One with `empty_runs` cannot."""
MAX_COMBINATIONS = 4000


class Case:
    """A problem as one component, in which every yard's capacity counts. Its fallback plan is the master's base."""

    def __init__(self, real):
        railway = real.fallback.railway
        self.posed = PosedProblem(real, UnitSplitter(railway), ArrayEncoder, Statistics())
        self.slots = self.posed.encoder.slots
        limits = self.posed.yard_limits(frozenset(railway.yard_capacities), real.fallback)
        self.problem = self.posed.state.type_problem()._replace(limits=limits)
        self.data = self.problem.data
        self.component = whole_component(self.problem)
        self.relaxation = Relaxation(self.problem, self.component)
        self.graph, self.yards, self.periods, self.lines, _ = self.relaxation.model
        self.base = self.relaxation.selection_of(self.problem.start)

    def paths_with(self, **lengths):
        """Return the paths in which these trips have so many units of type a, and all others none."""
        composition = np.zeros_like(self.problem.start.composition)
        for name, length in lengths.items():
            composition[self.slots[name]] = self.posed.encoder.compositions.number[(0,) * length]
        return paths.trace(self.graph, self.problem.start._replace(composition=composition))

    def key_of(self, name):
        """Return the key from which a trip takes units of type a."""
        return self.yards.departure_place[self.slots[name]]

    def covering(self, name):
        """Return the branch by which a trip is covered."""
        uncovered = self.graph.first_state[self.slots[name]]
        step = self.graph.states["step"][uncovered]
        arcs = np.arange(*self.graph.steps["arcs_from"][step : step + 2], dtype=np.int32)
        is_covered = arcs >= self.graph.states["arcs_from"][uncovered + 1]
        return ArcBranch(arcs[is_covered], arcs[~is_covered])

    def new_master(self):
        return RestrictedMaster(self.relaxation.model, self.base.paths)

    def solve_relaxation(self, step=0.1, stages=(False,)):
        """Run column generation to the end, stabilized or not in each stage. Return it and the bound."""
        generation = ColumnGeneration(self.relaxation, self.base)
        zero = self.relaxation.zero_duals()
        bound = DualBound(self.relaxation.bound(zero), zero)
        for is_stabilized in stages:
            for _ in generation.raise_bound(bound, PRECISION, step, is_stabilized):
                pass
        return generation, bound

    def random_valid_duals(self, random):
        """Return duals whose steps lie within what each key allows, without the help of `project_duals`."""
        duals = self.relaxation.zero_duals()
        scale = random.choice([1, 1e3, 1e6])
        for key in reversed(range(self.relaxation.key_count)):
            later = 0 if self.lines.end_of[key] == key else duals[key + 1]
            low = -scale if self.lines.over[key] == INF else -self.lines.over[key]
            high = scale * random.random() ** 4 if self.lines.under[key] == INF else self.lines.under[key]
            duals[key] = later + low + (high - low) * random.random()
        return duals

    def are_valid(self, duals):
        duals = duals[: self.relaxation.key_count]
        is_last = self.lines.end_of == np.arange(len(duals))
        steps = duals - np.where(is_last, 0, np.roll(duals, -1))
        return bool(((-self.lines.over - 1e-6 <= steps) & (steps <= self.lines.under + 1e-6)).all())

    def combination_count(self):
        """Return the number of ways to choose a path for each chain."""
        ways = [1] * len(self.graph.states)
        for state in reversed(range(len(ways) - 1)):
            ways[state] = sum(ways[self.graph.arcs["head"][arc]] for arc in self._arcs_from(state)) or 1
        return math.prod(ways[source] for source in self.graph.source[:-1])

    @cached_property
    def chain_paths(self):
        """For each chain, every path from its source to its sink, as a list of arcs."""

        def paths_from(state, sink):
            if state == sink:
                return [[]]
            heads = self.graph.arcs["head"]
            return [[arc, *rest] for arc in self._arcs_from(state) for rest in paths_from(heads[arc], sink)]

        return [paths_from(source, next_source - 1) for source, next_source in pairwise(self.graph.source)]

    @cached_property
    def combinations(self):
        """Every choice of a path for each chain, as a list of arcs."""
        return [[arc for path in choice for arc in path] for choice in product(*self.chain_paths)]

    @cached_property
    def solutions(self):
        """The feasible combinations with their costs, cheapest first."""
        return sorted((cost, arcs) for arcs in self.combinations if (cost := self.cost(arcs)) < INF)

    def optimum(self):
        return self.solutions[0][0]

    def as_paths(self, arcs):
        """Return a list of arcs as an array by step."""
        by_step = paths.new_paths(self.graph)
        by_step[np.searchsorted(self.graph.steps["arcs_from"], arcs, side="right") - 1] = arcs
        return by_step

    def inflow(self, arcs):
        """Return what the arcs leave at each key, less what they take."""
        return self._arc_inflows[arcs].sum(axis=0)

    def cost(self, arcs):
        """Return the cost of a path for each chain, or INF if a yard runs short or a token is left over."""
        arcs = [arc for arc in arcs if arc != NONE]
        inflow = self.lines.supply + self.inflow(arcs)
        total = inflow.cumsum()
        stock = total - (total - inflow)[np.searchsorted(self.lines.end_of, self.lines.end_of)]
        under = -stock[stock < 0] @ self.lines.under[stock < 0]
        over = stock[stock > 0] @ self.lines.over[stock > 0]
        return self.graph.arcs["cost"][arcs].sum() + under + over

    def full_model_value(self, relaxed):
        """Return the optimum of the composition model, on the scale of the component's costs."""
        highs = Formulation(self.problem).program.to_highs(relaxed, mip_rel_gap=0.0)
        highs.run()
        return highs.getObjectiveValue()

    def _arcs_from(self, state):
        return range(*self.graph.states["arcs_from"][state : state + 2])

    @cached_property
    def _arc_inflows(self):
        keys = self.graph.keys
        inflows = np.zeros((len(self.graph.arcs), self.relaxation.key_count))

        def add_bag(arc, bag, place, sign):
            for unit_type in keys.bag_types[bag].tolist():
                if unit_type != NONE:
                    inflows[arc, unit_type * keys.place_count + place] += sign

        for arc, (_, _, move, field, _) in enumerate(self.graph.arcs.tolist()):
            if move != NO_MOVE:
                place, period, bag, sign = self.graph.moves[move].item()
                add_bag(arc, bag, place, sign)
                if period != NONE:
                    inflows[arc, keys.first_period + period] += sign * keys.bag_carriages[bag]
            if field != NO_TOKEN:
                token = (field - 1) // 2
                sign = 1 if field % 2 else -1
                add_bag(arc, self.graph.tokens["bag"][token], self.graph.tokens["place"][token], sign)
                inflows[arc, keys.first_token + token] += sign
        return inflows


def all_random_cases(*kinds, event="timetable.changed", **size):
    """Yield seeded cases that have an open trip, and a choice of each of these kinds."""
    rules = [kind for kind in kinds if kind not in ("plain", "turnings")]
    for seed in count():
        random = Random(seed)
        document = detailed_plan(random, rules, flexible="turnings" in kinds, **size)
        try:
            case = Case(problem(document, random_event(random, document, "e1", -60, event)))
        except InputError:
            continue
        is_turning = case.graph.tokens["is_turning"]
        has = {
            "plain": True,
            "turnings": is_turning.any(),
            "junctions": not is_turning.all(),
            "yards": case.lines.over[case.graph.keys.first_period : case.graph.keys.first_token].any(),
            "empty_runs": case.relaxation.runs is not None,
        }
        if len(case.component.trips) and all(has[kind] for kind in kinds):
            yield case


def random_cases(number, *kinds, **options):
    return islice(all_random_cases(*kinds, **options), number)


def tiny_cases(number, kind):
    """Return cases whose combinations of paths are few enough to enumerate."""
    cases = all_random_cases(kind, chains=1 if kind == "junctions" else 2, longest=2, units=3)
    return islice((case for case in cases if 20 <= case.combination_count() <= MAX_COMBINATIONS), number)


def case_of(fleet, trips, transitions=(), **weights):
    """Return a case in which the trips have no units yet, and nothing costs but cancellations and `weights`."""
    free = ["seat_shortage_km", "carriage_km", "new_shunting", "inventory_deviation"]
    all_weights = dict.fromkeys(free, 0) | {"cancellation": 100} | weights
    return Case(problem(plan(fleet, trips, transitions, weights=all_weights), change()))


def one_unit_for_two_trips():
    """Return a case whose only unit can run `early` or `late`. Cancelling them costs 100 and 300."""
    trips = [trip("early", "A 08:00 B 09:00"), trip("late", "A 08:30 B 09:30", importance=3)]
    return case_of("a1@A", trips)


def three_units_for_two_pairs():
    """Return a case with three units, and two trips at once that each need two.

    The relaxation covers one and a half trips, for 50. Whole trains cover one, for 100.
    """
    runs = {"early": "A 08:00 B 09:00", "late": "A 08:30 B 09:30"}
    trips = [trip(name, run, min_carriages=6, max_carriages=6) for name, run in runs.items()]
    return case_of("a1@A a2@A a3@A", trips)
