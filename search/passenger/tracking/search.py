"""The rounds of the exact search, each of which tracks more units and yards than the one before."""

import contextlib
import time
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import chain

from ....domain.model.circulation import Circulation
from ....domain.rules import feasibility, yard_stays
from ...common.arrays import INF, NONE
from ...common.params import SolveParams
from ...common.result import SolveResult
from ...common.stopping import StoppingRule
from ..branch_and_price.components import families_in, split_into_components
from ..branch_and_price.decomposition import Decomposition
from ..branch_and_price.model_builder import TooManyArcs
from ..branch_and_price.warm_start import WarmStart
from ..data.catalog import TooManyCompositions
from ..data.state import MIN_IMPROVEMENT
from ..data.turnings import Turnings
from ..data.type_problem import Solution
from ..posed_problem import PosedProblem
from ..proofs import Proofs
from .memory import SearchMemory
from .named_rules import NamedRules
from .round import AutoSearch, RoundSearch, VnsPartner, milp_search
from .state import ONE_ATTEMPT, TrackedState
from .subtypes import SubtypeIndex, TrackedUnit

STEPS_BETWEEN_CHECKS = 100
SHARE_BEFORE_CHECKS = 0.5
"""After this share of the time, a round ends as soon as its best solution breaks a rule."""
SHARE_FOR_LATER_ROUNDS = 0.75
"""Rounds that track more units end by this share of the time, which leaves the rest to the search on units."""
PLANNED_TURNINGS_SHARE = 0.35
MAX_PLANNED_TURNINGS_STEPS = 200
"""The share of the time, and the steps, for the search with the timetable's own turnings."""
REPAIR_SHARE = 0.3
REPAIR_ITERATIONS = 10
"""The share of the time that is left, and the iterations, for repairing a solution before the next round."""
MAX_STATES = 400_000
"""The limit on open trips times compositions. Beyond it, the search on units does better in a few seconds."""

Repair = Callable[[Circulation, float, StoppingRule], Circulation]
"""Given a circulation that breaks rules for single units, and a bound, returns one that breaks none."""


@dataclass
class Violations:
    """The units whose rules a solution breaks, and the untracked yards that it overfills."""

    units: set[int] = field(default_factory=set)
    stations: frozenset[str] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.units or self.stations)


