"""Seeded small railways and events that use every rule, with many ties in time."""

from datetime import datetime, timedelta

from omloop.domain.model.circulation import Circulation
from omloop.domain.rules import feasibility
from tests.support import builders

ENDS = ["none", "front", "rear", "both", "both"]
DAWN = datetime.fromisoformat(builders.at("06:00"))


def _time(minutes):
    return (DAWN + timedelta(minutes=minutes)).isoformat()


def _minutes(time):
    return (datetime.fromisoformat(time) - DAWN) // timedelta(minutes=1)


def _trip(random, name, origin, departure):
    trip = {
        "id": name,
        "origin": origin,
        "destination": random.choice([station for station in "ABC" if station != origin] * 8 + [origin]),
        "departure": _time(departure),
        "arrival": _time(departure + random.choice([10, 20, 30])),
        "km": random.randint(5, 60),
        "demand": random.choice([0, 200, 450, 800]),
        "max_carriages": random.choice([4, 8, 11, 11, 11]),
    }
    for field, values in {
        "families": [["F"], ["G"]],
        "min_carriages": [4],
        "couple": ENDS,
        "uncouple": ENDS,
    }.items():
        if random.random() < 0.08:
            trip[field] = random.choice(values)
    return trip | {side: random.choice(["A", "B", None]) for side in ("arrival_side", "departure_side")}


def _link(random, arriving, departing):
    return builders.link(
        arriving["id"], departing["id"], turning=random.random() < 0.5, reverses=random.random() < 0.4
    )


def random_plan(random, chains=6, longest=6, units=9, flexible=False, weights=None):
    """Return a feasible plan on stations A, B and C, with `chains` trains of up to `longest` trips each."""
    trips = []
    transitions = []
    for _ in range(chains):
        station = random.choice("ABC")
        minute = 10 * random.randrange(18)
        previous = None
        for _ in range(random.randint(1, longest)):
            trip = _trip(random, f"t{random.randrange(100)}-{len(trips)}", station, minute)
            trips.append(trip)
            if previous:
                transitions.append(_link(random, previous, trip))
            station = trip["destination"]
            previous = trip
            minute = _minutes(trip["arrival"]) + random.choice([0, 0, 10, 10, 40])
    stations = {
        name: {
            "couple": random.choice(ENDS),
            "uncouple": random.choice(ENDS),
            "reallocation_minutes": random.choice([0, 10, 30]),
        }
        for name in "ABC"
    }
    fleet = " ".join(f"{random.choice('aaabbx')}{number}@{random.choice('ABC')}" for number in range(units))
    rules = {"freeze_minutes": random.choice([0, 30, 30, 90]), "flexible_turning": flexible}
    document = builders.plan(fleet, trips, transitions, stations, rules=rules, weights=weights)
    _put_units_on(random, document)
    return document


def _put_units_on(random, document):
    """Trip by trip, keep the first guess that the rules accept."""
    empty = builders.in_force(document).circulation
    timetable = empty.timetable
    compositions = dict(empty.compositions)
    where = {unit["id"]: unit["start"] for unit in document["units"]}
    for name in timetable.order:
        previous = timetable.predecessor.get(name)
        train = compositions.get(previous, ())
        if previous and timetable.transition_after[previous].reverses:
            train = train[::-1]
        near = [unit for unit, station in where.items() if station == timetable.trips[name].origin]
        for _ in range(8):
            more = tuple(random.sample(near, min(len(near), random.choice([1, 1, 2]))))
            guess = random.choice([train, train, train + more, more + train, train[1:], train[:-1]]) or more
            if not any(feasibility.faults(Circulation(empty.railway, timetable, compositions | {name: guess}))):
                compositions[name] = guess
                where.update(dict.fromkeys(guess, timetable.trips[name].destination))
                break
    for trip in document["trips"]:
        trip["units"] = list(compositions[trip["id"]])


def random_change(random, document, name="e1", earliest=0):
    """Return a timetable change that applies to `document`."""
    trips = {trip["id"]: trip for trip in document["trips"]}
    cancel = random.sample(sorted(trips), min(len(trips), random.choice([0, 1, 1, 2, 4])))
    trips = {id: trip for id, trip in trips.items() if id not in cancel}
    add = []
    for number in range(random.choice([0, 0, 1, 3])):
        id = cancel[number] if number < len(cancel) and random.random() < 0.4 else f"{name}-{number}"
        trips[id] = _trip(random, id, random.choice("ABC"), 10 * random.randrange(30))
        trips[id]["units"] = [unit["id"] for unit in random.sample(document["units"], random.choice([0, 1]))]
        add.append(trips[id])
    retime = []
    for id in random.sample(sorted(trips), min(len(trips), random.choice([0, 0, 1, 3]))):
        shift = random.choice([-30, -10, 10, 20, 60])
        retime.append(
            {"trip": id} | {key: _time(_minutes(trips[id][key]) + shift) for key in ("departure", "arrival")}
        )
    pairs = [(a, b) for a in trips.values() for b in trips.values() if a["destination"] == b["origin"]]
    transitions = []
    ends = set()
    for a, b in random.sample(pairs, min(len(pairs), random.choice([0, 2, 5]))):
        if not ends & {(a["id"], "arrives"), (b["id"], "departs")}:
            ends |= {(a["id"], "arrives"), (b["id"], "departs")}
            transitions.append(_link(random, a, b))
    data = {"cancel": cancel, "add": add, "retime": retime, "transitions": transitions}
    return builders.change(id=name, **data) | {"time": _time(earliest + 10 * random.randint(-6, 10))}


def random_problem(random, **size):
    """Return the problem after a random change to a random plan."""
    document = random_plan(random, **size)
    return builders.problem(document, random_change(random, document))
