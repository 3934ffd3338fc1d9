"""The problem of one round, as arrays on a catalog with subtypes."""

import numpy as np

from ....domain.model.circulation import Circulation
from ...common.arrays import NONE, Flags, Ints, Shorts
from ...common.stopping import StoppingRule
from ..data.catalog import EMPTY
from ..data.costs import total_cost
from ..data.problem_data import ProblemData
from ..data.state import SearchState, Snapshot, Solution
from ..tie_breaking import in_planned_order, match_fewest_changes
from .named_rules import NamedRules
from .subtypes import SubtypeIndex

# What a tracked unit may do on a trip.
ABSENT, FREE, RESTRICTED = range(3)


class TrackedState:
    """A relaxation that keeps the rules of the tracked units, and lets any other unit stand in for its like.

    `start` is a circulation of the sketch that breaks no rule.
    """

    def __init__(self, base: SearchState, rules: NamedRules, index: SubtypeIndex, start: Circulation) -> None:
        self._base = base
        self._rules = rules
        self._index = index
        self.turnings = base.turnings
        self.tolerance = base.tolerance
        self.family_of = [base.family_of[real_type] for real_type in index.real_type]
        self.data = self._new_data()
        self.open_trips = self.data.order[~self.data.trips["held"][self.data.order]]
        composition = self._compositions_of(*self._encode(start))
        cost = total_cost(self.data, composition, np.empty_like(self.data.targets))
        self._start = Solution(cost, composition, self.data.trips)

    def solution(self) -> Solution:
        """Return the circulation to start from."""
        return self._start

    def from_real_types(self, snapshot: Snapshot) -> Solution:
        """Return a circulation of the VNS as an offer, which may break rules. Its cost is that on real types."""
        composition = self._compositions_of(snapshot.solution.composition, snapshot.units)
        return Solution(snapshot.solution.cost, np.maximum(composition, EMPTY), self.data.trips)

    def on_real_types(self, solution: Solution) -> Solution | None:
        """Return a solution for the VNS, or None if it changes a trip that the VNS holds."""
        composition = self._index.real_composition[solution.composition]
        fallback = self._rules.fallback.solution
        held = self.data.order[fallback.trips["held"][self.data.order]]
        if (composition[held] != fallback.composition[held]).any():
            return None
        return Solution(solution.cost, composition, fallback.trips)

    def units_for(self, composition: Shorts, stop: StoppingRule) -> Ints | None:
        """Return units for a solution's compositions, with few changed duties. None if a yard runs out."""
        planned = self._compositions_of(self._base.planned_composition, self._base.planned_units)
        reordered = in_planned_order(self.data, composition, planned, self.open_trips)
        # A matching follows units and not their cabs, so both ways round become one type.
        unoriented = np.array([*self._index.unoriented_type, NONE], np.int16)
        units = self.data.units.copy()
        units["type"] = unoriented[units["type"]]
        catalog = self.data.catalog._replace(types=unoriented[self.data.catalog.types])
        data = self.data._replace(units=units, catalog=catalog)
        is_last_resort = np.array([self._rules.has_lasting_rule(unit) for unit in range(len(units))], np.bool_)
        held = self._base.assignment._replace(units=self._rules.fallback.units)
        return match_fewest_changes(data, held, reordered, self._base.planned_units, stop, is_last_resort)

    def _new_data(self) -> ProblemData:
        real = self._rules.data
        index = self._index
        units = real.units.copy()
        units["type"] = np.array(index.untracked_type)[units["type"]]
        for tracked in index.tracked:
            _, is_ahead_in_yard = self._orientations(tracked.unit, self._held_trips_of(tracked.unit))
            units["type"][tracked.unit] = index.subtype(tracked.unit, is_ahead_in_yard)
            units["retired"][tracked.unit] = False  # No later trip allows it.
        trips = real.trips.copy()
        trips["profile"], allowed = self._profiles()
        targets = np.zeros((len(real.targets), len(index.real_type)), np.int32)
        targets[:, : real.targets.shape[1]] = real.targets
        return real._replace(trips=trips, units=units, allowed=allowed, targets=targets, catalog=index.catalog)

    def _profiles(self) -> tuple[Ints, Flags]:
        """Return each trip's profile, and the compositions that each profile allows."""
        rules = self._rules
        index = self._index
        trips = rules.data.trips
        required = np.full(len(trips), NONE)
        required[list(rules.required)] = [self._unoriented_number(units) for units in rules.required.values()]
        permissions = [self._permissions(tracked.unit) for tracked in index.tracked]
        signatures = np.column_stack([trips["profile"], required, *permissions])
        distinct, profile_of = np.unique(signatures, axis=0, return_inverse=True)

        allowed = rules.data.allowed[distinct[:, 0]][:, index.real_composition]
        allowed &= (distinct[:, 1:2] == NONE) | (distinct[:, 1:2] == index.unoriented_composition)
        for tracked, permission in zip(index.tracked, distinct[:, 2:].T, strict=True):
            allowed[permission == ABSENT] &= ~index.compositions_with(tracked.unit)
            allowed[permission == RESTRICTED] &= ~self._restricted_compositions(tracked.unit)
        allowed[:, EMPTY] = True
        return profile_of.ravel().astype(np.int32), np.ascontiguousarray(allowed)

    def _permissions(self, unit: int) -> Ints:
        """Return ABSENT, FREE or RESTRICTED for each trip."""
        permission = np.where(self._rules.restricted_trips(unit), RESTRICTED, FREE)
        permission[~self._rules.reachable_trips(unit)] = ABSENT
        permission[self._rules.data.trips["held"]] = FREE
        return permission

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
        return self._index.number[tuple(map(self._unoriented_type, units))]

    def _unoriented_type(self, unit: int) -> int:
        if any(unit == tracked.unit for tracked in self._index.tracked):
            return self._index.subtype(unit)
        return self._index.untracked_type[int(self._rules.data.units["type"][unit])]

    def _encode(self, circulation: Circulation) -> tuple[Shorts, Ints]:
        """Return a circulation's compositions of real types, and its units."""
        encoder = self._rules.encoder
        fallback = self._rules.problem.fallback.compositions
        composition = self._rules.fallback.solution.composition.copy()
        units = self._rules.fallback.units.copy()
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
            composition[slot] = index.number.get(types, NONE)
        return composition.astype(np.int16)

    def _held_trips_of(self, unit: int) -> list[int]:
        order = self._rules.data.order
        runs_it = (self._rules.fallback.units[order] == unit).any(axis=1)
        return list(order[runs_it & self._rules.data.trips["held"][order]].tolist())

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
            else:
                on_trips.append(in_yard != bool(trips["departs_at_b"][slot]))
            in_yard = on_trips[-1] == bool(trips["arrives_at_b"][slot])
        return on_trips, in_yard
