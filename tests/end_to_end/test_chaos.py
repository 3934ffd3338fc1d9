"""Three replicas under faults. `benchmarks/chaos` has the faults and the checker."""

import json
from dataclasses import replace

import pytest

from benchmarks.chaos.run import run

SAMPLE = ["SIGKILL written", "poison", "SIGSTOP writing", "duplicates", "broker killed", "wrong partition"]
SAMPLE += ["rebalance during restore", "compaction"]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(tmp_path_factory.mktemp("chaos"), 1, SAMPLE)


def test_one_fault_of_each_kind_breaks_no_promise(result):
    assert result.breaches == []
    assert len(result.history.rejected) == 7


def without_its_duties(record):
    event = json.loads(record.value)
    return replace(record, value=json.dumps(event | {"data": event["data"] | {"duties": []}}))


def without_its_events(record):
    event = json.loads(record.value)
    return replace(record, value=json.dumps(event | {"data": event["data"] | {"caused_by": []}}))


def without_the_last_answer(records):
    """The very last revision may come of an idle search, and answer no event."""
    answers = [record for record in records if json.loads(record.value)["data"]["caused_by"]]
    return [record for record in records if record is not answers[-1]]


@pytest.mark.parametrize(
    ("part", "tamper", "breach"),
    [
        ("revisions", without_the_last_answer, "was answered 0 times"),
        ("revisions", lambda records: list(map(without_its_events, records)), "follows no unproved answer"),
        ("revisions", lambda records: records + records[-1:], "a gap or a repeat"),
        ("revisions", lambda records: list(map(without_its_duties, records)), "the sum of the revisions differs"),
        ("rejected", lambda records: records[1:], "was rejected 0 times"),
        ("rejected", lambda records: records * 2, "was rejected 2 times"),
        ("duties", lambda records: [], "omloop.duties differs"),
        ("orders", lambda records: [], "omloop.orders differs"),
        ("orders", lambda records: [each for each in records for _ in range(2)], "published again"),
        ("events", lambda records: records[1:], "were acknowledged"),
    ],
)
def test_the_judge_sees_each_kind_of_breach(result, part, tamper, breach):
    history = replace(result.history, **{part: tamper(getattr(result.history, part))})
    assert any(breach in found for found in history.breaches())


@pytest.mark.slow
def test_without_the_transaction_a_promise_is_broken(tmp_path):
    breaches = run(tmp_path, 1, ["SIGKILL writing"] * 3, transaction=False).breaches
    assert any("was answered 2 times" in breach for breach in breaches)


@pytest.mark.slow
def test_two_hundred_faults_break_no_promise(tmp_path):
    assert run(tmp_path, 1, 200).breaches == []
