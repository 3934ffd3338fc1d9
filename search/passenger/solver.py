"""The entry to the passenger search: one `PassengerSolver` follows one plan through its day.

A problem is solved on unit types, by one of `methods`. Where rules concern single units, `tracking` solves it in
their place if it can. An answer that still breaks such a rule, or lacks a proof, goes to the search on units.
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
from .branch_and_price.decomposition import Decomposition
from .data import greedy
from .data.encoder import ArrayEncoder
from .data.sketch import Sketch
from .data.state import MIN_IMPROVEMENT, SearchState
from .tie_breaking import break_ties
from .tracking.memory import SearchMemory
from .tracking.search import TrackingSearch
from .unit_splitting import UnitSplitter
from .units.refining import needs_units, refine

TYPES_SHARE = 0.5
"""The share of the time for the search on types, where a search on units has to follow."""
TRACKING_SHARE_WITH_CAPACITIES = 0.75
"""Only the search on units sees a full yard, but most plans have none."""
CHECKING_FACTOR = 2
"""Checking and costing a solution of tracking takes about this many times as long as setting the state up did."""


class PassengerSolver:
    """Solves the problems of one plan, event after event.

    It keeps the arrays, the availability index, the duals and the columns between events. It is not thread-safe.
    """

    def __init__(self) -> None:
        self._encoder: ArrayEncoder | None = None
        self._splitter: UnitSplitter | None = None
        self._last_solution: Circulation | None = None
        self._memory = SearchMemory()
        """What the search for the last solution has left."""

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
            self._memory = SearchMemory(self._memory.units)
            statistics.index_rebuilds += 1
        self._encoder = encoder
        return encoder

    def solve(self, problem: Problem, params: SolveParams, statistics: Statistics) -> SolveResult[Circulation]:
        """Return a feasible circulation that keeps the locks. Only a pin makes it dearer than the fallback."""
        splitter = self._splitter_for(problem.fallback.railway)
        split_problem = splitter.split_problem(problem)
        sketch = Sketch(split_problem)
        has_unit_rules = needs_units(split_problem)
        encoder = self.encode(sketch.problem.fallback, statistics)
        self._encoder = None  # A search that fails may leave the arrays half changed.
        encoded_at = time.monotonic()
        state = SearchState(encoder, sketch.problem, statistics, sketch)
        memory = self._memory_for(problem)

        def as_real_plan(on_sketch: Circulation) -> Circulation:
            return splitter.merge(sketch.filled_in(on_sketch))

        def repair(broken: Circulation, bound: float, stop: StoppingRule) -> tuple[Circulation, float]:
            limited = replace(params, stop=stop, finish_by=stop.deadline)
            real_bound = bound + sketch.unavoidable
            found, cost = refine(
                problem, splitter, split_problem, as_real_plan(broken), real_bound, limited, statistics
            )
            on_sketch = replace(broken, compositions=broken.compositions | splitter.split(found).compositions)
            return sketch.with_booked_units(on_sketch), cost - sketch.unavoidable

        baseline = None
        if params.with_baseline:
            baseline = as_real_plan(encoder.with_units(greedy.units(state)))
            baseline = feasibility.fallback(baseline, problem.fallback) if has_unit_rules else baseline
            problem.amounts(baseline)  # The report needs them, and there is time now.

        started = time.monotonic()
        statistics.record_improvement("fallback", state.cost)
        result = unrepaired = None
        if _can_track(split_problem, encoder, params) and (has_unit_rules or not state.is_holding_exact):
            search = TrackingSearch(state, encoder, sketch, memory, repair)
            result = search.solve(_for_tracking(params, problem, started - encoded_at))
            unrepaired = search.unrepaired
        is_bound_true = problem.has_all_empty_runs
        needs_check = has_unit_rules or result is not None
        if result is None:
            result = _solve_on_types(state, encoder, _first_stage(params) if has_unit_rules else params, memory)
            is_bound_true = is_bound_true and state.is_whole_problem and sketch.gives_bound
        self._encoder = encoder
        circulation = as_real_plan(result.solution)
        bound = result.bound + sketch.unavoidable if result.bound is not None and is_bound_true else None
        optimal = bound is not None and result.optimal

        if needs_check or (bound is None and problem.fallback.railway.constrained_units):
            start = circulation if unrepaired is None else as_real_plan(unrepaired)
            refined, _ = refine(problem, splitter, split_problem, start, bound, params, statistics)
            circulation = refined if unrepaired is None else min(circulation, refined, key=problem.cost)
            cost = problem.cost(circulation)
            optimal = bound is not None and cost - bound <= state.tolerance + MIN_IMPROVEMENT
        statistics.seconds += time.monotonic() - started
        self._memory = memory
        self._last_solution = circulation
        return SolveResult(circulation, bound, optimal, baseline)

    def _memory_for(self, problem: Problem) -> SearchMemory:
        """Return what the search that gave the plan in force has left. No case profits from an unrelated one."""
        if self._last_solution is problem.in_force.circulation:
            return replace(self._memory)
        return SearchMemory()


def _solve_on_types(
    state: SearchState, encoder: ArrayEncoder, params: SolveParams, memory: SearchMemory
) -> SolveResult[Circulation]:
    """Solve the state's problem by the chosen method, with all units of a type alike."""
    warm_start = memory.on_real_types()
    memory.index = memory.warm_start = None
    if params.method == "vns":
        result = methods.run_vns(state, params)
    elif params.method == "milp":
        result = methods.run_milp(state, params)
    else:
        decomposition = Decomposition(state, warm_start)
        result = methods.run_auto(state, params, decomposition)
        memory.warm_start = decomposition.warm_start() if decomposition.is_idle else None
    break_ties(state, params.tie_breaking_stop())
    if result.bound is None:
        return SolveResult(encoder.circulation())
    optimal = state.cost - result.bound <= state.tolerance + MIN_IMPROVEMENT
    return SolveResult(encoder.circulation(), min(max(0.0, result.bound), state.cost), optimal)


def _can_track(problem: Problem, encoder: ArrayEncoder, params: SolveParams) -> bool:
    """Return whether branch and price can keep the problem's rules for single units."""
    fallback = problem.fallback
    if not fallback.compositions:
        return False
    has_fixed_chains = not fallback.railway.rules.flexible_turning and not fallback.timetable.junctions
    return (
        params.method == "auto" and has_fixed_chains and encoder.compositions.is_complete and not problem.unmet_pins
    )


def _for_tracking(params: SolveParams, problem: Problem, setup_seconds: float) -> SolveParams:
    """Return the parameters for tracking, which leave time to check its last solution and to repair it."""
    railway = problem.fallback.railway
    if railway.weights.changed_duty:
        return _first_stage(params)
    if railway.yard_capacities:
        return _first_stage(params, TRACKING_SHARE_WITH_CAPACITIES)
    finish_by = params.finish_by - CHECKING_FACTOR * setup_seconds
    return replace(params, stop=params.stop.no_later_than(finish_by - setup_seconds), finish_by=finish_by)


def _first_stage(params: SolveParams, share: float = TYPES_SHARE) -> SolveParams:
    """Return the parameters for the search on types, where a search on units has to follow."""
    deadline = StoppingRule(deadline=params.finish_by).with_share(share).deadline
    return replace(params, stop=params.stop.no_later_than(deadline), finish_by=deadline)
