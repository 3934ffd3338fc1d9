"""An exact model for locomotives, written from the rules alone. It leaves maintenance out."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import highspy

from omloop.domain.events.freight.problem import FreightProblem
from omloop.domain.freight.checks import locomotive_fault
from omloop.domain.freight.duties import LocomotiveDuty, end_seconds, position_after, start_seconds
from omloop.schemas.trips import Trip
from omloop.search.common.linear_program import Indices, LinearProgram


class Optimum(NamedTuple):
    """The best solution of the exact model, including the trips that departed without a locomotive."""

    cancellations: int
    cost: float
    is_proved: bool


def solve(problem: FreightProblem, seconds: float = 600) -> Optimum:
    """Solve the problem as a multi-commodity flow, in which each trip is pulled once or cancelled."""
    fallback = problem.fallback
    weights = problem.light_running.freight.weights
    all_trips = [fallback.timetable.trips[trip_id] for trip_id in fallback.timetable.order]
    trips = [trip for trip in all_trips if trip.departure >= problem.amendment.clock]
    numbers = {trip.id: number for number, trip in enumerate(trips)}

    program = LinearProgram()
    may_cancel = [trip.id not in problem.locked or not fallback.compositions[trip.id] for trip in trips]
    cancelled = program.add_columns(
        len(trips), [weights.cancellation * trip.importance for trip in trips], may_cancel
    )
    cover_rows = program.add_rows(len(trips), 1)
    program.add_entries(cover_rows, cancelled)
    for duty in problem.current_duties:
        allowed = [trip for trip in trips if _may_pull(problem, duty, trip)]
        _add_flow(program, problem, duty, allowed, numbers, cover_rows)
    highs = program.to_highs(relaxed=False, time_limit=float(seconds), mip_rel_gap=0.0)
    highs.run()

    departed = [fallback.timetable.trips[trip_id] for trip_id in fallback.uncovered if trip_id not in numbers]
    cancellations = len(departed) + round(sum(highs.getSolution().col_value[: len(trips)]))
    cost = highs.getObjectiveValue() + weights.cancellation * sum(trip.importance for trip in departed)
    is_proved = not trips or highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Optimum(cancellations, round(cost, 6), is_proved)


def _add_flow(
    program: LinearProgram,
    problem: FreightProblem,
    duty: LocomotiveDuty,
    trips: Sequence[Trip],
    numbers: Mapping[str, int],
    cover_rows: Indices,
) -> None:
    """Add a locomotive as a flow of one over the trips that it may pull. It waits along a station's departures."""
    light_running = problem.light_running
    departure_rows = program.add_rows(len(numbers), 0, highspy.kHighsInf)
    arrival_rows = program.add_rows(len(numbers), 0, highspy.kHighsInf)
    start_row = program.add_rows(1, -1, 0)[0]

    departures: dict[str, list[Trip]] = {}
    for trip in trips:
        departures.setdefault(trip.origin, []).append(trip)
    arcs = [
        (departure_rows[numbers[earlier.id]], departure_rows[numbers[later.id]])
        for queue in departures.values()
        for earlier, later in pairwise(queue)
    ]
    sources = [(start_row, duty.position)]
    sources += [(arrival_rows[numbers[trip.id]], position_after(light_running, trip)) for trip in trips]
    for row, position in sources:
        for station, queue in departures.items():
            arrival = light_running.earliest_arrival(position, station)
            reachable = [trip for trip in queue if arrival and start_seconds(trip) >= arrival.ready]
            if reachable:
                arcs.append((row, departure_rows[numbers[reachable[0].id]]))

    pulled = [numbers[trip.id] for trip in trips]
    change_weight = light_running.freight.weights.changed_locomotive
    costs = [0 if problem.planned.compositions[trip.id] in ((), (duty.unit,)) else change_weight for trip in trips]
    trip_columns = program.add_columns(len(trips), costs, 1, integer=True)
    program.add_entries([cover_rows[pulled], arrival_rows[pulled]], trip_columns)
    program.add_entries(departure_rows[pulled], trip_columns, -1)
    arc_columns = program.add_columns(len(arcs))
    program.add_entries([head for _, head in arcs], arc_columns)
    program.add_entries([tail for tail, _ in arcs], arc_columns, -1)


def _may_pull(problem: FreightProblem, duty: LocomotiveDuty, trip: Trip) -> bool:
    if not duty.spans(trip) or end_seconds(trip) > duty.back_by:
        return False
    if trip.id in problem.locked:
        return problem.fallback.compositions[trip.id] == (duty.unit,)
    return not locomotive_fault(problem.fallback.railway, trip, (duty.unit,))
