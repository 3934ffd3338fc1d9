"""Seeded small railways with the optional rules, and all that a control room can say about them."""

import json
from dataclasses import replace

from omloop.domain.errors import InputError
from omloop.domain.events.problem import Problem
from omloop.domain.rules import feasibility
from tests.support import builders
from tests.support.random_railways import _link, _minutes, _time, _trip, random_change, random_plan

RULES = (
    "junctions",
    "yards",
    "importance",
    "changed_duty",
    "free_return",
    "empty_runs",
    "maintenance",
    "restrictions",
    "absences",
)


def detailed_plan(random, rules=RULES, **size):
    """Return a feasible random plan with these `RULES`, or with `many_junctions`, `holds` or `families`."""
    document = random_plan(random, **size) | {"weights": {}}
    for trip in document["trips"]:
        trip["line"] = random.choice("LM")
        trip["via"] = [s for s in "ABC" if s not in (trip["origin"], trip["destination"]) and random.random() < 0.4]
    for rule in rules:
        globals()[f"_add_{rule}"](random, document)
    _make_feasible(document)
    return document


def _make_feasible(document):
    bare = builders.in_force(document | {"trips": [trip | {"units": []} for trip in document["trips"]]})
    wanted = replace(bare.circulation, compositions={t["id"]: tuple(t["units"]) for t in document["trips"]})
    compositions = feasibility.fallback(wanted).compositions
    for trip in document["trips"]:
        trip["units"] = list(compositions[trip["id"]])


def _add_junctions(random, document, max_count=2):
    """A train that ends goes on as two portions, or two portions come in to make one that starts."""
    for number in range(random.randint(1, max_count)):
        side = random.choice(["arriving", "departing"])
        taken = {name for link in document["transitions"] for name in link[side]}
        whole = max((t for t in document["trips"] if t["id"] not in taken), key=lambda t: len(t["units"]))
        cut = random.randint(0, len(whole["units"]))
        link = {"turning": random.random() < 0.3, "reverses": random.random() < 0.3}
        portions = []
        for end, units in (("front", whole["units"][:cut]), ("rear", whole["units"][cut:])):
            name = f"{end}{number}"
            if side == "arriving":
                portion = _trip(random, name, whole["destination"], _minutes(whole["arrival"]) + 5)
            else:
                portion = _trip(random, name, random.choice("ABC"), _minutes(whole["departure"]) - 35)
                portion["destination"] = whole["origin"]
                for unit in document["units"]:
                    if unit["id"] in units and unit["start"] == whole["origin"]:
                        unit["start"] = portion["origin"]
            document["trips"].append(portion | {"units": units[:: -1 if link["reverses"] else 1]})
            portions.append(name)
        if random.random() < 0.3:
            link["reversing"] = [random.choice(portions)]
        document["transitions"].append({"arriving": portions, "departing": portions, side: [whole["id"]]} | link)


def _add_many_junctions(random, document):
    """Add two or three units, which split and combine up to three times on covered trips of their own.

    Portions leave at different times, and may go on as further trips, rejoin, or join the third unit.
    """
    types = [random.choice("aab") for _ in range(random.choice([2, 3]))]
    units = [f"{unit_type}j{number}" for number, unit_type in enumerate(types)]
    cut = random.choice([0, 0, 1])
    start = 10 * random.randrange(12)
    trains = []
    for train in filter(None, (units[:cut], units[cut:])):
        station = random.choice("ABC")
        document["units"] += [{"id": unit, "type": unit[0], "start": station} for unit in train]
        trains.append(_add_covered_trip(random, document, station, start, train))
    for _ in range(random.randint(1, 3)):
        random.shuffle(trains)
        if len(trains) == 1 or (len(trains[0]["units"]) > 1 and random.random() < 0.6):
            onward = _split(random, document, trains.pop(0))
        else:
            onward = [_combine(random, document, [trains.pop(), trains.pop()])]
        trains += [_go_on(random, document, trip) if random.random() < 0.25 else trip for trip in onward]


def _add_covered_trip(random, document, origin, earliest, units):
    """Add and return a trip that these units run, which leaves at the minute `earliest` or a while after."""
    departure = earliest + random.choice([0, 0, 10, 20, 40])
    trip = _trip(random, f"j{len(document['trips'])}", origin, departure)
    trip |= {"units": units, "line": random.choice("LM"), "families": [], "min_carriages": 0, "max_carriages": 12}
    document["trips"].append(trip)
    return trip


