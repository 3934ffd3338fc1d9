"""Omloop for notebooks and scripts. `docs/python.md` has examples.

Plans are immutable, so each function returns a new one. Bad input raises `InputError`.
"""

import uuid
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, TypedDict
from zoneinfo import ZoneInfo

import msgspec

from ..domain.errors import Fault, InputError
from ..domain.events.batch import EventBatch
from ..domain.explaining.news import describe_events
from ..domain.fleets import fleet_kind_of
from ..domain.in_force import PlanInForce
from ..domain.model.duties import duties
from ..schemas.events import Change, PlanLoaded, PlanPart
from ..schemas.options import Method, Options
from ..schemas.plan import Plan
from ..search.common.params import SolveParams
from ..search.warm_up import warm_up
from . import files
from .decoding import decode_event
from .engine import Engine
from .formats.tables.times import Calendar, parse_time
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
    "plan",
    "reschedule",
    "save",
]

EventLike = Change | Mapping[str, Any] | str | bytes
"""An event as a struct, a dictionary or JSON."""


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
    """Those without units in the second plan that had some in the first, or are new."""
    recomposed: dict[str, tuple[tuple[str, ...], tuple[str, ...]]]
    """The trips of both plans whose units differ, with those before and after."""
    changed_units: tuple[str, ...]
    """Those that gain or lose a trip of the second plan."""


def load(path: str | PathLike[str]) -> Plan:
    """Read and check a plan."""
    return files.read_plan(Path(path)).document()


def save(plan: Plan, path: str | PathLike[str]) -> None:
    """Write a plan as JSON, gzipped if the name ends in `.gz`."""
    files.write_document(Path(path), plan)


def event(plan: Plan, kind: str, time: datetime | str, /, **data: Any) -> Change:
    """An event for a plan, such as `event(plan, "trip.delayed", "08:05", trip="t1", minutes=12)`.

    A time of day, or a `datetime` without an offset, is in the plan's day and time zone. That holds in `data` too,
    where `since` stands for `from`.
    """
    fields = {"from" if name == "since" else name: value for name, value in data.items()}
    fields |= {name: _moment(plan, fields[name]) for name in ("from", "until", "at", "arrival") if name in fields}
    envelope = {"specversion": "1.0", "id": str(uuid.uuid4()), "source": "omloop-api", "subject": plan.network}
    envelope["type"] = f"omloop.{kind.removeprefix('omloop.')}"
    return _decoded(envelope | {"time": _moment(plan, time), "data": {"day": plan.day} | fields})


def apply(plan: Plan, event: EventLike) -> Plan:
    """The plan after an event if nobody acts: a trip that its units can no longer run is uncovered."""
    batch, change = EventBatch(in_force := PlanInForce.of(plan)), _decoded(event)
    if not batch.add(_for(in_force, change)) or batch.amendment is None:
        return plan
    revised, report = new_adapter(in_force.fleet_kind).fall_back(batch.amendment, change.id)
    report = msgspec.structs.replace(report, news=describe_events(in_force, [change]))
    return msgspec.structs.replace(revised.document(), report=report, applied=batch.plan.applied)


def reschedule(plan: Plan, *events: EventLike, budget: float = 2.0, method: Method = "auto", seed: int = 0) -> Plan:
    """The revised plan after each event in turn, with the last one's `report`. Each has `budget` seconds.

    Without events it searches on from the plan as it is.
    """
    _compiled()
    engine, in_force = (
        Engine(Options(budget=budget, max_budget=budget, method=method, seed=seed)),
        PlanInForce.of(plan),
    )
    opening = plan.clock or datetime.fromtimestamp(0, UTC)
    for change in events or [event(plan, "reoptimize.requested", opening)]:
        engine.put_in_force(in_force)
        if revised := engine.answer(_decoded(change)):
            in_force = revised.plan
    return in_force.document()


def plan(timetable: Plan, *, budget: float = 30.0, seed: int = 0) -> Plan:
    """Put units on a timetable, and size the fleet if it has none, as `omloop plan` does."""
    adapter = new_adapter(fleet_kind_of(timetable))
    _compiled()
    return adapter.plan(timetable, SolveParams.for_seconds(budget, seed=seed)).document()


def compare(before: Plan, after: Plan) -> Comparison:
    old, new = ({t.id: t for t in sorted(p.trips, key=lambda t: (t.departure, t.id))} for p in (before, after))
    both = [(old[name], trip) for name, trip in new.items() if name in old]
    had = {name: old[name].units if name in old else None for name in new}
    return Comparison(
        cancelled=tuple(name for name in old if name not in new),
        added=tuple(name for name in new if name not in old),
        retimed=tuple(a.id for a, b in both if (a.departure, a.arrival) != (b.departure, b.arrival)),
        uncovered=tuple(name for name, trip in new.items() if not trip.units and had[name] != ()),
        recomposed={a.id: (a.units, b.units) for a, b in both if a.units != b.units},
        changed_units=tuple(
            sorted({u for name, trip in new.items() for u in {*trip.units} ^ {*(had[name] or ())}})
        ),
    )


def duty_rows(plan: Plan) -> list[DutyRow]:
    """Unit by unit and in order of time, for `pandas.DataFrame(rows)` or `polars.DataFrame(rows)`."""
    circulation, zone = PlanInForce.of(plan).circulation, ZoneInfo(plan.timezone or "UTC")
    return [
        DutyRow(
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
        for duty in duties(circulation)
        for task in duty.tasks
        for trip in [circulation.timetable.trips[task.trip]]
    ]


@cache
def _compiled() -> None:
    warm_up()


def _decoded(given: EventLike) -> Change:
    raw = (
        given.encode()
        if isinstance(given, str)
        else given
        if isinstance(given, bytes)
        else msgspec.json.encode(given, enc_hook=_plain)
    )
    if isinstance(decoded := decode_event(raw), PlanLoaded | PlanPart):
        raise InputError(Fault("type", "this event carries a plan, and changes none"))
    return decoded


def _plain(value: Any) -> Any:
    """What comes out of a data frame: NumPy's numbers and arrays, and pandas' series and timestamps."""
    if isinstance(value, date):
        return value.isoformat()
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"an event cannot hold a {type(value).__name__}")


def _for(plan: PlanInForce, change: Change) -> Change:
    engine = Engine()
    engine.plans[plan.network, plan.day] = plan
    engine.plan_for(change)
    return change


def _moment(plan: Plan, time: datetime | str) -> datetime:
    first = min((trip.departure for trip in plan.trips), default=None)
    zone = ZoneInfo(plan.timezone) if plan.timezone else (first and first.tzinfo) or UTC
    try:
        return Calendar(plan.day, zone).moment(parse_time(time if isinstance(time, str) else time.isoformat()))
    except ValueError as error:
        raise InputError(Fault("time", str(error))) from None
