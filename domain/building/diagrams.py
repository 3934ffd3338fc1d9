"""Works out the transitions that existing diagrams imply."""

from collections.abc import Container, Iterable, Iterator

from msgspec.structs import replace

from ...schemas.plan import Plan, Station, Transition, Trip
from ..model.circulation import Composition
from ..model.railway import Railway
from ..model.timetable import Timetable
from ..rules.coupling import transition_fault
from .linking import reverses_direction
from .remarks import ImportRemarks


def infer_transitions(
    plan: Plan, unordered_trips: Container[str], fixed_stations: Container[str], remarks: ImportRemarks
) -> Plan:
    """Return the plan with a transition wherever its units show that a train goes on as another trip.

    On `unordered_trips`, the units may be put in the order that a transition needs. Where units move through
    the yard sooner than a station's reallocation time allows, that time is shortened, except at `fixed_stations`.
    """
    railway = Railway.of(plan)
    timetable = Timetable({trip.id: trip for trip in plan.trips}, {})
    trips = timetable.trips
    compositions = {trip.id: trip.units for trip in plan.trips}
    last_trip_of_unit: dict[str, str] = {}
    transition_after: dict[str, Transition] = {}
    min_yard_seconds = {station: railway.reallocation_seconds(station) for station in railway.stations}
    for trip_id in timetable.order:
        trip = trips[trip_id]
        predecessors = (last_trip_of_unit[unit] for unit in trip.units if unit in last_trip_of_unit)
        waits = {
            previous: timetable.departure[trip_id] - timetable.arrival[previous]
            for previous in predecessors
            if trips[previous].destination == trip.origin
        }
        max_wait = max(60 * plan.rules.max_turn_minutes, railway.reallocation_seconds(trip.origin))
        for previous in sorted(waits, key=waits.__getitem__):
            if previous in transition_after or not 0 <= waits[previous] <= max_wait:
                continue
            arrived = compositions[previous]
            if any(last_trip_of_unit[unit] != previous for unit in arrived if unit in trip.units):
                continue  # One of the units has run another trip in between.
            options = _feasible_transitions(
                railway, trips, arrived, trips[previous], trip, trip_id in unordered_trips
            )
            if likeliest := next(options, None):
                transition_after[previous], compositions[trip_id] = likeliest
                del waits[previous]
                break
        # The units of the other predecessors come through the yard.
        yard_waits = [wait for wait in waits.values() if wait >= 0]
        min_yard_seconds[trip.origin] = min([min_yard_seconds[trip.origin], *yard_waits])
        last_trip_of_unit |= dict.fromkeys(compositions[trip_id], trip_id)
    remarks.assume(f"{len(transition_after):,} transitions, where the diagrams show a train going on")
    return replace(
        plan,
        stations=tuple(_shorten_reallocation(plan.stations, min_yard_seconds, fixed_stations, remarks)),
        trips=tuple(replace(trip, units=compositions[trip.id]) for trip in plan.trips),
        transitions=tuple(transition_after.values()),
    )


def _shorten_reallocation(
    stations: Iterable[Station],
    min_yard_seconds: dict[str, float],
    fixed_stations: Container[str],
    remarks: ImportRemarks,
) -> Iterator[Station]:
    """Yield the stations, with the reallocation time of those not fixed cut to the shortest stay in their yard."""
    for station in stations:
        seconds = min_yard_seconds[station.id]
        if station.id not in fixed_stations and seconds < 60 * station.reallocation_minutes:
            remarks.assume("a shorter reallocation time, where the diagrams move units sooner", station.id)
            yield replace(station, reallocation_minutes=seconds // 60)
        else:
            yield station


def _feasible_transitions(
    railway: Railway,
    trips: dict[str, Trip],
    arrived: Composition,
    arriving: Trip,
    departing: Trip,
    may_reorder: bool,
) -> Iterator[tuple[Transition, Composition]]:
    """Yield the feasible transitions between two trips, likeliest first, each with the departing composition."""
    turning = not arriving.train or arriving.train != departing.train
    likely_reverses = reverses_direction(railway, arriving, departing)
    if likely_reverses is None:
        likely_reverses = turning
    coupled = tuple(unit for unit in departing.units if unit not in arrived)
    for reverses in (likely_reverses, not likely_reverses):
        transition = Transition(
            arriving=(arriving.id,), departing=(departing.id,), turning=turning, reverses=reverses
        )
        in_departing_order = arrived[::-1] if reverses else arrived
        staying = tuple(unit for unit in in_departing_order if unit in departing.units)
        candidates = (staying + coupled, coupled + staying) if may_reorder else (departing.units,)
        for composition in candidates:
            if (
                transition_fault(railway, trips, transition, {arriving.id: arrived, departing.id: composition})
                is None
            ):
                yield transition, composition
