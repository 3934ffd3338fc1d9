"""One problem as arrays, with the feasible circulation that the search holds at every moment."""

from typing import NamedTuple

import numpy as np

from ....domain.events.problem import Problem
from ....domain.model.circulation import Shunting
from ....domain.model.railway import Railway
from ...common.arrays import NONE, Ints, Records, Shorts
from ...common.statistics import Statistics
from ..vns.moves.adjusted_path import GroupGraphs
from ..vns.moves.group_graph import new_graph
from .candidate_move import new_draft, rebase
from .encoder import ArrayEncoder
from .exactness import loses_nothing
from .family_subgraph import FamilySubgraph, lane_of
from .holding import hold
from .problem_data import ANY_BAG, CostWeights
from .sketch import Sketch
from .turnings import Turnings
from .unit_assignment import adopt
from .unit_matching import assign

UNKNOWN_BAG = -2
# A plan counts as optimal when its cost is this close to the bound: 0.25 with the default weights.
LARGEST_TOLERANCE, RELATIVE_TOLERANCE = 0.25, 0.25e-6


class Solution(NamedTuple):
    """A feasible circulation of types. `trips` are the model's rows, for their transitions; nobody changes them."""

    cost: float
    composition: Shorts
    trips: Records


class Snapshot(NamedTuple):
    solution: Solution
    units: Ints


class SearchState:
    def __init__(
        self, mirror: ArrayEncoder, problem: Problem, effort: Statistics, sketch: Sketch | None = None
    ) -> None:
        """`mirror` must hold the problem's fallback plan. `sketch` is the one that the problem comes from."""
        sketch = sketch or Sketch(problem)
        _pose(mirror, problem, sketch)
        self.data, self.assignment, self.statistics = mirror.data, mirror.assignment, effort
        self.trains = mirror.compositions.trains
        self.planned_composition, self.planned_units = _planned(mirror, problem)
        self.open_trips = self.data.order[~self.data.trips["held"][self.data.order]]
        self.turnings = Turnings(mirror, problem, sketch)
        self.tolerance = tolerance_of(mirror.railway)
        self.is_whole_problem = mirror.compositions.complete and loses_nothing(
            self.data, self.assignment, mirror.slots_of(problem.locked), mirror.railway.rules
        )

        self._families = mirror.compositions.families
        self.family_of = [self._families.index(kind.family) for kind in mirror.railway.unit_types.values()]
        self.units_of = [
            np.flatnonzero(self.data.units["type"] == kind).astype(np.int32) for kind in mirror.types.values()
        ]
        self._trips = self.data.trips.copy()
        self.lanes = self._lanes()
        self.draft = new_draft(self.data, self.assignment)
        self.graphs = GroupGraphs(new_graph(self.data, forward=False), new_graph(self.data, forward=True))
        self.cost = rebase(self.data, self.draft)

    def solution(self) -> Solution:
        return Solution(self.cost, self.assignment.composition.copy(), self._trips)

    def snapshot(self) -> Snapshot:
        return Snapshot(self.solution(), self.assignment.units.copy())

    def restore(self, snapshot: Snapshot) -> None:
        self.hold(snapshot.solution.composition, snapshot.units, snapshot.solution.trips)

    def compose(self, composition: Shorts, wish: Ints, trips: Records | None = None) -> bool:
        """Put units on these compositions and hold the result. False if the yards do not have them."""
        trips = self._trips if trips is None else trips
        units = assign(self.data._replace(trips=trips), self.assignment, composition, wish)
        if units is None:
            rebase(self.data, self.draft)
            return False
        self.hold(composition, units, trips)
        return True

    def hold(self, composition: Shorts, units: Ints, trips: Records) -> Ints:
        """Returns the units whose duties changed."""
        turns = trips is not self._trips
        changed = adopt(self.data, self.assignment, composition, units, trips if turns else self.data.trips)
        if turns:
            self._trips, self.lanes = trips, self._lanes()
        self.statistics.index_updates += len(changed) > 0
        self.cost = rebase(self.data, self.draft)
        return changed

    def _lanes(self) -> list[FamilySubgraph]:
        return [lane_of(self.data, self.assignment, family) for family in range(len(self._families))]


def tolerance_of(railway: Railway) -> float:
    dearest: float = max(getattr(railway.weights, term) for term in CostWeights._fields)
    return min(LARGEST_TOLERANCE, dearest * RELATIVE_TOLERANCE)


def _pose(mirror: ArrayEncoder, problem: Problem, sketch: Sketch) -> None:
    """Write the locks, and all that the cost compares with, into the model."""
    for trip, trains in sketch.trains.items():
        mirror.narrow(trip, trains)
    model = mirror.data
    model.trips["planned_successor"], model.trips["held"] = model.trips["successor"], False
    model.trips["held"][mirror.slots_of(problem.locked)] = True
    hold(model, mirror.assignment)

    model.targets[:] = 0
    for (station, kind), count in problem.in_force.targets.items():
        model.targets[mirror.stations[station], mirror.types[kind]] = count
    for unit in model.units[model.units["retired"]]:
        last = unit["last_held"]
        model.targets[unit["start"] if last == NONE else model.trips["destination"][last], unit["type"]] += 1

    _write_shunting(mirror, problem, "was", problem.in_force.circulation.shunting)
    if (first := problem.in_force.first_shunting) is not None:
        _write_shunting(mirror, problem, "first", first)
    else:
        model.trips["first_coupled"] = model.trips["first_uncoupled"] = UNKNOWN_BAG
    model.trips["was_coupled"][mirror.slots_of(sketch.free_departures)] = ANY_BAG
    model.trips["was_uncoupled"][mirror.slots_of(sketch.free_arrivals)] = ANY_BAG
    model.trips["cancellation"][mirror.slots_of(sketch.cancellation)] = list(sketch.cancellation.values())


def _write_shunting(mirror: ArrayEncoder, problem: Problem, age: str, shunting: Shunting) -> None:
    model = mirror.data
    for column, moved in zip((f"{age}_coupled", f"{age}_uncoupled"), shunting, strict=True):
        bags = {
            types: mirror.compositions.bag.get(tuple(sorted(mirror.types[t] for t in types)), UNKNOWN_BAG)
            for types in set(moved.values())
        }
        trips = [trip for trip in moved if trip in problem.planned.compositions]
        model.trips[column] = 0
        model.trips[column][mirror.slots_of(trips)] = [bags[moved[trip]] for trip in trips]


def _planned(mirror: ArrayEncoder, problem: Problem) -> tuple[Shorts, Ints]:
    """The fallback plan with the units back on the trips that it left uncovered."""
    composition, units = mirror.assignment.composition.copy(), mirror.assignment.units.copy()
    kinds: np.ndarray = mirror.data.units["type"]
    for trip in problem.fallback.uncovered:
        slot, row = mirror.slots[trip], mirror.row_of(problem.planned.compositions[trip])
        units[slot] = row
        composition[slot] = mirror.compositions.number.get(tuple(int(kinds[u]) for u in row if u != NONE), NONE)
    return composition, units
