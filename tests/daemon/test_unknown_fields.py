from random import Random

import pytest

from omloop.daemon import api
from omloop.daemon.decoding import decode_event, decode_plan
from tests.support import builders
from tests.support.builders import at, change, news, trip
from tests.support.daemon import command, flags, plan_at, serving

BLOCKAGE = news("section.blocked", blockage="b", between=["A", "B"], start=at("11:00"), until=at("12:00"))
NOTICE = "data.start is ignored: this type of event has no such field; did you mean 'from'?"


def misspelt(event):
    return {field.place: field.meant for field in builders.event(event).data.misspelt}


@pytest.mark.parametrize(
    ("event", "wanted"),
    [
        (BLOCKAGE, {"data.start": "from"}),
        (change(cancelled=["t1"]), {"data.cancelled": "cancel"}),
        (change(Cancel=["t1"], added=[]), {"data.Cancel": "cancel", "data.added": "add"}),
        (
            news("section.blocked", blockage="b", turnAt=["A"], form=1),
            {"data.turnAt": "turn_at", "data.form": "from"},
        ),
        (news("unit.withdrawn", unit="a1", until=at("12:00")), {"data.until": None}),
        (news("unit.withdrawn", unit="a1", station_id="A"), {"data.station_id": "station"}),
        (change(add=[trip(name, "A 08:00 B 09:00", demnad=5) for name in "xy"]), {"data.add[0].demnad": "demand"}),
        (
            change(transitions=[builders.link("t1", "t2", reverse=True)]),
            {"data.transitions[0].reverse": "reverses"},
        ),
        (change(cancel=None, add=None, retimed=[]), {"data.retimed": "retime"}),
        (change(cancel=["t1"], ticket=7, comment="x", operator={"cancell": 1}, cancelled=None), {}),
        (news("trip.delayed", trip="t1", minutes=3, trip_name="IC", type="late"), {}),
    ],
)
def test_what_looks_misspelt(event, wanted):
    assert misspelt(event) == wanted


def test_any_one_slip_of_a_finger_is_noticed():
    random = Random(0)
    for name in ("between", "station", "one_way", "from", "until", "turn_at", "trapped", "reason") * 10:
        index = random.randrange(len(name) - 1)
        before, letter, after = name[:index], name[index], name[index + 1 :]
        slips = [
            before + after,
            before + 2 * letter + after,
            before + "q" + after,
            before + after[0] + letter + after[1:],
        ]
        for slip in set(slips) - {name}:
            assert misspelt(news("section.blocked", blockage="b", **{slip: 1})) == {f"data.{slip}": name}


def test_odd_values_and_many_names_do_no_harm():
    raw = builders.encode(change(cancell="huge", **{f"cancel\n{number}": 1 for number in range(99)}))
    found = decode_event(raw.replace(b'"huge"', b"1e999")).data.misspelt
    assert (len(found), found[0].meant, found[1].place) == (10, "cancel", "data.cancel\\n0")


def write_files(shell):
    shell.write("plan.json", builders.encode(builders.shuttle()).decode())
    shell.write("events.jsonl", builders.encode(BLOCKAGE).decode())


def test_the_notice_is_in_the_revision_on_files(shell):
    write_files(shell)
    assert shell.run("reschedule", "plan.json", "events.jsonl", "--out", "r", "--explain") == 0
    assert NOTICE in shell.output


async def test_the_notice_is_in_the_revision_of_the_daemon(shell, embedded, capsys):
    write_files(shell)
    async with serving(embedded) as http:
        for file in ("plan.json", "events.jsonl"):
            assert (await command(capsys, "publish", file, *flags(embedded)))[0] == 0
        assert {"kind": "unknown_field", "text": NOTICE} in (await plan_at(http, 1))["report"]["notices"]


def test_the_api_refuses_to_make_such_an_event_and_notices_one_that_it_is_given():
    plan = decode_plan(builders.encode(builders.shuttle()))
    with pytest.raises(api.InputError, match=r"data\.cancelled: .* did you mean 'cancel'"):
        api.event(plan, "timetable.changed", "05:00", cancelled=["t1"])
    with pytest.raises(api.InputError, match=r"data\.until: .* it has day, reason, unit, station, at"):
        api.event(plan, "unit.withdrawn", "05:00", unit="a1", until="09:00")
    assert api.apply(plan, builders.event(BLOCKAGE)).report.notices[0].text == NOTICE
