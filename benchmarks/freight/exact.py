"""An exact model for locomotives, written from the rules alone. It leaves maintenance out."""

from itertools import pairwise
from typing import NamedTuple

import highspy

from omloop.domain.events.freight.problem import FreightProblem
from omloop.domain.freight.checks import unsuitable
from omloop.domain.freight.journeys import begins, ends, standing_after
from omloop.schemas.trips import Trip
from omloop.search.common.linear_program import LinearProgram


class Optimum(NamedTuple):
    cancellations: int
    cost: float
    is_proved: bool


def optimum(problem: FreightProblem, seconds: float = 600) -> Optimum:
    """Each locomotive is a flow of one, which waits along a station's departures."""
    fallback, lines, weights = problem.fallback, problem.lines, problem.lines.freight.weights
    trips = [
        t
        for name in fallback.timetable.order
        if (t := fallback.timetable.trips[name]).departure >= problem.amendment.clock
    ]
    number, model = {trip.id: n for n, trip in enumerate(trips)}, LinearProgram()
    may_go = [t.id not in problem.locked or not fallback.compositions[t.id] for t in trips]
    cancelled = model.add_columns(len(trips), [weights.cancellation * t.importance for t in trips], may_go)
    model.add_entries(covers := model.add_rows(len(trips), 1), cancelled)
    for start in problem.starts:
        own = [
            trip
            for trip in trips
            if _may_pull(problem, start.unit, trip) and start.holds(trip) and ends(trip) <= start.back_by
        ]
        queues: dict[str, list[Trip]] = {}
        for trip in own:
            queues.setdefault(trip.origin, []).append(trip)
        waiting, arrived = (
            model.add_rows(len(trips), 0, highspy.kHighsInf),
            model.add_rows(len(trips), 0, highspy.kHighsInf),
        )
        arcs = [
            (waiting[number[a.id]], waiting[number[b.id]]) for queue in queues.values() for a, b in pairwise(queue)
        ]
        sources = [
            (model.add_rows(1, -1, 0)[0], start.standing),
            *((arrived[number[t.id]], standing_after(lines, t)) for t in own),
        ]
        for row, standing in sources:
            for station, queue in queues.items():
                if (reach := lines.reach(standing, station)) and (
                    first := [t for t in queue if begins(t) >= reach.ready]
                ):
                    arcs.append((row, waiting[number[first[0].id]]))
        pulled = [number[trip.id] for trip in own]
        prices = [
            weights.changed_locomotive * (problem.planned.compositions[t.id] not in ((), (start.unit,)))
            for t in own
        ]
        model.add_entries(
            [covers[pulled], arrived[pulled]], pulls := model.add_columns(len(own), prices, 1, integer=True)
        )
        model.add_entries(waiting[pulled], pulls, -1)
        model.add_entries([head for _, head in arcs], moves := model.add_columns(len(arcs)))
        model.add_entries([tail for tail, _ in arcs], moves, -1)
    highs = model.to_highs(relaxed=False, time_limit=float(seconds), mip_rel_gap=0.0)
    highs.run()
    past = [fallback.timetable.trips[name] for name in fallback.uncovered if name not in number]
    count = len(past) + round(sum(highs.getSolution().col_value[: len(trips)]))
    cost = highs.getObjectiveValue() + weights.cancellation * sum(trip.importance for trip in past)
    return Optimum(count, round(cost, 6), not trips or highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def _may_pull(problem: FreightProblem, unit: str, trip: Trip) -> bool:
    if trip.id in problem.locked:
        return problem.fallback.compositions[trip.id] == (unit,)
    return not unsuitable(problem.fallback.railway, trip, (unit,))
