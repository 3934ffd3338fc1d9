"""The interface for a kind of fleet, such as passenger units or freight locomotives.

Code that treats the kinds differently asks `PlanInForce.fleet_kind`, and never tests which kind it has.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal, NamedTuple

from msgspec import Struct

from ..schemas.cost_terms import TermWeights
from ..schemas.events import Change
from ..schemas.explanations import Uncovered
from ..schemas.plan import Plan, Trip
from ..schemas.report import Terms
from ..schemas.revisions import Duty
from .model.circulation import Circulation, Inventory
from .model.geography import Leg
from .model.railway import Railway

if TYPE_CHECKING:
    from .events.amendment import Amendment
    from .explaining.orders import WantedWork
    from .in_force import PlanInForce

Feature = Literal["carry_over", "empty_runs", "full_export", "rebalancing", "rotations", "spares", "stress_tests"]
"""What not every kind of fleet can do."""


class LoadedFleet(NamedTuple):
    """The parts of a plan in force that depend on its kind of fleet."""

    circulation: Circulation
    default_targets: Inventory
    section: Struct | None = None


class FleetKind(ABC):
    """The rules in which the kinds of fleet differ. `fleets/` has one subclass for each kind."""

    name: str
    section_name: str | None
    """The field of `Plan` that makes a plan one of this kind, and holds what only such plans have."""
    vehicles: str
    """What its units are called, in the plural."""
    trip_needs: str
    """What an uncovered trip is without, with its article."""
    spans_days: bool
    """Whether a plan runs for several days, so that a time needs its weekday."""
    features: frozenset[Feature]
    event_types: frozenset[type[Change]]

    def describes(self, plan: Plan) -> bool:
        """Return whether `plan` can be for this kind of fleet."""
        return self.section_name is None or getattr(plan, self.section_name) is not None

    @abstractmethod
    def load(self, plan: Plan, railway: Railway) -> LoadedFleet:
        """Return the circulation of a consistent plan. Raises `InputError` unless it is feasible."""

    @abstractmethod
    def weights(self, plan: "PlanInForce") -> TermWeights:
        """Return the weights of the terms of the plan's cost."""

    @abstractmethod
    def amounts(self, plan: "PlanInForce") -> Terms:
        """Return the amount of each term for the plan against itself, so that nothing counts as changed."""

    @abstractmethod
    def apply_event(self, amendment: "Amendment", event: Change, is_first: bool) -> None:
        """Apply one event of a batch, at the amendment's clock. Raises `InputError` if it does not apply."""

    def needs_no_search(self, amendment: "Amendment", event: Change) -> bool:
        """Return whether an event that usually needs a search of its own only confirms what is planned."""
        return False

    @abstractmethod
    def section_legs(
        self, amendment: "Amendment", trips: Iterable[Trip], between: tuple[str, str]
    ) -> tuple[Leg, ...]:
        """Return the legs of the line between two stations. Raises `InputError` if there is no such line."""

    @abstractmethod
    def duties(self, plan: "PlanInForce") -> list[Duty]:
        """Return the duty of each unit, as it is published."""

    def changed_duties(self, before: "PlanInForce | None", plan: "PlanInForce") -> list[Duty]:
        """Return the duties that differ from those `before`, which may be a plan for another kind of fleet."""
        old = {duty.unit: duty for duty in before.fleet_kind.duties(before)} if before else {}
        return [duty for duty in self.duties(plan) if old.get(duty.unit) != duty]

    @abstractmethod
    def uncovered_causes(self, plan: "PlanInForce") -> list[Uncovered]:
        """Return why the trips of a plan that was just loaded are uncovered."""

    @abstractmethod
    def wanted_work(self, before: "PlanInForce", plan: "PlanInForce") -> "WantedWork":
        """Return what a revision asks beyond the plan as loaded, where that may differ from the revision before."""
