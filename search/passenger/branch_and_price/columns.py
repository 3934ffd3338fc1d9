"""The paths that the master has been given, each as its difference from its chain's base path.

A key is a type and a place in one number, `type * places + place`, so that a yard's keys are in order of time.
"""

from typing import NamedTuple

import numpy as np

from ...common.arrays import NONE, Floats, Ints, Records, record
from ...common.compilation import inline, kernel
from .graph import ChainGraph

COLUMN = record(cost=np.float64, chain=np.int32, arcs_from=np.int32, shifts_from=np.int32)
SHIFT = record(key=np.int32, units=np.int32)
GAIN = 1e-3


class ColumnPool(NamedTuple):
    columns: Records  # a column's arcs and shifts end where the next one's begin
    arcs: Ints
    shifts: Records  # units more or fewer than the base path leaves at a key
    base: Ints  # a path for each chain
    path_from: Ints  # [chain], and one more: where its path starts in an array of paths


class InventoryRows(NamedTuple):
    """Yard rows by key. Each holds the stock at its key, and so every shift up to it in that yard."""

    keys: Ints
    numbers: Ints  # in the linear program


class MatrixEntries(NamedTuple):
    row: Ints
    column: Ints
    value: Floats


def new_pool(base: Ints, chain_from: Ints) -> ColumnPool:
    path_from = (chain_from + np.arange(len(chain_from))).astype(np.int32)
    return ColumnPool(np.zeros(1, COLUMN), np.zeros(0, np.int32), np.zeros(0, SHIFT), base, path_from)


def with_room(pool: ColumnPool, size: int, columns: int, width: int) -> ColumnPool:
    """Room for `columns` more, and for a path of each chain."""
    end = pool.columns[size]
    return pool._replace(
        columns=_grown(pool.columns, size + columns + 1),
        arcs=_grown(pool.arcs, end["arcs_from"] + len(pool.base)),
        shifts=_grown(pool.shifts, end["shifts_from"] + 2 * width * len(pool.base)),
    )


def _grown(array: Records, size: int) -> Records:
    return array if size <= len(array) else np.concatenate([array, np.zeros(size, array.dtype)])


@kernel
def collect(graph: ChainGraph, pool: ColumnPool, size: int, paths: Ints, worth: Floats, to_beat: Floats) -> int:
    """Append each chain's path whose cost, at the prices `worth`, is below `to_beat`. Returns the new size."""
    for chain in range(len(pool.path_from) - 1):
        column, end = pool.columns[size], pool.columns[size + 1]
        column.cost, column.chain = 0.0, chain
        end.arcs_from, end.shifts_from = column.arcs_from, column.shifts_from
        for step in range(pool.path_from[chain], pool.path_from[chain + 1]):
            arc, base = graph.arcs[paths[step]], graph.arcs[pool.base[step]]
            pool.arcs[end.arcs_from] = paths[step]
            end.arcs_from += 1
            column.cost += arc.cost - base.cost
            if arc.move != base.move:
                end.shifts_from = _shift(graph, pool, end.shifts_from, arc.move, 1)
                end.shifts_from = _shift(graph, pool, end.shifts_from, base.move, -1)
        priced = column.cost
        for shift in pool.shifts[column.shifts_from : end.shifts_from]:
            priced -= shift.units * worth[shift.key]
        size += priced < to_beat[chain] - GAIN
    return size


@inline
def _shift(graph: ChainGraph, pool: ColumnPool, size: int, move: int, times: int) -> int:
    for kind in graph.bag_types[graph.moves[move].bag]:
        if kind != NONE:
            pool.shifts[size].key = kind * len(graph.yards.end_of) + graph.moves[move].place
            pool.shifts[size].units = times * graph.moves[move].sign
            size += 1
    return size


@kernel
def entries(
    end_of: Ints, pool: ColumnPool, first: int, stop: int, rows: InventoryRows, sums: Floats, out: MatrixEntries
) -> int:
    """The coefficients of some columns in some rows. Returns their number, even if `out` is too short."""
    size = 0
    for column in range(first, stop):
        shifts = pool.shifts[pool.columns[column].shifts_from : pool.columns[column + 1].shifts_from]
        for writing in (False, True):
            for shift in shifts:
                place = shift.key % len(end_of)
                last, row = shift.key - place + end_of[place], np.searchsorted(rows.keys, shift.key)
                while row < len(rows.keys) and rows.keys[row] <= last:
                    if not writing:
                        sums[row] += shift.units
                    elif sums[row] != 0:
                        if size < len(out.row):
                            out.row[size], out.column[size], out.value[size] = rows.numbers[row], column, sums[row]
                        size, sums[row] = size + 1, 0
                    row += 1
    return size


@kernel
def add_shifts(pool: ColumnPool, values: Floats, change: Floats) -> None:
    for column, value in enumerate(values):
        if value > 0:
            for shift in pool.shifts[pool.columns[column].shifts_from : pool.columns[column + 1].shifts_from]:
                change[shift.key] += value * shift.units


@kernel
def penalties(graph: ChainGraph, pool: ColumnPool, penalty: Floats, out: Floats) -> None:
    for column in range(len(out)):
        out[column] = 0.0
        for arc in pool.arcs[pool.columns[column].arcs_from : pool.columns[column + 1].arcs_from]:
            out[column] += penalty[graph.arcs[arc].head]


@kernel
def summarize(
    graph: ChainGraph, pool: ColumnPool, values: Floats, heaviest: Floats, paths: Ints, visits: Floats
) -> None:
    """Find each chain's heaviest path in a solution, and how much of the solution passes each state."""
    for index, value in enumerate(values):
        column = pool.columns[index]
        if column.chain == NONE or value <= 0:
            continue
        is_heaviest = value > heaviest[column.chain]
        heaviest[column.chain] = max(value, heaviest[column.chain])
        for step, arc in enumerate(pool.arcs[column.arcs_from : pool.columns[index + 1].arcs_from]):
            visits[graph.arcs[arc].head] += value
            if is_heaviest:
                paths[pool.path_from[column.chain] + step] = arc
