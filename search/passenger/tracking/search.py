"""The rounds of branch and price, each of which tracks more units than the one before."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from ....domain.model.circulation import Circulation
from ...common.arrays import INF, NONE
from ...common.params import SolveParams
from ...common.result import SolveResult
from ...common.stepping import Stepper
from ...common.stopping import StoppingRule
from ..branch_and_price.decomposition import Decomposition
from ..branch_and_price.graph import TooManyArcs
from ..data.catalog import TooManyCompositions
from ..data.encoder import ArrayEncoder
from ..data.sketch import Sketch
from ..data.state import MIN_IMPROVEMENT, SearchState, Solution
from ..methods import STEPS_PER_EXPLORATION
from ..vns.search import Vns
from .memory import SearchMemory
from .named_rules import NamedRules
from .state import TrackedState
from .subtypes import SubtypeIndex, TrackedUnit

ONE_ATTEMPT = StoppingRule(iterations=0)
STEPS_BEFORE_VNS = 60
SHARE_BEFORE_VNS = 0.2
"""Most events are proved within these steps and this share of the time, and the VNS would only slow that down."""
STEPS_BETWEEN_CHECKS = 100
SHARE_BEFORE_CHECKS = 0.5
"""After this share of the time, a round ends as soon as its best solution breaks a rule."""
SHARE_FOR_LATER_ROUNDS = 0.75
"""Rounds after the first end by this share of the time, which leaves the rest to the search on units."""
REPAIR_SHARE = 0.3
REPAIR_ITERATIONS = 10
"""The share of the time that is left, and the iterations, for repairing a solution before the next round."""
MAX_STATES = 400_000
"""The limit on open trips times compositions. Beyond it, the search on units does better in a few seconds."""

Repair = Callable[[Circulation, float, StoppingRule], tuple[Circulation, float]]
"""Given a circulation of the sketch and a bound, returns one that breaks no rule, with its cost in the sketch."""


class TrackingSearch:
    """Solves a problem with fixed turnings under its rules for single units. `state` holds its fallback plan."""

    def __init__(
        self, state: SearchState, encoder: ArrayEncoder, sketch: Sketch, memory: SearchMemory, repair: Repair
    ) -> None:
        self.memory = memory
        self.unrepaired: Circulation | None = None
        """A solution that is cheaper than the result but breaks a rule, if the search ended with one."""
        self._state = state
        self._sketch = sketch
        self._repair = repair
        self._rules = NamedRules(state, encoder, sketch)
        self._best = sketch.problem.fallback
        self._best_cost = state.cost
        self._bound = -INF
        self._vns: Vns | None = None
        self._vns_joins_at = INF
        self._checks_begin_at = INF

    def solve(self, params: SolveParams) -> SolveResult[Circulation] | None:
        """Return the best circulation of the sketch that breaks no rule, and a bound.

        Return None, with the state unchanged, if even the first round would be too large.
        """
        rules = self._rules
        numbers = (rules.encoder.units.get(name) for name in self.memory.units)
        remembered = {unit for unit in numbers if unit is not None and rules.has_lasting_rule(unit)}
        self._vns_joins_at = params.stop.with_share(SHARE_BEFORE_VNS).deadline
        self._checks_begin_at = params.stop.with_share(SHARE_BEFORE_CHECKS).deadline
        later_params = replace(params, stop=params.stop.with_share(SHARE_FOR_LATER_ROUNDS))
        index = self._index_for(rules.always_tracked | remembered) or self._index_for(rules.always_tracked)
        self.memory.units = frozenset()
        with contextlib.suppress(TooManyArcs):
            while index is not None:
                tracked = {unit.unit for unit in index.tracked}
                offenders = self._solve_round(index, params)
                params = later_params
                index = None if offenders <= tracked else self._index_for(tracked | offenders)
                if index is not None and not self._is_over(params):
                    self._repair_last_solution(params.stop)
                if self._is_proved(self._best_cost):
                    # Only what led to a proof is worth its larger graph at the next event.
                    self.memory.units = frozenset(rules.units[unit].id for unit in tracked)
                if self._is_over(params):
                    break
        if self._bound == -INF:
            return None
        bound = min(max(0.0, self._bound), self._best_cost)
        return SolveResult(self._best, bound, self._is_proved(self._best_cost))

    def _is_over(self, params: SolveParams) -> bool:
        return self._is_proved(self._best_cost) or params.stop.is_met(self._state.statistics.iterations)

    def _solve_round(self, index: SubtypeIndex, params: SolveParams) -> set[int]:
        """Search until the relaxation is solved or time is up. Return the units whose rules its solution breaks."""
        state = TrackedState(self._state, self._rules, index, self._best)
        decomposition = Decomposition(state, self.memory.on_subtypes(index))
        for _ in decomposition.start():
            pass
        statistics = self._state.statistics
        checked = state.solution()
        offenders: set[int] = set()
        next_check = 0
        with Stepper(decomposition.steps(), in_background=params.threads > 1) as stepper:
            for _ in self._beside(stepper, state, decomposition, params.seed):
                # In this order, the circulation that meets the bound is there, and both are final if it is done.
                is_done = stepper.is_done
                self._bound = max(self._bound, decomposition.bound)
                statistics.bound = self._bound
                best = decomposition.best
                is_over = is_done or self._is_proved(best.cost) or params.stop.is_met(statistics.iterations)
                is_check_due = stepper.steps_done >= next_check and time.monotonic() >= self._checks_begin_at
                if best is not checked and (is_over or is_check_due):
                    checked = best
                    next_check = stepper.steps_done + STEPS_BETWEEN_CHECKS
                    offenders = self._check(state, best, params.tie_breaking_stop() if is_over else ONE_ATTEMPT)
                if is_over or offenders:
                    break
        if stepper.is_idle:
            self.memory.index = index
            self.memory.warm_start = decomposition.warm_start()
        return offenders

    def _repair_last_solution(self, stop: StoppingRule) -> None:
        """Give the search on units a short try. Often two units only have to change places in a yard."""
        assert self.unrepaired is not None
        short_stop = replace(stop.with_share(REPAIR_SHARE), iterations=REPAIR_ITERATIONS)
        repaired, cost = self._repair(self.unrepaired, self._bound, short_stop)
        if cost < self._best_cost:
            self._best = repaired
            self._best_cost = cost
            self.unrepaired = None

    def _beside(
        self, stepper: Stepper, state: TrackedState, decomposition: Decomposition, seed: int
    ) -> Iterator[None]:
        """Keep a round going, and yield between steps. If it takes long, the VNS joins in.

        The VNS knows only real types. Each component takes its plan if that is cheaper and keeps the rules there.
        """
        yield
        while stepper.steps_done < STEPS_BEFORE_VNS and time.monotonic() < self._vns_joins_at:
            stepper.advance()
            yield
        self._vns = vns = self._vns or Vns(self._state, seed)
        taken = offered = None
        for _ in vns.steps():
            if not stepper.in_background:
                stepper.advance(STEPS_PER_EXPLORATION)
            best = decomposition.best
            if best is not taken and (on_real_types := state.on_real_types(best)):
                vns.accept_if_better(on_real_types, "decomposition")
            taken = best
            if vns.best is not offered:
                offered = vns.best
                decomposition.offered = state.from_real_types(offered)
            unproved = decomposition.unproved_trips
            vns.shake_trips = unproved[~self._state.trips["held"][unproved]]
            yield
        while True:
            stepper.advance(STEPS_PER_EXPLORATION)
            self._state.statistics.iterations += 1
            yield

    def _check(self, state: TrackedState, solution: Solution, stop: StoppingRule) -> set[int]:
        """Put units on a solution, and keep it if it breaks no rule. Return the units whose rules it breaks."""
        units = state.units_for(solution.composition, stop)
        if units is None:
            raise RuntimeError("a solution of branch and price takes units that a yard does not have")
        circulation = self._rules.encoder.with_units(units)
        on_real_trips = self._sketch.filled_in(circulation)
        offenders = self._rules.offenders(units, on_real_trips, self._sketch.source.fallback) - {NONE}
        if offenders:
            self.unrepaired = circulation
        elif solution.cost < self._best_cost - MIN_IMPROVEMENT:
            self._best = self._sketch.with_booked_units(circulation)
            self._best_cost = solution.cost
            self.unrepaired = None
            if solution.cost < self._state.statistics.progress[-1][1]:
                self._state.statistics.record_improvement("decomposition", solution.cost)
        return offenders

    def _is_proved(self, cost: float) -> bool:
        return cost - self._bound <= self._state.tolerance + MIN_IMPROVEMENT

    def _index_for(self, units: Iterable[int]) -> SubtypeIndex | None:
        """Return the index in which these units are tracked, or None if it would be too large."""
        rules = self._rules
        type_of = rules.data.units["type"].tolist()
        oriented = {unit for unit, restriction in rules.restrictions.items() if restriction.cab is not None}
        tracked = tuple(TrackedUnit(unit, type_of[unit], unit in oriented) for unit in sorted(units))
        index = self.memory.index
        if index is None or index.real is not rules.encoder.compositions or index.tracked != tracked:
            try:
                index = SubtypeIndex(rules.encoder.compositions, Counter(type_of), tracked)
            except TooManyCompositions:
                return None
        is_too_large = len(index.trains) * len(self._state.open_trips) > MAX_STATES
        return None if tracked and is_too_large else index
