"""Plans a week of freight locomotives from nothing: for a given fleet, or with one that is sized for it."""

import dataclasses
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace

from ...domain.errors import Fault, InputError
from ...domain.events.amendment import Amendment
from ...domain.events.freight.problem import FreightProblem
from ...domain.explaining import freight
from ...domain.in_force import PlanInForce
from ...domain.model.circulation import Composition
from ...schemas import limits
from ...schemas.plan import Plan, Unit, UnitType
from ...schemas.report import Report
from ..common.arrays import INF, NONE, Flags, Longs
from ..common.params import Progress, SolveParams
from ..freight.annealing import BestAssignment, new_best
from ..freight.assignment import new_assignment
from ..freight.cooling import cool_in_rounds
from ..freight.problem_data import FreightData, FreightEncoder
from ..freight.solver import CHANGES_PER_CANCELLATION
from .chaining import fewest_chains

SHRINKING_SHARE = 0.6
"""The share of the time that may go to making a sized fleet smaller."""

MAX_REMOVAL_STEPS = 150
"""The steps of annealing in which the other locomotives must take over the trips of one that is removed."""

PATIENCE_STEPS = 1500
PATIENCE_FACTOR = 3
"""The search gives up after `PATIENCE_STEPS`, plus this multiple of the steps up to its last gain."""

METRES_PER_COST_SCALE = 40_000
"""So much deadhead weighs as much as a temperature of 1."""

MAX_TYPE_ID_LENGTH = 180
"""A new locomotive's id starts with at most so much of its type's, which leaves room for its number."""


class InitialLocomotives(NamedTuple):
    """A first fleet for a timetable, from a minimum path cover of its trips."""

    units: tuple[Unit, ...]
    locomotives: Longs
    """By trip, its locomotive."""
    min_size: int
    """No smaller fleet can pull all trains."""


def plan_locomotives(source: Plan, params: SolveParams, new_fleet: bool = False) -> PlanInForce:
    """Return a plan for the trips of `source`, with its units unless it has none or `new_fleet` is set.

    The aims, in order, are the fewest trains without a locomotive, the fewest locomotives, the least missed
    maintenance and the least deadhead.
    """
    started = time.monotonic()
    sizes_fleet = (new_fleet or not source.units) and bool(source.trips)
    blank = _without_assignments(source, () if sizes_fleet else source.units)
    PlanInForce.of(blank)  # Raises `InputError` if the plan is inconsistent.
    if not sizes_fleet:
        encoder = _encode(blank)
        best = _improve(encoder.data, _assign_greedily(encoder.data), params)
        return _with_report(encoder.problem, encoder.decode(best.locomotive), 0, started)

    fleet = _initial_fleet(blank)
    encoder = _encode(replace(blank, units=fleet.units))
    shrinking = dataclasses.replace(params, stop=params.stop.with_share(SHRINKING_SHARE))
    data, locomotives = _shrink_fleet(_with_free_starts(encoder.data), fleet, shrinking)
    compositions = encoder.decode(_improve(data, locomotives, params).locomotive)
    first_origin = {compositions[trip.id]: trip.origin for trip in reversed(encoder.trips)}
    used = tuple(
        replace(unit, start=first_origin[(unit.id,)]) for unit in fleet.units if (unit.id,) in first_origin
    )
    return _with_report(_pose(replace(blank, units=used)), compositions, fleet.min_size, started)


def _without_assignments(source: Plan, units: tuple[Unit, ...]) -> Plan:
    """Return the timetable of `source` with these units, before anything is planned or has happened."""
    assert source.freight is not None
    return replace(
        source,
        trips=tuple(replace(trip, units=()) for trip in source.trips),
        freight=replace(source.freight, deadheads=(), visits=()),
        units=units,
        clock=None,
        report=None,
        situation=None,
        cancelled=(),
        applied={},
    )


def _pose(blank: Plan) -> FreightProblem:
    """Return the rescheduling problem at a clock long before the first trip."""
    return FreightProblem.of(Amendment.of(PlanInForce.of(blank), datetime.fromtimestamp(0, UTC)))


def _encode(blank: Plan) -> FreightEncoder:
    return FreightEncoder(_pose(blank))


