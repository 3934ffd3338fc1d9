"""Linear and integer programs, put together block by block."""

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .arrays import INF
from .highs import new_highs

Indices = NDArray[np.intp]


class LinearProgram:
    """Columns are at least 0."""

    def __init__(self) -> None:
        self.width = self.height = 0
        self._columns: list[np.ndarray] = [np.zeros((3, 0))]
        self._rows: list[np.ndarray] = [np.zeros((2, 0))]
        self._entries: list[np.ndarray] = [np.zeros((3, 0))]

    def add_columns(
        self, count: int, cost: ArrayLike = 0, upper: ArrayLike = INF, integer: bool = False
    ) -> Indices:
        self._columns.append(np.array([np.broadcast_to(value, count) for value in (cost, upper, integer)], float))
        self.width += count
        return np.arange(self.width - count, self.width)

    def add_rows(self, count: int, lower: ArrayLike = 0, upper: ArrayLike | None = None) -> Indices:
        """Equations, unless they have an `upper`."""
        self._rows.append(
            np.array([np.broadcast_to(v, count) for v in (lower, lower if upper is None else upper)], float)
        )
        self.height += count
        return np.arange(self.height - count, self.height)

    def add_entries(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1) -> None:
        """They are broadcast, and entries at one place add up."""
        self._entries.append(np.array([part.ravel() for part in np.broadcast_arrays(rows, columns, values)], float))

    @property
    def integer_columns(self) -> NDArray[np.int32]:
        return np.flatnonzero(np.hstack(self._columns)[2]).astype(np.int32)

    def to_highs(self, relaxed: bool = True, **options: bool | float | str) -> highspy.Highs:
        (cost, upper, whole), (row, column, value) = np.hstack(self._columns), np.hstack(self._entries)
        places, index = np.unique(
            column.astype(np.int64) * max(1, self.height) + row.astype(np.int64), return_inverse=True
        )
        sums = np.bincount(index, value).astype(float)
        (columns, rows), sums = np.divmod(places[sums != 0], max(1, self.height)), sums[sums != 0]
        matrix = np.searchsorted(columns, np.arange(self.width + 1)).astype(np.int32), rows.astype(np.int32), sums
        highs, kinds = new_highs(**options), (whole * (not relaxed)).astype(np.int32)
        least, most = np.hstack(self._rows)
        bounds = cost, np.zeros(self.width), upper, least, most
        highs.passModel(self.width, self.height, len(sums), 1, 1, 0.0, *bounds, *matrix, kinds)
        return highs


def solve_to_optimality(highs: highspy.Highs) -> np.ndarray | None:
    """The columns' values, if it is solved to the end. A warm start that fails gets a cold one."""
    for _ in range(2):
        highs.run()
        if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            return np.array(highs.getSolution().col_value)
        if highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
            break
        highs.clearSolver()
    return None
