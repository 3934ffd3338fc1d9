"""Plans that come in parts."""

import hashlib
import threading
from types import SimpleNamespace

import pytest

from omloop.daemon.log.interface import Record, Topic
from omloop.daemon.records import plan_parts
from omloop.daemon.records.outcomes import RecordOutcome
from omloop.daemon.runtime.backlog import RecordBatch
from omloop.daemon.runtime.processor import PartitionProcessor
from omloop.schemas.options import Options
from tests.support.builders import change, encode


def part(content=b"x", **data):
    fields = {"sha256": hashlib.sha256(content).hexdigest(), "index": 0, "count": 1, "content": content}
    return Record(b"test", encode(change() | {"type": "omloop.plan.part", "data": fields | data}), (), 0, 0, 0)


@pytest.fixture
def processor():
    return PartitionProcessor(
        SimpleNamespace(partitions=1, partition_of=lambda _: 0, unwritable={}), 0, Options(), threading.Event()
    )


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (part(index=1), "data.index: 1 is not below the count, 1"),
        (part(sha256="0" * 64), "data.sha256: does not match the joined parts"),
        (part(b"not gzip"), "the joined parts: damaged gzip data"),
    ],
)
def test_bad_parts_are_rejected(processor, record, reason):
    assert reason in processor.process(RecordBatch((record,))).processed[0].reason


def test_parts_whose_plan_never_comes_are_given_up_and_leave_the_state(processor):
    commits = [
        processor.process(RecordBatch((part(b"%d" % number, count=2),)))
        for number in range(plan_parts.MAX_WAITING_PARTS + 1)
    ]
    assert {commit.processed[0].outcome for commit in commits} == {RecordOutcome.WAITING}
    oldest = hashlib.sha256(b"0").hexdigest().encode()
    [rejected] = [record for record in commits[-1].outgoing if record.topic is Topic.REJECTED]
    [deleted] = [record for record in commits[-1].outgoing if record.value is None]
    assert oldest in rejected.value
    assert oldest in deleted.key
