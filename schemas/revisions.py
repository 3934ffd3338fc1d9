"""What Omloop publishes."""

from datetime import date

from msgspec import UNSET, Struct, UnsetType

from .events import CloudEvent
from .fields import Id
from .freight import Deadhead, Visit
from .report import Report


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


class Revision(Struct, frozen=True, kw_only=True):
    """One revision of a plan, as it is published.

    `duties` holds those that differ from the revision before, or is null if they would not fit.
    `caused_by` is empty if no event caused it, because the daemon found a gain while it was idle.
    """

    day: date
    revision: int
    caused_by: tuple[Id, ...]
    report: Report
    uncovered: tuple[Id, ...]
    duties: tuple[Duty, ...] | None
    cut: bool = False


class PlanRevised(CloudEvent, frozen=True, kw_only=True, tag="omloop.plan.revised"):
    """A new revision of a plan is in force."""

    data: Revision
