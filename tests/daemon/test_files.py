import gzip
import json

import pytest

from omloop.daemon import files
from omloop.domain.errors import InputError
from omloop.schemas import limits
from tests.support.builders import change, in_force, shuttle

PLAN = shuttle(network="Liège")
EVENTS = [change(id="één"), change(id="twee")]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_plan_reads_the_same_in_any_unicode(tmp_path, encoding, pack):
    text = json.dumps(PLAN, indent=2, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "plan").write_bytes(pack(text.encode(encoding)))
    assert files.read_plan(tmp_path / "plan").document() == in_force(PLAN).document()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (json.dumps(PLAN, indent=1, ensure_ascii=False).encode("cp1252"), "plan: line 3: byte 0xe8 is not UTF-8"),
        (gzip.compress(json.dumps(PLAN).encode())[:-20], "plan: damaged gzip data"),
        (gzip.compress(bytes(limits.MIB)) * 5000, "plan: too large: the limit is 128 MiB"),
        (b" \n", "plan: empty"),
        (None, "plan: cannot be read: No such file"),
    ],
    ids=["code page", "cut", "bomb", "empty", "absent"],
)
def test_an_unreadable_file_is_explained(tmp_path, content, message):
    if content is not None:
        (tmp_path / "plan").write_bytes(content)
    with pytest.raises(InputError, match=message):
        files.read_plan(tmp_path / "plan")


@pytest.mark.parametrize(
    ("text", "second_place"),
    [
        ("\n".join(map(json.dumps, EVENTS)), "line 2"),
        ("\r\n\r\n".join(map(json.dumps, EVENTS)) + "\r\n \r\n", "line 3"),
        ("\r".join(map(json.dumps, EVENTS)), "line 2"),
        (json.dumps(EVENTS, indent=2), "item 2"),
        ("\n".join(json.dumps(event, indent=2) for event in EVENTS), "line 12"),
    ],
)
def test_events_read_the_same_in_any_layout(tmp_path, text, second_place):
    entries = files.json_documents(tmp_path, text.encode())
    assert [json.loads(entry.raw) for entry in entries] == EVENTS
    assert entries[1].place.endswith(second_place)


def test_a_broken_first_line_does_not_take_the_others_with_it(tmp_path):
    assert [entry.raw for entry in files.json_documents(tmp_path, b'{"cut\n{"whole": 1}')] == [
        b'{"cut',
        b'{"whole": 1}',
    ]


def test_event_ids_become_safe_and_distinct_file_names():
    names = files.FileNames()
    assert [names.unique_name(id) for id in ("small-01", "Small-01", "small-01")] == [
        "small-01.json",
        "Small-01~2.json",
        "small-01~3.json",
    ]
    awkward = [
        names.unique_name(id) for id in ("../../etc/x", "a/b", "a_b", "a\\b", "..", "-rf", "NUL", "é" * 200, "a\0")
    ]
    assert len(set(awkward)) == len(awkward)
    assert all(
        name.isascii() and len(name) < 200 and name[0] not in ".-" and not set(name) & set("/\\\0")
        for name in awkward
    )