def _add_next_trip(random, document, arriving, units):
    """Add and return a trip of these units, which leaves when all the `arriving` trips are in."""
    earliest = max(_minutes(trip["arrival"]) for trip in arriving)
    return _add_covered_trip(random, document, arriving[0]["destination"], earliest, units)


def _join(random, document, arriving, departing):
    """Add a junction. Return, for each portion, 1 if it keeps its direction and -1 if it reverses."""
    junction = {"arriving": [trip["id"] for trip in arriving], "departing": [trip["id"] for trip in departing]}
    portions = max(junction.values(), key=len)
    reverses = random.random() < 0.3
    reversing = [portion for portion in portions if random.random() < 0.2]
    turning = random.random() < 0.3
    document["transitions"].append(junction | {"turning": turning, "reverses": reverses, "reversing": reversing})
    return [-1 if reverses or portion in reversing else 1 for portion in portions]


def _split(random, document, whole):
    """Let a train split, and return the trips of its portions."""
    cut = random.randrange(1, len(whole["units"]))
    parts = whole["units"][:cut], whole["units"][cut:]
    portions = [_add_next_trip(random, document, [whole], part) for part in parts]
    for portion, step in zip(portions, _join(random, document, [whole], portions), strict=True):
        portion["units"] = portion["units"][::step]
    return portions


def _combine(random, document, portions):
    """Let two trains end at one station and combine there, and return the trip of the whole train."""
    portions[1]["destination"] = portions[0]["destination"]
    whole = _add_next_trip(random, document, portions, [])
    for portion, step in zip(portions, _join(random, document, portions, [whole]), strict=True):
        whole["units"] += portion["units"][::step]
    return whole


def _go_on(random, document, trip):
    """Let a train go on as it is, and return its next trip."""
    onward = _add_next_trip(random, document, [trip], trip["units"])
    link = _link(random, trip, onward)
    document["transitions"].append(link)
    if link["reverses"]:
        onward["units"] = trip["units"][::-1]
    return onward


def _add_yards(random, document):
    for station in random.sample(document["stations"], 2):
        station["yard_carriages"] = random.choice([0, 3, 4, 7])


def _add_importance(random, document):
    for trip in document["trips"]:
        trip["importance"] = random.choice([0, 0.001, 1, 1, 5])


def _add_families(random, document):
    """Give the railway a twin whose units are of other families, so that the two share only the stations."""
    twin = json.loads(json.dumps(document))
    for trip in document["trips"]:
        trip["families"] = trip.get("families") or ["F", "G"]
    for unit_type in twin["unit_types"]:
        unit_type |= {"id": unit_type["id"].upper(), "family": unit_type["family"].lower()}
    for unit in twin["units"]:
        unit |= {"id": unit["id"].upper(), "type": unit["type"].upper()}
    for trip in twin["trips"]:
        families = [family.lower() for family in trip.get("families") or "FG"]
        trip |= {"id": trip["id"].upper(), "families": families, "units": [unit.upper() for unit in trip["units"]]}
    for link in twin["transitions"]:
        link |= {
            side: [name.upper() for name in link.get(side, [])] for side in ("arriving", "departing", "reversing")
        }
    for part in ("unit_types", "units", "trips", "transitions"):
        document[part] = document[part] + twin[part]


def _add_holds(random, document):
    document["rules"]["max_hold_minutes"] = random.choice([10, 30, 30, 60])
    document["weights"]["delay_minute"] = random.choice([5000, 5000, 1000])


def _add_changed_duty(random, document):
    document["weights"]["changed_duty"] = random.choice([30, 700, 15_000])


def _add_free_return(random, document):
    document["rules"]["free_return"] = True


def _add_empty_runs(random, document):
    routes = random.sample(["AB", "BA", "AC", "CA", "BC", "CB"], random.choice([1, 1, 2]))
    document["empty_runs"] = [{"origin": a, "destination": b, "minutes": 15, "km": 20} for a, b in routes]


def _add_maintenance(random, document):
    units = random.sample(document["units"], 2)
    document["maintenance"] = [{"unit": unit["id"]} | _booking(random, 0) for unit in units]


