"""What any release has stored opens whole. The samples in `formats/` are never regenerated."""

import base64
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import msgspec
import pytest

from omloop.daemon import files
from omloop.daemon.cli import main
from omloop.daemon.log.interface import LogUnusable
from omloop.daemon.storage.state import StateStore
from omloop.schemas.console import Entry
from omloop.schemas.state import Position
from tests.support.control_room import ControlRoom
from tests.support.daemon import plan_at, serving

SAMPLES = Path(__file__).parent / "formats"


def holds(whole, part):
    """Later releases may add fields."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


@pytest.mark.parametrize("name", ["plan-1.json", "plan-1-disrupted.json", "plan-1-freight.json"])
def test_a_plan_of_format_1(tmp_path, name):
    files.write_plan(tmp_path / name, files.read_plan(SAMPLES / name))
    assert holds(json.loads((tmp_path / name).read_text()), json.loads((SAMPLES / name).read_text()))


def test_a_stored_blockage_can_still_be_cleared():
    room = ControlRoom(json.loads((SAMPLES / "plan-1-disrupted.json").read_text()))
    assert room.send("section.cleared", "08:30", blockage="1").notices["trips_resumed"] == ("front_back",)


async def test_an_embedded_log_of_format_1_with_state_of_format_1_and_an_event_waiting(embedded):
    embedded.data_dir.mkdir()
    with closing(sqlite3.connect(embedded.data_dir / "log.sqlite")) as db:
        db.executescript((SAMPLES / "embedded-log-1.sql").read_text())
    async with serving(embedded) as http:
        plan = await plan_at(http, 2)
    assert (plan["applied"], plan["cancelled"]) == ({"tests": ["load", "e1", "e2"]}, ["t1", "t4"])
    assert [trip["units"] for trip in plan["trips"]] == [["a2"], ["a2"]]


def test_a_journal_entry():
    stored = json.loads((SAMPLES / "state-1-revision.json").read_text())
    [(_, entry)] = StateStore().restore({key.encode(): base64.b64decode(value) for key, value in stored.items()})
    decoded = msgspec.json.decode(entry, type=Entry)
    assert (holds(json.loads(msgspec.json.encode(decoded)), json.loads(entry)), decoded.caused_by) == (
        True,
        ("e1",),
    )


def test_rotations_of_format_1(tmp_path):
    week = files.checked_week(sample := SAMPLES / "rotations-1.json", files.read_plan_or_rotations(sample))
    assert holds(json.loads(msgspec.json.encode(week.document)), json.loads(sample.read_text()))


def test_sheets_of_format_1(tmp_path):
    assert main(["import", str(SAMPLES / "sheets-1"), "--out", str(tmp_path / "plan.json")]) == 0
    assert holds(*(json.loads(path.read_text()) for path in (tmp_path / "plan.json", SAMPLES / "plan-1.json")))


def test_import_settings_of_format_1():
    sample = SAMPLES / "import-1.toml"
    assert holds(json.loads(msgspec.json.encode(files.read_settings(sample))), {"peaks": ["06:30-09:00"]})
    assert [(line.demand, line.families) for line in files.read_settings(sample).lines] == [(150, ("Sprinter",))]


def test_a_position_with_later_offsets_answered():
    stored = json.loads((SAMPLES / "state-1-position.json").read_text())
    [(name, entry)] = StateStore().restore({key.encode(): base64.b64decode(value) for key, value in stored.items()})
    assert (name, msgspec.json.decode(entry, type=Position)) == (("position",), Position(7, 4, (9, 12)))


def test_state_from_a_later_release_is_refused():
    with pytest.raises(LogUnusable, match="from a later Omloop"):
        list(StateStore().restore({b'["position",0]': msgspec.msgpack.encode({"format": "omloop.state/99"})}))
