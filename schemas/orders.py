"""Open orders: what staff still have to do otherwise than the plan as loaded says."""

from datetime import date
from typing import Annotated, Literal

from msgspec import Meta

from .explanations import Action, Instruction
from .fields import Count, Document, Id, Number, Text, Time, Train
from .trips import Transition

Step = Literal["departure", "hold", "arrival", "onward"]
"""The parts of the work on one trip. Each has at most one order."""


class Order(Instruction, frozen=True, kw_only=True):
    """An instruction that is still to be carried out. Its `id` stays while the same is asked, even if times move.

    It is released once the clock has reached `release`, and until then it is outlook. It leaves the list when the
    clock has passed `until`.
    """

    id: Id
    since: Annotated[Number, Meta(description="The revision that first asked it.")]
    step: Step | None = None
    train: Annotated[Text | None, Meta(description="The train number.")] = None
    task: Annotated[str, Meta(description="`text` without the station, the time and the reason.")]
    reason: str
    begin: Annotated[Time, Meta(description="When to start on it, to be ready at `time`.")]
    release: Time
    until: Time
    takes_back: Annotated[Id, Meta(description="The released order that no longer holds.")] | None = None
    done_by: Annotated[Text, Meta(description="Who reported it done.")] | None = None
    refused_by: Annotated[Text, Meta(description="Who refused it, if no plan avoids it.")] | None = None


class CurrentOrder(Order, frozen=True, kw_only=True):
    """An order as it is published and served, with the revision that it is from."""

    network: Id
    day: date
    revision: Number
    station_name: str
    released: bool


class TripWork(Document, frozen=True, kw_only=True):
    """What staff do at the two ends of a trip. An end of `None` with units stands for the whole train."""

    covered: bool = True
    coupled: Train = ()
    coupling_end: Literal["front", "rear"] | None = None
    held_until: Time | None = None
    destination: Id
    uncoupled: Train = ()
    uncoupling_end: Literal["front", "rear"] | None = None
    onward: Transition | None = None
    front_portion: Annotated[Count, Meta(description="The units in the front portion, if the train splits.")] = 0


class RuledOut(Document, frozen=True, kw_only=True):
    """An order that staff cannot carry out, and that later revisions avoid."""

    order: Id
    action: Action
    step: Step | None = None
    trip: Id | None = None
    units: Train = ()
    onto: tuple[Id, ...] = ()
    station: Id
    time: Time
    task: str
    by: Text
    reason: Text | None = None
