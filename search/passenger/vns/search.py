"""The main loop of the variable neighbourhood search, after Algorithm 4 of the paper.

Each iteration shakes the best circulation with a random move, and then descends: it applies the best move of the
first neighbourhood that has an improving one, until none has. After an iteration that finds a new best the shakes
start again from the first neighbourhood, and after any other they go on to the next.
"""

from collections.abc import Generator, Iterator
from random import Random

import numpy as np

from ...common.arrays import NONE, Ints
from ..data.catalog import EMPTY
from ..data.state import MIN_IMPROVEMENT, SearchState
from ..data.type_problem import Solution
from .context import MoveContext
from .move import DescentMove, Neighbour, ShakeMove, VnsMove
from .moves.adjusted_path import AdjustedPath
from .moves.composition_change import CompositionChange
from .moves.turning import KOptTurning
from .moves.two_opt import TwoOptDuty

MOVES: tuple[type[VnsMove], ...] = (TwoOptDuty, AdjustedPath, CompositionChange, KOptTurning)
"""Every move. The descent and the shakes each use theirs in this order."""

MAX_DRAWS_PER_SHAKE = 10
UNCOVERED_SHARE = 0.4
"""The share of draws that aim at an uncovered trip, if there is one."""
AIMED_SHARE = 0.8
"""The share of draws that aim at a trip which is uncovered or off plan. The others take any trip."""


class Vns:
    """A search that its caller runs step by step, and may stop or hand a better solution between any two steps."""

    def __init__(self, state: SearchState, seed: int) -> None:
        self.best = state.snapshot()
        """The best circulation so far."""
        self.shake_trips: Ints = state.open_trips
        """The trips at which shakes may start. The caller may narrow them."""
        self._state = state
        self._statistics = state.statistics
        self._random = Random(seed)
        self._context = MoveContext(state)
        moves = [move_class(self._context) for move_class in MOVES]
        self._descent_moves = [move for move in moves if isinstance(move, DescentMove) and move.applies()]
        self._shake_moves = [move for move in moves if isinstance(move, ShakeMove) and move.applies()]
        self._unexplored = set(range(len(state.families)))
        """The families that have changed since the descent last explored them."""
        self._current_shake: ShakeMove | None = None
        """The move that is credited with what this iteration gains."""

    def steps(self) -> Iterator[None]:
        """Search, and yield after each slice of an exploration and each iteration. The state is feasible then."""
        yield
        yield from self._descend()
        level = 0
        while len(self.shake_trips) and len(self._state.data.units):
            best_before = self.best
            self._current_shake = self._shake_moves[level]
            if self._shake(self._current_shake):
                yield from self._descend()
            level = (level + 1) % len(self._shake_moves) if self.best is best_before else 0
            self.restore_best()
            self._current_shake = None
            self._statistics.iterations += 1
            yield
            yield from self._descend()  # from a solution that the caller has just handed in

    def start_from(self, solution: Solution) -> None:
        """Let the first descent begin at this circulation. If it is dearer than `best`, that stays as it is."""
        self._move_to(Neighbour(solution.composition, solution.trips), "start")

    def accept_if_better(self, solution: Solution, source: str) -> None:
        """Go on from a circulation that `source` has found, if it is the best so far."""
        if solution.cost < self.best.solution.cost - MIN_IMPROVEMENT:
            self._move_to(Neighbour(solution.composition, solution.trips), source)
            self._current_shake = None

    def restore_best(self) -> None:
        """Put the best circulation back into the state."""
        self._unexplored.clear()
        self._context.restore(self.best)

    def _descend(self) -> Iterator[None]:
        """Run the variable neighbourhood descent, one family at a time, until no move improves."""
        while self._unexplored:
            family = min(self._unexplored)
            self._unexplored.discard(family)
            for move in self._descent_moves:
                has_changed = yield from self._apply_best(move, family)
                if has_changed:
                    break

    def _apply_best(self, move: DescentMove, family: int) -> Generator[None, None, bool]:
        """Explore a neighbourhood and apply its best improving move. Return whether the circulation changed."""
        candidate = self._context.candidate
        best_before = self.best
        best_delta = 0.0
        best_neighbour = None
        for delta in move.explore(family):
            if delta < best_delta:
                best_delta = delta
                best_neighbour = move.slice_neighbour()
            self._context.discard_candidate()
            self._statistics.tried[move.neighbourhood] += int(candidate.counters["tried"][0])
            candidate.counters["tried"] = 0
            yield
            if self.best is not best_before:
                # The caller has handed in another circulation, to which the moves found so far do not apply.
                self._unexplored.update(range(len(self._state.families)))
                return True
        return best_neighbour is not None and self._apply(move, best_neighbour)

    def _shake(self, move: ShakeMove) -> bool:
        """Apply a random move, whatever it costs. Return False if no draw gave a feasible one."""
        for _ in range(MAX_DRAWS_PER_SHAKE):
            self._statistics.tried[move.neighbourhood] += 1
            neighbour = move.draw(self._draw_trip(), self._random)
            if neighbour is not None and self._apply(move, neighbour):
                return True
            self._context.discard_candidate()
        return False

    def _draw_trip(self) -> int:
        """Return the trip for a shake: mostly one that is uncovered or off plan, or another from its station."""
        trips = self.shake_trips
        aims = self._trips_to_aim_at(self._random.random())
        if len(aims):
            aim = self._random.choice(aims)
            if self._random.getrandbits(1):
                trips = trips[trips == aim]
            else:
                origins = self._state.data.trips["origin"]
                trips = trips[origins[trips] == origins[aim]]
        return int(self._random.choice(trips))

    def _trips_to_aim_at(self, chance: float) -> Ints:
        """Return the uncovered trips, those off plan or none, as a uniform number from 0 to 1 decides."""
        trips = self.shake_trips
        composition = self._state.assignment.composition[trips]
        aims: Ints = trips[:0]
        if chance < UNCOVERED_SHARE:
            aims = trips[(composition == EMPTY) & (self._state.data.trips["cancellation"][trips] > 0)]
        if chance < AIMED_SHARE and not len(aims):
            aims = trips[composition != self._state.planned_composition[trips]]
        return aims

    def _apply(self, move: VnsMove, neighbour: Neighbour) -> bool:
        """Move to a neighbour and count it in the statistics. Return False if the yards lack its units."""
        shake = self._current_shake
        source = f"{shake.neighbourhood} shake" if shake else f"{move.neighbourhood} descent"
        has_moved = self._move_to(neighbour, source)
        self._statistics.accepted[move.neighbourhood] += int(has_moved)
        return has_moved

    def _move_to(self, neighbour: Neighbour, source: str) -> bool:
        """Change the state, and credit `source` if that gives a new best. False if the yards lack the units."""
        families = self._families_changed_by(neighbour)
        if not self._context.try_compositions(neighbour.composition, neighbour.trips):
            return False
        self._unexplored.update(families)
        if self._state.cost < self.best.solution.cost - MIN_IMPROVEMENT:
            self.best = self._state.snapshot()
            self._statistics.record_improvement(source, self._state.cost)
        return True

    def _families_changed_by(self, neighbour: Neighbour) -> set[int]:
        data = self._state.data
        present = self._state.assignment.composition
        differs = present != neighbour.composition
        if neighbour.trips is not None:
            differs |= neighbour.trips["predecessor"] != data.trips["predecessor"]
        compositions = np.concatenate([present[differs], neighbour.composition[differs]])
        return set(data.catalog.facts["family"][compositions].tolist()) - {NONE}
