"""The families of units for which an optimal answer to one problem may no longer be optimal in the next.

Suppose that the answer x was optimal against the plan w, and that the next problem offers some family nothing new.
Any plan y for that family was then an answer to the first problem too. To change from w to y costs no more than to
change from w to x and from x to y. So if y were cheaper than x now, it would have been cheaper then.
"""

from collections.abc import Iterator

from ..model.railway import Railway
from ..model.timetable import Timetable
from .problem import Problem


def affected_families(earlier: Problem, problem: Problem) -> set[str]:
    """Return the families whose trips, units or choices differ. `problem` must start from the answer to `earlier`.

    In doubt a family is among them. The caller must add those that a trip or a transition ties to one.
    """
    railway = problem.fallback.railway
    everything = {unit_type.family for unit_type in railway.unit_types.values()}
    if _may_all_differ(earlier, problem):
        return everything
    old_units = earlier.fallback.railway.units
    units = {booking.unit for booking in set(earlier.amendment.maintenance) ^ set(problem.amendment.maintenance)}
    if old_units is not railway.units:
        units.update(name for name, unit in railway.units.items() if old_units.get(name) != unit)
    families = {railway.type_of(unit).family for unit in units}
    timetables = (earlier.fallback.timetable, problem.in_force.circulation.timetable, problem.fallback.timetable)
    for name in _affected_trips(earlier, problem):
        for timetable in timetables:
            if (trip := timetable.trips.get(name)) is not None:
                families.update(trip.families or everything)
        if families >= everything:
            break
    return families


def _may_all_differ(earlier: Problem, problem: Problem) -> bool:
    railway = problem.fallback.railway
    return bool(
        not _are_changes_additive(railway)
        or railway.yard_capacities  # All families share the yards.
        or problem.run_offer
        or earlier.run_offer
        or (railway.rules, railway.weights) != (earlier.fallback.railway.rules, earlier.fallback.railway.weights)
        or any(map(_has_passing_costs, (earlier, problem)))
        or earlier.amendment.situation.ruled_out != problem.amendment.situation.ruled_out
        or railway.stations != earlier.fallback.railway.stations
        or problem.in_force.targets != earlier.in_force.targets
    )


def _has_passing_costs(problem: Problem) -> bool:
    """Return whether a problem has costs that the one before or after it need not have."""
    return bool(problem.surcharge or problem.amendment.unrepaired or problem.order_costs.has_refusals)


def _are_changes_additive(railway: Railway) -> bool:
    """Return whether no change of shunting costs more than the same change in two steps."""
    weights = railway.weights
    is_direct_cheapest = weights.changed_shunting <= weights.cancelled_shunting + weights.new_shunting
    return is_direct_cheapest and not railway.rules.free_return


def _affected_trips(earlier: Problem, problem: Problem) -> Iterator[str]:
    """Yield the trips that the answer or the events have altered, and those that are freer than they were."""
    in_force = problem.in_force.circulation
    yield from _differing_trips(in_force.timetable, problem.fallback.timetable)
    yield from problem.failures
    yield from problem.unmet_pins
    units_in_force = in_force.compositions.get
    yield from (trip for trip, units in problem.planned.compositions.items() if units_in_force(trip) != units)
    yield from _differing_trips(earlier.fallback.timetable, in_force.timetable)
    yield from earlier.locked.union(earlier.unmet_pins) - problem.locked
    for was_ordered, is_ordered in (
        (earlier.order_costs.ordered_departures, problem.order_costs.ordered_departures),
        (earlier.order_costs.ordered_arrivals, problem.order_costs.ordered_arrivals),
    ):
        yield from (trip for trip in was_ordered - is_ordered if not _is_settled(problem, trip))
    old, new = earlier.turning_choices, problem.turning_choices
    yield from new.cut_arrivals - old.cut_arrivals
    yield from new.cut_departures - old.cut_departures
    yield from new.late_departures - old.late_departures
    yield from (trip for trip, transition in new.restorable.items() if not old.restores(transition))
    if earlier.hold_limits is not None and problem.hold_limits is not None:
        for trip, (shortest, longest) in earlier.hold_limits.narrowed.items():
            now_shortest, now_longest = problem.hold_limits.range_of(trip)
            if (now_shortest < shortest or now_longest > longest) and trip not in problem.locked:
                yield trip
        # The least wait at a turning follows from the scheduled times, which can change while a trip's own do not.
        was_scheduled, scheduled = earlier.hold_limits.scheduled, problem.hold_limits.scheduled
        for trip in was_scheduled.keys() | scheduled.keys():
            was, now = was_scheduled.get(trip), scheduled.get(trip)
            if was is None or now is None or was.departure != now.departure or was.arrival != now.arrival:
                yield trip


def _is_settled(problem: Problem, trip: str) -> bool:
    """Return whether a trip and those that its train goes on as are locked."""
    return problem.locked.issuperset((trip, *problem.fallback.timetable.next_trips(trip)))


def _differing_trips(old: Timetable, new: Timetable) -> Iterator[str]:
    """Yield the trips that differ, and those on both sides of a transition that does."""
    if old is new:
        return
    removed, altered = new.differences_from(old)
    altered = [trip for trip in altered if old.trips.get(trip) != new.trips[trip]]
    relinked = new.trips_going_on_otherwise(old)
    for trip in (*removed, *altered, *relinked):
        yield trip
        yield from old.next_trips(trip)
        yield from new.next_trips(trip)
