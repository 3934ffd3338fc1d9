"""Runs a search that yields between its steps, in a thread of its own or by turns with its caller."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Self

POLL_SECONDS = 0.005


class Stepper:
    """A context in which `steps` run: by themselves if `in_background`, and otherwise on each `advance`.

    Leaving it does not wait for a long step in the other thread. That one ends by itself, on its own arrays.
    """

    def __init__(self, steps: Iterator[None], in_background: bool) -> None:
        self.steps_done = 0
        self.is_idle = False
        """Whether the context has been left, and no thread is in a step any more."""
        self._steps = steps
        self.in_background = in_background
        self._is_exhausted = False
        self._ending = threading.Event()
        self._thread: Future[None] | None = None

    def __enter__(self) -> Self:
        if self.in_background:
            pool = ThreadPoolExecutor(1, "omloop-search")
            self._thread = pool.submit(self._run_until_ending)
            pool.shutdown(wait=False)
        return self

    def __exit__(self, *_: object) -> None:
        self._ending.set()
        if self._thread is None:
            self.is_idle = True
        elif wait([self._thread], POLL_SECONDS).done:
            self._thread.result()  # Raises what the thread raised.
            self.is_idle = True

    @property
    def is_done(self) -> bool:
        """Whether there are no more steps."""
        return self._is_exhausted if self._thread is None else self._thread.done()

    def advance(self, count: int = 1) -> None:
        """Take so many steps, or wait a moment for the thread that takes them."""
        if self._thread is not None:
            wait([self._thread], POLL_SECONDS)
            return
        taken = sum(1 for _ in islice(self._steps, count))
        self.steps_done += taken
        self._is_exhausted = taken < count

    def _run_until_ending(self) -> None:
        for _ in self._steps:
            self.steps_done += 1
            if self._ending.is_set():
                return