def _add_restrictions(random, document):
    for unit in random.sample(document["units"], 2):
        unit |= {"restriction": _restriction(random), "facing": random.choice([1, 2])}


def _add_absences(random, document):
    late, absent = random.sample(document["units"], 2)
    late["ready"] = _time(10 * random.randrange(12))
    since = 10 * random.randrange(18)
    back = {"until": _time(since + random.choice([10, 60])), "station": random.choice("ABC")}
    absent["absences"] = [{"from": _time(since)} | random.choice([{}, back])]


def _booking(random, now):
    since = now + 10 * random.randrange(20)
    return {"station": random.choice("ABC"), "from": _time(since), "until": _time(since + random.choice([20, 60]))}


def _restriction(random):
    return random.choice([{"cab": 1}, {"cab": 2}, {"not_alone": True}, {"lines": [random.choice("LM")]}])


def random_event(random, document, name, now, kind=None):
    """Return an event of about `now`, in minutes from dawn. It may be late, and the plan may have to refuse it."""
    trips = [*document["trips"], *(document.get("situation") or {}).get("scheduled_trips", [])]
    kind = kind or random.choice(KINDS)
    if kind == "timetable.changed" or not trips:
        return random_change(random, document, name, now - 40)
    now -= random.choice([0, 0, 0, 10, 40])
    soon = sorted(trips, key=lambda trip: abs(_minutes(trip["departure"]) - now))
    trip = random.choice(random.choice([soon[:4], soon]))
    fleet = [unit["id"] for unit in document["units"]]
    constrained = [unit["id"] for unit in document["units"] if unit.get("absences") or unit.get("restriction")]
    unit = random.choice(random.choice([constrained or fleet, trip.get("units") or fleet]))
    planned = trip.get("units", [])
    train = random.choice(
        [planned, planned[::-1], planned[1:], [*planned, unit], [unit], [unit], random.sample(fleet, 2)]
    )
    where = random.choice([{}, {}, {"station": random.choice("ABC")}])
    where |= random.choice([{}, {}, {"at": _time(now + random.choice([-30, 5, 40]))}])
    since = now + random.choice([-20, 0, 0, 30])
    section = {"blockage": random.choice("12"), "between": random.sample("ABC", 2), "from": _time(since)}
    arrival = _time(_minutes(trip["departure"]) + random.choice([5, 15]))
    data = {
        "section.blocked": section | {"until": _time(since + random.choice([15, 60, 120]))},
        "section.cleared": {"blockage": section["blockage"]},
        "trip.delayed": {"trip": trip["id"], "minutes": random.choice([0, 3, 10, 25, 70])},
        "trip.shortened": {"trip": trip["id"], "destination": random.choice("ABC"), "arrival": arrival},
        "demand.changed": {"trip": trip["id"], "demand": random.choice([0, 900])},
        "trip.pinned": {"trip": trip["id"], "units": train},
        "trip.unpinned": {"trip": trip["id"]},
        "composition.observed": {"trip": random.choice([trip, soon[0]])["id"], "units": train},
        "unit.withdrawn": {"unit": unit} | where,
        "unit.restored": {"unit": unit} | where,
        "unit.added": {"unit": f"a-{name}", "type": "a", "station": random.choice("ABC")} | where,
        "unit.restricted": {"unit": unit}
        | random.choice([_restriction(random), {"cab": "front"}, {"lifted": True}]),
        "maintenance.booked": {"unit": unit} | _booking(random, now - 20),
        "maintenance.cancelled": {"unit": unit},
    }[kind]
    return builders.news(kind, id=name, **data) | {"time": _time(now)}


KINDS = (
    "timetable.changed",
    *("section.blocked", "section.cleared", "trip.delayed") * 2,
    *("trip.shortened", "demand.changed", "trip.pinned", "trip.unpinned", "composition.observed"),
    *("unit.withdrawn", "unit.restored", "unit.added", "unit.restricted"),
    *("maintenance.booked", "maintenance.cancelled"),
)


def problem_after_random_event(random, plan, name, now, kinds):
    """Return the problem after an event of one of these kinds, or None if the plan in force refuses it."""
    event = random_event(random, builders.decode(plan.document()), name, now, random.choice(kinds))
    try:
        return Problem.after_event(plan, builders.event(event))
    except InputError:
        return None
