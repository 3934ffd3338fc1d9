"""The entry to the passenger search: one `PassengerSolver` follows one plan through its day.

The exact methods solve a problem in rounds, in `tracking`. An answer that still breaks a rule for single units, or
lacks a proof under such rules, goes to the search on units.
"""

import time
from dataclasses import replace

from ...domain.events.problem import Problem
from ...domain.in_force import PlanInForce
from ...domain.model.circulation import Circulation
from ...domain.model.railway import Railway
from ...domain.rules import feasibility
from ..common.params import SolveParams
from ..common.result import SolveResult
from ..common.statistics import Statistics
from ..common.stopping import StoppingRule
from . import methods
from .data import greedy
from .data.encoder import ArrayEncoder
from .large_families import LargeFamilySearch
from .posed_problem import PosedProblem
from .proofs import Proofs
from .tracking.memory import SearchMemory, first_memory
from .tracking.search import TrackingSearch
from .unit_splitting import UnitSplitter
from .units.refining import needs_units, refine
from .vns.run_sample import with_sampled_runs

TYPES_SHARE = 0.5
"""The share of the time for the search on types, where a search on units has to follow."""
CHECKING_FACTOR = 2
"""Checking a solution under rules for single units takes about this many times as long as posing did."""


class PassengerSolver:
    """Solves the problems of one plan, event after event.

    It keeps the arrays, the availability index, the duals, the columns and the proofs between events. It is not
    thread-safe.
    """

    def __init__(self) -> None:
        self._encoder: ArrayEncoder | None = None
        self._splitter: UnitSplitter | None = None
        self._large_families = LargeFamilySearch()
        self._memories: list[tuple[Circulation, SearchMemory]] = []
        """What the searches for the plan in force and for the last solution have left, with those circulations."""

    def prepare(self, plan: PlanInForce, statistics: Statistics) -> None:
        """Build the arrays and find duals ahead of the first event on a plan, unless its railway is known."""
        if self._splitter is not None and self._splitter.source is plan.circulation.railway:
            return
        self.encoder_for(plan.circulation, statistics)
        if plan.circulation.timetable.order:
            posed = self._pose(Problem.without_change(plan), Statistics())
            self._memories = [(plan.circulation, first_memory(posed))]
            self._large_families.prepare(posed)
            self._encoder = posed.encoder

    def encoder_for(self, circulation: Circulation, statistics: Statistics) -> ArrayEncoder:
        """Return the arrays for a plan in force."""
        return self.encode(self._splitter_for(circulation.railway).split(circulation), statistics)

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
            old = encoder
            encoder = ArrayEncoder(circulation, None if old is None else old.compositions)
            self._memories = [(plan, memory.for_new_arrays(old, encoder)) for plan, memory in self._memories]
            statistics.index_rebuilds += 1
        self._encoder = encoder
        return encoder

    def solve(self, problem: Problem, params: SolveParams, statistics: Statistics) -> SolveResult[Circulation]:
        """Return a feasible circulation that keeps the locks. Only a pin makes it dearer than the fallback."""
        if params.method == "vns":
            problem = with_sampled_runs(problem)
        posing_began = time.monotonic()
        posed = self._pose(problem, statistics)
        memory = self._memory_for(posed, params)
        baseline = _greedy_answer(posed) if params.with_baseline else None

        started = time.monotonic()
        statistics.record_improvement("fallback", posed.state.cost)

        def solve_exactly(
            some_posed: PosedProblem, some_memory: SearchMemory, limits: SolveParams
        ) -> SolveResult[Circulation]:
            found = _solve_exactly(some_posed, some_memory, limits, started - posing_began)
            return found or _solve_by_vns(some_posed, limits)

        if params.method == "vns":
            result = _solve_by_vns(posed, params)
        elif params.method == "auto" and self._large_families.prepare(posed):
            result = self._large_families.solve(posed, memory, params, solve_exactly)
        else:
            result = solve_exactly(posed, memory, params)
        statistics.seconds += time.monotonic() - started
        self._encoder = posed.encoder
        memory.proofs = memory.proofs.after(result)
        self._memories.append((result.solution, memory))
        return replace(result, baseline=baseline)

    def _memory_for(self, posed: PosedProblem, params: SolveParams) -> SearchMemory:
        """Return a copy of what the search for the plan in force has left, and forget all others.

        If no search gave this very plan, the last one's duals are still a good start, but nothing is proved.
        """
        problem = posed.real
        in_force = problem.in_force.circulation
        own = [known for known in self._memories if known[0].compositions is in_force.compositions]
        last = [(in_force, replace(memory, proofs=Proofs())) for _, memory in self._memories[-1:]]
        self._memories = own[-1:] or last or [(in_force, SearchMemory())]
        [(_, memory)] = self._memories
        may_skip = params.method == "auto" and posed.encoder.compositions.is_complete
        proofs = memory.proofs if may_skip else Proofs()
        return replace(memory, proofs=proofs.for_next(problem, posed.state.tolerance))

    def _pose(self, problem: Problem, statistics: Statistics) -> PosedProblem:
        """Bring the arrays to the problem's fallback plan. The caller must put them back once it is done."""
        splitter = self._splitter_for(problem.fallback.railway)

        def encode(circulation: Circulation) -> ArrayEncoder:
            encoder = self.encode(circulation, statistics)
            self._encoder = None  # A search that fails may leave the arrays half changed.
            return encoder

        return PosedProblem(problem, splitter, encode, statistics)


