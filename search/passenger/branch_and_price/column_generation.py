"""Column generation: a lower bound for a part, and the mix of paths that reaches it.

Any prices give a true bound (Lagrangian relaxation), so it holds however early the search is stopped.
The master's own prices swing between nothing and the cost of a cancellation. Chains are therefore
priced a short step from the best prices so far, towards the master's. The step grows while the bound rises.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Floats, Ints
from . import pricing
from .graph import ChainGraph
from .master import RestrictedMaster
from .pricing import Labels

PATHS_KEPT = 6
SHORTEST_STEP = 1e-4
LONGER, SHORTER, AFTER_NOTHING = 1.4, 0.6, 3.0


@dataclass
class DualBound:
    value: float
    duals: Floats


class ColumnGeneration:
    def __init__(self, graph: ChainGraph, labels: Labels, paths: Ints) -> None:
        self._graph, self._labels, self._paths = graph, labels, paths
        self.latest: deque[Ints] = deque(maxlen=PATHS_KEPT)
        self._owed = (graph.yards.targets - graph.yards.supply).ravel()
        self._owed_at = np.flatnonzero(self._owed)
        self._owed = self._owed[self._owed_at]

    def lagrangian_bound(self, worth: Floats) -> float:
        """The bound that these prices give. Leaves their labels solved."""
        return pricing.solve(self._graph, self._labels, worth) + float(self._owed @ worth.ravel()[self._owed_at])

    def raise_bound(
        self, master: RestrictedMaster, bound: DualBound, precision: float, step: float
    ) -> Iterator[None]:
        """Improve `bound` in place, and yield after each round. Ends when the master's solution is optimal."""
        while True:
            master.solve()
            broken = master.separate_inventory_rows()
            if not broken and master.cost - bound.value <= precision:
                return
            before, reach = bound.value, step
            added = self._price(master, bound, reach)
            step = min(1.0, step * LONGER) if bound.value > before else max(SHORTEST_STEP, step * SHORTER)
            while not (added or broken):
                if reach == 1:
                    return
                reach = min(1.0, reach * AFTER_NOTHING)
                added = self._price(master, bound, reach)
            yield

    def _price(self, master: RestrictedMaster, bound: DualBound, step: float) -> int:
        worth = bound.duals + step * (master.duals - bound.duals)
        if (value := self.lagrangian_bound(worth)) > bound.value:
            bound.value, bound.duals = value, worth
        pricing.cheapest_paths(self._graph, self._labels, self._paths)
        self.latest.append(self._paths.copy())
        return master.add_columns(self._paths)
