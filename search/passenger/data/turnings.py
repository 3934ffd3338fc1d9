"""The turnings that a search may choose from, where the rules allow flexible turning."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator

import numpy as np

from ....domain.events.problem import Problem
from ....domain.rules import turnings as rules
from ...common.arrays import NONE, Records, record
from .catalog import WHOLE_TRAIN
from .encoder import ArrayEncoder
from .shunting import joints
from .sketch import Sketch

TURNING = record(arriving=np.int32, departing=np.int32, joints=np.uint8, reverses=np.bool_)

Pair = tuple[int, int]
"""An arriving and a departing trip."""


class Turnings:
    """`options` holds the timetable's turnings that may be dropped, and all that may be made."""

    def __init__(self, mirror: ArrayEncoder, problem: Problem, sketch: Sketch) -> None:
        self.flexible = mirror.railway.rules.flexible_turning
        rows = list(_options(mirror, problem, sketch)) if self.flexible else []
        self.options: Records = np.array(rows, TURNING)
        self.number = {(row[0], row[1]): number for number, row in enumerate(rows)}

    def with_turnings(self, trips: Records, drop: Iterable[Pair], make: Iterable[Pair]) -> Records:
        """A copy of the model's rows, in which the trains turn differently."""
        trips = trips.copy()
        for arriving, departing in drop:
            row = trips[arriving]
            row["successor"], row["reverses"], row["joints"] = NONE, False, WHOLE_TRAIN
            trips[departing]["predecessor"] = NONE
        for arriving, departing in make:
            row, option = trips[arriving], self.options[self.number[arriving, departing]]
            row["successor"], row["reverses"], row["joints"] = departing, option["reverses"], option["joints"]
            trips[departing]["predecessor"] = arriving
        return trips


def in_the_way(trips: Records, make: Iterable[Pair]) -> set[Pair]:
    """The turnings that hold an end of one to be made."""
    found = set()
    for arriving, departing in make:
        found |= {(arriving, int(trips["successor"][arriving])), (int(trips["predecessor"][departing]), departing)}
    return {pair for pair in found if NONE not in pair}


def _options(mirror: ArrayEncoder, problem: Problem, sketch: Sketch) -> Iterator[tuple[int, int, int, bool]]:
    timetable, railway, slots = problem.fallback.timetable, mirror.railway, mirror.slots
    is_open = (~mirror.data.trips["held"]).tolist()
    last_held = np.where(mirror.data.units["retired"], NONE, mirror.data.units["last_held"]).tolist()

    def may_drop(name: str) -> bool:
        transition = timetable.transition_after.get(name)
        return transition is None or (transition.turning and is_open[slots[transition.departing[0]]])

    leaving: dict[str, list[str]] = {}
    for name in timetable.order:
        may_turn = name not in sketch.free_departures and not timetable.trips[name].empty
        if may_turn and is_open[slots[name]] and may_drop(timetable.predecessor.get(name, "")):
            leaving.setdefault(timetable.trips[name].origin, []).append(name)
    for name in filter(may_drop, timetable.order):
        slot, trip, arrival = slots[name], timetable.trips[name], timetable.arrival[name]
        if (planned := timetable.successor.get(name)) is not None:
            row = mirror.data.trips[slot]
            yield slot, slots[planned], int(row["joints"]), bool(row["reverses"])
        train = problem.fallback.compositions[name]
        if name in sketch.free_arrivals or trip.empty:
            continue
        if not is_open[slot] and {last_held[mirror.units[unit]] for unit in train} != {slot}:
            continue
        later, least = leaving.get(trip.destination, []), railway.stations[trip.destination].min_turn_minutes
        for index in range(bisect_left(later, arrival, key=timetable.departure.__getitem__), len(later)):
            other = timetable.trips[later[index]]
            if (wait := (timetable.departure[other.id] - arrival) / 60) > railway.rules.max_turn_minutes:
                break
            if wait >= least and other.id != planned and rules.share_a_family(trip, other):
                reverses = rules.reverses(trip, other)
                yield slot, slots[other.id], joints(railway, trip, other, reverses), reverses
