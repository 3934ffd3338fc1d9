"""Simulated blockages."""

import pytest
from msgspec.structs import replace

from omloop.daemon.engine import Engine
from omloop.daemon.scenarios.demo import freight, passenger
from omloop.daemon.scenarios.simulation.blockages import without_doubtful_traps
from omloop.daemon.scenarios.simulation.day import simulate
from omloop.daemon.scenarios.simulation.sampler import DaySampler
from omloop.domain.in_force import PlanInForce
from omloop.schemas.control import SectionBlocked
from omloop.schemas.events import TimetableChanged
from omloop.schemas.options import Options
from tests.support import builders
from tests.support.builders import change, news, shuttle

VARIANTS = {
    "open-ended": lambda data: data.until is None,
    "one-way": lambda data: data.one_way,
    "station": lambda data: data.station,
    "turn_at": lambda data: data.turn_at,
    "trapped": lambda data: data.trapped,
}


@pytest.fixture(scope="module")
def plan():
    return PlanInForce.of(passenger.generate())


def variants_in(events):
    reports = [event.data for event in events if isinstance(event, SectionBlocked)]
    return {name for name, applies in VARIANTS.items() if any(map(applies, reports))}


def play(plan, events):
    """Return the plan after the events. One that is rejected raises."""
    engine = Engine(Options(iterations=1))
    engine.put_in_force(plan)
    for event in events:
        if revised := engine.answer(event):
            plan = revised.plan
            engine.put_in_force(plan)
    return plan


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_day_with_each_kind_of_blockage_applies_whole(plan, variant):
    days = (simulate(plan, seed, 10) for seed in range(100))
    events = next(events for events in days if variant in variants_in(events))
    played = play(plan, events)
    assert played.revision == len({event.id for event in events})
    assert bool(played.situation.trapped) == ("trapped" in variants_in(events))


def test_freight_gets_no_blockage_that_it_would_refuse():
    assert variants_in(simulate(PlanInForce.of(freight.generate()), 1, 600)) == {"open-ended"}


def test_a_run_that_fetches_a_stranded_train_has_passing_times_of_its_own():
    document = passenger.generate()
    stations = tuple(replace(station, turn_back=False) for station in document.stations)
    plan = PlanInForce.of(replace(document, stations=stations, contingencies=()))
    days = (simulate(plan, seed, 10) for seed in range(100))
    fetch = next(event for day in days for event in day if isinstance(event, TimetableChanged) and event.data.add)
    (run, *_) = fetch.data.add
    assert len(run.via_minutes) == len(run.via_km) == len(run.via) < 5
    assert play(plan, [fetch]).revision == 1


@pytest.mark.parametrize(
    ("other", "is_kept"),
    [
        (change(cancel=["t1"]), False),
        (change(cancel=["t2"]), True),
        (news("trip.delayed", trip="t1", minutes=40), False),
        (news("section.blocked", "07:00", blockage="other", station="A"), False),
        (news("section.blocked", "09:00", blockage="other", station="A"), True),
    ],
)
def test_no_train_is_trapped_that_another_event_keeps_out_of_the_section(other, is_kept):
    blocked = news("section.blocked", "08:20", blockage="b", between=["A", "B"], trapped=["t1"])
    sampler = DaySampler(builders.in_force(shuttle()), 0)
    _, checked = without_doubtful_traps(sampler, [builders.event(other), builders.event(blocked)])
    assert checked.data.trapped == (("t1",) if is_kept else None)
