"""Turns one partition's records into all that must be committed for them. It does no I/O."""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator

import msgspec
import structlog

from ...domain.errors import Fault, InputError
from ...domain.in_force import PlanInForce
from ...schemas import limits
from ...schemas.console import Entry
from ...schemas.events import Event, PlanPart
from ...schemas.options import Options
from ...schemas.plan import Plan
from ...schemas.state import Position
from ...search.common.stopping import never
from ..decoding import decode_event
from ..engine import Engine, Revised
from ..log.interface import Log, OutgoingRecord, Record, Topic, repartitioned_error
from ..records.open_orders import OrderBook
from ..records.outcomes import IdleSearchOutcome, RecordOutcome
from ..records.plan_parts import PartKey, PlanAssembler
from ..records.rejections import describe_rejection, rejection_record
from ..records.revisions import revision_records
from ..storage import journal, published_orders, rejections
from ..storage.journal import Journal, StoredEntry
from ..storage.state import StateStore, damaged_state_error, decompress
from .backlog import PartitionProgress, RecordBatch
from .batcher import Batcher
from .idle_search import IdleSearcher
from .pending_commit import EncodedPlan, PendingCommit, ProcessedRecord
from .timed_revisions import TimedReviser

logger = structlog.get_logger()


class PartitionProcessor:
    """Holds the state of one partition in memory, and works out the commit for each batch of its records.

    It assumes that each commit lands. If one does not, discard the processor and restore a new one.
    """

    def __init__(self, log: Log, partition: int, options: Options, interrupt: threading.Event) -> None:
        """Setting `interrupt` cuts a running search short."""
        self.engine = Engine(options, interrupt)
        self.idle_searcher = IdleSearcher(self.engine)
        self.timed_reviser = TimedReviser(self.engine)
        self.position: Position | None = None
        """None until the partition's first commit."""
        self.journals: defaultdict[tuple[str, str], Journal] = defaultdict(Journal)
        """By network and day."""
        self._log = log
        self._partition = partition
        self._state = StateStore()
        self._assembler = PlanAssembler()
        self.rejections = rejections.RejectionStore(self._state)
        self._published_orders = published_orders.PublishedOrders(self._state)

    def restore(self, state_records: dict[bytes, bytes]) -> Iterator[EncodedPlan]:
        """Load the state that was last committed. Yield its plans, for the caller to put in force."""
        plans = []
        journal_entries = defaultdict(list)
        for name, compressed in self._state.restore_compressed(state_records):
            if name[0] in journal.KINDS:
                journal_entries[name[1], name[2]].append(StoredEntry(name, compressed))
                continue
            content = decompress(compressed)
            try:
                match name[0]:
                    case "position":
                        self.position = msgspec.json.decode(content, type=Position)
                        if self.position.partitions != self._log.partitions:
                            raise repartitioned_error(self.position.partitions, self._log.partitions)
                    case "part":
                        self._assembler.add(msgspec.json.decode(content, type=PlanPart))
                    case rejections.KIND:
                        self.rejections.restore(name[1], content)
                    case published_orders.KIND:
                        self._published_orders.restore(name[1], name[2], content)
                    case "plan":
                        plans.append(PlanInForce.of(msgspec.json.decode(content, type=Plan)))
                        yield EncodedPlan(plans[-1], content)
            except (msgspec.DecodeError, InputError) as error:
                raise damaged_state_error(f"{name}: {error}") from error
        for plan in plans:
            key = (plan.network, str(plan.day))
            self.journals[key] = Journal.of(journal_entries[key])
            self.idle_searcher.note_revision(plan, has_cause=self.journals[key].has_cause(plan.revision))

    def process(self, batch: RecordBatch, is_another_record_waiting: Callable[[], bool] = never) -> PendingCommit:
        """Process the longest prefix of the batch that can share one search, and return what to commit.

        The prefix has at least one record. A request to reoptimize ends early once another record is waiting.
        """
        commit = PendingCommit()
        batcher = Batcher(self.engine, batch)
        stored_parts = set(self._assembler.waiting_parts)
        try:
            for record in batch.records:
                can_continue = self._process_record(record, batcher, commit, is_another_record_waiting)
                if not can_continue:
                    break
            if revised := batcher.revise():
                self._add_revisions(commit, revised, batcher.event_ids)
        except Exception as error:
            if len(batcher.event_ids) > 1:
                logger.warning("events could not be answered together", cause=repr(error), events=batcher.event_ids)
                first_record_only = batch._replace(records=batch.records[:1])
                return self.process(first_record_only, is_another_record_waiting)
            _reject(commit.with_outcome(RecordOutcome.APPLIED)[0], error)
        rejected = [(each.record, each.reason) for each in commit.with_outcome(RecordOutcome.REJECTED)]
        rejected += self._evict_old_parts(commit.processed[-1].record)
        if rejected:
            commit.outgoing += self._rejection_records(rejected)
        commit.outgoing += self._store_waiting_parts(stored_parts)
        return commit

    def search_while_idle(
        self, plan: PlanInForce, must_give_way: Callable[[], bool]
    ) -> tuple[IdleSearchOutcome, PendingCommit]:
        """Search a plan again, and return the outcome with what to commit. That is empty without a gain."""
        commit = PendingCommit()
        try:
            outcome, revised = self.idle_searcher.search(plan, must_give_way)
            if revised is not None:
                self._add_revisions(commit, revised, caused_by=())
        except Exception:
            logger.exception("the idle search failed", network=plan.network, day=str(plan.day))
            return IdleSearchOutcome.FAILED, PendingCommit()
        return outcome, commit

    def revise_in_time(self, plan: PlanInForce) -> PendingCommit:
        """Make the revision that a plan is due by now, and return what to commit. That is empty after a failure."""
        commit = PendingCommit()
        try:
            if revised := self.timed_reviser.revise(plan):
                self._add_revisions(commit, revised, caused_by=())
        except Exception:
            logger.exception("a revision that was due could not be made", network=plan.network, day=str(plan.day))
            return PendingCommit()
        return commit

    def advance_position(self, progress: PartitionProgress) -> list[OutgoingRecord]:
        """Move the position on, and return the records that store it."""
        self.position = Position(progress.next_offset, self._log.partitions, progress.processed_ahead)
        return self._state.put(("position",), msgspec.json.encode(self.position))

    def remove_finished_days(self, commit: PendingCommit) -> None:
        """Add to a commit the deletion of all that is kept for each finished day."""
        commit.finished_days = self.engine.finished_days(*(plan for plan, _ in commit.plans))
        for network, day in commit.finished_days:
            commit.outgoing += self._state.delete(("plan", network, str(day)))
            for kind in journal.KINDS:
                commit.outgoing += self._state.delete_under((kind, network, str(day)))
            commit.outgoing += self._order_records(network, str(day), None)
            self.journals.pop((network, str(day)), None)
            expired_before = time.time() - 3600 * self.engine.options.keep_hours
            commit.outgoing += self.rejections.remove_day(network, day, expired_before)

    def catch_up_orders(self) -> list[OutgoingRecord]:
        """Return the records that bring the orders topic up to date without a revision.

        The wall clock releases orders and ends them, and the topic may be newer than the plans.
        """
        plans = {(network, str(day)): plan for (network, day), plan in self.engine.plans.items()}
        keys = sorted(plans.keys() | self._published_orders.plans)
        return [record for key in keys for record in self._order_records(*key, plans.get(key))]

    def _order_records(self, network: str, day: str, plan: PlanInForce | None) -> list[OutgoingRecord]:
        """Return the records for the orders of a day that have changed. Without a plan, it has none left."""
        if Topic.ORDERS in self._log.unwritable:
            return []
        orders = OrderBook.of(plan).select(wall_clock=self.engine.wall_clock()) if plan else []
        return self._published_orders.update(network, day, orders)

    def _process_record(
        self, record: Record, batcher: Batcher, commit: PendingCommit, is_another_record_waiting: Callable[[], bool]
    ) -> bool:
        """Forward, batch, answer or reject a record. Return whether the next one may join the same commit.

        A record that must wait for the next batch is left out of the commit.
        """
        processed = ProcessedRecord(record)
        can_continue = True
        try:
            event = decode_event(record.value)
            processed.event = event
            with structlog.contextvars.bound_contextvars(event_id=event.id):
                if self._log.partition_of(event.subject.encode()) != self._partition:
                    commit.outgoing.append(_forwarding_record(record, event))
                    processed.outcome = RecordOutcome.FORWARDED
                elif batcher.can_add(event):
                    is_applied = batcher.add(event)
                    processed.outcome = RecordOutcome.APPLIED if is_applied else RecordOutcome.DUPLICATE
                elif commit.processed:
                    return False
                else:
                    can_continue = False
                    processed.outcome = self._process_unbatched(
                        processed, commit, is_another_record_waiting, batcher.unbatched_budget_share
                    )
        except Exception as error:
            _reject(processed, error)
        commit.processed.append(processed)
        return can_continue

    def _process_unbatched(
        self,
        processed: ProcessedRecord,
        commit: PendingCommit,
        is_another_record_waiting: Callable[[], bool],
        budget_share: float,
    ) -> RecordOutcome:
        """Answer an event that needs a revision of its own. The last part of a plan stands for the whole plan."""
        event = processed.event
        assert event is not None
        if isinstance(event, PlanPart):
            event = self._assembler.add(event)
            if event is None:
                return RecordOutcome.WAITING
            processed.event = event
        revised = self.engine.answer(event, is_another_record_waiting, budget_share)
        if revised is None:
            return RecordOutcome.DUPLICATE
        self._add_revisions(commit, revised, (event.id,))
        return RecordOutcome.APPLIED

    def _add_revisions(self, commit: PendingCommit, revised: Revised, caused_by: tuple[str, ...]) -> None:
        """Add a revision and those that follow from it: their public records, plans and journal entries."""
        revisions = (revised, *revised.following)
        records = [record for revision in revisions for record in revision_records(revision, caused_by)]
        latest_plans = {revision.plan.day: revision.plan for revision in revisions}
        for plan in latest_plans.values():
            document = msgspec.json.encode(plan.document())
            commit.plans.append(EncodedPlan(plan, document))
            records += self._state.put(("plan", plan.network, str(plan.day)), document)
            records += self._order_records(plan.network, str(plan.day), plan)
        for revision in revisions:
            key = (revision.plan.network, str(revision.plan.day))
            entry = _journal_entry(revision, caused_by)
            self.journals[key], stored = self.journals[key].with_entry(revision.plan, entry, self._state)
            records += stored
            self.idle_searcher.note_revision(revision.plan, has_cause=bool(caused_by))
        commit.revisions = revisions
        commit.outgoing += records
        self.remove_finished_days(commit)

    def _rejection_records(self, rejected: list[tuple[Record, str]]) -> list[OutgoingRecord]:
        """Return the records that publish these records with their reasons, and keep them for the console."""
        published = [rejection_record(record, reason) for record, reason in rejected]
        described = [describe_rejection(record, reason, self.engine.plans) for record, reason in rejected]
        known_networks = {network for network, _ in self.engine.plans}
        return published + self.rejections.add(filter(None, described), known_networks)

    def _evict_old_parts(self, last_record: Record) -> list[tuple[Record, str]]:
        """Give up the parts for which there is no room. Return each, at `last_record`'s offset, with the reason."""
        reason = "the other parts of this plan never came; publish it again"
        evicted = []
        for part in self._assembler.evict():
            record = Record(
                key=part.subject.encode(),
                value=msgspec.json.encode(part),
                headers=(),
                partition=last_record.partition,
                offset=last_record.offset,
                timestamp=0,
            )
            evicted.append((record, reason))
        return evicted

    def _store_waiting_parts(self, stored_parts: set[PartKey]) -> list[OutgoingRecord]:
        """Return the records that store the newly waiting parts, and delete those that wait no longer."""
        records = []
        for key in stored_parts ^ self._assembler.waiting_parts.keys():
            name = ("part", *map(str, key))
            if part := self._assembler.waiting_parts.get(key):
                records += self._state.put(name, msgspec.json.encode(part))
            else:
                records += self._state.delete(name)
        return records


def _reject(processed: ProcessedRecord, error: Exception) -> None:
    """Mark a record as rejected, for a fault of its own or for a bug."""
    processed.outcome = RecordOutcome.REJECTED
    if isinstance(error, InputError):
        processed.reason = str(error)
    else:
        # Stopping here would stop every later event of the partition too, at each restart.
        logger.error("an event could not be handled", **processed.log_fields, exc_info=error)
        processed.reason = f"internal error: {error!r}"


def _journal_entry(revised: Revised, caused_by: tuple[str, ...]) -> Entry:
    is_load = revised.report.cost_of_fallback is None
    before = None if is_load else revised.before
    return journal.build_entry(before, revised.plan, revised.report, caused_by)


def _forwarding_record(record: Record, event: Event) -> OutgoingRecord:
    """Return the record that takes an event to its network's partition.

    Other clients hash keys differently, and a network must be on one partition only.
    """
    if len(record.value or b"") > limits.RECORD_BYTES:
        cause = "too large to forward to its network's partition; key it by network, hashed with murmur2"
        raise InputError(Fault("", cause))
    return OutgoingRecord(Topic.EVENTS, event.subject.encode(), record.value)
