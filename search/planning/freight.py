"""A week's plan for freight locomotives from nothing: for a given fleet, or with one sized for it."""

import dataclasses
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime

import numpy as np
from msgspec.structs import replace

from ...domain.errors import Fault, InputError
from ...domain.events.amendment import Amendment
from ...domain.events.freight.problem import FreightProblem
from ...domain.explaining import freight
from ...domain.in_force import PlanInForce
from ...schemas import limits
from ...schemas.plan import Plan, Unit, UnitType
from ...schemas.report import Report
from ..common.arrays import INF, Flags, Longs
from ..common.params import Progress, SolveParams
from ..common.stopping import StoppingRule
from ..freight.annealing import Incumbent, new_incumbent
from ..freight.assignment import new_assignment
from ..freight.cooling import rounds
from ..freight.problem_data import FreightData, FreightEncoder
from .chaining import fewest_chains

SHRINKING_SHARE = 0.6
PATIENCE_STEPS = 1500
STEERING_METRES = 40_000
"""So much deadhead weighs as one degree of the temperature."""


def plan_locomotives(source: Plan, params: SolveParams, new_fleet: bool = False) -> PlanInForce:
    """Fewest trains without a locomotive, fewest locomotives, least missed maintenance, and then least deadhead."""
    assert source.freight is not None
    started, sizes = time.monotonic(), (new_fleet or not source.units) and bool(source.trips)
    blank = replace(
        source,
        trips=tuple(replace(trip, units=()) for trip in source.trips),
        freight=replace(source.freight, deadheads=(), visits=()),
        units=() if sizes else source.units,
        clock=None,
        report=None,
        situation=None,
        cancelled=(),
        applied={},
    )
    PlanInForce.of(blank)

    if sizes:
        blank, start, fewest = _sized(blank)
        posed = _posed(blank)
        week, start = _shrunk(
            _from_anywhere(posed.data), start, fewest, params, params.stop.with_share(SHRINKING_SHARE)
        )
    else:
        posed, fewest = _posed(blank), 0
        week, start = posed.data, _nearest_first(posed.data)
    best = _improved(week, start, params)
    trains = posed.trains(best.locomotive)
    if sizes:
        first = {trains[trip.id]: trip.origin for trip in reversed(posed.trips)}
        units = (replace(unit, start=first[unit.id,]) for unit in blank.units if (unit.id,) in first)
        posed = _posed(replace(blank, units=tuple(units)))
    return _reported(posed.problem, trains, fewest, started)


def _posed(blank: Plan) -> FreightEncoder:
    return FreightEncoder(FreightProblem.of(Amendment.of(PlanInForce.of(blank), datetime.fromtimestamp(0, UTC))))


def _sized(blank: Plan) -> tuple[Plan, Longs, int]:
    """With a fleet that can pull all trains, what it pulls, and a number below which no fleet can."""
    kinds = [kind for kind in blank.unit_types if kind.available != 0]
    if not kinds:
        raise InputError(Fault("unit_types", "no locomotive is available"))
    samples = tuple(Unit(id=kind.id, type=kind.id, start=blank.stations[0].id) for kind in kinds)
    week = _posed(replace(blank, units=samples)).data
    suits = week.price[:, :-1] < INF
    chains = fewest_chains([_successors(week, suits, trip) for trip in range(len(suits))])
    chains = [chain for chain in chains if suits[chain[0]].any()]
    units, start, used = list[Unit](), np.full(len(suits), -1), Counter[str]()
    for piece, allowed in sorted(_of_one_class(chains, suits), key=lambda found: -len(found[0])):
        left = [n for n in np.flatnonzero(allowed) if _is_left(kinds[n], used)]
        if left and len(units) < limits.LOCOMOTIVES:
            kind = kinds[min(left, key=lambda n: (kinds[n].cost, -suits[:, n].sum()))]
            start[piece], used[kind.id] = len(units), used[kind.id] + 1
            units.append(Unit(id=f"{kind.id[:180]}-{used[kind.id]}", type=kind.id, start=blank.stations[0].id))
    return replace(blank, units=tuple(units)), np.where(start < 0, len(units), start), len(chains)


def _is_left(kind: UnitType, used: Counter[str]) -> bool:
    return kind.available is None or used[kind.id] < kind.available


def _successors(week: FreightData, suits: Flags, trip: int) -> Flags:
    in_time = week.free[trip] + week.seconds[week.row[trip], week.origin] <= week.departure
    return np.asarray(in_time & suits[:, suits[trip]].any(axis=1))


