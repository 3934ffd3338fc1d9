"""What an import adds for disruptions: stations to turn back at, contingency plans, and rules."""

import json
from pathlib import Path

import pytest

from tests.support.commands import RUNS, by_id, tables, write_feed

DAY = ("--day", "2026-03-10")
SHEET = (
    "Train,Line,From,To,Dep,Arr\n1,R,H,M,08:00,08:15\n1,R,M,D,08:16,08:30\n2,S,D,M,09:00,09:15\n2,S,M,H,09:16,09:30"
)
STATIONS = "id,name\nH,Haven\nM,Midden\nD,Duin"
PLANS = """
[[contingencies]]
name = "Bridge"
between = ["midden", "D"]
turn = [{ lines = "r", at = "MIDDEN" }, { at = ["Haven", "M"] }]
drop = ["S*"]
"""


@pytest.fixture(params=["feed", "sheets"])
def command(request, shell):
    def arguments(settings=""):
        flags = (*DAY, "--settings", shell.write("s.toml", settings))
        if request.param == "feed":
            return "import-gtfs", write_feed("f.zip", tables(trips={"t2": {"route_id": "s"}})), *flags
        return "import", shell.write("a.csv", SHEET), shell.write("b.csv", STATIONS), *flags

    return arguments


def turn_backs(plan):
    return {station for station, can in by_id(plan, "turn_back", "stations").items() if can}


def test_trains_turn_back_where_they_begin_or_end_and_where_the_settings_say(shell, command):
    assert turn_backs(shell.plan(*command())) == {"H", "D"}
    settings = "[stations.Midden]\nturn_back = true\n[stations.H]\nturn_back = false"
    assert turn_backs(shell.plan(*command(settings))) == {"M", "D"}


def test_a_train_that_runs_on_in_its_block_does_not_end(shell):
    runs = {"in": RUNS["t1"], "on": "D 08:32 N 08:50"}
    feed = write_feed("f.zip", tables(runs, {name: {"block_id": "b"} for name in runs}))
    assert turn_backs(shell.plan("import-gtfs", feed, *DAY)) == {"H", "N"}


def test_a_table_of_stations_may_say_where_trains_turn_back(shell):
    stations = shell.write("b.csv", "id,turn_back\nH,no\nM,yes\nD,")
    assert turn_backs(shell.plan("import", shell.write("a.csv", SHEET), stations, *DAY)) == {"M", "D"}


@pytest.mark.parametrize(
    ("settings", "rules"),
    [
        ("", {"flexible_turning": True, "max_hold_minutes": 15}),
        (
            "[rules]\nmove_passengers = true",
            {"flexible_turning": True, "max_hold_minutes": 15, "move_passengers": True},
        ),
        ("[rules]\nflexible_turning = false\nmax_hold_minutes = 0", {"max_hold_minutes": 0}),
    ],
)
def test_waiting_and_flexible_turning_are_on_unless_switched_off(shell, command, settings, rules):
    assert shell.plan(*command(settings)).get("rules", {}) == {"calm": True} | rules


def test_contingency_plans_get_the_plans_ids(shell, command):
    turn = [{"lines": ["R"], "at": ["M"]}, {"at": ["H", "M"]}]
    wanted = {"name": "Bridge", "between": ["M", "D"], "turn": turn, "drop": ["S"]}
    assert shell.plan(*command(PLANS))["contingencies"] == [wanted]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"midden"', '"Miden"', "[0].between: the timetable has no station 'Miden'; did you mean 'Midden'?"),
        ('"D"]', '"M"]', "[0].between: names 'M' twice"),
        ('"MIDDEN"', "7", "[0].turn[0].at: the timetable has no station '7'"),
        ('"S*"', '"Q"', "[0].drop: the timetable has no line 'Q'"),
        ('"S*"', '"R"', "[0].drop: has ['R'], which `turn` names too"),
        ("drop", "dorp", "contingencies[0]: object contains unknown field `dorp`"),
        ('["S*"]', '[]\n[[contingencies]]\nbetween = ["D", "M"]', "contingencies[0] is for the same section"),
        ('["S*"]', "[]\n[rules]\nmax_hold_minutes = 999", "rules.max_hold_minutes: expected `float` <= 240"),
    ],
)
def test_a_mistake_in_a_contingency_plan_is_named(shell, command, old, new, message):
    assert message in shell.refusal(*command(PLANS.replace(old, new)))


def test_a_name_that_several_stations_have_is_refused(shell):
    stations = shell.write("b.csv", STATIONS.replace("Haven", "Midden"))
    settings = shell.write("s.toml", PLANS)
    message = shell.refusal("import", shell.write("a.csv", SHEET), stations, *DAY, "--settings", settings)
    assert "several stations are called 'midden'; give one of the ids ['H', 'M']" in message


@pytest.mark.parametrize("out", ["book.xlsx", "folder"])
def test_all_of_it_survives_an_export(shell, out):
    runs = RUNS | {"fast": "H 12:00 D 12:25"}
    settings = shell.write("s.toml", PLANS + "[rules]\nmove_passengers = true\n[weights]\ndelay_minute = 70")
    feed = write_feed("f.zip", tables(runs, {"fast": {"route_id": "s"}}))
    plan = shell.plan("import-gtfs", feed, *DAY, "--settings", settings)
    plan["trips"][0] |= {"part_of": "whole", "hold_minutes": 2.5, "moved_demand": 30, "demand": 40}
    plan["transitions"][0]["needs_min_turn"] = True
    assert (by_id(plan, "passes")["fast"], len(plan["contingencies"])) == (["M"], 1)
    Path("plan.json").write_text(json.dumps(plan))
    assert shell.run("export", "plan.json", "--out", out) == 0
    assert shell.plan("import", out) == plan
