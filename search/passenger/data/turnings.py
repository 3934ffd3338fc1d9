"""The turnings that a search may choose from: all with flexible turning, and else those where trains turn short."""

from bisect import bisect_left
from collections.abc import Container, Iterable, Iterator, Sequence

import numpy as np

from ....domain.events.problem import Problem
from ....domain.rules import turnings as rules
from ...common.arrays import NONE, Records, record
from .catalog import WHOLE_TRAIN
from .encoder import ArrayEncoder
from .problem_data import ANY_BAG, ProblemData
from .shunting import allowed_ways

TURNING = record(arriving=np.int32, departing=np.int32, joints=np.uint8, reverses=np.bool_)
"""A possible turning: its two trips, and the `joints` and `reverses` that it gives the arriving one's TRIP."""

TripPair = tuple[int, int]
"""An arriving and a departing trip."""
TurningRow = tuple[int, int, int, bool]
"""The fields of a TURNING."""


class Turnings:
    """The turnings of one problem that are open to choice. Mostly there are none."""

    def __init__(self, rows: Sequence[TurningRow] = ()) -> None:
        self.options: Records = np.array(list(rows), TURNING)
        """The timetable's turnings that may be dropped, and all that may be made."""
        self.number = {(row[0], row[1]): number for number, row in enumerate(rows)}
        """The index in `options` of each pair of trips."""

    @classmethod
    def of(cls, encoder: ArrayEncoder, problem: Problem, data: ProblemData) -> "Turnings":
        """Return the turnings that a problem allows, given the trips that `data` freezes."""
        return cls(list(_options(encoder, problem, data)) if problem.turning_choices.may_change_any else ())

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


def _options(encoder: ArrayEncoder, problem: Problem, data: ProblemData) -> Iterator[TurningRow]:
    """Yield the rows of `Turnings.options`, by arriving trip."""
    timetable = problem.fallback.timetable
    railway = encoder.railway
    choices = problem.turning_choices
    slots = encoder.slots
    is_frozen = data.trips["frozen"].tolist()
    is_booking = (data.trips["was_coupled"] == ANY_BAG).tolist()
    last_frozen = data.units["last_frozen"].tolist()
    is_retired = data.units["retired"].tolist()

    def is_unlocked(name: str) -> bool:
        return not is_frozen[slots[name]] and name not in problem.locked

    def may_drop(name: str) -> bool:
        """Return whether the trip has no transition after it, or a turning into an open trip."""
        transition = timetable.transition_after.get(name)
        return transition is None or (choices.may_drop(transition) and is_unlocked(transition.departing[0]))

    def frees_its_train(name: str) -> bool:
        """Return whether a trip is the last frozen one of each of its units, and all of them stay in service."""
        units = [encoder.units[unit] for unit in problem.fallback.compositions[name]]
        return all(last_frozen[unit] == slots[name] and not is_retired[unit] for unit in units)

    def may_turn(name: str, junction_at: Container[str]) -> bool:
        return not (name in junction_at or timetable.trips[name].empty or is_booking[slots[name]])

    departures_from: dict[str, list[str]] = {}
    for name in timetable.order:
        if (
            is_unlocked(name)
            and may_turn(name, timetable.junction_before)
            and may_drop(timetable.predecessor.get(name, ""))
        ):
            departures_from.setdefault(timetable.trips[name].origin, []).append(name)

    for name in filter(may_drop, timetable.order):
        slot = slots[name]
        trip = timetable.trips[name]
        planned = timetable.successor.get(name)
        if planned is not None:
            row = data.trips[slot]
            yield slot, slots[planned], int(row["joints"]), bool(row["reverses"])
        if not may_turn(name, timetable.junction_after) or (is_frozen[slot] and not frees_its_train(name)):
            continue
        arrival = timetable.arrival[name]
        departures = departures_from.get(trip.destination, [])
        min_wait = railway.stations[trip.destination].min_turn_minutes
        first = bisect_left(departures, arrival, key=timetable.departure.__getitem__)
        for index in range(first, len(departures)):
            departing = timetable.trips[departures[index]]
            wait = (timetable.departure[departing.id] - arrival) / 60
            if wait > railway.rules.max_turn_minutes:
                break
            is_open = departing.id != planned and choices.may_make(name, departing.id)
            if wait >= min_wait and is_open and rules.share_a_family(trip, departing):
                reverses = rules.reverses(trip, departing)
                yield slot, slots[departing.id], allowed_ways(railway, trip, departing, reverses), reverses
