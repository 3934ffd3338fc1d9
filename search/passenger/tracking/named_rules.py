"""The rules of one problem that name units, in terms of its arrays."""

from functools import cached_property
from itertools import zip_longest

import numpy as np

from ....domain.model.availability import timestamp_or_past
from ....domain.model.circulation import Circulation
from ....domain.rules import feasibility, yard_stays
from ....schemas.fleet import Restriction
from ...common.arrays import NONE, Flags, Ints
from ..branch_and_price.components import entries_of, whole_component
from ..data.catalog import EMPTY
from ..data.exactness import first_turning_arrival
from ..data.freezing import freeze_first_trips
from ..data.turnings import Turnings
from ..posed_problem import PosedProblem
from .reachability import reachable_trips

BROKEN_LOCK_FACTOR = 20
"""To leave a locked or pinned trip uncovered costs this many times the dearest weight. That is never published."""


class NamedRules:
    """Locks, pins, withdrawals, restrictions and bookings, by the numbers of their units and trips.

    The search state must hold the fallback plan. Where its frozen trips rule out plans that the locks allow, `data`
    freezes only the trips before the first unlocked one. The other locked trips are open there, and require their
    units.
    """

    def __init__(self, posed: PosedProblem) -> None:
        state = posed.state
        self.posed = posed
        self.encoder = encoder = posed.encoder
        self.fallback = state.snapshot()
        self.problem = state.type_problem()
        """The problem on real types, with the trips frozen that `data` freezes."""
        self.data = self.problem.data
        self.units = list(encoder.railway.units.values())
        self.restrictions: dict[int, Restriction] = {
            number: unit.restriction
            for number, unit in enumerate(self.units)
            if unit.restriction is not None and not unit.absences
        }
        """By unit. One that is about to be withdrawn has only locked trips, so its restriction decides nothing."""
        self.bookings = {encoder.slots[trip]: booking for trip, booking in posed.bookings.bookings.items()}
        """By the slot of the trip that stands for each."""
        self.fixed_trains: dict[int, tuple[int, ...]] = {}
        """The units of each pinned trip, and of each locked one that is not frozen."""
        if not state.is_freezing_exact or posed.split.unmet_pins:
            self._freeze_only_the_past()
        self.required = dict(self.fixed_trains)
        """For some open trips, the only units that may run them."""
        self._require_booked_units()

    @cached_property
    def always_tracked(self) -> frozenset[int]:
        """The units that leave service after an open trip, or from a train that may go on as one."""
        units = self.data.units
        if not units["retired"].any():
            return frozenset()
        is_concerned = np.isin(units["last_frozen"], entries_of(self.data, whole_component(self.problem)))
        is_concerned[[unit for train in self.fixed_trains.values() for unit in train]] = True
        return frozenset(np.flatnonzero(units["retired"] & is_concerned).tolist())

    @cached_property
    def lasting_rules(self) -> frozenset[int]:
        """The units that are restricted, or have a booking that they can still reach."""
        return frozenset(self.restrictions).union(*(self.required.get(slot, ()) for slot in self.bookings))

    def reachable_trips(self, unit: int) -> Flags:
        """Return the open trips that a unit may run, and could get to."""
        trips = self.data.trips
        has_its_type = self.data.catalog.units_of[:, self.data.units["type"][unit]] > 0
        may_run = (self.data.allowed @ has_its_type)[trips["profile"]]
        if self.data.units["retired"][unit]:
            may_run[:] = False
        may_run[list(self.required)] = [unit in units for units in self.required.values()]
        if restriction := self.restrictions.get(unit):
            lines = self.encoder.barred_lines(restriction)
            may_run &= ~(self.restricted_trips(unit) & np.isin(trips["line"], lines))
        for absence in self.units[unit].absences:
            may_run &= trips["departure"] < timestamp_or_past(absence.since)
        may_turn = self.posed.real.turning_choices.may_make_any
        return reachable_trips(
            self.problem.holds.widest_times(self.data), unit, may_run, may_turn, self.problem.routes.shortest_run
        )

    def restricted_trips(self, unit: int) -> Flags:
        """Return the trips on which a unit's restriction holds, however soon they leave."""
        holds = self.problem.holds
        earliest = self.data.trips["departure"] + (holds.min_shift if holds.exist else 0)
        is_restricted: Flags = earliest >= self.restricted_since(unit)
        is_restricted[list(self.bookings)] = False
        return is_restricted

    def restricted_since(self, unit: int) -> float:
        """Return the time from which a unit is restricted, which is infinite if it is not."""
        return timestamp_or_past(self.restrictions[unit].since) if unit in self.restrictions else np.inf

    def offenders(self, units: Ints, circulation: Circulation) -> set[int]:
        """Return the units whose rules a solution breaks. NONE stands for a fault that no one unit is to blame for.

        It is given twice: as `units` by trip and position, and as a `circulation` that answers the split problem.
        """
        found: set[int] = set()
        for train, given in zip(self.fixed_trains.values(), units[list(self.fixed_trains)].tolist(), strict=True):
            pairs = zip_longest(train, given, fillvalue=NONE)
            found.update(required for required, other in pairs if required != other)
        if self.restrictions or found or self.posed.split.unmet_pins:
            failures = feasibility.failures(circulation, self.posed.split.fallback)
            found.update(self.encoder.units.get(failure.unit or "", NONE) for _, failure in failures)
        counted_as_met = [booking for slot, booking in self.bookings.items() if units[slot, 0] != NONE]
        for booking in yard_stays.missed_bookings(circulation, counted_as_met):
            found.add(self.encoder.units[booking.unit])
        return found

    def _freeze_only_the_past(self) -> None:
        problem = self.posed.bookings.problem
        encoder = self.encoder
        routes = self.problem.routes
        self.data = data = self.data._replace(trips=self.data.trips.copy())
        trips = data.trips
        order = data.order
        is_locked = np.zeros(len(trips), np.bool_)
        is_locked[encoder.slots_of(problem.locked)] = True
        is_past = is_locked & (trips["departure"] < routes.first_departure + routes.shortest_run)
        earliest_arrivals = self.problem.holds.widest_times(data).trips["arrival"][order[~is_locked[order]]]
        is_past &= trips["departure"] < earliest_arrivals.min(initial=np.inf)
        count = int(np.logical_and.accumulate(is_past[order]).sum())
        first_turning = first_turning_arrival(problem)
        freeze_first_trips(data, self.posed.state.assignment, count, first_turning)

        open_locked = order[is_locked[order] & ~trips["frozen"][order]]
        for slot, train in zip(open_locked.tolist(), self.fallback.units[open_locked].tolist(), strict=True):
            self.fixed_trains[slot] = tuple(unit for unit in train if unit != NONE)
        for trip, pinned in problem.unmet_pins.items():
            self.fixed_trains[encoder.slots[trip]] = tuple(encoder.units[unit] for unit in pinned)
        # Pricing needs a way to leave any open trip uncovered, so that is made too dear to gain anything.
        dearest = max(*data.weights, trips["cancellation"][order].max(initial=0))
        if problem.order_costs.has_refusals:
            dearest = max(dearest, problem.weights.refused_order)
        trips["cancellation"][[slot for slot, train in self.fixed_trains.items() if train]] = (
            BROKEN_LOCK_FACTOR * dearest
        )

        in_service = data.units.copy()
        in_service["retired"] = (
            False  # One that a turning could take along is tracked, and no later trip allows it.
        )
        turnings = Turnings.of(encoder, problem, data._replace(units=in_service), self.problem.holds)
        self.problem = self.problem._replace(data=data, turnings=turnings)

    def _require_booked_units(self) -> None:
        """Let only its own unit meet a booking, and none if that unit cannot get there."""
        is_open = ~self.data.trips["frozen"]
        booked = {
            slot: self.encoder.units[booking.unit] for slot, booking in self.bookings.items() if is_open[slot]
        }
        self.required |= {slot: (unit,) for slot, unit in booked.items()}
        for slot, unit in booked.items():
            if self.fallback.solution.composition[slot] == EMPTY and not self.reachable_trips(unit)[slot]:
                self.required[slot] = ()
