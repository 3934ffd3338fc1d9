"""Column generation, which finds a component's lower bound and the mix of paths that reaches it.

Any valid duals give a true Lagrangian bound, so the bound holds however early the search is stopped.
The master's own duals swing between nothing and the cost of a cancellation. Pricing therefore uses smoothed duals:
a short step from the best duals so far towards the master's. The step grows while the bound rises.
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

MAX_RECENT_PATHS = 6
MIN_STEP = 1e-4
STEP_GROWTH = 1.4
"""The factor on the smoothing step after a round that raised the bound."""
STEP_DECAY = 0.6
"""The factor after a round that did not."""
MISPRICE_GROWTH = 3.0
"""The factor, within a round, after smoothed duals gave no column of negative reduced cost."""


@dataclass
class DualBound:
    """A lower bound, and the duals by [type, place] that are the centre of smoothing."""

    value: float
    duals: Floats


class ColumnGeneration:
    """The loop between the restricted master and pricing."""

    def __init__(self, graph: ChainGraph, labels: Labels, paths: Ints) -> None:
        """`labels` and `paths` are work space, which each pricing overwrites."""
        self._graph = graph
        self._labels = labels
        self._paths = paths
        self.recent_paths: deque[Ints] = deque(maxlen=MAX_RECENT_PATHS)
        net_demand = (graph.yards.targets - graph.yards.supply).ravel()
        self._demand_keys = np.flatnonzero(net_demand)
        self._net_demand = net_demand[self._demand_keys]

    def lagrangian_bound(self, duals: Floats) -> float:
        """Return the Lagrangian bound for these valid duals. Overwrites the shortest-path labels."""
        path_costs = pricing.compute_labels(self._graph, self._labels, duals)
        return path_costs + float(self._net_demand @ duals.ravel()[self._demand_keys])

    def raise_bound(
        self, master: RestrictedMaster, bound: DualBound, precision: float, step: float
    ) -> Iterator[None]:
        """Improve `bound` in place and yield after each round, until the master's solution is optimal.

        That is when it violates no inventory row, and either its cost is within `precision` of the bound or its own
        duals give no new column. `step` is the first smoothing step, between 0 and 1.
        """
        while True:
            master.solve()
            new_rows = master.separate_inventory_rows()
            if not new_rows and master.cost - bound.value <= precision:
                return
            previous_bound = bound.value
            trial_step = step
            new_columns = self._price(master, bound, trial_step)
            has_risen = bound.value > previous_bound
            step = min(1.0, step * STEP_GROWTH) if has_risen else max(MIN_STEP, step * STEP_DECAY)
            while not (new_columns or new_rows):  # A misprice: try again nearer to the master's duals.
                if trial_step == 1:
                    return
                trial_step = min(1.0, trial_step * MISPRICE_GROWTH)
                new_columns = self._price(master, bound, trial_step)
            yield

    def _price(self, master: RestrictedMaster, bound: DualBound, step: float) -> int:
        """Price at the smoothed duals, keep them if their bound is better, and return the number of new columns."""
        smoothed = bound.duals + step * (master.duals - bound.duals)
        value = self.lagrangian_bound(smoothed)
        if value > bound.value:
            bound.value = value
            bound.duals = smoothed
        pricing.write_shortest_paths(self._graph, self._labels, self._paths)
        self.recent_paths.append(self._paths.copy())
        return master.add_columns(self._paths)
