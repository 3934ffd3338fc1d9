"""The rounds of branch and price, each of which tracks more units than the one before."""

import contextlib
import time
from collections import Counter
from collections.abc import Iterable, Iterator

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
"""How often a round that is not over looks whether its best solution breaks a rule."""
MAX_SHARE_WITH_BROKEN_RULES = 0.7
"""After this share of the time, a solution that breaks a rule is left to the search on units."""


class TrackingSearch:
    """Solves a problem with fixed turnings under its rules for single units. `state` holds its fallback plan."""

    def __init__(self, state: SearchState, encoder: ArrayEncoder, sketch: Sketch, memory: SearchMemory) -> None:
        self.memory = memory
        self.unrepaired: Circulation | None = None
        """A solution that is cheaper than the result but breaks a rule, if the search ended with one."""
        self._state = state
        self._sketch = sketch
        self._rules = NamedRules(state, encoder, sketch)
        self._best = sketch.problem.fallback
        self._best_cost = state.cost
        self._bound = -INF
        self._vns: Vns | None = None
        self._vns_joins_at = INF
        self._last_restart = StoppingRule()

    def solve(self, params: SolveParams) -> SolveResult[Circulation] | None:
        """Return the best circulation of the sketch that breaks no rule, and a bound.

        Return None, with the state unchanged, if even the first round would be too large.
        """
        rules = self._rules
        numbers = (rules.encoder.units.get(name) for name in self.memory.units)
        remembered = {unit for unit in numbers if unit is not None and rules.has_lasting_rule(unit)}
        needed = set(rules.always_tracked).union(rules.units_in_trouble())
        self._last_restart = params.stop.with_share(MAX_SHARE_WITH_BROKEN_RULES)
        self._vns_joins_at = params.stop.with_share(SHARE_BEFORE_VNS).deadline
        index = self._first_that_fits(needed | remembered, needed, rules.always_tracked)
        with contextlib.suppress(TooManyArcs):
            while index is not None:
                self.memory.units = frozenset(rules.units[tracked.unit].id for tracked in index.tracked)
                index = self._solve_round(index, params)
        if self._bound == -INF:
            return None
        bound = min(max(0.0, self._bound), self._best_cost)
        return SolveResult(self._best, bound, self._is_proved(self._best_cost))

    def _solve_round(self, index: SubtypeIndex, params: SolveParams) -> SubtypeIndex | None:
        """Search until the relaxation is solved or more units must be tracked. Return the next round's index."""
        state = TrackedState(self._state, self._rules, index, self._best)
        decomposition = Decomposition(state, self.memory.on_subtypes(index))
        for _ in decomposition.start():
            pass
        tracked = {unit.unit for unit in index.tracked}
        statistics = self._state.statistics
        checked = state.solution()
        offenders: set[int] = set()
        next_index = None
        next_check = STEPS_BETWEEN_CHECKS
        with Stepper(decomposition.steps(), in_background=params.threads > 1) as stepper:
            for _ in self._beside(stepper, state, decomposition, params.seed):
                # In this order, the circulation that meets the bound is there, and both are final if it is done.
                is_done = stepper.is_done
                self._bound = max(self._bound, decomposition.bound)
                statistics.bound = self._bound
                best = decomposition.best
                is_over = is_done or self._is_proved(best.cost) or params.stop.is_met(statistics.iterations)
                if best is not checked and (is_over or stepper.steps_done >= next_check):
                    checked = best
                    next_check = stepper.steps_done + STEPS_BETWEEN_CHECKS
                    offenders = self._check(state, best, params.tie_breaking_stop() if is_over else ONE_ATTEMPT)
                    if not offenders <= tracked:
                        self.memory.units |= {self._rules.units[unit].id for unit in offenders}
                        next_index = self._first_that_fits(tracked | offenders)
                is_too_late = bool(offenders) and self._last_restart.is_met(statistics.iterations)
                if is_over or is_too_late or next_index is not None:
                    break
        if stepper.is_idle:
            self.memory.index = index
            self.memory.warm_start = decomposition.warm_start()
        return None if is_too_late else next_index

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

    def _first_that_fits(self, *choices: Iterable[int]) -> SubtypeIndex | None:
        """Return the index for the first of these sets of units that is not too large to track."""
        return next(filter(None, map(self._index_for, choices)), None)

    def _index_for(self, units: Iterable[int]) -> SubtypeIndex | None:
        """Return the index in which these units are tracked, or None if it would be too large."""
        rules = self._rules
        type_of = rules.data.units["type"].tolist()
        oriented = {unit for unit, restriction in rules.restrictions.items() if restriction.cab is not None}
        tracked = tuple(TrackedUnit(unit, type_of[unit], unit in oriented) for unit in sorted(units))
        known = self.memory.index
        if known is not None and known.real is rules.encoder.compositions and known.tracked == tracked:
            return known
        try:
            return SubtypeIndex(rules.encoder.compositions, Counter(type_of), tracked)
        except TooManyCompositions:
            return None
