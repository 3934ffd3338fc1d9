"""The three methods. Each leaves its best circulation in the workspace."""

import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from itertools import islice
from typing import NamedTuple

from ..common.arrays import INF
from ..common.stopping import Stop
from .branch_and_price.decomposition import Decomposition, WarmStart
from .branch_and_price.graph import TooManyArcs
from .data.state import SearchState
from .milp.run import Run, solving
from .vns.search import Vns

STEPS_PER_EXPLORATION = 3
GLANCE_SECONDS = 0.005
# With flexible turning the decomposition gives no bound. On this few open trips the MILP often can.
MOST_TRIPS_FOR_MILP = 1000


class Result(NamedTuple):
    bound: float = -INF
    lessons: WarmStart | None = None


def run_vns(space: SearchState, seed: int, stop: Stop) -> Result:
    vns = Vns(space, seed)
    _start(vns, Decomposition(space))
    for _ in vns.steps():
        if stop(space.statistics.iterations):
            break
    vns.go_back()
    return Result()


def run_milp(space: SearchState, stop: Stop) -> Result:
    if not len(space.open_trips):
        return Result(space.cost)
    keeper = Vns(space, 0)
    with solving(space, space.solution()) as run:
        while not (run.finished or stop(0)):
            if solution := run.look(GLANCE_SECONDS):
                keeper.take(solution, "milp")
    return Result(run.bound)


def run_auto(space: SearchState, seed: int, stop: Stop, threads: int, lessons: WarmStart | None) -> Result:
    """The VNS in this thread and the decomposition in another, or by turns. They share their best circulation."""
    vns, decomposition = Vns(space, seed), Decomposition(space, lessons)
    small = threads > 1 and space.turnings.flexible and 0 < len(space.open_trips) <= MOST_TRIPS_FOR_MILP
    fallback = space.solution()
    if not _start(vns, decomposition):
        return run_vns(space, seed, stop)
    steps, ending, pool = decomposition.steps(), threading.Event(), ThreadPoolExecutor(1, "omloop-decomposition")
    helper = pool.submit(_run, steps, ending) if threads > 1 else None
    milp: Run | None = None
    with ExitStack() as cleanup:
        cleanup.callback(pool.shutdown, wait=False)
        cleanup.callback(ending.set)
        for _ in vns.steps():
            if helper is None:
                _run(islice(steps, STEPS_PER_EXPLORATION), ending)
            elif small and helper.done():
                milp = milp or cleanup.enter_context(solving(space, fallback))
                if solution := milp.look(0):
                    vns.take(solution, "milp")
            # The bound is read first: the circulation that meets it is then already there.
            bound, vns.trips = (milp or decomposition).bound, decomposition.unsettled
            vns.take(decomposition.best, "decomposition")
            decomposition.offered, space.statistics.bound = vns.best.solution, bound
            if vns.best.solution.cost - bound <= space.tolerance or stop(space.statistics.iterations):
                break
    # The deadline does not wait for a long step: that one ends by itself, on arrays of its own.
    at_rest = helper is None or bool(wait([helper], GLANCE_SECONDS).done and helper.result() is None)
    bound = (milp or decomposition).bound
    vns.take(decomposition.best, "decomposition")
    vns.go_back()
    return Result(bound, decomposition.warm_start() if at_rest else None)


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start(vns: Vns, decomposition: Decomposition) -> bool:
    try:
        _run(decomposition.start(), threading.Event())
    except TooManyArcs:
        return False
    vns.take(decomposition.best, "start")
    return True


def _run(steps: Iterator[None], ending: threading.Event) -> None:
    for _ in steps:
        if ending.is_set():
            return
