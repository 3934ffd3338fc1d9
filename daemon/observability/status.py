"""What the workers share with the HTTP routes and the metrics."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

import anyio
import anyio.to_thread

from ...domain.in_force import PlanInForce
from ..log.interface import Log, LogUnavailable, LogUnusable
from ..runtime.inbox import Inbox
from ..storage import state

FETCH_SECONDS = 10


@dataclass
class Status:
    waiting_for: dict[str, str] = field(default_factory=dict)
    """Why the daemon is not ready, by part."""
    due: dict[str, float] = field(default_factory=dict)
    """When each part that is busy must have got further, by `time.monotonic`."""
    log: Log | None = None
    inboxes: dict[int, Inbox] = field(default_factory=dict)
    """Of the partitions that are being served here."""
    plans: dict[tuple[str, str], bytes] = field(default_factory=dict)
    """The JSON of each plan that was committed here, by network and day."""
    in_force: dict[tuple[str, str], PlanInForce] = field(default_factory=dict)
    latest: dict[str, PlanInForce] = field(default_factory=dict)
    """Of each network's days, the one that was revised last."""
    journals: dict[tuple[str, str], dict[state.EntryName, bytes]] = field(default_factory=dict)
    on_busy: Callable[[bool], None] = lambda _: None
    """Told whether any event is being answered."""

    @property
    def stuck(self) -> list[str]:
        return [part for part, due in self.due.items() if due < time.monotonic()]

    def expect(self, part: str, due: float | None) -> None:
        """With None, the part is idle."""
        self.due.pop(part, None)
        self.due |= {} if due is None else {part: due}
        self.on_busy(bool(self.due))

    def note(self, entries: dict[state.EntryName, bytes]) -> None:
        for name, content in entries.items():
            self.journals.setdefault((name[1], name[2]), {})[name] = content

    def put(self, plan: PlanInForce, document: bytes) -> None:
        key = plan.network, str(plan.day)
        self.plans[key], self.in_force[key], self.latest[plan.network] = document, plan, plan

    def remove(self, network: str, day: str) -> None:
        del self.plans[network, day]
        self.journals.pop((network, day), None)
        if self.in_force.pop((network, day)) is self.latest.get(network):
            del self.latest[network]

    def drop(self, is_gone: Callable[[str], bool]) -> None:
        """The plans of some networks."""
        for key in [key for key in self.plans if is_gone(key[0])]:
            self.remove(*key)

    async def plan(self, network: str, day: str) -> bytes | None:
        """The plan in force, whichever replica owns it. While the log is out of reach, the last one known here."""
        if (records := await self.foreign_state(network, day)) is None:
            return self.plans.get((network, day))
        try:
            return await anyio.to_thread.run_sync(state.entry, records, ("plan", network, day))
        except LogUnusable as error:
            raise LogUnavailable(str(error)) from error

    async def foreign_state(self, network: str, day: str) -> dict[bytes, bytes] | None:
        """That of the network's partition. None if what is known here will do. Raises `LogUnavailable`."""
        try:
            if self.log is None:
                raise LogUnavailable("the log is not open")
            if (partition := self.log.partition_of(network.encode(errors="replace"))) in self.inboxes:
                return None
            with anyio.fail_after(FETCH_SECONDS):
                return await self.log.state(partition)
        except (LogUnavailable, LogUnusable, TimeoutError) as error:
            if (network, day) in self.plans:
                return None
            raise LogUnavailable(str(error) or "the log did not answer in time") from error
