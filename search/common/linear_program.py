"""Builds linear and mixed-integer programs block by block, and hands them to HiGHS."""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import INF, Flags, Floats, Ints
from .highs import new_highs

Indices = NDArray[np.intp]


class ProgramArrays(NamedTuple):
    """A finished program as plain arrays, which can be sent to another process. The matrix is stored by column."""

    cost: Floats  # [column]
    upper: Floats  # [column]
    is_integer: Flags  # [column]
    row_lower: Floats
    row_upper: Floats
    starts: Ints  # [column], and one more: where its entries begin
    rows: Ints  # [entry]
    values: Floats  # [entry]

    def to_highs(self, relaxed: bool = True, **options: bool | float | str) -> highspy.Highs:
        """Return a solver with these `options` that holds the program, or its linear relaxation if `relaxed`."""
        sizes = len(self.cost), len(self.row_lower), len(self.values)
        matrix_format = int(highspy.MatrixFormat.kColwise)
        sense = int(highspy.ObjSense.kMinimize)
        offset = 0.0
        columns = self.cost, np.zeros(len(self.cost)), self.upper
        rows = self.row_lower, self.row_upper
        integrality = np.zeros(len(self.cost), np.int32) if relaxed else self.is_integer.astype(np.int32)
        highs = new_highs(**options)
        highs.passModel(
            *sizes, matrix_format, sense, offset, *columns, *rows, self.starts, self.rows, self.values, integrality
        )
        return highs


class LinearProgram:
    """A minimization problem under construction. Columns are at least 0."""

    def __init__(self) -> None:
        self.column_count = 0
        self.row_count = 0
        self._column_blocks: list[np.ndarray] = [np.zeros((3, 0))]  # cost, upper bound, is integer
        self._row_blocks: list[np.ndarray] = [np.zeros((2, 0))]  # lower bound, upper bound
        self._entry_blocks: list[np.ndarray] = [np.zeros((3, 0))]  # row, column, value

    def add_columns(
        self, count: int, cost: ArrayLike = 0, upper: ArrayLike = INF, integer: ArrayLike = False
    ) -> Indices:
        """Add columns and return their indices. Each other argument is one value for all, or one for each."""
        self._column_blocks.append(_block(count, cost, upper, integer))
        self.column_count += count
        return np.arange(self.column_count - count, self.column_count)

    def add_rows(self, count: int, lower: ArrayLike = 0, upper: ArrayLike | None = None) -> Indices:
        """Add rows and return their indices. They are equations, unless they have an `upper` bound."""
        self._row_blocks.append(_block(count, lower, lower if upper is None else upper))
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def add_entries(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1) -> None:
        """Add coefficients. The arguments are broadcast, and entries in the same row and column add up."""
        broadcast = np.broadcast_arrays(rows, columns, values)
        self._entry_blocks.append(np.array([array.ravel() for array in broadcast], float))

    @property
    def integer_columns(self) -> Ints:
        """The indices of the columns that must be whole numbers."""
        _, _, is_integer = np.hstack(self._column_blocks)
        return np.flatnonzero(is_integer).astype(np.int32)

    def to_arrays(self) -> ProgramArrays:
        """Return the program as it stands, without the entries that add up to zero."""
        cost, upper, is_integer = np.hstack(self._column_blocks)
        row_lower, row_upper = np.hstack(self._row_blocks)
        rows, columns, values = np.hstack(self._entry_blocks)
        stride = max(1, self.row_count)
        cells, cell_of = np.unique(columns.astype(np.int64) * stride + rows.astype(np.int64), return_inverse=True)
        sums = np.bincount(cell_of, values).astype(float)
        is_nonzero = sums != 0
        columns, rows = np.divmod(cells[is_nonzero], stride)
        starts = np.searchsorted(columns, np.arange(self.column_count + 1)).astype(np.int32)
        return ProgramArrays(
            cost, upper, is_integer != 0, row_lower, row_upper, starts, rows.astype(np.int32), sums[is_nonzero]
        )

    def to_highs(self, relaxed: bool = True, **options: bool | float | str) -> highspy.Highs:
        """Return a solver with these `options` that holds the program, or its linear relaxation if `relaxed`."""
        return self.to_arrays().to_highs(relaxed, **options)


def solve_to_optimality(highs: highspy.Highs) -> np.ndarray | None:
    """Return the columns' optimal values, or None if HiGHS finds none. A failed warm start gets a cold one."""
    for _ in range(2):
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return np.array(highs.getSolution().col_value)
        if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
            break
        highs.clearSolver()
    return None


def _block(count: int, *fields: ArrayLike) -> np.ndarray:
    """Return a table with `count` values of each field."""
    return np.array([np.broadcast_to(field, count) for field in fields], float)
