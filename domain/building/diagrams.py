"""Works out the transitions that existing diagrams imply."""

from collections.abc import Container, Iterator

from msgspec.structs import replace

from ...schemas.plan import Plan, Transition, Trip
from ..model.circulation import Composition
from ..model.railway import Railway
from ..model.timetable import Timetable
from ..rules.coupling import transition_fault
from .linking import goes_back
from .remarks import ImportRemarks


def with_transitions(
    plan: Plan, unordered: Container[str], settled: Container[str], remarks: ImportRemarks
) -> Plan:
    """The order of units on `unordered` trips is open. `settled` stations keep their reallocation time."""
    railway, timetable = Railway.of(plan), Timetable({trip.id: trip for trip in plan.trips}, {})
    trips, trains = timetable.trips, {trip.id: trip.units for trip in plan.trips}
    last: dict[str, str] = {}
    links: dict[str, Transition] = {}
    quickest = {name: railway.reallocation_seconds(name) for name in railway.stations}
    for name in timetable.order:
        trip, came = trips[name], dict.fromkeys(last[unit] for unit in trains[name] if unit in last)
        waits = {
            c: timetable.departure[name] - timetable.arrival[c] for c in came if trips[c].destination == trip.origin
        }
        longest = max(60 * plan.rules.max_turn_minutes, railway.reallocation_seconds(trip.origin))
        for previous in sorted(
            (c for c in waits if 0 <= waits[c] <= longest and c not in links), key=waits.__getitem__
        ):
            if any(last[unit] != previous for unit in trains[previous] if unit in trip.units):
                continue
            if found := next(
                _ways(railway, trips, trains[previous], trips[previous], trip, name in unordered), None
            ):
                links[previous], trains[name] = found
                del waits[previous]
                break
        quickest[trip.origin] = min([quickest[trip.origin], *(wait for wait in waits.values() if wait >= 0)])
        last |= dict.fromkeys(trains[name], name)
    remarks.assume(f"{len(links):,} transitions, where the diagrams show a train going on")
    stations = []
    for station in plan.stations:
        if station.id not in settled and quickest[station.id] < 60 * station.reallocation_minutes:
            station = replace(station, reallocation_minutes=quickest[station.id] // 60)
            remarks.assume("a shorter reallocation time, where the diagrams move units sooner", station.id)
        stations.append(station)
    return replace(
        plan,
        stations=tuple(stations),
        trips=tuple(replace(trip, units=trains[trip.id]) for trip in plan.trips),
        transitions=tuple(links.values()),
    )


def _ways(
    railway: Railway, trips: dict[str, Trip], arrived: Composition, arriving: Trip, departing: Trip, is_open: bool
) -> Iterator[tuple[Transition, Composition]]:
    """The transitions that are allowed, each with the departing train, and the likeliest first."""
    turning = not arriving.train or arriving.train != departing.train
    turns_back = goes_back(railway, arriving, departing)
    likely = turning if turns_back is None else turns_back
    new = tuple(unit for unit in departing.units if unit not in arrived)
    for reverses in (likely, not likely):
        link = Transition(arriving=(arriving.id,), departing=(departing.id,), turning=turning, reverses=reverses)
        staying = tuple(unit for unit in (arrived[::-1] if reverses else arrived) if unit in departing.units)
        for train in (staying + new, new + staying) if is_open else (departing.units,):
            if transition_fault(railway, trips, link, {arriving.id: arrived, departing.id: train}) is None:
                yield link, train
