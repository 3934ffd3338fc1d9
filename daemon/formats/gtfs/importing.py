"""Imports one day of a feed as a plan without units."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from msgspec import to_builtins
from msgspec.structs import replace

from ....domain.building.assumptions import IMPORT_RULES, ImportAssumptions, TimetableLine
from ....domain.building.contingencies import resolve_contingencies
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
from .feed import GtfsFeed, open_feed
from .itineraries import ItineraryReader
from .routes import RouteSelection
from .schedule import FeedRun, FeedSchedule, read_schedule
from .shapes import read_shapes
from .zones import check_zone

IS_TURNING_BY_TRANSFER_TYPE = {"4": False, "5": True}
"""The transfer types in which a train goes on as another, and whether that is a turning."""


class _StatedLink(NamedTuple):
    """Two trips that the feed says one train runs in a row."""

    source: str
    """Where the feed says so, in the words of a remark."""
    first: str
    second: str
    turning: bool | None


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
        runs = sorted(schedule.runs, key=lambda run: (run.departure, run.id))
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
            rules=Rules(**IMPORT_RULES | to_builtins(settings.rules)),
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
        for link in (*_in_seat_links(feed, runs), *_block_links(runs)):
            if obstacle := linker.link(link.first, link.second, link.turning):
                remarks.skip(f"{link.source} where the next trip {obstacle}, after", link.first)
    if settings.infer_turnings:
        route_of = {run.id: run.route.id for run in runs}
        linker.infer_turnings(route_of.__getitem__, remarks)
    plan = replace(plan, trips=tuple(linker.trips.values()), transitions=tuple(linker.transition_after.values()))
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
        PlanInForce.of(validated_plan(plan))
    except InputError as error:
        raise error.within(f"the plan from {path}") from None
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


def _in_seat_links(feed: GtfsFeed, runs: list[FeedRun]) -> Iterator[_StatedLink]:
    """Yield the links that transfers.txt states between these runs."""
    run_ids = {run.id for run in runs}
    for row in feed.optional_rows("transfers", required="", optional="transfer_type from_trip_id to_trip_id"):
        turning = IS_TURNING_BY_TRANSFER_TYPE.get(row["transfer_type"])
        if turning is not None and row["from_trip_id"] in run_ids and row["to_trip_id"] in run_ids:
            yield _StatedLink("in-seat transfers", row["from_trip_id"], row["to_trip_id"], turning)


def _block_links(runs: list[FeedRun]) -> Iterator[_StatedLink]:
    """Yield the links between consecutive runs of each block. `runs` are in order of departure."""
    blocks = defaultdict(list)
    for run in runs:
        if run.block:
            blocks[run.block].append(run.id)
    for block in blocks.values():
        for first, second in pairwise(block):
            yield _StatedLink("links in a block", first, second, turning=None)
