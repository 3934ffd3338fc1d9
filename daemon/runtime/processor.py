"""Turns one partition's records into all that must be committed for them. It waits for nothing."""

import threading
from collections.abc import Callable, Iterator

import msgspec
import structlog

from ...domain.errors import Fault, InputError
from ...domain.in_force import PlanInForce
from ...schemas import limits
from ...schemas.events import Event, PlanPart
from ...schemas.options import Options
from ...schemas.plan import Plan
from ...schemas.state import Position
from ..decoding import decode_event
from ..engine import Engine, Revised
from ..log.interface import Log, OutgoingRecord, Record, Topic, repartitioned_error
from ..records.plan_parts import PlanAssembler
from ..records.revisions import rejection_record, revision_records
from ..storage import journal
from ..storage.state import EntryName, StateStore, damaged_state_error
from .backlog import RecordBatch
from .batcher import Batcher
from .pending_commit import PendingCommit, ProcessedRecord, RecordOutcome

logger = structlog.get_logger()


class PartitionProcessor:
    """If an answer is not committed, drop the desk and restore another."""

    def __init__(self, log: Log, partition: int, options: Options, interrupt: threading.Event) -> None:
        self.engine = Engine(options, interrupt)
        self.position: Position | None = None
        self.restored_journal: dict[EntryName, bytes] = {}
        self._log, self._partition = log, partition
        self._state, self._assembly = StateStore(), PlanAssembler()

    def restore(self, records: dict[bytes, bytes]) -> Iterator[tuple[PlanInForce, bytes]]:
        """Take up what a predecessor committed. Yields each plan, with its JSON, to be put in force."""
        for name, content in self._state.restore(records):
            try:
                if name[0] == "position":
                    self.position = msgspec.json.decode(content, type=Position)
                    if self.position.partitions != self._log.partitions:
                        raise repartitioned_error(self.position.partitions, self._log.partitions)
                elif name[0] == "part":
                    self._assembly.add(msgspec.json.decode(content, type=PlanPart))
                elif name[0] == "revision":
                    self.restored_journal[name] = content
                elif name[0] == "plan":
                    yield PlanInForce.of(msgspec.json.decode(content, type=Plan)), content
            except (msgspec.DecodeError, InputError) as error:
                raise damaged_state_error(f"{name}: {error}") from error

    def advance_position(self, offset: int, answered: tuple[int, ...]) -> list[OutgoingRecord]:
        self.position = Position(offset, self._log.partitions, answered)
        return self._state.put(("position",), msgspec.json.encode(self.position))

    def process(self, turn: RecordBatch, is_awaited: Callable[[], bool] = bool) -> PendingCommit:
        """For the first records of a turn, and at least one. They give at most one search."""
        answer, gathering, stored = PendingCommit(), Batcher(self.engine, turn), set(self._assembly.waiting)
        try:
            for record in turn.records:
                if not self._take(ProcessedRecord(record), gathering, answer, is_awaited):
                    break
            if revised := gathering.revised():
                self._publish(revised, gathering.ids, answer)
        except Exception as error:
            if len(gathering.ids) > 1:
                logger.warning("events could not be answered together", cause=repr(error), events=gathering.ids)
                return self.process(turn._replace(records=turn.records[:1]), is_awaited)
            self._reject(next(one for one in answer.handled if one.outcome is RecordOutcome.APPLIED), error)
        rejected = (one for one in answer.handled if one.outcome is RecordOutcome.REJECTED)
        answer.records += [rejection_record(one.record, one.reason) for one in rejected]
        answer.records += self._store_parts(answer.handled[-1].record, stored)
        return answer

    def _take(
        self, one: ProcessedRecord, gathering: Batcher, answer: PendingCommit, is_awaited: Callable[[], bool]
    ) -> bool:
        """Whether the turn can go on. A record that must wait for the next one is left out of the answer."""
        goes_on = True
        try:
            one.event = event = decode_event(one.record.value)
            with structlog.contextvars.bound_contextvars(event_id=event.id):
                if self._log.partition_of(event.subject.encode()) != self._partition:
                    answer.records.append(_forwarded(one.record, event))
                    one.outcome = RecordOutcome.FORWARDED
                elif gathering.admits(event):
                    one.outcome = RecordOutcome.APPLIED if gathering.add(event) else RecordOutcome.DUPLICATE
                elif answer.handled:
                    return False
                else:
                    goes_on = False
                    one.outcome = self._by_itself(one, event, answer, is_awaited, gathering.share_alone)
        except Exception as error:
            self._reject(one, error)
        answer.handled.append(one)
        return goes_on

    def _reject(self, one: ProcessedRecord, error: Exception) -> None:
        one.outcome, one.reason = RecordOutcome.REJECTED, str(error)
        if not isinstance(error, InputError):
            # Stopping here would stop every later event of the partition too, at each restart.
            logger.error("an event could not be handled", **one.identity, exc_info=error)
            one.reason = f"internal error: {error!r}"

    def _by_itself(
        self,
        one: ProcessedRecord,
        event: Event,
        answer: PendingCommit,
        is_awaited: Callable[[], bool],
        share: float,
    ) -> RecordOutcome:
        if isinstance(event, PlanPart):
            if (whole := self._assembly.add(event)) is None:
                return RecordOutcome.WAITING
            one.event = event = whole
        if (revised := self.engine.answer(event, is_awaited, share)) is None:
            return RecordOutcome.DUPLICATE
        self._publish(revised, (event.id,), answer)
        return RecordOutcome.APPLIED

    def _publish(self, revised: Revised, caused_by: tuple[str, ...], answer: PendingCommit) -> None:
        revisions = (revised, *revised.following)
        records = [record for one in revisions for record in revision_records(one, caused_by)]
        for plan in {one.plan.day: one.plan for one in revisions}.values():
            answer.documents.append((plan, document := msgspec.json.encode(plan.document())))
            records += self._state.put(("plan", plan.network, str(plan.day)), document)
        for one in revisions:
            is_load = one.report.cost_of_fallback is None
            entry = journal.entry_of(None if is_load else one.before, one.plan, one.report, caused_by)
            name, content = journal.name_of(one.plan), msgspec.json.encode(entry)
            answer.journal[name] = content
            records += self._state.put(name, content)
        answer.revisions, answer.records = revisions, answer.records + records
        self.remove_finished_days(answer)

    def remove_finished_days(self, answer: PendingCommit) -> PendingCommit:
        """Add the removal of finished days to an answer."""
        answer.finished = self.engine.finished_days(*(plan for plan, _ in answer.documents))
        for network, day in answer.finished:
            answer.records += self._state.delete(("plan", network, str(day)))
            answer.records += self._state.delete_under(("revision", network, str(day)))
        return answer

    def _store_parts(self, record: Record, stored: set[tuple[str, str, int]]) -> list[OutgoingRecord]:
        records = []
        for part in self._assembly.evict():
            given_up = Record(
                part.subject.encode(), msgspec.json.encode(part), (), record.partition, record.offset, 0
            )
            records.append(rejection_record(given_up, "the other parts of this plan never came; publish it again"))
        for key in stored ^ self._assembly.waiting.keys():
            name, waiting = ("part", *map(str, key)), self._assembly.waiting.get(key)
            records += self._state.put(name, msgspec.json.encode(waiting)) if waiting else self._state.delete(name)
        return records


def _forwarded(record: Record, event: Event) -> OutgoingRecord:
    """Other clients hash keys differently, and a network must have one home."""
    if len(record.value or b"") > limits.RECORD_BYTES:
        cause = "too large to forward to its network's partition; key it by network, hashed with murmur2"
        raise InputError(Fault("", cause))
    return OutgoingRecord(Topic.EVENTS, event.subject.encode(), record.value)