def _initial_fleet(blank: Plan) -> InitialLocomotives:
    """Return a locomotive of the cheapest type for each chain of trips, the longest first, while any are left."""
    unit_types = [unit_type for unit_type in blank.unit_types if unit_type.available != 0]
    if not unit_types:
        raise InputError(Fault("unit_types", "no locomotive is available"))
    any_station = blank.stations[0].id
    one_of_each = tuple(Unit(id=unit_type.id, type=unit_type.id, start=any_station) for unit_type in unit_types)
    data = _encode(replace(blank, units=one_of_each)).data
    is_compatible = data.cost[:, :-1] < INF  # By trip and type.
    chains = fewest_chains([_successors(data, is_compatible, trip) for trip in range(data.trip_count)])
    chains = [chain for chain in chains if is_compatible[chain[0]].any()]

    units: list[Unit] = []
    used = Counter[str]()
    locomotives = np.full(data.trip_count, NONE)
    for trips, is_allowed in sorted(_split_by_type(chains, is_compatible), key=lambda piece: -len(piece[0])):
        candidates = [number for number in np.flatnonzero(is_allowed) if _is_available(unit_types[number], used)]
        if not candidates or len(units) >= limits.LOCOMOTIVES:
            continue
        cheapest = min(candidates, key=lambda number: (unit_types[number].cost, -is_compatible[:, number].sum()))
        type_id = unit_types[cheapest].id
        locomotives[trips] = len(units)
        used[type_id] += 1
        units.append(Unit(id=f"{type_id[:MAX_TYPE_ID_LENGTH]}-{used[type_id]}", type=type_id, start=any_station))
    return InitialLocomotives(tuple(units), np.where(locomotives == NONE, len(units), locomotives), len(chains))


def _is_available(unit_type: UnitType, used: Counter[str]) -> bool:
    return unit_type.available is None or used[unit_type.id] < unit_type.available


def _successors(data: FreightData, is_compatible: Flags, trip: int) -> Flags:
    """Return which trips a locomotive of some type can pull after `trip`."""
    in_time = data.free_time[trip] + data.deadhead_seconds[data.row[trip], data.origin] <= data.departure
    shares_a_type = is_compatible[:, is_compatible[trip]].any(axis=1)
    return np.asarray(in_time & shares_a_type)


def _split_by_type(chains: Iterable[list[int]], is_compatible: Flags) -> Iterator[tuple[list[int], Flags]]:
    """Cut chains into pieces that one type can pull, and yield each piece with the types that can."""
    for first, *rest in chains:
        piece = [first]
        is_allowed = is_compatible[first]
        for trip in rest:
            if not (is_allowed & is_compatible[trip]).any():
                yield piece, is_allowed
                piece = []
                is_allowed = is_compatible[trip]
            piece.append(trip)
            is_allowed = is_allowed & is_compatible[trip]
        yield piece, is_allowed


def _with_free_starts(data: FreightData) -> FreightData:
    """Return the problem in which each locomotive starts wherever its first trip does, with no visit before it."""
    row = data.row.copy()
    row[data.trip_count :] = len(data.deadhead_seconds)
    visit_end = data.visit_end.copy()
    visit_end[data.trip_count :] = data.departure.max() + 1
    zeros = np.zeros_like(data.deadhead_seconds[:1])
    return data._replace(
        row=row,
        deadhead_seconds=np.vstack([data.deadhead_seconds, zeros]),
        deadhead_metres=np.vstack([data.deadhead_metres, zeros]),
        visit_end=visit_end,
    )


