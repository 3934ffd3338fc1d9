"""Tables of a deadhead's time and distance, from each station and time at which one can start."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...domain.freight.light_running import LightRunning
from ...domain.model.geography import leg
from ..common.arrays import Flags, Ints, Longs
from ..common.compilation import inline, kernel

UNREACHABLE = 2**31 - 1
"""The seconds to a station that no sections lead to."""

STATION_BITS = 16
"""A heap entry holds a station's number in its lowest so many bits, and the seconds to it above them."""
STATION_MASK = (1 << STATION_BITS) - 1

SECONDS, METRES = range(2)
"""The two parts of a shortest-path label."""


class SectionGraph(NamedTuple):
    """The sections as arcs in both directions. Arcs are grouped by their tail, and closures by their arc."""

    first_arc: Longs
    head: Longs
    seconds: Longs
    metres: Longs
    first_closure: Longs
    closed_since: Longs
    closed_until: Longs


class DeadheadTables:
    """The `seconds` and `metres` of deadheads, with a row for each start and a column for each destination.

    The first rows are those of the stations while all sections are open. A start that may run into a blockage gets
    one more. The seconds include the turn at the destination.
    """

    def __init__(self, light_running: LightRunning, stations: Sequence[str]) -> None:
        """Fill the first rows for `stations`, which are all those at which anything starts or ends."""
        self._graph = _section_graph(light_running, stations)
        periods = np.column_stack([self._graph.closed_since, self._graph.closed_until])
        self._closed_periods = np.unique(periods, axis=0)
        self._turn_seconds = np.array([light_running.turn_seconds[station] for station in stations], np.int64)
        all_open = self._graph._replace(first_closure=np.zeros_like(self._graph.first_closure))
        count = len(stations)
        self.seconds, self.metres = self._compute_rows(all_open, np.arange(count), np.zeros(count, np.int64))
        self._longest_seconds = np.where(self.seconds < UNREACHABLE, self.seconds, 0).max(axis=1, initial=0)

    def rows_for(self, stations: Longs, departures: Longs, needs_own_row: Flags | bool = False) -> Longs:
        """Return the row for deadheads that can leave each station at each time, adding rows where needed."""
        since, until = self._closed_periods.T
        latest_arrivals = departures + self._longest_seconds[stations]
        may_meet_closure = (departures[:, None] < until) & (latest_arrivals[:, None] > since)
        added = np.flatnonzero(may_meet_closure.any(axis=1) | needs_own_row)
        rows = stations.copy()
        rows[added] = len(self.seconds) + np.arange(len(added))
        seconds, metres = self._compute_rows(self._graph, stations[added], departures[added])
        self.seconds = np.vstack([self.seconds, seconds])
        self.metres = np.vstack([self.metres, metres])
        return rows

    def _compute_rows(self, graph: SectionGraph, stations: Longs, departures: Longs) -> tuple[Ints, Ints]:
        seconds = np.empty((len(stations), len(self._turn_seconds)), np.int32)
        metres = np.empty_like(seconds)
        labels = np.empty((len(graph.first_arc), 2), np.int64)
        heap = np.empty(len(graph.head) + 2, np.int64)
        _fill_rows(graph, stations, departures, self._turn_seconds, seconds, metres, labels, heap)
        return seconds, metres


def _section_graph(light_running: LightRunning, first_stations: Sequence[str]) -> SectionGraph:
    """Return the graph of all sections, in which `first_stations` have the lowest numbers."""
    neighbours = light_running.tracks.neighbours
    numbers = {station: number for number, station in enumerate(dict.fromkeys((*first_stations, *neighbours)))}
    arcs = [(tail, head) for tail in numbers for head in neighbours.get(tail, ())]
    closures = [light_running.closures.get(leg(tail, head), ()) for tail, head in arcs]
    periods = [period for of_arc in closures for period in of_arc]
    return SectionGraph(
        first_arc=_offsets([len(neighbours.get(station, ())) for station in numbers]),
        head=np.array([numbers[head] for _, head in arcs], np.int64),
        seconds=np.array([neighbours[tail][head].seconds for tail, head in arcs], np.int64),
        metres=np.array([neighbours[tail][head].metres for tail, head in arcs], np.int64),
        first_closure=_offsets([len(of_arc) for of_arc in closures]),
        closed_since=np.array([since for since, _ in periods], np.int64),
        closed_until=np.array([until for _, until in periods], np.int64),
    )


def _offsets(sizes: Sequence[int]) -> Longs:
    """Return where each group starts when they lie end to end, and then where the last one ends."""
    return np.cumsum([0, *sizes], dtype=np.int64)


@kernel
def _fill_rows(
    graph: SectionGraph,
    stations: Longs,
    departures: Longs,
    turn_seconds: Longs,
    seconds: Ints,
    metres: Ints,
    labels: Longs,
    heap: Longs,
) -> None:
    """Fill each row of `seconds` and `metres` by Dijkstra's method. `labels` and `heap` are work space."""
    for row in range(len(stations)):
        origin = stations[row]
        for station in range(len(labels)):
            labels[station, SECONDS] = labels[station, METRES] = UNREACHABLE
        labels[origin, SECONDS] = labels[origin, METRES] = 0
        heap[0] = origin
        size = 1
        while size:
            elapsed = heap[0] >> STATION_BITS
            station = heap[0] & STATION_MASK
            size = _pop(heap, size)
            if elapsed > labels[station, SECONDS]:
                continue
            for arc in range(graph.first_arc[station], graph.first_arc[station + 1]):
                head = graph.head[arc]
                entry = departures[row] + elapsed
                for closure in range(graph.first_closure[arc], graph.first_closure[arc + 1]):
                    until = graph.closed_until[closure]
                    if entry < until and entry + graph.seconds[arc] > graph.closed_since[closure]:
                        entry = until
                head_seconds = entry + graph.seconds[arc] - departures[row]
                head_metres = labels[station, METRES] + graph.metres[arc]
                if head_seconds < labels[head, SECONDS]:
                    size = _push(heap, size, head_seconds << STATION_BITS | head)
                    labels[head, SECONDS] = head_seconds
                    labels[head, METRES] = head_metres
                elif head_seconds == labels[head, SECONDS]:
                    labels[head, METRES] = min(head_metres, labels[head, METRES])
        for station in range(len(turn_seconds)):
            turn = 0 if station == origin else turn_seconds[station]
            seconds[row, station] = min(UNREACHABLE, labels[station, SECONDS] + turn)
            metres[row, station] = min(UNREACHABLE, labels[station, METRES])


@inline
def _push(heap: Longs, size: int, entry: int) -> int:
    """Add an entry to a binary heap, and return its new size."""
    index = size
    while index and heap[(index - 1) // 2] > entry:
        heap[index] = heap[(index - 1) // 2]
        index = (index - 1) // 2
    heap[index] = entry
    return size + 1


@inline
def _pop(heap: Longs, size: int) -> int:
    """Remove the least entry from a binary heap, and return its new size."""
    size -= 1
    entry = heap[size]
    index = 0
    child = 1
    while child < size:
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if heap[child] >= entry:
            break
        heap[index] = heap[child]
        index = child
        child = 2 * child + 1
    heap[index] = entry
    return size
