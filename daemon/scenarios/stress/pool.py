"""Recovers from scenarios in a process for each core."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import lru_cache
from multiprocessing.connection import wait
from typing import Self

import msgspec

from ....domain.in_force import PlanInForce
from ....schemas.plan import Plan
from ....schemas.stress import Recovery, Scenario
from ....search.common.params import usable_cores
from ....search.planning.robust.recovery import RECOVERY_ITERATIONS, RecoverySolver
from ....search.warm_up import warm_up

SCENARIOS_PER_TASK = 4


class RecoveryPool:
    """Worker processes that reschedule a plan after each of many scenarios. Use it as a context manager."""

    def __init__(self, workers: int | None = None, iterations: int = RECOVERY_ITERATIONS) -> None:
        self._iterations = iterations
        self._executor = ProcessPoolExecutor(
            workers or usable_cores(), multiprocessing.get_context("spawn"), _initialize_worker
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown(cancel_futures=True)

    def recoveries(self, plan: PlanInForce, scenarios: Sequence[Scenario]) -> Iterator[Recovery]:
        """Start on all scenarios, and return an iterator that waits for their recoveries in the same order."""
        document = msgspec.json.encode(plan.document())
        futures = [
            self._executor.submit(
                _recover, document, self._iterations, scenarios[first : first + SCENARIOS_PER_TASK]
            )
            for first in range(0, len(scenarios), SCENARIOS_PER_TASK)
        ]
        return (recovery for future in futures for recovery in future.result())

    def recover_all(self, plan: PlanInForce, scenarios: Sequence[Scenario]) -> list[Recovery]:
        """Return the recovery from each scenario, once all are done."""
        return list(self.recoveries(plan, scenarios))


def _initialize_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command to handle.
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    warm_up()


def _exit_with_parent() -> None:
    """End this worker once the command has ended, so that a killed command leaves no workers behind."""
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)


def _recover(document: bytes, iterations: int, scenarios: Sequence[Scenario]) -> list[Recovery]:
    return list(map(_solver_for(document, iterations).recover, scenarios))


@lru_cache(1)
def _solver_for(document: bytes, iterations: int) -> RecoverySolver:
    """Return the solver for a plan's JSON. The last one is kept, since all tasks for a plan come in a row."""
    return RecoverySolver(PlanInForce.of(msgspec.json.decode(document, type=Plan)), iterations)
