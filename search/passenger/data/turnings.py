"""The turnings that a search may choose from: all with flexible turning, and else those where trains turn short."""

from bisect import bisect_left
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from ....domain.events.problem import Problem
from ....domain.rules import turnings as rules
from ....schemas.plan import Transition
from ...common.arrays import NONE, Records, record
from .catalog import WHOLE_TRAIN
from .encoder import ArrayEncoder
from .holds import HoldOptions
from .problem_data import ANY_BAG, ProblemData
from .shunting import allowed_ways

TURNING = record(
    arriving=np.int32,
    departing=np.int32,
    joints=np.uint8,  # these two are what it gives the arriving trip's TRIP
    reverses=np.bool_,
    connection=np.float64,  # the least wait between its trips
    needs_hold=np.bool_,  # the wait is shorter than that in the fallback plan
)
"""A possible turning, or a suspended transition that may come back."""

TripPair = tuple[int, int]
"""An arriving and a departing trip."""
TurningRow = tuple[int, int, int, bool, float, bool]
"""The fields of a TURNING."""


class Turnings:
    """The turnings of one problem that are open to choice. Mostly there are none."""

    def __init__(self, rows: Sequence[TurningRow] = ()) -> None:
        self.options: Records = np.array(list(rows), TURNING)
        """The timetable's turnings that may be dropped, and all that may be made."""
        self.number = {(row[0], row[1]): number for number, row in enumerate(rows)}
        """The index in `options` of each pair of trips."""

    @classmethod
    def of(cls, encoder: ArrayEncoder, problem: Problem, data: ProblemData, holds: HoldOptions) -> "Turnings":
        """Return the turnings that a problem allows, given the trips that `data` freezes."""
        if not problem.turning_choices.may_change_any:
            return cls()
        return cls(list(_OptionLister(encoder, problem, data, holds).options()))

    @cached_property
    def without_holds(self) -> "Turnings":
        """Those that fit the times of the fallback plan."""
        needs_hold = self.options["needs_hold"]
        return Turnings(self.options[~needs_hold].tolist()) if needs_hold.any() else self

    def with_turnings(self, trips: Records, drop: Iterable[TripPair], make: Iterable[TripPair]) -> Records:
        """Return a copy of the rows `trips`, without the turnings in `drop` and with those in `make`."""
        trips = trips.copy()
        for arriving, departing in drop:
            row = trips[arriving]
            row["successor"] = NONE
            row["reverses"] = False
            row["joints"] = WHOLE_TRAIN
            trips[departing]["predecessor"] = NONE
        for arriving, departing in make:
            option = self.options[self.number[arriving, departing]]
            row = trips[arriving]
            row["successor"] = departing
            row["reverses"] = option["reverses"]
            row["joints"] = option["joints"]
            trips[departing]["predecessor"] = arriving
        return trips


def conflicting_turnings(trips: Records, make: Iterable[TripPair]) -> set[TripPair]:
    """Return the present turnings that share a trip end with one in `make`, and so must be dropped for it."""
    found = set()
    for arriving, departing in make:
        found |= {(arriving, int(trips["successor"][arriving])), (int(trips["predecessor"][departing]), departing)}
    return {pair for pair in found if NONE not in pair}


