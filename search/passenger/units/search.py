"""Ruin and recreate: a few units lose their duties and find new ones, mostly where something is amiss."""

from collections.abc import Callable, Iterator
from functools import partial
from random import Random

import numpy as np

from ...common.arrays import Flags
from ...common.statistics import Neighbourhood, Statistics
from .depot import Depot
from .moves import UnitMoves
from .reverting import revert

# The search ends when this many moves in a row, and so many more for each unit, have gained nothing.
PATIENCE, PATIENCE_PER_UNIT = 1000, 10
# After this many such moves it also accepts worse plans, for so many moves at a time.
STUCK, EXCURSION = 150, 20
AT_TROUBLE = 0.7


class UnitSearch:
    def __init__(self, depot: Depot, seed: int, effort: Statistics) -> None:
        self._depot, self._effort, self._random = depot, effort, Random(seed)
        self._moves, day = UnitMoves(depot, self._random), depot.day
        self.best, self._present = depot.copy(), depot.copy()
        self._open = np.flatnonzero(~day.trips["locked"])
        self._failed = np.zeros(len(day.trips) + len(day.units))
        """How often a move for each trip, and then each unit, has been in vain."""

    def steps(self) -> Iterator[None]:
        """Yields after each move. The depot may hold anything then: `best` is what counts."""
        if not len(self._open) or len(self._depot.day.units) == self._depot.day.targets.shape[1]:
            return
        yield from self._first_aid()
        in_vain = 0
        while in_vain < PATIENCE + PATIENCE_PER_UNIT * len(self._depot.day.units):
            before, is_stuck = self.best.score, in_vain >= STUCK
            if is_stuck and in_vain % EXCURSION == 0:
                self._depot.go_back(self.best)
                self._present = self._depot.copy(self._present)
            focus, move = self._draw()
            self._try(Neighbourhood.REROUTE, move, self._slack() if is_stuck else 0.0)
            self._failed[focus] += self.best.score is before
            in_vain = in_vain + 1 if self.best.score is before else 0
            yield
            if in_vain == STUCK and not self.best.score.faults:
                yield from self._revert()

    def _first_aid(self) -> Iterator[None]:
        """Changing places costs nothing, so that comes first. After this no rule is broken, if it can be helped."""
        for is_bold in (False, True):
            for unit in self._troubled_units():
                self._try(Neighbourhood.RETHREAD, partial(self._moves.rethread, unit, is_bold))
                yield
        yield from self._revert()
        for _ in range(3):
            for unit in self._troubled_units() if self.best.score.faults else ():
                self._try(Neighbourhood.REROUTE, partial(self._moves.reroute, unit))
                yield

    def _revert(self) -> Iterator[None]:
        self._depot.go_back(self.best)
        for _ in revert(self._depot):
            self._try(None, lambda: True)
            yield
        self._present = self._depot.copy(self._present)

    def _troubled_units(self) -> list[int]:
        books, day = self._depot.books, self._depot.day
        on_trips = [books.slots["unit"][books.trains["faults"] > 0], day.required[books.trains["off_pin"] > 0]]
        is_troubled = np.isin(np.arange(len(day.units)), np.concatenate(on_trips)) | (books.duties["missed"] > 0)
        is_troubled |= books.duties["faults"] > 0
        units = np.flatnonzero(is_troubled & ~day.units["retired"])
        return list(map(int, units[np.argsort(~day.units["is_special"][units], kind="stable")]))

    def _draw(self) -> tuple[int, Callable[[], bool]]:
        random, trips, to_beat = self._random, len(self._depot.day.trips), self._present.score
        if len(troubles := np.flatnonzero(self._troubles(random.random() < AT_TROUBLE))):
            focus = int(random.choices(troubles, (1 / (1 + self._failed[troubles])).tolist())[0])
        else:
            focus = int(random.choice(self._open))
        if focus < trips:
            return focus, partial(self._moves.for_trip, focus, to_beat)
        return focus, partial(self._moves.for_unit, focus - trips, to_beat)

    def _troubles(self, are_grave: bool) -> Flags:
        """By trip and then by unit: what is amiss, or else what may have been changed for nothing."""
        (day, books), depot = (self._depot.day, self._depot.books), self._depot
        trains, duties, is_open = books.trains, books.duties, ~day.trips["locked"]
        if self._present.score.faults or self._present.score.off_pin:
            trips, units = (trains["faults"] > 0) | (trains["off_pin"] > 0), duties["faults"] > 0
        elif are_grave:
            trips, units = is_open & (trains["length"] == 0) & (day.trips["cancellation"] > 0), duties["missed"] > 0
            if len(day.yards) and self._random.random() < 0.5:
                depot.score()
                crowded = day.yards["station"][depot.ways.overflow > 0]
                trips |= is_open & (
                    np.isin(day.trips["origin"], crowded) | np.isin(day.trips["destination"], crowded)
                )
        else:
            trips, draw = np.zeros(len(trains), np.bool_), self._random.random()
            is_surplus = (books.ends > day.targets)[duties["end"], day.units["type"]] & (duties["end"] >= 0)
            units = (duties["changed"] if draw < 0.4 else is_surplus) & (draw < 0.7)
        return np.concatenate([trips, units & ~day.units["retired"]])

    def _slack(self) -> float:
        prices, dearest = self._depot.day.prices, float(self._depot.day.trips["cancellation"].max())
        return 2.5 * self._random.choice([0.0, prices.new_shunting, prices.inventory_deviation, dearest])

    def _try(self, neighbourhood: Neighbourhood | None, move: Callable[[], bool], slack: float = 0.0) -> None:
        depot = self._depot
        is_kept = move() and not self._present.score.beats(depot.score(), slack + 1e-6)
        if neighbourhood is not None:
            self._effort.tried[neighbourhood] += 1
            self._effort.accepted[neighbourhood] += is_kept
        if not is_kept:
            depot.go_back(self._present)
            return
        self._present = depot.copy(self._present)
        if self._present.score.beats(self.best.score):
            self.best = depot.copy(self.best)