def _greedy_answer(posed: PosedProblem) -> Circulation:
    """Return the plan of one greedy pass, less any trip on which it breaks a restriction."""
    answer = posed.answer(greedy.units(posed.state), posed.state.trips)
    if needs_units(posed.split):
        answer = feasibility.fallback(answer, posed.real.fallback)
    posed.real.amounts(answer)  # The report needs them, and there is time now.
    return answer


def _solve_exactly(
    posed: PosedProblem, memory: SearchMemory, params: SolveParams, posing_seconds: float
) -> SolveResult[Circulation] | None:
    """Return the result of branch and price or the MILP, or None if the problem is too large for them."""
    problem = posed.real
    has_unit_rules = needs_units(posed.split)

    def repair(broken: Circulation, bound: float, stop: StoppingRule) -> Circulation:
        return _refined(posed, broken, bound, replace(params, stop=stop, finish_by=stop.deadline))

    rounds_params = params
    if problem.fallback.railway.weights.changed_duty:
        rounds_params = _first_stage(params)
    elif has_unit_rules or not posed.state.is_freezing_exact:
        finish_by = params.finish_by - CHECKING_FACTOR * posing_seconds
        rounds_params = replace(
            params, stop=params.stop.no_later_than(finish_by - posing_seconds), finish_by=finish_by
        )
    search = TrackingSearch(posed, memory, repair, rounds_params)
    result = search.solve()
    if result is None or result.optimal or not (has_unit_rules or search.unrepaired):
        return result
    refined = _refined(posed, search.unrepaired or result.solution, result.bound, params)
    best = min(result.solution, refined, key=lambda answer: (not problem.keeps_pins(answer), problem.cost(answer)))
    if result.bound is None or not problem.keeps_pins(best):
        return SolveResult(best)
    cost = problem.cost(best)
    return SolveResult(best, min(result.bound, cost), posed.is_proved(cost, result.bound))


def _solve_by_vns(posed: PosedProblem, params: SolveParams) -> SolveResult[Circulation]:
    """Return the result of the VNS, and of the search on units after it where the VNS misses a rule."""
    state = posed.state
    fallback = posed.real.fallback
    misses_a_rule = needs_units(posed.split) or fallback.timetable.junctions or fallback.railway.constrained_units
    first_params = _first_stage(params) if needs_units(posed.split) or fallback.timetable.junctions else params
    methods.run_vns(state, first_params)
    methods.break_ties(state, first_params.tie_breaking_stop())
    answer = posed.answer(state.assignment.units, state.trips)
    if misses_a_rule:
        return SolveResult(_refined(posed, answer, None, params))
    return SolveResult(posed.real.with_shortest_holds(answer))


def _refined(posed: PosedProblem, start: Circulation, bound: float | None, params: SolveParams) -> Circulation:
    """Return the answer of the search on units, which changes no times, with the holds that it then needs."""
    problem = posed.real
    refined = refine(posed, start, bound, params)
    limits = problem.hold_limits
    if limits is not None and any(limits.faults(problem.fallback, refined, problem.locked)):
        # It has covered a trip whose train comes too late for it.
        refined = feasibility.fallback(start, problem.fallback)
    return problem.with_shortest_holds(refined)


def _first_stage(params: SolveParams) -> SolveParams:
    """Return the parameters for the search on types, where a search on units has to follow."""
    deadline = StoppingRule(deadline=params.finish_by).with_share(TYPES_SHARE).deadline
    return replace(params, stop=params.stop.no_later_than(deadline), finish_by=deadline)
