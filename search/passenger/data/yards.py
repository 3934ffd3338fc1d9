"""Links the departures of each station into its line of yard nodes."""

import numpy as np

from ...common.arrays import NONE, Floats, Ints
from ...common.compilation import inline, kernel
from .problem_data import ProblemData


def link_yards(data: ProblemData) -> None:
    """Fill in the ranks, predecessors and yard nodes from the trips' times, stations and successors."""
    origins = data.trips["origin"][data.order]
    by_station = np.argsort(origins, kind="stable")
    nodes = data.order[by_station]
    bounds = np.searchsorted(origins[by_station], np.arange(len(data.first_node) + 1)).astype(np.int32)
    _link(data, nodes, data.trips["departure"][nodes], bounds)


@kernel
def _link(data: ProblemData, nodes: Ints, times: Floats, bounds: Ints) -> None:
    """`nodes` and `times` list the departures by station. A station's own start at `bounds[station]`."""
    for station in range(len(data.first_node)):
        data.first_node[station] = len(data.trips) + station
    for slot in data.order:
        data.trips[slot].predecessor = NONE
    for rank in range(len(data.order) - 1, -1, -1):
        slot = data.order[rank]
        trip = data.trips[slot]
        trip.rank = rank
        if trip.successor != NONE:
            data.trips[trip.successor].predecessor = slot
        trip.next_node = data.first_node[trip.origin]
        data.first_node[trip.origin] = slot
        trip.ready_node = _node_at(data, nodes, times, bounds, trip.destination, trip.ready)
    for unit in data.units:
        unit.start_node = _node_at(data, nodes, times, bounds, unit.start, unit.ready)


@inline
def _node_at(data: ProblemData, nodes: Ints, times: Floats, bounds: Ints, station: int, time: float) -> int:
    """Return the station's first yard node at or after `time`."""
    low, high = bounds[station], bounds[station + 1]
    first = low + np.searchsorted(times[low:high], time)
    return len(data.trips) + station if first == high else int(nodes[first])
