"""Gives a plan's duties, trips and orders as rows for a data frame.

No value is None, since Polars takes the type of a column from its first rows. Times are in the plan's time zone,
or else in UTC.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime
from typing import TypedDict
from zoneinfo import ZoneInfo

from ...domain.in_force import PlanInForce
from ...domain.model.duties import duties
from ...schemas.orders import CurrentOrder
from ...schemas.plan import Plan, Trip
from .names import PlanNames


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


class TripRow(TypedDict):
    """A trip. `units` and `types` are from front to rear, like "401+402", and empty if it is uncovered."""

    trip: str
    train: str
    line: str
    origin: str
    origin_name: str
    departure: datetime
    destination: str
    destination_name: str
    arrival: datetime
    delay_minutes: float
    km: float
    demand: float
    empty: bool
    covered: bool
    units: str
    types: str
    carriages: int
    seats: int


class OrderRow(TypedDict):
    """An open order. `units` is like "401+402"."""

    id: str
    time: datetime
    begin: datetime
    station: str
    station_name: str
    action: str
    trip: str
    train: str
    units: str
    task: str
    reason: str
    text: str
    released: bool
    done: bool


def duty_rows(plan: Plan) -> Iterator[DutyRow]:
    """Yield a row for each unit on each trip, unit by unit and in order of time."""
    circulation = PlanInForce.of(plan).circulation
    zone = _zone(plan)
    for duty in duties(circulation):
        for task in duty.tasks:
            trip = circulation.timetable.trips[task.trip]
            yield DutyRow(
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


def trip_rows(plan: Plan, trips: Iterable[Trip]) -> Iterator[TripRow]:
    """Yield a row for each of these trips of the plan, in order of departure."""
    in_force = PlanInForce.of(plan)
    railway = in_force.circulation.railway
    schedule = {trip.id: trip for trip in in_force.situation.scheduled_trips}
    names = PlanNames(plan).station_names
    zone = _zone(plan)
    for trip in sorted(trips, key=lambda trip: (trip.departure, trip.id)):
        types = [railway.type_of(unit) for unit in trip.units]
        scheduled = schedule.get(trip.id, trip)
        is_cut_short = scheduled.destination != trip.destination
        delay = trip.departure - scheduled.departure if is_cut_short else trip.arrival - scheduled.arrival
        yield TripRow(
            trip=trip.id,
            train=trip.train or "",
            line=trip.line or "",
            origin=trip.origin,
            origin_name=names[trip.origin],
            departure=trip.departure.astimezone(zone),
            destination=trip.destination,
            destination_name=names[trip.destination],
            arrival=trip.arrival.astimezone(zone),
            delay_minutes=delay.total_seconds() / 60,
            km=float(trip.km),
            demand=float(trip.demand),
            empty=trip.empty,
            covered=bool(trip.units),
            units="+".join(trip.units),
            types="+".join(unit_type.id for unit_type in types),
            carriages=sum(unit_type.carriages for unit_type in types),
            seats=sum(unit_type.seats for unit_type in types),
        )


def order_rows(plan: Plan, orders: Iterable[CurrentOrder]) -> Iterator[OrderRow]:
    """Yield a row for each of these orders of the plan."""
    zone = _zone(plan)
    for order in orders:
        yield OrderRow(
            id=order.id,
            time=order.time.astimezone(zone),
            begin=order.begin.astimezone(zone),
            station=order.station,
            station_name=order.station_name,
            action=order.action,
            trip=order.trip or "",
            train=order.train or "",
            units="+".join(order.units),
            task=order.task,
            reason=order.reason,
            text=order.text,
            released=order.released,
            done=order.done_by is not None,
        )


def _zone(plan: Plan) -> ZoneInfo:
    return ZoneInfo(plan.timezone or "UTC")
