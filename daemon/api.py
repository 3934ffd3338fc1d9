"""Omloop for notebooks and scripts. `docs/python.md` has examples.

Plans are immutable, so each function returns a new one. Bad input raises `InputError`.
"""

import logging
import uuid
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from functools import cache
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import msgspec

from ..domain.building.remarks import ImportRemarks
from ..domain.errors import Fault, InputError, quoted, raise_if_any
from ..domain.events.batch import EventBatch
from ..domain.explaining.news import describe_events
from ..domain.fleets import fleet_kind_of
from ..domain.in_force import PlanInForce
from ..schemas.events import Change, PlanLoaded, PlanPart
from ..schemas.options import Method, Mode, Options
from ..schemas.orders import CurrentOrder
from ..schemas.plan import Plan, Station, Trip
from ..search.common.params import SolveParams
from ..search.warm_up import warm_up
from . import files
from .decoding import MAX_FAULTS, convert, decode_event
from .engine import Engine
from .formats import plan_files
from .formats.sheets.plan_settings import ImportOverrides
from .notebook import rows
from .notebook.display import register_display
from .notebook.duty_chart import DutyChart
from .notebook.event_data import EventDataResolver, resolve_time
from .notebook.names import PlanNames
from .notebook.rows import DutyRow, OrderRow, TripRow
from .records.open_orders import OrderBook, OrderFilter
from .rescheduling.registry import new_adapter
from .unknown_fields import UnknownField, unknown_fields

__all__ = [
    "Comparison",
    "DutyChart",
    "DutyRow",
    "InputError",
    "OrderRow",
    "Plan",
    "TripRow",
    "apply",
    "compare",
    "duty_chart",
    "duty_rows",
    "event",
    "find_station",
    "find_trip",
    "load",
    "order_rows",
    "orders",
    "plan",
    "reschedule",
    "save",
    "trip_rows",
]

EventLike = Change | Mapping[str, Any] | str | bytes
"""An event as a struct, a dictionary or JSON."""

register_display()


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


def load(
    path: str | PathLike[str],
    *,
    day: date | str | None = None,
    timezone: str | None = None,
    settings: str | PathLike[str] | None = None,
) -> Plan:
    """Read and check a plan, from JSON or from spreadsheets.

    The other arguments are for spreadsheets, as in `omloop import-sheets`. What that would print is logged.
    """
    file = Path(path)
    if not files.holds_sheets(file):
        return files.read_plan(file).document()
    overrides = ImportOverrides(day=convert(day, date) if isinstance(day, str) else day, timezone=timezone)
    remarks = ImportRemarks()
    document = plan_files.read_sheets(file, overrides, Path(settings) if settings else None, remarks)
    for remark in remarks:
        logging.getLogger(__name__).warning("%s: %s", file, remark)
    return PlanInForce.of(document).document()


def save(plan: Plan, path: str | PathLike[str]) -> None:
    """Write a plan as JSON, gzipped if the name ends in `.gz`, or as a workbook if it ends in `.xlsx`."""
    plan_files.write_by_suffix(Path(path), plan)


def event(plan: Plan, kind: str, time: datetime | str, /, **data: Any) -> Change:
    """Return an event for a plan, such as `event(plan, "trip.delayed", "08:05", trip="t1", minutes=12)`.

    A time of day, or a `datetime` without an offset, is in the plan's day and time zone. That holds in `data` too,
    where `since` stands for `from`. Stations and trips may be given by name, as in `find_station` and `find_trip`.
    A field that the event does not have raises `InputError`.
    """
    kind = kind.removeprefix("omloop.")
    moment = resolve_time(plan, time)
    document = {
        "specversion": "1.0",
        "id": str(uuid.uuid4()),
        "source": "omloop-api",
        "subject": plan.network,
        "type": f"omloop.{kind}",
        "time": moment,
        "data": {"day": plan.day} | EventDataResolver(plan, kind, moment).resolve(data),
    }
    raw = msgspec.json.encode(document, enc_hook=_to_builtin)
    change = _decode(raw)
    raise_if_any(map(_unknown_field_fault, islice(unknown_fields(raw, change), MAX_FAULTS)))
    return change


