"""What every search returns."""

from dataclasses import dataclass
from typing import Generic, TypeVar

SolutionT = TypeVar("SolutionT", covariant=True)


@dataclass(frozen=True)
class SolveResult(Generic[SolutionT]):
    """The best solution that a search found, and what it proved."""

    solution: SolutionT
    bound: float | None = None
    """A cost that no solution can beat, if one is known."""
    optimal: bool = False
    """Whether the solution's cost meets the bound, within the search's tolerance."""
    baseline: SolutionT | None = None
    """The solution of one greedy pass, if it was asked for and the search has such a pass."""