class _OptionLister:
    """Lists the rows of `Turnings.options`."""

    def __init__(self, encoder: ArrayEncoder, problem: Problem, data: ProblemData, holds: HoldOptions) -> None:
        self._encoder = encoder
        self._problem = problem
        self._choices = problem.turning_choices
        self._timetable = problem.fallback.timetable
        self._rows = data.trips
        self._holds = holds
        self._is_frozen = data.trips["frozen"].tolist()
        self._is_booking = (data.trips["was_coupled"] == ANY_BAG).tolist()
        self._last_frozen = data.units["last_frozen"].tolist()
        self._is_retired = data.units["retired"].tolist()
        no_shifts = [0.0] * len(data.trips)
        self._min_shift = holds.min_shift.tolist() or no_shifts
        self._max_shift = holds.max_shift.tolist() or no_shifts
        self._longest_shift = max(self._max_shift, default=0.0)

    def options(self) -> Iterator[TurningRow]:
        """Yield the rows by arriving trip."""
        timetable = self._timetable
        slots = self._encoder.slots
        arrivals, departures = self._trip_ends_to_try()
        departures_from: dict[str, list[str]] = {}
        for name in departures:
            is_free = self._may_turn(name, timetable.junction_before) and self._may_drop(
                timetable.predecessor.get(name)
            )
            if is_free and self._is_unlocked(name):
                departures_from.setdefault(timetable.trips[name].origin, []).append(name)
        for name in filter(self._may_drop, arrivals):
            slot = slots[name]
            if (planned := timetable.successor.get(name)) is not None:
                row = self._rows[slot]
                connection = float(self._holds.connection[slot, 0]) if self._holds.exist else 0.0
                yield slot, slots[planned], int(row["joints"]), bool(row["reverses"]), connection, False
            if self._is_frozen[slot] and not self._frees_its_train(name):
                continue
            if (restorable := self._choices.restorable.get(name)) is not None:
                planned = restorable.departing[0]
                yield from self._restored(restorable)
            if self._may_turn(name, timetable.junction_after):
                yield from self._new_turnings(
                    name, planned, departures_from.get(timetable.trips[name].destination, [])
                )

    def _trip_ends_to_try(self) -> tuple[list[str], list[str]]:
        """Return the trips that arrive at a station with any choice, and those that leave one, in order."""
        choices = self._choices
        trips = self._timetable.trips
        order = self._timetable.order
        if choices.is_flexible:
            return order, order
        stations = {trips[name].destination for name in (*choices.cut_arrivals, *choices.restorable)}
        stations.update(trips[name].origin for name in (*choices.cut_departures, *choices.late_departures))
        return (
            [name for name in order if trips[name].destination in stations],
            [name for name in order if trips[name].origin in stations],
        )

    def _restored(self, transition: Transition) -> Iterator[TurningRow]:
        (arriving,), (departing,) = transition.arriving, transition.departing
        limits = self._problem.hold_limits
        if limits is not None and self._is_unlocked(departing):
            connection = limits.connection_seconds(self._problem.fallback, transition, arriving, departing)
            yield from self._if_in_time(arriving, departing, transition.reverses, connection)

    def _new_turnings(self, name: str, planned: str | None, departures: list[str]) -> Iterator[TurningRow]:
        """Yield the turnings from a trip into those `departures` that it does not have already."""
        timetable = self._timetable
        railway = self._encoder.railway
        trip = timetable.trips[name]
        arrival = timetable.arrival[name]
        connection = 60 * railway.stations[trip.destination].min_turn_minutes
        soonest = arrival + self._min_shift[self._encoder.slots[name]] - self._longest_shift
        first = bisect_left(departures, soonest, key=timetable.departure.__getitem__)
        for other in islice(departures, first, None):
            if timetable.departure[other] - arrival > 60 * railway.rules.max_turn_minutes:
                return
            departing = timetable.trips[other]
            if (
                other not in (planned, name)
                and self._choices.may_make(name, other)
                and rules.share_a_family(trip, departing)
            ):
                yield from self._if_in_time(name, other, rules.reverses(trip, departing), connection)

    def _if_in_time(self, arriving: str, departing: str, reverses: bool, connection: float) -> Iterator[TurningRow]:
        """Yield the row of a turning, unless its train is too late for it with any holds."""
        timetable = self._timetable
        before = self._encoder.slots[arriving]
        after = self._encoder.slots[departing]
        wait = timetable.departure[departing] - timetable.arrival[arriving]
        if wait + self._max_shift[after] - self._min_shift[before] >= connection:
            joints = allowed_ways(
                self._encoder.railway, timetable.trips[arriving], timetable.trips[departing], reverses
            )
            yield before, after, joints, reverses, connection, wait < connection

    def _is_unlocked(self, name: str) -> bool:
        return not self._is_frozen[self._encoder.slots[name]] and name not in self._problem.locked

    def _may_drop(self, name: str | None) -> bool:
        """Return whether the trip is None or has no transition after it, or one that is open to choice."""
        transition = self._timetable.transition_after.get(name or "")
        return transition is None or (
            self._choices.may_drop(transition) and self._is_unlocked(transition.departing[0])
        )

    def _frees_its_train(self, name: str) -> bool:
        """Return whether a trip is the last frozen one of each of its units, and all of them stay in service."""
        slot = self._encoder.slots[name]
        units = [self._encoder.units[unit] for unit in self._problem.fallback.compositions[name]]
        return all(self._last_frozen[unit] == slot and not self._is_retired[unit] for unit in units)

    def _may_turn(self, name: str, junction_at: Container[str]) -> bool:
        is_booking = self._is_booking[self._encoder.slots[name]]
        return not (name in junction_at or self._timetable.trips[name].empty or is_booking)
