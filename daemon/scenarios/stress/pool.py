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
from ....search.planning.robust.recovery import ITERATIONS, RecoverySolver
from ....search.warm_up import warm_up

AT_ONCE = 4


class RecoveryPool:
    def __init__(self, workers: int | None = None, iterations: int = ITERATIONS) -> None:
        self._iterations = iterations
        self._executor = ProcessPoolExecutor(
            workers or usable_cores(), multiprocessing.get_context("spawn"), _start
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown(cancel_futures=True)

    def recoveries(self, plan: PlanInForce, scenarios: Sequence[Scenario]) -> Iterator[Recovery]:
        """In their order."""
        document = msgspec.json.encode(plan.document())
        batches = [
            self._executor.submit(_recover, document, self._iterations, scenarios[first : first + AT_ONCE])
            for first in range(0, len(scenarios), AT_ONCE)
        ]
        return (recovery for batch in batches for recovery in batch.result())

    def judge(self, plan: PlanInForce, scenarios: Sequence[Scenario]) -> list[Recovery]:
        return list(self.recoveries(plan, scenarios))


def _start() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the command to handle.
    threading.Thread(target=_end_with_the_command, daemon=True).start()
    warm_up()


def _end_with_the_command() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)


def _recover(document: bytes, iterations: int, scenarios: Sequence[Scenario]) -> list[Recovery]:
    return list(map(_recoverer(document, iterations).recover, scenarios))


@lru_cache(1)
def _recoverer(document: bytes, iterations: int) -> RecoverySolver:
    return RecoverySolver(PlanInForce.of(msgspec.json.decode(document, type=Plan)), iterations)
