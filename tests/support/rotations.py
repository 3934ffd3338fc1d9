from functools import cache

import msgspec

from omloop.daemon.decoding import decode_rotations
from omloop.daemon.scenarios.demo import weeks
from omloop.domain.wording import WEEKDAYS
from omloop.search.common.params import SolveParams
from omloop.search.rotations.replanner import replan
from tests.support import builders


def trip(name, day, run, **more):
    """`day` is like "Tue", and `run` like "A 08:00 B 09:00"."""
    document = builders.trip(name, run, km=100, train=name, max_carriages=6)
    date = f"2026-03-{9 + WEEKDAYS.index(day):02}"
    return document | {end: document[end].replace(builders.DAY, date) for end in ("departure", "arrival")} | more


def week(trips, rotations=(), /, **more):
    """A rotation is like "out home": its cabs alternate, as they do if the unit reverses after every trip."""
    document = {
        "format": "omloop.rotations/1",
        "network": "test",
        "week": "2026-03-09",
        "unit_types": builders.TYPES[:1],
        "stations": [{"id": name} for name in "ABC"],
        "trips": trips,
        "rotations": [
            given if isinstance(given, dict) else rotation(f"R{n}", given) for n, given in enumerate(rotations, 1)
        ],
    }
    return decode_rotations(msgspec.json.encode(document | more))


def rotation(name, trips, **changes):
    turns = [
        {"trip": trip, "cab": 1 + number % 2} | changes.get(trip, {}) for number, trip in enumerate(trips.split())
    ]
    return {"id": name, "type": "a", "cycles": [turns]}


def there_and_back(day="Mon", name=""):
    return [trip(f"out{name}", day, "A 08:00 B 09:00"), trip(f"home{name}", day, "B 10:00 A 11:00")]


def replanned(before, changed, gap=0.001, templates="both"):
    return replan(before, changed, SolveParams.for_seconds(20, gap=gap), templates)


def deviation_kinds(result):
    return sorted(deviation.kind for deviation in result.report.deviations)


@cache
def generated(seed=1):
    return replanned(None, weeks.generate_week(2, 300, seed), gap=0.1)
