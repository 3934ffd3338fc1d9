"""Serves one partition: claims it, restores its state, and commits one transaction for each batch."""

import threading
import time

import anyio
import anyio.lowlevel
import anyio.to_thread
import structlog

from ...domain.in_force import PlanInForce
from ...schemas.options import Options
from ..log.interface import Fenced, GroupMembership, Log, LogUnavailable, PartitionClaim, first_cause
from ..observability.metrics import DaemonMetrics
from ..observability.status import DaemonStatus
from .backlog import Backlog, RecordBatch
from .commit_metrics import observe_commit, observe_idle_search, observe_revisions_without_event
from .inbox import Inbox
from .pending_commit import PendingCommit
from .processor import PartitionProcessor

MIN_RETRY_SECONDS = 0.5
MAX_RETRY_SECONDS = 5.0
ASSIGNMENT_POLL_SECONDS = 0.05
IDLE_SECONDS = 10.0
"""After so long without a record, the worker looks for finished days."""
UPKEEP_SECONDS = 10.0
"""With the wall clock, the orders topic and overdue proposals are attended to this often, however busy it is."""
IDLE_SEARCH_DELAY_SECONDS = 0.25
"""An idle search starts after so long without a record, and so not in each gap of a burst."""
STUCK_SECONDS = 300
"""The liveness probe fails when a batch takes this much longer than twice the largest budget."""

logger = structlog.get_logger()


