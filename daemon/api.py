"""Omloop for notebooks and scripts. `docs/python.md` has examples.

Plans are immutable, so each function returns a new one. Bad input raises `InputError`.
"""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime, tzinfo
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict, get_args
from zoneinfo import ZoneInfo

import msgspec

from ..domain.errors import Fault, InputError
from ..domain.events.batch import EventBatch
from ..domain.explaining.news import describe_events
from ..domain.fleets import fleet_kind_of
from ..domain.in_force import PlanInForce
from ..domain.model.duties import duties
from ..schemas.events import Change, PlanLoaded, PlanPart
from ..schemas.options import Method, Mode, Options
from ..schemas.orders import CurrentOrder
from ..schemas.plan import Plan, Trip
from ..search.common.params import SolveParams
from ..search.warm_up import warm_up
from . import files
from .decoding import decode_event
from .engine import Engine
from .formats.tables.times import TimeResolver, parse_time
from .records.open_orders import OrderBook, OrderFilter
from .rescheduling.registry import new_adapter

__all__ = [
    "Comparison",
    "DutyRow",
    "InputError",
    "Plan",
    "apply",
    "compare",
    "duty_rows",
    "event",
    "load",
    "orders",
    "plan",
    "reschedule",
    "save",
]

EventLike = Change | Mapping[str, Any] | str | bytes
"""An event as a struct, a dictionary or JSON."""

_TIME_FIELDS = ("from", "until", "at", "arrival")


class DutyRow(TypedDict):
    """A unit on a trip. Position 0 is the front, and times are in the time zone of the plan.

    No value is None, since Polars takes the type of a column from its first rows.
    """

    unit: str
    type: str
    trip: str
    position: int
    train: str
    line: str
    origin: str
    departure: datetime
    destination: str
    arrival: datetime
    km: float


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """How a second plan differs from a first. Trips are in order of departure."""

    cancelled: tuple[str, ...]
    added: tuple[str, ...]
    retimed: tuple[str, ...]
    uncovered: tuple[str, ...]
    """The trips without units in the second plan that had some in the first, or are new."""
    recomposed: dict[str, tuple[tuple[str, ...], tuple[str, ...]]]
    """The trips of both plans whose units differ, with those before and after."""
    changed_units: tuple[str, ...]
    """The units that gain or lose a trip of the second plan."""


def load(path: str | PathLike[str]) -> Plan:
    """Read and check a plan."""
    return files.read_plan(Path(path)).document()


def save(plan: Plan, path: str | PathLike[str]) -> None:
    """Write a plan as JSON, gzipped if the name ends in `.gz`."""
    files.write_document(Path(path), plan)


def event(plan: Plan, kind: str, time: datetime | str, /, **data: Any) -> Change:
    """Return an event for a plan, such as `event(plan, "trip.delayed", "08:05", trip="t1", minutes=12)`.

    A time of day, or a `datetime` without an offset, is in the plan's day and time zone. That holds in `data` too,
    where `since` stands for `from`.
    """
    fields = {"from" if name == "since" else name: value for name, value in data.items()}
    for name in _TIME_FIELDS:
        if name in fields:
            fields[name] = _resolve_time(plan, fields[name])
    return _decode(
        {
            "specversion": "1.0",
            "id": str(uuid.uuid4()),
            "source": "omloop-api",
            "subject": plan.network,
            "type": f"omloop.{kind.removeprefix('omloop.')}",
            "time": _resolve_time(plan, time),
            "data": {"day": plan.day} | fields,
        }
    )


def apply(plan: Plan, event: EventLike) -> Plan:
    """Return the fallback plan after an event: a trip that its units can no longer run is uncovered."""
    in_force = PlanInForce.of(plan)
    change = _decode(event)
    _check_is_for(in_force, change)
    batch = EventBatch(in_force)
    if not batch.add(change) or batch.amendment is None:
        return plan
    revised, report = new_adapter(in_force.fleet_kind).fall_back(batch.amendment, change.id)
    report = msgspec.structs.replace(report, news=describe_events(in_force, [change]))
    return msgspec.structs.replace(revised.document(), report=report, applied=batch.plan.applied)


def reschedule(
    plan: Plan,
    *events: EventLike,
    budget: float = 2.0,
    method: Method = "auto",
    seed: int = 0,
    mode: Mode = "automatic",
    accept_orders: int = 0,
) -> Plan:
    """Return the revised plan after each event in turn, with the last one's `report`.

    Each event has `budget` seconds. Without events it searches on from the plan as it is. In the `mode`
    "advisory" a repair waits in the plan's `proposal`, unless it has at most `accept_orders` orders and cancels no
    train.
    """
    _check_policy(mode, accept_orders)
    _warm_up_once()
    options = Options(
        budget=budget, max_budget=budget, method=method, seed=seed, mode=mode, accept_orders=accept_orders
    )
    engine = Engine(options)
    in_force = PlanInForce.of(plan)
    if not events:
        now = plan.clock or datetime.fromtimestamp(0, UTC)
        events = (event(plan, "reoptimize.requested", now),)
    for change in events:
        engine.put_in_force(in_force)
        if revised := engine.answer(_decode(change)):
            in_force = revised.plan
    return in_force.document()


