"""The proofs that one revision hands on to the next. A family that an event leaves alone needs no new search."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from ...domain.events.affected_families import affected_families
from ...domain.events.problem import Problem
from ...domain.model.circulation import Circulation
from ...domain.model.railway import Railway
from ..common.result import SolveResult

MAX_GAP_SHARE = 0.8
"""Earlier proofs are used only if their gaps leave the rest of the tolerance to the new search."""


@dataclass(frozen=True)
class Proofs:
    """For some families, by how much a plan of theirs could at most be cheaper than the one in force."""

    problem: Problem | None = None
    """The one that the plan in force answers."""
    gaps: dict[frozenset[str], float] = field(default_factory=dict)
    """For each group of families that one search has proved, their gap together."""

    @property
    def families(self) -> frozenset[str]:
        """All that are proved."""
        return frozenset().union(*self.gaps)

    @property
    def gap(self) -> float:
        """That of all proved families together."""
        return sum(self.gaps.values())

    def for_next(self, problem: Problem, tolerance: float) -> "Proofs":
        """Return the proofs that still hold in the next problem."""
        if self.problem is None or not self.gaps:
            return Proofs(problem)
        proofs = self._without(affected_families(self.problem, problem), problem)
        return proofs if proofs.gap <= MAX_GAP_SHARE * tolerance else Proofs(problem)

    def after(self, result: SolveResult[Circulation]) -> "Proofs":
        """Return the proofs for an answer to their problem, whose search has passed over all their families."""
        problem = self.problem
        assert problem is not None
        everything = frozenset(unit_type.family for unit_type in problem.fallback.railway.unit_types.values())
        kept = self._without(_families_changed(problem.fallback, result.solution), problem) if self.gaps else self
        if not result.optimal or result.bound is None:
            return kept
        gap = max(0.0, problem.cost(result.solution) - result.bound)
        if kept.families != self.families:
            return Proofs(problem, {everything: gap})
        searched = everything - self.families
        return Proofs(problem, self.gaps | ({searched: max(0.0, gap - self.gap)} if searched else {}))

    def with_proved_trains(self, answer: Circulation) -> Circulation:
        """Return an answer on the problem's own timetable, with the proved families as in the fallback plan."""
        if self.problem is None or not self.gaps:
            return answer
        fallback = self.problem.fallback.compositions
        restored = {
            trip: fallback[trip]
            for trip, units in answer.compositions.items()
            if units != fallback[trip] and families_of(answer.railway, units + fallback[trip]) <= self.families
        }
        return replace(answer, compositions=answer.compositions | restored) if restored else answer

    def only(self, families: frozenset[str]) -> "Proofs":
        """Return the proofs of these families alone."""
        return self._without(set(self.families - families), self.problem)

    def _without(self, families: set[str], problem: Problem | None) -> "Proofs":
        return Proofs(problem, {group - families: gap for group, gap in self.gaps.items() if group - families})


def families_of(railway: Railway, units: Iterable[str]) -> set[str]:
    """Return the families of these units."""
    return {railway.type_of(unit).family for unit in units}


def _families_changed(old: Circulation, new: Circulation) -> set[str]:
    old_units = old.compositions.get
    changed = [trip for trip, units in new.compositions.items() if old_units(trip) != units]
    return families_of(
        new.railway, (unit for trip in changed for unit in new.compositions[trip] + old_units(trip, ()))
    )
