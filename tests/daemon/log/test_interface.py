"""What both logs guarantee."""

import sqlite3
from contextlib import closing

import anyio
import pytest

from omloop.daemon.log.interface import Fenced, LogUnavailable, LogUnusable, OutgoingRecord, Topic
from tests.support.daemon import client_of, eventually

KEY = b"test"


def events(*values):
    return [OutgoingRecord(Topic.EVENTS, KEY, value) for value in values]


async def test_events_come_in_order_from_the_offset_asked_for(address):
    async with address.open() as log:
        await log.append(events(b"one", None, b""))
        async with log.claim(log.partition_of(KEY)) as claim:
            await claim.seek(None)
            assert [record.value for record in await eventually(claim.read)] == [b"one", None, b""]
            assert (await claim.read(), await claim.lag()) == ([], 0)
            await claim.seek(2)
            assert [(record.offset, record.value) for record in await eventually(claim.read)] == [(2, b"")]


async def test_a_successor_finds_the_latest_state(address):
    async with address.open() as log, log.claim(0) as claim:
        assert await claim.state() == {}
        await claim.commit(
            [OutgoingRecord(Topic.STATE, b"kept", b"1"), OutgoingRecord(Topic.STATE, b"gone", b"1")], 0
        )
        await claim.commit(
            [OutgoingRecord(Topic.STATE, b"kept", b"2"), OutgoingRecord(Topic.STATE, b"gone", None)], 0
        )
    async with address.open() as log, log.claim(0) as claim:
        assert await claim.state() == {b"kept": b"2"}


async def test_a_stale_claim_writes_nothing(address):
    async with client_of(address) as user, user.log.claim(0) as stale, user.log.claim(0) as fresh:
        with pytest.raises(Fenced):
            await stale.commit(
                [OutgoingRecord(Topic.REVISIONS, KEY, b"stale"), OutgoingRecord(Topic.STATE, b"k", b"v")], 0
            )
        await fresh.commit([OutgoingRecord(Topic.REVISIONS, KEY, b"fresh", (("name", b"value"),))], 0)
        record = await user.next(Topic.REVISIONS)
        assert (record.key, record.value, record.headers) == (KEY, b"fresh", (("name", b"value"),))
        assert await fresh.state() == {}


async def test_a_commit_that_fails_halfway_leaves_nothing(address):
    unwritable = bytes(2_000_000) if address.bootstrap else object()
    half = [OutgoingRecord(Topic.REVISIONS, KEY, b"half"), OutgoingRecord(Topic.STATE, b"k", b"half")]
    async with client_of(address) as user:
        async with user.log.claim(0) as claim:
            with pytest.raises((LogUnavailable, LogUnusable)):
                await claim.commit([*half, OutgoingRecord(Topic.DUTIES, KEY, unwritable)], 0)
        async with user.log.claim(0) as claim:
            assert await claim.state() == {}
            await claim.commit([OutgoingRecord(Topic.REVISIONS, KEY, b"whole")], 0)
        assert (await user.next(Topic.REVISIONS)).value == b"whole"


async def test_two_users_may_be_the_first_at_once(address):
    async def send(value):
        async with address.open() as log:
            await log.append(events(value))

    async with anyio.create_task_group() as tasks:
        for value in (b"1", b"2", b"3"):
            tasks.start_soon(send, value)
    async with address.open() as log, log.follow(Topic.EVENTS) as records:
        assert {(await anext(records)).value for _ in range(3)} == {b"1", b"2", b"3"}


async def test_an_embedded_log_from_a_later_release_is_left_alone(embedded):
    embedded.data_dir.mkdir()
    with closing(sqlite3.connect(embedded.data_dir / "log.sqlite")) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(LogUnusable, match="format 99, from a later Omloop"):
        async with embedded.open():
            pass
