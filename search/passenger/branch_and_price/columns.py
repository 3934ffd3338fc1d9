"""The columns of the restricted master. Each is a path, stored as its difference from its chain's base path.

A key is a type and a place in one number, `type * places + place`, so that a yard's keys are in order of time.
A shift says how many units more than the base path a column leaves at a key.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import NONE, Floats, Ints, Records, record
from ...common.compilation import inline, kernel
from .graph import ChainGraph

COLUMN = record(cost=np.float64, chain=np.int32, arcs_from=np.int32, shifts_from=np.int32)
"""A column that is no path, such as a deviation from a target, has NONE as its chain."""
SHIFT = record(key=np.int32, units=np.int32)
REDUCED_COST_TOLERANCE = 1e-3


class ColumnPool(NamedTuple):
    """All columns in the order of the linear program. The arrays may have spare room at the end."""

    columns: Records  # a column's arcs and shifts end where the next one's begin
    arcs: Ints
    shifts: Records
    base_paths: Ints  # a path for each chain
    path_from: Ints  # [chain], and one more: where its path starts in an array of paths


class InventoryRows(NamedTuple):
    """Inventory rows, sorted by key. Each holds the stock at its key, and so every shift up to it in that yard."""

    keys: Ints
    numbers: Ints  # in the linear program


class MatrixEntries(NamedTuple):
    """Coefficients of a sparse matrix."""

    row: Ints
    column: Ints
    value: Floats


def new_pool(base_paths: Ints, chain_from: Ints) -> ColumnPool:
    """Return a pool without columns."""
    path_from = (chain_from + np.arange(len(chain_from))).astype(np.int32)
    return ColumnPool(np.zeros(1, COLUMN), np.zeros(0, np.int32), np.zeros(0, SHIFT), base_paths, path_from)


def with_room(pool: ColumnPool, size: int, new_columns: int, units_per_move: int) -> ColumnPool:
    """Return the pool of `size` columns with room for more, and for the arcs and shifts of a path of each chain."""
    end = pool.columns[size]
    return pool._replace(
        columns=_at_least(pool.columns, size + new_columns + 1),
        arcs=_at_least(pool.arcs, end["arcs_from"] + len(pool.base_paths)),
        shifts=_at_least(pool.shifts, end["shifts_from"] + 2 * units_per_move * len(pool.base_paths)),
    )


def _at_least(array: Records, size: int) -> Records:
    return array if size <= len(array) else np.concatenate([array, np.zeros(size, array.dtype)])


@kernel
def append_improving_paths(
    graph: ChainGraph, pool: ColumnPool, size: int, paths: Ints, duals: Floats, convexity_duals: Floats
) -> int:
    """Append each chain's path if its reduced cost is negative, and return the new size. `duals` are by key."""
    for chain in range(len(pool.path_from) - 1):
        column = pool.columns[size]
        column.cost = 0.0
        column.chain = chain
        end = pool.columns[size + 1]
        end.arcs_from = column.arcs_from
        end.shifts_from = column.shifts_from
        for step in range(pool.path_from[chain], pool.path_from[chain + 1]):
            arc = graph.arcs[paths[step]]
            base_arc = graph.arcs[pool.base_paths[step]]
            pool.arcs[end.arcs_from] = paths[step]
            end.arcs_from += 1
            column.cost += arc.cost - base_arc.cost
            if arc.move != base_arc.move:
                end.shifts_from = _append_shifts(graph, pool, end.shifts_from, arc.move, 1)
                end.shifts_from = _append_shifts(graph, pool, end.shifts_from, base_arc.move, -1)
        cost_at_duals = column.cost
        for shift in pool.shifts[column.shifts_from : end.shifts_from]:
            cost_at_duals -= shift.units * duals[shift.key]
        if cost_at_duals < convexity_duals[chain] - REDUCED_COST_TOLERANCE:
            size += 1
    return size


@inline
def _append_shifts(graph: ChainGraph, pool: ColumnPool, size: int, move: int, factor: int) -> int:
    """Append a shift for each unit of the move, and return the new number of shifts."""
    for unit_type in graph.bag_types[graph.moves[move].bag]:
        if unit_type != NONE:
            pool.shifts[size].key = unit_type * len(graph.yards.end_of) + graph.moves[move].place
            pool.shifts[size].units = factor * graph.moves[move].sign
            size += 1
    return size


@kernel
def write_coefficients(
    end_of: Ints, pool: ColumnPool, first: int, stop: int, rows: InventoryRows, sums: Floats, out: MatrixEntries
) -> int:
    """Write the coefficients that the columns from `first` up to `stop` have in `rows`, column by column.

    Returns their number, even if `out` is too short. `sums` is work space, with a zero for each row.
    """
    size = 0
    for column in range(first, stop):
        shifts = pool.shifts[pool.columns[column].shifts_from : pool.columns[column + 1].shifts_from]
        for is_writing in (False, True):  # The first pass adds up the shifts, and the second visits the same rows.
            for shift in shifts:
                place = shift.key % len(end_of)
                last_key = shift.key - place + end_of[place]
                row = np.searchsorted(rows.keys, shift.key)
                while row < len(rows.keys) and rows.keys[row] <= last_key:
                    if not is_writing:
                        sums[row] += shift.units
                    elif sums[row] != 0:
                        if size < len(out.row):
                            out.row[size] = rows.numbers[row]
                            out.column[size] = column
                            out.value[size] = sums[row]
                        size += 1
                        sums[row] = 0
                    row += 1
    return size


@kernel
def add_shifts(pool: ColumnPool, values: Floats, inflow: Floats) -> None:
    """Add each column's shifts, times its value, to the `inflow` by key."""
    for column, value in enumerate(values):
        if value > 0:
            for shift in pool.shifts[pool.columns[column].shifts_from : pool.columns[column + 1].shifts_from]:
                inflow[shift.key] += value * shift.units


@kernel
def sum_penalties(graph: ChainGraph, pool: ColumnPool, penalty: Floats, out: Floats) -> None:
    """Write for each column the sum of `penalty` over the states of its path."""
    for column in range(len(out)):
        out[column] = 0.0
        for arc in pool.arcs[pool.columns[column].arcs_from : pool.columns[column + 1].arcs_from]:
            out[column] += penalty[graph.arcs[arc].head]


@kernel
def summarize(
    graph: ChainGraph, pool: ColumnPool, values: Floats, max_value: Floats, paths: Ints, state_flow: Floats
) -> None:
    """Write each chain's path of greatest value in a solution, and the solution's flow through each state.

    `max_value` is work space, with a zero for each chain.
    """
    for index, value in enumerate(values):
        column = pool.columns[index]
        if column.chain == NONE or value <= 0:
            continue
        is_greatest = value > max_value[column.chain]
        max_value[column.chain] = max(value, max_value[column.chain])
        for step, arc in enumerate(pool.arcs[column.arcs_from : pool.columns[index + 1].arcs_from]):
            state_flow[graph.arcs[arc].head] += value
            if is_greatest:
                paths[pool.path_from[column.chain] + step] = arc
