"""`omloop doctor` on the real logs. `test_kafka_security.py` has the permissions."""

from dataclasses import replace

import pytest
from aiokafka import AIOKafkaConsumer
from aiokafka.admin import NewPartitions

from benchmarks import processes
from omloop.daemon.cli.doctor import topics
from omloop.daemon.log.interface import OutgoingRecord, Topic
from tests.support.builders import change, loaded, shuttle
from tests.support.daemon import client_of, command, eventually, flags, metrics_of, plan_at, serving, set_topic


@pytest.fixture
def doctor(capsys):
    return lambda address, *more: command(capsys, "doctor", *flags(address), *more)


async def test_it_creates_nothing(address, doctor):
    for _ in range(2):
        status, text = await doctor(address)
        assert (status, "will be created" in text) == (0, True)


async def test_it_does_not_disturb_a_daemon(address, doctor):
    async with client_of(address) as user, serving(address) as http:
        await user.send(loaded(shuttle()))
        await plan_at(http, 0)
        status, text = await doctor(address)
        assert (status, "1 plan in force" in text) == (0, True)
        assert ("1 replica, about 0 records waiting" in text) == bool(address.bootstrap)
        await user.send(change())
        await plan_at(http, 1)
        assert (await metrics_of(http))["omloop_fenced_total"] == 0


@pytest.mark.parametrize(
    ("topic", "setting", "value", "status", "remedy"),
    [
        ("state", "cleanup.policy", "compact,delete", 1, "compact"),
        ("events", "cleanup.policy", "compact", 1, "delete"),
        ("revisions", "max.message.bytes", "500000", 1, "1048588"),
        ("rejected", "min.insync.replicas", "2", 1, "1"),
        ("events", "retention.ms", "60000", 0, "604800000"),
        ("events", "unclean.leader.election.enable", "true", 0, "false"),
    ],
)
async def test_a_harmful_setting_is_named_with_its_remedy(on_kafka, doctor, topic, setting, value, status, remedy):
    name = f"{on_kafka.prefix}.{topic}"
    async with on_kafka.open(), on_kafka.cluster.admin() as admin:
        await set_topic(admin, name, {setting: value})
    found, text = await doctor(on_kafka)
    assert found == status
    assert f"{name}: {setting} is {value}, so " in text
    assert f"Remedy: kafka-configs.sh --alter --topic {name} --add-config {setting}={remedy}\n" in text


@pytest.mark.parametrize(
    ("partitions", "text"),
    [
        ([(-1, [1], [])], "partition 0 has no leader"),
        ([(1, [1, 2], [1])], "a copy of partition 0 is behind"),
        ([(1, [1], [1]), (2, [2], [2])], "each partition is on one broker only, and is lost with it"),
    ],
)
def test_partitions_at_risk_are_named(partitions, text):
    fields = [{"partition": n, "leader": p[0], "replicas": p[1], "isr": p[2]} for n, p in enumerate(partitions)]
    assert [finding.text for finding in topics._check_placement("t", fields, len(partitions[0][1]))] == [text]


@pytest.mark.parametrize("grown", [[Topic.EVENTS], [Topic.EVENTS, Topic.STATE]])
async def test_added_partitions_are_a_fault(on_kafka, doctor, grown):
    async with client_of(on_kafka) as user, serving(on_kafka) as http, on_kafka.cluster.admin() as admin:
        await user.send(loaded(shuttle()))
        await plan_at(http, 0)
        await admin.create_partitions({on_kafka.cluster.name(topic): NewPartitions(3) for topic in grown})

    async def noticed():
        status, text = await doctor(on_kafka)
        return status == 1 and text

    assert "went from 2 to 3 partitions" in await eventually(noticed)


async def test_events_that_nobody_answers_and_a_stranger_in_the_group(on_kafka, doctor):
    async with client_of(on_kafka) as user:
        await user.send(change(), change(id="e2"))
    assert "0 replicas, about 2 records waiting\n         Remedy: Start the daemon" in (await doctor(on_kafka))[1]
    settings = {"bootstrap_servers": on_kafka.bootstrap, "group_id": on_kafka.prefix, "client_id": "audit"}
    async with AIOKafkaConsumer(f"{on_kafka.prefix}.events", enable_auto_commit=False, **settings):
        status, text = await doctor(on_kafka)
    assert (status, "audit at 127.0.0.1 is a member" in text) == (1, True)


async def test_damaged_state_is_a_fault(address, doctor):
    async with address.open() as log, log.claim(0) as claim:
        await claim.commit([OutgoingRecord(Topic.STATE, b'["position",0]', b"\xc1")], 0)
    status, text = await doctor(address)
    assert (status, "the stored state is damaged" in text) == (1, True)


async def test_a_broker_that_is_down_is_a_fault_only_if_no_other_answers(on_kafka, doctor):
    nowhere = f"127.0.0.1:{processes.free_port()}"
    for bootstrap, expected in ((nowhere, 1), (f"{nowhere},{on_kafka.bootstrap}", 0)):
        status, text = await doctor(replace(on_kafka, bootstrap=bootstrap))
        assert (status, f"{nowhere}: nothing listens there" in text) == (expected, True)


async def test_a_reader_needs_its_topics_to_exist(on_kafka, doctor):
    status, text = await doctor(on_kafka, "--role", "tail")
    assert (status, text.count("missing, or hidden")) == (1, 2)


async def test_a_folder_or_a_file_that_will_not_do(embedded, doctor):
    embedded.data_dir.write_text("a file")
    assert "not a folder that this user may write" in (await doctor(embedded))[1]
    embedded.data_dir.unlink()
    embedded.data_dir.mkdir()
    (embedded.data_dir / "log.sqlite").write_text("something else" * 100)
    status, text = await doctor(embedded)
    assert (status, "file is not a database" in text) == (1, True)
