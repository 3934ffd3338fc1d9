"""Random plans for a single line, in UTC, and random events that agree with where a plan has its trains."""

import math
from datetime import UTC, datetime
from itertools import accumulate

from tests.support import builders

FEATURES = ("flexible", "holds", "junctions", "turn_back")
START = datetime.fromisoformat(f"{builders.DAY}T08:00:00+00:00").timestamp()


def time_text(seconds):
    return datetime.fromtimestamp(round(seconds), UTC).isoformat()


def line_plan(random, features, trains=4, longest=5, spares=2):
    """Return a plan in which each of `trains` runs up to `longest` trips along the line."""
    line = _Line(random, features)
    for number in range(trains):
        if number == 0 and "junctions" in features:
            line.add_splitting_train(longest)
        else:
            line.add_shuttle(longest)
    for _ in range(random.randint(0, spares)):
        line.add_unit(random.choice(line.names))
    rules = {"flexible_turning": "flexible" in features, "freeze_minutes": random.choice([0, 10, 30])}
    if "holds" in features:
        rules["max_hold_minutes"] = random.choice([10, 20, 30])
    document = builders.plan(" ".join(line.fleet), line.trips, line.transitions, rules=rules)
    weights = {"delay_minute": random.choice([50, 5000])}
    return document | {"stations": line.stations, "timezone": "UTC", "weights": weights}


class _Line:
    """A line with the trains that have been added to it."""

    def __init__(self, random, features):
        self.random = random
        self.names = "ABCDEF"[: random.randint(4, 6)]
        self.km = [0, *accumulate(random.randint(4, 9) for _ in self.names[1:])]
        self.stations = [
            {
                "id": name,
                "turn_back": "turn_back" in features and random.random() < 0.6,
                "min_turn_minutes": random.choice([3, 5, 8]),
                "reallocation_minutes": random.choice([10, 20]),
                "couple": random.choice(["both", "none"]),
                "uncouple": random.choice(["both", "none"]),
            }
            for name in self.names
        ]
        self.fleet = []
        self.trips = []
        self.transitions = []

    def add_unit(self, station):
        name = f"a{len(self.fleet) + 1}"
        self.fleet.append(f"{name}@{station}")
        return name

    def add_trip(self, first, last, minute, units):
        """Add a trip between the stations with these indexes. Return its id and the minute at which it arrives."""
        step = 1 if first < last else -1
        via = range(first + step, last, step)
        is_express = self.random.random() < 0.3
        pace = 0.75 if is_express else 1.25
        km = abs(self.km[last] - self.km[first])
        via_km = [abs(self.km[stop] - self.km[first]) for stop in via]
        arrival = minute + math.ceil(pace * km)
        trip = {
            "id": f"t{len(self.trips) + 1}",
            "line": "IC" if is_express else "S",
            "origin": self.names[first],
            "destination": self.names[last],
            "departure": time_text(START + 60 * minute),
            "arrival": time_text(START + 60 * arrival),
            "via": [self.names[stop] for stop in via],
            "passes": [self.names[stop] for stop in via if is_express],
            "via_minutes": [pace * so_far for so_far in via_km],
            "via_km": via_km,
            "km": km,
            "max_carriages": 6,
            "demand": 250 * len(units),
            "importance": self.random.choice([1, 1, 2]),
            "units": units,
        }
        self.trips.append(trip)
        return trip["id"], arrival

    def add_shuttle(self, longest):
        """Add a train that goes to and fro. Some of its services are two trips, and some end in the yard."""
        random = self.random
        ends = [random.choice([0, 0, 1]), len(self.names) - random.choice([1, 1, 2])]
        if not self.trips:
            ends = [0, len(self.names) - 1]
        random.shuffle(ends)
        here, end = ends
        units = [self.add_unit(self.names[here]) for _ in range(random.choice([1, 1, 1, 2]) if longest > 3 else 1)]
        minute = random.randrange(40)
        previous = None
        for _ in range(random.randint(max(1, longest - 2), longest)):
            between = range(min(here, end) + 1, max(here, end))
            stop = random.choice(between) if between and random.random() < 0.25 else end
            turns = here in ends
            units = units[::-1] if turns else units
            trip, minute = self.add_trip(here, stop, minute, units)
            if previous:
                self.transitions.append(builders.link(previous, trip, turning=turns, reverses=turns))
            here = stop
            previous = trip
            if stop != end:
                minute += random.randint(0, 3)
                continue
            end = sum(ends) - end
            if random.random() < 0.15:
                previous = None
                minute += 20
            minute += random.randint(4, 16)

    def add_splitting_train(self, longest):
        """Add a train that splits, and whose portions turn and combine again if `longest` allows."""
        random = self.random
        last = len(self.names) - 1
        fork = random.randint(1, last - 1)
        units = [self.add_unit("A"), self.add_unit("A")]
        whole, split_minute = self.add_trip(0, fork, random.randrange(30), units)
        ends = [last, random.randint(fork + 1, last)]
        portions = [self.add_trip(fork, ends[n], split_minute + 2 + 3 * n, [units[n]]) for n in (0, 1)]
        self.transitions.append({"arriving": [whole], "departing": [trip for trip, _ in portions]})
        if longest < 4:
            return
        returns = []
        for (portion, minute), end, unit in zip(portions, ends, units, strict=True):
            returns.append(self.add_trip(end, fork, minute + random.randint(5, 14), [unit]))
            self.transitions.append(builders.link(portion, returns[-1][0], turning=True, reverses=True))
        combined, _ = self.add_trip(fork, 0, max(minute for _, minute in returns) + 3, units)
        self.transitions.append({"arriving": [trip for trip, _ in returns], "departing": [combined]})


