"""The linear program that picks a mix of paths for each chain, within what the yards hold.

It starts without yard rows and gains one when a solution breaks it: few ever bind.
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

SLACK = 1e-6
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4
MOST_PIVOTS = 20_000  # in one solve, where a few hundred are usual


class Unsolved(Exception):
    """HiGHS gave up on the linear program."""


class RestrictedMaster:
    def __init__(self, part: Component, graph: ChainGraph, base: Ints, deviation_price: float) -> None:
        """`base` holds the paths of a feasible circulation, which keep the program feasible."""
        self._graph, self._yards, self._deviation_price = graph, graph.yards, deviation_price
        self._chains = len(part.chain_from) - 1
        self._base_gains = np.empty_like(graph.yards.supply)
        self._base_cost = inventory.changes(graph, base, self._base_gains)
        self._base_stock = self._base_gains.copy()
        inventory.accumulate(graph.yards, self._base_stock)
        self._pool, self._size = columns.new_pool(base, part.chain_from), 0
        self._rows = InventoryRows(np.zeros(0, np.int32), np.zeros(0, np.int32))
        self._entries = _new_entries(10_000)
        self._costs = np.zeros(0)

        self._highs = new_highs(presolve="off", solver="simplex", simplex_iteration_limit=MOST_PIVOTS)
        ones, none = np.ones(self._chains), np.zeros(0, np.int32)
        self._highs.addRows(self._chains, ones, ones, 0, none, none, np.zeros(0))
        self._strategy = PRIMAL_SIMPLEX

        self.cost = INF
        self.values = np.zeros(0)
        self.duals = np.zeros_like(self._base_gains)
        self._chain_prices = np.full(self._chains, INF)
        self.add_columns(base)

    def solve(self) -> None:
        """Sets `cost`, the columns' `values`, and the duals as `worth`."""
        self._highs.setOptionValue("simplex_strategy", self._strategy)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            self._highs.run()
            if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
                raise Unsolved
        self._strategy = PRIMAL_SIMPLEX
        solution = self._highs.getSolution()
        self.values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        self.cost = self._base_cost + float(self.values @ self._costs)
        self._chain_prices = duals[: self._chains]
        self.duals = np.zeros_like(self.duals)
        self.duals.ravel()[self._rows.keys] = duals[self._rows.numbers]
        project_duals(self._yards, self.duals, self._deviation_price, True)

    def add_columns(self, paths: Ints, any_that_differ: bool = False) -> int:
        """Add each chain's path if it would improve the last solution. Returns how many."""
        to_beat = self._chain_prices
        if any_that_differ:
            to_beat = np.where(
                np.logical_or.reduceat(paths != self._pool.base, self._pool.path_from[:-1]), INF, -INF
            )
        self._pool = columns.with_room(self._pool, self._size, self._chains, self._graph.bag_types.shape[1])
        first = self._size
        self._size = columns.collect(self._graph, self._pool, first, paths, self.duals.ravel(), to_beat)
        if added := self._size - first:
            new = self._pool.columns[first : self._size]
            row, column, value = self._coefficients(first, self._rows)
            starts = np.searchsorted(column, np.arange(first, self._size)).astype(np.int32)
            row, value = np.insert(row, starts, new["chain"]), np.insert(value, starts, 1.0)
            self._append_to_lp(new["cost"].copy(), (starts + np.arange(added)).astype(np.int32), row, value)
        return added

    def separate_inventory_rows(self) -> int:
        """Add the yard rows that the last solution breaks. Returns how many."""
        held = self._base_gains.copy()
        columns.add_shifts(self._pool, self.values, held.ravel())
        inventory.accumulate(self._yards, held)
        known = np.zeros(held.size, np.bool_)
        known[self._rows.keys] = True
        broken = np.zeros(held.size, np.bool_)
        _find_broken(self._yards, held, broken.reshape(held.shape))
        keys = np.flatnonzero(broken & ~known).astype(np.int32)
        if len(keys):
            self._add_rows(keys)
        return len(keys)

    def expect(self, worth: Floats) -> None:
        """Start with the yard rows that have a price in `worth`."""
        is_end = self._yards.end_of == np.arange(worth.shape[1])
        if len(keys := np.flatnonzero(np.abs(worth - np.where(is_end, 0, np.roll(worth, -1, axis=1))) > SLACK)):
            self._add_rows(keys.astype(np.int32))

    def penalize(self, penalty: Floats, price: float) -> None:
        """Charge `price` for each column that passes a state that is ruled out."""
        charged = np.empty(self._size)
        columns.penalties(self._graph, self._pool, penalty, charged)
        costs = self._pool.columns["cost"][: self._size] + price * (charged > 0)
        changed = np.flatnonzero(costs != self._costs).astype(np.int32)
        self._highs.changeColsCost(len(changed), changed, costs[changed])
        self._costs = costs

    def uses_penalized(self) -> bool:
        size = len(self.values)
        return bool(self.values[self._costs[:size] != self._pool.columns["cost"][:size]].sum() > SLACK)

    def summary(self) -> tuple[Ints, Floats]:
        """Each chain's heaviest path in the last solution, and how much of that solution passes each state."""
        paths, visits = self._pool.base.copy(), np.zeros(len(self._graph.states))
        columns.summarize(self._graph, self._pool, self.values, np.zeros(self._chains), paths, visits)
        return paths, visits

    def _add_rows(self, keys: Ints) -> None:
        first = self._highs.getNumRow()
        new = InventoryRows(keys, np.arange(first, first + len(keys), dtype=np.int32))
        row, column, value = self._coefficients(0, new)
        order = np.argsort(row, kind="stable")
        places = keys % len(self._yards.end_of)
        is_end = self._yards.end_of[places] == places
        lower = self._yards.targets.ravel()[keys] - self._base_stock.ravel()[keys]
        starts = np.searchsorted(row[order], new.numbers).astype(np.int32)
        self._highs.addRows(
            len(keys), lower, np.where(is_end, lower, INF), len(row), starts, column[order], value[order]
        )
        keys, index = np.concatenate([self._rows.keys, keys]), np.concatenate([self._rows.numbers, new.numbers])
        self._rows = InventoryRows(np.sort(keys), index[np.argsort(keys)])
        self._add_deviations(new.numbers[is_end])
        self._strategy = DUAL_SIMPLEX

    def _add_deviations(self, rows: Ints) -> None:
        """For each end of the day, a column for units over the target and one for units under it."""
        if count := 2 * len(rows):
            self._pool = columns.with_room(self._pool, self._size, count, 0)
            added = self._pool.columns[self._size : self._size + count + 1]
            added[1:] = added[0]
            added["cost"], added["chain"] = self._deviation_price, NONE
            self._size += count
            starts, signs = np.arange(count, dtype=np.int32), np.tile([1.0, -1.0], len(rows))
            self._append_to_lp(np.full(count, self._deviation_price), starts, np.repeat(rows, 2), signs)

    def _append_to_lp(self, costs: Floats, starts: Ints, row: Ints, value: Floats) -> None:
        count = len(costs)
        self._highs.addCols(count, costs, np.zeros(count), np.full(count, INF), len(row), starts, row, value)
        self._costs = np.concatenate([self._costs, costs])

    def _coefficients(self, first: int, rows: InventoryRows) -> MatrixEntries:
        while True:
            sums, out = np.zeros(len(rows.keys)), self._entries
            size = columns.entries(self._yards.end_of, self._pool, first, self._size, rows, sums, out)
            if size <= len(out.row):
                return MatrixEntries(out.row[:size], out.column[:size], out.value[:size])
            self._entries = _new_entries(2 * size)


def _new_entries(size: int) -> MatrixEntries:
    return MatrixEntries(np.zeros(size, np.int32), np.zeros(size, np.int32), np.zeros(size))


@kernel
def _find_broken(yards: YardTimeline, held: Floats, broken: Flags) -> None:
    """Mark each end of the day that is off target, and the first deepest place of each spell with a shortage."""
    for kind in range(held.shape[0]):
        deepest = NONE
        for place in range(held.shape[1]):
            is_end = yards.end_of[place] == place
            if not is_end and held[kind, place] < -SLACK:
                if deepest == NONE or held[kind, place] < held[kind, deepest] - SLACK:
                    deepest = place
            elif deepest != NONE:
                broken[kind, deepest], deepest = True, NONE
            if is_end:
                broken[kind, place] = abs(held[kind, place] - yards.targets[kind, place]) > SLACK
