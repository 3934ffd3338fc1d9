"""The state that the workers share with the HTTP routes and the metrics."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import anyio
import anyio.to_thread

from ...domain.in_force import PlanInForce
from ..log.interface import Log, LogUnavailable, LogUnusable, Record
from ..storage import state
from ..storage.journal import Journal
from ..storage.rejections import RejectionsByNetwork

FETCH_TIMEOUT_SECONDS = 10


class ServedPartition(Protocol):
    """Tells how far behind a partition is that this replica serves."""

    @property
    def lag(self) -> int:
        """The number of records that have not been processed."""

    @property
    def oldest_record(self) -> Record | None:
        """The first record that has been read and not processed."""


@dataclass
class DaemonStatus:
    """Whether this replica is ready and alive, and the plans that it has committed or restored."""

    waiting_for: dict[str, str] = field(default_factory=dict)
    """Why the daemon is not ready, by part."""
    deadlines: dict[str, float] = field(default_factory=dict)
    """When each part that is busy must have got further, by `time.monotonic`."""
    log: Log | None = None
    """None while the log is not open."""
    served_partitions: dict[int, ServedPartition] = field(default_factory=dict)
    """The partitions that are being served here, by number."""
    documents: dict[tuple[str, str], bytes] = field(default_factory=dict)
    """The JSON of each plan, by network and day."""
    in_force: dict[tuple[str, str], PlanInForce] = field(default_factory=dict)
    last_revised: dict[str, PlanInForce] = field(default_factory=dict)
    """For each network, the plan of the day that was revised last."""
    journals: dict[tuple[str, str], Journal] = field(default_factory=dict)
    rejections: dict[int, RejectionsByNetwork] = field(default_factory=dict)
    """By partition, as they were when it was last served here."""
    overdue_proposals: set[tuple[str, str]] = field(default_factory=set)
    """The plans whose proposal was revised past its deadline, and so has a later one now, and still waits."""
    on_busy_changed: Callable[[bool], None] = lambda _: None
    """Is called with whether any batch is being processed, each time that one starts or ends."""
    pending_what_ifs: int = 0
    has_idle_search: bool = False
    """Whether some partition is running an idle search. They take turns, since one uses all the cores."""
    _next_change: anyio.Event | None = None

    def next_change(self) -> anyio.Event:
        """Return an event that is set when this replica's plans, rejections or partitions next change."""
        if self._next_change is None:
            self._next_change = anyio.Event()
        return self._next_change

    def announce_change(self) -> None:
        """Wake those that wait for `next_change`."""
        if self._next_change is not None:
            self._next_change.set()
            self._next_change = None

    def is_busy(self) -> bool:
        """Return whether somebody waits for a batch or a what-if. Any thread may call this."""
        return bool(self.deadlines or self.pending_what_ifs)

    @property
    def stuck_parts(self) -> list[str]:
        """The parts that have missed their deadline."""
        return [part for part, deadline in self.deadlines.items() if deadline < time.monotonic()]

    def set_deadline(self, part: str, deadline: float | None) -> None:
        """Set the time by which a part must have got further, or with None mark it as idle."""
        self.deadlines.pop(part, None)
        if deadline is not None:
            self.deadlines[part] = deadline
        self.on_busy_changed(bool(self.deadlines))

    def put_rejections(self, partition: int, rejections: RejectionsByNetwork) -> None:
        """Serve a partition's rejections in place of its earlier ones."""
        if rejections is not self.rejections.get(partition):
            self.rejections[partition] = rejections
            self.announce_change()

    def put_plan(self, plan: PlanInForce, document: bytes, journal: Journal) -> None:
        """Serve a plan, with its JSON and its journal, in place of the earlier one for its network and day."""
        key = (plan.network, str(plan.day))
        if plan.proposal is None:
            self.overdue_proposals.discard(key)
        elif _has_missed_deadline(self.in_force.get(key), plan):
            self.overdue_proposals.add(key)
        self.documents[key] = document
        self.in_force[key] = plan
        self.journals[key] = journal
        self.last_revised[plan.network] = plan
        self.announce_change()

    def remove_plan(self, network: str, day: str) -> None:
        """Stop serving a plan and its journal."""
        del self.documents[network, day]
        self.overdue_proposals.discard((network, day))
        self.journals.pop((network, day), None)
        plan = self.in_force.pop((network, day))
        if plan is self.last_revised.get(network):
            del self.last_revised[network]
        self.announce_change()

    def remove_networks(self, should_remove: Callable[[str], bool]) -> None:
        """Remove every plan of the networks whose name `should_remove` accepts."""
        for network, day in list(self.documents):
            if should_remove(network):
                self.remove_plan(network, day)

    async def fetch_document(self, network: str, day: str) -> bytes | None:
        """Return the JSON of the plan in force, whichever replica owns it, or None if there is none.

        While the log is out of reach, this is the last one known here.
        """
        records = await self.fetch_remote_state(network, day)
        if records is None:
            return self.documents.get((network, day))
        try:
            return await anyio.to_thread.run_sync(state.read_entry, records, ("plan", network, day))
        except LogUnusable as error:
            raise LogUnavailable(str(error)) from error

    async def fetch_journal(self, network: str, day: str) -> Journal:
        """Return a plan's journal, whichever replica owns it. Raises `LogUnavailable`."""
        records = await self.fetch_remote_state(network, day)
        if records is None:
            return self.journals.get((network, day), Journal())
        return await anyio.to_thread.run_sync(Journal.read, records, network, day)

    async def fetch_remote_state(self, network: str, day: str) -> dict[bytes, bytes] | None:
        """Read the state of the network's partition from the log, or return None if what is known here will do.

        Raises `LogUnavailable` if the log is out of reach and the plan is not known here.
        """
        try:
            if self.log is None:
                raise LogUnavailable("the log is not open")
            partition = self.log.partition_of(network.encode(errors="replace"))
            if partition in self.served_partitions:
                return None
            with anyio.fail_after(FETCH_TIMEOUT_SECONDS):
                return await self.log.state(partition)
        except (LogUnavailable, LogUnusable, TimeoutError) as error:
            if (network, day) in self.documents:
                return None
            raise LogUnavailable(str(error) or "the log did not answer in time") from error


def _has_missed_deadline(before: PlanInForce | None, plan: PlanInForce) -> bool:
    """Return whether a revision came after the time by which the proposal before it had to be decided."""
    if before is None or before.proposal is None or plan.clock is None:
        return False
    return before.proposal.decide_by < plan.clock
