"""The way into planning: a circulation from nothing, for a given fleet or with one sized for it."""

import time
from dataclasses import replace

from ...domain.errors import Fault, InputError
from ...domain.events.problem import Problem
from ...domain.explaining.causes import causes
from ...domain.in_force import PlanInForce
from ...domain.model.circulation import Circulation
from ...domain.planning.problem import PlanningProblem, fleet_cost, spare_starts
from ...domain.rules.yard_stays import missed_bookings
from ...schemas import limits
from ...schemas.report import Report
from ..common.params import Progress, SolveParams
from ..common.statistics import Statistics
from ..passenger.branch_and_price.graph import TooManyArcs
from ..passenger.data.state import tolerance_of
from ..passenger.searcher import PassengerSolver
from ..passenger.units.refining import needs_units
from ..passenger.vns.moves.adjusted_path import MIN_IMPROVEMENT
from .sizing.sizer import Sizing

SIZING_SHARE, TYPES_SHARE = 0.85, 0.5


def make_plan(brief: PlanningProblem, params: SolveParams, spares: int = 0) -> PlanInForce:
    """Return a circulation with its report, and `spares` reserve units. Raises `InputError` if no fleet fits."""
    return _Planner(brief, params, spares).run()


class _Planner:
    def __init__(self, brief: PlanningProblem, params: SolveParams, spares: int) -> None:
        self._brief = brief
        self._params = params
        self._spares = spares
        self._started = time.monotonic()
        self._bound: float | None = None
        self._tolerance = tolerance_of(brief.empty_plan.circulation.railway) + MIN_IMPROVEMENT

    def run(self) -> PlanInForce:
        sizes = not self._brief.source.units and bool(self._brief.source.trips)
        start = self._size() if sizes else None
        problem = self._brief.problem(start)
        answer = problem.fallback
        if not self._is_close(self._brief.evaluate(problem, answer)[1].total):
            answer = self._improve(problem, bounds=not sizes)
        if sizes:
            busy = {unit for units in answer.compositions.values() for unit in units}
            self._brief = self._brief.with_fleet(unit for unit in answer.railway.units.values() if unit.id in busy)
        answer = self._with_spares(replace(answer, railway=self._brief.empty_plan.circulation.railway))
        problem = self._brief.problem(answer)
        return self._reported(problem, problem.fallback)

    def _with_spares(self, answer: Circulation) -> Circulation:
        self._brief = self._brief.with_spares(
            spare_starts(answer, min(self._spares, limits.UNITS - len(answer.railway.units)))
        )
        railway = self._brief.empty_plan.circulation.railway
        if self._bound is not None:
            self._bound += fleet_cost(railway) - fleet_cost(answer.railway)
        return replace(answer, railway=railway)

    def _size(self) -> Circulation:
        try:
            sizing = Sizing(self._brief)
        except TooManyArcs:
            cause = "allow too many different trains to size a fleet; give trips `families`, or list the units"
            raise InputError(Fault("unit_types", cause)) from None
        railway = self._brief.empty_plan.circulation.railway
        share = (
            TYPES_SHARE
            if railway.capacities or self._brief.empty_plan.circulation.timetable.junctions
            else SIZING_SHARE
        )
        stop = self._params.stop.no_later_than(self._started + share * (self._params.stop.deadline - self._started))
        for _ in sizing.steps():
            self._params.on_progress(Progress("sizing", sizing.cost, sizing.bound))
            if stop.is_within_gap(sizing.cost, sizing.bound) or stop.is_met():
                break
        self._bound = sizing.bound if sizing.gives_bound else None
        self._brief, trains = sizing.best()
        if len(trains.railway.units) > limits.UNITS:
            raise InputError(Fault("trips", f"need more than {limits.UNITS:,} units, which is the limit"))
        return trains

    def _improve(self, problem: Problem, bounds: bool) -> Circulation:
        """A bound for a fleet that was sized says nothing about other fleets."""
        statistics = Statistics()
        fleet = fleet_cost(problem.fallback.railway)
        on_units = needs_units(problem)
        stop = self._params.stop

        def is_close_or_interrupted() -> bool:
            cost = fleet + statistics.progress[-1][1]
            bound = fleet + max(0.0, statistics.bound) if bounds and statistics.bound is not None else self._bound
            progress = Progress("improving", cost, None if on_units else bound)
            self._params.on_progress(progress)
            return stop.is_within_gap(cost, progress.bound) or stop.is_interrupted()

        params = replace(self._params, stop=replace(stop, is_interrupted=is_close_or_interrupted), break_ties=False)
        found = PassengerSolver().solve(problem, params, statistics)
        if fault := next(problem.faults(found.solution), None):
            raise RuntimeError(f"the search broke a rule: {fault}")
        if bounds and found.bound is not None:
            self._bound = fleet + found.bound
        return found.solution

    def _is_close(self, cost: float, gap: float | None = None) -> bool:
        allowed = max(self._tolerance, cost * (self._params.stop.gap if gap is None else gap))
        return self._bound is not None and cost - self._bound <= allowed

    def _reported(self, problem: Problem, answer: Circulation) -> PlanInForce:
        plan, (amounts, cost) = self._brief.finished_plan(problem, answer), self._brief.evaluate(problem, answer)
        why = tuple(causes(plan))
        report = Report(
            seconds=round(time.monotonic() - self._started, 4),
            cost=cost,
            bound=None if self._bound is None else min(self._bound, cost.total),
            optimal=self._is_close(cost.total, 0),
            amounts=amounts,
            method="auto",
            missed_bookings=missed_bookings(answer, plan.maintenance),
            causes=why,
            abridged=len(why) < len(plan.circulation.uncovered),
        )
        return replace(plan, report=report)
