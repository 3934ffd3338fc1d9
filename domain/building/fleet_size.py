"""Compares a fleet with the trains that run at once, since a large gap points at a fault in the timetable."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from itertools import accumulate
from typing import NamedTuple

from ..model.circulation import Circulation
from ..model.junctions import whole_trip
from ..model.railway import Railway
from ..model.timetable import Timetable
from ..wording import join_names

MAX_FLEET_OVER_PEAK = 2.5
MIN_SURPLUS = 3
"""A fleet is suspect if it is over so many times the units that run at once, and at least so many more."""
MAX_STATIONS_NAMED = 3


class FleetUse(NamedTuple):
    """A number of units, and how many of them each trip takes."""

    units: int
    units_of_trip: Mapping[str, int]
    is_estimate: bool


def estimate_fleet(timetable: Timetable) -> FleetUse:
    """Return the units that a timetable needs with the shortest trains, if they could turn in no time.

    That is the sum over the stations of the most by which departures are ever ahead of arrivals.
    """
    units_of_trip = dict.fromkeys(timetable.trips, 1) | dict.fromkeys(map(whole_trip, timetable.junctions), 2)
    changes = defaultdict(list)
    for name, trip in timetable.trips.items():
        changes[trip.origin].append((timetable.departure[name], units_of_trip[name]))
        changes[trip.destination].append((timetable.arrival[name], -units_of_trip[name]))
    return FleetUse(sum(map(_highest_total, changes.values())), units_of_trip, is_estimate=True)


def planned_fleet(circulation: Circulation) -> FleetUse:
    """Return the units that run trips in a circulation."""
    compositions = circulation.compositions
    units = {unit for composition in compositions.values() for unit in composition}
    return FleetUse(len(units), {trip: len(units) for trip, units in compositions.items()}, is_estimate=False)


def oversize_warning(railway: Railway, timetable: Timetable, fleet: FleetUse) -> str | None:
    """Return a warning if the fleet is far above the units that run at once, with the likely cause."""
    changes = []
    net_departures: Counter[str] = Counter()
    for name, units in fleet.units_of_trip.items():
        changes += [(timetable.departure[name], units), (timetable.arrival[name], -units)]
        net_departures[timetable.trips[name].origin] += units
        net_departures[timetable.trips[name].destination] -= units
    peak = _highest_total(changes)
    if fleet.units <= MAX_FLEET_OVER_PEAK * peak or fleet.units < peak + MIN_SURPLUS:
        return None
    size = f"the fleet would be about {fleet.units:,}" if fleet.is_estimate else f"the fleet is {fleet.units:,}"
    comparison = f"{size} units, but at most {peak:,} {'runs' if peak == 1 else 'run'} at once"
    stations = [railway.station_name(station) for station, _ in (+net_departures).most_common(MAX_STATIONS_NAMED)]
    if not stations:
        return f"{comparison}. Check the times for turning and reallocation, and whether `empty_runs` are missing."
    return (
        f"{comparison}. More trains leave {join_names(stations)} than arrive there. Check for platforms that count "
        "as stations of their own, and for missing return trips or `empty_runs`."
    )


def _highest_total(changes: Iterable[tuple[float, int]]) -> int:
    """Return the highest running total of changes over time. At equal times a decrease comes first."""
    return max(accumulate((change for _, change in sorted(changes)), initial=0))
