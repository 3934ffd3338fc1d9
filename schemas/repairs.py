"""Repairs as data: the plans that dispatchers choose from, and what is kept to take a decision back."""

from typing import Annotated, Literal

from msgspec import Meta, field

from . import limits
from .explanations import Instruction
from .fields import Count, Document, Id, Minutes, Number, Time, Train
from .report import Cost
from .trips import Transition, Trip

ChoiceKind = Literal["fewest_orders", "balanced", "lowest_cost"]


class Repair(Document, frozen=True, kw_only=True):
    """How a plan differs from the fallback plan that follows from the revision `based_on`, at `clock`."""

    based_on: Number
    clock: Time
    time: Annotated[Time, Meta(description="That of the event, when it was previewed.")]
    units: Annotated[dict[Id, Train], Meta(max_length=limits.TRIPS)] = field(default_factory=dict)
    hold_minutes: Annotated[dict[Id, Minutes], Meta(max_length=limits.TRIPS)] = field(default_factory=dict)
    empty_runs: Annotated[tuple[Trip, ...], Meta(max_length=limits.TRIPS)] = ()
    dropped: Annotated[tuple[Transition, ...], Meta(max_length=limits.TRIPS)] = ()
    made: Annotated[tuple[Transition, ...], Meta(max_length=limits.TRIPS)] = ()
    is_alternative: Annotated[bool, Meta(description="It forces a new pin, or lifts an old one.")] = False


class Figures(Document, frozen=True, kw_only=True):
    """What dispatchers compare plans by. All count only what has yet to depart."""

    uncovered: Annotated[Count, Meta(description="Trips without a train.")]
    cancelled_trains: Annotated[tuple[str, ...], Meta(description="The names of the first of those trains.")] = ()
    missing_seats: Annotated[int, Meta(description="Passengers without a seat, summed over the covered trips.")]
    hold_minutes: float
    off_target: Annotated[int, Meta(description="Units that end the day at another station than they should.")]
    orders: Annotated[int, Meta(description="Orders that are new or taken back, outlook included.")]


class Choice(Document, frozen=True, kw_only=True):
    """One of the plans on offer. Its `id` stays for as long as it asks the same."""

    id: Id
    kind: ChoiceKind
    figures: Figures
    cost: Cost
    bound: float | None = None
    decide_by: Annotated[Time | None, Meta(description="When the first of its orders has to begin.")] = None
    instructions: Annotated[tuple[Instruction, ...], Meta(description="The first of its new orders.")] = ()
    repair: Repair


class ShuntingChanges(Document, frozen=True, kw_only=True):
    """The types that some trips take from the yard and leave there. An empty list stands for none."""

    coupled: dict[Id, tuple[Id, ...]] = field(default_factory=dict)
    uncoupled: dict[Id, tuple[Id, ...]] = field(default_factory=dict)


class Unrepaired(Document, frozen=True, kw_only=True):
    """What the next search must know while a repair waits, so that it finds what a search at once would have."""

    displaced: Annotated[dict[Id, Train], Meta(description="The planned units of trips that lost them.")] = field(
        default_factory=dict
    )
    unlocked: Annotated[tuple[Id, ...], Meta(description="Trips that may change although they leave soon.")] = ()
    agreed_shunting: Annotated[ShuntingChanges, Meta(description="As it was before.")] = ShuntingChanges()


class RepairProposal(Document, frozen=True, kw_only=True):
    """The repairs that wait for a dispatcher in advisory mode, from the fewest orders to the lowest cost."""

    since: Annotated[Number, Meta(description="The first revision that has waited for it.")]
    news: Annotated[tuple[str, ...], Meta(description="What has happened since then.")] = ()
    decide_by: Annotated[Time, Meta(description="The earliest of the choices' times.")]
    without: Annotated[Figures, Meta(description="The plan in force, which stands if nobody accepts.")]
    choices: Annotated[tuple[Choice, ...], Meta(min_length=1, max_length=3)]
    unrepaired: Unrepaired = Unrepaired()
