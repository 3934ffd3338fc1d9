"""Feeds for a line A to E with a branch from C to F, written in a short form."""

import json

from tests.support.commands import tables, write_feed

PLACES = {name: (52.0, 4.0 + 0.22 * index) for index, name in enumerate("ABCDE")} | {"F": (52.15, 4.6)}
"""The stations of the line are 15.06 km apart."""
SHUTTLE = {
    "out1": "A 08:00 B 08:15 C 08:30 D 08:45 E 09:00",
    "back1": "E 09:15 D 09:30 C 09:45 B 10:00 A 10:15",
    "out2": "A 10:30 B 10:45 C 11:00 D 11:15 E 11:30",
    "back2": "E 11:45 D 12:00 C 12:15 B 12:30 A 12:45",
}
"""A day for one unit."""
STOPS = {
    name: {"stop_name": f"{name}-town", "stop_lat": lat, "stop_lon": lon} for name, (lat, lon) in PLACES.items()
}


def csv_of(key, rows):
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    lines = ([name, *(str(row.get(column, "")) for column in columns)] for name, row in rows.items())
    return "\n".join(map(",".join, [[key, *columns], *lines]))


def line_feed(runs=SHUTTLE, stops=STOPS, links="", more=None, **columns):
    """`columns` are those of trips.txt, each by trip. `links` are transfers like "a,b,4 a,c,4"."""
    rows = {
        name: {"route_id": "r", "service_id": "daily"}
        | {column: values[name] for column, values in columns.items() if name in values}
        for name in runs
    }
    feed = tables(runs, stops=csv_of("stop_id", stops), **(more or {})) | {"trips": csv_of("trip_id", rows)}
    if links:
        feed["transfers"] = "\n".join(["from_trip_id,to_trip_id,transfer_type", *links.split()])
    return feed


def import_line(shell, feed, *flags):
    """Import Tuesday 10 March, on which the services `daily` and `weekend` both run."""
    dates = {"calendar_dates": "service_id,date,exception_type\nweekend,20260310,1"}
    return shell.plan("import-gtfs", write_feed("f.zip", dates | feed), "--day", "2026-03-10", *flags)


def plan_units(shell, timetable):
    """Plan a timetable, and return the size of the fleet and the number of units on each trip."""
    plan = shell.plan("plan", shell.write("timetable.json", json.dumps(timetable)), "--budget", "5")
    return len(plan["units"]), {trip["id"]: len(trip["units"]) for trip in plan["trips"]}


def through_links(plan):
    """The transitions that are not turnings, like "whole>front+rear"."""
    return {
        f"{'+'.join(link['arriving'])}>{'+'.join(link['departing'])}"
        for link in plan.get("transitions", ())
        if not link.get("turning")
    }
