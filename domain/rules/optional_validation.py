"""Checks the optional parts of a plan: absences, bookings, empty runs and the situation."""

from collections.abc import Iterator

from ...schemas.fleet import Unit
from ...schemas.plan import Plan
from ...schemas.situation import Situation
from ..errors import Fault, quoted
from ..model.availability import DISTANT_FUTURE, DISTANT_PAST, timestamp_or_past
from ..model.railway import Railway
from .coupling import coupling_fault
from .validation import transitions_faults, trip_faults, unknown_references
from .yard_stays import bookings_overlap


def detail_faults(plan: Plan, railway: Railway) -> Iterator[Fault]:
    for index, unit in enumerate(plan.units):
        yield from _absence_faults(f"units[{index}] ({quoted(unit.id)}).absences", unit, railway)
    yield from _booking_faults(plan, railway)
    ways: dict[tuple[str, str], int] = {}
    for index, way in enumerate(plan.empty_runs):
        place = f"empty_runs[{index}]"
        yield from unknown_references(place, "station", [way.origin, way.destination], railway.stations, "stations")
        if (other := ways.setdefault((way.origin, way.destination), index)) != index:
            yield Fault(place, f"empty_runs[{other}] is between the same stations")
    if plan.situation is not None:
        yield from _situation_faults(plan, plan.situation, railway)
    if (first := plan.first_shunting) is not None:
        types = {kind for kinds in (*first.coupled.values(), *first.uncoupled.values()) for kind in kinds}
        yield from unknown_references("first_shunting", "type", sorted(types), railway.unit_types, "unit_types")


def _absence_faults(field: str, unit: Unit, railway: Railway) -> Iterator[Fault]:
    back = DISTANT_PAST
    for index, absence in enumerate(unit.absences):
        place, since = f"{field}[{index}]", timestamp_or_past(absence.since)
        if since < back:
            yield Fault(place, "begins before the one before it ends")
        back = DISTANT_FUTURE if absence.until is None else absence.until.timestamp()
        if back < since:
            yield Fault(place, "`until` is before `from`")
        if absence.until is not None and absence.station is None:
            yield Fault(place, "with `until`, name the `station` where the unit comes back")
        yield from unknown_references(
            place, "station", filter(None, [absence.station]), railway.stations, "stations"
        )


def _booking_faults(plan: Plan, railway: Railway) -> Iterator[Fault]:
    latest: dict[str, int] = {}
    for index, booking in sorted(enumerate(plan.maintenance), key=lambda item: item[1].since.timestamp()):
        place = f"maintenance[{index}]"
        yield from unknown_references(place, "unit", [booking.unit], railway.units, "units")
        yield from unknown_references(place, "station", [booking.station], railway.stations, "stations")
        if booking.until <= booking.since:
            yield Fault(place, "`until` is not after `from`")
        if (other := latest.get(booking.unit)) is not None and bookings_overlap(plan.maintenance[other], booking):
            yield Fault(place, f"overlaps maintenance[{other}], for the same unit")
        latest[booking.unit] = index


def _situation_faults(plan: Plan, situation: Situation, railway: Railway) -> Iterator[Fault]:
    for index, trip in enumerate(situation.scheduled_trips):
        yield from trip_faults("situation.scheduled_trips", index, trip, railway)
    trips = {trip.id: trip for trip in (*plan.trips, *situation.scheduled_trips)}
    yield from transitions_faults("situation.scheduled_transitions", situation.scheduled_transitions, trips)
    stations = [s.destination for s in situation.shortenings.values()] + [
        a.station for a in situation.returns.values()
    ]
    yield from unknown_references("situation", "station", filter(None, stations), railway.stations, "stations")
    for field, trains in (("pins", situation.pins), ("observed", situation.observed)):
        for name, units in trains.items():
            place = f"situation.{field}[{quoted(name)}]"
            if faults := list(unknown_references(place, "unit", units, railway.units, "units")):
                yield from faults
            elif cause := coupling_fault(railway, units):
                yield Fault(place, cause)
