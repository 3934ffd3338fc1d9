"""The files that `omloop demo --save` writes to try the imports, the bridge and replanning on."""

from datetime import timedelta
from pathlib import Path

import msgspec
from google.transit.gtfs_realtime_pb2 import FeedMessage, TripDescriptor

from ....domain.in_force import PlanInForce
from ....schemas.events import TimetableChanged
from ....schemas.plan import Plan
from ... import files
from ...formats import exports
from .passenger import day_of_disruptions
from .weeks import generate_week, with_works

FEED_LEAD_TIME = timedelta(minutes=45)
"""How much sooner the realtime message reports a cancellation than the demo's own event."""


def write_json(path: Path, document: msgspec.Struct) -> None:
    """Write a document as indented JSON, for people to read."""
    path.write_bytes(msgspec.json.format(msgspec.json.encode(document)) + b"\n")


def write_weeks(_: Plan, folder: Path) -> list[Path]:
    """Write a week's timetable, and the same week with engineering works. Return their paths."""
    week = generate_week(lines=2, every_minutes=180)
    documents = {folder / "week.json": week, folder / "works.json": with_works(week)}
    for path, document in documents.items():
        write_json(path, document)
    return list(documents)


def write_feeds(plan: Plan, folder: Path) -> list[Path]:
    """Write the plan as GTFS, and a GTFS Realtime message that cancels a morning train. Return their paths."""
    feed_path = folder / "gtfs.zip"
    exports.export(plan, PlanInForce.of(plan), feed_path, "gtfs")
    message_path = folder / "trip-updates.pb"
    files.write_atomically(message_path, _cancellation_message(plan).SerializeToString())
    return [feed_path, message_path]


def _cancellation_message(plan: Plan) -> FeedMessage:
    cancellation = day_of_disruptions(plan)[0]
    assert isinstance(cancellation, TimetableChanged)
    message = FeedMessage()
    message.header.gtfs_realtime_version = "2.0"
    message.header.timestamp = int((cancellation.time - FEED_LEAD_TIME).timestamp())
    for trip_id in cancellation.data.cancel:
        descriptor = TripDescriptor(
            trip_id=trip_id, start_date=f"{plan.day:%Y%m%d}", schedule_relationship=TripDescriptor.CANCELED
        )
        message.entity.add(id=trip_id).trip_update.trip.CopyFrom(descriptor)
    return message
