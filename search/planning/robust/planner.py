"""The way into robust planning: Benders proposes plans, and their true recovery costs decide."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import NamedTuple

import numpy as np
from msgspec import structs

from ....domain.errors import Fault, InputError
from ....domain.explaining.causes import causes
from ....domain.in_force import PlanInForce
from ....domain.planning.problem import PlanningProblem, fleet_cost
from ....schemas.report import Report
from ....schemas.stress import Recovery, Robustness, Scenario, Standing
from ...common.arrays import INF, Floats
from ...common.params import Progress, SolveParams
from ..data import is_plain
from ..planner import make_plan
from .benders import Benders, Objective

FIRST_SCENARIOS, FURTHER_SCENARIOS = 28, 10
CANDIDATES = 2
NOMINAL_SHARE = 0.1
# Of the time that is left, in each pass.
CUTTING_SHARE, BRANCHING_SHARE = 0.4, 0.3
LAST_SHARE = 0.08
CLOSE = 1e-3

Judge = Callable[[PlanInForce, Sequence[Scenario]], list[Recovery]]


@dataclass(frozen=True, kw_only=True)
class RobustParams:
    """`extra` is the share by which the planned cost may rise."""

    scenarios: Sequence[Scenario]
    judge: Judge
    objective: Objective = "worst"
    extra: float = INF


class Candidate(NamedTuple):
    plan: PlanInForce
    report: Report
    recoveries: list[Recovery]
    standing: Standing

    @property
    def total(self) -> float:
        return self.standing.planned + self.standing.recovery

    @property
    def rank(self) -> tuple[int, float]:
        """The worst case is often the same for many plans, and the others then decide."""
        return round(self.total / 1000), self.standing.planned + fmean(one.cost for one in self.recoveries)


def make_robust(brief: PlanningProblem, params: SolveParams, caution: RobustParams, spares: int = 0) -> PlanInForce:
    """With a report. It is never worse over the scenarios than the plan that `make_plan` gives."""
    started = time.monotonic()
    if not is_plain(brief.empty_plan.circulation):
        raise InputError(Fault("--robust", "cannot plan for absent units, or for trains that split or combine"))

    left = params.stop.seconds_left
    budget = params.stop.deadline - started
    nominal_stop = params.stop.with_share(NOMINAL_SHARE)
    nominal_params = replace(params, stop=nominal_stop, finish_by=nominal_stop.deadline)
    best = nominal = _judged(make_plan(brief, nominal_params, spares), caution)
    fleet, most = fleet_cost(nominal.plan.circulation.railway), (1 + caution.extra) * nominal.standing.planned
    drafted = PlanningProblem.of(structs.replace(nominal.plan.document(), empty_runs=()))
    benders, seen = Benders(drafted, nominal.plan, caution.scenarios, caution.objective, most - fleet), set[bytes]()
    _add_the_worst(benders, nominal, FIRST_SCENARIOS)
    while left() > LAST_SHARE * budget and best.total - fleet - benders.bound > CLOSE * best.total:
        pause = left() * (1 - CUTTING_SHARE)
        for _ in benders.steps():
            params.on_progress(Progress("hardening", best.total, fleet + benders.bound))
            if left() <= pause:
                break
        points, known = (
            benders.whole_points(BRANCHING_SHARE * left()) if left() > 0 else [],
            (len(seen), len(benders.added)),
        )
        for point in points[:CANDIDATES]:
            if left() > 0 and (key := point[benders.whole].tobytes()) not in seen:
                seen.add(key)
                benders.cut_at(point, point)
                if plan := _plan_at(benders, point, nominal.plan):
                    candidate = _judged(plan, caution)
                    best = candidate if candidate.total < nominal.total and candidate.rank < best.rank else best
                    _add_the_worst(benders, candidate, FURTHER_SCENARIOS if point is points[0] else 0)
        if points and known == (len(seen), len(benders.added)):
            break
    has_bound = (
        not brief.source.empty_runs
        and not brief.source.rules.flexible_turning
        and benders.planned.ground.encoder.compositions.complete
    )
    return _reported(
        nominal, best, caution, fleet + benders.bound if has_bound else None, time.monotonic() - started
    )


def _add_the_worst(benders: Benders, candidate: Candidate, count: int) -> None:
    others = (n for n, recovery in enumerate(candidate.recoveries) if n not in benders.added and recovery.cost > 0)
    for number in sorted(others, key=lambda n: -candidate.recoveries[n].cost)[:count]:
        benders.add(number)


def _plan_at(benders: Benders, point: Floats, nominal: PlanInForce) -> PlanInForce | None:
    """None if it breaks a rule for single units, which types do not show."""
    planned, ground = benders.planned, benders.planned.ground
    starts = point[planned.flow.starts].astype(np.int32)
    found, wanted = ground.circulation(planned.flow.composition(point), starts), starts + planned.offset
    stations, kinds = list(ground.encoder.stations), list(ground.encoder.types)
    railway = nominal.circulation.railway.with_units(*found.railway.units.values())
    targets = Counter({(stations[s], kinds[k]): int(wanted[k, s]) for k, s in np.argwhere(wanted > 0)})
    try:
        return PlanInForce.of(
            replace(
                nominal, circulation=replace(found, railway=railway), targets=targets, first_shunting=None
            ).document()
        )
    except InputError:
        return None


def _judged(plan: PlanInForce, caution: RobustParams) -> Candidate:
    brief, circulation = PlanningProblem.of(plan.document()), plan.circulation
    amounts, cost = brief.evaluate(problem := brief.problem(), problem.fallback)
    recoveries = caution.judge(plan, caution.scenarios)
    busy = {unit for units in circulation.compositions.values() for unit in units}
    standing = Standing(
        planned=cost.total,
        recovery=(max if caution.objective == "worst" else fmean)([one.cost for one in recoveries]),
        failures=sum(one.cancellations > 0 for one in recoveries),
        reserves={name: unit.start for name, unit in circulation.railway.units.items() if name not in busy},
    )
    return Candidate(plan, Report(seconds=0, cost=cost, amounts=amounts, method="benders"), recoveries, standing)


def _reported(
    nominal: Candidate, best: Candidate, caution: RobustParams, bound: float | None, seconds: float
) -> PlanInForce:
    before = nominal.plan.circulation.railway.units
    found = Robustness(
        objective=caution.objective,
        scenarios=len(caution.scenarios),
        nominal=nominal.standing,
        robust=best.standing,
        bound=None if bound is None else min(bound, best.total),
        moved={
            n: unit.start
            for n, unit in best.plan.circulation.railway.units.items()
            if unit.start != before[n].start
        },
    )
    plan = replace(best.plan, report=None)
    failures = f"{found.robust.failures} of {found.scenarios} blockages need a further cancellation"
    news = f"a robust plan: {failures}, against {found.nominal.failures}"
    return replace(
        plan,
        report=structs.replace(
            best.report, seconds=round(seconds, 2), robustness=found, news=(news,), causes=tuple(causes(plan))
        ),
    )
