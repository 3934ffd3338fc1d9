"""Turns the data of an event as a person writes it, with names and local times, into ids and full times."""

from collections.abc import Mapping
from datetime import UTC, date, datetime, tzinfo
from typing import Any
from zoneinfo import ZoneInfo

from ...domain.errors import Fault, InputError
from ...schemas.plan import Plan
from ..formats.tables.times import TimeResolver, parse_time
from .names import PlanNames, is_one_journey

TIME_FIELDS = frozenset({"from", "until", "at", "arrival", "departure"})
STATION_FIELDS = frozenset({"station", "origin", "destination", "between", "turn_at"})
TRIP_FIELDS = frozenset({"trip", "trapped", "arriving", "departing"})
TEXT_FIELDS = frozenset({"id", "unit", "units", "vehicle", "train", "line", "lines", "via"})
"""The other fields in which a number stands for its digits."""
LIST_FIELDS = frozenset({"cancel", "trapped", "turn_at", "units", "lines", "arriving", "departing", "via"})
"""The fields in which one value stands for a list of one."""
PROGRESS_EVENTS = frozenset({"trip.delayed", "trip.departed", "composition.observed", "section.blocked"})
"""The events in which a train of several legs stands for the leg that it is on, or comes to next."""


class EventDataResolver:
    """Resolves the names and times in the data of one event, of the type `kind` and dated `time`."""

    def __init__(self, plan: Plan, kind: str, time: datetime) -> None:
        self._plan = plan
        self._names = PlanNames(plan)
        self._kind = kind
        self._time = time

    def resolve(self, fields: Mapping[str, Any], place: str = "data") -> dict[str, Any]:
        """Return the fields of an object as an event has them. `since` stands for `from`."""
        named = {"from" if name == "since" else name: value for name, value in fields.items()}
        return {name: self._field(name, value, f"{place}.{name}") for name, value in named.items()}

    def _field(self, name: str, value: Any, place: str) -> Any:
        if hasattr(value, "tolist"):
            value = value.tolist()
        if name in LIST_FIELDS and isinstance(value, str | int):
            value = [value]
        if not isinstance(value, list | tuple | set | frozenset):
            return self._value(name, value, place)
        items = [self._value(name, item, f"{place}[{index}]") for index, item in enumerate(value)]
        if name == "cancel":
            return [trip for index, item in enumerate(items) for trip in self._to_cancel(item, f"{place}[{index}]")]
        return items

    def _value(self, name: str, value: Any, place: str) -> Any:
        if name == "preview":
            return value
        if isinstance(value, Mapping):
            return self.resolve(value, place)
        if name in TIME_FIELDS and (isinstance(value, str) or hasattr(value, "isoformat")):
            return resolve_time(self._plan, value, place)
        if hasattr(value, "tolist"):
            value = value.tolist()
        if type(value) is int and name in STATION_FIELDS | TRIP_FIELDS | TEXT_FIELDS | {"cancel"}:
            value = str(value)
        if isinstance(value, str) and name in STATION_FIELDS:
            return self._names.station(value, place)
        if isinstance(value, str) and name in TRIP_FIELDS:
            return self._trip(value, place)
        return value

    def _trip(self, name: str, place: str) -> str:
        """Return the id of one trip. A name that fits none stays, since an earlier event may add that id."""
        trips = [] if self._names.is_trip_id(name) else self._names.trips(name, place)
        if len(trips) <= 1:
            return trips[0].id if trips else name
        if self._kind not in PROGRESS_EVENTS or not is_one_journey(trips):
            raise self._names.ambiguous_trip(name, trips, place)
        arrivals = {trip.id: trip.arrival for trip in (*trips, *self._plan.trips)}
        return next((trip for trip in trips if arrivals[trip.id] > self._time), trips[-1]).id

    def _to_cancel(self, name: Any, place: str) -> list[Any]:
        """Return the id of a trip, or those of a train's legs that are still to leave, or else of all of them."""
        if not isinstance(name, str) or self._names.is_trip_id(name):
            return [name]
        trips = self._names.trips(name, place)
        if len(trips) > 1 and not is_one_journey(trips):
            raise self._names.ambiguous_trip(name, trips, place)
        departures = {trip.id: trip.departure for trip in (*trips, *self._plan.trips)}
        to_leave = [trip for trip in trips if departures[trip.id] >= self._time]
        return [trip.id for trip in to_leave or trips] or [name]


def resolve_time(plan: Plan, time: date | str, place: str = "time") -> datetime:
    """Return the time with a date and an offset, which default to the plan's."""
    calendar = TimeResolver(plan.day, zone_of(plan))
    text = time if isinstance(time, str) else time.isoformat()
    try:
        return calendar.resolve(parse_time(text))
    except ValueError as error:
        raise InputError(Fault(place, str(error))) from None


def zone_of(plan: Plan) -> tzinfo:
    """Return the plan's time zone, or else the offset of its first departure, or else UTC."""
    if plan.timezone:
        return ZoneInfo(plan.timezone)
    if not plan.trips:
        return UTC
    return min(trip.departure for trip in plan.trips).tzinfo or UTC
