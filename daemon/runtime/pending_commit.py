"""What came of some records, and what has to be committed for them."""

from dataclasses import dataclass, field
from enum import StrEnum

from ...domain.in_force import PlanInForce
from ...schemas.events import Event
from ..decoding import EVENT_TYPES
from ..engine import PlanKey, Revised
from ..log.interface import OutgoingRecord, Record
from ..storage.state import EntryName

UNREADABLE = "unreadable"


class RecordOutcome(StrEnum):
    APPLIED = "applied"
    DUPLICATE = "duplicate"
    REJECTED = "rejected"
    FORWARDED = "forwarded"
    WAITING = "waiting"


@dataclass
class ProcessedRecord:
    record: Record
    outcome: RecordOutcome = RecordOutcome.REJECTED
    event: Event | None = None
    reason: str = ""

    @property
    def event_type(self) -> str:
        return UNREADABLE if self.event is None else EVENT_TYPES[type(self.event)]

    @property
    def identity(self) -> dict[str, object]:
        """For a log line."""
        place: dict[str, object] = {"partition": self.record.partition, "offset": self.record.offset}
        return place if self.event is None else {"event_id": self.event.id, "network": self.event.subject} | place


@dataclass
class PendingCommit:
    handled: list[ProcessedRecord] = field(default_factory=list)
    records: list[OutgoingRecord] = field(default_factory=list)
    revisions: tuple[Revised, ...] = ()
    documents: list[tuple[PlanInForce, bytes]] = field(default_factory=list)
    """Each plan to be put in force, with its JSON."""
    journal: dict[EntryName, bytes] = field(default_factory=dict)
    finished: list[PlanKey] = field(default_factory=list)
