"""Variable neighbourhood search, after Hoogervorst, Dollevoet, Maróti and Huisman (2021), Algorithm 4."""

from collections.abc import Generator, Iterator
from random import Random

import numpy as np

from ...common.arrays import INF, NONE, Ints, Records, Shorts
from ...common.statistics import Neighbourhood
from ..data import greedy
from ..data.candidate_move import discard, price
from ..data.catalog import EMPTY
from ..data.state import SearchState, Solution
from .moves import adjusted_path, composition_change, turning, two_opt
from .moves.adjusted_path import MIN_IMPROVEMENT

# A large neighbourhood is explored in slices of some milliseconds, so that a deadline is noticed in time.
TRIPS_AT_ONCE, STEPS_AT_ONCE, FEWEST_UNITS_AT_ONCE = 3000, 500_000, 40
DRAWS_PER_SHAKE = 10
# Of all shakes: those at an uncovered trip, and those at one that is uncovered or off plan.
AT_UNCOVERED, AT_TROUBLE = 0.4, 0.8
PER_UNIT_OF_CHANGE = 0.25  # how much less likely a composition is drawn


class Vns:
    def __init__(self, space: SearchState, seed: int) -> None:
        self.space, self.effort = space, space.statistics
        self.best = space.snapshot()
        self.trips: Ints = space.open_trips
        """Where shakes may start."""
        self._random = Random(seed)
        self._stale = set(range(len(space.lanes)))
        self._shakes = [Neighbourhood.ADJUSTED_PATH, Neighbourhood.COMPOSITION_CHANGE]
        if len(space.turnings.options):
            self._shakes.append(Neighbourhood.TURNING)
        self._shaken: Neighbourhood | None = None

    def steps(self) -> Iterator[None]:
        """Yields after each exploration. The workspace is feasible then, and `best` is the best so far."""
        yield
        yield from self._descend()
        level = 0
        while len(self.trips) and len(self.space.data.units):
            before, self._shaken = self.best, self._shakes[level]
            if self._shake(self._shaken):
                yield from self._descend()
            level = (level + 1) % len(self._shakes) if self.best is before else 0
            self.go_back()
            self._shaken = None
            self.effort.iterations += 1
            yield
            yield from self._descend()

    def take(self, solution: Solution, source: str) -> None:
        """Go on from a circulation that was found elsewhere, if it is the best so far."""
        if solution.cost < self.best.solution.cost - MIN_IMPROVEMENT:
            self._move_to(solution.composition, solution.trips, source)
            self._shaken = None

    def go_back(self) -> None:
        """To the best circulation."""
        self._stale.clear()
        self.space.restore(self.best)

    def _descend(self) -> Iterator[None]:
        while self._stale:
            family = min(self._stale)
            self._stale.discard(family)
            if not (yield from self._best_move(Neighbourhood.TWO_OPT_DUTY, self._exchanges(family))):
                yield from self._best_move(Neighbourhood.ADJUSTED_PATH, self._paths(family))

    def _exchanges(self, family: int) -> Iterator[float]:
        space, lane = self.space, self.space.lanes[family]
        for start in range(0, len(lane.trips), TRIPS_AT_ONCE):
            some = lane._replace(trips=lane.trips[start : start + TRIPS_AT_ONCE])
            yield two_opt.explore(space.data, space.assignment, some, space.draft)

    def _paths(self, family: int) -> Iterator[float]:
        space, lane = self.space, self.space.lanes[family]
        at_once = max(FEWEST_UNITS_AT_ONCE, STEPS_AT_ONCE // (len(lane.trips) + 1))
        for units in (units for units, own in zip(space.units_of, space.family_of, strict=True) if own == family):
            for start in range(0, len(units), at_once):
                some = units[start : start + at_once]
                yield adjusted_path.explore(space.data, space.assignment, lane, space.draft, space.graphs, some)

    def _best_move(
        self, neighbourhood: Neighbourhood, explorations: Iterator[float]
    ) -> Generator[None, None, bool]:
        """Each exploration leaves its best move in the draft. Returns whether the circulation has changed."""
        space, best, move, basis = self.space, 0.0, None, self.best
        for delta in explorations:
            if delta < best:
                best, move = delta, space.draft.composition.copy()
            discard(space.data, space.draft)
            self.effort.tried[neighbourhood] += int(space.draft.tally["tried"][0])
            space.draft.tally["tried"] = 0
            yield
            if self.best is not basis:
                self._stale.update(range(len(space.lanes)))
                return True
        return move is not None and self._apply(neighbourhood, move)

    def _shake(self, neighbourhood: Neighbourhood) -> bool:
        space = self.space
        for _ in range(DRAWS_PER_SHAKE):
            self.effort.tried[neighbourhood] += 1
            trip = self._draw_trip()
            if neighbourhood is Neighbourhood.TURNING:
                if self._random_turning(trip):
                    return True
                continue
            draw = self._random_path if neighbourhood is Neighbourhood.ADJUSTED_PATH else self._random_change
            if draw(trip) not in (0, INF) and self._apply(neighbourhood, space.draft.composition):
                return True
            discard(space.data, space.draft)
        return False

    def _draw_trip(self) -> int:
        """Mostly a trip in trouble, or another from the same station."""
        space, trips, draw = self.space, self.trips, self._random.random()
        now = space.assignment.composition[trips]
        troubled = (
            trips[(now == EMPTY) & (space.data.trips["running"][trips] == 0)] if draw < AT_UNCOVERED else trips[:0]
        )
        if draw < AT_TROUBLE and not len(troubled):
            troubled = trips[now != space.planned_composition[trips]]
        if len(troubled):
            trip, origins = self._random.choice(troubled), space.data.trips["origin"]
            trips = trips[trips == trip if self._random.getrandbits(1) else origins[trips] == origins[trip]]
        return int(self._random.choice(trips))

    def _random_turning(self, trip: int) -> bool:
        space = self.space
        if (trips := turning.draw(space.turnings, space.data.trips, trip, self._random)) is None:
            return False
        repaired = greedy.repair(space.data._replace(trips=trips), space.assignment.composition)
        return self._apply(Neighbourhood.TURNING, repaired, trips)

    def _random_path(self, trip: int) -> float:
        space = self.space
        kinds = [k for k, family in enumerate(space.family_of) if space.lanes[family].step_of[trip] != NONE]
        if not kinds:
            return INF
        kind = self._random.choice(kinds)
        lane = space.lanes[space.family_of[kind]]
        return adjusted_path.shake(
            space.data, lane, space.draft, space.graphs, kind, trip, self._random.getrandbits(30)
        )

    def _random_change(self, trip: int) -> float:
        space = self.space
        options = composition_change.alternatives(space.data, space.draft, trip)
        if not options:
            return INF
        was = space.trains[space.assignment.composition[trip]]
        weights = [PER_UNIT_OF_CHANGE ** abs(len(space.trains[o]) - max(1, len(was))) for o in options]
        wanted = space.trains[self._random.choices(options, weights)[0]]
        lanes = [space.lanes[family] for family in space.family_of]
        if not composition_change.change(space.data, lanes, space.draft, space.graphs, trip, was, wanted):
            return INF
        return price(space.data, space.draft)

    def _apply(self, neighbourhood: Neighbourhood, composition: Shorts, trips: Records | None = None) -> bool:
        source = f"{self._shaken} shake" if self._shaken else f"{neighbourhood} descent"
        moved = self._move_to(composition, trips, source)
        self.effort.accepted[neighbourhood] += moved
        return moved

    def _move_to(self, composition: Shorts, trips: Records | None, source: str) -> bool:
        space, was = self.space, self.space.assignment.composition
        differs = was != composition
        if trips is not None:
            differs |= trips["predecessor"] != space.data.trips["predecessor"]
        families = space.data.catalog.facts["family"][np.concatenate([was[differs], composition[differs]])]
        if not space.compose(composition, space.assignment.units, trips):
            return False
        self._stale.update(set(families.tolist()) - {NONE})
        if space.cost < self.best.solution.cost - MIN_IMPROVEMENT:
            self.best = space.snapshot()
            self.effort.record_improvement(source, space.cost)
        return True
