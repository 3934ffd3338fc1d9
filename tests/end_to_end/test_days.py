"""One day leads into the next, and then leaves the daemon."""

import json
import threading
from random import Random

import pytest

from benchmarks import audit
from omloop.daemon.engine import Engine
from omloop.daemon.runtime.processor import PartitionProcessor
from omloop.domain.errors import InputError
from omloop.domain.events import carry_over
from omloop.schemas.options import Options
from tests.support.builders import DAY, at, change, encode, event, loaded, news, plan, trip
from tests.support.daemon import client_of, eventually, plan_at, serving
from tests.support.random_events import RULES, detailed_plan, random_event

NEXT = "2026-03-11"


def on(day, document):
    return json.loads(json.dumps(document).replace(DAY, day))


def today(**rules):
    return plan("a1@A a2@B", [trip("home", "A 23:00 B 23:30", "a1")], rules={"carry_over": True} | rules)


def tomorrow():
    document = plan("a1@B a2@B", [trip("first", "B 00:20 A 01:00", "a1")], rules={"freeze_minutes": 0})
    document["units"][0]["facing"] = 2
    return on(NEXT, document)


def answered(*events):
    engine = Engine(Options(iterations=10))
    for document in events:
        revised = engine.answer(event(document))
        for revision in (revised, *revised.following):
            engine.put_in_force(revision.plan)
    return revised


@pytest.mark.parametrize(
    ("message", "field", "value"),
    [
        (change("20:00", cancel=["home"]), "start", "A"),
        (news("trip.delayed", "22:00", trip="home", minutes=40), "ready", f"{NEXT}T00:40:00+01:00"),
        (news("unit.withdrawn", "23:10", unit="a1"), "absences", [{"from": at("23:10"), "carried": True}]),
    ],
)
@pytest.mark.parametrize("is_loaded_later", [False, True])
def test_a_revision_carries_over_into_the_next_day(message, field, value, is_loaded_later):
    later = [message, loaded(tomorrow(), "next")][:: 1 if is_loaded_later else -1]
    (carried,) = answered(loaded(today()), *later).following
    document = json.loads(encode(carried.plan.document()))
    assert (document["day"], document["revision"], document["units"][0][field]) == (NEXT, 1, value)
    assert document["trips"][0]["units"] == ["a2"]


def test_a_repair_carries_over_too():
    messages = news("unit.withdrawn", "23:10", unit="a1"), news("unit.restored", "23:35", id="e2", unit="a1")
    (carried,) = answered(loaded(today()), loaded(tomorrow(), "next"), *messages).following
    assert carried.plan.circulation.railway.units["a1"].absences == ()


@pytest.mark.parametrize(
    ("kind", "first", "second"),
    [("unit.restricted", {"not_alone": True}, {"lifted": True}), ("unit.withdrawn", {}, {})],
)
def test_what_tomorrows_own_events_say_of_a_unit_stands(kind, first, second):
    loads = loaded(today()), loaded(tomorrow(), "next")
    messages = news(kind, "20:00", unit="a2", **first), news(kind, "20:10", "e2", unit="a2", day=NEXT, **second)
    assert answered(*loads, *messages, news("reoptimize.requested", "20:20", "e3")).following == ()


def test_days_are_apart_unless_a_plan_asks_for_more():
    loads = loaded(today(carry_over=False)), loaded(tomorrow(), "next")
    assert answered(*loads, change("20:00", cancel=["home"])).following == ()


def test_a_revision_that_leaves_the_night_alone_does_not_revise_tomorrow():
    loads = loaded(today()), loaded(tomorrow(), "next")
    assert answered(*loads, news("demand.changed", "20:00", trip="home", demand=1)).following == ()


@pytest.mark.parametrize("seed", range(3))
def test_whatever_happens_tomorrow_stays_feasible_and_starts_where_today_ends(seed):
    random = Random(seed)
    engine = Engine(Options(iterations=2))
    document = detailed_plan(random, random.sample(RULES, 3))
    document["rules"]["carry_over"] = True
    for number in range(20):
        if number < 2:
            message = loaded(on([DAY, NEXT][number], document), f"e{number}")
        else:
            day = random.choice([DAY, DAY, DAY, NEXT] if number > 12 else [DAY])
            plan = next(plan for plan in engine.plans.values() if str(plan.day) == day)
            as_today = json.loads(encode(plan.document()).decode().replace(day, DAY))
            message = on(day, random_event(random, as_today, f"e{number}", 10 * number))
        try:
            revised = engine.answer(event(message))
        except InputError:
            continue
        for revision in (revised, *revised.following):
            assert not revision.report.fallback
            engine.put_in_force(audit.reread(revision.plan))
        assert number == 0 or carry_over.carry_over(*engine.plans.values()) is None


async def test_two_days_are_live_and_the_finished_one_leaves_memory_and_state(address):
    async with serving(address, keep_hours=3) as http, client_of(address) as user:
        await user.send(loaded(today()), loaded(tomorrow(), "next"), change("20:00", cancel=["home"]))
        revisions = [await user.revision() for _ in range(4)]
        assert [(r["day"], r["revision"], r["caused_by"]) for r in revisions[2:]] == [
            (DAY, 1, ["e1"]),
            (NEXT, 1, ["e1"]),
        ]
        await user.send(on(NEXT, news("reoptimize.requested", "02:59", id="e2")))
        await plan_at(http, 2, f"test/{NEXT}")
        await plan_at(http, 1)
        await user.send(on(NEXT, news("reoptimize.requested", "03:01", id="e3")))
        await plan_at(http, 3, f"test/{NEXT}")
        assert (await http.get(f"/api/plans/test/{DAY}")).status_code == 404
    assert await stored_days(address) == [NEXT]


async def test_by_the_wall_clock_a_day_goes_without_any_event(embedded, monkeypatch):
    monkeypatch.setattr("omloop.daemon.runtime.worker.IDLE_SECONDS", 1)
    async with serving(embedded, clock="wall") as http, client_of(embedded) as user:
        await user.send(loaded(on("2020-03-10", today())))
        await plan_at(http, 0, "test/2020-03-10")

        async def is_gone():
            return (await http.get("/api/plans/test/2020-03-10")).status_code == 404

        await eventually(is_gone)
    assert await stored_days(embedded) == []


async def stored_days(address):
    async with address.open() as log:
        partition = log.partition_of(b"test")
        processor = PartitionProcessor(log, partition, Options(), threading.Event())
        async with log.claim(partition) as claim:
            return [str(plan.day) for plan, _ in processor.restore(await claim.state())]
