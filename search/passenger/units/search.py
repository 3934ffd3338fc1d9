"""The local search on named units. It first mends broken rules, and then reroutes units where a plan is costly."""

from collections.abc import Callable, Iterator
from functools import partial
from random import Random

import numpy as np

from ...common.arrays import Flags
from ...common.statistics import Neighbourhood, Statistics
from ..data.catalog import EMPTY
from .moves import UnitMoves
from .reverting import independent_changes
from .rules import LOCKED
from .state import UnitState

PATIENCE = 1000
PATIENCE_PER_UNIT = 10
"""The search ends when so many moves in a row, and so many more for each unit, have gained nothing."""
MOVES_BEFORE_WORSENING = 150
MOVES_BETWEEN_RESTARTS = 20
"""After the first number of such moves it also accepts worse plans, and goes back to the best at this interval."""
REPAIR_PASSES = 3
URGENT_SHARE = 0.7
"""The share of the moves that go to uncovered trips, missed bookings and overfilled yards, if there are any."""


class UnitSearch:
    """Improves a state. `best` has the best trains so far, and `best_score` their score."""

    def __init__(self, state: UnitState, seed: int, statistics: Statistics) -> None:
        self._state = state
        self._statistics = statistics
        self._random = Random(seed)
        self._moves = UnitMoves(state, self._random)
        self.best = self._present = state.trains()
        self.best_score = self._present_score = state.score()
        self._is_open = np.zeros(len(state.data.trips), np.bool_)
        self._is_open[state.data.order] = state.rules.requirement[state.data.order] != LOCKED
        self._failures = np.zeros(len(state.data.trips) + len(state.data.units))
        """How often a move around each trip, and then each unit, has gained nothing."""

    def steps(self) -> Iterator[None]:
        """Search, and yield after each move."""
        if not self._is_open.any() or not self._moves.is_movable.any():
            return
        yield from self._repair()
        fruitless = 0
        while fruitless < PATIENCE + PATIENCE_PER_UNIT * len(self._state.data.units):
            best = self.best
            may_worsen = fruitless >= MOVES_BEFORE_WORSENING
            if may_worsen and fruitless % MOVES_BETWEEN_RESTARTS == 0:
                self._restart()
            focus, move = self._draw_move()
            self._try(Neighbourhood.REROUTE, move, self._draw_threshold() if may_worsen else 0.0)
            self._failures[focus] += self.best is best
            fruitless = fruitless + 1 if self.best is best else 0
            yield
            if fruitless == MOVES_BEFORE_WORSENING and not self.best_score.faults:
                yield from self._revert()

    def _repair(self) -> Iterator[None]:
        """Mend the broken rules. Rethreading comes first, since it changes no cost on types."""
        for with_any in (False, True):
            for unit in self._offenders():
                self._try(Neighbourhood.RETHREAD, partial(self._moves.rethread, unit, with_any))
                yield
        yield from self._revert()
        for _ in range(REPAIR_PASSES):
            for unit in self._offenders() if self.best_score.faults else ():
                self._try(Neighbourhood.REROUTE, partial(self._moves.reroute, unit))
                yield

    def _offenders(self) -> list[int]:
        """Return the units of trips that break a rule, and those that miss a booking. Any with rules lead."""
        state = self._state
        evaluation = state.evaluation()
        has_fault = evaluation.trips["faults"] > 0
        is_astray = has_fault | (evaluation.trips["off_pin"] > 0)
        named = np.append(state.assignment.units[has_fault], state.rules.required[is_astray])
        is_offender = np.isin(np.arange(len(evaluation.duties)), named) | (evaluation.duties["missed_bookings"] > 0)
        units = np.flatnonzero(is_offender & self._moves.is_movable).tolist()
        return sorted(units, key=lambda unit: not self._moves.has_rules[unit])

    def _revert(self) -> Iterator[None]:
        """Take back each part of the revision that gains nothing.

        While there are faults, a part stays that covers more than the fallback plan, since they may yet be mended.
        """
        state = self._state
        self._restart()
        for trips in independent_changes(state):
            covers = (state.assignment.composition[trips] != EMPTY) * 1 - (
                state.fallback.composition[trips] != EMPTY
            )
            if not self.best_score.faults or covers @ state.data.trips["cancellation"][trips] <= 0:
                state.restore(state.fallback, trips)
                self._settle(state.score().beats(self.best_score))
                yield

    def _draw_move(self) -> tuple[int, Callable[[], bool]]:
        """Return a move around a trip or a unit, and that one's place in `_failures`."""
        random = self._random
        trips, units = self._candidates()
        candidates = np.flatnonzero(np.append(trips, units & self._moves.is_movable))
        if len(candidates):
            focus = int(random.choices(candidates, (1 / (1 + self._failures[candidates])).tolist())[0])
        else:
            focus = int(random.choice(np.flatnonzero(self._is_open)))
        if focus < len(trips):
            return focus, partial(self._moves.around_trip, focus, self._present_score)
        return focus, partial(self._moves.around_unit, focus - len(trips), self._present_score)

    def _candidates(self) -> tuple[Flags, Flags]:
        """Return the trips and the units at which the next move may aim. With none, any open trip will do."""
        state = self._state
        data = state.data
        evaluation = state.evaluation()
        duties = evaluation.duties
        random = self._random
        trips = (evaluation.trips["faults"] > 0) | (evaluation.trips["off_pin"] > 0)
        if trips.any():
            return trips, np.zeros(len(duties), np.bool_)
        if random.random() < URGENT_SHARE:
            trips = (state.assignment.composition == EMPTY) & (data.trips["cancellation"] > 0)
            if random.random() < 0.5:
                is_overfilled = evaluation.overflow > 0
                trips |= is_overfilled[data.trips["origin"]] | is_overfilled[data.trips["destination"]]
            return trips & self._is_open, duties["missed_bookings"] > 0
        return trips, random.choice(
            [duties["has_changed"], state.ends_in_surplus(), np.zeros(len(duties), np.bool_)]
        )

    def _draw_threshold(self) -> float:
        """Return by how much a move may raise the cost."""
        weights = self._state.data.weights
        return 2.5 * self._random.choice(
            [0.0, weights.new_shunting, weights.inventory_deviation, self._moves.dearest]
        )

    def _restart(self) -> None:
        self._state.restore(self.best)
        self._present = self.best
        self._present_score = self.best_score

    def _try(self, neighbourhood: Neighbourhood, move: Callable[[], bool], threshold: float = 0.0) -> None:
        """Make a move, and keep it unless it raises the cost by more than `threshold`."""
        is_kept = move() and not self._present_score.beats(self._state.score(), threshold + 1e-6)
        self._statistics.tried[neighbourhood] += 1
        self._statistics.accepted[neighbourhood] += is_kept
        self._settle(is_kept)

    def _settle(self, is_kept: bool) -> None:
        """Keep the state's trains as the present ones, or go back to those."""
        if not is_kept:
            self._state.restore(self._present)
            return
        self._present = self._state.trains()
        self._present_score = self._state.score()
        if self._present_score.beats(self.best_score):
            self.best = self._present
            self.best_score = self._present_score
