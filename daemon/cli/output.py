"""What commands print, and their exit statuses."""

import sys

import anyio
from rich.console import Console

from ...domain.errors import InputError
from ..observability.logging_setup import escape_controls

DONE = 0
BAD_INPUT = 1
BAD_USAGE = 2
INTERRUPTED = 130

COMPILING = "Compiling the search, once for this version and CPU (a minute or two)"
PROGRESS_EVERY_SECONDS = 10


def print_line(text: str) -> None:
    """Print a line to standard output, with its control characters escaped."""
    print(escape_controls(text), flush=True)


def print_error(text: str) -> None:
    """Print a line to standard error, with its control characters escaped."""
    print(escape_controls(text), file=sys.stderr, flush=True)


def print_faults(error: InputError) -> None:
    """Print each fault of the error to standard error."""
    for fault in error.faults:
        print_error(str(fault))


def prepare_search() -> None:
    """Compile or load the kernels, and show progress if that takes long."""
    from ..runtime import kernels

    console = Console(stderr=True)
    with console.status("Loading the search") as spinner:

        def on_waiting(seconds: float) -> None:
            line = f"{COMPILING}: {seconds:.0f} s"
            spinner.update(line)
            if not console.is_terminal and int(seconds) % PROGRESS_EVERY_SECONDS == 0:
                print_error(line)

        anyio.run(kernels.prepare_kernels, on_waiting)
