"""Several daemons on one set of topics."""

import anyio
import pytest
from aiokafka import TopicPartition
from aiokafka.admin import NewPartitions, RecordsToDelete

from omloop.daemon.log.interface import LogUnusable, Topic
from omloop.daemon.log.kafka import claim
from omloop.daemon.runtime import worker
from tests.support.builders import DAY, change, loaded, shuttle
from tests.support.daemon import (
    client_of,
    eventually,
    metrics_of,
    networks_by_partition,
    plan_at,
    serving,
    set_topic,
)


async def owning(*replicas):
    """Waits until the two partitions are shared out evenly, and served."""

    async def settled():
        owned = [sorted(http.daemon.status.served_partitions) for http in replicas]
        return sorted(map(len, owned)) == ([2], [1, 1], [0, 1, 1])[len(replicas) - 1] and owned

    return await eventually(settled)


async def test_replicas_share_the_networks_and_each_serves_every_plan(on_kafka):
    async with client_of(on_kafka) as user, serving(on_kafka) as first:
        names = networks_by_partition(user.log)
        await user.send_keyed(*(loaded(shuttle(network=name)) for name in names))
        async with serving(on_kafka) as second, serving(on_kafka) as third:
            replicas = first, second, third
            owned = await owning(*replicas)
            await user.send_keyed(*(change(subject=name, cancel=["t1"]) for name in names))
            for name in names:
                plans = [await plan_at(http, 1, f"{name}/{DAY}") for http in replicas]
                assert plans[0] == plans[1] == plans[2]
            for http, partitions in zip(replicas, owned, strict=True):
                shown = [name for name in await metrics_of(http) if name.startswith("omloop_uncovered_trips{")]
                assert shown == [f'omloop_uncovered_trips{{network="{names[n]}"}}' for n in partitions]
                assert (await http.get(f"/api/plans/{names[0]}/2026-03-11")).status_code == 404
        await user.send_keyed(*(change(id="e2", subject=name) for name in names))
        assert sorted([(await user.revision())["revision"] for _ in range(6)]) == [0, 0, 1, 1, 2, 2]
        assert await owning(first) == [[0, 1]]


async def test_an_owner_that_is_fenced_publishes_nothing_and_restores(on_kafka):
    async with client_of(on_kafka) as user, serving(on_kafka) as http:
        await user.send(loaded(shuttle()))
        await plan_at(http, 0)
        async with user.log.claim(user.log.partition_of(b"test")):
            pass
        await user.send(change(cancel=["t1"]), change(id="e2"))
        revisions = [await user.revision() for _ in range(3)]
        assert [(r["revision"], r["caused_by"]) for r in revisions] == [(0, ["load"]), (1, ["e1"]), (2, ["e2"])]
        assert (await metrics_of(http))["omloop_fenced_total"] == 1


async def test_a_rebalance_during_a_restore_leaves_no_worker_stuck(on_kafka, monkeypatch):
    restoring = anyio.Event()
    may_end = anyio.Event()
    state = claim.KafkaClaim.state

    async def slow(claim):
        restoring.set()
        await may_end.wait()
        return await state(claim)

    async def first_replica():
        async with serving(on_kafka):
            await anyio.sleep_forever()

    monkeypatch.setattr(claim.KafkaClaim, "state", slow)
    async with client_of(on_kafka) as user, anyio.create_task_group() as tasks:
        await user.send_keyed(*(loaded(shuttle(network=name)) for name in networks_by_partition(user.log)))
        tasks.start_soon(first_replica)
        await restoring.wait()
        monkeypatch.undo()
        async with serving(on_kafka) as second:
            assert (await user.revision())["revision"] == 0
            may_end.set()
            assert (await user.revision())["revision"] == 0
            assert len(second.daemon.status.served_partitions) == 1
        tasks.cancel_scope.cancel()


async def test_a_search_longer_than_the_session_timeout_keeps_the_partition(on_kafka):
    options = {"iterations": None, "method": "vns", "budget": 3, "session_timeout": 2}
    async with client_of(on_kafka) as user, serving(on_kafka, **options) as http:
        await user.send(loaded(shuttle()), change(cancel=["t1"]))
        assert (await plan_at(http, 1))["report"]["seconds"] > 2
        assert (await metrics_of(http))["omloop_rebalances_total"] == 1


