"""Progress and Ctrl-C, for the commands that take long."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

from ..observability.logging_setup import escape_controls
from .output import complain

LINE_EVERY_SECONDS = 3


@contextmanager
def progress(first: str) -> Iterator[Callable[[Callable[[float], str]], None]]:
    """Give it a function from the seconds so far to a text. Off a terminal, it prints a line now and then."""
    console, started, shown = Console(stderr=True), time.monotonic(), -float(LINE_EVERY_SECONDS)
    with console.status(first) as spinner:

        def show(text: Callable[[float], str]) -> None:
            nonlocal shown
            if (seconds := time.monotonic() - started) - shown >= (
                0.1 if console.is_terminal else LINE_EVERY_SECONDS
            ):
                if console.is_terminal:
                    spinner.update(Text(escape_controls(text(seconds))))
                else:
                    complain(text(seconds))
                shown = seconds

        yield show


@contextmanager
def interruptible() -> Iterator[Callable[[], bool]]:
    """A second Ctrl-C ends the program."""
    asked = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield asked.is_set
        return

    def ask(*_: object) -> None:
        asked.set()
        signal.signal(signal.SIGINT, before)

    before = signal.signal(signal.SIGINT, ask)
    try:
        yield asked.is_set
    finally:
        signal.signal(signal.SIGINT, before)
