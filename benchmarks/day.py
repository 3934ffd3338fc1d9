"""A simulated day through the real daemon, with every revision audited."""

import threading
import uuid
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass, field, replace
from statistics import median

import anyio
import msgspec

from omloop.daemon.decoding import decode_plan
from omloop.daemon.http import server
from omloop.daemon.log.address import LogAddress
from omloop.daemon.log.interface import Log, Record, Topic
from omloop.daemon.records import publishing
from omloop.daemon.runtime.processor import PartitionProcessor
from omloop.daemon.scenarios.simulation.day import simulate
from omloop.daemon.service import Daemon
from omloop.domain.in_force import PlanInForce
from omloop.domain.model.duties import duties
from omloop.schemas.events import Change
from omloop.schemas.options import Options
from omloop.schemas.revisions import Duty, PlanRevised

from . import audit
from .networks import Network

EVENTS = 200
TIMEOUT_SECONDS = 300


@dataclass
class DayResult:
    """What a day's events gave, and the faults that the audit found."""

    plans: list[PlanInForce] = field(default_factory=list)
    """The plan that was loaded, and the latest."""
    revisions: list[PlanRevised] = field(default_factory=list)
    outcomes: Counter[str] = field(default_factory=Counter)
    faults: list[str] = field(default_factory=list)


def measure(network: Network, options: Options, bootstrap: str) -> dict[str, object]:
    """Return the row for a simulated day of a network."""
    address = LogAddress(bootstrap=bootstrap, prefix=f"benchmark-{uuid.uuid4()}", partitions=1)
    day = anyio.run(play, network.plan, simulate(network.plan, options.seed, EVENTS), address, options)
    reports = [revision.data.report for revision in day.revisions[1:]]
    return {outcome: day.outcomes[outcome] for outcome in ("applied", "duplicate", "rejected")} | {
        "faults": "; ".join(day.faults) or 0,
        "uncovered at the end": len(day.plans[-1].circulation.uncovered),
        "proved": sum(report.optimal for report in reports),
        "no bound": sum(report.bound is None for report in reports),
        "median s": round(median(report.seconds for report in reports), 2),
        "most s": round(max(report.seconds for report in reports), 2),
    }


async def play(plan: PlanInForce, events: Sequence[Change], address: LogAddress, options: Options) -> DayResult:
    """Send the events to a daemon, one at a time, so that the audit takes no time from a search.

    The idle search is off, since the audit checks each revision against its event and the plan before that.
    """
    options = replace(options, idle_budget=0)
    day = DayResult()
    with server.listen("127.0.0.1", 0) as listener:
        daemon = Daemon(address, options, listener)
        async with address.open() as log:
            async with log.follow(Topic.REVISIONS) as revisions, anyio.create_task_group() as tasks:
                tasks.start_soon(daemon.run)
                await log.append(publishing.plan_records(plan.document()))
                day.plans = [await _next_revised_plan(daemon, revisions, day)] * 2
                for event in events:
                    await _send_and_audit(daemon, log, revisions, event, day)
                daemon.stop()
            await _compare_with_a_rebuild(daemon, log, options, day)
    return day


async def _send_and_audit(
    daemon: Daemon, log: Log, revisions: AsyncIterator[Record], event: Change, day: DayResult
) -> None:
    outcomes_before = _outcomes(daemon)
    await log.append(publishing.event_records(msgspec.json.encode(event)))
    with anyio.fail_after(TIMEOUT_SECONDS):
        while not (outcome := _outcomes(daemon) - outcomes_before):  # noqa: ASYNC110 - a duplicate shows only in a metric
            await anyio.sleep(0.02)
    day.outcomes += outcome
    if outcome["applied"]:
        before = day.plans[-1]
        day.plans[-1] = await _next_revised_plan(daemon, revisions, day)
        day.faults += [f"{event.id}: {fault}" for fault in audit.faults(before, event, day.plans[-1])]


def _outcomes(daemon: Daemon) -> Counter[str]:
    outcomes: Counter[str] = Counter()
    for sample in (sample for family in daemon.metrics.events.collect() for sample in family.samples):
        if sample.name.endswith("_total"):
            outcomes[sample.labels["outcome"]] += int(sample.value)
    return outcomes


async def _next_revised_plan(daemon: Daemon, revisions: AsyncIterator[Record], day: DayResult) -> PlanInForce:
    """Note the next revision, and return its plan once the daemon serves it."""
    with anyio.fail_after(TIMEOUT_SECONDS):
        record = await anext(revisions)
        event = msgspec.json.decode(record.value or b"", type=PlanRevised)
        day.revisions.append(event)
        while True:
            document = daemon.status.documents.get((event.subject, str(event.data.day)))
            if document and (plan := decode_plan(document)).revision == event.data.revision:
                return PlanInForce.of(plan)
            await anyio.sleep(0.01)


async def _compare_with_a_rebuild(daemon: Daemon, log: Log, options: Options, day: DayResult) -> None:
    """Check the stored state, the daemon's memory and the published duties against the last plan."""
    last = day.plans[-1]
    key = (last.network, last.day)
    partition = log.partition_of(last.network.encode())
    processor = daemon.workers[partition].processor
    successor = PartitionProcessor(log, partition, options, threading.Event())
    async with log.claim(partition) as claim:
        restored = [plan for plan, _ in successor.restore(await claim.state())]
    published_duties: dict[str, Duty] = {
        duty.unit: duty for event in day.revisions for duty in event.data.duties or ()
    }
    checks = {
        "the state topic": [plan.document() for plan in restored] == [last.document()],
        "the plan in memory": processor is not None and processor.engine.plans[key].document() == last.document(),
        "the index": processor is not None
        and audit.index_is_current(processor.engine.adapters[key].solver, processor.engine.plans[key]),
        "the sum of the revisions": published_duties == {duty.unit: duty for duty in duties(last.circulation)},
    }
    day.faults += [f"{what} differs from a rebuild" for what, holds in checks.items() if not holds]
