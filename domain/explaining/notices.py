"""What a revision changed that should have stayed: the past, and locked trips."""

from collections.abc import Iterator, Sequence

from ...schemas.explanations import Notice
from ...schemas.fleet import Booking
from .. import wording
from ..events.problem import Problem
from ..in_force import PlanInForce


def notices(problem: Problem, plan: PlanInForce, missed: Sequence[Booking]) -> Iterator[Notice]:
    yield from problem.amendment.notices
    before, after, now = problem.in_force.circulation, plan.circulation, problem.amendment.now
    old, new, is_now = before.timetable, after.timetable, after.compositions.get
    recomposed = {trip for trip, units in before.compositions.items() if is_now(trip, units) != units}
    gone, altered = new.differences_from(old)
    rewritten = gone | recomposed | {trip for trip in altered if _has_run_otherwise(problem, plan, trip)}
    departure = new.departure | old.departure
    if past := sorted(
        (trip for trip in rewritten if departure[trip] < now), key=lambda trip: (departure[trip], trip)
    ):
        yield Notice(
            kind="past_changed",
            trips=tuple(past),
            text=f"changed after departure: {wording.with_noun('trip', past)}",
        )
    frozen_until = now + 60 * before.railway.rules.freeze_minutes
    frozen = [trip for trip in recomposed if now <= departure[trip] < frozen_until and before.compositions[trip]]
    if problem.amendment.overrides_locks and frozen:
        frozen.sort(key=lambda trip: (departure[trip], trip))
        text = f"other units, although locked: {wording.with_noun('trip', frozen)}"
        yield Notice(kind="lock_overridden", trips=tuple(frozen), text=text)
    known = problem.in_force.report.missed_bookings if problem.in_force.report else ()
    for booking in missed:
        if booking not in known:
            since, until = (wording.local_time(time, plan.timezone) for time in (booking.since, booking.until))
            place = after.railway.name_of(booking.station)
            text = f"unit {booking.unit} misses its maintenance at {place}, {since:%H:%M} to {until:%H:%M}"
            yield Notice(kind="maintenance_missed", units=(booking.unit,), text=text)


def _has_run_otherwise(problem: Problem, plan: PlanInForce, name: str) -> bool:
    """A later arrival of a trip that is under way changes nothing that has happened."""
    was, trip = problem.in_force.circulation.timetable.trips.get(name), plan.circulation.timetable.trips[name]
    if was is None or (was.origin, was.departure, was.destination) != (
        trip.origin,
        trip.departure,
        trip.destination,
    ):
        return True
    return was.arrival != trip.arrival and min(was.arrival, trip.arrival) < problem.clock
