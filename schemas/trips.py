"""The parts of a timetable."""

from typing import Annotated

from msgspec import Meta

from . import limits
from .fields import (
    Count,
    Document,
    Id,
    Kilometres,
    Minutes,
    Passengers,
    StationSide,
    Text,
    Time,
    Train,
    TrainEnd,
    Via,
)


class Trip(Document, frozen=True, kw_only=True):
    """A run between two stations where the composition could change. `units` lists front to rear."""

    id: Id
    train: Text | None = None
    line: Text | None = None
    origin: Id
    destination: Id
    via: Via = ()
    via_minutes: Annotated[
        tuple[Minutes, ...], Meta(max_length=1000, description="For each of `via`, the time since the departure.")
    ] = ()
    via_km: Annotated[
        tuple[Kilometres, ...], Meta(max_length=1000, description="For each of `via`, the km from the origin.")
    ] = ()
    passes: Annotated[Via, Meta(description="Those of `via` at which it does not call.")] = ()
    departure: Time
    arrival: Time
    km: Kilometres
    demand: Passengers = 0.0
    min_carriages: Count = 0
    max_carriages: Count
    families: Annotated[tuple[Id, ...], Meta(max_length=limits.UNIT_TYPES)] = ()
    couple: TrainEnd | None = None
    uncouple: TrainEnd | None = None
    departure_side: StationSide | None = None
    arrival_side: StationSide | None = None
    importance: Annotated[float, Meta(ge=0, le=1000, description="Counts as so many cancellations.")] = 1.0
    empty: Annotated[bool, Meta(description="An empty run, which is dropped if no unit needs it.")] = False
    part_of: Annotated[Id, Meta(description="The scheduled trip of which it is a piece.")] | None = None
    hold_minutes: Annotated[Minutes, Meta(description="How much of its lateness is a decision to wait.")] = 0.0
    moved_demand: Annotated[Passengers, Meta(description="How much of `demand` is from cancelled trips.")] = 0.0
    units: Train = ()


class Transition(Document, frozen=True, kw_only=True):
    """A link by which the arriving train goes on as the departing one.

    Two trips on one side are portions, from front to rear.
    """

    arriving: Annotated[tuple[Id, ...], Meta(min_length=1, max_length=limits.UNITS_PER_TRAIN)]
    departing: Annotated[tuple[Id, ...], Meta(min_length=1, max_length=limits.UNITS_PER_TRAIN)]
    turning: bool = False
    reverses: bool = False
    reversing: Annotated[tuple[Id, ...], Meta(max_length=2, description="Portions that reverse alone.")] = ()
    needs_min_turn: Annotated[
        bool, Meta(description="It takes the station's `min_turn_minutes`, even if the scheduled wait is shorter.")
    ] = False


class EmptyRun(Document, frozen=True, kw_only=True):
    """A route along which units may run without passengers, in this direction."""

    origin: Id
    destination: Id
    via: Via = ()
    minutes: Annotated[float, Meta(ge=1, le=1e12, description="Over 1,440 means that there is no such route.")]
    km: Annotated[float, Meta(ge=0, le=1e12)]
    max_carriages: Count = 12
    families: Annotated[tuple[Id, ...], Meta(max_length=limits.UNIT_TYPES)] = ()