def _of_one_class(chains: Iterable[list[int]], suits: Flags) -> Iterator[tuple[list[int], Flags]]:
    for first, *rest in chains:
        piece, allowed = [first], suits[first]
        for trip in rest:
            if not (allowed & suits[trip]).any():
                yield piece, allowed
                piece, allowed = [], suits[trip]
            piece, allowed = [*piece, trip], allowed & suits[trip]
        yield piece, allowed


def _from_anywhere(week: FreightData) -> FreightData:
    """Each locomotive will start where its first train does."""
    trips, row, maintained = len(week.departure), week.row.copy(), week.maintained.copy()
    row[trips:], maintained[trips:] = len(week.seconds), week.departure.max() + 1
    seconds, metres = (np.vstack([table, np.zeros_like(table[:1])]) for table in (week.seconds, week.metres))
    return week._replace(row=row, seconds=seconds, metres=metres, maintained=maintained)


def _shrunk(
    week: FreightData, start: Longs, fewest: int, params: SolveParams, stop: StoppingRule
) -> tuple[FreightData, Longs]:
    """Takes out the locomotive with least to do, as long as the others can pull its trains."""
    none, kept = len(week.left), set[int]()
    allowed = week.price[start == none, none].sum()
    while not stop.is_met() and len(busy := Counter(start[start != none].tolist())) > fewest and busy.keys() - kept:
        leaving, price = min(busy.keys() - kept, key=lambda one: (busy[one], one)), week.price.copy()
        price[:, [one for one in range(none) if one == leaving or one not in busy]] = INF
        trial = week._replace(price=price, miss_price=0.0, interval=np.zeros_like(week.interval))
        best = new_incumbent(new_assignment(trial, np.where(start == leaving, none, start), params.seed))
        for step, _ in enumerate(rounds(trial, best, _unit(week), params.seed, _unit(week) / STEERING_METRES)):
            if best.totals[0] <= allowed or step > PATIENCE_STEPS // 10 or stop.is_met():
                break
        if best.totals[0] <= allowed:
            start = best.locomotive
        else:
            kept.add(leaving)
    price = week.price.copy()
    price[:, np.setdiff1d(np.arange(none), start)] = INF
    return week._replace(price=price), start


def _nearest_first(week: FreightData) -> Longs:
    """Each trip in turn gets the nearest locomotive, and of those the one that came free last."""
    trips, none = len(week.departure), len(week.left)
    source, chosen = trips + np.arange(none), np.full(trips, none)
    for trip, origin in enumerate(week.origin):
        in_time = week.free[source] + week.seconds[week.row[source], origin] <= week.departure[trip]
        if len(able := np.flatnonzero(in_time & (week.price[trip, :none] < INF))):
            order = np.lexsort((-week.free[source[able]], week.metres[week.row[source[able]], origin]))
            chosen[trip], source[able[order[0]]] = able[order[0]], trip
    return chosen


def _improved(week: FreightData, start: Longs, params: SolveParams) -> Incumbent:
    best, gained_at = new_incumbent(new_assignment(week, start, params.seed)), 0
    known = tuple(best.totals)
    steps = rounds(week, best, _unit(week), params.seed, _unit(week) / STEERING_METRES)
    for step, _ in enumerate(steps if len(week.departure) and len(week.left) else ()):
        if tuple(best.totals) != known:
            known, gained_at = tuple(best.totals), step
        params.on_progress(Progress("improving", best.totals[0], None))
        if params.stop.is_met() or not any(known) or step > 3 * gained_at + PATIENCE_STEPS:
            break
    return best


def _unit(week: FreightData) -> float:
    cancellations = week.price[:, -1]
    return float(cancellations.max(initial=0) and np.median(cancellations[cancellations > 0]) / 100) or 1.0


def _reported(
    problem: FreightProblem, trains: dict[str, tuple[str, ...]], fewest: int, started: float
) -> PlanInForce:
    outcome = problem.next_revision(trains)
    plan = dataclasses.replace(outcome.plan, revision=problem.amendment.plan.revision, clock=None)
    is_smallest = not fewest or len(plan.circulation.railway.units) <= fewest
    report = Report(
        seconds=round(time.monotonic() - started, 3),
        cost=outcome.cost,
        amounts=outcome.amounts,
        optimal=is_smallest and not outcome.cost.total,
        method="annealing",
        notices=tuple(freight.missed(plan, outcome.journeys)),
        causes=tuple(freight.causes(problem.lines, plan, problem.starts, problem.amendment.plan, None)),
        news=(f"to pull every train takes at least {fewest:,} locomotives",) * bool(fewest),
    )
    return dataclasses.replace(plan, report=report)