class TrackingSearch:
    """Solves a problem under all its rules, by relaxations that get tighter. The state holds its fallback plan."""

    def __init__(self, posed: PosedProblem, memory: SearchMemory, repair: Repair, params: SolveParams) -> None:
        self.unrepaired: Circulation | None = None
        """A solution that is cheaper than the result but breaks a rule, if the search ended with one."""
        self._posed = posed
        self._memory = memory
        self._repair = repair
        self._params = params
        self._statistics = posed.state.statistics
        self._rules = NamedRules(posed)
        memory.proofs = self._of_whole_components(memory.proofs)
        self._partner = VnsPartner(posed.state, params)
        self._best = posed.real.fallback
        self._best_cost = INF if posed.real.unmet_pins else posed.real.cost(self._best)
        self._bound = -INF
        self._has_searched = False
        self._last_solution: tuple[SubtypeIndex, Solution] | None = None
        """The best of the last round on types, which may have turnings and times that no start can have."""
        self._checks_begin_at = params.stop.with_share(SHARE_BEFORE_CHECKS).deadline

    def solve(self) -> SolveResult[Circulation] | None:
        """Return the best circulation that breaks no rule, and a bound.

        Return None, with the state unchanged, if even the first round would be too large.
        """
        with contextlib.suppress(TooManyArcs):
            self._solve_rounds()
        if not self._has_searched:
            return None
        if self._bound == -INF or not self._posed.encoder.compositions.is_complete:
            return SolveResult(self._best)
        return SolveResult(
            self._best, min(max(0.0, self._bound), self._best_cost), self._is_proved(self._best_cost)
        )

    def _of_whole_components(self, proofs: Proofs) -> Proofs:
        """Return the proofs of those families that no chain ties to a family without one."""
        if not proofs.gaps:
            return proofs
        problem = self._rules.problem
        proved = set(proofs.families)
        for component in split_into_components(problem):
            families = {self._posed.state.families[number] for number in families_in(problem, component)}
            if not families <= proofs.families:
                proved -= families
        return proofs.only(frozenset(proved))

    def _new_state(self, index: SubtypeIndex, stations: frozenset[str], start: Circulation) -> TrackedState:
        """Return the state for a round, whose search passes over the families that are proved."""
        state = TrackedState(self._rules, index, stations, start)
        proofs = self._memory.proofs
        numbers = frozenset(map(self._posed.state.families.index, proofs.families))
        state.problem = state.problem._replace(proved_families=numbers, proved_gap=proofs.gap)
        return state

    def _solve_rounds(self) -> None:
        rules = self._rules
        memory = self._memory
        stop = self._params.stop
        later_stop = stop.with_share(SHARE_FOR_LATER_ROUNDS)
        remembered = rules.lasting_rules.intersection(map(rules.encoder.units.get, memory.units))
        index = self._index_for(rules.always_tracked | remembered) or self._index_for(rules.always_tracked)
        stations = memory.stations.intersection(rules.encoder.railway.yard_capacities)
        memory.units = memory.stations = frozenset()
        if index is not None:
            self._solve_with_planned_turnings(index, stop.with_share(PLANNED_TURNINGS_SHARE))
        while index is not None:
            tracked = {unit.unit for unit in index.tracked}
            violations = self._solve_round(index, stations, stop)
            offenders = violations.units - tracked - {NONE}
            if offenders:
                stop = later_stop
                index = self._index_for(tracked | offenders)
                if index is not None and not self._is_over(stop):
                    self._repair_last_solution(stop)
            if index is not None or self._is_proved(self._best_cost):
                # Without a proof, the next event would otherwise spend its time on the same first round.
                needed = tracked if self._is_proved(self._best_cost) else tracked | offenders
                memory.units = frozenset(rules.units[unit].id for unit in needed)
                memory.stations = stations
            if self._is_over(stop) or not (offenders or violations.stations):
                return
            stations |= violations.stations

    def _solve_with_planned_turnings(self, index: SubtypeIndex, stop: StoppingRule) -> None:
        """Find a start and duals for flexible turning, if units are missing. That is quick, but gives no bound.

        It is of no use where trains turn short, since those need new turnings from the start.
        """
        problem = self._posed.real
        if problem.turning_choices.cut_arrivals or problem.turning_choices.cut_departures:
            return
        if self._params.method != "auto" or not problem.failures or not problem.turning_choices.is_flexible:
            return
        state = self._new_state(index, frozenset(), self._start())
        search = Decomposition(state.problem._replace(turnings=Turnings()), self._memory.on_subtypes(index))
        for step, _ in enumerate(search.steps()):
            if step >= MAX_PLANNED_TURNINGS_STEPS or stop.is_met():
                break
        if search.best is not state.problem.start:
            self._record(search.best, "start")
            self._check(state, frozenset(), search.best, self._params.tie_breaking_stop())
        self._remember(index, search.best, search.warm_start())

    def _remember(self, index: SubtypeIndex, best: Solution, warm_start: WarmStart | None) -> None:
        self._last_solution = index, best
        self._memory.index = index
        self._memory.warm_start = warm_start

    def _is_over(self, stop: StoppingRule) -> bool:
        return self._is_proved(self._best_cost) or stop.is_met(self._statistics.iterations)

    def _solve_round(self, index: SubtypeIndex, stations: frozenset[str], stop: StoppingRule) -> Violations:
        """Search until the relaxation is solved or time is up. Return what its best solution violates."""
        params = self._params
        source = "milp" if params.method == "milp" else "decomposition"
        start = self._start()
        state = self._new_state(index, stations, start)
        search: RoundSearch
        if params.method == "milp":
            search = milp_search(state, params.threads)
        else:
            last_index, last = self._last_solution or (None, None)
            incumbent = last if last_index is index else None
            search = AutoSearch(
                state, self._partner, self._memory.on_subtypes(index), incumbent, params.threads > 1
            )
        self._has_searched = True
        self._record(search.best, "start")
        checked = state.problem.start
        violations = Violations(stations=self._overfilled(start) - stations)
        next_check = 0
        with contextlib.closing(search.steps()) as steps:
            for step, _ in enumerate(chain([None], steps)):
                self._note_bound(search)
                best = search.best
                self._record(best, source)
                if self._is_proved(best.cost) or stop.is_met(self._statistics.iterations):
                    break
                if best is not checked and step >= next_check and self._is_check_due():
                    checked = best
                    next_check = step + STEPS_BETWEEN_CHECKS
                    if violations := self._check(state, stations, best, ONE_ATTEMPT):
                        break
        self._note_bound(search)
        if isinstance(search, AutoSearch):
            self._remember(index, search.best, search.warm_start())
        best = search.best
        if best is state.problem.start or (best is checked and violations):
            return violations
        self._record(best, source)
        return self._check(state, stations, best, params.tie_breaking_stop())

    def _start(self) -> Circulation:
        """Return the best circulation on the problem's own timetable, without any train that a pin rules out."""
        problem = self._posed.real
        # The search on units has a catalog of its own, which can hold trains that an incomplete one lacks.
        fits = self._best.timetable is problem.fallback.timetable and self._posed.encoder.compositions.is_complete
        if self._best_cost < INF and fits:
            return (
                self._best if self._best is problem.fallback else self._memory.proofs.with_proved_trains(self._best)
            )
        if not problem.unmet_pins:
            return problem.fallback
        return feasibility.fallback(problem.fallback.with_uncovered(problem.unmet_pins), problem.fallback)

    def _note_bound(self, search: RoundSearch) -> None:
        self._bound = max(self._bound, search.bound)
        if self._posed.encoder.compositions.is_complete:
            self._statistics.bound = self._bound

    def _record(self, solution: Solution, source: str) -> None:
        self._statistics.record_improvement(source, solution.cost - self._posed.bookings.unavoidable_cost)

    def _is_check_due(self) -> bool:
        """Return whether it is late enough to check solutions on the way, and any rule could be broken."""
        rules = self._rules
        can_be_broken = rules.required or rules.restrictions or rules.encoder.railway.yard_capacities
        return bool(can_be_broken) and time.monotonic() >= self._checks_begin_at

    def _repair_last_solution(self, stop: StoppingRule) -> None:
        """Give the search on units a short try. Often two units only have to change places in a yard."""
        assert self.unrepaired is not None
        short_stop = replace(stop.with_share(REPAIR_SHARE), iterations=REPAIR_ITERATIONS)
        self._keep_if_best(self._repair(self.unrepaired, self._bound, short_stop))

    def _check(
        self, state: TrackedState, stations: frozenset[str], solution: Solution, stop: StoppingRule
    ) -> Violations:
        """Put units on a solution, and keep it if it breaks no rule. Return what it violates."""
        units, runs = state.units_for(solution, stop)
        split = self._posed.decode(units, solution.trips, runs, solution.shifts)
        answer = self._posed.real.with_shortest_holds(self._posed.splitter.merge(split))
        offenders = self._rules.offenders(units, split)
        if offenders:
            self.unrepaired = answer
        else:
            self._keep_if_best(answer, even_if_equal=True)
        return Violations(offenders, self._overfilled(answer) - stations)

    def _overfilled(self, answer: Circulation) -> frozenset[str]:
        return frozenset(
            yard_stays.overflow_by_station(answer, self._posed.real.amendment.now, self._posed.real.fallback)
        )

    def _keep_if_best(self, answer: Circulation, even_if_equal: bool = False) -> None:
        problem = self._posed.real
        cost = problem.cost(answer)
        margin = MIN_IMPROVEMENT if even_if_equal and self._best is not problem.fallback else -MIN_IMPROVEMENT
        if cost < self._best_cost + margin and problem.keeps_pins(answer):
            self._best = answer
            self._best_cost = cost
            self.unrepaired = None

    def _is_proved(self, cost: float) -> bool:
        return self._posed.is_proved(cost, self._bound)

    def _index_for(self, units: Iterable[int]) -> SubtypeIndex | None:
        """Return the index in which these units are tracked, or None if it would be too large."""
        rules = self._rules
        real = rules.encoder.compositions
        type_of = rules.data.units["type"].tolist()
        oriented = {unit for unit, restriction in rules.restrictions.items() if restriction.cab is not None}
        tracked = tuple(TrackedUnit(unit, type_of[unit], unit in oriented) for unit in sorted(units))
        index = self._memory.index
        if index is None or index.real is not real or index.tracked != tracked:
            try:
                index = SubtypeIndex(real, Counter(type_of), tracked)
            except TooManyCompositions:
                return None
        is_too_large = len(index.trains) * len(self._posed.state.open_trips) > MAX_STATES
        return None if set(units) - rules.always_tracked and is_too_large else index
