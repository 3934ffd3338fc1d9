"""The way into the search: one `Searcher` follows one plan through its day."""

import time
from dataclasses import dataclass, replace

from ...domain.events.problem import Problem
from ...domain.model.circulation import Circulation
from ...domain.model.railway import Railway
from ..common.arrays import INF
from ..common.params import SolveParams
from ..common.statistics import Statistics
from ..common.stopping import first_of
from . import methods
from .branch_and_price.decomposition import WarmStart
from .data.encoder import ArrayEncoder
from .data.sketch import Sketch
from .data.state import SearchState, tolerance_of
from .tie_breaking import finish
from .unit_splitting import Spells
from .units.refining import needs_units, refine
from .vns.moves.adjusted_path import MIN_IMPROVEMENT


@dataclass(frozen=True)
class Found:
    circulation: Circulation
    bound: float | None = None
    optimal: bool = False


class PassengerSolver:
    """Keeps the arrays, the index, prices and columns between events. Not for two threads at once."""

    def __init__(self) -> None:
        self._mirror: ArrayEncoder | None = None
        self._spells: Spells | None = None
        self._learned: tuple[Circulation, WarmStart] | None = None

    def prepare(self, circulation: Circulation, effort: Statistics) -> None:
        """Have the arrays ready for events on a plan, unless they are for its fleet already."""
        if self._spells is None or self._spells.source is not circulation.railway:
            self.mirror_of(circulation, effort)

    def mirror_of(self, circulation: Circulation, effort: Statistics) -> ArrayEncoder | None:
        """The arrays for a plan in force. There are none if its trains split or combine: only a sketch has them."""
        spells = self._spells_of(circulation.railway)
        return None if circulation.timetable.junctions else self.follow(spells.apart(circulation), effort)

    def _spells_of(self, railway: Railway) -> Spells:
        if self._spells is None or self._spells.source is not railway:
            self._spells = Spells(railway)
        return self._spells

    def follow(self, circulation: Circulation, effort: Statistics) -> ArrayEncoder:
        """Bring the arrays to a feasible circulation: in place where it fits them, and otherwise anew."""
        mirror, self._mirror = self._mirror, None
        if mirror is not None and mirror.update(circulation):
            effort.index_updates += 1
        else:
            mirror, self._learned = ArrayEncoder(circulation), None
            effort.index_rebuilds += 1
        self._mirror = mirror
        return mirror

    def solve(self, problem: Problem, order: SolveParams, effort: Statistics) -> Found:
        """A feasible circulation that keeps the locks. Only for a pin does it cost more than the fallback plan."""
        spells = self._spells_of(problem.fallback.railway)
        posed = spells.posed(problem)
        sketch, on_units = Sketch(posed), needs_units(posed)
        for_types = replace(order, stop=first_of(order.stop, order.stop_for_units)) if on_units else order
        found, lessons = self._on_types(sketch, for_types, effort)
        circulation = spells.together(sketch.filled_in(found.circulation))
        found = Found(circulation, found.bound, found.optimal)
        if on_units or (found.bound is None and problem.fallback.railway.constrained_units):
            started = time.monotonic()
            circulation, cost = refine(problem, spells, posed, circulation, found.bound, order, effort)
            effort.seconds += time.monotonic() - started
            is_met = (
                found.bound is not None
                and cost - found.bound <= tolerance_of(problem.fallback.railway) + MIN_IMPROVEMENT
            )
            found = Found(circulation, found.bound, is_met)
        self._learned = (circulation, lessons) if lessons else None
        return found

    def _on_types(self, sketch: Sketch, order: SolveParams, effort: Statistics) -> tuple[Found, WarmStart | None]:
        problem = sketch.problem
        mirror = self.follow(problem.fallback, effort)
        self._mirror = None  # A search that fails may leave the arrays half changed.
        space = SearchState(mirror, problem, effort, sketch)
        started = time.monotonic()
        effort.record_improvement("fallback", space.cost)
        if order.method == "vns":
            bound, lessons = methods.run_vns(space, order.seed, order.stop)
        elif order.method == "milp":
            bound, lessons = methods.run_milp(space, order.stop)
        else:
            bound, lessons = methods.run_auto(
                space, order.seed, order.stop, order.threads, self._lessons_for(problem)
            )
        finish(
            space,
            first_of(order.stop_finishing, order.stop_for_units) if needs_units(problem) else order.stop_finishing,
        )
        effort.seconds += time.monotonic() - started
        self._mirror, circulation = mirror, mirror.circulation()
        if bound == -INF or not (space.is_whole_problem and sketch.gives_bound and problem.offers_all_empty_runs):
            return Found(circulation), lessons
        is_met = space.cost - bound <= space.tolerance + MIN_IMPROVEMENT
        return Found(circulation, min(max(0.0, bound), space.cost) + sketch.unavoidable, is_met), lessons

    def _lessons_for(self, problem: Problem) -> WarmStart | None:
        """Only from the search that gave the plan in force, so that no case profits from an unrelated one."""
        return self._learned[1] if self._learned and self._learned[0] is problem.in_force.circulation else None
