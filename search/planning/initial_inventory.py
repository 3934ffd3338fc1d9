"""The terms on which units come to stand in the yards at the start of the day.

Counts are by a part's own types, and by station. `short` is what its paths need there at the start, and `gain` what
they have added by the end.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..common.arrays import INF, Floats, Ints
from ..passenger.branch_and_price.components import YardTimeline


class Offers(NamedTuple):
    """Each is a column of the master."""

    kind: Ints
    station: Ints
    cost: Floats
    most: Floats


class InitialInventory(Protocol):
    offers: Offers
    fewest: Floats
    most: Floats
    """Of each type in all."""
    is_owed: bool
    """Whether a unit must be back at its start by the end of the day, on top of the targets."""

    def value_at(self, first: Floats, last: Floats) -> float:
        """The cheapest deal, when a unit has these worths at the start and at the end."""

    def deal(self, short: Floats, gain: Floats) -> tuple[float, Floats]:
        """The cheapest starts for some paths, and their cost with the targets. Infinite if there are none."""


def yard_ends(yards: YardTimeline) -> tuple[Ints, Ints]:
    """Each station's first and last place."""
    last = np.unique(yards.end_of)
    return np.concatenate([[0], last[:-1] + 1]).astype(np.int32), last


class Purchases:
    """Any number up to what is available, each at its type's cost."""

    is_owed = True

    def __init__(self, yards: YardTimeline, cost: Floats, available: Floats, deviation_price: float) -> None:
        self._cost, self._deviation_price = cost, deviation_price
        self.fewest, self.most = np.zeros_like(available), available
        first, last = yard_ends(yards)
        kind, station = np.nonzero(np.tile(first < last, (len(cost), 1)))
        self.offers = Offers(kind.astype(np.int32), station.astype(np.int32), cost[kind], np.full(len(kind), INF))

    def value_at(self, first: Floats, last: Floats) -> float:
        return -float(self.most @ np.maximum((first - last).max(axis=1) - self._cost, 0))

    def deal(self, short: Floats, gain: Floats) -> tuple[float, Floats]:
        fleet = short.sum(axis=1)
        cost = float(fleet @ self._cost + self._deviation_price * np.abs(gain).sum())
        return cost if (fleet <= self.most).all() else INF, short


class Relocations:
    """The units that there are: free where they stand, and at the price of an off-balance anywhere else."""

    is_owed = False

    def __init__(self, homes: Floats, targets: Floats, deviation_price: float) -> None:
        self._homes, self._targets, self._price = homes, targets, deviation_price
        self.fewest = self.most = homes.sum(axis=1)
        kind, station = (np.tile(index.ravel(), 2).astype(np.int32) for index in np.indices(homes.shape))
        cost, most = np.repeat([0, 2 * deviation_price], homes.size), np.append(homes, np.full(homes.size, INF))
        self.offers = Offers(kind[most > 0], station[most > 0], cost[most > 0], most[most > 0])

    def value_at(self, first: Floats, last: Floats) -> float:
        elsewhere = first.max(axis=1, keepdims=True) - 2 * self._price
        return -float((self._homes * np.maximum(first, elsewhere)).sum())

    def deal(self, short: Floats, gain: Floats) -> tuple[float, Floats]:
        """A station's cost is convex in its units, so each spare one goes where it adds least."""
        starts, spare = short.copy(), self.most - short.sum(axis=1)
        if spare.min() < 0:
            return INF, starts
        for left in range(int(spare.max())):
            kinds = np.flatnonzero(spare > left)
            starts[kinds, (self._cost(starts + 1, gain) - self._cost(starts, gain)).argmin(axis=1)[kinds]] += 1
        return float(self._cost(starts, gain).sum()), starts

    def _cost(self, starts: Floats, gain: Floats) -> Floats:
        cost: Floats = self._price * (
            2 * np.maximum(starts - self._homes, 0) + np.abs(starts + gain - self._targets)
        )
        return cost