async def test_a_client_that_has_gone_silent_is_replaced(on_kafka, monkeypatch):
    for name in ("CHECK_EVERY_SECONDS", "MAX_SILENT_SECONDS"):
        monkeypatch.setattr(claim, name, 0.3)
    async with client_of(on_kafka) as user, serving(on_kafka) as http:
        consumer = http.daemon.status.served_partitions[user.log.partition_of(b"test")]._claim._consumer
        consumer.pause(*consumer.assignment())
        await user.send(loaded(shuttle()))
        assert (await user.revision())["caused_by"] == ["load"]
        assert (await metrics_of(http))["omloop_log_errors_total"] >= 1


async def test_a_commit_that_lands_after_its_deadline_is_not_repeated(on_kafka, monkeypatch):
    commit = claim.KafkaClaim.commit

    async def commit_and_time_out(claim, *arguments):
        monkeypatch.undo()
        await commit(claim, *arguments)
        with claim._cluster.translate_errors(0):
            await anyio.sleep_forever()

    async with client_of(on_kafka) as user, serving(on_kafka) as http:
        monkeypatch.setattr(claim.KafkaClaim, "commit", commit_and_time_out)
        await user.send(loaded(shuttle()), change())
        assert [(await user.revision())["caused_by"] for _ in range(2)] == [["load"], ["e1"]]
        assert (await metrics_of(http))["omloop_log_errors_total"] == 1


async def test_a_worker_that_makes_no_progress_fails_the_liveness_probe(embedded, monkeypatch):
    monkeypatch.setattr(worker, "STUCK_SECONDS", -10_000)
    async with client_of(embedded) as user, serving(embedded, iterations=None, budget=3600, method="vns") as http:
        assert (await http.get("/healthz")).is_success
        await user.send(loaded(shuttle()), change(cancel=["t1"]))
        await user.revision()

        async def stuck():
            return (answer := await http.get("/healthz")).status_code == 503 and answer.json()["stuck"]

        assert await eventually(stuck) == ["partition 0"]


async def test_with_its_state_deleted_it_starts_and_answers_nothing_twice(on_kafka):
    async with client_of(on_kafka) as user:
        async with serving(on_kafka):
            await user.send(loaded(shuttle()))
            await user.revision()
        state = TopicPartition(on_kafka.cluster.name(Topic.STATE), user.log.partition_of(b"test"))
        async with on_kafka.cluster.admin() as admin:
            await set_topic(admin, state.topic, {"cleanup.policy": "delete"})
            await admin.delete_records({state: RecordsToDelete(-1)})
        async with serving(on_kafka):
            await user.send(change())
            assert "no plan is loaded" in (await user.rejection())[1]["reason"]


async def test_partitions_added_while_it_runs_stop_it_with_the_remedy(on_kafka, monkeypatch):
    monkeypatch.setattr("omloop.daemon.log.kafka.group.CHECK_EVERY_SECONDS", 0.2)

    async def grow():
        async with serving(on_kafka), on_kafka.cluster.admin() as admin:
            await admin.create_partitions({on_kafka.cluster.name(Topic.EVENTS): NewPartitions(3)})
            await anyio.sleep(60)

    with pytest.RaisesGroup(pytest.RaisesExc(LogUnusable, match="from 2 to 3 partitions.*omloop backup")):
        await grow()


async def test_a_stop_leaves_no_client_running(on_kafka):
    before = {task.id for task in anyio.get_running_tasks()}
    async with serving(on_kafka):
        assert any("aiokafka" in task.coro.cr_code.co_filename for task in anyio.get_running_tasks())
    assert [
        t.coro for t in anyio.get_running_tasks() if t.id not in before and "aiokafka" in str(t.coro.cr_code)
    ] == []
    async with on_kafka.cluster.admin() as admin:
        [answer] = await admin.describe_consumer_groups([on_kafka.prefix])
    assert answer.groups[0][2] == "Empty"


async def test_an_aborted_event_is_never_answered(on_kafka):
    async with client_of(on_kafka) as user, serving(on_kafka), on_kafka.cluster.producer("upstream") as producer:
        await producer.begin_transaction()
        await producer.send_and_wait(f"{on_kafka.prefix}.events", b"taken back", b"test")
        await producer.abort_transaction()
        await user.send(b"meant")
        assert (await user.rejection())[0].value == b"meant"