class PartitionWorker:
    """Does the I/O for one partition, and runs its `PartitionProcessor` in a thread."""

    def __init__(
        self,
        log: Log,
        membership: GroupMembership,
        partition: int,
        options: Options,
        status: DaemonStatus,
        metrics: DaemonMetrics,
    ) -> None:
        self.processor: PartitionProcessor | None = None
        """None until the state has been restored, and again after a failure."""
        self.ended = anyio.Event()
        self._log = log
        self._membership = membership
        self._partition = partition
        self._options = options
        self._status = status
        self._metrics = metrics
        self._name = f"partition {partition}"
        self._retry_seconds = MIN_RETRY_SECONDS
        self._stop_requested = threading.Event()
        self._cancel_scope = anyio.CancelScope()
        status.waiting_for[self._name] = "restoring"

    async def run(self) -> None:
        """Serve the partition until `stop`.

        After a failure nobody knows what was committed, so each attempt restores the state from the log.
        """
        try:
            with self._cancel_scope:
                while True:
                    retry_seconds = await self._serve_until_failure()
                    await anyio.sleep(retry_seconds)
        finally:
            self._status.waiting_for.pop(self._name, None)
            self.ended.set()

    def stop(self) -> None:
        """Abandon any search and leave its events in the log. A commit that has begun is finished."""
        self._stop_requested.set()
        self._cancel_scope.cancel()

    async def _serve_until_failure(self) -> float:
        """Claim, restore and serve the partition. Return the seconds to wait before the next attempt."""
        if self._partition not in (self._membership.partitions or ()):
            return ASSIGNMENT_POLL_SECONDS  # A claim now could fence the partition's next owner.
        try:
            async with self._log.claim(self._partition) as claim:
                self.processor = await self._restore(claim)
                await self._serve(claim, self.processor)
        except* Fenced as errors:
            if self._membership.revocation_delay_seconds is None:
                raise
            self._status.waiting_for[self._name] = str(first_cause(errors))
            self._metrics.fenced.inc()
            logger.warning("another replica has claimed the partition", partition=self._partition)
            retry_seconds = self._membership.revocation_delay_seconds
        except* LogUnavailable as errors:
            cause = str(first_cause(errors))
            self._status.waiting_for[self._name] = cause
            self._metrics.log_errors.inc()
            logger.warning("the log is unavailable", partition=self._partition, cause=cause)
            retry_seconds = self._retry_seconds
            self._retry_seconds = min(2 * retry_seconds, MAX_RETRY_SECONDS)
        self.processor = None
        return retry_seconds

    async def _restore(self, claim: PartitionClaim) -> PartitionProcessor:
        """Return a processor with the committed plans in force, and seek to the committed offset."""
        started = time.monotonic()
        processor = PartitionProcessor(self._log, self._partition, self._options, self._stop_requested)
        state_records = await claim.state()
        plans = await anyio.to_thread.run_sync(lambda: list(processor.restore(state_records)))
        self._status.remove_networks(lambda network: self._log.partition_of(network.encode()) == self._partition)
        for plan, document in plans:
            self._status.put_plan(plan, document, processor.journals[plan.network, str(plan.day)])
        self._status.put_rejections(self._partition, processor.rejections.by_network)
        for plan, _ in plans:
            await self._put_in_force(processor, plan)
            logger.info("plan restored", network=plan.network, day=str(plan.day), revision=plan.revision)
        expired_count = await claim.seek(processor.position.offset if processor.position else None)
        if expired_count:
            self._metrics.expired_records.inc(expired_count)
            logger.error(
                "retention has deleted records that were never read", partition=self._partition, count=expired_count
            )
        self._metrics.restore_seconds.observe(time.monotonic() - started)
        return processor

    async def _serve(self, claim: PartitionClaim, processor: PartitionProcessor) -> None:
        """Process batch after batch, until an error or a cancellation."""
        position = processor.position
        backlog = Backlog(position.offset, position.answered) if position else Backlog(0)
        inbox = Inbox(claim, backlog)
        self._status.served_partitions[self._partition] = inbox
        self._status.waiting_for.pop(self._name, None)
        self._status.announce_change()
        if not self._status.waiting_for:
            logger.info("ready")
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(inbox.read_ahead)
            try:
                await self._work(claim, processor, inbox)
            except BaseException:
                self._status.waiting_for.setdefault(self._name, "restoring")
                raise
            finally:
                del self._status.served_partitions[self._partition]
                self._status.announce_change()
                self._status.set_deadline(self._name, None)

    async def _work(self, claim: PartitionClaim, processor: PartitionProcessor, inbox: Inbox) -> None:
        """Answer records, and between them do what the wall clock or a quiet spell calls for."""
        upkeep_at = idle_since = anyio.current_time()
        while True:
            if anyio.current_time() >= upkeep_at:
                await self._make_due_revisions(claim, processor, inbox)
                await self._catch_up_orders(claim, processor)
                upkeep_at = anyio.current_time() + UPKEEP_SECONDS
            is_search_due = processor.idle_searcher.next_plan() is not None
            idle_at = idle_since + (IDLE_SEARCH_DELAY_SECONDS if is_search_due else IDLE_SECONDS)
            batch = None
            with anyio.move_on_at(min(idle_at, upkeep_at)):
                batch = await inbox.next_batch(self._options.batch)
            if batch is not None:
                await self._process_and_commit(claim, processor, inbox, batch)
                idle_since = anyio.current_time()
            elif idle_at <= upkeep_at:
                await self._remove_finished_days(claim, processor)
                await self._search_while_idle(claim, processor, inbox)
                idle_since = anyio.current_time()

    async def _make_due_revisions(self, claim: PartitionClaim, processor: PartitionProcessor, inbox: Inbox) -> None:
        """Commit each revision that time calls for, at the same offset. A waiting record goes first."""
        due = processor.timed_reviser.due_plans()
        # One day for each network, since a revision may carry over and so revise the next days too.
        for plan in {plan.network: plan for plan in sorted(due, key=lambda plan: plan.day, reverse=True)}.values():
            if processor.position is None or inbox.backlog.has_records_for(plan.network.encode()):
                continue
            started = self._start_answering()
            commit = await anyio.to_thread.run_sync(processor.revise_in_time, plan)
            await anyio.lowlevel.checkpoint()  # A stop takes effect here, before anything is written.
            with anyio.CancelScope(shield=True):
                if commit.revisions:
                    await claim.commit(commit.outgoing, processor.position.offset)
                observe_revisions_without_event(commit, time.monotonic() - started, self._metrics)
            await self._apply_in_memory(processor, commit)
            self._status.set_deadline(self._name, None)

    def _start_answering(self) -> float:
        """Mark the partition as busy, with the deadline for the liveness probe. Return the time now."""
        started = time.monotonic()
        largest_budget = max(self._options.budget, self._options.max_budget)
        self._status.set_deadline(self._name, started + 2 * largest_budget + STUCK_SECONDS)
        return started

    async def _catch_up_orders(self, claim: PartitionClaim, processor: PartitionProcessor) -> None:
        """Commit what the orders topic lacks, at the same offset."""
        if processor.position is None:
            return
        if records := await anyio.to_thread.run_sync(processor.catch_up_orders):
            with anyio.CancelScope(shield=True):
                await claim.commit(records, processor.position.offset)

    async def _process_and_commit(
        self, claim: PartitionClaim, processor: PartitionProcessor, inbox: Inbox, batch: RecordBatch
    ) -> None:
        """Process a batch, commit the result together with the new offset, and then put it in force."""
        started = self._start_answering()
        commit = await anyio.to_thread.run_sync(processor.process, batch, inbox.is_another_record_waiting)
        if self._stop_requested.is_set():
            # The search was cut short. A successor gives the events their whole budget.
            logger.info("event left for the next start", **commit.processed[0].log_fields)
        await anyio.lowlevel.checkpoint()  # A stop takes effect here, before anything is written.
        progress = inbox.backlog.finish_batch(len(commit.processed))
        with anyio.CancelScope(shield=True):
            await claim.commit(commit.outgoing + processor.advance_position(progress), progress.next_offset)
            observe_commit(commit, time.monotonic() - started, self._metrics)
        self._retry_seconds = MIN_RETRY_SECONDS
        await self._apply_in_memory(processor, commit)
        self._status.set_deadline(self._name, None)

    async def _search_while_idle(self, claim: PartitionClaim, processor: PartitionProcessor, inbox: Inbox) -> None:
        """Search a plan that is due, if the replica has nothing else to do, and commit a gain at the same offset.

        It sets no deadline, which would suspend what-ifs and make the replica count as busy.
        """

        def must_give_way() -> bool:
            return bool(inbox.backlog) or self._status.is_busy()

        plan = processor.idle_searcher.next_plan()
        if plan is None or processor.position is None or must_give_way() or self._status.has_idle_search:
            return
        started = time.monotonic()
        self._status.has_idle_search = True
        try:
            outcome, commit = await anyio.to_thread.run_sync(processor.search_while_idle, plan, must_give_way)
        finally:
            self._status.has_idle_search = False
        await anyio.lowlevel.checkpoint()  # A stop takes effect here, before anything is written.
        with anyio.CancelScope(shield=True):
            if commit.revisions:
                await claim.commit(commit.outgoing, processor.position.offset)
            observe_idle_search(plan, outcome, commit, time.monotonic() - started, self._metrics)
        await self._apply_in_memory(processor, commit)

    async def _remove_finished_days(self, claim: PartitionClaim, processor: PartitionProcessor) -> None:
        """Commit the deletion of finished days. By the wall clock, a day can be over without any event."""
        if processor.position is None:
            return
        commit = PendingCommit()
        processor.remove_finished_days(commit)
        if commit.finished_days:
            with anyio.CancelScope(shield=True):
                await claim.commit(commit.outgoing, processor.position.offset)
            await self._apply_in_memory(processor, commit)

    async def _apply_in_memory(self, processor: PartitionProcessor, commit: PendingCommit) -> None:
        """Bring the engine and the status up to date with a commit that has landed."""
        for network, day in commit.finished_days:
            processor.engine.forget((network, day))
            self._status.remove_plan(network, str(day))
            logger.info("finished day removed", network=network, day=str(day))
        self._status.put_rejections(self._partition, processor.rejections.by_network)
        # The events' own day comes last, so that the metrics show that one.
        for plan, document in reversed(commit.plans):
            self._status.put_plan(plan, document, processor.journals[plan.network, str(plan.day)])
        for plan, _ in commit.plans:
            await self._put_in_force(processor, plan)

    async def _put_in_force(self, processor: PartitionProcessor, plan: PlanInForce) -> None:
        statistics = await anyio.to_thread.run_sync(processor.engine.put_in_force, plan)
        self._metrics.add_statistics(statistics)
