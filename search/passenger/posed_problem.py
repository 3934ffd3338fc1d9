"""A problem of the domain as the searches see it, and the way back from their answers."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...domain.events import empty_runs
from ...domain.events.problem import Problem
from ...domain.model.circulation import Circulation
from ...domain.model.holds import hold_seconds, with_hold
from ...domain.rules import yard_stays
from ..common.arrays import Floats, Ints, Records
from ..common.statistics import Statistics
from .data.booking_trips import BookingTrips
from .data.encoder import ArrayEncoder
from .data.holds import NO_SHIFTS
from .data.routes import NO_RUNS
from .data.state import MIN_IMPROVEMENT, SearchState
from .data.type_problem import OCCUPANCY_CHANGE, YardLimits
from .unit_splitting import UnitSplitter


class PosedProblem:
    """A problem in three forms.

    `real` is the domain's. In `split`, each unit has one availability window. The arrays of `state` hold that
    problem with a trip for each booking.
    """

    def __init__(
        self,
        real: Problem,
        splitter: UnitSplitter,
        encode: Callable[[Circulation], ArrayEncoder],
        statistics: Statistics,
    ) -> None:
        """`encode` returns arrays that hold a circulation."""
        self.real = real
        self.splitter = splitter
        self.split = splitter.split_problem(real)
        self.bookings = BookingTrips(self.split)
        self.encoder = encode(self.bookings.problem.fallback)
        self.state = SearchState(self.encoder, self.bookings.problem, statistics, self.bookings)

    def decode(
        self, units: Ints, trips: Records, runs: Records = NO_RUNS, shifts: Floats = NO_SHIFTS
    ) -> Circulation:
        """Return an answer to `split`. The rows of `units` for the new empty runs follow those of the trips."""
        circulation = self.bookings.without_trips(self.encoder.decode(units[: len(trips)], trips))
        if shifts.any():
            circulation = self._with_shifts(circulation, shifts)
        if self.real.run_offer is None or not len(runs):
            return circulation
        departures = self.state.routes.departures()[runs["minute"]]
        new_trips = self.real.run_offer.trips(zip(runs["route"].tolist(), departures.tolist(), strict=True))
        extended = empty_runs.with_runs(circulation, new_trips)
        rows = units[len(trips) :].tolist()
        trains = {trip.id: self.encoder.unit_names(row) for trip, row in zip(new_trips, rows, strict=True)}
        return replace(extended, compositions=extended.compositions | trains)

    def _with_shifts(self, circulation: Circulation, shifts: Floats) -> Circulation:
        names = list(self.encoder.slots)
        trips = circulation.timetable.trips.copy()
        for slot in np.flatnonzero(shifts).tolist():
            trip = trips[names[slot]]
            trips[trip.id] = with_hold(trip, hold_seconds(trip) + shifts[slot])
        return replace(circulation, timetable=circulation.timetable.with_changes(trips))

    def answer(self, units: Ints, trips: Records) -> Circulation:
        """Return the answer to `real` with these units by trip and position, and the turnings of `trips`."""
        return self.splitter.merge(self.decode(units, trips))

    def is_proved(self, cost: float, bound: float) -> bool:
        """Return whether a cost is near enough to a bound to count as optimal."""
        return cost - bound <= self.state.tolerance + MIN_IMPROVEMENT

    def yard_limits(self, stations: frozenset[str], start: Circulation) -> YardLimits | None:
        """Return the capacities of some yards, and how full an answer to `real` has them. None without any."""
        if not stations:
            return None
        names = sorted(stations)
        numbers = self.encoder.stations
        changes = yard_stays.occupancy_changes(start)
        rows = [(numbers[name], time, carriages) for name in names for time, carriages in changes[name]]
        closes = yard_stays.closing_time(start)
        weights = start.railway.weights
        weight = weights.yard_overflow
        if self.state.holds.exist:  # No hold may pay for itself by keeping a train out of a full yard.
            weight = min(weight, weights.delay_minute / max(1, self.encoder.compositions.max_carriages))
        return YardLimits(
            stations=np.array([numbers[name] for name in names], np.int32),
            capacities=np.array([start.railway.yard_capacities[name] for name in names], float),
            changes=np.array(rows, OCCUPANCY_CHANGE),
            opens=min(closes, yard_stays.opening_time(start, self.real.amendment.now)),
            closes=closes,
            weight=weight,
        )
