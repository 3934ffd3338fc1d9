"""The restricted master: the linear program that picks a mix of paths for each chain, within what the yards hold.

It starts with a convexity row for each chain. Inventory rows are added when violated, since few ever bind.
"""

import highspy
import numpy as np

from ...common.arrays import INF, NONE, Flags, Floats, Ints
from ...common.compilation import kernel
from ...common.highs import new_highs
from . import columns, inventory
from .columns import InventoryRows, MatrixEntries
from .components import Component, YardTimeline
from .graph import ChainGraph
from .pricing import project_duals

EPSILON = 1e-6
"""A violation, a dual or a column's value below this counts as zero."""
DUAL_SIMPLEX = 1  # values of HiGHS's `simplex_strategy`
PRIMAL_SIMPLEX = 4
MAX_PIVOTS = 20_000  # in one solve, where a few hundred are usual
INITIAL_BUFFER_SIZE = 10_000


class MasterUnsolved(Exception):
    """HiGHS gave up on the restricted master."""


class RestrictedMaster:
    """The restricted master of one component. It keeps its basis from one solve to the next."""

    def __init__(self, component: Component, graph: ChainGraph, base_paths: Ints, deviation_weight: float) -> None:
        """`base_paths` are those of a feasible circulation. As the first columns, they keep the LP feasible."""
        self._graph = graph
        self._yards = graph.yards
        self._deviation_weight = deviation_weight
        self._chain_count = len(component.chain_from) - 1
        self._base_inflow = np.empty_like(graph.yards.supply)
        self._base_cost = inventory.write_inflow(graph, base_paths, self._base_inflow)
        self._base_stock = self._base_inflow.copy()
        inventory.accumulate(graph.yards, self._base_stock)
        self._pool = columns.new_pool(base_paths, component.chain_from)
        self._column_count = 0
        self._column_costs = np.zeros(0)  # as HiGHS has them, with penalties
        self._rows = InventoryRows(np.zeros(0, np.int32), np.zeros(0, np.int32))
        self._buffer = _new_entries(INITIAL_BUFFER_SIZE)

        self._highs = new_highs(presolve="off", solver="simplex", simplex_iteration_limit=MAX_PIVOTS)
        self._add_empty_rows(np.ones(self._chain_count), np.ones(self._chain_count))
        self._strategy = PRIMAL_SIMPLEX

        self.cost = INF
        self.values = np.zeros(0)
        """The value of each column in the last solution."""
        self.duals = np.zeros_like(self._base_inflow)
        """By [type, place]: the sum of the duals of the inventory rows in which a unit left there counts."""
        self._convexity_duals = np.full(self._chain_count, INF)
        self.add_columns(base_paths)

    def solve(self) -> None:
        """Solve and set `cost`, `values` and `duals`. Raises `MasterUnsolved` if a cold start fails too."""
        self._highs.setOptionValue("simplex_strategy", self._strategy)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            self._highs.run()
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                raise MasterUnsolved
        self._strategy = PRIMAL_SIMPLEX
        solution = self._highs.getSolution()
        self.values = np.array(solution.col_value)
        self.cost = self._base_cost + float(self.values @ self._column_costs)
        row_duals = np.array(solution.row_dual)
        self._convexity_duals = row_duals[: self._chain_count]
        self.duals = np.zeros_like(self.duals)
        self.duals.ravel()[self._rows.keys] = row_duals[self._rows.numbers]
        project_duals(self._yards, self.duals, self._deviation_weight, True)

    def add_columns(self, paths: Ints) -> int:
        """Add each chain's path if its reduced cost in the last solution is negative. Returns how many."""
        return self._add_paths(paths, self._convexity_duals)

    def add_initial_columns(self, paths: Ints) -> int:
        """Add each chain's path if it differs from the base path, whatever it costs. Returns how many."""
        differs = np.logical_or.reduceat(paths != self._pool.base_paths, self._pool.path_from[:-1])
        return self._add_paths(paths, np.where(differs, INF, -INF))

    def separate_inventory_rows(self) -> int:
        """Add inventory rows that the last solution violates. Returns how many: 0 only if it is feasible."""
        stock = self._base_inflow.copy()
        columns.add_shifts(self._pool, self.values, stock.ravel())
        inventory.accumulate(self._yards, stock)
        is_violated = np.zeros(stock.size, np.bool_)
        _mark_violations(self._yards, stock, is_violated.reshape(stock.shape))
        is_violated[self._rows.keys] = False
        keys = np.flatnonzero(is_violated).astype(np.int32)
        if len(keys):
            self._add_inventory_rows(keys)
        return len(keys)

    def add_initial_rows(self, duals: Floats) -> None:
        """Add the inventory rows that bind according to `duals`. The master must have none yet."""
        is_end = self._yards.end_of == np.arange(duals.shape[1])
        row_duals = duals - np.where(is_end, 0, np.roll(duals, -1, axis=1))
        keys = np.flatnonzero(np.abs(row_duals) > EPSILON).astype(np.int32)
        if len(keys):
            self._add_inventory_rows(keys)

    def penalize(self, state_penalty: Floats, surcharge: float) -> None:
        """Put `surcharge` on each column that passes a forbidden state, and take it off all others."""
        path_penalty = np.empty(self._column_count)
        columns.sum_penalties(self._graph, self._pool, state_penalty, path_penalty)
        costs = self._pool.columns["cost"][: self._column_count] + surcharge * (path_penalty > 0)
        changed = np.flatnonzero(costs != self._column_costs).astype(np.int32)
        self._highs.changeColsCost(len(changed), changed, costs[changed])
        self._column_costs = costs

    def uses_penalized_columns(self) -> bool:
        """Return whether the last solution uses a column that has a surcharge."""
        size = len(self.values)
        is_penalized = self._column_costs[:size] != self._pool.columns["cost"][:size]
        return bool(self.values[is_penalized].sum() > EPSILON)

    def rounded_paths_and_flow(self) -> tuple[Ints, Floats]:
        """Return each chain's path of greatest value in the last solution, and the flow through each state."""
        paths = self._pool.base_paths.copy()
        state_flow = np.zeros(len(self._graph.states))
        columns.summarize(self._graph, self._pool, self.values, np.zeros(self._chain_count), paths, state_flow)
        return paths, state_flow

    def _add_paths(self, paths: Ints, thresholds: Floats) -> int:
        """Add each chain's path whose cost at the last duals, less the base path's, is below its threshold."""
        first = self._column_count
        self._pool = columns.with_room(self._pool, first, self._chain_count, self._graph.bag_types.shape[1])
        stop = columns.append_improving_paths(self._graph, self._pool, first, paths, self.duals.ravel(), thresholds)
        self._column_count = stop
        if stop > first:
            added = self._pool.columns[first:stop]
            entries = self._coefficients(first, self._rows)
            starts = np.searchsorted(entries.column, np.arange(first, stop)).astype(np.int32)
            # Each column begins with a 1 in its chain's convexity row.
            rows = np.insert(entries.row, starts, added["chain"])
            values = np.insert(entries.value, starts, 1.0)
            starts = (starts + np.arange(len(added))).astype(np.int32)
            self._append_to_lp(added["cost"].copy(), starts, rows, values)
        return stop - first

    def _add_empty_rows(self, lower: Floats, upper: Floats) -> None:
        no_indices = np.zeros(0, np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, no_indices, no_indices, np.zeros(0))

    def _add_inventory_rows(self, keys: Ints) -> None:
        """Add rows that keep the stock at 0 or more during the day, and at its target at the end."""
        first = self._highs.getNumRow()
        numbers = np.arange(first, first + len(keys), dtype=np.int32)
        entries = self._coefficients(0, InventoryRows(keys, numbers))
        by_row = np.argsort(entries.row, kind="stable")
        starts = np.searchsorted(entries.row[by_row], numbers).astype(np.int32)
        places = keys % len(self._yards.end_of)
        is_end = self._yards.end_of[places] == places
        lower = self._yards.targets.ravel()[keys] - self._base_stock.ravel()[keys]
        upper = np.where(is_end, lower, INF)
        self._highs.addRows(
            len(keys), lower, upper, len(by_row), starts, entries.column[by_row], entries.value[by_row]
        )
        all_keys = np.concatenate([self._rows.keys, keys])
        all_numbers = np.concatenate([self._rows.numbers, numbers])
        by_key = np.argsort(all_keys)
        self._rows = InventoryRows(all_keys[by_key], all_numbers[by_key])
        self._add_deviation_columns(numbers[is_end])
        self._strategy = DUAL_SIMPLEX

    def _add_deviation_columns(self, end_rows: Ints) -> None:
        """Add to each row for the end of the day a column for units under the target, and one for units over it."""
        count = 2 * len(end_rows)
        if not count:
            return
        self._pool = columns.with_room(self._pool, self._column_count, count, 0)
        added = self._pool.columns[self._column_count : self._column_count + count + 1]
        added[1:] = added[0]  # They have no arcs and no shifts.
        added["cost"] = self._deviation_weight
        added["chain"] = NONE
        self._column_count += count
        starts = np.arange(count, dtype=np.int32)
        signs = np.tile([1.0, -1.0], len(end_rows))
        self._append_to_lp(np.full(count, self._deviation_weight), starts, np.repeat(end_rows, 2), signs)

    def _append_to_lp(self, costs: Floats, starts: Ints, rows: Ints, values: Floats) -> None:
        """Hand HiGHS new columns, whose entries begin at `starts` in `rows` and `values`."""
        count = len(costs)
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, INF), len(rows), starts, rows, values)
        self._column_costs = np.concatenate([self._column_costs, costs])

    def _coefficients(self, first: int, rows: InventoryRows) -> MatrixEntries:
        """Return the entries in `rows` of the columns from `first` on. The next call overwrites them."""
        while True:
            sums = np.zeros(len(rows.keys))
            out = self._buffer
            size = columns.write_coefficients(
                self._yards.end_of, self._pool, first, self._column_count, rows, sums, out
            )
            if size <= len(out.row):
                return MatrixEntries(out.row[:size], out.column[:size], out.value[:size])
            self._buffer = _new_entries(2 * size)


def _new_entries(size: int) -> MatrixEntries:
    return MatrixEntries(np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size))


@kernel
def _mark_violations(yards: YardTimeline, stock: Floats, is_violated: Flags) -> None:
    """Mark each end of the day that is off target, and the first deepest place of each unbroken shortage."""
    for unit_type in range(stock.shape[0]):
        deepest = NONE
        for place in range(stock.shape[1]):
            is_end = yards.end_of[place] == place
            units = stock[unit_type, place]
            if not is_end and units < -EPSILON:
                if deepest == NONE or units < stock[unit_type, deepest] - EPSILON:
                    deepest = place
            elif deepest != NONE:
                is_violated[unit_type, deepest] = True
                deepest = NONE
            if is_end and yards.has_targets[unit_type]:
                is_violated[unit_type, place] = abs(units - yards.targets[unit_type, place]) > EPSILON
