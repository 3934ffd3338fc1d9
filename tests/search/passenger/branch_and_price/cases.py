"""Small problems for the parts of branch and price, with answers found by enumeration."""

from itertools import pairwise, product
from random import Random

import numpy as np

from omloop.search.common.arrays import INF, NONE
from omloop.search.common.statistics import Statistics
from omloop.search.passenger.branch_and_price import pricing
from omloop.search.passenger.branch_and_price.column_generation import ColumnGeneration, DualBound
from omloop.search.passenger.branch_and_price.components import component_of
from omloop.search.passenger.branch_and_price.graph import build_graph
from omloop.search.passenger.branch_and_price.master import RestrictedMaster
from omloop.search.passenger.data.encoder import ArrayEncoder
from omloop.search.passenger.data.state import SearchState
from omloop.search.passenger.milp.formulation import Formulation
from tests.support.builders import change, plan, problem, trip
from tests.support.random_railways import random_problem

PRECISION = 1e-3


class Case:
    """A problem as one component, with the paths of its fallback plan as the master's base."""

    def __init__(self, posed):
        self.encoder = ArrayEncoder(posed.fallback)
        self.state = SearchState(self.encoder, posed, Statistics())
        self.data = self.state.data
        self.weight = self.data.weights.inventory_deviation
        self.fallback = self.state.solution()
        self.component = component_of(self.data, np.arange(self.data.targets.shape[1]), self.state.open_trips)
        self.yards = self.component.yards
        self.graph = build_graph(self.data, self.component, self.fallback.composition)
        self.labels = pricing.new_labels(self.graph)
        self.base_paths = self.paths_of(self.fallback.composition)
        self.generation = ColumnGeneration(self.graph, self.labels, pricing.new_paths(self.component))

    def paths_of(self, composition):
        paths = pricing.new_paths(self.component)
        pricing.trace_paths(self.data, self.graph, composition, paths)
        return paths

    def paths_with(self, **lengths):
        """Return the paths in which these trips have so many units of type a, and all others none."""
        composition = np.zeros_like(self.fallback.composition)
        for name, length in lengths.items():
            composition[self.encoder.slots[name]] = self.encoder.compositions.number[(0,) * length]
        return self.paths_of(composition)

    def new_master(self):
        return RestrictedMaster(self.component, self.graph, self.base_paths, self.weight)

    def solve_relaxation(self, step=0.1):
        """Run column generation to the end, and return the master and the bound."""
        master = self.new_master()
        zero = np.zeros_like(self.yards.supply)
        bound = DualBound(self.generation.lagrangian_bound(zero), zero)
        for _ in self.generation.raise_bound(master, bound, PRECISION, step):
            pass
        return master, bound

    def random_valid_duals(self, random):
        """Return duals that fall through the day and end within the weight, without the help of `project_duals`."""
        duals = np.zeros_like(self.yards.supply)
        scale = random.choice([1, 1e3, 1e6])
        for place in reversed(range(duals.shape[1])):
            if self.yards.end_of[place] == place:
                duals[:, place] = random.uniform(-self.weight, self.weight, len(duals))
            else:
                duals[:, place] = duals[:, place + 1] + scale * random.random(len(duals)) ** 4
        return duals

    def all_paths(self):
        """Return, for each chain, every path from its source to its sink, as a list of arcs."""

        def paths_from(state, sink):
            if state == sink:
                return [[]]
            arcs = range(*self.graph.states["arcs_from"][state : state + 2])
            return [[arc, *rest] for arc in arcs for rest in paths_from(self.graph.arcs["head"][arc], sink)]

        return [paths_from(source, next_source - 1) for source, next_source in pairwise(self.graph.source)]

    def inflow(self, arcs):
        """Return the units that the arcs leave at each place, less those that they take."""
        inflow = np.zeros_like(self.yards.supply)
        for place, bag, sign in self.graph.moves[self.graph.arcs["move"][arcs]].tolist():
            for unit_type in self.graph.bag_types[bag]:
                if unit_type != NONE:
                    inflow[unit_type, place] += sign
        return inflow

    def cost(self, arcs):
        """Return the cost of a path for each chain, or INF if a yard runs short."""
        inflow = self.yards.supply + self.inflow(arcs)
        cost = self.graph.arcs["cost"][arcs].sum()
        for end in np.unique(self.yards.end_of):
            stock = inflow[:, self.yards.end_of == end].cumsum(axis=1)
            if stock.min() < 0:
                return INF
            cost += self.weight * np.abs(stock[:, -1] - self.yards.targets[:, end]).sum()
        return cost

    def optimum(self):
        """Return the least cost over all combinations of paths."""
        return min(self.cost(np.concatenate(paths)) for paths in product(*self.all_paths()))

    def full_model_value(self, relaxed):
        """Return the optimum of the composition model, on the scale of the component's costs."""
        formulation = Formulation(self.state, self.fallback)
        highs = formulation.program.to_highs(relaxed, mip_rel_gap=0.0)
        highs.run()
        cost_outside_component = self.fallback.cost - self.cost(self.base_paths)
        return highs.getObjectiveValue() + formulation.offset - cost_outside_component


def random_cases(count, **size):
    """Yield so many seeded cases that have an open trip."""
    seed = 0
    while count:
        case = Case(random_problem(Random(seed), **size))
        seed += 1
        if len(case.component.trips):
            count -= 1
            yield case


def case_of(fleet, trips, **weights):
    """Return a case in which the trips have no units yet, and nothing costs but cancellations and `weights`."""
    free = ["seat_shortage_km", "carriage_km", "new_shunting", "inventory_deviation"]
    all_weights = dict.fromkeys(free, 0) | {"cancellation": 100} | weights
    return Case(problem(plan(fleet, trips, weights=all_weights), change()))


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
