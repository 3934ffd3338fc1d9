"""Lists a plan's open orders as of some moment, for the HTTP route, the topic, the command and the Python API."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Self

from msgspec import Struct
from msgspec.structs import asdict

from ...domain.errors import Fault, InputError, quoted
from ...domain.in_force import PlanInForce
from ...domain.model.availability import timestamp_or_past
from ...schemas.orders import CurrentOrder, Order
from ...schemas.plan import Station

MAX_MINUTES = 100_000


@dataclass(frozen=True, kw_only=True)
class OrderFilter:
    """Says which orders to list. By default those are all that are still to be done, outlook included."""

    station: str | None = None
    """An id, or else a name in any letter case."""
    minutes: float | None = None
    """The most minutes from now to an order's `time`."""
    begin_minutes: float | None = None
    """The most minutes from now to its `begin`."""
    released: bool | None = None
    """True for only the released ones, and False for only the outlook."""
    done: bool = False
    """Whether to list those that are done too."""

    def __post_init__(self) -> None:
        for name, minutes in (("minutes", self.minutes), ("begin_minutes", self.begin_minutes)):
            if minutes is not None and not 0 <= minutes <= MAX_MINUTES:
                raise InputError(Fault(name, f"give a number from 0 to {MAX_MINUTES:,} (found {minutes:g})"))

    def accepts(self, order: Order, now: float) -> bool:
        """Return whether an order is to be listed at the timestamp `now`, whatever its station."""
        return (
            order.until.timestamp() >= now
            and (self.done or order.done_by is None)
            and (self.minutes is None or order.time.timestamp() <= now + 60 * self.minutes)
            and (self.begin_minutes is None or order.begin.timestamp() <= now + 60 * self.begin_minutes)
            and self.released in (None, is_released(order, now))
        )


ALL_OPEN = OrderFilter()


class OrderBook(Struct, frozen=True, kw_only=True):
    """The fields of a plan that its orders are listed from. It can be decoded from the plan's JSON."""

    network: str
    day: date
    stations: Sequence[Station]
    revision: int = 0
    clock: datetime | None = None
    orders: Sequence[Order] = ()

    @classmethod
    def of(cls, plan: PlanInForce) -> Self:
        """Return the order book of a plan in force."""
        return cls(
            network=plan.network,
            day=plan.day,
            stations=tuple(plan.circulation.railway.stations.values()),
            revision=plan.revision,
            clock=plan.clock,
            orders=plan.orders,
        )

    def select(self, wanted: OrderFilter = ALL_OPEN, wall_clock: datetime | None = None) -> list[CurrentOrder]:
        """Return orders in order of time. Raises `InputError` if the plan has no such station."""
        now = present(self.clock, wall_clock)
        names = {station.id: station.name or station.id for station in self.stations}
        orders: Iterable[Order] = self.orders
        if wanted.station is not None:
            station_ids = _station_ids(wanted.station, names)
            orders = (order for order in orders if order.station in station_ids)
        return [
            CurrentOrder(
                **asdict(order),
                network=self.network,
                day=self.day,
                revision=self.revision,
                station_name=names.get(order.station, order.station),
                released=is_released(order, now),
            )
            for order in orders
            if wanted.accepts(order, now)
        ]


def present(clock: datetime | None, wall_clock: datetime | None) -> float:
    """Return the timestamp of a plan's clock, or that of the wall clock if there is one and it is later."""
    return max(timestamp_or_past(clock), timestamp_or_past(wall_clock))


def is_released(order: Order, now: float) -> bool:
    """Return whether staff should act on an order by the timestamp `now`. Until then it is outlook."""
    return order.release.timestamp() <= now


def _station_ids(id_or_name: str, names: dict[str, str]) -> set[str]:
    """Return the station with this id, or else all that have this name or id in any letter case."""
    if id_or_name in names:
        return {id_or_name}
    wanted = id_or_name.strip().casefold()
    if found := {station for station, name in names.items() if wanted in (name.casefold(), station.casefold())}:
        return found
    raise InputError(Fault("station", f"the plan has no station with the id or name {quoted(id_or_name)}"))
