"""The result of processing a batch: what became of each record, and what has to be committed."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ...domain.in_force import PlanInForce
from ...schemas.events import Event
from ..decoding import EVENT_TYPES
from ..engine import PlanKey, Revised
from ..log.interface import OutgoingRecord, Record
from ..records.outcomes import UNREADABLE, RecordOutcome


class EncodedPlan(NamedTuple):
    """A plan with its JSON, which the state stores and the HTTP routes serve."""

    plan: PlanInForce
    document: bytes


@dataclass
class ProcessedRecord:
    """A record of the events topic, with what became of it."""

    record: Record
    outcome: RecordOutcome = RecordOutcome.REJECTED
    event: Event | None = None
    """None if the record could not be decoded."""
    reason: str = ""
    """Why it was rejected."""

    @property
    def event_type(self) -> str:
        """The type of its event, as the metrics label it."""
        return UNREADABLE if self.event is None else EVENT_TYPES[type(self.event)]

    @property
    def log_fields(self) -> dict[str, object]:
        """The fields that identify it in a log line."""
        location: dict[str, object] = {"partition": self.record.partition, "offset": self.record.offset}
        if self.event is None:
            return location
        return {"event_id": self.event.id, "network": self.event.subject} | location


@dataclass
class PendingCommit:
    """The records to write in one transaction, and the changes to make in memory once it has landed."""

    processed: list[ProcessedRecord] = field(default_factory=list)
    outgoing: list[OutgoingRecord] = field(default_factory=list)
    revisions: tuple[Revised, ...] = ()
    plans: list[EncodedPlan] = field(default_factory=list)
    """The plans to put in force, one for each revised day."""
    finished_days: list[PlanKey] = field(default_factory=list)

    def with_outcome(self, outcome: RecordOutcome) -> list[ProcessedRecord]:
        """Return the processed records that had this outcome, in order."""
        return [processed for processed in self.processed if processed.outcome is outcome]