def _shrink_fleet(data: FreightData, fleet: InitialLocomotives, params: SolveParams) -> tuple[FreightData, Longs]:
    """Remove the locomotive with the fewest trips, for as long as the others can pull its trains.

    Returns the problem in which only the remaining locomotives may be used, and the locomotive of each trip.
    """
    none = data.locomotive_count
    locomotives = fleet.locomotives
    max_cost = data.cost[locomotives == none, none].sum()
    needed: set[int] = set()
    while not params.stop.is_met():
        trip_counts = Counter(locomotives[locomotives != none].tolist())
        candidates = trip_counts.keys() - needed
        if len(trip_counts) <= fleet.min_size or not candidates:
            break
        removed = min(candidates, key=lambda locomotive: (trip_counts[locomotive], locomotive))
        start = np.where(locomotives == removed, none, locomotives)
        trial = _with_only(data, start)._replace(missed_weight=0.0, interval=np.zeros_like(data.interval))
        best = new_best(new_assignment(trial, start, params.seed))
        for step, _ in enumerate(_annealing_steps(trial, best, params.seed)):
            if best.cost <= max_cost or step > MAX_REMOVAL_STEPS or params.stop.is_met():
                break
        if best.cost <= max_cost:
            locomotives = best.locomotive
        else:
            needed.add(removed)
    return _with_only(data, locomotives), locomotives


def _with_only(data: FreightData, locomotives: Longs) -> FreightData:
    """Return the problem in which all other locomotives are forbidden."""
    cost = data.cost.copy()
    cost[:, np.setdiff1d(np.arange(data.locomotive_count), locomotives)] = INF
    return data._replace(cost=cost)


def _assign_greedily(data: FreightData) -> Longs:
    """Give each trip in turn the nearest locomotive that can pull it, and of those the one that came free last."""
    none = data.locomotive_count
    sources = data.trip_count + np.arange(none)  # By locomotive.
    locomotives = np.full(data.trip_count, none)
    for trip, origin in enumerate(data.origin):
        in_time = data.free_time[sources] + data.deadhead_seconds[data.row[sources], origin] <= data.departure[trip]
        candidates = np.flatnonzero(in_time & (data.cost[trip, :none] < INF))
        if len(candidates):
            metres = data.deadhead_metres[data.row[sources[candidates]], origin]
            nearest = candidates[np.lexsort((-data.free_time[sources[candidates]], metres))[0]]
            locomotives[trip] = nearest
            sources[nearest] = trip
    return locomotives


def _improve(data: FreightData, locomotives: Longs, params: SolveParams) -> BestAssignment:
    """Anneal until the search must stop, nothing is left to gain, or nothing has been gained for long."""
    best = new_best(new_assignment(data, locomotives, params.seed))
    if not data.trip_count or not data.locomotive_count:
        return best
    objectives = tuple(best.objectives)
    last_gain = 0
    for step, _ in enumerate(_annealing_steps(data, best, params.seed)):
        if tuple(best.objectives) != objectives:
            objectives = tuple(best.objectives)
            last_gain = step
        params.on_progress(Progress("improving", best.cost, None))
        if params.stop.is_met() or not any(objectives) or step > PATIENCE_FACTOR * last_gain + PATIENCE_STEPS:
            break
    return best


def _annealing_steps(data: FreightData, best: BestAssignment, seed: int) -> Iterator[None]:
    """Return the steps of an annealing that is scaled to the median cancellation, and avoids deadheads."""
    cancellations = data.cost[:, -1]
    positive = cancellations[cancellations > 0]
    cost_scale = float(np.median(positive) / CHANGES_PER_CANCELLATION) if len(positive) else 1.0
    return cool_in_rounds(data, best, cost_scale, seed, cost_scale / METRES_PER_COST_SCALE)


def _with_report(
    problem: FreightProblem, compositions: dict[str, Composition], min_size: int, started: float
) -> PlanInForce:
    """Return the plan with these compositions, and its report. `min_size` is 0 unless the fleet was sized."""
    revision = problem.next_revision(compositions)
    blank = problem.amendment.plan
    plan = dataclasses.replace(revision.plan, revision=blank.revision, clock=None)
    is_smallest = not min_size or len(plan.circulation.railway.units) <= min_size
    report = Report(
        seconds=round(time.monotonic() - started, 3),
        cost=revision.cost,
        amounts=revision.amounts,
        optimal=is_smallest and not revision.cost.total,
        method="annealing",
        notices=tuple(freight.missed_maintenance_notices(plan, revision.duties)),
        causes=tuple(freight.uncovered_causes(problem.light_running, plan, problem.current_duties, blank, None)),
        news=(f"to pull every train takes at least {min_size:,} locomotives",) if min_size else (),
    )
    return dataclasses.replace(plan, report=report)
