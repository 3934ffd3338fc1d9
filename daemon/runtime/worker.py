"""Answers one partition's events, one transaction for each turn."""

import threading
import time

import anyio
import anyio.lowlevel
import anyio.to_thread
import structlog

from ...domain.in_force import PlanInForce
from ...schemas.options import Options
from ..log.interface import Fenced, Log, LogUnavailable, Membership, PartitionClaim, first_cause
from ..observability.metrics import Metrics
from ..observability.status import Status
from .backlog import Backlog, RecordBatch
from .commit_metrics import account
from .inbox import Inbox
from .pending_commit import PendingCommit
from .processor import PartitionProcessor

FIRST_RETRY_SECONDS = 0.5
LONGEST_RETRY_SECONDS = 5.0
IDLE_SECONDS = 10.0
STUCK_SECONDS = 300

logger = structlog.get_logger()


class Worker:
    def __init__(
        self, log: Log, member: Membership, partition: int, options: Options, status: Status, metrics: Metrics
    ) -> None:
        self._log, self._member, self._partition, self._options = log, member, partition, options
        self._status, self._metrics = status, metrics
        self._name = f"partition {partition}"
        self._pause = FIRST_RETRY_SECONDS
        self._stopping, self._work = threading.Event(), anyio.CancelScope()
        self.processor: PartitionProcessor | None = None
        self.ended = anyio.Event()
        status.waiting_for[self._name] = "restoring"

    def stop(self) -> None:
        """A search is abandoned and its events left in the log. A commit that has begun is finished."""
        self._stopping.set()
        self._work.cancel()

    async def run(self) -> None:
        """Until stopped. After a failure nobody knows what was committed, so the log is asked again."""
        try:
            with self._work:
                while True:
                    pause = await self._until_it_fails()
                    await anyio.sleep(pause)
        finally:
            self._status.waiting_for.pop(self._name, None)
            self.ended.set()

    async def _until_it_fails(self) -> float:
        """Returns how long to wait."""
        if self._partition not in (self._member.partitions or ()):
            return FIRST_RETRY_SECONDS / 10  # A claim now could fence the partition's next owner.
        try:
            async with self._log.claim(self._partition) as claim:
                self.processor = await self._restore(claim)
                await self._serve(claim, self.processor)
        except* Fenced as errors:
            if self._member.news_seconds is None:
                raise
            self._status.waiting_for[self._name], pause = str(first_cause(errors)), self._member.news_seconds
            self._metrics.fenced.inc()
            logger.warning("another replica has claimed the partition", partition=self._partition)
        except* LogUnavailable as errors:
            self._status.waiting_for[self._name] = cause = str(first_cause(errors))
            self._metrics.log_errors.inc()
            logger.warning("the log is unavailable", partition=self._partition, cause=cause)
            pause, self._pause = self._pause, min(2 * self._pause, LONGEST_RETRY_SECONDS)
        self.processor = None
        return pause

    async def _restore(self, claim: PartitionClaim) -> PartitionProcessor:
        started, desk = (
            time.monotonic(),
            PartitionProcessor(self._log, self._partition, self._options, self._stopping),
        )
        state = await claim.state()
        plans = await anyio.to_thread.run_sync(lambda: list(desk.restore(state)))
        self._status.drop(lambda network: self._log.partition_of(network.encode()) == self._partition)
        for plan, document in plans:
            self._status.put(plan, document)
        self._status.note(desk.restored_journal)
        desk.restored_journal = {}
        for plan, _ in plans:
            await self._prepare(desk, plan)
            logger.info("plan restored", network=plan.network, day=str(plan.day), revision=plan.revision)
        if lost := await claim.seek(desk.position.offset if desk.position else None):
            self._metrics.expired.inc(lost)
            logger.error(
                "retention has deleted records that were never read", partition=self._partition, count=lost
            )
        self._metrics.restores.observe(time.monotonic() - started)
        return desk

    async def _serve(self, claim: PartitionClaim, desk: PartitionProcessor) -> None:
        position = desk.position
        inbox = Inbox(claim, Backlog(position.offset, position.answered) if position else Backlog(0))
        self._status.inboxes[self._partition] = inbox
        self._status.waiting_for.pop(self._name, None)
        if not self._status.waiting_for:
            logger.info("ready")
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(inbox.fill)
            try:
                while True:
                    turn = None
                    with anyio.move_on_after(IDLE_SECONDS):
                        turn = await inbox.turn(self._options.batch)
                    await (self._clear_out(claim, desk) if turn is None else self._answer(claim, desk, inbox, turn))
            except BaseException:
                self._status.waiting_for.setdefault(self._name, "restoring")
                raise
            finally:
                del self._status.inboxes[self._partition]
                self._status.expect(self._name, None)

    async def _clear_out(self, claim: PartitionClaim, desk: PartitionProcessor) -> None:
        """By the wall clock, a day can be over without any event."""
        if desk.position is not None and (answer := desk.remove_finished_days(PendingCommit())).finished:
            with anyio.CancelScope(shield=True):
                await claim.commit(answer.records, desk.position.offset)
            self._forget(desk, answer)

    async def _answer(
        self, claim: PartitionClaim, desk: PartitionProcessor, inbox: Inbox, turn: RecordBatch
    ) -> None:
        arrived, options = time.monotonic(), self._options
        self._status.expect(self._name, arrived + 2 * max(options.budget, options.max_budget) + STUCK_SECONDS)
        answer = await anyio.to_thread.run_sync(desk.process, turn, inbox.has_more)
        if self._stopping.is_set():
            # The search was cut short. A successor gives the events their whole budget.
            logger.info("event left for the next start", **answer.handled[0].identity)
        await anyio.lowlevel.checkpoint()
        offset, answered = inbox.backlog.end_turn(len(answer.handled))
        with anyio.CancelScope(shield=True):
            await claim.commit(answer.records + desk.advance_position(offset, answered), offset)
            account(answer, time.monotonic() - arrived, self._metrics)
        self._pause = FIRST_RETRY_SECONDS
        self._forget(desk, answer)
        self._status.note(answer.journal)
        # The events' own day comes last, so that the metrics show that one.
        for plan, document in reversed(answer.documents):
            self._status.put(plan, document)
        for plan, _ in answer.documents:
            await self._prepare(desk, plan)
        self._status.expect(self._name, None)

    def _forget(self, desk: PartitionProcessor, answer: PendingCommit) -> None:
        for network, day in answer.finished:
            desk.engine.forget((network, day))
            self._status.remove(network, str(day))
            logger.info("finished day removed", network=network, day=str(day))

    async def _prepare(self, desk: PartitionProcessor, plan: PlanInForce) -> None:
        self._metrics.add_effort(await anyio.to_thread.run_sync(desk.engine.put_in_force, plan))
