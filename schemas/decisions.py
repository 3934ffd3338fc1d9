"""The dispatchers' decisions that can still be undone."""

from typing import Annotated

from msgspec import Meta, field

from .fields import Document, Id, Number, Text, Time, Train
from .fleet import Booking, Unit
from .orders import RuledOut
from .repairs import Unrepaired
from .situation import Blockage, Delay, Shortening
from .trips import Transition, Trip


class Facts(Document, frozen=True, kw_only=True):
    """The facts that one decision changed, as they were before it or after it. `None` stands for no such fact."""

    blockages: dict[Id, Blockage | None] = field(default_factory=dict)
    delays: dict[Id, Delay | None] = field(default_factory=dict)
    shortenings: dict[Id, Shortening | None] = field(default_factory=dict)
    pins: dict[Id, Train | None] = field(default_factory=dict)
    ruled_out: dict[Id, RuledOut | None] = field(default_factory=dict)
    units: dict[Id, Unit] = field(default_factory=dict)
    trips: Annotated[dict[Id, Trip | None], Meta(description="As scheduled.")] = field(default_factory=dict)
    transitions: Annotated[tuple[Transition, ...], Meta(description="As scheduled.")] = ()
    bookings: tuple[Booking, ...] = ()


class Decision(Document, frozen=True, kw_only=True):
    """A dispatcher's decision, with what it takes to undo it."""

    revision: Annotated[Number, Meta(description="The revision that it gave.")]
    by: Text
    time: Time
    text: str
    before: Facts = Facts()
    after: Facts = Facts()
    done_order: Id | None = None
    units: Annotated[dict[Id, Train], Meta(description="Of the trips that it changed, as they were.")] = field(
        default_factory=dict
    )
    hold_minutes: Annotated[dict[Id, float], Meta(description="Likewise.")] = field(default_factory=dict)
    dropped: tuple[Transition, ...] = ()
    made: tuple[Transition, ...] = ()
    empty_runs: Annotated[tuple[Trip, ...], Meta(description="Those that it called off.")] = ()
    unrepaired: Annotated[Unrepaired, Meta(description="Of the proposal that was waiting.")] | None = None
