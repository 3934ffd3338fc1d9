"""Balancing possibilities: ways to shift one unit from a surplus to a deficit (Budai et al. 2010, section 4).

One is a path in the auxiliary graph of a type. Forwards along a trip it lengthens the train, and backwards it
shortens it. The arcs are differences between arcs of the chains' graph, so their costs are exact.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from typing import NamedTuple

import numpy as np

from ...common.arrays import NONE, Floats, Ints, Shorts
from ...passenger.branch_and_price import inventory, pricing
from ...passenger.data.catalog import EMPTY
from ..data import PlanningData
from ..initial_inventory import yard_ends

Node = int | tuple[int, int, int]
"""A place in a yard; or a trip, its new state, and +1 or -1."""


class State(NamedTuple):
    composition: Shorts
    starts: Ints


class Possibility(NamedTuple):
    """At the start or at the end, a unit of `kind` counts at the station `to` instead of at `source`."""

    at_start: bool
    kind: int
    source: int
    to: int
    trains: tuple[tuple[int, int], ...]
    """Trips with their new compositions."""


class Standing(NamedTuple):
    """`cost` is infinite if it is not feasible. The surpluses are at the start and at the end."""

    cost: float
    stock: Floats
    surplus: tuple[Floats, Floats]


class Possibilities:
    def __init__(self, ground: PlanningData) -> None:
        self.ground, self._graph, graph = ground, ground.graph, ground.graph
        self._first, self._last = yard_ends(graph.yards)
        tails = np.repeat(np.arange(len(graph.states) - 1), np.diff(graph.states["arcs_from"]))
        pairs = zip(tails.tolist(), graph.arcs["head"].tolist(), strict=True)
        self._arcs = dict(zip(pairs, graph.arcs[["cost", "move"]].tolist(), strict=True))
        self._tails, self._bags, self._moves = tails, graph.bag_types.tolist(), graph.moves.tolist()

    def standing(self, state: State) -> Standing:
        ground, paths = self.ground, self._paths(state)
        cost, held = inventory.cost_of(self._graph, paths, 0)
        held += np.repeat(state.starts, self._last - self._first + 1, axis=1)
        surplus = ground.homes - state.starts * 1.0, held[:, self._last] - ground.targets
        pricing.write_compositions(self._graph, paths, traced := state.composition.copy())
        if held.min() < 0 or state.starts.min() < 0 or (traced != state.composition).any():
            return Standing(np.inf, held, surplus)
        return Standing(
            cost + ground.data.weights.inventory_deviation * float(np.abs(surplus).sum()), held, surplus
        )

    def found(self, state: State, tries: int = 1) -> Iterator[Possibility]:
        """For each surplus and deficit. A further try shuns the trips of the earlier ones."""
        standing = self.standing(state)
        for kind in np.flatnonzero(np.abs(standing.surplus).sum(axis=(0, 2))).tolist():
            arcs = self._auxiliary(state, standing, kind)
            for at_start, surplus, places in zip(
                (True, False), standing.surplus, (self._first, self._last), strict=True
            ):
                for source in np.flatnonzero(surplus[kind] > 0).tolist():
                    tolls: dict[int, float] = defaultdict(float)
                    for _ in range(tries):
                        came = _shortest(arcs, int(places[source]), tolls)
                        for to in (to for to in np.flatnonzero(surplus[kind] < 0).tolist() if places[to] in came):
                            trains = tuple(self._trains(came, int(places[to])))
                            tolls |= {
                                trip: tolls[trip] + self.ground.data.weights.new_shunting + 1 for trip, _ in trains
                            }
                            yield Possibility(at_start, kind, source, to, trains)

    def _paths(self, state: State) -> Ints:
        pricing.trace(
            self.ground.data, self._graph, state.composition, paths := pricing.path_array(self.ground.part)
        )
        return paths

    def _trains(self, came: Mapping[Node, Node | None], node: Node | None) -> Iterator[tuple[int, int]]:
        while node is not None:
            if isinstance(node, tuple):
                yield node[0], int(self._graph.states["composition"][node[1]])
            node = came[node]

    def _auxiliary(self, state: State, standing: Standing, kind: int) -> dict[Node, list[tuple[Node, float]]]:
        """A gain counts as no cost, which keeps the graph free of negative cycles."""
        arcs: dict[Node, list[tuple[Node, float]]] = defaultdict(list)
        for place in np.flatnonzero(self._graph.yards.end_of != np.arange(standing.stock.shape[1])).tolist():
            arcs[place].append((place + 1, 0))
            if standing.stock[kind, place] > 0:
                arcs[place + 1].append((place, 0))
        paths = self._paths(state)
        for sign, ends in product(
            (1, -1), zip(self._tails[paths].tolist(), self._graph.arcs["head"][paths].tolist(), strict=True)
        ):
            old_cost, old_move = self._arcs[ends]
            for before, after in product(*([None, *self._variants(end, kind, sign)] for end in ends)):
                new = self._arcs.get((before[1] if before else ends[0], after[1] if after else ends[1]))
                if new is None or not (before or after):
                    continue
                shifts = self._shifts(old_move, new[1])
                if len(shifts) == (before is None or after is None) and all(own == kind for own, _ in shifts):
                    place = next((place for _, place in shifts), NONE)
                    tail, head = (before or place, after or place)[::sign]
                    arcs[tail].append((head, max(0, new[0] - old_cost)))
        return arcs

    def _variants(self, state: int, kind: int, sign: int) -> list[tuple[int, int, int]]:
        """With one unit more or fewer. No trip gains or loses its whole train."""
        model, (_, trip, train) = self.ground.data, self._graph.states[state].tolist()
        if trip == NONE or train == EMPTY:
            return []
        trains = (model.catalog.grown if sign > 0 else model.catalog.shrunk)[kind, train].tolist()
        choice_of, first = self._graph.choice_of[model.trips["profile"][trip]], int(self._graph.first_state[trip])
        return [
            (trip, first + int(choice_of[other]), sign)
            for other in trains
            if other > EMPTY and choice_of[other] != NONE
        ]

    def _shifts(self, old: int, new: int) -> list[tuple[int, int]]:
        """A type and a place for each unit by which two moves differ."""
        change: dict[tuple[int, int], int] = defaultdict(int)
        for move, times in ((old, -1), (new, 1)) if old != new else ():
            place, bag, sign = self._moves[move]
            for kind in self._bags[bag]:
                change[kind, place] += times * sign * (kind != NONE)
        return [key for key, units in change.items() for _ in range(abs(units))]


def applied(state: State, possibility: Possibility) -> State:
    composition, starts = state.composition.copy(), state.starts.copy()
    for trip, train in possibility.trains:
        composition[trip] = train
    if possibility.at_start:
        starts[possibility.kind, [possibility.source, possibility.to]] += (1, -1)
    return State(composition, starts)


def _shortest(
    arcs: Mapping[Node, list[tuple[Node, float]]], start: int, tolls: Mapping[int, float]
) -> dict[Node, Node | None]:
    came: dict[Node, Node | None] = {}
    queue: list[tuple[float, int, Node, Node | None]] = [(0, 0, start, None)]
    pushed = 0
    while queue:
        cost, _, node, before = heapq.heappop(queue)
        if node not in came:
            came[node] = before
            for head, step in arcs.get(node, ()):
                toll = 1 + tolls.get(head[0], 0) if isinstance(head, tuple) else 0
                heapq.heappush(queue, (cost + step + toll, pushed := pushed + 1, head, node))
    return came
