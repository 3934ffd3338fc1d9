"""The plan: one network's timetable and circulation on one day."""

from datetime import date
from typing import Annotated, Final, Literal

from msgspec import Meta

from . import limits
from .fields import Count, Document, Id, Minutes, Number, StationSide, Text, Time, TrainEnd, Weight
from .report import Report

PLAN_FORMAT: Final = "omloop.plan/1"


class UnitType(Document, frozen=True, kw_only=True):
    """A kind of train unit. Only units of one family can be coupled."""

    id: Id
    family: Id
    carriages: Annotated[int, Meta(ge=1, le=1000)]
    seats: Count
    cost: Weight = 1000.0
    available: Count | None = None


class Station(Document, frozen=True, kw_only=True):
    """A station, with the ends of a train at which units may be coupled and uncoupled there."""

    id: Id
    name: Text | None = None
    couple: TrainEnd = "none"
    uncouple: TrainEnd = "none"
    reallocation_minutes: Minutes = 30.0
    min_turn_minutes: Minutes = 5.0
    lat: Annotated[float, Meta(ge=-90, le=90)] | None = None
    lon: Annotated[float, Meta(ge=-180, le=180)] | None = None


class Unit(Document, frozen=True, kw_only=True):
    """A train unit, and the station in whose yard it starts the day."""

    id: Id
    type: Id
    start: Id


class Trip(Document, frozen=True, kw_only=True):
    """A run between two stations where the composition could change. `units` lists front to rear."""

    id: Id
    train: Text | None = None
    line: Text | None = None
    origin: Id
    destination: Id
    via: Annotated[tuple[Id, ...], Meta(max_length=1000)] = ()
    departure: Time
    arrival: Time
    km: Annotated[float, Meta(ge=0, le=100_000)]
    demand: Annotated[float, Meta(ge=0, le=1_000_000)] = 0.0
    min_carriages: Count = 0
    max_carriages: Count
    families: Annotated[tuple[Id, ...], Meta(max_length=limits.UNIT_TYPES)] = ()
    couple: TrainEnd | None = None
    uncouple: TrainEnd | None = None
    departure_side: StationSide | None = None
    arrival_side: StationSide | None = None
    units: Annotated[tuple[Id, ...], Meta(max_length=limits.UNITS_PER_TRAIN)] = ()


class Transition(Document, frozen=True, kw_only=True):
    """The arriving train goes on as the departing one."""

    arriving: Annotated[tuple[Id, ...], Meta(min_length=1, max_length=limits.UNITS_PER_TRAIN)]
    departing: Annotated[tuple[Id, ...], Meta(min_length=1, max_length=limits.UNITS_PER_TRAIN)]
    turning: bool = False
    reverses: bool = False


class Target(Document, frozen=True, kw_only=True):
    """How many units of a type should end the day at a station."""

    station: Id
    type: Id
    count: Count


class Rules(Document, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What a revision may change."""

    freeze_minutes: Minutes = 30.0
    flexible_turning: bool = False
    max_turn_minutes: Minutes = 60.0


class Weights(Document, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The price of each term of the cost."""

    cancellation: Weight = 1_000_000.0
    seat_shortage_km: Weight = 0.2
    carriage_km: Weight = 0.1
    new_shunting: Weight = 1000.0
    changed_shunting: Weight = 100.0
    cancelled_shunting: Weight = 50.0
    inventory_deviation: Weight = 10_000.0
    changed_turning: Weight = 1000.0
    planned_shunting: Weight = 15.0


class Plan(Document, frozen=True, kw_only=True):
    """One network's timetable and circulation on one day."""

    format: Literal["omloop.plan/1"]
    network: Id
    day: date
    timezone: Id | None = None
    revision: Number | None = None
    clock: Time | None = None
    report: Report | None = None
    rules: Rules = Rules()
    weights: Weights = Weights()
    unit_types: Annotated[tuple[UnitType, ...], Meta(max_length=limits.UNIT_TYPES)]
    stations: Annotated[tuple[Station, ...], Meta(max_length=limits.STATIONS)]
    units: Annotated[tuple[Unit, ...], Meta(max_length=limits.UNITS)]
    trips: Annotated[tuple[Trip, ...], Meta(max_length=limits.TRIPS)]
    transitions: Annotated[tuple[Transition, ...], Meta(max_length=limits.TRIPS)] = ()
    targets: tuple[Target, ...] | None = None
    cancelled: Annotated[tuple[Id, ...], Meta(description="Trips that events took out.")] = ()
    applied: Annotated[
        dict[str, tuple[str, ...]], Meta(description="The ids of the events applied, by source.")
    ] = {}  # noqa: RUF012 - msgspec makes a new one for each plan
