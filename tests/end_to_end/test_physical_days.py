"""After any event, each unit's day is one that can have happened. The checker shares no code with the product."""

import copy
import re
from pathlib import Path
from random import Random

import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule, run_state_machine_as_test

from tests.support import builders, physics
from tests.support.builders import at, link, trip
from tests.support.checked_day import CheckedDay
from tests.support.line_days import FEATURES, KINDS, START, line_event, line_plan
from tests.support.physics import checks

SEEDS = st.integers(0, 2**32)
PAUSES = st.sampled_from([200, 0, 60, 380, 600, 1200])
PHASES = (Phase.generate,)
"""Shrinking would take minutes, and a smaller seed gives no simpler day."""


class PhysicalDay(RuleBasedStateMachine):
    @initialize(seed=SEEDS, features=st.tuples(*(st.sampled_from([feature, None]) for feature in FEATURES)))
    def load(self, seed, features):
        self.random = Random(seed)
        self.day = CheckedDay(line_plan(self.random, features, trains=self.random.randint(2, 4)))
        self.now = START + 60 * self.random.randrange(30)
        self.event_count = 0

    @rule(kind=st.sampled_from(KINDS), seed=SEEDS, pause=PAUSES)
    def report(self, kind, seed, pause):
        random = Random(f"{seed} {self.random.random()}")
        event = line_event(random, self.day.history, kind, self.now + pause, f"e{self.event_count}")
        if event:
            self.now += pause
            self.event_count += 1
            assert self.day.report(event) == []


TestPhysicalDay = PhysicalDay.TestCase
TestPhysicalDay.settings = settings(max_examples=14, stateful_step_count=14, phases=PHASES)


@pytest.mark.slow
def test_thousands_of_events():
    run_state_machine_as_test(
        PhysicalDay, settings=settings(max_examples=150, stateful_step_count=20, phases=PHASES)
    )


def test_the_checker_imports_nothing_of_the_product():
    sources = "".join(path.read_text() for path in Path(physics.__file__).parent.glob("*.py"))
    modules = set(re.findall(r"^\s*(?:from|import) ([\w.]+)", sources, re.MULTILINE))
    assert modules == {"dataclasses", "datetime", "itertools", "math", "tests.support.physics.plans"}


def two_trains():
    """One train from each end of A - B - C, which both come back."""
    facts = {"via": ["B"], "via_minutes": [20], "via_km": [5]}
    trips = [
        trip("out", "A 08:00 C 08:40", "a1", **facts),
        trip("back", "C 08:50 A 09:30", "a1", **facts),
        trip("down", "C 08:00 A 08:40", "a2", **facts),
        trip("up", "A 08:50 C 09:30", "a2", **facts),
    ]
    turnings = [link(*ends, turning=True, reverses=True) for ends in (("out", "back"), ("down", "up"))]
    return builders.plan("a1@A a2@C", trips, turnings, rules={"max_hold_minutes": 20}, timezone="UTC")


BLOCKAGE = builders.news("section.blocked", "08:10", blockage="b", between=["B", "C"], until=at("09:00"))
TRAP = builders.news(
    "section.blocked", "08:10", blockage="b", between=["B", "C"], until=at("09:00"), trapped=["down"]
)
TURN = builders.news("section.blocked", "07:00", blockage="b", between=["A", "B"], turn_at=["B"])
DELAY = builders.news("trip.delayed", "08:10", trip="out", minutes=15)
WITHDRAWAL = builders.news("unit.withdrawn", "08:10", unit="a1")
WHOLE = {"destination": "C", "arrival": at("08:40"), "via": ["B"], "via_minutes": [20], "via_km": [5], "km": 10}
PAST = {"time": at("08:00"), "action": "cancel", "trip": "out", "text": "cancel"}


@pytest.mark.parametrize(
    ("event", "name", "fields", "fault"),
    [
        (DELAY, "up", {"units": ["a1"]}, "a1 jumps from out to up"),
        (DELAY, "back", {"departure": at("08:50")}, "a1 is on out and back at once"),
        (DELAY, "back", {"departure": at("08:57")}, "a1 has too little time between out and back"),
        (DELAY, "down", {"units": []}, "down has left, and gets other units"),
        (DELAY, "down", {"departure": at("08:02")}, "down has left, and gets another departure"),
        (DELAY, "down", {"via_minutes": [5]}, "down gets another time at B in the past"),
        (DELAY, "up", {"departure": at("08:05")}, "up is made to leave in the past"),
        (DELAY, "up", {"arrival": at("09:20")}, "up runs early or too fast"),
        (DELAY, "up", None, "up is not whole after the reopening"),
        (DELAY, "back", {"hold_minutes": 21}, "back is held for longer than the limit"),
        (DELAY, "back", {"departure": at("09:02")}, "back is held for longer than it needs"),
        (DELAY, "back", {"hold_minutes": 0}, "back leaves later than its hold and the reports explain"),
        (DELAY, "report", {"amounts": {}}, "the holds do not cost what the report says"),
        (DELAY, "report", {"instructions": []}, "back is held without an instruction"),
        (DELAY, "report", {"instructions": [PAST]}, "an instruction is for the past: cancel"),
        (DELAY, "report", {"fallback": True}, "the search fell back"),
        (WITHDRAWAL, "back", {"units": ["a1"]}, "a1 leaves on back while withdrawn"),
        (BLOCKAGE, "out", None, "out has left, and is erased"),
        (BLOCKAGE, "out", WHOLE, "out enters b"),
        (BLOCKAGE, "report", {"notices": []}, "down is inside b without a notice"),
        (TRAP, "down", {"via_minutes": [20]}, "down is trapped, and gets out before the end of b"),
        (TURN, "out~B", {"km": 10}, "out~B has not its share of the km"),
        (TURN, "out~B", {"importance": 1}, "out~B has not its share of the importance"),
        (TURN, "out~B", {"origin": "A"}, "out~B leaves the route of its trip"),
        (TURN, "down", {"part_of": "back"}, "the pieces of back overlap"),
    ],
)
def test_the_checker_sees_a_doctored_plan(event, name, fields, fault):
    day = CheckedDay(two_trains())
    revision = day.revision(event)
    honest = copy.deepcopy(day.history)
    honest.record(event, revision)
    assert checks.faults(honest) == []

    parts = {trip["id"]: trip for trip in revision["trips"]} | {"report": revision["report"]}
    if fields is None:
        revision["trips"].remove(parts[name])
        revision["transitions"] = []
    else:
        parts[name].update(fields)
    day.history.record(event, revision)
    assert fault in checks.faults(day.history)
