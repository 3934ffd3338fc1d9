"""The interface that joins a kind of fleet to its search."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from ...domain.events.amendment import Amendment
from ...domain.in_force import PlanInForce
from ...schemas.options import Options
from ...schemas.plan import Plan
from ...schemas.repairs import Repair, Unrepaired
from ...schemas.report import Report
from ...search.common.params import SolveParams
from ...search.common.statistics import Statistics
from .time_budget import TimeBudget


class Candidate(NamedTuple):
    """A revision that a search has found, and how it differs from the fallback plan."""

    plan: PlanInForce
    report: Report
    repair: Repair


class Offer(NamedTuple):
    """The revision without a repair, and the repaired ones to choose from. The first of those is the cheapest."""

    fallback: PlanInForce
    fallback_report: Report
    unrepaired: Unrepaired
    candidates: list[Candidate]


class FleetAdapter(ABC):
    """Poses, solves and reports the problems of one plan. It may keep the search's state from event to event."""

    @abstractmethod
    def prepare(self, plan: PlanInForce, statistics: Statistics) -> None:
        """Do the work that can be done before the plan's next event."""

    @abstractmethod
    def revise(
        self,
        amendment: Amendment,
        event_id: str | None,
        budget: TimeBudget,
        options: Options,
        statistics: Statistics,
    ) -> tuple[PlanInForce, Report]:
        """Return the next revision and its report. If the search fails, that is the fallback plan.

        `event_id` names the event that caused it, unless there were several or none.
        Raises `SearchAbandoned` if the budget says that the result is no longer wanted.
        """

    @abstractmethod
    def fall_back(self, amendment: Amendment, event_id: str | None) -> tuple[PlanInForce, Report]:
        """Return the next revision and its report without any search."""

    @abstractmethod
    def offer(
        self,
        amendment: Amendment,
        event_id: str | None,
        budget: TimeBudget,
        options: Options,
        statistics: Statistics,
        blank: Repair,
    ) -> Offer:
        """Search as `revise` does, and also for plans with fewer orders. Repairs get the times of `blank`."""

    @abstractmethod
    def make_repair(self, amendment: Amendment, event_id: str | None) -> tuple[PlanInForce, Report]:
        """Return the revision with the amendment's own repair. Raises `InputError` if that breaks a rule."""

    @abstractmethod
    def plan(self, timetable: Plan, params: SolveParams, new_fleet: bool = False, spares: int = 0) -> PlanInForce:
        """Return a circulation from nothing, with a new fleet if that is asked for or the timetable has none."""
