"""The plan: one network's timetable and circulation on one day."""

from datetime import date
from typing import TYPE_CHECKING, Annotated, Final, Literal

from msgspec import Meta, field

from . import limits
from .cost_terms import TermWeights, weights_struct
from .decisions import Decision
from .fields import Count, Document, Id, Lines, Minutes, Number, Text, Time, TrainEnd
from .fleet import Booking
from .fleet import Unit as Unit
from .fleet import UnitType as UnitType
from .freight import Freight
from .orders import Order, TripWork
from .repairs import RepairProposal
from .report import COST_TERMS, Report
from .situation import Situation
from .trips import EmptyRun
from .trips import Transition as Transition
from .trips import Trip as Trip

PLAN_FORMAT: Final = "omloop.plan/1"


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
    yard_carriages: Annotated[Count, Meta(description="How many carriages its yard holds.")] | None = None
    turn_back: Annotated[bool, Meta(description="A train that is cut short can reverse here.")] = False
    shunting_minutes: (
        Annotated[Minutes, Meta(description="To fetch a unit. By default half of `reallocation_minutes`.")] | None
    ) = None


class Target(Document, frozen=True, kw_only=True):
    """The number of units of a type that should end the day at a station."""

    station: Id
    type: Id
    count: Count


class LineTurn(Document, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The stations at which the trains of some lines turn back. Without `lines`, it is for all other lines."""

    lines: Lines = ()
    at: Annotated[tuple[Id, ...], Meta(min_length=1, max_length=limits.TURN_STATIONS)]


class Contingency(Document, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A contingency plan: what to do with each line while a section, or a part of it, is blocked."""

    name: Text | None = None
    between: tuple[Id, Id]
    turn: Annotated[tuple[LineTurn, ...], Meta(max_length=1000)] = ()
    drop: Annotated[Lines, Meta(description="The lines that do not run at all meanwhile.")] = ()


class Rules(Document, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The rules for what a revision may change."""

    freeze_minutes: Minutes = 30.0
    flexible_turning: bool = False
    max_turn_minutes: Minutes = 60.0
    max_knock_on_minutes: Minutes = 15.0
    max_hold_minutes: Annotated[float, Meta(ge=0, le=limits.HOLD_MINUTES)] = 0.0
    move_passengers: bool = False
    free_return: bool = False
    carry_over: bool = False
    calm: bool = False
    release_minutes: Annotated[Minutes, Meta(description="With `calm`, how long before an order's time.")] = 90.0


if TYPE_CHECKING:

    class Weights(TermWeights, frozen=True):
        """The weight of each term of the cost. Its fields are generated from `COST_TERMS`."""

else:
    Weights = weights_struct("Weights", __name__, "passenger", COST_TERMS.items())


class FirstShunting(Document, frozen=True, kw_only=True):
    """The types that trips took from the yard and left there, in the plan as loaded."""

    coupled: dict[Id, tuple[Id, ...]]
    uncoupled: dict[Id, tuple[Id, ...]]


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
    maintenance: Annotated[tuple[Booking, ...], Meta(max_length=limits.BOOKINGS)] = ()
    empty_runs: Annotated[tuple[EmptyRun, ...], Meta(max_length=limits.EMPTY_RUNS)] = ()
    contingencies: Annotated[tuple[Contingency, ...], Meta(max_length=limits.CONTINGENCIES)] = ()
    freight: Freight | None = None
    first_shunting: FirstShunting | None = None
    situation: Situation | None = None
    orders: Annotated[tuple[Order, ...], Meta(max_length=limits.ORDERS, description="In order of time.")] = ()
    work_as_loaded: Annotated[
        dict[Id, TripWork | None], Meta(description="For the trips whose work has changed. Null for a new trip.")
    ] = field(default_factory=dict)
    proposal: RepairProposal | None = None
    decisions: Annotated[tuple[Decision, ...], Meta(max_length=limits.DECISIONS, description="Oldest first.")] = ()
    cancelled: Annotated[tuple[Id, ...], Meta(description="Trips that events took out.")] = ()
    applied: Annotated[
        dict[str, tuple[str, ...]], Meta(description="The ids of the events applied, by source.")
    ] = {}  # noqa: RUF012 - msgspec makes a new one for each plan
