"""What a revision says about itself."""

from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType

from .balance import Balance
from .cost_terms import CostTerm, declared_terms
from .explanations import Instruction, Notice, Uncovered
from .fields import Id
from .fleet import Booking
from .stress import Robustness


class Terms(Struct, frozen=True, kw_only=True):
    """One figure for each term of the cost. Those that are unset by default are reported where they apply."""

    # This is the one declaration of each term. A plan's weights, the metrics and the console follow from it.
    cancellation: Annotated[float, CostTerm("Uncovered trips", passenger=1_000_000, freight=100)] = 0
    seat_shortage_km: Annotated[float, CostTerm("Standing passengers", passenger=0.2)] = 0
    carriage_km: Annotated[float, CostTerm("Carriage km", passenger=0.1)] = 0
    new_shunting: Annotated[float, CostTerm("New shunting", passenger=1000)] = 0
    changed_shunting: Annotated[float, CostTerm("Changed shunting", passenger=100)] = 0
    cancelled_shunting: Annotated[float, CostTerm("Cancelled shunting", passenger=50)] = 0
    inventory_deviation: Annotated[float, CostTerm("Units off their targets", passenger=10_000)] = 0
    changed_turning: Annotated[float, CostTerm("New turnings", passenger=1000)] = 0
    changed_duty: Annotated[float, CostTerm("Changed duties", passenger=0)] = 0
    empty_km: Annotated[float, CostTerm("Empty runs", passenger=20)] = 0
    yard_overflow: Annotated[float, CostTerm("Full yards", passenger=50)] = 0
    missed_maintenance: Annotated[float, CostTerm("Missed maintenance", passenger=100_000, freight=10)] = 0
    delay_minute: Annotated[float, CostTerm("Waiting", passenger=5000)] = 0
    changed_order: Annotated[float | UnsetType, CostTerm("Changed orders", passenger=10_000)] = UNSET
    refused_order: Annotated[float | UnsetType, CostTerm("Refused orders", passenger=50_000_000)] = UNSET
    planned_shunting: Annotated[float | UnsetType, CostTerm("Shunting", passenger=15)] = UNSET
    fleet: Annotated[float | UnsetType, CostTerm("Fleet", passenger=1)] = UNSET
    changed_locomotive: Annotated[float | UnsetType, CostTerm("Changed locomotives", freight=1)] = UNSET


COST_TERMS = declared_terms(Terms)


class Cost(Terms, frozen=True, kw_only=True):
    """Each term times its weight, and their sum."""

    total: float


class Impact(Struct, frozen=True, kw_only=True):
    """What passengers lose over the whole day, against the schedule.

    `passengers_without_train` are those whose own train does not run, or not all the way. `moved_passengers` are
    those of them that the plan expects on later trains.
    """

    lost_km: float = 0
    delay_minutes: float = 0
    passengers_without_train: int = 0
    moved_passengers: int = 0


class Report(Struct, frozen=True, kw_only=True):
    """The account of how a revision was found, and what it costs against the plan that was in force."""

    seconds: float
    cost: Cost
    bound: float | None = None
    optimal: bool = False
    amounts: Terms = Terms()
    method: str = "none"
    fallback: bool = False
    uncovered_in_fallback: int = 0
    changed_units: tuple[Id, ...] = ()
    unexplained_trips: tuple[Id, ...] = ()
    missed_bookings: tuple[Booking, ...] = ()
    notices: tuple[Notice, ...] = ()
    instructions: tuple[Instruction, ...] = ()
    causes: tuple[Uncovered, ...] = ()
    abridged: bool = False
    news: tuple[str, ...] = ()
    decided_by: Annotated[str | UnsetType, Meta(description="A dispatcher, or `policy`.")] = UNSET
    cost_of_fallback: Cost | None = None
    # The baseline: one greedy pass over the trips. Both are null for freight, and if the search failed.
    uncovered_in_greedy: int | None = None
    cost_of_greedy: Cost | None = None
    impact: Impact | UnsetType = UNSET
    robustness: Robustness | UnsetType = UNSET
    balance: Balance | UnsetType = UNSET
