"""A mixed-integer program as plain arrays, and the process that solves it.

HiGHS can overrun its time limit by minutes, so it runs in a process that can be killed. That process
runs this module, reads one `Program`, and writes a `Progress` whenever it knows more.
"""

import os
import pickle
import sys
import threading
import time
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from ...common.highs import new_highs

BOUND_EVERY_SECONDS = 0.05


class Program(NamedTuple):
    """Minimize. Columns are at least 0, and the matrix is stored by column."""

    cost: NDArray[np.float64]
    upper: NDArray[np.float64]
    is_integer: NDArray[np.int32]
    equals: NDArray[np.float64]
    starts: NDArray[np.int32]
    rows: NDArray[np.int32]
    values: NDArray[np.float64]
    tolerance: float


class MilpProgress(NamedTuple):
    bound: float
    chosen: NDArray[np.intp] | None = None
    """The columns above one half, in a better solution."""


def _serve() -> None:
    program = Program(*pickle.load(sys.stdin.buffer))
    threading.Thread(target=_end_with_parent, daemon=True).start()
    highs, reported = new_highs(mip_rel_gap=0.0, mip_abs_gap=program.tolerance), time.monotonic()
    sizes = len(program.cost), len(program.equals), len(program.rows)
    columns = program.cost, np.zeros_like(program.cost), program.upper
    matrix = program.starts, program.rows, program.values
    highs.passModel(*sizes, 1, 1, 0.0, *columns, program.equals, program.equals, *matrix, program.is_integer)

    def on_solution(event: Any) -> None:
        _report(event.data_out.mip_dual_bound, event.data_out.mip_solution)

    def on_pause(event: Any) -> None:
        nonlocal reported
        if time.monotonic() - reported > BOUND_EVERY_SECONDS:
            reported = time.monotonic()
            _report(event.data_out.mip_dual_bound)

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_pause)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        sys.exit(f"HiGHS ended with {highs.getModelStatus()}")
    _report(highs.getInfo().mip_dual_bound, highs.getSolution().col_value)
    os._exit(0)


def _report(bound: float, solution: Any = None) -> None:
    pickle.dump(
        (bound, None if solution is None else np.flatnonzero(np.asarray(solution) > 0.5)), sys.stdout.buffer
    )
    sys.stdout.buffer.flush()


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    _serve()
