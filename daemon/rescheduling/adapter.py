"""The interface that joins a kind of fleet to its search."""

from abc import ABC, abstractmethod

from ...domain.events.amendment import Amendment
from ...domain.in_force import PlanInForce
from ...schemas.options import Options
from ...schemas.plan import Plan
from ...schemas.report import Report
from ...search.common.params import SolveParams
from ...search.common.statistics import Statistics
from .time_budget import TimeBudget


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
    def plan(self, timetable: Plan, params: SolveParams, new_fleet: bool = False, spares: int = 0) -> PlanInForce:
        """Return a circulation from nothing, with a new fleet if that is asked for or the timetable has none."""
