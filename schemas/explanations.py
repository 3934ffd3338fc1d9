"""What a revision tells dispatchers. Each item has its facts as data, and says them in `text`."""

from typing import Annotated, Literal

from msgspec import Meta

from .fields import Document, Id, Time

Action = Literal[
    "couple",
    "uncouple",
    "take_from_yard",
    "put_in_yard",
    "do_not_couple",
    "do_not_uncouple",
    "go_on",
    "cancel",
    "run_empty",
    "maintain",
    "call_off",
    "hold",
    "release",
    "run",
    "take_back",
]

Cause = Literal[
    "unit_elsewhere",
    "unit_late",
    "unit_withdrawn",
    "unit_restricted",
    "train_does_not_fit",
    "shunting_not_allowed",
    "units_needed_elsewhere",
    "no_units_planned",
]

Obstacle = Literal["elsewhere", "too_late", "needed", "cannot_join", "restricted"]

NoticeKind = Literal[
    "trips_stopped",
    "trips_resumed",
    "runs_on",
    "trapped",
    "route_in_doubt",
    "contingency_applied",
    "transition_dropped",
    "lock_overridden",
    "past_changed",
    "past_kept",
    "unit_moved",
    "limits_widened",
    "pin_lifted",
    "maintenance_missed",
    "outdated",
    "no_effect",
    "end_awaited",
    "not_undone",
    "order_unavoidable",
    "unknown_field",
]


class Instruction(Document, frozen=True, kw_only=True):
    """An action that differs from what the revision before said. `onto` are the trips that a train goes on as."""

    time: Time
    station: Id
    action: Action
    trip: Annotated[Id | None, Meta(description="Absent for a deadhead or a workshop visit.")] = None
    units: tuple[Id, ...] = ()
    end: Literal["front", "rear"] | None = None
    onto: tuple[Id, ...] = ()
    text: str


class NearestUnit(Document, frozen=True, kw_only=True):
    """The unit that is nearest to running an uncovered trip, and the obstacle to that.

    `station` is where it stands or is bound for when the trip departs, and `ready` is when it could leave that
    yard.
    """

    unit: Id
    station: Id
    ready: Time | None = None
    obstacle: Obstacle
    text: str


class Uncovered(Document, frozen=True, kw_only=True):
    """The reason why a trip has no train. `event` is the one that took the train away."""

    trip: Id
    cause: Cause
    event: Id | None = None
    text: str
    nearest: NearestUnit | None = None


class Notice(Document, frozen=True, kw_only=True):
    """A remark on what an event did, or could not do, besides changing duties."""

    kind: NoticeKind
    trips: tuple[Id, ...] = ()
    units: tuple[Id, ...] = ()
    text: str
