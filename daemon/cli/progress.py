"""Progress and Ctrl-C, for the commands that take long."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.text import Text

from ..observability.logging_setup import escape_controls
from .output import print_error

LINE_EVERY_SECONDS = 3.0
SPINNER_EVERY_SECONDS = 0.1

ProgressText = Callable[[float], str]
"""A function from the seconds so far to the text to show. It is called only when an update is due."""


@contextmanager
def progress_display(title: str) -> Iterator[Callable[[ProgressText], None]]:
    """Show a spinner, and yield the function that updates it. Off a terminal, that prints a line now and then."""
    console = Console(stderr=True)
    interval = SPINNER_EVERY_SECONDS if console.is_terminal else LINE_EVERY_SECONDS
    started = time.monotonic()
    last_shown = -LINE_EVERY_SECONDS
    with console.status(title) as spinner:

        def show(text_at: ProgressText) -> None:
            nonlocal last_shown
            seconds = time.monotonic() - started
            if seconds - last_shown < interval:
                return
            if console.is_terminal:
                spinner.update(Text(escape_controls(text_at(seconds))))
            else:
                print_error(text_at(seconds))
            last_shown = seconds

        yield show


@contextmanager
def interruptible() -> Iterator[Callable[[], bool]]:
    """Catch the first Ctrl-C, and yield a function that says whether it has come. A second ends the program."""
    interrupted = threading.Event()
    if threading.current_thread() is not threading.main_thread():  # Only the main thread can set a handler.
        yield interrupted.is_set
        return

    def on_interrupt(*_: object) -> None:
        interrupted.set()
        signal.signal(signal.SIGINT, previous_handler)

    previous_handler = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield interrupted.is_set
    finally:
        signal.signal(signal.SIGINT, previous_handler)
