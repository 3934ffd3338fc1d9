"""Lists the links between trips, and each change of composition that the rules allow along them.

A link is a transition or a possible turning, or has NONE at one end for a train to or from the yard.
"""

import numpy as np

from ...common.arrays import INF, NONE, Ints, Records, Shorts, record
from ...common.compilation import inline, kernel
from ..data.catalog import EMPTY, WHOLE_TRAIN
from ..data.costs import joint_cost, run_cost
from ..data.problem_data import ProblemData
from ..data.turnings import TURNING

CHANGE = record(cost=np.float64, link=np.int32, arriving=np.int16, departing=np.int16)


def list_links(trips: Records, open_trips: Ints, options: Records) -> tuple[Records, np.ndarray]:
    """All links that touch an open trip, and which of them are optional."""
    links = {}
    for trip in open_trips.tolist():
        for arriving, departing in ((int(trips["predecessor"][trip]), trip), (trip, int(trips["successor"][trip]))):
            links[arriving, departing] = (trips["joints"][arriving], trips["reverses"][arriving]), False
    for arriving, departing, joints, reverses in options.tolist():
        links[arriving, departing] = (joints, reverses), True
        links[arriving, NONE] = links[NONE, departing] = (WHOLE_TRAIN, False), True
    rows = [(*pair, *link) for pair, (link, _) in links.items()]
    return np.array(rows, TURNING), np.array([optional for _, optional in links.values()], np.bool_)


def list_changes(model: ProblemData, held: Shorts, links: Records) -> Records:
    scratch = model._replace(trips=model.trips.copy())
    changes = np.empty(_list_changes(scratch, held, links, np.empty(0, CHANGE)), CHANGE)
    _list_changes(scratch, held, links, changes)
    return changes


@kernel
def _list_changes(model: ProblemData, held: Shorts, links: Records, changes: Records) -> int:
    """Returns their number, even if `changes` is too short."""
    size = 0
    for index, link in enumerate(links):
        before, after, is_new = link.arriving, link.departing, False
        if before != NONE:
            model.trips[before].joints, model.trips[before].reverses = link.joints, link.reverses
            is_new = after != NONE and after != model.trips[before].planned_successor
        for arriving in range(len(model.catalog.facts)):
            for departing in range(len(model.catalog.facts) if _may_run(model, held, before, arriving) else 0):
                if not _may_run(model, held, after, departing) or (is_new and min(arriving, departing) == EMPTY):
                    continue
                cost = joint_cost(model, before, arriving, after, departing)
                if cost < INF and size < len(changes):
                    runs = after != NONE and not model.trips[after].held
                    changes[size].cost = cost + (run_cost(model, after, departing) if runs else 0.0)
                    changes[size].link, changes[size].arriving, changes[size].departing = index, arriving, departing
                size += cost < INF
    return size


@inline
def _may_run(model: ProblemData, held: Shorts, trip: int, composition: int) -> bool:
    if trip == NONE:
        return composition == EMPTY
    row = model.trips[trip]
    return bool(composition == held[trip] if row.held else model.allowed[row.profile, composition])
