"""What control rooms have reported, as far as later events need it."""

from typing import Annotated

from msgspec import Meta, field

from . import limits
from .fields import Document, Id, Minutes, Text, Time, Train
from .fleet import Absence
from .trips import Transition, Trip


class Blockage(Document, frozen=True, kw_only=True):
    """A section that no train can pass for a period.

    `legs` are the pairs of neighbouring stations that make up the section.
    """

    between: tuple[Id, Id]
    since: Time = field(name="from")
    until: Time
    legs: tuple[tuple[Id, Id], ...]
    reason: Text | None = None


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
    scheduled_trips: Annotated[
        tuple[Trip, ...], Meta(max_length=limits.TRIPS, description="As they would be without all the above.")
    ] = ()
    scheduled_transitions: Annotated[tuple[Transition, ...], Meta(max_length=limits.TRIPS)] = ()
    cancelled_trips: Annotated[
        tuple[Trip, ...], Meta(max_length=limits.TRIPS, description="As they were when an event cancelled them.")
    ] = ()
    pins: dict[Id, Train] = field(default_factory=dict)
    observed: dict[Id, Train] = field(default_factory=dict)
    returns: Annotated[dict[Id, Absence], Meta(description="Reported before their withdrawal was.")] = field(
        default_factory=dict
    )
    reported: Annotated[dict[str, Time], Meta(description="The time of the latest event on each matter.")] = field(
        default_factory=dict
    )
