"""The scenarios of a stress test, and the lines of its results file."""

from typing import Final, Literal

from .fields import Document, Id, Time

STRESS_FORMAT: Final = "omloop.stress/1"


class Scenario(Document, frozen=True, kw_only=True):
    """A blockage, which is known with its end from the moment that it begins."""

    between: tuple[Id, Id]
    since: Time
    until: Time


class Recovery(Document, frozen=True, kw_only=True):
    """The outcome of rescheduling after one blockage.

    `cancellations` are those beyond what the blockage stops. It is `settled` if the bound is close.
    """

    cancellations: int
    cost: float
    settled: bool


class Result(Document, frozen=True, kw_only=True):
    """One line of a results file: the recovery of a plan from a scenario.

    `plan` is a digest of the plan and of the search's settings.
    """

    format: Literal["omloop.stress/1"]
    plan: str
    scenario: Scenario
    recovery: Recovery


class Standing(Document, frozen=True, kw_only=True):
    """The figures of one plan over all scenarios.

    `failures` counts those that need a further cancellation. `reserves` has the units without a duty, and their
    stations.
    """

    planned: float
    recovery: float
    failures: int
    reserves: dict[Id, Id]


class Robustness(Document, frozen=True, kw_only=True):
    """The comparison of a robust plan with the nominal one.

    `bound` is on planned cost plus recovery. `moved` has the units that start elsewhere, and their new start.
    """

    objective: Literal["worst", "mean"]
    scenarios: int
    nominal: Standing
    robust: Standing
    bound: float | None
    moved: dict[Id, Id]
