"""`omloop import-gtfs` makes a timetable from a GTFS feed."""

from datetime import date
from pathlib import Path

from ...domain.building.remarks import ImportRemarks
from ...schemas.importing import Mode
from .. import files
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
    """
    from ..formats.gtfs.importing import import_feed
    from ..formats.gtfs.routes import RouteSelection

    remarks = ImportRemarks()
    selection = RouteSelection(agencies=agency, routes=route, modes=mode)
    plan = import_feed(feed, day, network, selection, files.read_settings(settings), remarks)
    write_and_describe(plan, out, remarks)
    return DONE
