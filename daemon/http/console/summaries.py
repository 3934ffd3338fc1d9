"""The plans in force at a glance, and their journals, whichever replica owns them."""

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
from ...observability.status import FETCH_SECONDS, Status
from ...storage import state

FRESH_SECONDS = 2
"""However many consoles are open, another replica's state is read only this often."""

Key = tuple[str, str]


class _Trip(msgspec.Struct, gc=False):
    departure: datetime
    units: tuple[msgspec.Raw, ...] = ()
    empty: bool = False


class _Report(msgspec.Struct):
    cost: Cost
    bound: float | None = None
    optimal: bool = False
    method: str = "none"
    fallback: bool = False
    news: tuple[str, ...] = ()


class _Situation(msgspec.Struct):
    blockages: dict[str, Blockage] = {}


class _Freight(msgspec.Struct):
    pass


class _Plan(msgspec.Struct):
    """Only what a summary needs, which is far quicker to decode than the whole."""

    network: str
    day: date
    report: _Report
    stations: list[Station]
    units: list[msgspec.Raw]
    trips: list[_Trip]
    revision: int = 0
    timezone: str | None = None
    clock: datetime | None = None
    freight: _Freight | None = None
    situation: _Situation = msgspec.field(default_factory=_Situation)


class _Glance:
    def __init__(self, version: object, document: bytes) -> None:
        plan, self.version = msgspec.json.decode(document, type=_Plan), version
        names, report = {station.id: station.name or station.id for station in plan.stations}, plan.report
        self._uncovered = [trip.departure.timestamp() for trip in plan.trips if not trip.units and not trip.empty]
        self._summary = Summary(
            network=plan.network,
            day=plan.day,
            timezone=plan.timezone,
            revision=plan.revision,
            clock=plan.clock,
            trips=len(plan.trips),
            units=len(plan.units),
            uncovered=len(self._uncovered),
            uncovered_ahead=0,
            blockages=tuple(
                replace(one, between=(names.get(here, here), names.get(there, there)), legs=())
                for one in plan.situation.blockages.values()
                for here, there in [one.between]
            ),
            news=report.news,
            searched=report.method != "none",
            fallback=report.fallback,
            optimal=report.optimal,
            cost=report.cost.total,
            bound=report.bound,
            freight=plan.freight is not None,
        )

    def at(self, wall: datetime | None) -> Summary:
        now = max(timestamp_or_past(self._summary.clock), timestamp_or_past(wall))
        blockages = tuple(one for one in self._summary.blockages if one.until.timestamp() > now)
        return replace(self._summary, uncovered_ahead=sum(d >= now for d in self._uncovered), blockages=blockages)


class PlanSummaryCache:
    def __init__(self, status: Status, follows_the_wall: bool) -> None:
        self._status, self._follows_the_wall = status, follows_the_wall
        self._own: dict[Key, _Glance] = {}
        self._others: dict[int, dict[Key, _Glance]] = {}
        self._trouble: dict[str, str] = {}
        self._read_at, self._reading = -float(FRESH_SECONDS), anyio.Lock()

    @property
    def now(self) -> datetime | None:
        return datetime.now(UTC) if self._follows_the_wall else None

    async def summaries(self) -> tuple[list[Summary], dict[str, str]]:
        """With the reasons why they may be old. What cannot be read now stays as it was last seen."""
        async with self._reading:
            if time.monotonic() - self._read_at >= FRESH_SECONDS:
                await self._read_others()
                self._read_at = time.monotonic()
            self._own = await anyio.to_thread.run_sync(self._glances_here, dict(self._status.plans))
        others = (glances for at, glances in self._others.items() if at not in self._status.inboxes)
        found = self._own | {key: glance for glances in others for key, glance in glances.items()}
        return [found[key].at(self.now) for key in sorted(found)], self._status.waiting_for | self._trouble

    async def journal(self, network: str, day: str) -> list[bytes]:
        """Raises `LogUnavailable`."""
        if (records := await self._status.foreign_state(network, day)) is None:
            return list(self._status.journals.get((network, day), {}).values())
        return list((await anyio.to_thread.run_sync(state.entries, records, ("revision", network, day))).values())

    def _glances_here(self, plans: dict[Key, bytes]) -> dict[Key, _Glance]:
        return {
            key: known
            if (known := self._own.get(key)) and known.version is document
            else _Glance(document, document)
            for key, document in plans.items()
        }

    async def _read_others(self) -> None:
        if (log := self._status.log) is None:
            return
        try:
            with anyio.fail_after(FETCH_SECONDS):
                for partition in set(range(log.partitions)) - self._status.inboxes.keys():
                    records, known = await log.state(partition), self._others.get(partition, {})
                    self._others[partition] = await anyio.to_thread.run_sync(_glances, records, known)
            self._trouble = {}
        except (LogUnavailable, LogUnusable, TimeoutError) as error:
            self._trouble = {"other replicas": str(error) or "the log did not answer in time"}


def _glances(records: dict[bytes, bytes], known: dict[Key, _Glance]) -> dict[Key, _Glance]:
    glances = {}
    for _, network, day in state.names(records, "plan"):
        chunks = state.chunks(records, ("plan", network, day))
        if (glance := known.get((network, day))) is None or glance.version != chunks:
            glance = _Glance(chunks, state.entry(chunks, ("plan", network, day)) or b"")
        glances[network, day] = glance
    return glances
