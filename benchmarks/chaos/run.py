"""One chaos run, from an empty broker to the verdict."""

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
from omloop.daemon.log.kafka.clients import Cluster

from . import judge
from .faults import PATIENCE_SECONDS, Faults
from .feed import Feed
from .stage import PARTITIONS, PREFIX, REPLICAS, Stage

EAGER = {
    "cleanup.policy": "compact",
    "segment.ms": "500",
    "min.cleanable.dirty.ratio": "0",
    "delete.retention.ms": "30000",
}


@dataclass
class Verdict:
    faults: Counter[str]
    evidence: judge.Evidence
    breaches: list[str]

    def row(self) -> dict[str, object]:
        return {
            "faults": self.faults.total(),
            "records": self.evidence.acknowledged,
            "revisions": len(self.evidence.revisions),
            "rejected": len(self.evidence.rejected),
            "breaches": len(self.breaches),
            "the first": next(iter(self.breaches), ""),
        }


def run(
    folder: Path,
    seed: int,
    faults: int | Sequence[str],
    transaction: bool = True,
    tell: Callable[[str], object] = len,
) -> Verdict:
    """So many faults, each kind about equally often, or these ones. The seed fixes their order, not timing."""
    with Stage(folder, transaction) as stage:
        stage.start_broker()
        return anyio.run(_play, stage, seed, faults, tell)


async def _play(stage: Stage, seed: int, wanted: int | Sequence[str], tell: Callable[[str], object]) -> Verdict:
    await _create_topics(stage)
    for _ in range(REPLICAS):
        stage.start_replica()
    faults = Faults(stage, feed := Feed(stage.bootstrap, Random(f"feed {seed}")), Random(f"faults {seed}"))
    kinds, order = faults.by_name(), Random(seed)
    kinds = {name: fault for name, fault in kinds.items() if stage.has_transaction or "begun" not in name}
    rounds = chain.from_iterable(order.sample(list(kinds), len(kinds)) for _ in count())
    names = list(islice(rounds, wanted) if isinstance(wanted, int) else wanted)
    await feed.load()
    for number, name in enumerate(names, 1):
        tell(f"{number}: {name}")
        await kinds[name]()
        await feed.news(3)
    return Verdict(Counter(names), *await _judged(stage, faults))


async def _create_topics(stage: Stage) -> None:
    async with Cluster(bootstrap=stage.bootstrap).admin() as admin:
        await admin.create_topics([NewTopic(f"{PREFIX}.state", PARTITIONS, 1, topic_configs=EAGER)])
    async with LogAddress(bootstrap=stage.bootstrap, prefix=PREFIX, partitions=PARTITIONS).open():
        pass


async def _judged(stage: Stage, faults: Faults) -> tuple[judge.Evidence, list[str]]:
    async def topics() -> list[list[object]]:
        names = "events", "revisions", "duties", "rejected"
        return [await judge.read(stage.bootstrap, f"{PREFIX}.{name}", PARTITIONS) for name in names]

    def is_idle() -> bool:
        return faults.is_served() and not any(replica.metric("omloop_consumer_lag") for replica in stage.replicas)

    records = None
    with anyio.fail_after(2 * PATIENCE_SECONDS):
        while records != (records := await topics()):
            await anyio.sleep(0.5)
            await faults.until(is_idle, "the replicas to catch up", feeding=False)
    served = {
        name: [json.loads(replica.get(f"/api/plans/{name}/{plan.day}")[1]) for replica in stage.replicas]
        for name, plan in faults.feed.plans.items()
    }
    evidence = judge.Evidence(*records, PARTITIONS, faults.feed.acknowledged, served)
    return evidence, list(evidence.breaches())
