"""The problem of one round, as arrays on a catalog with subtypes."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ....domain.events.problem import Problem
from ....domain.model.circulation import Circulation
from ....domain.rules import yard_stays
from ...common.arrays import NONE, Flags, Ints, Records, Shorts
from ...common.statistics import Statistics
from ...common.stopping import StoppingRule
from ..data import run_trips
from ..data.catalog import EMPTY, Types
from ..data.costs import total_cost
from ..data.encoder import ArrayEncoder
from ..data.holds import with_shifts
from ..data.problem_data import ProblemData
from ..data.state import Snapshot
from ..data.type_problem import Solution, TypeProblem
from ..posed_problem import PosedProblem
from ..tie_breaking import in_planned_order, match_fewest_changes
from ..unit_splitting import UnitSplitter
from .named_rules import NamedRules
from .subtypes import SubtypeIndex

ONE_ATTEMPT = StoppingRule(iterations=0)

# What a tracked unit may do on a trip.
ABSENT, FREE, RESTRICTED = range(3)


class TrackedState:
    """A relaxation that keeps the rules of the tracked units and the capacities of some yards.

    Any other unit may stand in for its like. `start` is an answer to the real problem, on the timetable of its
    fallback plan. It leaves uncovered any trip whose pin it does not keep, and breaks no other rule.
    """

    def __init__(
        self, rules: NamedRules, index: SubtypeIndex, stations: frozenset[str], start: Circulation
    ) -> None:
        posed = rules.posed
        self._base = posed.state
        self._rules = rules
        self._index = index
        self.data, route_profiles = self._new_data()
        routes = rules.problem.routes._replace(rows=rules.problem.routes.rows.copy())
        routes.rows["profile"] = route_profiles
        composition = self._compositions_of(*self._encode(start))
        cost = (
            total_cost(self.data, composition, np.empty_like(self.data.targets)) + posed.bookings.unavoidable_cost
        )
        limits = posed.yard_limits(stations, start)
        if limits is not None:
            overflow = yard_stays.overflow_by_station(start, posed.real.amendment.now)
            cost += limits.weight * sum(overflow.get(name, 0) for name in sorted(stations))
        self.problem = TypeProblem(
            data=self.data,
            family_of=[self._base.family_of[real_type] for real_type in index.real_type],
            turnings=rules.problem.turnings,
            routes=routes,
            start=Solution(cost, composition, self.data.trips),
            tolerance=rules.problem.tolerance,
            limits=limits,
            holds=rules.problem.holds,
        )

    def from_real_types(self, snapshot: Snapshot) -> Solution:
        """Return a circulation of the VNS as an offer, which may break rules. Its cost is that on real types."""
        composition = self._compositions_of(snapshot.solution.composition, snapshot.units)
        return snapshot.solution._replace(composition=np.maximum(composition, EMPTY))

    def on_real_types(self, solution: Solution) -> Solution | None:
        """Return a solution for the VNS, or None if it has new runs or times, or changes what the VNS freezes."""
        composition = self._index.real_composition[solution.composition]
        fallback = self._rules.fallback.solution
        order = self.data.order
        frozen = order[fallback.trips["frozen"][order]]
        if (
            len(solution.runs)
            or len(solution.shifts)
            or (composition[frozen] != fallback.composition[frozen]).any()
        ):
            return None
        trips = fallback.trips
        turned = np.flatnonzero(solution.trips["successor"] != trips["successor"]).tolist()
        if turned:
            drop, make = (
                [(trip, int(rows["successor"][trip])) for trip in turned if rows["successor"][trip] != NONE]
                for rows in (trips, solution.trips)
            )
            if not all(pair in self._base.turnings.number for pair in (*drop, *make)):
                return None
            trips = self._base.turnings.with_turnings(trips, drop, make)
        data = self._base.data._replace(trips=trips)
        return Solution(total_cost(data, composition, np.empty_like(data.targets)), composition, trips)

    def units_for(self, solution: Solution, stop: StoppingRule) -> tuple[Ints, Records]:
        """Return units for a solution, with few changed duties, and its runs as they are best timed.

        The rows of the units on its runs follow those of the trips.
        """
        base = self._base
        routes = self.problem.routes
        runs = solution.runs
        planned = self._compositions_of(base.planned_composition, base.planned_units)
        composition = np.append(in_planned_order(self.problem, solution, planned), runs["composition"]).astype(
            np.int16
        )
        # A matching follows units and not their cabs, so both ways round become one type.
        unoriented = np.array([*self._index.unoriented_type, NONE], np.int16)
        fleet = self.data.units.copy()
        fleet["type"] = unoriented[fleet["type"]]
        catalog = self.data.catalog._replace(types=unoriented[self.data.catalog.types])
        data = with_shifts(self.data._replace(trips=solution.trips, units=fleet, catalog=catalog), solution.shifts)
        data = run_trips.with_run_trips(data, routes, runs)
        is_last_resort = np.isin(np.arange(len(fleet)), list(self._rules.lasting_rules))
        frozen = base.assignment._replace(units=run_trips.with_room_for_runs(self._rules.fallback.units, runs))
        preferred = run_trips.with_room_for_runs(base.planned_units, runs)
        units = match_fewest_changes(data, frozen, composition, preferred, stop, is_last_resort)
        if units is None:
            raise RuntimeError("a solution on types takes units that a yard does not have")
        if len(runs):
            runs = run_trips.brought_forward(data, routes, runs, units, self._end_of_service())
        return units, runs

    def _end_of_service(self) -> float:
        """Return the time after which it costs nothing to move a run: the last arrival, or the yards' closing."""
        fallback = self._rules.posed.real.fallback
        margin = 0 if fallback.railway.yard_capacities else yard_stays.CLOSING_MARGIN_SECONDS
        return yard_stays.closing_time(fallback) - margin

    def _new_data(self) -> tuple[ProblemData, Ints]:
        """Return the arrays on the index's types, and the profile of each route."""
        real = self._rules.data
        index = self._index
        if not index.tracked and not self._rules.required:
            return real, self._rules.problem.routes.rows["profile"]
        units = real.units.copy()
        units["type"] = np.array(index.untracked_type)[units["type"]]
        for tracked in index.tracked:
            _, is_ahead_in_yard = self._orientations(tracked.unit, self._frozen_trips_of(tracked.unit))
            units["type"][tracked.unit] = index.subtype(tracked.unit, is_ahead_in_yard)
            units["retired"][tracked.unit] = False  # No later trip allows it.
        trips = real.trips.copy()
        profiles, allowed = self._profiles()
        trips["profile"] = profiles[: len(trips)]
        targets = np.zeros((len(real.targets), len(index.real_type)), np.int32)
        targets[:, : real.targets.shape[1]] = real.targets
        data = real._replace(trips=trips, units=units, allowed=allowed, targets=targets, catalog=index.catalog)
        return data, profiles[len(trips) :]

    def _profiles(self) -> tuple[Ints, Flags]:
        """Return the profile of each trip and then of each route, and the compositions that each profile allows."""
        rules = self._rules
        index = self._index
        real_profile = np.append(rules.data.trips["profile"], rules.problem.routes.rows["profile"])
        required = np.full(len(real_profile), NONE)
        required[list(rules.required)] = [self._unoriented_number(units) for units in rules.required.values()]
        fields = [real_profile, required, *(self._permissions(tracked.unit) for tracked in index.tracked)]
        profile_of = np.zeros(len(real_profile), np.intp)
        for field in fields:
            _, first, profile_of = np.unique(profile_of * (field.max() + 2) + field, True, True)
        distinct = np.column_stack(fields)[first]

        allowed = rules.data.allowed[distinct[:, 0]][:, index.real_composition]
        allowed &= (distinct[:, 1:2] == NONE) | (distinct[:, 1:2] == index.unoriented_composition)
        for tracked, permission in zip(index.tracked, distinct[:, 2:].T, strict=True):
            allowed[permission == ABSENT] &= ~index.compositions_with(tracked.unit)
            allowed[permission == RESTRICTED] &= ~self._restricted_compositions(tracked.unit)
        allowed[:, EMPTY] = True
        return profile_of.astype(np.int32), np.ascontiguousarray(allowed)

    def _permissions(self, unit: int) -> Ints:
        """Return ABSENT, FREE or RESTRICTED for each trip, and then for each route."""
        routes = self._rules.problem.routes
        on_routes = RESTRICTED if self._rules.restricted_since(unit) <= routes.first_departure else FREE
        if self._rules.data.units["retired"][unit]:
            on_routes = ABSENT
        permission = np.where(self._rules.restricted_trips(unit), RESTRICTED, FREE)
        permission[~self._rules.reachable_trips(unit)] = ABSENT
        permission[self._rules.data.trips["frozen"]] = FREE
        return np.append(permission, np.full(len(routes.rows), on_routes))

    def _restricted_compositions(self, unit: int) -> Flags:
        """Return the compositions in which a unit runs alone or leads with a cab, where it may not."""
        catalog = self._index.catalog
        forbidden = np.zeros(len(catalog.facts), np.bool_)
        restriction = self._rules.restrictions.get(unit)
        if restriction is not None and restriction.not_alone:
            forbidden |= self._index.compositions_with(unit) & (catalog.facts["length"] == 1)
        if restriction is not None and restriction.cab is not None:
            forbidden |= catalog.types[:, 0] == self._index.subtype(unit, True)
        return forbidden

    def _unoriented_number(self, units: tuple[int, ...]) -> int:
        """Return the composition of these units, or EMPTY if no trip allows them."""
        return max(EMPTY, self._index.number_of(map(self._unoriented_type, units)))

    def _unoriented_type(self, unit: int) -> int:
        if any(unit == tracked.unit for tracked in self._index.tracked):
            return self._index.subtype(unit)
        return self._index.untracked_type[int(self._rules.data.units["type"][unit])]

    def _encode(self, answer: Circulation) -> tuple[Shorts, Ints]:
        """Return the compositions of real types, and the units, of an answer to the real problem."""
        posed = self._rules.posed
        encoder = posed.encoder
        fallback = posed.bookings.problem.fallback.compositions
        composition = self._rules.fallback.solution.composition.copy()
        units = self._rules.fallback.units.copy()
        if answer is posed.real.fallback:
            return composition, units
        circulation = posed.bookings.with_trips(posed.splitter.split(answer))
        for trip, train in circulation.compositions.items():
            if train != fallback[trip]:
                composition[encoder.slots[trip]] = encoder.composition_number(train)
                units[encoder.slots[trip]] = encoder.row_of(train)
        return composition, units

    def _compositions_of(self, real_composition: Shorts, units: Ints) -> Shorts:
        """Return the compositions of subtypes that these units make. A train that the catalog lacks is NONE."""
        index = self._index
        order = self._rules.data.order
        composition = np.where(real_composition == NONE, NONE, index.untracked_composition[real_composition])
        subtypes: dict[int, dict[int, int]] = {}  # [trip][unit]
        for tracked in index.tracked:
            duty = order[(units[order] == tracked.unit).any(axis=1)].tolist()
            for slot, is_ahead in zip(duty, self._orientations(tracked.unit, duty)[0], strict=True):
                subtypes.setdefault(slot, {})[tracked.unit] = index.subtype(tracked.unit, is_ahead)
        for slot, subtype_of in subtypes.items():
            train = (unit for unit in units[slot].tolist() if unit != NONE)
            types = tuple(subtype_of.get(unit, self._unoriented_type(unit)) for unit in train)
            composition[slot] = index.number_of(types)
        return composition.astype(np.int16)

    def _frozen_trips_of(self, unit: int) -> list[int]:
        order = self._rules.data.order
        runs_it = (self._rules.fallback.units[order] == unit).any(axis=1)
        return list(order[runs_it & self._rules.data.trips["frozen"][order]].tolist())

    def _orientations(self, unit: int, duty: list[int]) -> tuple[list[bool], bool]:
        """Return whether a unit's restricted cab is ahead on each trip of a duty, and in the yard after it."""
        restriction = self._rules.restrictions.get(unit)
        if restriction is None or restriction.cab is None:
            return [False] * len(duty), False
        trips = self._rules.data.trips
        in_yard = self._rules.units[unit].facing == restriction.cab
        on_trips: list[bool] = []
        for previous, slot in zip([NONE, *duty], duty, strict=False):
            if previous != NONE and trips["successor"][previous] == slot:
                on_trips.append(on_trips[-1] != bool(trips["reverses"][previous]))
            elif previous != NONE and NONE != trips["junction_after"][previous] == trips["junction_before"][slot]:
                junction = self._rules.data.junctions[trips["junction_before"][slot]]
                end = "front" if junction["front"] in (previous, slot) else "rear"
                on_trips.append(on_trips[-1] != bool(junction[f"{end}_reverses"]))
            else:
                on_trips.append(in_yard != bool(trips["departs_at_b"][slot]))
            in_yard = on_trips[-1] == bool(trips["arrives_at_b"][slot])
        return on_trips, in_yard


def answer_with_units(problem: Problem, solution: Solution, trains: Sequence[Types]) -> Circulation:
    """Return an answer to a problem without locks or rules for single units, given as a solution on types.

    `trains` are the solution's compositions. Its trips have the slots that a new encoder gives them.
    """
    posed = PosedProblem(problem, UnitSplitter(problem.fallback.railway), ArrayEncoder, Statistics())
    encoder = posed.encoder
    state = posed.state
    index = SubtypeIndex(encoder.compositions, Counter(), ())
    number = np.array([encoder.compositions.number.get(train, NONE) for train in trains], np.int16)
    runs = solution.runs.copy()
    runs["composition"] = number[runs["composition"]]
    renumbered = Solution(solution.cost, number[solution.composition], state.trips, runs)
    units, runs = TrackedState(NamedRules(posed), index, frozenset(), problem.fallback).units_for(
        renumbered, ONE_ATTEMPT
    )
    return posed.decode(units, state.trips, runs)
