"""What only Kafka can do to the daemon."""

from contextlib import asynccontextmanager

import anyio
import pytest
from aiokafka import AIOKafkaProducer, TopicPartition
from aiokafka.admin import NewPartitions, NewTopic, RecordsToDelete
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType

from omloop.daemon.http import server
from omloop.daemon.log.interface import LogUnusable, OutgoingRecord, Topic
from omloop.daemon.log.kafka.clients import KafkaCluster
from omloop.daemon.service import Daemon
from omloop.schemas.options import Options
from tests.support.builders import change, encode, loaded, shuttle
from tests.support.daemon import client_of, eventually, metrics_of, plan_at, serving


def cluster(address):
    return KafkaCluster(bootstrap=address.bootstrap, prefix=address.prefix)


@asynccontextmanager
async def producer_for(address, **settings):
    async with AIOKafkaProducer(bootstrap_servers=address.bootstrap, **settings) as producer:
        yield producer


async def test_missing_topics_are_created_with_their_policies(on_kafka):
    async with on_kafka.open(), cluster(on_kafka).admin() as admin:
        wanted = [
            ConfigResource(ConfigResourceType.TOPIC, cluster(on_kafka).name(t), {"cleanup.policy": ""})
            for t in Topic
        ]
        [answer] = await admin.describe_configs(wanted)
    policies = {resource[3].rpartition(".")[2]: resource[4][0][1] for resource in answer.resources}
    assert [topic for topic in Topic if policies[topic] == "compact"] == ["duties", "orders", "state"]


async def test_a_network_has_one_plan_whatever_partition_and_codec_its_events_come_with(on_kafka):
    async with serving(on_kafka) as http, client_of(on_kafka) as user:
        await user.send(loaded(shuttle()))
        await user.revision()
        for number, codec in enumerate(["gzip", "snappy", "lz4", "zstd"]):
            async with producer_for(on_kafka, compression_type=codec) as producer:
                event = encode(change(id=codec, reason=codec * 100))
                await producer.send_and_wait(f"{on_kafka.prefix}.events", event, partition=number % 2)
            assert (await user.revision())["caused_by"] == [codec]
        await plan_at(http, 4)
        assert (await metrics_of(http))[
            'omloop_events_total{outcome="forwarded",type="omloop.timetable.changed"}'
        ] == 2
        async with cluster(on_kafka).admin() as admin:
            assert len(await admin.list_consumer_group_offsets(on_kafka.prefix)) == 2


async def test_a_dead_predecessors_open_transaction_neither_counts_nor_blocks(on_kafka):
    async with on_kafka.open() as log:
        async with log.claim(0) as claim:
            await claim.commit([OutgoingRecord(Topic.STATE, b"key", b"committed")], 0)
        async with cluster(on_kafka).producer(f"{on_kafka.prefix}.worker.0") as dead:
            await dead.begin_transaction()
            await dead.send_and_wait(f"{on_kafka.prefix}.state", b"open", b"key", partition=0)
            async with log.claim(0) as claim:
                assert await claim.state() == {b"key": b"committed"}


async def test_state_is_restored_from_a_topic_that_really_is_compacted(on_kafka):
    state = TopicPartition(f"{on_kafka.prefix}.state", 0)
    eager = {
        "cleanup.policy": "compact",
        "segment.ms": "10",
        "min.cleanable.dirty.ratio": "0",
        "delete.retention.ms": "1",
    }
    async with cluster(on_kafka).admin() as admin:
        await admin.create_topics([NewTopic(state.topic, 2, 1, topic_configs=eager)])
    written, cleaned = 0, 0

    async def write_until_cleaned_often():
        """Markers are emptied a few rounds of cleaning after their records have gone."""
        nonlocal written, cleaned
        written += 1
        await claim.commit([OutgoingRecord(Topic.STATE, b"count", b"%d" % written)], 0)
        await anyio.sleep(0.1)
        async with cluster(on_kafka).consumer("read_uncommitted") as consumer:
            consumer.assign([state])
            cleaned += len((await consumer.getmany(timeout_ms=5000))[state]) < min(written, 6)
        return cleaned > 8

    async with on_kafka.open() as log:
        # A producer that is fenced in mid-transaction leaves a marker that compaction empties but keeps.
        async with cluster(on_kafka).producer(f"{on_kafka.prefix}.other") as producer:
            await producer.begin_transaction()
            await producer.send_and_wait(state.topic, b"aborted", b"old", partition=0)
            async with cluster(on_kafka).producer(f"{on_kafka.prefix}.other"):
                pass
        async with log.claim(0) as claim:
            await claim.commit([OutgoingRecord(Topic.STATE, b"old", b"kept")], 0)
            await eventually(write_until_cleaned_often)
        async with log.claim(0) as claim:
            assert await claim.state() == {b"old": b"kept", b"count": b"%d" % written}


async def test_events_that_expired_unread_are_counted_and_the_rest_is_served(on_kafka):
    async with client_of(on_kafka) as user:
        async with serving(on_kafka):
            await user.send(loaded(shuttle()))
            await user.revision()
        async with producer_for(on_kafka) as producer, cluster(on_kafka).admin() as admin:
            for name in ("lost", "kept"):
                sent = await producer.send_and_wait(f"{on_kafka.prefix}.events", encode(change(id=name)), b"test")
            await admin.delete_records({sent.topic_partition: RecordsToDelete(sent.offset)})
        async with serving(on_kafka) as http:
            assert (await user.revision())["caused_by"] == ["kept"]
            assert (await metrics_of(http))["omloop_expired_records_total"] >= 1


async def test_added_partitions_stop_the_daemon_with_the_remedy(on_kafka):
    async with serving(on_kafka), client_of(on_kafka) as user:
        await user.send(loaded(shuttle()))
        await user.revision()
    async with cluster(on_kafka).admin() as admin:
        for topic in (Topic.STATE, Topic.EVENTS):
            await admin.create_partitions({cluster(on_kafka).name(topic): NewPartitions(3)})

    async def grown():
        async with on_kafka.open() as log:
            return log.partitions == 3

    await eventually(grown)
    with (
        server.listen("127.0.0.1", 0) as listener,
        pytest.raises(LogUnusable, match=r"from 2 to 3 partitions.*new --prefix"),
    ):
        await Daemon(on_kafka, Options(), listener).run()
