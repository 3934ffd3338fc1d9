"""A standard week: a timetable that repeats, and the cyclic rotations that run it."""

from datetime import date
from typing import Annotated, Final, Literal

from msgspec import Meta, Struct

from . import limits
from .fields import Cab, Count, Document, Id, Kilometres, Weight
from .fleet import UnitType
from .plan import Contingency, Station
from .trips import EmptyRun, Transition, Trip

ROTATIONS_FORMAT: Final = "omloop.rotations/1"

WithinADay = Annotated[float, Meta(ge=0, le=24 * 60)]

Term = Literal[
    "fleet",
    "cancellation",
    "rotation",
    "connection",
    "composition",
    "position",
    "orientation",
    "maintenance",
    "turnaround",
    "cycle",
    "empty_km",
    "carriage_km",
    "seat_shortage_km",
    "overdue_km",
]


class Turn(Document, frozen=True, kw_only=True):
    """A unit's place in one trip, and what it does between that trip and its next."""

    trip: Id
    position: Annotated[int, Meta(ge=0, lt=limits.COUPLED_UNITS, description="0 is the front.")] = 0
    cab: Annotated[Cab, Meta(description="The cab that is ahead.")] = 1
    stays: Annotated[bool, Meta(description="It stays in the train, and does not go to the yard.")] = False
    workshop: Id | None = None
    turned: Annotated[bool, Meta(description="It is turned round, so that its cabs change ends.")] = False


class Rotation(Document, frozen=True, kw_only=True):
    """Weekly cycles of trips, through which units of one type follow each other a week apart."""

    id: Id
    type: Id
    units: Annotated[Count, Meta(description="If given, it is checked.")] | None = None
    cycles: Annotated[tuple[Annotated[tuple[Turn, ...], Meta(min_length=1)], ...], Meta(min_length=1)]


class RotationRules(Document, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The rules for making rotations, and for recognizing a trip in a changed timetable."""

    window_minutes: Annotated[WithinADay, Meta(description="How far a trip may move and be recognized.")] = 60.0
    neighbour_km: Annotated[Kilometres, Meta(description="Likewise, as the crow flies.")] = 5.0
    maintenance_minutes: WithinADay = 240.0
    turnaround_minutes: WithinADay = 90.0
    max_units: Annotated[int, Meta(ge=1, le=limits.COUPLED_UNITS)] = 2
    day_starts_minutes: Annotated[WithinADay, Meta(description="After midnight, for exporting a day.")] = 180.0


class RotationWeights(Document, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The weight of each term of the cost. `fleet` multiplies the `cost` of a unit's type."""

    fleet: Weight = 50.0
    cancellation: Weight = 1_000_000.0
    rotation: Weight = 1000.0
    connection: Weight = 500.0
    composition: Weight = 500.0
    position: Weight = 50.0
    orientation: Weight = 50.0
    maintenance: Weight = 500.0
    turnaround: Weight = 200.0
    cycle: Weight = 100.0
    empty_km: Weight = 20.0
    carriage_km: Weight = 0.1
    seat_shortage_km: Weight = 0.2
    overdue_km: Weight = 10_000.0


class Deviation(Document, frozen=True, kw_only=True):
    """One way in which the rotations differ from those before. `onto` is the trip that a connection leads to."""

    kind: Term
    amount: float
    trip: Id | None = None
    onto: Id | None = None
    text: str


class RotationReport(Struct, frozen=True, kw_only=True):
    """The account of what new rotations cost, and how they differ from those before."""

    seconds: float
    total: float
    bound: float | None
    cost: dict[Term, float]
    amounts: dict[Term, float]
    same_trips: int
    recognized_trips: Annotated[int, Meta(description="They differ, but a template knows them.")]
    new_trips: int
    deviations: tuple[Deviation, ...]


class Rotations(Document, frozen=True, kw_only=True):
    """A standard week's timetable, and the rotations that run it.

    The trips have their times in the `week` that starts on that Monday.
    """

    format: Literal["omloop.rotations/1"]
    network: Id
    week: date
    timezone: Id | None = None
    report: RotationReport | None = None
    rules: RotationRules = RotationRules()
    weights: RotationWeights = RotationWeights()
    unit_types: Annotated[tuple[UnitType, ...], Meta(max_length=limits.UNIT_TYPES)]
    stations: Annotated[tuple[Station, ...], Meta(max_length=limits.STATIONS)]
    workshops: Annotated[tuple[Id, ...], Meta(max_length=limits.WORKSHOPS)] = ()
    neighbours: Annotated[tuple[tuple[Id, Id], ...], Meta(max_length=limits.STATIONS)] = ()
    empty_runs: Annotated[tuple[EmptyRun, ...], Meta(max_length=limits.EMPTY_RUNS)] = ()
    contingencies: Annotated[tuple[Contingency, ...], Meta(max_length=limits.CONTINGENCIES)] = ()
    trips: Annotated[tuple[Trip, ...], Meta(max_length=limits.WEEK_TRIPS)]
    transitions: Annotated[tuple[Transition, ...], Meta(max_length=limits.WEEK_TRIPS)] = ()
    rotations: Annotated[tuple[Rotation, ...], Meta(max_length=limits.UNITS)] = ()
