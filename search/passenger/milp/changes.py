"""Lists the links between trips, and each change of composition that the rules allow along them.

A link is a transition or a possible turning, or has NONE at one end for a train to or from the yard.
"""

import numpy as np

from ...common.arrays import INF, NONE, Flags, Ints, Records, Shorts, record
from ...common.compilation import inline, kernel
from ..data.catalog import EMPTY, WHOLE_TRAIN
from ..data.costs import run_cost, transition_cost
from ..data.problem_data import ProblemData
from ..data.turnings import TURNING, TripPair

CHANGE = record(cost=np.float64, link=np.int32, arriving=np.int16, departing=np.int16)
"""A link with the compositions before and after it. The cost includes that of running the departing trip."""


def list_links(trips: Records, open_trips: Ints, turning_options: Records) -> tuple[Records, Flags]:
    """Return all links that touch an open trip, as rows of `TURNING`, and which of them are optional."""
    rules: dict[TripPair, tuple[int, bool]] = {}
    for trip in open_trips.tolist():
        for arriving, departing in ((int(trips["predecessor"][trip]), trip), (trip, int(trips["successor"][trip]))):
            rules[arriving, departing] = trips["joints"][arriving], trips["reverses"][arriving]
    optional: set[TripPair] = set()
    for arriving, departing, joints, reverses in turning_options.tolist():
        rules[arriving, departing] = joints, reverses
        rules[arriving, NONE] = WHOLE_TRAIN, False
        rules[NONE, departing] = WHOLE_TRAIN, False
        optional.update([(arriving, departing), (arriving, NONE), (NONE, departing)])
    links = np.array([(*pair, *rule) for pair, rule in rules.items()], TURNING)
    return links, np.array([pair in optional for pair in rules], np.bool_)


def list_changes(data: ProblemData, held_composition: Shorts, links: Records) -> Records:
    """Return the allowed changes, link by link, as rows of `CHANGE`."""
    scratch = data._replace(trips=data.trips.copy())
    count = _write_changes(scratch, held_composition, links, np.empty(0, CHANGE))
    changes = np.empty(count, CHANGE)
    _write_changes(scratch, held_composition, links, changes)
    return changes


@kernel
def _write_changes(data: ProblemData, held_composition: Shorts, links: Records, changes: Records) -> int:
    """Write the changes and return their number, even if `changes` is too short.

    Overwrites the shunting rules in `data.trips` with those of the links.
    """
    size = 0
    for index, link in enumerate(links):
        before, after = link.arriving, link.departing
        is_new_turning = False
        if before != NONE:
            data.trips[before].joints = link.joints
            data.trips[before].reverses = link.reverses
            is_new_turning = after != NONE and after != data.trips[before].planned_successor
        is_open = after != NONE and not data.trips[after].held
        for arriving in range(len(data.catalog.facts)):
            if not _may_run(data, held_composition, before, arriving):
                continue
            for departing in range(len(data.catalog.facts)):
                if not _may_run(data, held_composition, after, departing):
                    continue
                if is_new_turning and min(arriving, departing) == EMPTY:
                    continue
                cost = transition_cost(data, before, arriving, after, departing)
                if cost == INF:
                    continue
                if size < len(changes):
                    change = changes[size]
                    change.cost = cost + (run_cost(data, after, departing) if is_open else 0.0)
                    change.link = index
                    change.arriving = arriving
                    change.departing = departing
                size += 1
    return size


@inline
def _may_run(data: ProblemData, held_composition: Shorts, trip: int, composition: int) -> bool:
    if trip == NONE:
        return composition == EMPTY
    row = data.trips[trip]
    return bool(composition == held_composition[trip] if row.held else data.allowed[row.profile, composition])
