"""Takes units off the trips that contradict the rest of their diagrams, so that what is left is feasible."""

from collections import defaultdict
from collections.abc import Container, Sequence

from msgspec.structs import replace

from ...schemas.plan import Plan, Transition, Trip
from ..errors import Fault, quoted
from ..model.circulation import Circulation
from ..model.railway import Railway
from ..model.timetable import Timetable, without_units
from ..rules import feasibility


def keep_longest_duties(plan: Plan, free_starts: Container[str]) -> tuple[Plan, list[Fault]]:
    """Return the plan with each unit on as many of its trips as can follow each other, and a fault for each other.

    The units in `free_starts` then start where the first trip that they keep does.
    """
    duties: dict[str, list[Trip]] = defaultdict(list)
    for trip in sorted(plan.trips, key=lambda trip: (trip.departure, trip.id)):
        for unit_id in dict.fromkeys(trip.units):
            duties[unit_id].append(trip)
    units = []
    faults = []
    removed: set[tuple[str, str]] = set()
    for unit in plan.units:
        kept = _longest_chain(duties[unit.id], None if unit.id in free_starts else unit.start)
        start = kept[0].origin if kept else unit.start
        units.append(replace(unit, start=start))
        kept_ids = {trip.id for trip in kept}
        for trip in duties[unit.id]:
            if trip.id not in kept_ids:
                removed.add((unit.id, trip.id))
                cause = f"unit {quoted(unit.id)} {_conflict(trip, kept, start)}"
                faults.append(Fault(f"trip {quoted(trip.id)}", cause))
    trips = tuple(
        replace(trip, units=tuple(unit for unit in trip.units if (unit, trip.id) not in removed))
        for trip in plan.trips
    )
    return replace(plan, units=tuple(units), trips=trips), faults


def _longest_chain(duty: Sequence[Trip], start: str | None) -> list[Trip]:
    """Return the most trips of which each leaves where the one before has arrived. Of equals, the earliest."""
    lengths: dict[int, int] = {}
    before: dict[int, int | None] = {}
    arrivals_at: dict[str, list[int]] = defaultdict(list)
    for index, trip in enumerate(duty):
        in_time = [other for other in arrivals_at[trip.origin] if duty[other].arrival <= trip.departure]
        previous = max(in_time, key=lengths.__getitem__, default=None)
        if previous is None and start not in (None, trip.origin):
            continue
        before[index] = previous
        lengths[index] = 1 if previous is None else lengths[previous] + 1
        arrivals_at[trip.destination].append(index)
    chain = []
    last = max(lengths, key=lengths.__getitem__, default=None)
    while last is not None:
        chain.append(duty[last])
        last = before[last]
    return chain[::-1]


def _conflict(trip: Trip, kept: Sequence[Trip], start: str) -> str:
    """Return why a unit that starts at `start` and runs the trips `kept` cannot run this one too."""
    for other in kept:
        if other.departure < trip.arrival and trip.departure < other.arrival:
            return f"is on trip {quoted(other.id)} then"
    earlier = [other for other in kept if other.arrival <= trip.departure]
    if earlier and earlier[-1].destination != trip.origin:
        last = earlier[-1]
        return f"is not at {quoted(trip.origin)}: trip {quoted(last.id)} leaves it at {quoted(last.destination)}"
    if len(earlier) < len(kept):
        following = kept[len(earlier)]
        return f"would not get to {quoted(following.origin)} for trip {quoted(following.id)}"
    return f"is not at {quoted(trip.origin)}: it starts at {quoted(start)}"


def uncover_infeasible_trips(plan: Plan) -> tuple[Plan, list[Fault]]:
    """Return the plan without units on the trips that they cannot run, and a fault for each of those."""
    timetable = Timetable({trip.id: without_units(trip) for trip in plan.trips}, {})
    circulation = Circulation(
        Railway.of(plan),
        timetable.with_changes(make=plan.transitions),
        {trip.id: trip.units for trip in plan.trips},
    )
    failures = dict(feasibility.failures(circulation))
    trips = tuple(without_units(trip) if trip.id in failures else trip for trip in plan.trips)
    faults = [Fault(f"trip {quoted(trip)}", failure.text) for trip, failure in failures.items()]
    return replace(plan, trips=trips), faults


def with_transitions_between_uncovered(plan: Plan, transitions: Sequence[Transition]) -> Plan:
    """Return the plan with those of the transitions added that link only uncovered trips, at free ends."""
    uncovered = {trip.id for trip in plan.trips if not trip.units}
    free_arrivals = uncovered.difference(*(transition.arriving for transition in plan.transitions))
    free_departures = uncovered.difference(*(transition.departing for transition in plan.transitions))
    added = [
        transition
        for transition in transitions
        if free_arrivals.issuperset(transition.arriving) and free_departures.issuperset(transition.departing)
    ]
    return replace(plan, transitions=(*plan.transitions, *added))
