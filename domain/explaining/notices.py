"""Collects the notices of a revision, and adds those on a changed past, overridden locks and missed bookings."""

from collections.abc import Iterable, Iterator, Sequence

from ...schemas.explanations import Notice
from ...schemas.fleet import Booking
from ..events.naming import names_in
from ..events.problem import Problem
from ..in_force import PlanInForce


def notices(problem: Problem, plan: PlanInForce, missed_bookings: Sequence[Booking]) -> Iterator[Notice]:
    """Yield the notices of the event handlers, and then those on what `plan` changes that should have stayed."""
    yield from problem.amendment.notices
    yield from _changed_trip_notices(problem, plan)
    yield from _missed_booking_notices(problem, plan, missed_bookings)


def _changed_trip_notices(problem: Problem, plan: PlanInForce) -> Iterator[Notice]:
    """Yield a notice for the trips that changed after departure, and one for locked trips with other units."""
    before, after = problem.in_force.circulation, plan.circulation
    now = problem.amendment.now
    names = names_in(plan, problem.in_force)
    departure = after.timetable.departure | before.timetable.departure

    def in_departure_order(trips: Iterable[str]) -> tuple[str, ...]:
        return tuple(sorted(trips, key=lambda trip: (departure[trip], trip)))

    new_units = after.compositions.get
    recomposed = {trip for trip, units in before.compositions.items() if new_units(trip, units) != units}
    removed, altered = after.timetable.differences_from(before.timetable)
    changed = removed | recomposed | {trip for trip in altered if _has_run_otherwise(problem, plan, trip)}
    if departed := in_departure_order(trip for trip in changed if departure[trip] < now):
        text = f"changed after departure: {names.trips(departed)}"
        yield Notice(kind="past_changed", trips=departed, text=text)

    if not problem.amendment.overrides_locks:
        return
    frozen_until = now + 60 * before.railway.rules.freeze_minutes
    locked = in_departure_order(
        trip for trip in recomposed if now <= departure[trip] < frozen_until and before.compositions[trip]
    )
    if locked:
        text = f"other units, although locked: {names.trips(locked)}"
        yield Notice(kind="lock_overridden", trips=locked, text=text)


def _missed_booking_notices(problem: Problem, plan: PlanInForce, missed: Sequence[Booking]) -> Iterator[Notice]:
    """Yield a notice for each missed booking that the revision before did not miss already."""
    already_missed = problem.in_force.report.missed_bookings if problem.in_force.report else ()
    names = names_in(plan)
    for booking in missed:
        if booking not in already_missed:
            period = f"{names.time(booking.since)} to {names.time(booking.until)}"
            text = f"unit {booking.unit} misses its maintenance at {names.station(booking.station)}, {period}"
            yield Notice(kind="maintenance_missed", units=(booking.unit,), text=text)


def _has_run_otherwise(problem: Problem, plan: PlanInForce, trip_id: str) -> bool:
    """Return whether a trip is new, or differs in its ends or times. An arrival that is still ahead may move."""
    old = problem.in_force.circulation.timetable.trips.get(trip_id)
    new = plan.circulation.timetable.trips[trip_id]
    if (
        old is None
        or old.origin != new.origin
        or old.departure != new.departure
        or old.destination != new.destination
    ):
        return True
    return old.arrival != new.arrival and min(old.arrival, new.arrival) < problem.clock
