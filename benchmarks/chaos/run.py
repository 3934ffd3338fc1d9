"""One chaos run, from an empty broker to the checked history."""

import json
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice
from pathlib import Path
from random import Random

import anyio
from aiokafka.admin import NewTopic

from omloop.daemon.log.address import LogAddress
from omloop.daemon.log.kafka.clients import KafkaCluster

from . import checker
from .deployment import PARTITIONS, PREFIX, REPLICAS, Deployment
from .faults import TIMEOUT_SECONDS, FaultInjector
from .workload import Workload

EAGER_COMPACTION = {
    "cleanup.policy": "compact",
    "segment.ms": "500",
    "min.cleanable.dirty.ratio": "0",
    "delete.retention.ms": "30000",
}


@dataclass
class ChaosResult:
    """The faults of a run, its history, and the promises that were broken."""

    faults: Counter[str]
    history: checker.History
    breaches: list[str]

    def row(self) -> dict[str, object]:
        """Return the run's row in the table of results."""
        return {
            "faults": self.faults.total(),
            "records": self.history.acknowledged,
            "revisions": len(self.history.revisions),
            "rejected": len(self.history.rejected),
            "breaches": len(self.breaches),
            "the first": next(iter(self.breaches), ""),
        }


def run(
    folder: Path,
    seed: int,
    faults: int | Sequence[str],
    transaction: bool = True,
    on_progress: Callable[[str], object] = lambda _: None,
) -> ChaosResult:
    """Inject so many faults, each kind about equally often, or the named ones, and check the history.

    The seed fixes their order, not their timing.
    """
    with Deployment(folder, transaction) as deployment:
        deployment.start_broker()
        return anyio.run(_inject_faults, deployment, seed, faults, on_progress)


async def _inject_faults(
    deployment: Deployment, seed: int, wanted: int | Sequence[str], on_progress: Callable[[str], object]
) -> ChaosResult:
    await _create_topics(deployment)
    for _ in range(REPLICAS):
        deployment.start_replica()
    workload = Workload(deployment.bootstrap, Random(f"feed {seed}"))
    faults = FaultInjector(deployment, workload, Random(f"faults {seed}"))
    kinds = faults.by_name()
    shuffler = Random(seed)
    kinds = {name: fault for name, fault in kinds.items() if deployment.has_transaction or "begun" not in name}
    rounds = chain.from_iterable(shuffler.sample(list(kinds), len(kinds)) for _ in count())
    names = list(islice(rounds, wanted) if isinstance(wanted, int) else wanted)
    await workload.send_plans()
    for number, name in enumerate(names, 1):
        on_progress(f"{number}: {name}")
        await kinds[name]()
        await workload.send_events(3)
    return ChaosResult(Counter(names), *await _check_history(deployment, faults))


async def _create_topics(deployment: Deployment) -> None:
    async with KafkaCluster(bootstrap=deployment.bootstrap).admin() as admin:
        await admin.create_topics([NewTopic(f"{PREFIX}.state", PARTITIONS, 1, topic_configs=EAGER_COMPACTION)])
    async with LogAddress(bootstrap=deployment.bootstrap, prefix=PREFIX, partitions=PARTITIONS).open():
        pass


async def _check_history(deployment: Deployment, faults: FaultInjector) -> tuple[checker.History, list[str]]:
    """Wait until the topics no longer change, and return the history with its breaches."""

    async def topics() -> list[list[object]]:
        names = "events", "revisions", "duties", "orders", "rejected"
        return [await checker.read(deployment.bootstrap, f"{PREFIX}.{name}", PARTITIONS) for name in names]

    def is_idle() -> bool:
        return faults.is_served() and not any(
            replica.metric("omloop_consumer_lag") for replica in deployment.replicas
        )

    def served_plans() -> dict[str, list[object]]:
        return {
            name: [json.loads(replica.get(f"/api/plans/{name}/{plan.day}")[1]) for replica in deployment.replicas]
            for name, plan in faults.workload.plans.items()
        }

    previous = None
    with anyio.fail_after(2 * TIMEOUT_SECONDS):
        while (records := await topics()) != previous:
            previous = records
            await anyio.sleep(0.5)
            await faults.until(is_idle, "the replicas to catch up", sending=False)
            # An idle search may publish at any time, so the plans count only if the topics are the same afterwards.
            served = served_plans()
    history = checker.History(*records, PARTITIONS, faults.workload.acknowledged, served)
    return history, list(history.breaches())
