"""Strings the departures of each station into its line of yard nodes."""

import numpy as np

from ...common.arrays import NONE, Floats, Ints
from ...common.compilation import inline, kernel
from .problem_data import ProblemData


def link_yards(model: ProblemData) -> None:
    """Fill in all that follows from the trips' times, stations and successors."""
    origins = model.trips["origin"][model.order]
    by_station = np.argsort(origins, kind="stable")
    nodes = model.order[by_station]
    bounds = np.searchsorted(origins[by_station], np.arange(len(model.first_node) + 1)).astype(np.int32)
    _link(model, nodes, model.trips["departure"][nodes], bounds)


@kernel
def _link(model: ProblemData, nodes: Ints, times: Floats, bounds: Ints) -> None:
    for station in range(len(model.first_node)):
        model.first_node[station] = len(model.trips) + station
    for rank in range(len(model.order) - 1, -1, -1):
        slot = model.order[rank]
        trip = model.trips[slot]
        trip.rank, trip.predecessor = rank, NONE
        if trip.successor != NONE:
            model.trips[trip.successor].predecessor = slot
        trip.next_node = model.first_node[trip.origin]
        model.first_node[trip.origin] = slot
        trip.ready_node = _node_at(model, nodes, times, bounds, trip.destination, trip.ready)
    for unit in model.units:
        unit.start_node = _node_at(model, nodes, times, bounds, unit.start, unit.ready)


@inline
def _node_at(model: ProblemData, nodes: Ints, times: Floats, bounds: Ints, station: int, time: float) -> int:
    low, high = bounds[station], bounds[station + 1]
    first = low + np.searchsorted(times[low:high], time)
    return len(model.trips) + station if first == high else int(nodes[first])
