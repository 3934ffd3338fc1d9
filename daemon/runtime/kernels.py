"""Gets the search kernels ready before any event's budget runs."""

import contextlib
import gc
import subprocess
import sys
import time
from collections.abc import Callable

import anyio
import anyio.to_thread

from ...search.common.kernel_cache import completion_marker
from ...search.warm_up import warm_up


async def prepare_kernels(on_waiting: Callable[[float], None]) -> None:
    """Load the kernels, after compiling them if the cache is not complete.

    While that compile runs, `on_waiting` is called about once a second with the seconds so far.
    """
    marker = completion_marker()
    if marker is not None and not marker.exists() and await _compile_in_subprocess(on_waiting):
        with contextlib.suppress(OSError):
            marker.touch()
    await anyio.to_thread.run_sync(warm_up, abandon_on_cancel=True)
    # numba leaves so many objects behind that a full collection would take a good part of a budget.
    gc.collect()
    gc.freeze()


async def _compile_in_subprocess(on_waiting: Callable[[float], None]) -> bool:
    """Fill the cache, and return whether that worked. The compiler's memory is freed when its process ends."""
    command = [sys.executable, "-P", "-m", warm_up.__module__]
    started = time.monotonic()
    silent = subprocess.DEVNULL
    async with await anyio.open_process(command, stdin=silent, stdout=silent, stderr=silent) as process:
        try:
            while process.returncode is None:
                on_waiting(time.monotonic() - started)
                with anyio.move_on_after(1):
                    await process.wait()
        finally:
            if process.returncode is None:
                process.kill()
    return process.returncode == 0
