"""What commands print, and their exit statuses."""

import sys

import anyio
from rich.console import Console

from ...domain.errors import InputError
from ..observability.logging_setup import escape_controls

DONE, BAD_INPUT, BAD_USAGE, INTERRUPTED = 0, 1, 2, 130
COMPILING = "Compiling the search, once for this version and CPU (a minute or two)"
PROGRESS_EVERY_SECONDS = 10


def say(text: str) -> None:
    print(escape_controls(text), flush=True)


def complain(text: str) -> None:
    print(escape_controls(text), file=sys.stderr, flush=True)


def complain_of(error: InputError) -> None:
    for fault in error.faults:
        complain(str(fault))


def prepare_search() -> None:
    """Compile or load the kernels, and show progress if that takes long."""
    from ..runtime import kernels

    console = Console(stderr=True)
    with console.status("Loading the search") as spinner:

        def on_waiting(seconds: float) -> None:
            spinner.update(f"{COMPILING}: {seconds:.0f} s")
            if not console.is_terminal and int(seconds) % PROGRESS_EVERY_SECONDS == 0:
                complain(f"{COMPILING}: {seconds:.0f} s")

        anyio.run(kernels.prepare, on_waiting)
