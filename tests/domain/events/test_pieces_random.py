"""Random blockages with turn stations, checked on the plan's documents alone."""

from datetime import datetime
from itertools import pairwise
from random import Random

import pytest

from benchmarks import audit
from omloop.domain.errors import InputError
from omloop.domain.events.batch import EventBatch
from omloop.domain.events.problem import Problem
from tests.domain.events.test_pieces import line
from tests.support import builders


def random_events(random):
    minute = 8 * 60
    for number in range(12):
        minute += random.randrange(25)
        name = random.choice([f"o{minute // 60 + random.randint(0, 1)}", f"b{max(9, minute // 60)}"])
        first = random.randrange(4)
        blockage = {
            "blockage": random.choice("12"),
            "between": random.sample("ABCDE"[first : first + 2], 2),
            "until": random.choice([None, *[builders.at(clock(minute + random.randrange(5, 150)))] * 4]),
            "turn_at": random.choice([None, random.sample("BCD", 2)]),
            "one_way": random.random() < 0.2,
            "trapped": random.choice([None, None, None, [], [name]]),
        }
        kind, data = random.choice(
            [
                *[("section.blocked", blockage)] * 3,
                ("section.cleared", {"blockage": random.choice("12")}),
                ("trip.delayed", {"trip": name, "minutes": random.choice([0, 4, 12, 40])}),
                ("demand.changed", {"trip": name, "demand": 50}),
            ]
        )
        yield builders.event(builders.news(kind, clock(minute), f"e{number}", **data))


def clock(minute):
    return f"{minute // 60:02}:{minute % 60:02}"


def seconds(time):
    return datetime.fromisoformat(time).timestamp()


def calls(trip):
    """Return each station of a trip with the time there."""
    departure = seconds(trip["departure"])
    times = [
        departure,
        *(departure + 60 * minutes for minutes in trip.get("via_minutes", ())),
        seconds(trip["arrival"]),
    ]
    return list(zip([trip["origin"], *trip.get("via", ()), trip["destination"]], times, strict=True))


def check(before, after):
    now = seconds(after["clock"])
    trips = {trip["id"]: trip for trip in after["trips"]}
    for old in before["trips"]:
        if seconds(old["departure"]) < now:
            assert old["id"] in trips, "a trip that had left is erased"
            passed = [station for station, time in calls(old) if time < now]
            new = calls(trips[old["id"]])
            assert new[0][1] >= now or [station for station, _ in new[: len(passed)]] == passed, "moved back"
    run_legs = [(trip.get("part_of", name), leg) for name, trip in trips.items() for leg in pairwise(calls(trip))]
    assert len({(whole, leg[0][0]) for whole, leg in run_legs}) == len(run_legs), "pieces overlap"
    for blockage in after.get("situation", {}).get("blockages", {}).values():
        closed = [blockage["between"], *([] if blockage.get("one_way") else [blockage["between"][::-1]])]
        until = seconds(blockage["until"]) if "until" in blockage else float("inf")
        for trip in trips.values():
            for (first, enters), (second, leaves) in pairwise(calls(trip)):
                if [first, second] in closed and now < enters < until - 1 and leaves > seconds(blockage["from"]):
                    assert trip["id"] in blockage.get("entered", ()), "a trip enters a blocked section"


@pytest.mark.parametrize("seed", range(40))
def test_no_trip_is_erased_moved_back_doubled_or_sent_into_a_blockage(seed):
    random = Random(seed)
    rules = {"max_hold_minutes": random.choice([0, 0, 15])}
    plan = builders.in_force(line(random.sample("ABCDE", random.randint(0, 3)), rules=rules))
    for event in random_events(random):
        try:
            problem = Problem.after_event(plan, event)
        except InputError as error:
            if "data.trapped" in str(error):
                continue
            raise
        revised = audit.reread(problem.next_revision(problem.fallback))
        check(builders.decode(plan.document()), builders.decode(revised.document()))
        plan = revised


@pytest.mark.parametrize("seed", range(20))
def test_limiting_a_batch_to_the_affected_trips_changes_nothing(seed, monkeypatch):
    def trips_after_batch():
        random = Random(seed)
        batch = EventBatch(builders.in_force(line(random.sample("ABCDE", random.randint(0, 2)))))
        for event in random_events(random):
            if not getattr(event.data, "trapped", None):
                batch.add(event)
        return batch.amendment.circulation.timetable.trips

    narrowed = trips_after_batch()
    monkeypatch.setattr(
        "omloop.domain.events.timetable.affected_trips._needs_full_recompute", lambda amendment: True
    )
    assert narrowed == trips_after_batch()
