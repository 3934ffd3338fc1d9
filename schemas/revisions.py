"""What Omloop publishes."""

from datetime import date
from typing import Self

from msgspec import UNSET, Struct, UnsetType

from .events import CloudEvent
from .fields import Id, Time
from .freight import Deadhead, Visit
from .repairs import ChoiceKind, Figures, RepairProposal
from .report import Cost, Report


class Task(Struct, frozen=True, gc=False):
    """A unit's place in one trip. Position 0 is the front."""

    trip: Id
    position: int


class Duty(Struct, frozen=True, kw_only=True):
    """A unit's trips, in order. Only a locomotive has `deadheads` and `visits`."""

    unit: Id
    type: Id
    tasks: tuple[Task, ...]
    deadheads: tuple[Deadhead, ...] | UnsetType = UNSET
    visits: tuple[Visit, ...] | UnsetType = UNSET


class CurrentDuty(Duty, frozen=True, kw_only=True):
    """A unit's duty, with the revision that last changed it."""

    network: Id
    day: date
    revision: int


class BriefChoice(Struct, frozen=True, kw_only=True):
    """One choice of a waiting proposal. An `omloop.proposal.accepted` event names it by its `id`."""

    id: Id
    kind: ChoiceKind
    figures: Figures
    cost: Cost
    decide_by: Time | None


class BriefProposal(Struct, frozen=True, kw_only=True):
    """What a program needs to decide on a waiting proposal. The plan has the whole of it."""

    since: int
    decide_by: Time
    without: Figures
    choices: tuple[BriefChoice, ...]

    @classmethod
    def of(cls, proposal: RepairProposal) -> Self:
        """Return a proposal without its repairs and their orders."""
        choices = tuple(
            BriefChoice(
                id=choice.id, kind=choice.kind, figures=choice.figures, cost=choice.cost, decide_by=choice.decide_by
            )
            for choice in proposal.choices
        )
        return cls(since=proposal.since, decide_by=proposal.decide_by, without=proposal.without, choices=choices)


class Revision(Struct, frozen=True, kw_only=True):
    """One revision of a plan, as it is published.

    `duties` holds those that differ from the revision before, or is null if they would not fit.
    `caused_by` is empty if no event caused it, because the daemon found a gain while it was idle, renewed a
    proposal that was overdue, or acted on a blockage's reported end. `proposal` is there only while one waits.
    """

    day: date
    revision: int
    caused_by: tuple[Id, ...]
    report: Report
    uncovered: tuple[Id, ...]
    duties: tuple[Duty, ...] | None
    cut: bool = False
    proposal: BriefProposal | UnsetType = UNSET


class PlanRevised(CloudEvent, frozen=True, kw_only=True, tag="omloop.plan.revised"):
    """A new revision of a plan is in force."""

    data: Revision
