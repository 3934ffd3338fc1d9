"""A circulation of named units in the shared arrays, with the changes that the search on units makes to it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple, Self

import numpy as np

from ....domain.events.problem import Problem
from ....domain.model.circulation import Circulation
from ....domain.rules.turnings import TurningChoices
from ...common.arrays import INF, NONE, Flags, Floats, Ints, Shorts
from ...common.statistics import Statistics
from ..data.encoder import ArrayEncoder
from ..data.state import MIN_IMPROVEMENT, SearchState
from ..posed_problem import PosedProblem
from . import rerouting, rethreading
from .evaluation import Evaluation, evaluate, new_evaluation
from .paths import PathWeights, UnitGraph, new_graph
from .rules import unit_rules
from .yard_overflow import charge_overflow, yards_of

CACHED_TYPES = 6
"""For so many unit types, the arcs are kept from one path to the next."""


class Score(NamedTuple):
    """How good a circulation is. Each field outweighs those after it."""

    faults: float
    off_pin: int
    cost: float

    def beats(self, other: Self, by: float = MIN_IMPROVEMENT) -> bool:
        """Return whether this score is better. A lower cost counts if it is lower by more than `by`."""
        return (self.faults, self.off_pin, self.cost + by) < other


class Trains(NamedTuple):
    """A copy of the trains of all trips."""

    composition: Shorts  # [trip]
    units: Ints  # [trip, position]


class UnitState:
    """The trains on the timetable of `start`, which may break locks and restrictions, and miss pins.

    It has arrays of its own, since that timetable may differ from the problem's. Of their assignment it keeps only
    the compositions and the units up to date. Its `data` allows trains that are too short, which count as faults.
    """

    def __init__(self, posed: PosedProblem, start: Circulation) -> None:
        split_start = posed.splitter.split(start)
        problem = _with_runs_of(posed.split, start)
        self._splitter = posed.splitter
        self._encoder = encoder = _encoder_for(posed.encoder, problem, split_start)
        on_fixed_timetable = replace(
            problem,
            fallback=split_start,
            locked=problem.locked.union(problem.unmet_pins),
            run_offer=None,
            hold_limits=None,
            turning_choices=TurningChoices(),
        )
        data = SearchState(encoder, on_fixed_timetable, Statistics()).data
        self.rules = unit_rules(encoder, problem, split_start)
        self.data = data._replace(allowed=data.allowed | self.rules.is_too_short)
        self.assignment = encoder.assignment
        self.fallback = self.trains()
        """The trains of the fallback plan, which may not fit this timetable."""
        for trip, train in problem.fallback.compositions.items():
            if train != split_start.compositions[trip]:
                self.fallback.composition[encoder.slots[trip]] = encoder.composition_number(train)
                self.fallback.units[encoder.slots[trip]] = encoder.row_of(train)

        limits = posed.yard_limits(frozenset(start.railway.yard_capacities), start)
        self._yards = yards_of(self.data, self.assignment.composition, limits)
        self._carriages = [unit_type.carriages for unit_type in start.railway.unit_types.values()]
        self._starts = data.units[["start", "type"]].tolist()
        width = encoder.compositions.width
        self._rethreading_graph = new_graph(len(data.trips), len(data.first_node), width)
        self._insertions = lru_cache(CACHED_TYPES)(partial(rerouting.new_insertions, self.data, width))
        self._evaluation = new_evaluation(self.data, width)
        self._score: Score | None = None

    def score(self) -> Score:
        """Return the score of the present trains. If they cannot run at all, it has infinitely many faults."""
        if self._score is None:
            faults, off_pin, cost = evaluate(self.data, self.rules, self._yards, self.assignment, self._evaluation)
            self._score = Score(INF if cost == INF else faults, off_pin, cost)
        return self._score

    def evaluation(self) -> Evaluation:
        """Return the details behind `score`, which the next change overwrites."""
        self.score()
        return self._evaluation

    def trains(self) -> Trains:
        """Return a copy of the present trains."""
        return Trains(self.assignment.composition.copy(), self.assignment.units.copy())

    def restore(self, trains: Trains, trips: Ints | slice = slice(None)) -> None:
        """Give these trips, or all, their trains from a copy."""
        self.assignment.composition[trips] = trains.composition[trips]
        self.assignment.units[trips] = trains.units[trips]
        self._score = None

    def answer(self) -> Circulation:
        """Return the present trains as an answer to the real problem."""
        return self._splitter.merge(self._encoder.decode(self.assignment.units, self.data.trips))

    def units_on(self, trip: int) -> list[int]:
        """Return the units of a trip, from front to rear."""
        return [unit for unit in self.assignment.units[trip].tolist() if unit != NONE]

    def ends_in_surplus(self) -> Flags:
        """Return the units that end the day in a yard which has more of their type than it should."""
        data = self.data
        evaluation = self.evaluation()
        last_trips = evaluation.duties["last_trip"]
        stations = np.where(last_trips == NONE, data.units["start"], data.trips["destination"][last_trips])
        is_surplus: Flags = (evaluation.end_inventory > data.targets)[stations, data.units["type"]]
        return is_surplus

    def rethread(self, unit: int, is_partner: Flags, weights: PathWeights) -> bool:
        """Let a unit change places with partners of its type. Return whether it found a path."""
        duties = rethreading.shared_duties(self.data, is_partner, self.evaluation().duties["has_changed"])
        graph = self._rethreading_graph
        stock = np.zeros(len(graph.in_yard), np.int32)
        self._score = None
        return rethreading.rethread(self.data, self.rules, self.assignment, graph, weights, unit, duties, stock)

    def reroute(self, units: Sequence[int], weights: Sequence[PathWeights]) -> bool:
        """Take units off their trips, and give each in turn its shortest path. After False, restore the trains."""
        self._score = None
        if not all(rerouting.take_off(self.data, self.assignment, unit) for unit in units):
            return False
        for number, (unit, own_weights) in enumerate(zip(units, weights, strict=True)):
            if self.score().cost == INF:
                return False
            graph = self._graph_for(unit, int(self.data.units["type"][unit]), own_weights, units[number:])
            rerouting.put_on(self.data, self.rules, self.assignment, graph, own_weights, unit)
            self._score = None
        return self.score().cost < INF

    def estimated_gains(self, unit_type: int, weights: PathWeights, shares: Floats) -> Floats:
        """Return the estimate of `rerouting.estimate_gains` for each unit of a type, and -INF for the others."""
        graph = self._graph_for(len(self.data.units), unit_type, weights, ())
        losses = self.data.weights.inventory_deviation * np.where(self.ends_in_surplus(), -1.0, 1.0)
        gains = np.full_like(losses, -INF)
        rerouting.estimate_gains(self.data, self.rules, self.assignment, graph, weights, shares, losses, gains)
        return np.where(self.data.units["type"] == unit_type, gains, -INF)

    def _graph_for(self, unit: int, unit_type: int, weights: PathWeights, unplaced: Sequence[int]) -> UnitGraph:
        """Return the graph of one more unit. The `unplaced` units have no trips yet, and count in no yard."""
        data = self.data
        insertions = self._insertions(unit_type)
        graph = insertions.graph
        evaluation = self.evaluation()
        rerouting.write_arcs(data, self.rules, self.assignment, evaluation.trips, insertions, weights, unit)
        surplus = evaluation.end_inventory[:, unit_type] - data.targets[:, unit_type]
        idle = np.zeros(len(surplus))
        for other in unplaced:
            station, other_type = self._starts[other]
            surplus[station] -= other_type == unit_type
            idle[station] += self._carriages[other_type]
        graph.end[:] = data.weights.inventory_deviation * np.where(surplus < 0, -1, 1)
        charge_overflow(data, self.assignment.composition, self._yards, graph, self._carriages[unit_type], idle)
        return graph


def _with_runs_of(problem: Problem, start: Circulation) -> Problem:
    """Return the problem with the new empty runs of `start` as trips."""
    known = problem.fallback.compositions
    runs = [trip for name, trip in start.timetable.trips.items() if name not in known]
    return problem.with_runs(runs) if runs else problem


def _encoder_for(source: ArrayEncoder, problem: Problem, start: Circulation) -> ArrayEncoder:
    """Return arrays that hold `start`, with the fallback plan's trains and the pinned ones in their catalog.

    To update a copy of `source` is several times quicker than to encode anew.
    """
    pinned = [source.types_of(train) for train in problem.unmet_pins.values()]
    encoder = source.copy()
    if all(train in source.compositions.number for train in pinned) and encoder.update(start):
        return encoder
    others = map(source.types_of, set(problem.fallback.compositions.values()))
    return ArrayEncoder(start, source.compositions, more_trains=[*pinned, *others])
