"""The array types that kernels work on."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Longs = NDArray[np.int64]
Shorts = NDArray[np.int16]
Bytes = NDArray[np.uint8]
Words = NDArray[np.uint64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Records = NDArray[Any]

NONE = -1
"""No trip, unit, step or composition."""

INF = np.inf
"""The cost of what the rules forbid."""


def nones(*shape: int) -> Ints:
    """Return an array of this shape that is filled with NONE."""
    return np.full(shape, NONE, np.int32)


def record(**fields: type[np.generic]) -> np.dtype[np.void]:
    """Return the type of a row of `Records`. Kernels read its fields as attributes, and Python code by name."""
    return np.dtype(list(fields.items()), align=True)
