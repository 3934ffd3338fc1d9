"""Solves a workspace's problem as one mixed-integer program, until the proof or the stop."""

import contextlib
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import IO

from ..arrays import NEVER
from ..moves.adjusted_path import GAIN
from ..stop import Stop
from ..workspace import Workspace
from . import program
from .formulation import Formulation
from .program import Program, Progress

LOOK_SECONDS = 0.005


class SolverFailed(Exception):
    """The solver's process ended without an answer."""


def run_milp(space: Workspace, stop: Stop) -> float:
    """Leaves the best circulation found in the workspace, and returns a bound on its cost."""
    if not len(space.open_trips):
        return space.cost
    with _solver() as process:
        formulation = Formulation(space)
        posed = formulation.program()
        best, bound, offset = space.snapshot(), -NEVER, formulation.offset
        for progress in _progress(process, posed, stop):
            bound = max(bound, progress.bound + offset)
            if progress.chosen is not None:
                composition, trips = formulation.read(progress.chosen)
                if (
                    space.compose(composition, space.planned_units, trips)
                    and space.cost < best.solution.cost - GAIN
                ):
                    best = space.snapshot()
                    space.effort.improved("milp", space.cost)
    space.restore(best)
    return bound


@contextlib.contextmanager
def _solver() -> Iterator[subprocess.Popen[bytes]]:
    command, pipe = [sys.executable, "-P", "-m", program.__name__], subprocess.PIPE
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
    try:
        yield process
    finally:
        process.kill()
        # A large solver takes a moment to give back its memory, which is no concern of the deadline.
        threading.Thread(target=process.wait, daemon=True).start()


def _progress(process: subprocess.Popen[bytes], posed: Program, stop: Stop) -> Iterator[Progress]:
    news: queue.SimpleQueue[Progress | None] = queue.SimpleQueue()
    threading.Thread(target=_talk, args=(process.stdin, process.stdout, posed, news), daemon=True).start()
    while not stop(0):
        try:
            progress = news.get(timeout=LOOK_SECONDS)
        except queue.Empty:
            continue
        if progress is None:
            if status := process.wait():
                raise SolverFailed(f"the solver's process ended with status {status}")
            return
        yield progress


def _talk(to: IO[bytes], back: IO[bytes], posed: Program, news: queue.SimpleQueue[Progress | None]) -> None:
    with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), back, to:
        pickle.dump(tuple(posed), to)
        to.flush()
        while True:
            news.put(Progress(*pickle.load(back)))
    news.put(None)
