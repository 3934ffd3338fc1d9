"""What control rooms have reported, as far as later events need it."""

import math
from typing import Annotated

from msgspec import Meta, field

from . import limits
from .fields import Count, Document, Id, Minutes, Text, Time, Train
from .fleet import Absence
from .orders import RuledOut
from .trips import Transition, Trip


class Estimate(Document, frozen=True, kw_only=True):
    """The latest report of a blockage's end, under `calm`.

    With `until` it is shorter than the end that is planned for, and takes its place at `review`.
    """

    time: Time
    reports: Annotated[Count, Meta(description="How many have come at short intervals, up to this one.")]
    until: Time | None = None
    review: Time | None = None


class Blockage(Document, frozen=True, kw_only=True):
    """A section that no train can pass for a period, or until further notice.

    `legs` are the pairs of neighbouring stations that make up the section. Those of a `one_way` blockage are in the
    direction that is closed. A closed `station` is both ends of `between`.
    """

    between: tuple[Id, Id]
    since: Time = field(name="from")
    until: Time | None = None
    legs: tuple[tuple[Id, Id], ...]
    reason: Text | None = None
    station: Id | None = None
    one_way: bool = False
    turn_at: Annotated[tuple[Id, ...], Meta(max_length=limits.TURN_STATIONS)] = ()
    contingency: Annotated[Count, Meta(description="The index of the contingency plan that applies.")] | None = None
    entered: Annotated[
        dict[Id, Count], Meta(description="The trips that were in the section, each with its stop before that.")
    ] = field(default_factory=dict)
    estimate: Estimate | None = None

    @property
    def end(self) -> float:
        """The end in seconds since the epoch, which is infinite if none is known."""
        return math.inf if self.until is None else self.until.timestamp()


class Trap(Document, frozen=True, kw_only=True):
    """A train that stands in a blocked section, after the stop with the index `stop`."""

    blockage: Id
    stop: Count
    remaining_minutes: Annotated[
        float, Meta(ge=0, le=1e7, description="Its running time from there to its destination.")
    ]
    released: (
        Annotated[Time, Meta(description="When it could go on. By default, at the blockage's end.")] | None
    ) = None


class Delay(Document, frozen=True, kw_only=True):
    """The minutes by which a trip departs and arrives late."""

    departure: Minutes
    arrival: Minutes


class Shortening(Document, frozen=True, kw_only=True):
    """The station at which a shortened trip ends. `arrival` is without the trip's delay."""

    destination: Id
    arrival: Time


class Situation(Document, frozen=True, kw_only=True):
    """The reports from control rooms that later events still need.

    Blockages are by their id, `returns` by unit, and the other mappings by trip.
    """

    blockages: Annotated[dict[Id, Blockage], Meta(max_length=limits.BLOCKAGES)] = field(default_factory=dict)
    delays: dict[Id, Delay] = field(default_factory=dict)
    shortenings: dict[Id, Shortening] = field(default_factory=dict)
    stopped: Annotated[dict[Id, Time], Meta(description="The clock at which a blockage stopped each.")] = field(
        default_factory=dict
    )
    trapped: dict[Id, Trap] = field(default_factory=dict)
    pieces: Annotated[dict[Id, Id], Meta(description="The scheduled trip of each later piece that was made.")] = (
        field(default_factory=dict)
    )
    scheduled_trips: Annotated[
        tuple[Trip, ...], Meta(max_length=limits.TRIPS, description="As they would be without all the above.")
    ] = ()
    scheduled_transitions: Annotated[tuple[Transition, ...], Meta(max_length=limits.TRIPS)] = ()
    cancelled_trips: Annotated[
        tuple[Trip, ...], Meta(max_length=limits.TRIPS, description="As they were when an event cancelled them.")
    ] = ()
    pins: dict[Id, Train] = field(default_factory=dict)
    observed: dict[Id, Train] = field(default_factory=dict)
    ruled_out: Annotated[dict[Id, RuledOut], Meta(description="By the id of the order.")] = field(
        default_factory=dict
    )
    returns: Annotated[
        dict[Id, Absence], Meta(description="The latest reported, perhaps before its withdrawal.")
    ] = field(default_factory=dict)
    reported: Annotated[dict[str, Time], Meta(description="The time of the latest event on each matter.")] = field(
        default_factory=dict
    )
