"""Tables of how long a deadhead takes, and how far it is, from wherever and whenever one can start."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...domain.freight.light_running import LightRunning
from ...domain.model.geography import leg
from ..common.arrays import Flags, Ints, Longs
from ..common.compilation import inline, kernel

FAR = 2**31 - 1
"""The seconds to a station that no sections lead to."""


class SectionGraph(NamedTuple):
    """Hops are grouped by the station that they leave, and closures by their hop."""

    first_hop: Longs
    onward: Longs
    seconds: Longs
    metres: Longs
    first_closure: Longs
    since: Longs
    until: Longs


class Tables:
    """A row for each station while all is open, and one more for each start that may run into a blockage."""

    def __init__(self, lines: LightRunning, ends: Sequence[str]) -> None:
        """The columns are `ends`: the stations at which anything starts or ends."""
        numbers = {name: n for n, name in enumerate(dict.fromkeys((*ends, *lines.tracks.neighbours)))}
        hops = [[(a, b, span) for b, span in lines.tracks.neighbours.get(a, {}).items()] for a in numbers]
        closures = [lines.closures.get(leg(a, b), ()) for own in hops for a, b, _ in own]
        periods = np.array([period for own in closures for period in own], np.int64).reshape(-1, 2)
        self._graph = SectionGraph(
            _firsts(hops),
            np.array([numbers[b] for own in hops for _, b, _ in own], np.int64),
            np.array([span.seconds for own in hops for *_, span in own], np.int64),
            np.array([span.metres for own in hops for *_, span in own], np.int64),
            _firsts(closures),
            periods[:, 0].copy(),
            periods[:, 1].copy(),
        )
        self._periods, self._turn = np.unique(periods, axis=0), np.array([lines.turn[n] for n in ends], np.int64)
        all_open = self._graph._replace(first_closure=np.zeros_like(self._graph.first_closure))
        self.seconds, self.metres = self._worked_out(all_open, np.arange(len(ends)), np.zeros(len(ends), np.int64))
        self._longest = np.where(self.seconds < FAR, self.seconds, 0).max(axis=1, initial=0)

    def rows(self, stations: Longs, leaves: Longs, own: Flags | bool = False) -> Longs:
        """For deadheads that can leave then. With `own` they get a row that no other has."""
        since, until = self._periods.T
        meets = (leaves[:, None] < until) & ((leaves + self._longest[stations])[:, None] > since)
        rows, special = stations.copy(), np.flatnonzero(meets.any(axis=1) | own)
        rows[special] = len(self.seconds) + np.arange(len(special))
        seconds, metres = self._worked_out(self._graph, stations[special], leaves[special])
        self.seconds, self.metres = np.vstack([self.seconds, seconds]), np.vstack([self.metres, metres])
        return rows

    def _worked_out(self, graph: SectionGraph, stations: Longs, leaves: Longs) -> tuple[Ints, Ints]:
        seconds, metres = (np.empty((len(stations), len(self._turn)), np.int32) for _ in range(2))
        labels, heap = np.empty((len(graph.first_hop), 2), np.int64), np.empty(len(graph.onward) + 2, np.int64)
        _fill(graph, stations, leaves, self._turn, seconds, metres, labels, heap)
        return seconds, metres


def _firsts(groups: Sequence[Sequence[object]]) -> Longs:
    return np.cumsum([0, *map(len, groups)], dtype=np.int64)


STATION_BITS = 16


@kernel
def _fill(
    graph: SectionGraph,
    stations: Longs,
    leaves: Longs,
    turn: Longs,
    seconds: Ints,
    metres: Ints,
    labels: Longs,
    heap: Longs,
) -> None:
    """Dijkstra's method for each row. A heap entry holds the seconds above the station's number."""
    for row in range(len(stations)):
        for station in range(len(labels)):
            labels[station, 0] = labels[station, 1] = FAR
        labels[stations[row], 0] = labels[stations[row], 1] = 0
        heap[0], size = stations[row], 1
        while size:
            spent, station = heap[0] >> STATION_BITS, heap[0] & ((1 << STATION_BITS) - 1)
            size = _pop(heap, size)
            if spent > labels[station, 0]:
                continue
            for hop in range(graph.first_hop[station], graph.first_hop[station + 1]):
                enters, onward = leaves[row] + spent, graph.onward[hop]
                for closure in range(graph.first_closure[hop], graph.first_closure[hop + 1]):
                    if enters < graph.until[closure] and enters + graph.seconds[hop] > graph.since[closure]:
                        enters = graph.until[closure]
                there, far = enters + graph.seconds[hop] - leaves[row], labels[station, 1] + graph.metres[hop]
                if there < labels[onward, 0]:
                    size = _push(heap, size, there << STATION_BITS | onward)
                    labels[onward, 0], labels[onward, 1] = there, far
                elif there == labels[onward, 0]:
                    labels[onward, 1] = min(far, labels[onward, 1])
        for station in range(len(turn)):
            seconds[row, station] = min(FAR, labels[station, 0] + turn[station] * (station != stations[row]))
            metres[row, station] = min(FAR, labels[station, 1])


@inline
def _push(heap: Longs, size: int, entry: int) -> int:
    place = size
    while place and heap[(place - 1) // 2] > entry:
        heap[place] = heap[(place - 1) // 2]
        place = (place - 1) // 2
    heap[place] = entry
    return size + 1


@inline
def _pop(heap: Longs, size: int) -> int:
    entry, place, child = heap[size - 1], 0, 1
    while child < size - 1:
        child += child + 1 < size - 1 and heap[child + 1] < heap[child]
        if heap[child] >= entry:
            break
        heap[place], place, child = heap[child], child, 2 * child + 1
    heap[place] = entry
    return size - 1
