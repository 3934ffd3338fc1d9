"""python -m benchmarks.chaos.replica FOLDER ARGUMENTS: the real daemon, with a trap at each step of its work.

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
from omloop.daemon.log.kafka.clients import COMMIT_SECONDS, Cluster

from .traps import HOLD, WITHOUT_TRANSACTION, Traps


def set_traps(traps: Traps) -> None:
    def spring(step: str) -> bool:
        """Whether to hold still."""
        if (action := traps.take(step)) not in (None, HOLD):
            os.kill(os.getpid(), signal.Signals[str(action)])
        return action == HOLD

    def after(owner: type, method: str, step: str) -> None:
        original: Callable[..., Awaitable[object]] = getattr(owner, method)

        async def trapped(*given: object) -> object:
            result = await original(*given)
            if spring(step):
                while traps.is_held():  # noqa: ASYNC110 - another process lets go
                    await anyio.sleep(0.02)
            return result

        setattr(owner, method, trapped)

    async def send_in_halves(
        cluster: Cluster, producer: Any, records: Sequence[OutgoingRecord], partition: int
    ) -> None:
        await send(cluster, producer, records[:1], partition)
        spring("writing")
        await send(cluster, producer, records[1:], partition)

    def search_trapped(*given: Any) -> object:
        spring("searching")
        return search(*given)

    send, search = Cluster.send, Engine.answer_batch
    Cluster.send, Engine.answer_batch = send_in_halves, search_trapped
    after(KafkaClaim, "state", "restoring")
    after(AIOKafkaProducer, "send_offsets_to_transaction", "begun")
    after(Cluster, "send", "written")
    after(KafkaClaim, "commit", "committed")


def take_out_the_transaction() -> None:
    async def commit(claim: KafkaClaim, records: Sequence[OutgoingRecord], _: int) -> None:
        with claim._cluster.errors(COMMIT_SECONDS):
            await claim._cluster.send(claim._producer, records, claim._state.partition)

    KafkaClaim.commit, Cluster.producer = commit, lambda cluster, _: cluster._running(AIOKafkaProducer)


if __name__ == "__main__":
    if os.environ.get(WITHOUT_TRANSACTION):
        take_out_the_transaction()
    set_traps(Traps(Path(sys.argv[1])))
    sys.exit(main(sys.argv[2:]))
