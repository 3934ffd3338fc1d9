"""What must hold for every revision, worked out from plan documents and not from what the search keeps."""

from collections.abc import Iterator

import msgspec
import numpy as np

from omloop.daemon.decoding import decode_plan
from omloop.domain.errors import InputError
from omloop.domain.events.problem import Problem
from omloop.domain.in_force import PlanInForce
from omloop.schemas.events import Change
from omloop.search.common.statistics import Statistics
from omloop.search.passenger.data.encoder import ArrayEncoder
from omloop.search.passenger.searcher import PassengerSolver


def reread(plan: PlanInForce) -> PlanInForce:
    """Raises `InputError` unless it is consistent and feasible, by a walk over the whole day."""
    return PlanInForce.of(decode_plan(msgspec.json.encode(plan.document())))


def faults(before: PlanInForce, event: Change, after: PlanInForce) -> Iterator[str]:
    try:
        again = reread(after)
    except InputError as error:
        yield f"infeasible: {error}"
        return
    if again.document() != after.document():
        yield "reads back otherwise"
    if after.report is None or after.report.fallback:
        yield "the search failed"
        return
    problem, trains = Problem.after(reread(before), event), after.circulation.compositions
    if not any(_keeps_locks(posed, after) for posed in (problem, problem.alternative) if posed):
        yield "a locked trip has changed"
    told = {trip for notice in after.report.notices for trip in notice.trips}
    for trip, units in before.circulation.compositions.items():
        has_run = before.circulation.timetable.departure[trip] < problem.amendment.now
        if has_run and trains.get(trip) != units and trip not in told:
            yield f"trip {trip} had departed, and changes without notice"
    for trip, units in (*after.situation.pins.items(), *after.situation.observed.items()):
        if trains.get(trip, units) != units:
            yield f"trip {trip} is not as pinned or observed"
    if {cause.trip for cause in after.report.causes} != set(after.circulation.uncovered):
        yield "an uncovered trip has no cause"


def _keeps_locks(problem: Problem, after: PlanInForce) -> bool:
    locks = problem.fallback.compositions
    return all(after.circulation.compositions.get(trip, ()) == locks[trip] for trip in problem.locked)


def index_is_current(searcher: PassengerSolver, plan: PlanInForce) -> bool:
    """Whether the index that was kept from event to event equals one built from the plan's document."""
    kept, built = (
        searcher.mirror_of(plan.circulation, Statistics()),
        PassengerSolver().mirror_of(reread(plan).circulation, Statistics()),
    )
    return kept is built if kept is None or built is None else index_of(kept) == index_of(built)


def index_of(mirror: ArrayEncoder) -> dict[str, set[str]]:
    """The units that the availability index has ready for each trip."""
    bits = np.unpackbits(mirror.assignment.available.view(np.uint8), axis=1, bitorder="little")
    trips, names = mirror.circulation().timetable.order, list(mirror.units)
    return {trip: {names[unit] for unit in np.flatnonzero(bits[mirror.slots[trip]])} for trip in trips}
