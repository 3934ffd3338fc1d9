"""The VNS by itself, and together with the decomposition."""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import islice

from .chains.decomposition import Decomposition
from .chains.graph import TooManyArcs
from .stop import Stop
from .vns import Vns
from .workspace import Workspace

STEPS_PER_EXPLORATION = 3
LAST_STEP_SECONDS = 0.005


def run_vns(space: Workspace, seed: int, stop: Stop) -> None:
    """Leaves the best circulation found in the workspace."""
    vns = Vns(space, seed)
    _start(vns, Decomposition(space))
    for _ in vns.steps():
        if stop(space.effort.iterations):
            break
    vns.go_back()


def run_together(space: Workspace, decomposition: Decomposition, seed: int, stop: Stop, threads: int) -> bool:
    """Likewise, and ends with the proof. Returns whether the decomposition has come to rest."""
    vns = Vns(space, seed)
    if not _start(vns, decomposition):
        run_vns(space, seed, stop)
        return False
    steps, ending = decomposition.steps(), threading.Event()
    pool = ThreadPoolExecutor(1, "omloop-decomposition")
    helper = pool.submit(_run, steps, ending) if threads > 1 else None
    try:
        for _ in vns.steps():
            if helper is None:
                _run(islice(steps, STEPS_PER_EXPLORATION), ending)
            # The bound is read first: the circulation that meets it is then already there.
            bound, vns.trips = decomposition.bound, decomposition.unsettled
            vns.take(decomposition.best, "decomposition")
            decomposition.offered = vns.best.solution
            if vns.best.solution.cost - bound <= space.tolerance or stop(space.effort.iterations):
                break
    finally:
        ending.set()
        pool.shutdown(wait=False)
    # The deadline does not wait for a long step: that one ends by itself, on arrays of its own.
    at_rest = helper is None or bool(wait([helper], LAST_STEP_SECONDS).done)
    if helper is not None and at_rest:
        helper.result()
    vns.take(decomposition.best, "decomposition")
    vns.go_back()
    return at_rest


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start(vns: Vns, decomposition: Decomposition) -> bool:
    try:
        for _ in decomposition.start():
            pass
    except TooManyArcs:
        return False
    vns.take(decomposition.best, "start")
    return True


def _run(steps: Iterator[None], ending: threading.Event) -> None:
    for _ in steps:
        if ending.is_set():
            return
