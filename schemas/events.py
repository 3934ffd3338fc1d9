"""The events that Omloop consumes: CloudEvents 1.0 in JSON."""

from typing import Annotated

from msgspec import Meta

from . import limits
from .control import ControlEvent
from .dispatching import DispatcherEvent
from .envelope import CloudEvent as CloudEvent
from .envelope import EventData
from .fields import Document, Id, Text, Time
from .plan import Plan, Transition, Trip


class Retiming(Document, frozen=True, kw_only=True):
    """New times for a trip."""

    trip: Id
    departure: Time
    arrival: Time


class TimetableChange(EventData, frozen=True, kw_only=True):
    """A set of changes to the timetable.

    It is applied whole or not at all, in the order cancel, add, retime, transitions.
    """

    reason: Text | None = None
    cancel: Annotated[tuple[Id, ...], Meta(max_length=limits.TRIPS)] = ()
    add: Annotated[tuple[Trip, ...], Meta(max_length=limits.TRIPS)] = ()
    retime: Annotated[tuple[Retiming, ...], Meta(max_length=limits.TRIPS)] = ()
    transitions: Annotated[tuple[Transition, ...], Meta(max_length=limits.TRIPS)] = ()


class TimetableChanged(CloudEvent, frozen=True, kw_only=True, tag="omloop.timetable.changed"):
    """Trips are cancelled, added or retimed, or trains go on as other trips."""

    data: TimetableChange


class Reoptimization(EventData, frozen=True, kw_only=True):
    """A request for a longer search.

    `budget` is in seconds. It is capped by a setting, which is also its default.
    """

    budget: Annotated[float, Meta(ge=0)] | None = None


class ReoptimizeRequested(CloudEvent, frozen=True, kw_only=True, tag="omloop.reoptimize.requested"):
    """Search on from the plan in force, with more time."""

    data: Reoptimization


class PlanLoaded(CloudEvent, frozen=True, kw_only=True, tag="omloop.plan.loaded"):
    """A plan comes into force, in place of any other for its network and day."""

    data: Plan


class Part(Document, frozen=True, kw_only=True):
    """A slice of the gzipped JSON of an `omloop.plan.loaded` event."""

    sha256: Annotated[str, Meta(pattern="^[0-9a-f]{64}$", description="Of all slices, joined.")]
    index: Annotated[int, Meta(ge=0, lt=limits.PLAN_PARTS)]
    count: Annotated[int, Meta(ge=1, le=limits.PLAN_PARTS)]
    content: bytes


class PlanPart(CloudEvent, frozen=True, kw_only=True, tag="omloop.plan.part"):
    """One of the records that carry a plan too large for one."""

    data: Part


Change = TimetableChanged | ReoptimizeRequested | ControlEvent | DispatcherEvent
"""The events that revise a plan in force."""

Event = PlanLoaded | PlanPart | Change
