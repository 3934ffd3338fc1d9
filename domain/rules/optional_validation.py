"""Checks the optional parts of a plan: absences, bookings, empty runs, contingency plans and the situation."""

from collections.abc import Iterator

from ...schemas import limits
from ...schemas.fleet import Unit
from ...schemas.plan import Plan
from ...schemas.situation import Situation
from ..errors import Fault, quoted
from ..model.availability import DISTANT_FUTURE, DISTANT_PAST, timestamp_or_past
from ..model.railway import Railway
from .coupling import coupling_fault
from .order_validation import order_faults
from .validation import transition_list_faults, trip_faults, unknown_references
from .yard_stays import bookings_overlap


def optional_part_faults(plan: Plan, railway: Railway) -> Iterator[Fault]:
    """Yield all that is wrong with the optional parts of a plan."""
    for index, unit in enumerate(plan.units):
        yield from _absence_faults(f"units[{index}] ({quoted(unit.id)}).absences", unit, railway)
    yield from _booking_faults(plan, railway)
    yield from _empty_run_faults(plan, railway)
    yield from _contingency_faults(plan, railway)
    yield from order_faults(plan, railway)
    if plan.situation is not None:
        yield from _situation_faults(plan, plan.situation, railway)
    if (shunting := plan.first_shunting) is not None:
        types = set[str]().union(*shunting.coupled.values(), *shunting.uncoupled.values())
        yield from unknown_references("first_shunting", "type", sorted(types), railway.unit_types, "unit_types")


def _absence_faults(field: str, unit: Unit, railway: Railway) -> Iterator[Fault]:
    previous_until = DISTANT_PAST
    for index, absence in enumerate(unit.absences):
        place = f"{field}[{index}]"
        since = timestamp_or_past(absence.since)
        until = DISTANT_FUTURE if absence.until is None else absence.until.timestamp()
        if since < previous_until:
            yield Fault(place, "begins before the one before it ends")
        if until < since:
            yield Fault(place, "`until` is before `from`")
        if absence.until is not None and absence.station is None:
            yield Fault(place, "with `until`, name the `station` where the unit comes back")
        if absence.station:
            yield from unknown_references(place, "station", [absence.station], railway.stations, "stations")
        previous_until = until


def _empty_run_faults(plan: Plan, railway: Railway) -> Iterator[Fault]:
    first_index: dict[tuple[str, str], int] = {}
    for index, run in enumerate(plan.empty_runs):
        place = f"empty_runs[{index}]"
        if run.minutes <= limits.EMPTY_RUN_MINUTES and run.km > limits.KILOMETRES:
            yield Fault(f"{place}.km", f"is over {limits.KILOMETRES:,}")
        ends = run.origin, run.destination
        yield from unknown_references(place, "station", ends, railway.stations, "stations")
        first = first_index.setdefault(ends, index)
        if first != index:
            yield Fault(place, f"empty_runs[{first}] is between the same stations")


def _contingency_faults(plan: Plan, railway: Railway) -> Iterator[Fault]:
    if not plan.contingencies:
        return
    if plan.freight is not None:
        yield Fault("contingencies", "a freight plan has none")
    trips = (*plan.trips, *(plan.situation.scheduled_trips if plan.situation else ()))
    stations = dict.fromkeys(set(railway.stations).union(*{trip.via for trip in trips}))
    # Once the day has begun, events may have cancelled all trips of a line, or all that pass a station.
    is_as_loaded = not plan.revision
    lines = dict.fromkeys(trip.line for trip in trips if trip.line is not None)
    first_index: dict[frozenset[str], int] = {}
    for index, contingency in enumerate(plan.contingencies):
        place = f"contingencies[{index}]"
        if contingency.between[0] == contingency.between[1]:
            yield Fault(f"{place}.between", f"names {quoted(contingency.between[0])} twice")
        first = first_index.setdefault(frozenset(contingency.between), index)
        if first != index:
            yield Fault(place, f"contingencies[{first}] is for the same section")
        turned = [line for turn in contingency.turn for line in turn.lines]
        for line in sorted(set(contingency.drop).intersection(turned)):
            yield Fault(place, f"line {quoted(line)} is both turned and dropped")
        if is_as_loaded:
            named = [*contingency.between, *(station for turn in contingency.turn for station in turn.at)]
            yield from unknown_references(place, "station", named, stations, "stations")
            yield from unknown_references(place, "line", [*turned, *contingency.drop], lines, "lines")


def _booking_faults(plan: Plan, railway: Railway) -> Iterator[Fault]:
    latest_index: dict[str, int] = {}
    for index, booking in sorted(enumerate(plan.maintenance), key=lambda item: item[1].since.timestamp()):
        place = f"maintenance[{index}]"
        yield from unknown_references(place, "unit", [booking.unit], railway.units, "units")
        yield from unknown_references(place, "station", [booking.station], railway.stations, "stations")
        if booking.until <= booking.since:
            yield Fault(place, "`until` is not after `from`")
        previous = latest_index.get(booking.unit)
        if previous is not None and bookings_overlap(plan.maintenance[previous], booking):
            yield Fault(place, f"overlaps maintenance[{previous}], for the same unit")
        latest_index[booking.unit] = index


def _situation_faults(plan: Plan, situation: Situation, railway: Railway) -> Iterator[Fault]:
    for index, trip in enumerate(situation.scheduled_trips):
        yield from trip_faults("situation.scheduled_trips", index, trip, railway)
    trips = {trip.id: trip for trip in (*plan.trips, *situation.scheduled_trips)}
    yield from transition_list_faults("situation.scheduled_transitions", situation.scheduled_transitions, trips)
    for blockage_id, blockage in situation.blockages.items():
        place = f"situation.blockages[{quoted(blockage_id)}]"
        yield from unknown_references(place, "station", blockage.turn_at, railway.stations, "stations")
        if blockage.contingency is not None and blockage.contingency >= len(plan.contingencies):
            yield Fault(place, f"the plan has no contingencies[{blockage.contingency}]")
    for trip_id, trap in situation.trapped.items():
        if trap.released is None:
            place = f"situation.trapped[{quoted(trip_id)}]"
            yield from unknown_references(place, "blockage", [trap.blockage], situation.blockages, "blockages")
    stations = [
        *(shortening.destination for shortening in situation.shortenings.values()),
        *(absence.station for absence in situation.returns.values()),
    ]
    yield from unknown_references("situation", "station", filter(None, stations), railway.stations, "stations")
    for field, compositions in (("pins", situation.pins), ("observed", situation.observed)):
        for trip_id, units in compositions.items():
            place = f"situation.{field}[{quoted(trip_id)}]"
            if faults := list(unknown_references(place, "unit", units, railway.units, "units")):
                yield from faults
            elif cause := coupling_fault(railway, units):
                yield Fault(place, cause)
