"""One problem as arrays, with the feasible circulation that the search holds at every moment."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....domain.events.problem import Problem
from ....domain.model.circulation import Shunting
from ....domain.model.railway import Railway
from ....schemas.fleet import Booking
from ...common.arrays import NONE, Ints, Records, Shorts
from ...common.statistics import Statistics
from .booking_trips import BookingTrips
from .catalog import EMPTY
from .costs import total_cost
from .encoder import ArrayEncoder
from .exactness import is_freezing_exact
from .freezing import freeze_trips
from .holds import hold_options
from .problem_data import ANY_BAG, CostWeights, cost_weights
from .turnings import Turnings
from .type_problem import Solution, TypeProblem
from .unit_assignment import overwrite
from .unit_matching import assign_units

MIN_IMPROVEMENT = 1e-4
"""A cost that falls by less has only been rounded differently."""

MAX_TOLERANCE = 0.25
RELATIVE_TOLERANCE = 0.25e-6
"""The tolerance as a share of the largest weight. With the default weights, that is MAX_TOLERANCE."""

UNKNOWN_BAG = -2
"""A bag that equals none of the catalog's."""


class Snapshot(NamedTuple):
    """A solution together with the units that run it."""

    solution: Solution
    units: Ints  # [trip, position]


class SearchState:
    """The problem and the present circulation, on which all searches on unit types work.

    It changes the arrays of `encoder` in place, which must hold the problem's fallback plan at first. If the
    problem comes from `bookings`, pass those too.
    """

    def __init__(
        self, encoder: ArrayEncoder, problem: Problem, statistics: Statistics, bookings: BookingTrips | None = None
    ) -> None:
        _write_problem(encoder, problem, bookings.bookings if bookings else {})
        self.routes = encoder.routes_for(problem)
        self.data = encoder.data
        self.assignment = encoder.assignment
        self.statistics = statistics
        self.trains = encoder.compositions.trains
        """The unit types of each composition."""
        self.planned_composition, self.planned_units = _planned(encoder, problem)
        self.open_trips = self.data.order[~self.data.trips["frozen"][self.data.order]]
        self.holds = hold_options(encoder, problem)
        self._all_turnings = Turnings.of(encoder, problem, self.data, self.holds)
        self.turnings = self._all_turnings.without_holds
        """Those for a search that changes no times."""
        self.tolerance = optimality_tolerance(encoder.railway)
        locked = encoder.slots_of(problem.locked)
        self.is_freezing_exact = is_freezing_exact(
            self.holds.widest_times(self.data), self.assignment, locked, problem, self.routes
        )
        """Whether the frozen trips rule out no plan that the locks allow."""

        self.families = encoder.compositions.families
        self.family_of = [
            self.families.index(unit_type.family) for unit_type in encoder.railway.unit_types.values()
        ]
        """The family of each unit type."""
        self.units_of = [
            np.flatnonzero(self.data.units["type"] == unit_type).astype(np.int32)
            for unit_type in encoder.types.values()
        ]
        """The units of each unit type."""

        self.trips = self.data.trips.copy()
        """The rows that solutions share. Other turnings replace this array, and never change it."""
        self.end_inventory = np.zeros_like(self.data.targets)
        """The units that end the day at each station, by type."""
        self.cost = total_cost(self.data, self.assignment.composition, self.end_inventory)

    def solution(self) -> Solution:
        """Return a copy of the present circulation of types."""
        return Solution(self.cost, self.assignment.composition.copy(), self.trips)

    def type_problem(self) -> TypeProblem:
        """Return the problem for the exact methods, which starts from the present circulation."""
        data = self.data._replace(trips=self.trips, units=self.data.units.copy(), targets=self.data.targets.copy())
        return TypeProblem(
            data, self.family_of, self._all_turnings, self.routes, self.solution(), self.tolerance, holds=self.holds
        )

    def snapshot(self) -> Snapshot:
        """Return a copy of the present circulation, for `restore`."""
        return Snapshot(self.solution(), self.assignment.units.copy())

    def restore(self, snapshot: Snapshot) -> None:
        """Go back to the circulation of a snapshot."""
        self.set_circulation(snapshot.solution.composition, snapshot.units, snapshot.solution.trips)

    def try_compositions(self, composition: Shorts, trips: Records | None = None) -> bool:
        """Change to these compositions, and to the turnings of `trips`. Units keep their duties where they can.

        Return False, with nothing changed, if the yards do not have the units.
        """
        trips = self.trips if trips is None else trips
        units = assign_units(self.data._replace(trips=trips), self.assignment, composition, self.assignment.units)
        if units is None:
            return False
        self.set_circulation(composition, units, trips)
        return True

    def set_circulation(self, composition: Shorts, units: Ints, trips: Records) -> Ints:
        """Change to a feasible circulation, and return the units whose duties changed."""
        rows = self.data.trips if trips is self.trips else trips
        changed = overwrite(self.data, self.assignment, composition, units, rows)
        self.trips = trips
        if len(changed):
            self.statistics.index_updates += 1
        self.cost = total_cost(self.data, self.assignment.composition, self.end_inventory)
        return changed


