"""The search for fleets that can form more trains than a catalog lists. It has three stages.

1. The usual search, on the shorter trains and those of the plan. 2. Branch and price on all trains without their
order, from that plan. This relaxation gives the bound. 3. If its solution is cheaper: the usual search again, in
which each trip may have any order of that solution's train.
"""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, permutations

from ...domain.model.circulation import Circulation
from ..common.params import SolveParams
from ..common.result import SolveResult
from ..common.statistics import Statistics
from ..common.stepping import Stepper
from .branch_and_price.decomposition import Decomposition
from .branch_and_price.model_builder import TooManyArcs
from .data.catalog import CompositionIndex, TooManyCompositions, Types
from .data.encoder import ArrayEncoder
from .data.state import MIN_IMPROVEMENT
from .posed_problem import PosedProblem
from .tracking.memory import SearchMemory
from .tracking.named_rules import NamedRules
from .tracking.state import TrackedState
from .tracking.subtypes import SubtypeIndex, TrackedUnit

FIRST_SHARE = 0.4
"""The share of the time for the first stage."""
RELAXATION_SHARE = 0.85
"""The share of the rest for the second."""
MIN_RELAXATION_SECONDS = 0.5
"""With less time, building the second stage's graph could overrun it."""
MAX_ORDERS = 120

Solve = Callable[[PosedProblem, SearchMemory, SolveParams], SolveResult[Circulation]]


class LargeFamilySearch:
    """Runs the three stages. It keeps the catalog without order from one problem to the next."""

    def __init__(self) -> None:
        self._ordered: CompositionIndex | None = None
        self._unordered: CompositionIndex | None = None

    def prepare(self, posed: PosedProblem) -> bool:
        """Return whether the problem's catalog lacks trains, and one without order can list them all."""
        ordered = posed.encoder.compositions
        if ordered is not self._ordered:
            self._ordered = ordered
            known = self._unordered
            self._unordered = None
            if not ordered.is_complete:
                with contextlib.suppress(TooManyCompositions):
                    self._unordered = ArrayEncoder(posed.bookings.problem.fallback, known, False).compositions
        return self._unordered is not None

    def solve(
        self, posed: PosedProblem, memory: SearchMemory, params: SolveParams, solve: Solve
    ) -> SolveResult[Circulation]:
        """Return the best circulation, with a bound unless the relaxation would take too much memory or time."""
        problem = posed.real
        first_stop = params.stop.with_share(FIRST_SHARE)
        has_time = (1 - FIRST_SHARE) * params.stop.seconds_left() >= MIN_RELAXATION_SECONDS
        if not has_time or problem.unmet_pins:
            return solve(posed, memory, params)
        best = solve(posed, memory, replace(params, stop=first_stop, finish_by=first_stop.deadline)).solution
        try:
            relaxed = self._relax(posed, memory, best, params)
            if relaxed is None:
                return SolveResult(best)
            bound, cost, trains = relaxed
            if cost < problem.cost(best) - MIN_IMPROVEMENT:
                best = min(
                    best, solve(_in_any_order(posed, trains), SearchMemory(), params).solution, key=problem.cost
                )
        except (TooManyArcs, TooManyCompositions):
            return SolveResult(best)
        bound = min(max(0.0, bound), problem.cost(best))
        return SolveResult(best, bound, posed.is_proved(problem.cost(best), bound))

    def _relax(
        self, posed: PosedProblem, memory: SearchMemory, best: Circulation, params: SolveParams
    ) -> tuple[float, float, dict[str, Types]] | None:
        """Return the relaxation's bound, and the cost and the real types by trip of its best solution.

        Return None if the time ends before its graph is built, which can take a second.
        """
        stop = params.stop.with_share(RELAXATION_SHARE)
        encode = partial(ArrayEncoder, known=self._unordered, is_ordered=False)
        relaxed = PosedProblem(posed.real, posed.splitter, encode, Statistics())
        encoder = relaxed.encoder
        rules = NamedRules(relaxed)
        type_of = rules.data.units["type"].tolist()
        tracked = [TrackedUnit(unit, type_of[unit], False) for unit in sorted(rules.always_tracked)]
        index = SubtypeIndex(encoder.compositions, Counter(type_of), tracked)
        start = best if best.timetable is posed.real.fallback.timetable else posed.real.fallback
        warm_start = memory.in_yards_of(posed.encoder, encoder, index)
        problem = TrackedState(rules, index, frozenset(), start).problem
        built: list[Decomposition] = []

        def build_and_search() -> Iterator[None]:
            built.append(Decomposition(problem, warm_start))
            yield
            yield from built[0].steps()

        with Stepper(build_and_search(), in_background=params.threads > 1) as stepper:
            while not (stepper.is_done or (stop if built else params.stop).is_met(stepper.steps_done)):
                stepper.advance()
        if not built:
            return None
        [search] = built
        bound = search.bound
        solution = search.best
        real_composition = index.real_composition[solution.composition]
        trips = posed.real.fallback.compositions
        trains = {trip: encoder.compositions.trains[real_composition[encoder.slots[trip]]] for trip in trips}
        return bound, solution.cost, trains


def _in_any_order(posed: PosedProblem, trains: dict[str, Types]) -> PosedProblem:
    """Return the problem in which each trip may have only these types, in any order, or its fallback's train."""
    orders = {train: set(islice(permutations(train), MAX_ORDERS)) for train in set(trains.values())}

    def encode(circulation: Circulation) -> ArrayEncoder:
        encoder = ArrayEncoder(circulation, more_trains=set().union(*orders.values()))
        for trip, train in trains.items():
            encoder.narrow(trip, {*orders[train], encoder.types_of(circulation.compositions[trip])})
        return encoder

    return PosedProblem(posed.real, posed.splitter, encode, posed.state.statistics)
