"""Imports one day of a feed as a plan without units."""

from datetime import date
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from msgspec import to_builtins
from msgspec.structs import replace

from ....domain.building.assumptions import IMPORT_RULES, ImportAssumptions, TimetableLine
from ....domain.building.contingencies import resolve_contingencies
from ....domain.building.fleet_size import estimate_fleet, oversize_warning
from ....domain.building.itineraries import Itinerary, via_fields
from ....domain.building.linking import TripLinker
from ....domain.building.remarks import ImportRemarks
from ....domain.building.track import add_passed_stations
from ....domain.building.turn_backs import terminal_stations
from ....domain.errors import InputError
from ....domain.in_force import PlanInForce
from ....domain.model.railway import Railway
from ....schemas import limits
from ....schemas.importing import ImportSettings
from ....schemas.plan import PLAN_FORMAT, Plan, Rules, Trip
from ...decoding import validated_plan
from .distances import RunDistances
from .earlier_days import with_earlier_trains
from .feed import open_feed
from .itineraries import ItineraryReader
from .routes import RouteSelection
from .schedule import FeedRun, FeedSchedule, read_schedule
from .shapes import read_shapes
from .trains import InferenceOptions, find_trains
from .transitions import add_transitions
from .zones import check_zone


def import_feed(
    path: Path,
    day: date,
    network: str | None,
    selection: RouteSelection,
    settings: ImportSettings,
    remarks: ImportRemarks,
    zone: ZoneInfo | None = None,
) -> Plan:
    """Return the selected trains of one day as a plan without units, or raise `InputError`.

    The network is by default named after the file. `zone` takes the place of the agencies' time zone.
    """
    with open_feed(path, remarks) as feed:
        schedule = read_schedule(feed, day, selection, zone)
        rules = Rules(**IMPORT_RULES | to_builtins(settings.rules))
        options = InferenceOptions(60 * rules.max_turn_minutes, settings.infer_portions)
        trains = find_trains(feed, schedule, options)
        schedule, (runs, links) = with_earlier_trains(feed, schedule, selection, trains, options)
        assumptions = ImportAssumptions(settings, map(_line_of, runs), remarks)
        stations = {call.station: schedule.stations[call.stop] for run in runs for call in run.calls}
        if zone is None:
            check_zone(schedule.zone, day, stations.values(), remarks)
        terminals = {call.station for run in runs for call in (run.calls[0], run.calls[-1])}
        plan = Plan(
            format=PLAN_FORMAT,
            network=network or path.resolve().stem[: limits.ID_LENGTH],
            day=day,
            timezone=schedule.zone.key,
            rules=rules,
            weights=settings.weights,
            unit_types=assumptions.unit_types,
            stations=assumptions.complete_stations([stations[name] for name in sorted(stations)], terminals),
            units=(),
            trips=(),
        )
        railway = Railway.of(plan)
        shapes = read_shapes(feed, {run.shape for run in runs} - {""})
        distances = RunDistances(railway, runs, shapes, remarks)
        reader = ItineraryReader(railway, runs, shapes, distances)
        itineraries = add_passed_stations(railway, [reader.read(run) for run in runs], remarks)
        trips = [
            _make_trip(schedule, run, _way_fields(railway, distances, run, itinerary), assumptions, remarks)
            for run, itinerary in zip(runs, itineraries, strict=True)
        ]
    linker = TripLinker(railway, trips)
    add_transitions(linker, links, remarks)
    if settings.infer_turnings:
        route_of = {run.id: run.route.id for run in runs}
        linker.infer_turnings(route_of.__getitem__, remarks)
    plan = replace(plan, trips=tuple(linker.trips.values()), transitions=linker.transitions)
    passing_ends = {(run.id, call.station) for run in runs for call in (run.calls[0], run.calls[-1]) if call.passes}
    line_names = {run.route.label: run.route.names for run in runs}
    plan = replace(
        plan,
        stations=assumptions.mark_turn_backs(plan.stations, terminal_stations(plan, passing_ends)),
        contingencies=resolve_contingencies(settings.contingencies, plan, line_names),
    )
    if not any(trip.demand for trip in plan.trips):
        remarks.assume("no demand, so one unit is enough for a trip")
    try:
        circulation = PlanInForce.of(validated_plan(plan)).circulation
    except InputError as error:
        raise error.within(f"the plan from {path}") from None
    if warning := oversize_warning(
        circulation.railway, circulation.timetable, estimate_fleet(circulation.timetable)
    ):
        remarks.warn(warning)
    return plan


def _line_of(run: FeedRun) -> TimetableLine:
    return TimetableLine(run.mode, run.route.names)


def _way_fields(railway: Railway, distances: RunDistances, run: FeedRun, itinerary: Itinerary) -> dict[str, Any]:
    """Return the fields of a trip that say where it runs, and how far."""
    route = itinerary.route
    km = distances.km(run, route)
    return {"origin": route[0], "destination": route[-1], "km": km} | via_fields(railway, itinerary.waypoints, km)


def _make_trip(
    schedule: FeedSchedule,
    run: FeedRun,
    way: dict[str, Any],
    assumptions: ImportAssumptions,
    remarks: ImportRemarks,
) -> Trip:
    if run.arrival == run.departure:
        remarks.assume("one second, for trips that take no time", run.id)
    departure = schedule.moment(run.departure)
    return Trip(
        id=run.id,
        train=run.train or None,
        line=run.route.label,
        departure=departure,
        arrival=schedule.moment(max(run.arrival, run.departure + 1)),
        **way,
        **assumptions.trip_fields(_line_of(run), departure, given={}),
    )
