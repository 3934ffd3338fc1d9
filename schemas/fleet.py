"""Train units, and what sets one apart from the others of its type."""

from typing import Annotated

from msgspec import Meta, field

from . import limits
from .fields import Cab, Count, Document, Id, Lines, Time, Weight

MaintenanceInterval = Annotated[float, Meta(ge=1, le=1_000_000, description="For freight and rotations.")]
KilometresLeft = Annotated[float, Meta(ge=0, le=1_000_000, description="Until a locomotive's maintenance.")]


class UnitType(Document, frozen=True, kw_only=True):
    """A kind of train unit. Only units of one family can be coupled."""

    id: Id
    family: Id
    carriages: Annotated[int, Meta(ge=1, le=1000)]
    seats: Count
    cost: Weight = 1000.0
    available: Count | None = None
    maintenance_km: MaintenanceInterval | None = None


class Absence(Document, frozen=True, kw_only=True):
    """A period in which a unit is out of service.

    The unit leaves on no trip `from` then on. With `until`, it is then ready again at `station`.
    """

    since: Time | None = field(default=None, name="from")
    until: Time | None = None
    station: Id | None = None
    facing: Cab = 1
    carried: Annotated[bool, Meta(description="It came from the day before.")] = False


class Restriction(Document, frozen=True, kw_only=True):
    """The limits on what a unit may do, on trips that depart `from` then on."""

    since: Time | None = field(default=None, name="from")
    cab: Annotated[Cab, Meta(description="This cab may not lead a train.")] | None = None
    not_alone: bool = False
    lines: Lines = ()
    trips: Annotated[tuple[Id, ...], Meta(description="Those for which staff cannot take it from the yard.")] = ()
    carried: Annotated[bool, Meta(description="It came from the day before.")] = False


class Unit(Document, frozen=True, kw_only=True):
    """A train unit, and the station in whose yard it starts the day."""

    id: Id
    type: Id
    start: Id
    ready: Time | None = None
    facing: Annotated[Cab, Meta(description="The cab that points to end A of its start.")] = 1
    absences: Annotated[tuple[Absence, ...], Meta(max_length=limits.ABSENCES)] = ()
    restriction: Restriction | None = None
    km_left: KilometresLeft | None = None


class Booking(Document, frozen=True, kw_only=True):
    """A maintenance booking: the unit should stand in the station's yard for all of that time."""

    unit: Id
    station: Id
    since: Time = field(name="from")
    until: Time
