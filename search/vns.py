"""Variable neighbourhood search, after Hoogervorst, Dollevoet, Maróti and Huisman (2021), Algorithm 4."""

from random import Random

import numpy as np

from . import chains, start
from .arrays import NEVER, NONE
from .catalog import EMPTY
from .draft import discard, price
from .effort import Neighbourhood
from .moves import adjusted_path, composition_change, two_opt
from .moves.adjusted_path import GAIN
from .stop import Stop
from .workspace import Workspace

SHAKES = (Neighbourhood.ADJUSTED_PATH, Neighbourhood.COMPOSITION_CHANGE)
DRAWS_PER_SHAKE = 10


class Vns:
    def __init__(self, space: Workspace, seed: int, stop: Stop) -> None:
        self.space, self.effort, self._stop = space, space.effort, stop
        self._random = Random(seed)
        self._stale = set(range(len(space.lanes)))

    def run(self) -> None:
        """Leave the best circulation found in the workspace."""
        space = self.space
        if not len(space.open_trips) or not len(space.model.units):
            return
        self._start()
        self._descend()
        best, level = space.snapshot(), 0
        while not self._stopped():
            if self._shake(SHAKES[level]):
                self._descend()
            if space.cost < best.cost - GAIN:
                best, level = space.snapshot(), 0
            else:
                space.restore(best)
                self._stale.clear()
                level = (level + 1) % len(SHAKES)
            self.effort.iterations += 1

    def _stopped(self) -> bool:
        return self._stop(self.effort.iterations)

    def _start(self) -> None:
        space = self.space
        fallback = space.snapshot()
        solved = chains.new_chains(space.model, space.planned_composition)
        chains.solve(space.model, solved)
        space.compose(start.walk(space.model, space.roster, solved), space.planned_units)
        if space.cost > fallback.cost - GAIN:
            space.restore(fallback)

    def _descend(self) -> None:
        while self._stale and not self._stopped():
            family = min(self._stale)
            if not (self._best_exchange(family) or self._best_path(family)):
                self._stale.discard(family)

    def _best_exchange(self, family: int) -> bool:
        space = self.space
        delta = two_opt.explore(space.model, space.roster, space.lanes[family], space.draft)
        self._count(Neighbourhood.TWO_OPT_DUTY)
        return delta < 0 and self._apply(Neighbourhood.TWO_OPT_DUTY)

    def _best_path(self, family: int) -> bool:
        space = self.space
        best, move = 0.0, None
        for kind in (kind for kind, own in enumerate(space.family_of) if own == family):
            delta = adjusted_path.explore(
                space.model, space.roster, space.lanes[family], space.draft, space.graphs, kind
            )
            if delta < best:
                best, move = delta, space.draft.composition.copy()
            discard(space.model, space.draft)
        self._count(Neighbourhood.ADJUSTED_PATH)
        if move is None:
            return False
        space.draft.composition[:] = move
        return self._apply(Neighbourhood.ADJUSTED_PATH)

    def _shake(self, neighbourhood: Neighbourhood) -> bool:
        space = self.space
        for _ in range(DRAWS_PER_SHAKE):
            self.effort.tried[neighbourhood] += 1
            trip = self._draw_trip()
            if neighbourhood is Neighbourhood.ADJUSTED_PATH:
                delta = self._random_path(trip)
            else:
                delta = self._random_change(trip)
            if delta < NEVER and delta != 0 and self._apply(neighbourhood):
                return True
            discard(space.model, space.draft)
        return False

    def _draw_trip(self) -> int:
        space = self.space
        trips = space.open_trips
        draw = self._random.random()
        if draw < 0.8:
            now = space.roster.composition[trips]
            focus = trips[now == EMPTY] if draw < 0.4 else trips[:0]
            if not len(focus):
                focus = trips[now != space.planned_composition[trips]]
            if len(focus):
                trip = int(self._random.choice(focus))
                if self._random.random() < 0.5:
                    return trip
                rows = space.model.trips
                trips = trips[rows["origin"][trips] == rows["origin"][trip]]
        return int(self._random.choice(trips))

    def _random_path(self, trip: int) -> float:
        space = self.space
        kinds = [k for k, family in enumerate(space.family_of) if space.lanes[family].step_of[trip] != NONE]
        if not kinds:
            return NEVER
        kind = self._random.choice(kinds)
        lane = space.lanes[space.family_of[kind]]
        return adjusted_path.shake(
            space.model, lane, space.draft, space.graphs, kind, trip, self._random.getrandbits(30)
        )

    def _random_change(self, trip: int) -> float:
        space = self.space
        options = composition_change.alternatives(space.model, space.draft, trip)
        if not options:
            return NEVER
        was = space.trains[space.roster.composition[trip]]
        weights = [0.25 ** abs(len(space.trains[o]) - max(1, len(was))) for o in options]
        wanted = space.trains[self._random.choices(options, weights)[0]]
        lanes = [space.lanes[family] for family in space.family_of]
        if not composition_change.change(space.model, lanes, space.draft, space.graphs, trip, was, wanted):
            return NEVER
        return price(space.model, space.draft)

    def _count(self, neighbourhood: Neighbourhood) -> None:
        tally = self.space.draft.tally
        self.effort.tried[neighbourhood] += int(tally["tried"][0])
        tally["tried"] = 0

    def _apply(self, neighbourhood: Neighbourhood) -> bool:
        space = self.space
        was, now = space.roster.composition, space.draft.composition
        differs = np.flatnonzero(was != now)
        families = space.model.catalog.facts["family"][np.concatenate([was[differs], now[differs]])]
        if not space.compose(now, space.roster.units):
            return False
        self._stale.update(set(families.tolist()) - {NONE})
        self.effort.accepted[neighbourhood] += 1
        return True
