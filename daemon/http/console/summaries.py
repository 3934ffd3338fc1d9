"""Summarizes the plans in force and reads their journals, whichever replica owns them."""

import time
from datetime import UTC, date, datetime

import anyio
import anyio.to_thread
import msgspec
from msgspec.structs import replace

from ....domain.model.availability import timestamp_or_past
from ....schemas.console import Summary
from ....schemas.plan import Station
from ....schemas.report import Cost
from ....schemas.situation import Blockage
from ...log.interface import LogUnavailable, LogUnusable
from ...observability.status import FETCH_TIMEOUT_SECONDS, DaemonStatus
from ...storage import state

REFRESH_SECONDS = 2
"""However many consoles are open, another replica's state is read only this often."""

PlanKey = tuple[str, str]
"""A plan's network and day."""


class _TripFields(msgspec.Struct, gc=False):
    """The fields of a trip that tell whether it is uncovered, and when."""

    departure: datetime
    units: tuple[msgspec.Raw, ...] = ()
    empty: bool = False


class _ReportFields(msgspec.Struct):
    """The fields of a report that a summary shows."""

    cost: Cost
    bound: float | None = None
    optimal: bool = False
    method: str = "none"
    fallback: bool = False
    news: tuple[str, ...] = ()


class _SituationFields(msgspec.Struct):
    """The part of the situation that a summary shows."""

    blockages: dict[str, Blockage] = {}


class _FreightFields(msgspec.Struct):
    """The freight part of a plan, of which only the presence matters."""


class _PlanFields(msgspec.Struct):
    """The fields of a plan that a summary needs, which are far quicker to decode than the whole."""

    network: str
    day: date
    report: _ReportFields
    stations: list[Station]
    units: list[msgspec.Raw]
    trips: list[_TripFields]
    revision: int = 0
    timezone: str | None = None
    clock: datetime | None = None
    freight: _FreightFields | None = None
    situation: _SituationFields = msgspec.field(default_factory=_SituationFields)


class _CachedSummary:
    """The summary of one revision. `source` is what it was made from, to tell when it is out of date."""

    def __init__(self, source: object, plan_json: bytes) -> None:
        self.source = source
        plan = msgspec.json.decode(plan_json, type=_PlanFields)
        report = plan.report
        station_names = {station.id: station.name or station.id for station in plan.stations}
        self._uncovered_departures = [
            trip.departure.timestamp() for trip in plan.trips if not trip.units and not trip.empty
        ]
        self._summary = Summary(
            network=plan.network,
            day=plan.day,
            timezone=plan.timezone,
            revision=plan.revision,
            clock=plan.clock,
            trips=len(plan.trips),
            units=len(plan.units),
            uncovered=len(self._uncovered_departures),
            uncovered_ahead=0,
            blockages=tuple(
                _for_display(blockage, station_names) for blockage in plan.situation.blockages.values()
            ),
            news=report.news,
            searched=report.method != "none",
            fallback=report.fallback,
            optimal=report.optimal,
            cost=report.cost.total,
            bound=report.bound,
            freight=plan.freight is not None,
        )

    def at(self, wall_clock: datetime | None) -> Summary:
        """Return the summary as of the plan's clock, or of the wall clock if that is later."""
        now = max(timestamp_or_past(self._summary.clock), timestamp_or_past(wall_clock))
        open_blockages = tuple(blockage for blockage in self._summary.blockages if blockage.end > now)
        uncovered_ahead = sum(departure >= now for departure in self._uncovered_departures)
        return replace(self._summary, uncovered_ahead=uncovered_ahead, blockages=open_blockages)


def _for_display(blockage: Blockage, station_names: dict[str, str]) -> Blockage:
    """Return the blockage with its stations' names instead of their ids, and without its legs."""
    first, second = (station_names.get(station, station) for station in blockage.between)
    return replace(blockage, between=(first, second), station=blockage.station and first, legs=(), entered={})


_Summaries = dict[PlanKey, _CachedSummary]


class PlanSummaryCache:
    """Keeps a summary of each plan, local or on another replica, and decodes a plan only when it has changed."""

    def __init__(self, status: DaemonStatus, follows_wall_clock: bool) -> None:
        self._status = status
        self._follows_wall_clock = follows_wall_clock
        self._local: _Summaries = {}
        self._remote_by_partition: dict[int, _Summaries] = {}
        self._remote_errors: dict[str, str] = {}
        self._remote_read_at = -float(REFRESH_SECONDS)
        self._lock = anyio.Lock()

    @property
    def wall_clock(self) -> datetime | None:
        """The present time, or None if the daemon goes by the times of its events."""
        return datetime.now(UTC) if self._follows_wall_clock else None

    async def summaries(self) -> tuple[list[Summary], dict[str, str]]:
        """Return the summaries by network and day, and the reasons why they may be old.

        A plan that cannot be read now stays as it was last seen.
        """
        async with self._lock:
            if time.monotonic() - self._remote_read_at >= REFRESH_SECONDS:
                await self._refresh_remote()
                self._remote_read_at = time.monotonic()
            self._local = await anyio.to_thread.run_sync(
                _summarize_local, dict(self._status.documents), self._local
            )
        cached = dict(self._local)
        for partition, remote in self._remote_by_partition.items():
            if partition not in self._status.served_partitions:
                cached.update(remote)
        summaries = [cached[key].at(self.wall_clock) for key in sorted(cached)]
        return summaries, self._status.waiting_for | self._remote_errors

    async def journal(self, network: str, day: str) -> list[bytes]:
        """Return the JSON of each entry in a plan's journal, in no order. Raises `LogUnavailable`."""
        records = await self._status.fetch_remote_state(network, day)
        if records is None:
            return list(self._status.journals.get((network, day), {}).values())
        entries = await anyio.to_thread.run_sync(state.read_entries, records, ("revision", network, day))
        return list(entries.values())

    async def _refresh_remote(self) -> None:
        """Read the stored state of the partitions that other replicas own."""
        if (log := self._status.log) is None:
            return
        try:
            with anyio.fail_after(FETCH_TIMEOUT_SECONDS):
                for partition in set(range(log.partitions)) - self._status.served_partitions.keys():
                    records = await log.state(partition)
                    previous = self._remote_by_partition.get(partition, {})
                    summaries = await anyio.to_thread.run_sync(_summarize_stored, records, previous)
                    self._remote_by_partition[partition] = summaries
            self._remote_errors = {}
        except (LogUnavailable, LogUnusable, TimeoutError) as error:
            self._remote_errors = {"other replicas": str(error) or "the log did not answer in time"}


def _summarize_local(plans: dict[PlanKey, bytes], previous: _Summaries) -> _Summaries:
    """Summarize this replica's plans, reusing the `previous` summary of each that has not changed."""
    summaries = {}
    for key, plan_json in plans.items():
        summary = previous.get(key)
        if summary is None or summary.source is not plan_json:
            summary = _CachedSummary(plan_json, plan_json)
        summaries[key] = summary
    return summaries


def _summarize_stored(records: dict[bytes, bytes], previous: _Summaries) -> _Summaries:
    """Summarize the plans in a partition's state, reusing the `previous` summary of each that has not changed."""
    summaries = {}
    for _, network, day in state.entry_names(records, "plan"):
        chunks = state.records_under(records, ("plan", network, day))
        summary = previous.get((network, day))
        if summary is None or summary.source != chunks:
            summary = _CachedSummary(chunks, state.read_entry(chunks, ("plan", network, day)) or b"")
        summaries[network, day] = summary
    return summaries
