"""What the console and its HTTP routes exchange."""

from datetime import date
from typing import Annotated, Any

from msgspec import Meta, Struct

from .fields import Document, Id, Number, Text, Time
from .options import Mode
from .plan import Plan
from .repairs import Choice
from .report import Report
from .situation import Blockage
from .trips import Trip


class Entry(Document, frozen=True, kw_only=True):
    """One revision in a plan's journal. With `before` and `added` it can be undone, to show what it changed."""

    revision: int
    clock: Time | None = None
    caused_by: tuple[Id, ...] = ()
    report: Report
    uncovered: int
    before: Annotated[
        tuple[Trip, ...] | None,
        Meta(description="The trips that it changed or took out, as they were. Null for a load, or if too many."),
    ]
    added: tuple[Id, ...] = ()


class BriefEntry(Struct, frozen=True, kw_only=True):
    """One revision in the list of a whole day."""

    revision: int
    clock: Time | None
    news: tuple[str, ...]
    decided_by: str | None
    uncovered: int


class Rejection(Document, frozen=True, kw_only=True):
    """An event that was not applied. Of one that cannot be decoded, it has what could be made out."""

    network: Id
    day: Annotated[date | None, Meta(description="Null unless it named a day that has a plan.")]
    time: Annotated[Time, Meta(description="When it was rejected, by the wall clock.")]
    event_id: Text | None = None
    source: Text | None = None
    type: Text | None = None
    by: Text | None = None
    reason: Text
    partition: Annotated[int, Meta(description="With `offset`, where it stands in the events topic.")]
    offset: int


class Summary(Struct, frozen=True, kw_only=True):
    """One plan in force, at a glance."""

    network: Id
    day: date
    timezone: Id | None
    revision: int
    clock: Time | None
    trips: int
    units: int
    uncovered: int
    uncovered_ahead: Annotated[int, Meta(description="Those that have yet to depart.")]
    blockages: Annotated[tuple[Blockage, ...], Meta(description="The open ones, by their stations' names.")]
    news: tuple[str, ...]
    searched: Annotated[bool, Meta(description="False if the revision came about without a search.")]
    fallback: bool
    optimal: bool
    cost: float
    bound: float | None
    freight: bool = False
    rejected: Annotated[int, Meta(description="The rejected events that are kept for it.")] = 0
    cancelled_trains: Annotated[int, Meta(description="Trains with an uncovered trip that has yet to depart.")] = 0
    decide_by: Annotated[Time | None, Meta(description="Null unless a proposal waits.")] = None
    open_orders: Annotated[int, Meta(description="Those that are still to be done, outlook included.")] = 0


class Overview(Struct, frozen=True, kw_only=True):
    """All plans in force, with the state of the daemon that serves them."""

    networks: tuple[Summary, ...]
    now: Annotated[Time | None, Meta(description="Null unless the daemon follows the wall clock.")]
    writes: bool
    waiting_for: Annotated[dict[str, str], Meta(description="Why the figures may be old or incomplete.")]
    mode: Mode = "automatic"


class Proposal(Document, frozen=True, kw_only=True):
    """An event without its envelope, to try out or to publish. `data.day` may be left out."""

    type: Text
    data: dict[str, Any]
    id: Annotated[Id | None, Meta(description="Sending the same id again changes nothing.")] = None
    time: Annotated[Time | None, Meta(description="By default the plan's clock, or the wall clock.")] = None
    based_on: Annotated[Number | None, Meta(description="Refuse it unless this revision is in force.")] = None
    by: Annotated[Id, Meta(description="Who decides. It becomes the event's `authid`.")] = "dispatcher"


class Outlook(Struct, frozen=True, kw_only=True):
    """The answer to a what-if: the revision and the plan that an event would give."""

    based_on: int
    entry: Entry
    plan: Plan
    choices: Annotated[tuple[Choice, ...], Meta(description="The last is `plan`. Apply one by its `repair`.")] = ()


class Receipt(Struct, frozen=True, kw_only=True):
    """The confirmation that an event is in the log. A revision will name its `id`, unless the event is rejected."""

    id: Id
    source: str
    previewed: Annotated[bool, Meta(description="It carries the repair of a what-if, and needs no search.")] = False


class Refusal(Struct, frozen=True, kw_only=True):
    """The reason why a request was refused."""

    error: str
