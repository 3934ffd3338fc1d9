"""One problem as arrays, with the feasible circulation that the search holds at every moment."""

from typing import NamedTuple

import numpy as np

from ..domain.problem import Problem
from .arrays import NONE, Ints, Shorts
from .assignment import assign
from .draft import new_draft, rebase
from .effort import Effort
from .holding import hold
from .lanes import lane_of
from .mirror import Mirror
from .moves.adjusted_path import Graphs
from .moves.group_graph import new_graph
from .roster import adopt

UNKNOWN_BAG = -2


class Snapshot(NamedTuple):
    cost: float
    composition: Shorts
    units: Ints


class Workspace:
    def __init__(self, mirror: Mirror, problem: Problem, effort: Effort) -> None:
        """`mirror` must hold the problem's fallback plan."""
        self.model, self.roster, self.effort = mirror.model, mirror.roster, effort
        self.trains = mirror.compositions.trains
        _pose(mirror, problem)
        self.planned_composition, self.planned_units = _planned(mirror, problem)
        self.open_trips = self.model.order[~self.model.trips["held"][self.model.order]]

        families = mirror.compositions.families
        self.lanes = [lane_of(self.model, self.roster, family) for family in range(len(families))]
        self.family_of = [families.index(kind.family) for kind in mirror.railway.unit_types.values()]
        self.draft = new_draft(self.model, self.roster)
        self.graphs = Graphs(new_graph(self.model, forward=False), new_graph(self.model, forward=True))
        self.cost = rebase(self.model, self.draft)

    def snapshot(self) -> Snapshot:
        return Snapshot(self.cost, self.roster.composition.copy(), self.roster.units.copy())

    def restore(self, snapshot: Snapshot) -> None:
        self._adopt(snapshot.composition, snapshot.units)

    def compose(self, composition: Shorts, wish: Ints) -> bool:
        """Put units on these compositions and hold the result. False if the yards do not have them."""
        units = assign(self.model, self.roster, composition, wish)
        if units is None:
            rebase(self.model, self.draft)
            return False
        self._adopt(composition, units)
        return True

    def _adopt(self, composition: Shorts, units: Ints) -> None:
        self.effort.index_updates += len(adopt(self.model, self.roster, composition, units)) > 0
        self.cost = rebase(self.model, self.draft)


def _pose(mirror: Mirror, problem: Problem) -> None:
    """Write the locks, and all that the cost compares with, into the model."""
    model = mirror.model
    model.trips["held"] = False
    model.trips["held"][mirror.slots_of(problem.locked)] = True
    hold(model, mirror.roster)

    model.targets[:] = 0
    for (station, kind), count in problem.in_force.targets.items():
        model.targets[mirror.stations[station], mirror.types[kind]] = count

    for column, moved in zip(("was_coupled", "was_uncoupled"), problem.in_force.circulation.shunting, strict=True):
        bags = {
            types: mirror.compositions.bag.get(tuple(sorted(mirror.types[t] for t in types)), UNKNOWN_BAG)
            for types in set(moved.values())
        }
        trips = [trip for trip in moved if trip in problem.planned.compositions]
        model.trips[column] = 0
        model.trips[column][mirror.slots_of(trips)] = [bags[moved[trip]] for trip in trips]


def _planned(mirror: Mirror, problem: Problem) -> tuple[Shorts, Ints]:
    """The fallback plan with the units back on the trips that it left uncovered."""
    composition, units = mirror.roster.composition.copy(), mirror.roster.units.copy()
    kinds: np.ndarray = mirror.model.units["type"]
    for trip in problem.fallback.uncovered:
        slot, row = mirror.slots[trip], mirror.row_of(problem.planned.compositions[trip])
        units[slot] = row
        composition[slot] = mirror.compositions.number.get(tuple(int(kinds[u]) for u in row if u != NONE), NONE)
    return composition, units