def find_station(plan: Plan, name: str) -> Station:
    """Return the station with this id or name, in any letter case and with or without accents.

    Some words of the name are enough. If several stations fit, or none, this raises `InputError`.
    """
    station_id = PlanNames(plan).station(str(name), "station")
    return next((station for station in plan.stations if station.id == station_id), Station(id=station_id))


def find_trip(plan: Plan, name: str | int) -> Trip:
    """Return the trip with this id, or a name like `3045`, `"3045 from Gouda"` or `"10:17 from Gouda"`.

    If several trips fit, or none that runs, this raises `InputError`.
    """
    trips = _running_trips(plan, str(name), "trip")
    if len(trips) > 1:
        raise PlanNames(plan).ambiguous_trip(str(name), trips, "trip")
    return trips[0]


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
    wanted = OrderFilter(minutes=minutes, begin_minutes=begin_minutes, released=released, done=done)
    selected = OrderBook.of(PlanInForce.of(plan)).select(wanted)
    if station is None:
        return selected
    stations = PlanNames(plan).stations(str(station), "station")
    return [order for order in selected if order.station in stations]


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
    return list(rows.duty_rows(plan))


def trip_rows(
    plan: Plan, *, station: str | None = None, train: str | int | None = None, unit: str | int | None = None
) -> list[TripRow]:
    """Return a row for each trip, in order of departure, for a data frame.

    The arguments keep the trips that start, end or call at a station, those of a train, and those of a unit.
    """
    trips = list(plan.trips) if train is None else _running_trips(plan, str(train), "train")
    if station is not None:
        stations = set(PlanNames(plan).stations(str(station), "station"))
        trips = [
            trip
            for trip in trips
            if stations & ({trip.origin, trip.destination} | set(trip.via).difference(trip.passes))
        ]
    if unit is not None:
        (unit_id,) = _unit_ids(plan, [unit], "unit")
        trips = [trip for trip in trips if unit_id in trip.units]
    return list(rows.trip_rows(plan, trips))


def order_rows(
    plan: Plan,
    *,
    station: str | None = None,
    minutes: float | None = None,
    begin_minutes: float | None = None,
    released: bool | None = None,
    done: bool = False,
) -> list[OrderRow]:
    """Return a row for each of the `orders` that these arguments give, for a data frame."""
    selected = orders(
        plan, station=station, minutes=minutes, begin_minutes=begin_minutes, released=released, done=done
    )
    return list(rows.order_rows(plan, selected))


def duty_chart(plan: Plan, units: Iterable[str | int] | None = None) -> DutyChart:
    """Return the chart of these units' duties, or of all. A notebook shows it, and its `svg()` is the picture."""
    return DutyChart(plan, [unit.id for unit in plan.units] if units is None else _unit_ids(plan, units, "units"))


def _running_trips(plan: Plan, name: str, place: str) -> list[Trip]:
    """Return the trip with this id, or else those that fit the name. Raises `InputError` if none runs."""
    running = {trip.id: trip for trip in plan.trips}
    names = PlanNames(plan)
    ids = [name] if names.is_trip_id(name) else [trip.id for trip in names.trips(name, place)]
    if trips := [running[trip_id] for trip_id in ids if trip_id in running]:
        return trips
    cause = f"{quoted(name)} does not run" if ids else f"the plan has no trip or train {quoted(name)}"
    raise InputError(Fault(place, cause))


def _unit_ids(plan: Plan, units: Iterable[str | int], place: str) -> list[str]:
    ids = [units] if isinstance(units, str) else list(map(str, units))
    known = {unit.id for unit in plan.units}
    raise_if_any(Fault(place, f"the plan has no unit {quoted(unit)}") for unit in ids if unit not in known)
    return ids


def _unknown_field_fault(field: UnknownField) -> Fault:
    known = ", ".join("since" if name == "from" else name for name in field.known)
    meant = field.meant()
    advice = f"did you mean {quoted('since' if meant == 'from' else meant)}?" if meant else f"it has {known}"
    return Fault(field.place, f"this type of event has no such field; {advice}")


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
