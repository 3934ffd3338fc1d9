"""The entry to the passenger search: one `PassengerSolver` follows one plan through its day.

A problem is first solved on unit types, by one of `methods`. Where rules concern single units, a search on units
then refines that answer.
"""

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
from .data.state import MIN_IMPROVEMENT, SearchState, optimality_tolerance
from .tie_breaking import break_ties
from .unit_splitting import UnitSplitter
from .units.refining import needs_units, refine

TYPES_SHARE = 0.5
"""The share of the time for the search on types, where a search on units has to follow."""


class PassengerSolver:
    """Solves the problems of one plan, event after event.

    It keeps the arrays, the availability index, the duals and the columns between events. It is not thread-safe.
    """

    def __init__(self) -> None:
        self._encoder: ArrayEncoder | None = None
        self._splitter: UnitSplitter | None = None
        self._warm_start: tuple[Circulation, WarmStart] | None = None
        """The last solution, with the duals and columns that its search left."""

    def prepare(self, circulation: Circulation, statistics: Statistics) -> None:
        """Build the arrays ahead of the first event on a plan, unless they are for its railway already."""
        if self._splitter is None or self._splitter.source is not circulation.railway:
            self.encoder_for(circulation, statistics)

    def encoder_for(self, circulation: Circulation, statistics: Statistics) -> ArrayEncoder | None:
        """Return the arrays for a plan in force. None if its trains split or combine: only a sketch has them."""
        splitter = self._splitter_for(circulation.railway)
        if circulation.timetable.junctions:
            return None
        return self.encode(splitter.split(circulation), statistics)

    def _splitter_for(self, railway: Railway) -> UnitSplitter:
        if self._splitter is None or self._splitter.source is not railway:
            self._splitter = UnitSplitter(railway)
        return self._splitter

    def encode(self, circulation: Circulation, statistics: Statistics) -> ArrayEncoder:
        """Bring the arrays to a feasible circulation: in place where it fits them, and otherwise anew."""
        encoder = self._encoder
        self._encoder = None  # An update that fails may leave the arrays half changed.
        if encoder is not None and encoder.update(circulation):
            statistics.index_updates += 1
        else:
            encoder = ArrayEncoder(circulation)
            self._warm_start = None
            statistics.index_rebuilds += 1
        self._encoder = encoder
        return encoder

    def solve(self, problem: Problem, params: SolveParams, statistics: Statistics) -> SolveResult[Circulation]:
        """Return a feasible circulation that keeps the locks. Only a pin makes it dearer than the fallback."""
        splitter = self._splitter_for(problem.fallback.railway)
        split_problem = splitter.split_problem(problem)
        sketch = Sketch(split_problem)
        has_unit_rules = needs_units(split_problem)
        params_on_types = _first_stage(params) if has_unit_rules else params
        on_types, warm_start = self._solve_on_types(sketch, params_on_types, statistics)
        circulation = splitter.merge(sketch.filled_in(on_types.solution))
        bound = on_types.bound
        optimal = on_types.optimal
        if has_unit_rules or (bound is None and problem.fallback.railway.constrained_units):
            started = time.monotonic()
            circulation, cost = refine(problem, splitter, split_problem, circulation, bound, params, statistics)
            statistics.seconds += time.monotonic() - started
            optimal = (
                bound is not None
                and cost - bound <= optimality_tolerance(problem.fallback.railway) + MIN_IMPROVEMENT
            )
        self._warm_start = (circulation, warm_start) if warm_start else None
        baseline = on_types.baseline
        if baseline is not None:
            baseline = _as_real_plan(problem, splitter.merge(sketch.filled_in(baseline)), has_unit_rules)
        return SolveResult(circulation, bound, optimal, baseline)

    def _solve_on_types(
        self, sketch: Sketch, params: SolveParams, statistics: Statistics
    ) -> tuple[SolveResult[Circulation], WarmStart | None]:
        """Solve the sketch's problem, and return the result with what the next search can start from."""
        problem = sketch.problem
        encoder = self.encode(problem.fallback, statistics)
        self._encoder = None  # A search that fails may leave the arrays half changed.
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
        break_ties(state, params.tie_breaking_stop())
        statistics.seconds += time.monotonic() - started
        self._encoder = encoder
        circulation = encoder.circulation()
        is_exact = state.is_whole_problem and sketch.gives_bound and problem.has_all_empty_runs
        if result.bound is None or not is_exact:
            return SolveResult(circulation, baseline=baseline), warm_start
        optimal = state.cost - result.bound <= state.tolerance + MIN_IMPROVEMENT
        bound = min(max(0.0, result.bound), state.cost) + sketch.unavoidable
        return SolveResult(circulation, bound, optimal, baseline), warm_start

    def _warm_start_for(self, problem: Problem) -> WarmStart | None:
        """Return what the search that gave the plan in force has left. No case profits from an unrelated one."""
        if self._warm_start is None:
            return None
        solution, warm_start = self._warm_start
        return warm_start if solution is problem.in_force.circulation else None


def _first_stage(params: SolveParams) -> SolveParams:
    """Return the parameters for the search on types, where a search on units has to follow."""
    deadline = StoppingRule(deadline=params.finish_by).with_share(TYPES_SHARE).deadline
    return replace(params, stop=params.stop.no_later_than(deadline), finish_by=deadline)


def _as_real_plan(problem: Problem, on_types: Circulation, has_unit_rules: bool) -> Circulation:
    """Return a plan on types without the trips that break a rule for single units."""
    return feasibility.fallback(on_types, problem.fallback) if has_unit_rules else on_types
