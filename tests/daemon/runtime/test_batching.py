"""Events that queue up."""

import threading
from types import SimpleNamespace

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from omloop.daemon.engine import Engine
from omloop.daemon.log.interface import Record, Topic
from omloop.daemon.runtime import backlog, batcher
from omloop.daemon.runtime.backlog import Backlog, RecordBatch
from omloop.daemon.runtime.processor import PartitionProcessor
from omloop.schemas.options import Options
from tests.support.builders import change, encode, in_force, loaded, news, shuttle
from tests.support.daemon import client_of, metrics_of, plan_at, serving


def record(offset, value=b""):
    return Record(b"test", value, (), 0, offset, 0)


def process(*events, target_size=1, backlog_size=None, **options):
    processor = PartitionProcessor(
        SimpleNamespace(partitions=1, partition_of=lambda _: 0, unwritable={}),
        0,
        Options(**options),
        threading.Event(),
    )
    processor.engine.put_in_force(in_force(shuttle()))
    records = tuple(record(offset, encode(event)) for offset, event in enumerate(events))
    return processor.process(RecordBatch(records, target_size, backlog_size or len(records)))


def caused_by(commit):
    revisions = [record.value for record in commit.outgoing if record.topic is Topic.REVISIONS]
    return [msgspec.json.decode(value)["data"]["caused_by"] for value in revisions]


async def test_queued_events_share_a_revision_and_each_is_checked_by_itself(address):
    events = [
        change(cancel=["t1"]),
        change(id="bad", cancel=["t2", "t9"]),
        change(),
        change(id="e2", cancel=["t4"]),
    ]
    async with client_of(address) as user:
        await user.send(loaded(shuttle()), *events)
        async with serving(address, batch=250) as http:
            assert [(await user.revision())["caused_by"] for _ in range(2)] == [["load"], ["e1", "e2"]]
            assert (await user.rejection())[1]["offset"] == "2"
            plan, metrics = await plan_at(http, 1), await metrics_of(http)
    assert [(trip["id"], trip["units"]) for trip in plan["trips"]] == [("t2", ["a2"]), ("t3", ["a2"])]
    assert (metrics["omloop_batch_events_sum"], metrics["omloop_batch_events_count"]) == (2, 1)


async def test_a_busy_network_does_not_starve_another_and_a_restart_repeats_neither(embedded):
    async with client_of(embedded) as user:
        busy = [change(id=f"e{number}") for number in range(30)]
        await user.send_keyed(loaded(shuttle()), *busy, loaded(shuttle(network="quiet"), "q"))
        async with serving(embedded):
            causes = [(await user.revision())["caused_by"] for _ in range(3)]
        assert causes == [["load"], ["q"], ["e0"]]
        # Answered again, the quiet network's load would count as a duplicate.
        async with serving(embedded) as http:
            await plan_at(http, 30)
            assert not any(count for name, count in (await metrics_of(http)).items() if '"duplicate"' in name)
        assert [(await user.revision())["caused_by"] for _ in range(29)] == [[event["id"]] for event in busy[1:]]


def test_a_batch_locks_at_its_latest_clock():
    early, late = change("08:28", add=[], retime=[], id="early"), change("08:32", id="late")
    commit = process(early, late, iterations=1)
    assert commit.revisions[0].plan.clock.isoformat() == late["time"]


@pytest.mark.parametrize(
    "second",
    [
        change("05:06", id="e2"),
        change(id="e2", day="2026-03-11"),
        news("trip.pinned", id="e2", trip="t2", units=["a2"]),
        news("reoptimize.requested", id="e2"),
        loaded(shuttle()),
    ],
    ids=["much later", "another day", "a pin", "a request", "a plan"],
)
def test_some_events_wait_for_a_revision_of_their_own(second):
    commit = process(change(), second, change(id="e3"), iterations=1)
    assert (caused_by(commit), len(commit.processed)) == ([["e1"]], 1)


@pytest.mark.parametrize(("cancelled", "ids"), [("t4", ["e1", "e2"]), ("t1", ["e1"])])
def test_a_pin_shares_a_revision_only_if_it_confirms_what_can_run(cancelled, ids):
    pin = news("trip.pinned", id="e2", trip="t2", units=["a1"])
    assert caused_by(process(change(cancel=[cancelled]), pin, iterations=1)) == [ids]


def test_in_a_long_backlog_events_far_apart_share_a_revision_too():
    events = [change(f"0{hour}:00", id=f"e{hour}") for hour in range(1, 6)]
    assert caused_by(process(*events, target_size=3, iterations=1)) == [["e1", "e2", "e3"]]


@pytest.mark.parametrize(("behind", "budget"), [(0, 100), (10, 50), (1000, 15)])
def test_the_budget_shrinks_with_the_backlog(monkeypatch, behind, budget):
    budgets = []
    answer_batch = Engine.answer_batch

    def note_budget(engine, batch, time_budget, share):
        budgets.append(time_budget.seconds)
        return answer_batch(engine, batch, time_budget, share)

    monkeypatch.setattr(Engine, "answer_batch", note_budget)
    process(change(), backlog_size=1 + behind, budget=100, iterations=1)
    assert budgets == [pytest.approx(budget)]


def test_a_batch_that_fails_is_answered_one_by_one(monkeypatch):
    revise = batcher.Batcher.revise

    def fail_for_several_events(self):
        if len(self.event_ids) > 1:
            raise RuntimeError
        return revise(self)

    monkeypatch.setattr(batcher.Batcher, "revise", fail_for_several_events)
    commit = process(change(), change(id="e2"), iterations=1)
    assert (caused_by(commit), len(commit.processed)) == ([["e1"]], 1)


async def test_no_more_is_read_than_the_backlog_has_room_for(embedded, monkeypatch):
    monkeypatch.setattr(backlog, "MAX_RECORDS", 5)
    monkeypatch.setattr("omloop.daemon.log.embedded.MAX_READ_RECORDS", 2)
    lengths = []
    next_batch = Backlog.next_batch

    def note_length(self, max_records):
        lengths.append(len(self))
        return next_batch(self, max_records)

    monkeypatch.setattr(Backlog, "next_batch", note_length)
    async with client_of(embedded) as user:
        await user.send(loaded(shuttle()), *(change(id=f"e{number}") for number in range(30)))
        async with serving(embedded) as http:
            await plan_at(http, 30)
    assert 2 < max(lengths) <= 6


@given(st.lists(st.sampled_from([b"a", b"b", b"c"]), max_size=30), st.data())
def test_through_any_restarts_each_record_has_one_turn_in_its_networks_order(networks, data):
    position = (0, ())
    done = []
    while len(done) < len(networks):
        queue = Backlog(*position)
        for offset in range(position[0], data.draw(st.integers(position[0] + 1, len(networks)))):
            queue.add(networks[offset], record(offset))
        for _ in range(data.draw(st.integers(1, 4))):
            if queue:
                taken = queue.next_batch(data.draw(st.integers(1, 3))).records
                done += [processed.offset for processed in taken]
                position = queue.finish_batch(len(taken))
    assert sorted(done, key=networks.__getitem__) == sorted(range(len(networks)), key=networks.__getitem__)
