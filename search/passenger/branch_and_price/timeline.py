"""The moments at which a component counts the units in each yard, and the carriages in a limited one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import INF, NONE, Flags, Floats, Ints, Records
from ..data.problem_data import ANY_BAG, ProblemData
from ..data.routes import Routes
from ..data.type_problem import TypeProblem, YardLimits
from .components import Component, entries_of
from .moments import Moments
from .timings import Timings, timings_of


class YardTimeline(NamedTuple):
    """A component's places: station by station, the moments at which units can leave, and the end of the day."""

    time: Floats  # [place]
    end_of: Ints  # [place]: the last place of its station
    end_place: Ints  # [station]
    departure_place: Ints  # [timing]: the first place at or after its departure
    relaxed_place: Ints  # [timing]: the one from which its relaxed arcs take units
    ready_place: Ints  # [timing]: the first at which the units that it leaves behind can leave again
    supply: Floats  # [type, place]: free units that come to stand there, whatever the open trips do
    targets: Floats  # [type, place], at the end places
    has_targets: Flags  # [type]: a subtype has none

    def stations(self) -> NDArray[np.intp]:
        """Return the station of each place."""
        return np.searchsorted(self.end_place, self.end_of)


class OccupancyTimeline(NamedTuple):
    """The periods in which the carriages in a limited yard do not change, station by station."""

    time: Floats  # [period]: when it begins
    period_from: Ints  # [station], and one more
    departure_period: Ints  # [timing]: the one that its departure begins, or NONE if that yard has no limit
    arrival_period: Ints  # [timing]

    def stations(self) -> NDArray[np.intp]:
        """Return the station of each period."""
        return np.arange(len(self.period_from) - 1).repeat(np.diff(self.period_from))


def yard_timeline(problem: TypeProblem, component: Component, timings: Timings) -> YardTimeline:
    """Return the component's places, with their supply and targets."""
    data = problem.data
    trips = _timed_trips(data, timings)
    own = timings_of(timings, component.trips)
    may_wait = own[timings.rows["last_unit"][own] > timings.rows["shift"][own]]
    latest = trips["departure"].copy()
    latest[may_wait] += (timings.rows["last_unit"] - timings.rows["shift"])[may_wait]
    all_stations = np.arange(len(data.first_node))
    end_of_day = np.full(len(all_stations), INF)
    run_stations, run_times = _run_departures(problem.routes)
    places = Moments(
        np.concatenate([trips["origin"][own], trips["origin"][may_wait], run_stations, all_stations]),
        np.concatenate([trips["departure"][own], latest[may_wait], run_times, end_of_day]),
    )
    end_place = places.first_from(all_stations, end_of_day)
    shape = len(component.types), len(places.time)
    departure_place = places.first_from(trips["origin"], trips["departure"])
    yards = YardTimeline(
        time=places.time,
        end_of=end_place[places.station],
        end_place=end_place,
        departure_place=departure_place,
        relaxed_place=places.first_from(trips["origin"], latest) if len(may_wait) else departure_place,
        ready_place=places.first_from(trips["destination"], trips["ready"]),
        supply=np.zeros(shape),
        targets=np.zeros(shape),
        has_targets=data.catalog.real_type[component.types] == component.types,
    )
    yards.targets[:, end_place] = data.targets[:, component.types].T
    _count_supply(data, component, places, yards.supply)
    return yards


def _timed_trips(data: ProblemData, timings: Timings) -> Records:
    """Return for each timing the row of its trip, with the times shifted."""
    if len(timings.rows) == len(data.trips):
        return data.trips
    trips: Records = data.trips[timings.rows["trip"]]
    for field in ("departure", "arrival", "ready"):
        trips[field] += timings.rows["shift"]
    return trips


def _run_departures(routes: Routes) -> tuple[NDArray[np.integer], Floats]:
    """Return each station and time at which an empty run may leave."""
    origins = np.unique(routes.rows["origin"])
    return origins.repeat(routes.minute_count), np.tile(routes.departures(), len(origins))


def _count_supply(data: ProblemData, component: Component, places: Moments, supply: Floats) -> None:
    """Count each unit where it becomes free, unless a chain takes it over. A retired one is free at day's end."""
    units = data.units[~np.isin(data.units["last_frozen"], entries_of(data, component))]
    last_frozen = data.trips[units["last_frozen"]]
    has_run = units["last_frozen"] != NONE
    station = np.where(has_run, last_frozen["destination"], units["start"])
    time = np.where(units["retired"], INF, np.where(has_run, last_frozen["ready"], units["ready"]))
    place = places.first_from(station, time)
    real_type = data.catalog.real_type[units["type"]]
    is_counted = (component.types[:, None] == units["type"]) | (component.types[:, None] == real_type)
    type_index, unit = np.nonzero(is_counted)
    np.add.at(supply, (type_index, place[unit]), 1)


def occupancy_timeline(problem: TypeProblem, component: Component, timings: Timings) -> OccupancyTimeline:
    """Return the periods of the limited yards, or none if the component does not count their overflow."""
    data = problem.data
    limits = problem.limits
    if limits is None or not component.counts_overflow:
        no_periods = np.full(len(timings.rows), NONE, np.int32)
        return OccupancyTimeline(np.zeros(0), np.zeros(len(data.first_node) + 1, np.int32), no_periods, no_periods)
    trips = _timed_trips(data, timings)
    departing = timings_of(timings, component.trips)
    arriving = np.concatenate([departing, entries_of(data, component)])
    events = [
        (limits.stations, np.full(len(limits.stations), limits.opens)),
        (limits.stations, np.full(len(limits.stations), limits.closes)),
        (limits.changes["station"], limits.changes["time"]),
        (trips["origin"][departing], trips["departure"][departing]),
        (trips["destination"][arriving], trips["arrival"][arriving]),
        _run_departures(problem.routes),
        _run_arrivals(problem.routes, limits),
    ]
    stations, times = (np.concatenate(field) for field in zip(*events, strict=True))
    is_limited = np.isin(stations, limits.stations)
    periods = Moments(stations[is_limited], times[is_limited].clip(limits.opens, limits.closes))

    def period_of(station_field: str, time_field: str) -> Ints:
        found = periods.first_from(trips[station_field], trips[time_field].clip(limits.opens, limits.closes))
        counts = np.isin(trips[station_field], limits.stations) & (trips["was_coupled"] != ANY_BAG)
        return np.where(counts, found, NONE).astype(np.int32)

    period_from = np.searchsorted(periods.station, np.arange(len(data.first_node) + 1)).astype(np.int32)
    return OccupancyTimeline(
        periods.time, period_from, period_of("origin", "departure"), period_of("destination", "arrival")
    )


def _run_arrivals(routes: Routes, limits: YardLimits) -> tuple[NDArray[np.integer], Floats]:
    """Return each limited station and time at which an empty run may arrive."""
    rows = routes.rows[np.isin(routes.rows["destination"], limits.stations)]
    times = routes.departures() + rows["travel"][:, None]
    return rows["destination"].repeat(routes.minute_count), times.ravel()
