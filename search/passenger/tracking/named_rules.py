"""The rules of one problem that name units, in terms of its arrays."""

from functools import cached_property

import numpy as np

from ....domain.model.availability import timestamp_or_past
from ....domain.model.circulation import Circulation
from ....domain.rules import feasibility, yard_stays
from ....schemas.fleet import Restriction
from ...common.arrays import NONE, Flags, Ints
from ..data.catalog import EMPTY
from ..data.encoder import ArrayEncoder
from ..data.sketch import Sketch
from ..data.state import SearchState
from .reachability import reachable_trips

BROKEN_LOCK_FACTOR = 20
"""A locked trip that is left uncovered costs this many times the dearest weight. No such plan is published."""


class NamedRules:
    """Locks, withdrawals, restrictions and bookings, by the numbers of their units and trips.

    `state` must hold the fallback plan. Where its held trips rule out plans that the locks allow, `data` holds only
    the trips before the first unlocked one. The other locked trips are open there, and require their units.
    """

    def __init__(self, state: SearchState, encoder: ArrayEncoder, sketch: Sketch) -> None:
        self.problem = sketch.problem
        self.encoder = encoder
        self.fallback = state.snapshot()
        self.data = state.data._replace(trips=state.data.trips.copy(), units=state.data.units.copy())
        self.units = list(encoder.railway.units.values())
        self.restrictions: dict[int, Restriction] = {
            number: unit.restriction
            for number, unit in enumerate(self.units)
            if unit.restriction is not None and not unit.absences
        }
        """By unit. One that is about to be withdrawn has only locked trips, so its restriction decides nothing."""
        self.bookings = {encoder.slots[trip]: booking for trip, booking in sketch.bookings.items()}
        """By the slot of the trip that stands for each."""
        self.locked_trips = np.zeros(0, np.int32)
        """The locked trips that are not held."""
        if not state.is_holding_exact:
            self._hold_only_the_past()
        self.required: dict[int, tuple[int, ...]] = {
            slot: tuple(unit for unit in train if unit != NONE)
            for slot, train in zip(
                self.locked_trips.tolist(), self.fallback.units[self.locked_trips].tolist(), strict=True
            )
        }
        """For some open trips, the only units that may run them."""
        self._require_booked_units()

    @cached_property
    def always_tracked(self) -> frozenset[int]:
        """The units that leave service after an open trip, or from a train that goes on as one."""
        trips = self.data.trips
        goes_on_open = (trips["successor"] != NONE) & ~trips["held"][trips["successor"]]
        units = self.fallback.units[self.data.order[(~trips["held"] | goes_on_open)[self.data.order]]]
        return frozenset(np.flatnonzero(self.data.units["retired"]).tolist()).intersection(units.ravel().tolist())

    def has_lasting_rule(self, unit: int) -> bool:
        """Return whether a unit is restricted, or has a booking that it can still reach."""
        return unit in self.restrictions or any(self.required.get(slot) == (unit,) for slot in self.bookings)

    def reachable_trips(self, unit: int) -> Flags:
        """Return the open trips that a unit may run, and could get to."""
        trips = self.data.trips
        has_its_type = self.data.catalog.units_of[:, self.data.units["type"][unit]] > 0
        may_run = (self.data.allowed @ has_its_type)[trips["profile"]]
        if self.data.units["retired"][unit]:
            may_run[:] = False
        if restriction := self.restrictions.get(unit):
            lines = [self.encoder.lines[line] for line in restriction.lines if line in self.encoder.lines]
            may_run &= ~(self.restricted_trips(unit) & np.isin(trips["line"], lines))
        may_run[list(self.required)] = [unit in units for units in self.required.values()]
        return reachable_trips(self.data, unit, may_run)

    def restricted_trips(self, unit: int) -> Flags:
        """Return the trips on which a unit's restriction holds."""
        if unit not in self.restrictions:
            return np.zeros(len(self.data.trips), np.bool_)
        is_restricted: Flags = self.data.trips["departure"] >= timestamp_or_past(self.restrictions[unit].since)
        is_restricted[list(self.bookings)] = False
        return is_restricted

    def offenders(self, units: Ints, circulation: Circulation, fallback: Circulation) -> set[int]:
        """Return the units whose rules a solution breaks.

        It is given twice: as `units` by trip and position, and as a `circulation` on the timetable of `fallback`.
        """
        differs = (units[self.locked_trips] != self.fallback.units[self.locked_trips]).any(axis=1)
        found: set[int] = set()
        for slot in self.locked_trips[differs].tolist():
            pairs = zip(self.fallback.units[slot].tolist(), units[slot].tolist(), strict=True)
            found.update(required for required, given in pairs if required != given)
        for _, failure in feasibility.failures(circulation, fallback):
            if failure.cause == "unit_restricted" and failure.unit is not None:
                found.add(self.encoder.units[failure.unit])
        counted_as_met = [booking for slot, booking in self.bookings.items() if units[slot, 0] != NONE]
        for booking in yard_stays.missed_bookings(circulation, counted_as_met):
            found.add(self.encoder.units[booking.unit])
        return found

    def _hold_only_the_past(self) -> None:
        trips = self.data.trips
        order = self.data.order
        is_locked = np.zeros(len(trips), np.bool_)
        is_locked[self.encoder.slots_of(self.problem.locked)] = True
        held_count = int(np.logical_and.accumulate(is_locked[order]).sum())
        while (conflict := self._hold_first(held_count)) is not None:
            held_count = conflict
        self.locked_trips = order[is_locked[order] & ~trips["held"][order]]

        # Pricing needs a way to leave any open trip uncovered, so that is made too dear to gain anything.
        covered = self.locked_trips[self.fallback.solution.composition[self.locked_trips] != EMPTY]
        dearest = max(*self.data.weights, trips["cancellation"][order].max(initial=0))
        trips["cancellation"][covered] = BROKEN_LOCK_FACTOR * dearest

    def _hold_first(self, count: int) -> int | None:
        """Hold the first `count` trips and no others. Return a lower count if that many cannot be held.

        A held trip cannot take a unit from a train that may still go on as an open trip, since the arcs of that
        open trip decide what the train leaves in the yard.
        """
        trips = self.data.trips
        order = self.data.order
        held = order[:count]
        trips["held"][order] = np.arange(len(order)) < count
        ranks, positions = np.nonzero(self.fallback.units[held] != NONE)
        units = self.fallback.units[held][ranks, positions]
        last_rank = np.full(len(self.units), NONE)
        np.maximum.at(last_rank, units, ranks)
        self.data.units["last_held"] = np.append(held, NONE)[last_rank]

        successor = trips["successor"][held[ranks]]
        goes_on_open = (successor != NONE) & ~trips["held"][successor]
        conflicts = last_rank[units][goes_on_open & (last_rank[units] > ranks)]
        return int(conflicts.min()) if len(conflicts) else None

    def _require_booked_units(self) -> None:
        """Let only its own unit meet a booking, and none if that unit cannot get there."""
        is_open = ~self.data.trips["held"]
        booked = {
            slot: self.encoder.units[booking.unit] for slot, booking in self.bookings.items() if is_open[slot]
        }
        self.required |= {slot: (unit,) for slot, unit in booked.items()}
        for slot, unit in booked.items():
            if self.fallback.solution.composition[slot] == EMPTY and not self.reachable_trips(unit)[slot]:
                self.required[slot] = ()
