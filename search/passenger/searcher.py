"""The way into the search: one `Searcher` follows one plan through its day."""

import time
from dataclasses import replace

from ...domain.events.problem import Problem
from ...domain.model.circulation import Circulation
from ...domain.model.railway import Railway
from ...domain.rules import feasibility
from ..common.params import SolveParams
from ..common.result import SolveResult
from ..common.statistics import Statistics
from ..common.stopping import StoppingRule
from . import methods
from .branch_and_price.decomposition import Decomposition, WarmStart
from .data import greedy
from .data.encoder import ArrayEncoder
from .data.sketch import Sketch
from .data.state import SearchState, tolerance_of
from .tie_breaking import finish
from .unit_splitting import Spells
from .units.refining import needs_units, refine
from .vns.moves.adjusted_path import MIN_IMPROVEMENT

TYPES_SHARE = 0.5
"""The share of the time for the search on types, where a search on units has to follow."""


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

    def solve(self, problem: Problem, params: SolveParams, statistics: Statistics) -> SolveResult[Circulation]:
        """Return a feasible circulation that keeps the locks. Only a pin makes it dearer than the fallback."""
        spells = self._spells_of(problem.fallback.railway)
        posed = spells.posed(problem)
        sketch = Sketch(posed)
        on_units = needs_units(posed)
        on_types, warm_start = self._solve_on_types(
            sketch, _first_stage(params) if on_units else params, statistics
        )
        circulation = spells.together(sketch.filled_in(on_types.solution))
        bound = on_types.bound
        optimal = on_types.optimal
        if on_units or (bound is None and problem.fallback.railway.constrained_units):
            started = time.monotonic()
            circulation, cost = refine(problem, spells, posed, circulation, bound, params, statistics)
            statistics.seconds += time.monotonic() - started
            optimal = bound is not None and cost - bound <= tolerance_of(problem.fallback.railway) + MIN_IMPROVEMENT
        self._learned = (circulation, warm_start) if warm_start else None
        baseline = on_types.baseline
        if baseline is not None:
            baseline = _as_real_plan(problem, spells.together(sketch.filled_in(baseline)), on_units)
        return SolveResult(circulation, bound, optimal, baseline)

    def _solve_on_types(
        self, sketch: Sketch, params: SolveParams, statistics: Statistics
    ) -> tuple[SolveResult[Circulation], WarmStart | None]:
        problem = sketch.problem
        encoder = self.follow(problem.fallback, statistics)
        self._mirror = None  # A search that fails may leave the arrays half changed.
        state = SearchState(encoder, problem, statistics, sketch)
        baseline = encoder.with_units(greedy.units(state)) if params.with_baseline else None
        started = time.monotonic()
        statistics.record_improvement("fallback", state.cost)
        warm_start = None
        if params.method == "vns":
            result = methods.run_vns(state, params)
        elif params.method == "milp":
            result = methods.run_milp(state, params)
        else:
            decomposition = Decomposition(state, self._warm_start_for(problem))
            result = methods.run_auto(state, params, decomposition)
            warm_start = decomposition.warm_start() if decomposition.is_idle else None
        finish(state, params.tie_breaking_stop())
        statistics.seconds += time.monotonic() - started
        self._mirror = encoder
        circulation = encoder.circulation()
        is_exact = state.is_whole_problem and sketch.gives_bound and problem.offers_all_empty_runs
        if result.bound is None or not is_exact:
            return SolveResult(circulation, baseline=baseline), warm_start
        optimal = state.cost - result.bound <= state.tolerance + MIN_IMPROVEMENT
        bound = min(max(0.0, result.bound), state.cost) + sketch.unavoidable
        return SolveResult(circulation, bound, optimal, baseline), warm_start

    def _warm_start_for(self, problem: Problem) -> WarmStart | None:
        """Return what the search that gave the plan in force has left. No case profits from an unrelated one."""
        return self._learned[1] if self._learned and self._learned[0] is problem.in_force.circulation else None


def _first_stage(params: SolveParams) -> SolveParams:
    """Return the parameters for the search on types, where a search on units has to follow."""
    deadline = StoppingRule(deadline=params.finish_by).with_share(TYPES_SHARE).deadline
    return replace(params, stop=params.stop.no_later_than(deadline), finish_by=deadline)


def _as_real_plan(problem: Problem, on_types: Circulation, has_unit_rules: bool) -> Circulation:
    """Return a plan on types without the trips that break a rule for single units."""
    return feasibility.fallback(on_types, problem.fallback) if has_unit_rules else on_types
