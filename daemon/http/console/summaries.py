"""Summarizes one revision of a plan, from its JSON."""

from datetime import date, datetime

import msgspec
from msgspec.structs import replace

from ....schemas.console import Summary
from ....schemas.plan import Station
from ....schemas.report import Cost
from ....schemas.situation import Blockage
from ...records.open_orders import present


class _TripFields(msgspec.Struct, gc=False):
    """The fields of a trip that tell whether it is uncovered, and when."""

    id: str
    departure: datetime
    train: str | None = None
    units: tuple[msgspec.Raw, ...] = ()
    empty: bool = False


class _OrderFields(msgspec.Struct, gc=False):
    """The fields of an order that tell whether it is still to be done."""

    until: datetime
    done_by: str | None = None


class _ProposalFields(msgspec.Struct):
    """The field of a proposal that a summary shows."""

    decide_by: datetime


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
    orders: tuple[_OrderFields, ...] = ()
    proposal: _ProposalFields | None = None
    situation: _SituationFields = msgspec.field(default_factory=_SituationFields)


class PlanSummary:
    """The summary of one revision. `source` is what it was made from, to tell when it is out of date."""

    def __init__(self, source: object, plan_json: bytes) -> None:
        self.source = source
        plan = msgspec.json.decode(plan_json, type=_PlanFields)
        report = plan.report
        station_names = {station.id: station.name or station.id for station in plan.stations}
        self._uncovered = [trip for trip in plan.trips if not trip.units and not trip.empty]
        self._order_ends = [order.until.timestamp() for order in plan.orders if order.done_by is None]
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
                _for_display(blockage, station_names) for blockage in plan.situation.blockages.values()
            ),
            news=report.news,
            searched=report.method != "none",
            fallback=report.fallback,
            optimal=report.optimal,
            cost=report.cost.total,
            bound=report.bound,
            freight=plan.freight is not None,
            decide_by=plan.proposal.decide_by if plan.proposal else None,
        )

    def at(self, wall_clock: datetime | None) -> Summary:
        """Return the summary as of the plan's clock, or of the wall clock if that is later."""
        now = present(self._summary.clock, wall_clock)
        uncovered_ahead = [trip for trip in self._uncovered if trip.departure.timestamp() >= now]
        return replace(
            self._summary,
            uncovered_ahead=len(uncovered_ahead),
            cancelled_trains=len({trip.train or trip.id for trip in uncovered_ahead}),
            blockages=tuple(blockage for blockage in self._summary.blockages if blockage.end > now),
            open_orders=sum(end >= now for end in self._order_ends),
        )


def _for_display(blockage: Blockage, station_names: dict[str, str]) -> Blockage:
    """Return the blockage with its stations' names instead of their ids, and without its legs."""
    first, second = (station_names.get(station, station) for station in blockage.between)
    return replace(blockage, between=(first, second), station=blockage.station and first, legs=(), entered={})