def optimality_tolerance(railway: Railway) -> float:
    """Return how close to the bound a plan's cost must be for the plan to count as optimal."""
    largest_weight: float = max(getattr(railway.weights, term) for term in CostWeights._fields)
    return min(MAX_TOLERANCE, largest_weight * RELATIVE_TOLERANCE)


def _write_problem(encoder: ArrayEncoder, problem: Problem, bookings: Mapping[str, Booking]) -> None:
    """Write the locks, the trips that stand for bookings, and all that the cost compares with, into the arrays."""
    for trip, booking in bookings.items():
        encoder.narrow(trip, [encoder.types_of((booking.unit,))])
    encoder.data = encoder.data._replace(weights=cost_weights(problem.weights))
    rows = encoder.data.trips
    rows["planned_successor"] = rows["successor"]
    restorable = problem.turning_choices.restorable
    encoder.known_transitions = (problem.fallback.timetable.transition_after, restorable)
    for arriving, transition in restorable.items():
        rows["planned_successor"][encoder.slots[arriving]] = encoder.slots[transition.departing[0]]
    rows["frozen"] = False
    rows["frozen"][encoder.slots_of(problem.locked)] = True
    freeze_trips(encoder.data, encoder.assignment)
    _write_targets(encoder, problem)

    _write_shunting(encoder, problem, "was", problem.agreed_shunting)
    if (first := problem.in_force.first_shunting) is not None:
        _write_shunting(encoder, problem, "first", first)
    else:
        rows["first_coupled"] = rows["first_uncoupled"] = UNKNOWN_BAG
    booking_slots = encoder.slots_of(bookings)
    rows["was_coupled"][booking_slots] = rows["was_uncoupled"][booking_slots] = ANY_BAG
    rows["cancellation"][booking_slots] = encoder.railway.weights.missed_maintenance
    _write_order_costs(encoder, problem)


def _write_order_costs(encoder: ArrayEncoder, problem: Problem) -> None:
    """Write the prices on changing released orders, and on asking what has been refused."""
    rows = encoder.data.trips
    costs = problem.order_costs
    weights = problem.weights
    for end, ordered, shunts in (
        ("coupling", costs.ordered_departures, costs.shunts_at_departure),
        ("uncoupling", costs.ordered_arrivals, costs.shunts_at_arrival),
    ):
        rows[f"{end}_change"] = rows[f"{end}_refusal"] = 0
        rows[f"{end}_change"][encoder.slots_of(ordered)] = weights.changed_order
        signs = np.where(list(shunts.values()), -1, 1)
        rows[f"{end}_refusal"][encoder.slots_of(shunts)] = signs * weights.refused_order
    encoder.set_cancellation_surcharges(dict.fromkeys(costs.must_run, weights.refused_order))


def _write_targets(encoder: ArrayEncoder, problem: Problem) -> None:
    """Write the end-of-day targets. A retired unit raises the target of the station where it leaves service."""
    data = encoder.data
    data.targets[:] = 0
    for (station, unit_type), count in problem.in_force.targets.items():
        data.targets[encoder.stations[station], encoder.types[unit_type]] = count
    for unit in data.units[data.units["retired"]]:
        last_frozen = unit["last_frozen"]
        last_station = unit["start"] if last_frozen == NONE else data.trips["destination"][last_frozen]
        data.targets[last_station, unit["type"]] += 1


def _write_shunting(encoder: ArrayEncoder, problem: Problem, prefix: str, shunting: Shunting) -> None:
    """Write the bags of `shunting` into the two fields of TRIP whose names start with `prefix`."""
    for field, moved in zip((f"{prefix}_coupled", f"{prefix}_uncoupled"), shunting, strict=True):
        bags = {types: _bag_number(encoder, types) for types in set(moved.values())}
        trips = [trip for trip in moved if trip in problem.planned.compositions]
        encoder.data.trips[field] = EMPTY
        encoder.data.trips[field][encoder.slots_of(trips)] = [bags[moved[trip]] for trip in trips]


def _bag_number(encoder: ArrayEncoder, type_names: tuple[str, ...]) -> int:
    bag = tuple(sorted(encoder.types[name] for name in type_names))
    return encoder.compositions.bag.get(bag, UNKNOWN_BAG)


def _planned(encoder: ArrayEncoder, problem: Problem) -> tuple[Shorts, Ints]:
    """Return the fallback plan with the planned units back on the trips that it left uncovered.

    A composition that the catalog lacks is NONE.
    """
    composition = encoder.assignment.composition.copy()
    units = encoder.assignment.units.copy()
    type_of: np.ndarray = encoder.data.units["type"]
    for trip in problem.fallback.uncovered:
        slot = encoder.slots[trip]
        row = encoder.row_of(problem.planned.compositions[trip])
        types = tuple(int(type_of[unit]) for unit in row if unit != NONE)
        units[slot] = row
        composition[slot] = encoder.compositions.number.get(encoder.compositions.normal(types), NONE)
    return composition, units
