"""Solves a problem as one mixed-integer program, in a process that can be killed at any moment."""

import contextlib
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator

from ...common.arrays import INF
from ..data.state import SearchState, Solution
from . import solver_process
from .formulation import Formulation
from .solver_process import MilpJob, MilpProgress


class SolverFailed(Exception):
    """The solver's process ended without an answer."""


class MilpRun:
    """The parent's view of a running solver. `running_milp` makes one."""

    _formulation: Formulation

    def __init__(
        self, process: subprocess.Popen[bytes], state: SearchState, start: Solution, threads: int, mip_start: bool
    ) -> None:
        self.bound = -INF
        self.finished = False
        self._process = process
        self._messages: queue.SimpleQueue[MilpProgress | Exception | None] = queue.SimpleQueue()
        # Formulating a large program takes long too, and the deadline does not wait for that either.
        threading.Thread(target=self._communicate, args=(state, start, threads, mip_start), daemon=True).start()

    def poll(self, seconds: float) -> Solution | None:
        """Wait that long at most for a message, update `bound` and `finished`, and return its solution, if any."""
        try:
            message = self._messages.get(timeout=seconds)
        except queue.Empty:
            return None
        if isinstance(message, Exception):
            raise message
        if message is None:
            self.finished = True
            if status := self._process.wait():
                raise SolverFailed(f"the solver's process ended with status {status}")
            return None
        self.bound = max(self.bound, message.bound + self._formulation.offset)
        return None if message.chosen_columns is None else self._formulation.read_solution(message.chosen_columns)

    def _communicate(self, state: SearchState, start: Solution, threads: int, mip_start: bool) -> None:
        """Send the process its job, queue its messages, and queue None once it has ended."""
        to_solver, from_solver = self._process.stdin, self._process.stdout
        assert to_solver is not None
        assert from_solver is not None
        try:
            with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), from_solver, to_solver:
                self._formulation = Formulation(state, start)
                start_values = self._formulation.start_values() if mip_start else None
                job = MilpJob(self._formulation.program.to_arrays(), state.tolerance, threads, start_values)
                pickle.dump(tuple(job), to_solver)
                to_solver.flush()
                while True:
                    self._messages.put(MilpProgress(*pickle.load(from_solver)))
        except Exception as error:
            self._messages.put(error)
        self._messages.put(None)


@contextlib.contextmanager
def running_milp(state: SearchState, start: Solution, *, threads: int, mip_start: bool) -> Iterator[MilpRun]:
    """Start the solver's process, and kill it on leaving the block.

    `start` is a feasible circulation with the timetable's own turnings. With `mip_start`, it is the solver's first
    incumbent.
    """
    command = [sys.executable, "-P", "-m", solver_process.__name__]
    process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
    try:
        yield MilpRun(process, state, start, threads, mip_start)
    finally:
        process.kill()
        # A large solver takes a moment to give back its memory, which is no concern of the deadline.
        threading.Thread(target=process.wait, daemon=True).start()
