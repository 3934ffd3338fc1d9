"""Reading the log back."""

import json
import signal
from dataclasses import replace

from aiokafka.admin import NewPartitions

from benchmarks import processes
from benchmarks.processes import OMLOOP, wait_for
from omloop.daemon.log.interface import PUBLISHER, OutgoingRecord, Topic
from tests.support.builders import DAY, change, encode, loaded, shuttle
from tests.support.daemon import client_of, command, eventually, flags, plan_at, serving


async def test_tail_prints_revisions_and_rejections_in_order_of_time(address, capsys):
    async with client_of(address) as user, serving(address) as http:
        await user.send(loaded(shuttle()), change(id="bad\x1b[2J", cancel=["t9"]), b"\xff", change(cancel=["t1"]))
        await plan_at(http, 1)

    async def tail(*more):
        capsys.readouterr()
        status, text = await command(capsys, "tail", "--no-follow", *flags(address), *more)
        assert status == 0
        return text.splitlines()

    first, second, third, fourth = (line[21:] for line in await tail())
    assert first == f"test  {DAY} revision 0, loaded: 0 trips uncovered"
    assert second.startswith("test  rejected bad\\x1b[2J (partition ")
    assert third.startswith("test  rejected a record (partition ")
    assert fourth.startswith(f"test  {DAY} revision 1, after e1: 0 trips uncovered (1 before the search), 2 duties")
    assert any("take unit a2 from the yard" in line for line in await tail("--explain"))
    rejected = [json.loads(line) for line in await tail("--only", "rejected", "--format", "json")]
    assert [(record["headers"]["offset"], record["key"]) for record in rejected] == [("1", "test"), ("2", "test")]
    assert (rejected[0]["value"]["data"]["cancel"], rejected[1]["value"]) == (["t9"], "\\xff")
    assert await tail("--network", "other") == await tail("--last", "0") == []


async def test_tail_follows_from_now_until_interrupted(address, tmp_path):
    output = tmp_path / "output"
    async with address.open() as log:
        await log.append([OutgoingRecord(Topic.REJECTED, b"before", b"x")])
        with processes.running([OMLOOP, "tail", *flags(address)], output) as process:
            wait_for(lambda: "Following" in output.read_text(), "the start")
            await log.append([OutgoingRecord(Topic.REVISIONS, b"after", b"x")])
            wait_for(lambda: "after  not a revision" in output.read_text(), "the record")
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
    assert len(output.read_text().splitlines()) == 2


async def test_rejected_events_can_be_replayed(address, tmp_path, capsys):
    async with client_of(address) as user, serving(address) as http:
        await user.send(json.dumps(change(cancel=["t1"]), indent=2).encode(), None, loaded(shuttle()))
        await plan_at(http, 0)
        capsys.readouterr()
        _, text = await command(
            capsys, "tail", "--only", "rejected", "--no-follow", "--format", "raw", *flags(address)
        )
        (tmp_path / "again.jsonl").write_text(text)
        assert (await command(capsys, "publish", tmp_path / "again.jsonl", *flags(address)))[0] == 0
        assert (await plan_at(http, 1))["cancelled"] == ["t1"]


async def test_a_backup_carries_plans_and_waiting_events_to_more_partitions(on_kafka, tmp_path, capsys):
    name = "../a/b"
    async with client_of(on_kafka) as user:
        async with serving(on_kafka) as http:
            await user.send_keyed(loaded(shuttle(network=name)), loaded(shuttle()), change(cancel=["t1"]))
            before = await plan_at(http, 1)
            await plan_at(http, 0, f"..%2Fa%2Fb/{DAY}")
        await user.send(change(id="e2", cancel=["t4"]))
    async with on_kafka.cluster.admin() as admin:
        await admin.create_partitions({on_kafka.cluster.name(Topic.EVENTS): NewPartitions(5)})

    async def sent_after_growing():
        async with on_kafka.open(PUBLISHER) as log:
            return log.partitions == 5 and not await log.append(
                [OutgoingRecord(Topic.EVENTS, b"test", encode(change(id="e3")))]
            )

    await eventually(sent_after_growing)
    out = tmp_path / "backup"
    larger = replace(on_kafka, prefix=f"{on_kafka.prefix}-new", partitions=5)
    assert (
        "Saved 2 plans and 2 waiting events" in (await command(capsys, "backup", "--out", out, *flags(on_kafka)))[1]
    )
    assert json.loads((out / "plans" / f"{DAY}-test.json").read_text()) == before
    for path in (*(out / "plans").iterdir(), out / "waiting.jsonl"):
        assert (await command(capsys, "publish", path, *flags(larger)))[0] == 0
    async with serving(larger) as http:
        assert (await plan_at(http, 3))["applied"]["tests"] == ["load", "e1", "e2", "e3"]
    assert "not empty" in (await command(capsys, "backup", "--out", out, *flags(on_kafka)))[1]


async def test_after_the_events_topic_was_made_anew_all_its_events_are_waiting(on_kafka, tmp_path, capsys):
    async with client_of(on_kafka) as user, serving(on_kafka) as http:
        await user.send(loaded(shuttle()), *(change(id=f"e{number}") for number in range(4)))
        await plan_at(http, 4)
    async with on_kafka.cluster.admin() as admin:
        name = on_kafka.cluster.name(Topic.EVENTS)
        await admin.delete_topics([name])

        async def gone():
            return name not in await admin.list_topics()

        await eventually(gone)
    async with client_of(on_kafka) as user:
        await user.send(change(id="new"))
    await command(capsys, "backup", "--out", tmp_path / "out", *flags(on_kafka))
    assert json.loads((tmp_path / "out/waiting.jsonl").read_text())["id"] == "new"


async def test_readers_make_no_log(address, tmp_path, capsys):
    for arguments in (["tail"], ["backup", "--out", tmp_path / "out"]):
        status, text = await command(capsys, *arguments, *flags(address))
        assert (status, "Check --prefix" in text or "holds no log" in text) == (1, True)
    assert list(tmp_path.iterdir()) == []
