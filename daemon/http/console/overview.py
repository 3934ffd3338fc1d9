"""Keeps the overview of all plans in force and their rejections, whichever replica owns them."""

import time
from datetime import UTC, datetime

import anyio
import anyio.to_thread
from msgspec.structs import replace

from ....schemas.console import Overview, Rejection
from ....schemas.options import Options
from ...log.interface import LogUnavailable, LogUnusable
from ...observability.status import FETCH_TIMEOUT_SECONDS, DaemonStatus
from ...storage import state
from ...storage.rejections import MAX_PER_NETWORK, RejectionsByNetwork, read_rejections
from .summaries import PlanSummary

REFRESH_SECONDS = 1
"""However many consoles are open, another replica's state is read only this often."""

PlanKey = tuple[str, str]
"""A plan's network and day."""

_Summaries = dict[PlanKey, PlanSummary]


class OverviewCache:
    """Keeps a summary of each plan, local or on another replica, and decodes a plan only when it has changed."""

    def __init__(self, status: DaemonStatus, options: Options, writes: bool) -> None:
        self._status = status
        self._options = options
        self._writes = writes
        self._local: _Summaries = {}
        self._remote_summaries: dict[int, _Summaries] = {}
        self._remote_rejections: dict[int, RejectionsByNetwork] = {}
        self._remote_errors: dict[str, str] = {}
        self._remote_read_at = -float(REFRESH_SECONDS)
        self._remote_partitions_read: set[int] = set()
        self._lock = anyio.Lock()

    @property
    def wall_clock(self) -> datetime | None:
        """The present time, or None if the daemon goes by the times of its events."""
        return datetime.now(UTC) if self._options.clock == "wall" else None

    @property
    def remote_partitions(self) -> set[int]:
        """The partitions that this replica does not serve, as far as it knows."""
        log = self._status.log
        return set(range(log.partitions if log else 0)) - self._status.served_partitions.keys()

    async def refresh(self) -> None:
        """Catch up with the plans in force. One that cannot be read now stays as it was last seen."""
        async with self._lock:
            is_due = time.monotonic() - self._remote_read_at >= REFRESH_SECONDS
            if is_due or not self.remote_partitions <= self._remote_partitions_read:
                await self._refresh_remote()
                self._remote_read_at = time.monotonic()
            documents = dict(self._status.documents)
            if documents != {key: summary.source for key, summary in self._local.items()}:
                self._local = await anyio.to_thread.run_sync(_summarize_local, documents, self._local)

    def overview(self) -> Overview:
        """Return the overview as of the last `refresh`."""
        cached = dict(self._local)
        for partition, remote in self._remote_summaries.items():
            if partition not in self._status.served_partitions:
                cached.update(remote)
        now = self.wall_clock
        summaries = [replace(cached[key].at(now), rejected=len(self.rejections_of(*key))) for key in sorted(cached)]
        return Overview(
            networks=tuple(summaries),
            now=now,
            writes=self._writes,
            waiting_for=self._status.waiting_for | self._remote_errors,
            mode=self._options.mode,
        )

    def rejections_by_partition(self) -> dict[int, RejectionsByNetwork]:
        """Return all rejections as of the last `refresh`."""
        remote = self._remote_rejections.items()
        served = self._status.served_partitions
        return self._status.rejections | {partition: kept for partition, kept in remote if partition not in served}

    def rejections_of(self, network: str, day: str) -> list[Rejection]:
        """Return the network's latest rejections that are for this day or for none, oldest first.

        A record that cannot be decoded is not forwarded to its network's partition, so any may have some.
        """
        found = [
            rejection
            for by_network in self.rejections_by_partition().values()
            for rejection in by_network.get(network, ())
            if rejection.day is None or str(rejection.day) == day
        ]
        return sorted(found, key=lambda rejection: rejection.time)[-MAX_PER_NETWORK:]

    async def _refresh_remote(self) -> None:
        """Read the stored state of the partitions that other replicas own."""
        if (log := self._status.log) is None:
            return
        self._remote_partitions_read = self.remote_partitions
        for partition in self._status.served_partitions:
            self._remote_summaries.pop(partition, None)
            self._remote_rejections.pop(partition, None)
        try:
            with anyio.fail_after(FETCH_TIMEOUT_SECONDS):
                for partition in self._remote_partitions_read:
                    records = await log.state(partition)
                    previous = self._remote_summaries.get(partition, {})
                    summaries = await anyio.to_thread.run_sync(_summarize_stored, records, previous)
                    self._remote_rejections[partition] = await anyio.to_thread.run_sync(read_rejections, records)
                    self._remote_summaries[partition] = summaries
            self._remote_errors = {}
        except (LogUnavailable, LogUnusable, TimeoutError) as error:
            self._remote_errors = {"other replicas": str(error) or "the log did not answer in time"}


def _summarize_local(plans: dict[PlanKey, bytes], previous: _Summaries) -> _Summaries:
    """Summarize this replica's plans, reusing the `previous` summary of each that has not changed."""
    summaries = {}
    for key, plan_json in plans.items():
        summary = previous.get(key)
        if summary is None or summary.source != plan_json:
            summary = PlanSummary(plan_json, plan_json)
        summaries[key] = summary
    return summaries


def _summarize_stored(records: dict[bytes, bytes], previous: _Summaries) -> _Summaries:
    """Summarize the plans in a partition's state, reusing the `previous` summary of each that has not changed."""
    summaries = {}
    for _, network, day in state.entry_names(records, "plan"):
        chunks = state.records_under(records, ("plan", network, day))
        summary = previous.get((network, day))
        if summary is None or summary.source != chunks:
            summary = PlanSummary(chunks, state.read_entry(chunks, ("plan", network, day)) or b"")
        summaries[network, day] = summary
    return summaries
