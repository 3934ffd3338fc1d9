"""`omloop import-gtfs` makes a timetable from a GTFS feed."""

from datetime import date
from pathlib import Path

from ...domain.building.remarks import ImportRemarks
from ...schemas.importing import Mode
from .. import files
from ..decoding import zone_named
from .imports import Out, Settings, write_and_describe
from .output import DONE
from .settings import Network


def import_gtfs(
    feed: Path,
    /,
    *,
    day: date,
    out: Out,
    network: Network = None,
    settings: Settings = None,
    agency: tuple[str, ...] = (),
    route: tuple[str, ...] = (),
    mode: tuple[Mode, ...] = (),
    exclude_agency: tuple[str, ...] = (),
    exclude_route: tuple[str, ...] = (),
    exclude_mode: tuple[Mode, ...] = (),
    exclude_trip: tuple[str, ...] = (),
    exclude_stop: tuple[str, ...] = (),
    keep_trip: tuple[str, ...] = (),
    timezone: str | None = None,
) -> int:
    """Make a timetable without units from a GTFS feed.

    Parameters
    ----------
    feed
        A zip file or a folder.
    day
        The service day, like 2026-03-10.
    agency
        Only this agency, by id or name. It may be repeated, and * stands for any text.
    route
        Only this route, likewise.
    mode
        Only this kind of railway.
    exclude_agency
        Leave out this agency.
    exclude_route
        Leave out this route.
    exclude_mode
        Leave out this kind of railway.
    exclude_trip
        Leave out this trip, by id, train number or headsign.
    exclude_stop
        Leave out the trips that call at this stop, by id or name.
    keep_trip
        Import this trip as a train of its own, even if it looks like a bus or a copy.
    timezone
        That of the feed's times, if agency.txt has it wrong.
    """
    from ..formats.gtfs.importing import import_feed
    from ..formats.gtfs.routes import RouteSelection

    remarks = ImportRemarks()
    selection = RouteSelection(
        agencies=agency,
        routes=route,
        modes=mode,
        excluded_agencies=exclude_agency,
        excluded_routes=exclude_route,
        excluded_modes=exclude_mode,
        excluded_trips=exclude_trip,
        excluded_stops=exclude_stop,
        kept_trips=keep_trip,
    )
    zone = None if timezone is None else zone_named(timezone, "--timezone")
    plan = import_feed(feed, day, network, selection, files.read_settings(settings), remarks, zone)
    write_and_describe(plan, out, remarks)
    return DONE
