"""Small plans and events, written the way a timetable reads."""

import msgspec

from omloop.daemon.decoding import decode_event, decode_plan
from omloop.domain.events.problem import Problem
from omloop.domain.in_force import PlanInForce

DAY = "2026-03-10"
TYPES = [
    {"id": "a", "family": "F", "carriages": 3, "seats": 300},
    {"id": "b", "family": "F", "carriages": 4, "seats": 400},
    {"id": "x", "family": "G", "carriages": 2, "seats": 100},
]


def at(time):
    return f"{DAY}T{time}:00+01:00"


def trip(name, run, units="", **more):
    """`run` is like "A 08:00 B 08:40", and `units` like "a1 b1"."""
    origin, departure, destination, arrival = run.split()
    times = {"departure": at(departure), "arrival": at(arrival)}
    facts = {"origin": origin, "destination": destination, "km": 10, "max_carriages": 12, "units": units.split()}
    return {"id": name} | times | facts | more


def link(arriving, departing, **more):
    return {"arriving": [arriving], "departing": [departing]} | more


def plan(fleet, trips, transitions=(), stations=None, **more):
    """`fleet` is like "a1@A b1@B": a unit's type is its first letter. `stations` has the settings of A, B and C."""
    units = [entry.split("@") for entry in fleet.split()]
    return {
        "format": "omloop.plan/1",
        "network": "test",
        "day": DAY,
        "unit_types": TYPES,
        "stations": [{"id": name} | (stations or {}).get(name, {}) for name in "ABC"],
        "units": [{"id": name, "type": name[0], "start": start} for name, start in units],
        "trips": list(trips),
        "transitions": list(transitions),
    } | more


def change(time="05:00", id="e1", subject="test", **data):
    envelope = {"specversion": "1.0", "id": id, "source": "tests", "type": "omloop.timetable.changed"}
    return envelope | {"subject": subject, "time": at(time), "data": {"day": DAY} | data}


def news(kind, time="05:00", id="e1", **data):
    """`kind` is like "trip.delayed". The id of a blockage is given as `blockage`."""
    fields = {{"blockage": "id", "since": "from"}.get(key, key): value for key, value in data.items()}
    event = change(time, id) | {"type": f"omloop.{kind}"}
    return event | {"data": event["data"] | fields}


def loaded(document, id="load"):
    return change(id=id, subject=document["network"]) | {"type": "omloop.plan.loaded", "data": document}


def encode(document):
    return msgspec.json.encode(document)


def in_force(document):
    return PlanInForce.of(decode_plan(encode(document)))


def event(document):
    return decode_event(encode(document))


def problem(document, changed):
    return Problem.after_event(in_force(document), event(changed))


def shuttle(spare="a2@B", **more):
    """One unit goes to and fro. Without t1 it is stuck at A, and only a spare at B can run t2."""
    runs = ["A 08:00 B 08:40", "B 09:00 A 09:40", "A 10:00 B 10:40", "B 11:00 A 11:40"]
    trips = [trip(f"t{number}", run, "a1") for number, run in enumerate(runs, 1)]
    turns = [link(f"t{n}", f"t{n + 1}", turning=True, reverses=True) for n in (1, 2, 3)]
    return plan(f"a1@A {spare}", trips, turns, **more)


def decode(struct):
    """The struct as the plain document that its JSON holds."""
    return msgspec.json.decode(encode(struct))
