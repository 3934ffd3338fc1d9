"""Balancing possibilities: ways to shift one unit from a surplus to a deficit (Budai et al. 2010, section 4).

A possibility is a path in the auxiliary graph of a unit type. Forwards along a trip the path lengthens the train,
and backwards it shortens it. Each arc is the difference between two arcs of the chain graph, and takes its cost
from them.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count, product
from typing import NamedTuple

import numpy as np

from ...common.arrays import NONE, Floats
from ...passenger.data.catalog import EMPTY
from ..data import PlanningData
from ..initial_inventory import first_and_last_places
from .evaluation import BalanceEvaluator
from .steps import TypeCirculation

LENGTHEN = 1
SHORTEN = -1
TRIP_COST = 1
"""What a path pays for each trip that it changes, so that the shorter of two equally dear paths wins."""

TripNode = tuple[int, int, int]
"""A trip, its new state in the chain graph, and LENGTHEN or SHORTEN."""
Node = int | TripNode
"""A node of the auxiliary graph is a place in a yard or a changed trip."""
AuxiliaryGraph = dict[Node, list[tuple[Node, float]]]
"""The arcs that leave each node, as their heads and costs."""


class BalancingPossibility(NamedTuple):
    """A change of compositions that resolves one off-balance, in the initial or in the final inventory."""

    at_start: bool
    unit_type: int
    surplus_station: int
    deficit_station: int
    compositions: tuple[tuple[int, int], ...]
    """The trips that change, each with its new composition."""

    def applied_to(self, circulation: TypeCirculation) -> TypeCirculation:
        """Return a copy of the circulation with this change, which may make it infeasible."""
        changed = TypeCirculation(circulation.composition.copy(), circulation.starts.copy())
        for trip, composition in self.compositions:
            changed.composition[trip] = composition
        if self.at_start:
            changed.starts[self.unit_type, self.surplus_station] += 1
            changed.starts[self.unit_type, self.deficit_station] -= 1
        return changed


class PossibilityFinder:
    """Finds the balancing possibilities of circulations, as shortest paths in their auxiliary graphs."""

    def __init__(self, planning: PlanningData, evaluator: BalanceEvaluator) -> None:
        graph = planning.graph
        self._data = planning.data
        self._graph = graph
        self._end_of = planning.model.yards.end_of
        self._evaluator = evaluator
        self._first_place, self._last_place = first_and_last_places(planning.model.yards)
        self._tails = np.repeat(np.arange(len(graph.states) - 1), np.diff(graph.states["arcs_from"]))
        arc_ends = zip(self._tails.tolist(), graph.arcs["head"].tolist(), strict=True)
        self._cost_and_move = dict(zip(arc_ends, graph.arcs[["cost", "move"]].tolist(), strict=True))
        self._trip_and_composition = graph.states[["trip", "composition"]].tolist()
        self._bag_types = graph.keys.bag_types.tolist()
        self._moves = graph.moves[["place", "bag", "sign"]].tolist()

    def find(self, circulation: TypeCirculation, tries: int = 1) -> Iterator[BalancingPossibility]:
        """Yield `tries` possibilities for each surplus and deficit that a path joins. Some may be the same."""
        evaluation = self._evaluator.evaluate(circulation)
        is_off_balance = (evaluation.start_surplus != 0) | (evaluation.end_surplus != 0)
        for unit_type in np.flatnonzero(is_off_balance.any(axis=1)).tolist():
            auxiliary = self._auxiliary_graph(circulation, evaluation.stock, unit_type)
            for at_start in (True, False):
                surplus = evaluation.surplus(at_start)[unit_type]
                yield from self._find_in(auxiliary, surplus, unit_type, at_start, tries)

    def _find_in(
        self, auxiliary: AuxiliaryGraph, surplus: Floats, unit_type: int, at_start: bool, tries: int
    ) -> Iterator[BalancingPossibility]:
        """Yield the possibilities for one inventory of one type. A try avoids the trips of the earlier ones."""
        place_of = (self._first_place if at_start else self._last_place).tolist()
        deficit_stations = np.flatnonzero(surplus < 0).tolist()
        for surplus_station in np.flatnonzero(surplus > 0).tolist():
            penalties: dict[int, float] = {}
            for _ in range(tries):
                predecessor = _shortest_path_tree(auxiliary, place_of[surplus_station], penalties)
                for deficit_station in deficit_stations:
                    if place_of[deficit_station] not in predecessor:
                        continue
                    compositions = tuple(self._compositions_on_path(predecessor, place_of[deficit_station]))
                    for trip in dict(compositions):
                        penalties[trip] = penalties.get(trip, 0.0) + self._data.weights.new_shunting + 1
                    yield BalancingPossibility(at_start, unit_type, surplus_station, deficit_station, compositions)

    def _compositions_on_path(
        self, predecessor: Mapping[Node, Node | None], node: Node | None
    ) -> Iterator[tuple[int, int]]:
        """Yield the trips on the path to `node`, from last to first, with their new compositions."""
        while node is not None:
            if isinstance(node, tuple):
                trip, state, _ = node
                yield trip, int(self._graph.states["composition"][state])
            node = predecessor[node]

    def _auxiliary_graph(self, circulation: TypeCirculation, stock: Floats, unit_type: int) -> AuxiliaryGraph:
        """Return the graph of all ways to route one unit of this type differently."""
        auxiliary: AuxiliaryGraph = defaultdict(list)
        # One more unit can always wait in a yard, and one fewer can where the yard is not empty.
        for place in np.flatnonzero(self._end_of != np.arange(stock.shape[1])).tolist():
            auxiliary[place].append((place + 1, 0))
            if stock[unit_type, place] > 0:
                auxiliary[place + 1].append((place, 0))
        paths = self._evaluator.paths(circulation)
        used_arcs = zip(self._tails[paths].tolist(), self._graph.arcs["head"][paths].tolist(), strict=True)
        for change, (tail, head) in product((LENGTHEN, SHORTEN), used_arcs):
            self._add_transition_arcs(auxiliary, tail, head, unit_type, change)
        return auxiliary

    def _add_transition_arcs(
        self, auxiliary: AuxiliaryGraph, tail: int, head: int, unit_type: int, change: int
    ) -> None:
        """Add an arc for each way to change the train before a transition, the one after it, or both.

        A saving counts as no cost, which keeps the graph free of negative cycles.
        """
        old_cost, old_move = self._cost_and_move[tail, head]
        arriving_nodes = [None, *self._changed_trips(tail, unit_type, change)]
        departing_nodes = [None, *self._changed_trips(head, unit_type, change)]
        for arriving, departing in product(arriving_nodes, departing_nodes):
            if not (arriving or departing):
                continue
            new_tail = arriving[1] if arriving else tail
            new_head = departing[1] if departing else head
            if (new_arc := self._cost_and_move.get((new_tail, new_head))) is None:
                continue
            new_cost, new_move = new_arc
            # The unit stays on board if both trains change. Otherwise it alone enters or leaves the yard.
            differences = self._yard_differences(old_move, new_move)
            if [moved_type for moved_type, _ in differences] != ([] if arriving and departing else [unit_type]):
                continue
            place = differences[0][1] if differences else NONE
            earlier = arriving or place
            later = departing or place
            cost = max(0, new_cost - old_cost)
            if change == LENGTHEN:
                auxiliary[earlier].append((later, cost))
            else:
                auxiliary[later].append((earlier, cost))

    def _changed_trips(self, state: int, unit_type: int, change: int) -> list[TripNode]:
        """Return a state's trip with one unit more or fewer. No trip gains or loses a whole train."""
        trip, composition = self._trip_and_composition[state]
        if trip == NONE or composition == EMPTY:
            return []
        table = self._data.catalog.grown if change == LENGTHEN else self._data.catalog.shrunk
        choice_of = self._graph.choice_of[self._data.trips["profile"][trip]]
        first_state = int(self._graph.first_state[trip])
        return [
            (trip, first_state + int(choice_of[changed]), change)
            for changed in table[unit_type, composition].tolist()
            if changed > EMPTY and choice_of[changed] != NONE
        ]

    def _yard_differences(self, old_move: int, new_move: int) -> list[tuple[int, int]]:
        """Return a type and a place for each unit by which two shunting moves differ."""
        if old_move == new_move:
            return []
        gains: dict[tuple[int, int], int] = defaultdict(int)
        for move, times in ((old_move, -1), (new_move, 1)):
            place, bag, sign = self._moves[move]
            for unit_type in self._bag_types[bag]:
                if unit_type != NONE:
                    gains[unit_type, place] += times * sign
        return [key for key, gain in gains.items() for _ in range(abs(gain))]


def _shortest_path_tree(
    auxiliary: AuxiliaryGraph, source: int, penalties: Mapping[int, float]
) -> dict[Node, Node | None]:
    """Return the predecessor of each node that `source` reaches, by Dijkstra's method. Penalties are by trip."""
    predecessor: dict[Node, Node | None] = {}
    tie_breaker = count()
    queue: list[tuple[float, int, Node, Node | None]] = [(0, next(tie_breaker), source, None)]
    while queue:
        distance, _, node, previous = heapq.heappop(queue)
        if node in predecessor:
            continue
        predecessor[node] = previous
        for head, cost in auxiliary.get(node, ()):
            trip_cost = TRIP_COST + penalties.get(head[0], 0) if isinstance(head, tuple) else 0
            heapq.heappush(queue, (distance + cost + trip_cost, next(tie_breaker), head, node))
    return predecessor