def line_event(random, day, kind, now, event_id):
    """Return an event of one of `KINDS` for the `History` of a day, or None if there is nothing to report on."""
    event_type, draw = _EVENTS[kind]
    data = draw(random, day, now)
    return data and builders.news(event_type, id=event_id) | {
        "time": time_text(now),
        "data": {"day": builders.DAY} | data,
    }


def _pick(random, options):
    return random.choice(options) if options else None


def _new_blockage(random, day, now):
    names = list(day.schedule.stations)
    first = random.randrange(len(names) - 1)
    between = [names[first], names[min(len(names) - 1, first + random.choice([1, 1, 1, 2]))]]
    random.shuffle(between)
    data = {"id": f"b{len(day.blockages) + 1}"}
    if random.random() < 0.15:
        data["station"] = between[0]
    else:
        data |= {"between": between, "one_way": random.random() < 0.2}
    if random.random() < 0.6:
        data["turn_at"] = random.choice([between, between, random.sample(names, 2)])
    since = now + 60 * random.choice([0, 0, 0, 10, 25])
    if since > now:
        data["from"] = time_text(since)
    elif random.random() < 0.4:
        data["trapped"] = _trains_inside(day, day.schedule.legs(data), now)
    return data | _end(random, since)


def _turning_blockage(random, day, now):
    """Return a long blockage of an inner section, with trains turning at both of its ends."""
    names = list(day.schedule.stations)
    first = random.randrange(1, len(names) - 2)
    between = names[first : first + 2]
    data = {"id": f"b{len(day.blockages) + 1}", "between": between, "turn_at": between}
    return data | {"until": time_text(now + 60 * random.randint(40, 120))}


def _end(random, since):
    return {"until": time_text(since + 60 * random.randint(5, 70))} if random.random() < 0.8 else {}


def _trains_inside(day, legs, now):
    passages = ((run, run.passage(legs)) for run in day.plan.covered)
    return [run.id for run, stops in passages if stops and run.times[stops[0]] < now < run.times[stops[1]]]


def _open_blockage(random, day, now):
    return _pick(random, [name for name, blockage in day.blockages.items() if blockage.until > now])


def _update(random, day, now):
    if (name := _open_blockage(random, day, now)) is None:
        return None
    blockage = day.blockages[name]
    data = {"id": name} | _end(random, max(now, blockage.since))
    if random.random() < 0.25:
        data["turn_at"] = random.sample(list(day.schedule.stations), random.randint(0, 3))
    if random.random() < 0.4 and blockage.since <= now:
        data["trapped"] = [] if blockage.trapped else _trains_inside(day, blockage.legs, now)
    return data


def _clearance(random, day, now):
    name = _open_blockage(random, day, now)
    return name and {"id": name}


def _delay(random, day, now):
    runs = [
        run for run in day.plan.covered if not run.is_empty and run.departure < now + 1800 and now < run.arrival
    ]
    run = _pick(random, runs)
    return run and _possible_delay(day, run, now, random.choice([2, 5, 9, 14, 18, 25, 45]))


def _late_turning(random, day, now):
    """Return a delay that makes a train miss its turning by a few minutes."""
    pairs = [
        [day.plan.runs[trip] for trip in link] for link, facts in day.plan.links.items() if facts.get("turning")
    ]
    pair = _pick(random, [(first, second) for first, second in pairs if first.units and now < first.arrival])
    if pair is None:
        return None
    first, second = pair
    due = day.schedule.runs[first.whole].time_at(first.route[-1])
    return _possible_delay(day, first, now, math.ceil((second.departure - due) / 60) + random.randint(0, 4))


def _smaller_delay(random, day, now):
    run = _pick(random, [run for run in day.plan.covered if day.delays.get(run.id) and now < run.arrival])
    return run and _possible_delay(day, run, now, random.choice([0, int(day.delays[run.id] // 120)]))


def _possible_delay(day, run, now, minutes):
    """Return a delay of at least `minutes`, and of enough that it changes no departure or arrival in the past."""
    whole = day.schedule.runs[run.whole]
    least = min(now, run.departure) - whole.time_at(run.route[0])
    if run.departure < now:
        least = max(min(least, day.delays.get(run.id, 0)), now - whole.time_at(run.route[-1]))
    return {"trip": run.id, "minutes": max(minutes, math.ceil((least + 1) / 60) if least > 0 else 0)}


def _cancellation(random, day, now):
    runs = day.schedule.runs.values()
    trip = _pick(random, [run.id for run in runs if run.departure > now and run.id not in day.cancelled])
    return trip and {"cancel": [trip]}


def _is_withdrawn(day, unit):
    return any(until == math.inf for _, until in day.absences[unit])


def _withdrawal(random, day, now):
    unit = _pick(random, [unit for unit in day.absences if not _is_withdrawn(day, unit)])
    return unit and {"unit": unit}


def _repair(random, day, now):
    unit = _pick(random, [unit for unit in day.absences if _is_withdrawn(day, unit)])
    return unit and {"unit": unit}


_EVENTS = {
    "block": ("section.blocked", _new_blockage),
    "turn": ("section.blocked", _turning_blockage),
    "late": ("trip.delayed", _late_turning),
    "update": ("section.blocked", _update),
    "clear": ("section.cleared", _clearance),
    "delay": ("trip.delayed", _delay),
    "recover": ("trip.delayed", _smaller_delay),
    "cancel": ("timetable.changed", _cancellation),
    "withdraw": ("unit.withdrawn", _withdrawal),
    "restore": ("unit.restored", _repair),
}
KINDS = (*_EVENTS, "block", "update", "delay")
"""The kinds of event, each as often as it should be drawn."""
