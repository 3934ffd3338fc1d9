"""Sizes and places a fleet, together with the compositions that it runs."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from msgspec import structs

from ....domain.model import junctions
from ....domain.model.circulation import Circulation, Inventory
from ....domain.model.railway import Railway
from ....domain.model.timetable import Timetable
from ....domain.planning.problem import PlanningProblem, new_units
from ....schemas import limits
from ...common.arrays import NONE, Shorts
from ...passenger.branch_and_price import components
from ...passenger.branch_and_price.pricing import write_compositions
from ...passenger.data.encoder import ArrayEncoder
from ...passenger.data.state import tolerance_of
from ...passenger.data.unit_matching import assign
from ..initial_inventory import Purchases
from ..placement import PlacingTree, grown


class Sizing:
    """Raises `TooManyArcs` if the trains that are allowed are too varied."""

    def __init__(self, brief: PlanningProblem) -> None:
        railway, somewhere = brief.empty_plan.circulation.railway, next(iter(brief.source.stations)).id
        kinds = list(railway.unit_types.values())
        available = np.array([limits.UNITS if kind.available is None else kind.available for kind in kinds], float)
        # The catalog lists the trains that a fleet can form, so it is shown enough units for any train.
        samples = {
            (somewhere, k.id): int(min(n, limits.UNITS_PER_TRAIN)) for k, n in zip(kinds, available, strict=True)
        }
        problem = brief.with_fleet(new_units(Counter(samples))).problem()
        self._brief, self._real = brief, problem.fallback.timetable
        self._plain = replace(problem.fallback, timetable=_without_junctions(problem.fallback.railway, self._real))
        self._mirror = mirror = ArrayEncoder(self._plain)
        model = mirror.data._replace(units=mirror.data.units[:0])
        model.trips["planned_successor"] = model.trips["successor"]
        found = components.split_into_components(
            model, [mirror.compositions.families.index(kind.family) for kind in kinds]
        )
        cost, tolerance = (
            railway.weights.fleet * np.array([kind.cost for kind in kinds]),
            tolerance_of(railway) / max(1, len(found)),
        )
        self._trees = [
            PlacingTree(
                model,
                part,
                mirror.assignment.composition,
                tolerance,
                Purchases(part.yards, cost[part.types], available[part.types], model.weights.inventory_deviation),
            )
            for part in found
        ]
        lost = np.setdiff1d(model.order, np.concatenate([model.order[:0], *(part.trips for part in found)]))
        self._unavoidable = float(model.trips["cancellation"][lost].sum())
        self.gives_bound = (
            mirror.compositions.complete and problem.offers_all_empty_runs and not self._real.junctions
        )

    @property
    def cost(self) -> float:
        return self._unavoidable + sum(tree.cost for tree in self._trees)

    @property
    def bound(self) -> float:
        return self._unavoidable + sum(max(0.0, tree.bound) for tree in self._trees)

    def steps(self) -> Iterator[None]:
        """Yields every few milliseconds, and ends when no fleet and compositions can be better."""
        return grown(self._trees)

    def best(self) -> tuple[PlanningProblem, Circulation]:
        """The brief with the fleet, and its trains. Where trains split or combine, they may not add up yet."""
        brief = self._brief.with_fleet(new_units(self._starts()))
        railway, composition = brief.empty_plan.circulation.railway, self._mirror.assignment.composition.copy()
        for tree in self._trees:
            write_compositions(tree.graph, tree.paths, composition)
        trains = _with_units(ArrayEncoder(replace(self._plain, railway=railway)), self._mirror, composition)
        return brief, Circulation(railway, self._real, trains.compositions)

    def _starts(self) -> Inventory:
        stations, kinds, starts = list(self._mirror.stations), list(self._mirror.types), Inventory()
        for tree in self._trees:
            fleet = tree.starts()
            for kind, station in np.argwhere(fleet > 0):
                starts[stations[station], kinds[tree.component.types[kind]]] = round(fleet[kind, station])
        return starts


def _with_units(mirror: ArrayEncoder, source: ArrayEncoder, composition: Shorts) -> Circulation:
    """The two mirrors have one timetable, and each its own catalog."""
    numbers = np.array(
        [mirror.compositions.number.get(train, NONE) for train in source.compositions.trains], np.int16
    )
    units = assign(mirror.data, mirror.assignment, numbers[composition], mirror.assignment.units)
    assert units is not None, "the fleet was counted from these compositions"
    mirror.assignment.units[:] = units
    return mirror.circulation()


def _without_junctions(railway: Railway, timetable: Timetable) -> Timetable:
    """Portions go through the yard instead. Each gets a shortest train, and the whole train those two."""
    trips = dict(timetable.trips)
    for link in timetable.junctions:
        least = []
        for trip in map(trips.__getitem__, junctions.portions(link)):
            kinds = [k for k in railway.unit_types.values() if k.family in (trip.families or [k.family])]
            shortest = min((k.carriages * max(1, -(-trip.min_carriages // k.carriages)) for k in kinds), default=0)
            trips[trip.id] = structs.replace(
                trip, min_carriages=shortest, max_carriages=min(shortest, trip.max_carriages)
            )
            least.append(shortest)
        whole = trips[junctions.whole_trip(link)]
        trips[whole.id] = structs.replace(
            whole, min_carriages=sum(least), max_carriages=min(sum(least), whole.max_carriages)
        )
    return Timetable(trips, timetable.transition_after) if timetable.junctions else timetable
