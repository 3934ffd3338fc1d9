"""python -m benchmarks.chaos.replica FOLDER ARGUMENTS: the real daemon, with a failpoint at each step.

The first replica to reach the step that FOLDER has a file for takes that file, and does what it says.
"""

import os
import signal
import sys
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path
from typing import Any

import anyio
from aiokafka import AIOKafkaProducer

from omloop.daemon.cli import main
from omloop.daemon.engine import Engine
from omloop.daemon.log.interface import OutgoingRecord
from omloop.daemon.log.kafka.claim import KafkaClaim
from omloop.daemon.log.kafka.clients import COMMIT_TIMEOUT_SECONDS, KafkaCluster

from .failpoints import HOLD, WITHOUT_TRANSACTION, Failpoints


def install_failpoints(failpoints: Failpoints) -> None:
    """Patch the daemon so that it looks for an armed failpoint at each step."""

    def trigger(step: str) -> bool:
        """Send this process the signal that is armed for a step. Return whether to hold still instead."""
        action = failpoints.take(step)
        if action not in (None, HOLD):
            os.kill(os.getpid(), signal.Signals[str(action)])
        return action == HOLD

    def add_failpoint_after(owner: type, method: str, step: str) -> None:
        original: Callable[..., Awaitable[object]] = getattr(owner, method)

        async def with_failpoint(*arguments: object) -> object:
            result = await original(*arguments)
            if trigger(step):
                while failpoints.is_held():  # noqa: ASYNC110 - another process lets go
                    await anyio.sleep(0.02)
            return result

        setattr(owner, method, with_failpoint)

    async def send_in_halves(
        cluster: KafkaCluster, producer: Any, records: Sequence[OutgoingRecord], partition: int
    ) -> None:
        await send(cluster, producer, records[:1], partition)
        trigger("writing")
        await send(cluster, producer, records[1:], partition)

    def search_with_failpoint(*arguments: Any) -> object:
        trigger("searching")
        return search(*arguments)

    send = KafkaCluster.send
    search = Engine.answer_batch
    KafkaCluster.send = send_in_halves
    Engine.answer_batch = search_with_failpoint
    add_failpoint_after(KafkaClaim, "state", "restoring")
    add_failpoint_after(AIOKafkaProducer, "send_offsets_to_transaction", "begun")
    add_failpoint_after(KafkaCluster, "send", "written")
    add_failpoint_after(KafkaClaim, "commit", "committed")


def disable_transactions() -> None:
    """Patch the daemon to write without transactions, which the checker should then notice."""

    async def commit(claim: KafkaClaim, records: Sequence[OutgoingRecord], _: int) -> None:
        with claim._cluster.translate_errors(COMMIT_TIMEOUT_SECONDS):
            await claim._cluster.send(claim._producer, records, claim._state.partition)

    KafkaClaim.commit = commit
    KafkaCluster.producer = lambda cluster, _: cluster._running_client(AIOKafkaProducer)


if __name__ == "__main__":
    if os.environ.get(WITHOUT_TRANSACTION):
        disable_transactions()
    install_failpoints(Failpoints(Path(sys.argv[1])))
    sys.exit(main(sys.argv[2:]))
