"""Sizes and places a fleet, together with the compositions that it runs."""

import math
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
from ....schemas.trips import Trip
from ...common.arrays import NONE, Floats, Shorts
from ...passenger.branch_and_price.components import split_into_components
from ...passenger.branch_and_price.pricing import write_compositions
from ...passenger.data.encoder import ArrayEncoder
from ...passenger.data.state import optimality_tolerance
from ...passenger.data.unit_matching import assign_units
from ..initial_inventory import Purchases
from ..placement import PlacementTree, search_by_turns


class FleetSizer:
    """The search for the cheapest fleet and circulation, by branch and price with units to buy."""

    def __init__(self, planning: PlanningProblem) -> None:
        """Raises `TooManyArcs` if the trains that are allowed are too varied."""
        self._planning = planning
        railway = planning.empty_plan.circulation.railway
        unit_types = list(railway.unit_types.values())
        available = np.array([limits.UNITS if t.available is None else t.available for t in unit_types], float)
        unit_cost = railway.weights.fleet * np.array([unit_type.cost for unit_type in unit_types])

        problem = _with_sample_fleet(planning, available).as_rescheduling()
        self._timetable = problem.fallback.timetable
        simplified = _without_junctions(problem.fallback.railway, self._timetable)
        self._simplified = replace(problem.fallback, timetable=simplified)
        self._encoder = ArrayEncoder(self._simplified)
        data = self._encoder.data._replace(units=self._encoder.data.units[:0])
        data.trips["planned_successor"] = data.trips["successor"]

        catalog = self._encoder.compositions
        components = split_into_components(data, [catalog.families.index(t.family) for t in unit_types])
        tolerance = optimality_tolerance(railway) / max(1, len(components))
        self._trees: list[PlacementTree] = []
        for component in components:
            types = component.types
            purchases = Purchases(
                component.yards, unit_cost[types], available[types], data.weights.inventory_deviation
            )
            self._trees.append(
                PlacementTree(data, component, self._encoder.assignment.composition, tolerance, purchases)
            )
        coverable = np.concatenate([data.order[:0], *(component.trips for component in components)])
        self._unavoidable_cost = float(data.trips["cancellation"][np.setdiff1d(data.order, coverable)].sum())
        self.gives_bound = catalog.is_complete and problem.has_all_empty_runs and not self._timetable.junctions
        """Whether `bound` holds for the real problem, and not only for the one that is searched."""

    @property
    def cost(self) -> float:
        """The cost of the best fleet and compositions so far."""
        return self._unavoidable_cost + sum(tree.cost for tree in self._trees)

    @property
    def bound(self) -> float:
        """The lower bound so far."""
        return self._unavoidable_cost + sum(max(0.0, tree.bound) for tree in self._trees)

    def steps(self) -> Iterator[None]:
        """Search until no fleet and compositions can be better, and yield every few milliseconds."""
        return search_by_turns(self._trees)

    def best(self) -> tuple[PlanningProblem, Circulation]:
        """Return the problem with the best fleet, and its circulation.

        Where trains split or combine, the portions may not yet add up to the whole train.
        """
        planning = self._planning.with_fleet(new_units(self._starts()))
        railway = planning.empty_plan.circulation.railway
        composition = self._encoder.assignment.composition.copy()
        for tree in self._trees:
            write_compositions(tree.graph, tree.paths, composition)
        with_fleet = ArrayEncoder(replace(self._simplified, railway=railway))
        trains = _assign_units(with_fleet, self._encoder, composition).compositions
        return planning, Circulation(railway, self._timetable, trains)

    def _starts(self) -> Inventory:
        """Return the best fleet, by station and type."""
        stations = list(self._encoder.stations)
        type_names = list(self._encoder.types)
        starts = Inventory()
        for tree in self._trees:
            counts = tree.starts()
            for type_index, station in np.argwhere(counts > 0):
                type_name = type_names[tree.component.types[type_index]]
                starts[stations[station], type_name] = round(counts[type_index, station])
        return starts


def _with_sample_fleet(planning: PlanningProblem, available: Floats) -> PlanningProblem:
    """Return the problem with enough units for any one train, since the catalog lists what a fleet can form."""
    any_station = next(iter(planning.source.stations)).id
    type_names = planning.empty_plan.circulation.railway.unit_types
    counts = {
        (any_station, name): int(min(count, limits.UNITS_PER_TRAIN))
        for name, count in zip(type_names, available, strict=True)
    }
    return planning.with_fleet(new_units(Counter(counts)))


def _assign_units(encoder: ArrayEncoder, source: ArrayEncoder, composition: Shorts) -> Circulation:
    """Return a circulation of the units of `encoder`, on compositions as `source` numbers them.

    The two have one timetable, and each its own catalog.
    """
    numbers = [encoder.compositions.number.get(train, NONE) for train in source.compositions.trains]
    renumbered = np.array(numbers, np.int16)[composition]
    units = assign_units(encoder.data, encoder.assignment, renumbered, encoder.assignment.units)
    assert units is not None, "the fleet was counted from these compositions"
    encoder.assignment.units[:] = units
    return encoder.circulation()


def _without_junctions(railway: Railway, timetable: Timetable) -> Timetable:
    """Return the timetable in which the portions of a train that splits or combines go through the yard instead.

    Each portion must then have a shortest train, and the whole train the length of those two.
    """
    if not timetable.junctions:
        return timetable
    trips = dict(timetable.trips)
    for junction in timetable.junctions:
        total = 0
        for portion in junctions.portions(junction):
            carriages = _shortest_train(railway, trips[portion])
            trips[portion] = _with_length(trips[portion], carriages)
            total += carriages
        whole = junctions.whole_trip(junction)
        trips[whole] = _with_length(trips[whole], total)
    return Timetable(trips, timetable.transition_after)


def _shortest_train(railway: Railway, trip: Trip) -> int:
    """Return the carriages of the shortest train of one type that is long enough, or 0 if no type is allowed."""
    lengths = [
        unit_type.carriages * max(1, math.ceil(trip.min_carriages / unit_type.carriages))
        for unit_type in railway.unit_types.values()
        if not trip.families or unit_type.family in trip.families
    ]
    return min(lengths, default=0)


def _with_length(trip: Trip, carriages: int) -> Trip:
    return structs.replace(trip, min_carriages=carriages, max_carriages=min(carriages, trip.max_carriages))
