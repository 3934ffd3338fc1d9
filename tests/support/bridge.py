"""Messages of a live feed, and a plan that the bridge follows."""

import json
import sqlite3
from contextlib import closing
from datetime import datetime
from pathlib import Path

from google.protobuf.json_format import ParseDict
from google.transit.gtfs_realtime_pb2 import FeedMessage

from omloop.daemon import api
from omloop.daemon.cli.bridge import bridge_gtfs_rt
from tests.support.commands import RUNS, tables, write_feed

REPEATS = "trip_id,start_time,end_time,headway_secs\nshuttle,12:00:00,13:00:00,1200"
MORE = {
    "shuttle": "D 00:00 N 00:10",
    "loop": "H1 14:00 M 14:15 D 14:30 M 14:45 H2 15:00",
    "night": "H1 23:50 D 24:20",
}
FEED = tables(RUNS | MORE, {"t1": {"direction_id": "0"}}, frequencies=REPEATS)
_PLANS = {}
BRIDGE = ("--plan", "plan.json", "--feed", "feed.zip")


def at(clock, day=10):
    return int(datetime.fromisoformat(f"2026-03-{day}T{clock}+01:00").timestamp())


def update(trip, *stops, kind="SCHEDULED", start_date="20260310", more=None, **descriptor):
    descriptor |= {"trip_id": trip, "start_date": start_date, "schedule_relationship": kind}
    return {"trip": {k: v for k, v in descriptor.items() if v}, "stop_time_update": list(stops)} | (more or {})


def late(stop, minutes, event="arrival"):
    return {"stop_id" if isinstance(stop, str) else "stop_sequence": stop, event: {"delay": 60 * minutes}}


def due(stop, clock, day=10, **more):
    return {"stop_id": stop, "arrival": {"time": at(clock, day)}, "departure": {"time": at(clock, day)}} | more


def skipped(stop, **more):
    return {"stop_id": stop, "schedule_relationship": "SKIPPED"} | more


def message(stamp, *updates, **header):
    entities = [one if "id" in one else {"id": str(n), "trip_update": one} for n, one in enumerate(updates)]
    header |= {"gtfs_realtime_version": "2.0", "timestamp": stamp}
    return ParseDict({"header": header, "entity": entities}, FeedMessage()).SerializeToString()


class BridgedPlan:
    """Each message goes through a new run of the bridge, and its events are applied as the daemon would."""

    def __init__(self, shell, feed=FEED, days=(10,), *import_flags):
        """The bridge follows a plan for each of `days`. That of the first is revised."""
        self.shell = shell
        self._plan_files = []
        write_feed("feed.zip", feed)
        self._seen = 0
        for day in days:
            file = Path("plan.json" if day == days[0] else f"plan-{day}.json")
            key = json.dumps([feed, day, import_flags])
            if key not in _PLANS:
                shell.plan("import-gtfs", "feed.zip", "--day", f"2026-03-{day}", "--network", "test", *import_flags)
                assert shell.run("plan", "out.json", "--out", file) == 0
                _PLANS[key] = file.read_bytes()
            file.write_bytes(_PLANS[key])
            self._plan_files.append(file)
        self.loaded = self.plan = api.load("plan.json")

    def new_events(self):
        if not Path("omloop-data/log.sqlite").exists():
            return []
        with closing(sqlite3.connect("omloop-data/log.sqlite")) as db:
            values = [value for (value,) in db.execute("SELECT value FROM records ORDER BY offset")]
        new, self._seen = values[self._seen :], len(values)
        return list(map(json.loads, new))

    def receive(self, clock, *updates, day=10, **header):
        Path("live.pb").write_bytes(message(at(clock, day), *updates, **header))
        # Parsing a command line takes as long as all the rest.
        status = bridge_gtfs_rt("live.pb", plan=tuple(self._plan_files), feed=Path("feed.zip"))
        self.shell.output = "".join(self.shell._capsys.readouterr())
        assert status == 0, self.shell.output
        self.events = self.new_events()
        own = [event for event in self.events if event["data"]["day"] == str(self.plan.day)]
        self.plan = api.reschedule(self.plan, *own, budget=0.2) if own else self.plan
        return [_summarize(event["data"]) for event in self.events]

    def units(self, name):
        return api.find_trip(self.plan, name).units

    def run(self, name):
        trip = next(trip for trip in self.plan.trips if trip.id == name)
        return f"{trip.origin} {trip.departure:%H:%M} {trip.destination} {trip.arrival:%H:%M}"

    def runs_as_loaded(self):
        now, then = (
            {(t.id, t.origin, t.destination, t.departure, t.arrival, bool(t.units)) for t in p.trips}
            for p in (self.plan, self.loaded)
        )
        return now == then

    def is_as_loaded(self):
        return self.runs_as_loaded() and set(self.plan.transitions) == set(self.loaded.transitions)

    def edit(self, change):
        """Change the plan's file before any event."""
        document = json.loads(Path("plan.json").read_text())
        change(document)
        Path("plan.json").write_text(json.dumps(document))
        self.loaded = self.plan = api.load("plan.json")

    def follow_revision(self, *events):
        """Revise the plan by a control room's events, and give the bridge the result."""
        self.plan = api.reschedule(self.plan, *events)
        api.save(self.plan, "plan.json")


def _summarize(data):
    if "units" in data:
        return f"{data['trip']} has {'+'.join(data['units'])}"
    if "trip" in data and not data.keys() & {"minutes", "destination"}:
        return f"{data['trip']} left"
    if "trip" in data:
        return (
            f"{data['trip']} +{data['minutes']}"
            if "minutes" in data
            else f"{data['trip']} to {data['destination']}"
        )
    return " ".join(
        [*(f"cancel {t}" for t in data.get("cancel", ())), *(f"add {t['id']}" for t in data.get("add", ()))]
    )
