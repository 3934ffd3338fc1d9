"""The demo's railway as a railway would publish it, to try the imports on."""

from datetime import timedelta
from pathlib import Path

from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor

from ....domain.in_force import PlanInForce
from ....schemas.plan import Plan
from ... import files
from ...formats import exports
from .disruptions import day_of_disruptions

NOTICE = timedelta(minutes=45)


def save_feeds(plan: Plan, folder: Path) -> list[Path]:
    """A GTFS feed, and a GTFS Realtime message that cancels a morning train."""
    feed, live = folder / "gtfs.zip", folder / "trip-updates.pb"
    exports.export(plan, PlanInForce.of(plan), feed, "gtfs")
    first, message = day_of_disruptions(plan)[0], FeedMessage()
    message.header.gtfs_realtime_version, message.header.timestamp = "2.0", int((first.time - NOTICE).timestamp())
    for trip in first.data.cancel:
        cancelled = TripDescriptor(
            trip_id=trip, start_date=f"{plan.day:%Y%m%d}", schedule_relationship=TripDescriptor.CANCELED
        )
        message.entity.add(id=trip).trip_update.trip.CopyFrom(cancelled)
    files.write(live, message.SerializeToString())
    return [feed, live]