def orders(
    plan: Plan,
    *,
    station: str | None = None,
    minutes: float | None = None,
    begin_minutes: float | None = None,
    released: bool | None = None,
    done: bool = False,
) -> list[CurrentOrder]:
    """Return what staff still have to do at the plan's clock, in order of time.

    `station` is an id or a name. `minutes` counts to an order's `time`, and `begin_minutes` to its `begin`.
    `released` gives only the released orders, or with False only the outlook. `done` adds those that are done.
    """
    wanted = OrderFilter(
        station=station, minutes=minutes, begin_minutes=begin_minutes, released=released, done=done
    )
    return OrderBook.of(PlanInForce.of(plan)).select(wanted)


def plan(timetable: Plan, *, budget: float = 30.0, seed: int = 0) -> Plan:
    """Put units on a timetable, and size the fleet if it has none, as `omloop plan` does."""
    adapter = new_adapter(fleet_kind_of(timetable))
    _warm_up_once()
    return adapter.plan(timetable, SolveParams.for_seconds(budget, seed=seed)).document()


def compare(before: Plan, after: Plan) -> Comparison:
    """Return how the trips of two plans differ, and the units on them."""
    old_trips = _trips_by_departure(before)
    new_trips = _trips_by_departure(after)
    in_both = [(old_trips[trip_id], new) for trip_id, new in new_trips.items() if trip_id in old_trips]
    already_uncovered = {old.id for old, _ in in_both if not old.units}
    changed_units: set[str] = set()
    for trip_id, new in new_trips.items():
        old_units = old_trips[trip_id].units if trip_id in old_trips else ()
        changed_units |= set(old_units) ^ set(new.units)
    return Comparison(
        cancelled=tuple(trip_id for trip_id in old_trips if trip_id not in new_trips),
        added=tuple(trip_id for trip_id in new_trips if trip_id not in old_trips),
        retimed=tuple(
            old.id for old, new in in_both if (old.departure, old.arrival) != (new.departure, new.arrival)
        ),
        uncovered=tuple(new.id for new in new_trips.values() if not new.units and new.id not in already_uncovered),
        recomposed={old.id: (old.units, new.units) for old, new in in_both if old.units != new.units},
        changed_units=tuple(sorted(changed_units)),
    )


def duty_rows(plan: Plan) -> list[DutyRow]:
    """Return a row for each unit on each trip, for `pandas.DataFrame(rows)` or `polars.DataFrame(rows)`.

    The rows are unit by unit, and in order of time.
    """
    circulation = PlanInForce.of(plan).circulation
    zone = ZoneInfo(plan.timezone or "UTC")
    rows = []
    for duty in duties(circulation):
        for task in duty.tasks:
            trip = circulation.timetable.trips[task.trip]
            row = DutyRow(
                unit=duty.unit,
                type=duty.type,
                trip=trip.id,
                position=task.position,
                train=trip.train or "",
                line=trip.line or "",
                origin=trip.origin,
                departure=trip.departure.astimezone(zone),
                destination=trip.destination,
                arrival=trip.arrival.astimezone(zone),
                km=float(trip.km),
            )
            rows.append(row)
    return rows


@cache
def _warm_up_once() -> None:
    warm_up()


def _check_policy(mode: Mode, accept_orders: int) -> None:
    if mode not in get_args(Mode):
        raise InputError(Fault("mode", f"choose from automatic and advisory (found {mode!r})"))
    if accept_orders < 0 or (accept_orders and mode != "advisory"):
        raise InputError(Fault("accept_orders", "give 0, or more with the mode advisory"))


def _trips_by_departure(plan: Plan) -> dict[str, Trip]:
    return {trip.id: trip for trip in sorted(plan.trips, key=lambda trip: (trip.departure, trip.id))}


def _decode(event: EventLike) -> Change:
    """Return the event as a struct. One that is a struct already goes through JSON too, so that it is checked."""
    if isinstance(event, str):
        raw = event.encode()
    elif isinstance(event, bytes):
        raw = event
    else:
        raw = msgspec.json.encode(event, enc_hook=_to_builtin)
    decoded = decode_event(raw)
    if isinstance(decoded, PlanLoaded | PlanPart):
        raise InputError(Fault("type", "this event carries a plan, and changes none"))
    return decoded


def _to_builtin(value: Any) -> Any:
    """Convert what comes out of a data frame: NumPy's numbers and arrays, and pandas' series and timestamps."""
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"an event cannot hold a {type(value).__name__}")


def _check_is_for(plan: PlanInForce, change: Change) -> None:
    """Raise the engine's `InputError` unless the event is for this plan's network and day."""
    engine = Engine()
    engine.plans[plan.network, plan.day] = plan
    engine.plan_for(change)


def _resolve_time(plan: Plan, time: datetime | str) -> datetime:
    """Return the time with a date and an offset, which default to the plan's."""
    calendar = TimeResolver(plan.day, _zone_of(plan))
    text = time if isinstance(time, str) else time.isoformat()
    try:
        return calendar.resolve(parse_time(text))
    except ValueError as error:
        raise InputError(Fault("time", str(error))) from None


def _zone_of(plan: Plan) -> tzinfo:
    """Return the plan's time zone, or else the offset of its first departure, or else UTC."""
    if plan.timezone:
        return ZoneInfo(plan.timezone)
    if not plan.trips:
        return UTC
    return min(trip.departure for trip in plan.trips).tzinfo or UTC
