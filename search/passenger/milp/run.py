"""Solves a workspace's problem as one mixed-integer program, in a process that can be killed at any moment."""

import contextlib
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import IO

from ...common.arrays import INF
from ..data.state import SearchState, Solution
from . import program
from .formulation import Formulation
from .program import MilpProgress


class SolverFailed(Exception):
    """The solver's process ended without an answer."""


class Run:
    _formulation: Formulation

    def __init__(self, space: SearchState, present: Solution, process: subprocess.Popen[bytes]) -> None:
        self.bound, self.finished = -INF, False
        self._process = process
        self._news: queue.SimpleQueue[MilpProgress | Exception | None] = queue.SimpleQueue()
        # Formulating a large program takes long too, and the deadline does not wait for that either.
        threading.Thread(
            target=self._talk, args=(space, present, process.stdin, process.stdout), daemon=True
        ).start()

    def look(self, seconds: float) -> Solution | None:
        """Wait that long at most for news, which may raise `bound` and may be a better solution."""
        try:
            progress = self._news.get(timeout=seconds)
        except queue.Empty:
            return None
        if isinstance(progress, Exception):
            raise progress
        if progress is None:
            self.finished = True
            if status := self._process.wait():
                raise SolverFailed(f"the solver's process ended with status {status}")
            return None
        self.bound = max(self.bound, progress.bound + self._formulation.offset)
        return None if progress.chosen is None else self._formulation.read(progress.chosen)

    def _talk(self, space: SearchState, present: Solution, to: IO[bytes], back: IO[bytes]) -> None:
        try:
            with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), back, to:
                self._formulation = Formulation(space, present)
                pickle.dump(tuple(self._formulation.program()), to)
                to.flush()
                while True:
                    self._news.put(MilpProgress(*pickle.load(back)))
        except Exception as error:
            self._news.put(error)
        self._news.put(None)


@contextlib.contextmanager
def solving(space: SearchState, present: Solution) -> Iterator[Run]:
    """`present` is a circulation with the timetable's own turnings."""
    command, pipe = [sys.executable, "-P", "-m", program.__name__], subprocess.PIPE
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
    try:
        yield Run(space, present, process)
    finally:
        process.kill()
        # A large solver takes a moment to give back its memory, which is no concern of the deadline.
        threading.Thread(target=process.wait, daemon=True).start()
