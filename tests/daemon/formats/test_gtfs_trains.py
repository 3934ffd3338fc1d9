"""Trains that split, combine, run through or last for days, in the ways in which feeds show them."""

import random
from collections import Counter
from itertools import pairwise

import pytest

from tests.support.commands import by_id
from tests.support.feeds import import_line, line_feed, plan_units, through_links

AT_THE_ENDS = {
    "whole": "A 08:00 B 08:15 C 08:30",
    "toE": "C 08:34 D 08:49 E 09:04",
    "toF": "C 08:37 F 08:52",
    "fromE": "E 09:20 D 09:35 C 09:50",
    "fromF": "F 09:32 C 09:47",
    "joined": "C 09:55 B 10:10 A 10:25",
}
ON_THE_WAY = {
    "main": "A 08:00 B 08:15 C 08:30 D 08:45 E 09:00",
    "toF": "C 08:34 F 08:49",
    "back": "E 09:20 D 09:35 C 09:50 B 10:05 A 10:20",
    "fromF": "F 09:30 C 09:45",
}
EACH_IN_FULL = ON_THE_WAY | {"toF": "A 08:00 B 08:15 C 08:30 F 08:49", "fromF": "F 09:30 C 09:50 B 10:05 A 10:20"}


def numbers(runs, outward="100", homeward="101"):
    return {name: outward if run.split()[1] < "09" else homeward for name, run in runs.items()}


@pytest.mark.parametrize(
    "shown_by",
    [
        {"links": "whole,toE,4 whole,toF,4 fromE,joined,4 fromF,joined,4"},
        {"links": "whole,toE,4 whole,toF,5 fromE,joined,4 fromF,joined,5"},
        {"block_id": dict.fromkeys(AT_THE_ENDS, "b")},
        {"trip_short_name": numbers(AT_THE_ENDS)},
    ],
)
def test_a_train_splits_and_combines_at_the_ends_of_its_trips(shell, shown_by):
    plan = import_line(shell, line_feed(AT_THE_ENDS, **shown_by))
    assert through_links(plan) == {"whole>toE+toF", "fromF+fromE>joined"}
    assert plan_units(shell, plan) == (2, dict.fromkeys(AT_THE_ENDS, 1) | {"whole": 2, "joined": 2})


@pytest.mark.parametrize(
    "feed",
    [
        line_feed(ON_THE_WAY, links="main,toF,4 fromF,back,4"),
        line_feed(ON_THE_WAY, block_id=numbers(ON_THE_WAY)),
        line_feed(ON_THE_WAY, trip_short_name=numbers(ON_THE_WAY)),
        line_feed(EACH_IN_FULL),
        line_feed(EACH_IN_FULL, links="main,toF,4 fromF,back,4"),
        line_feed(EACH_IN_FULL, trip_short_name={name: 100 + n for n, name in enumerate(EACH_IN_FULL)}),
    ],
)
def test_a_trip_is_cut_where_a_portion_leaves_or_joins_it(shell, feed):
    plan = import_line(shell, feed)
    assert {link.replace("back+fromF", "fromF+back") for link in through_links(plan)} == {
        "main>main@C+toF",
        "fromF+back>back@C",
    }
    assert by_id(plan, "km") == {
        **dict.fromkeys(["main", "main@C", "back", "back@C"], 30.12),
        "toF": 19.94,
        "fromF": 19.94,
    }
    size, units = plan_units(shell, plan)
    assert (size, units["main"], units["back@C"]) == (2, 2, 2)


def test_portions_with_their_own_times_at_the_junction_part_there(shell):
    runs = EACH_IN_FULL | {"toF": "A 08:00 B 08:15 C 08:27 F 08:49", "fromF": "F 09:30 C 09:53 B 10:05 A 10:20"}
    plan = import_line(shell, line_feed(runs))
    assert through_links(plan) == {"main>toF+main@C", "back+fromF>back@C"}
    assert (by_id(plan, "arrival")["main"][11:16], by_id(plan, "departure")["back@C"][11:16]) == ("08:27", "09:53")


def test_portions_are_only_those_of_transfers_if_the_settings_say_so(shell):
    settings = shell.write("s.toml", "infer_portions = false")
    for feed in (line_feed(EACH_IN_FULL), line_feed(ON_THE_WAY, block_id=numbers(ON_THE_WAY))):
        plan = import_line(shell, feed, "--settings", settings)
        assert (len(plan["trips"]), through_links(plan)) == (4, set())


def test_a_portion_that_goes_back_reverses_and_is_at_the_rear(shell):
    runs = {"whole": "A 08:00 B 08:15 C 08:30", "back": "C 08:34 B 08:49", "on": "C 08:37 D 08:52"}
    plan = import_line(shell, line_feed(runs, links="whole,back,4 whole,on,4"))
    assert plan["transitions"] == [{"arriving": ["whole"], "departing": ["on", "back"], "reversing": ["back"]}]


@pytest.mark.parametrize(
    ("more", "shown_by", "wanted", "remark"),
    [
        ({}, {"trip_short_name": {"whole": 7, "toE": 7}}, {"whole>toE"}, "a through train"),
        ({}, {"links": "whole,toF,4", "block_id": {"whole": 1, "toE": 1}}, {"whole>toF"}, "has another link"),
        (
            {"toB": "C 08:40 B 08:55"},
            {"links": "whole,toE,4 whole,toF,4 whole,toB,4"},
            {"whole>toE+toF"},
            "more than two",
        ),
        (
            {"in": "F 08:10 C 08:28"},
            {"links": "whole,toE,4 whole,toF,4 in,toE,4 in,toF,4"},
            {"whole>toE", "in>toF"},
            "in one stop",
        ),
        (
            {"toD": "C 08:40 D 08:55"},
            {"block_id": {"whole": 1, "toE": 1, "toD": 1}},
            {"whole>toE"},
            "has another link",
        ),
        ({}, {"links": "whole,toE,1 whole,toF,0"}, set(), ""),
    ],
)
def test_links_that_make_no_split(shell, more, shown_by, wanted, remark):
    assert through_links(import_line(shell, line_feed(AT_THE_ENDS | more, **shown_by))) == wanted
    assert remark in shell.output


def test_portions_that_would_make_too_long_a_train_keep_one_link(shell):
    settings = shell.write("s.toml", "[[lines]]\nmax_carriages = 4")
    plan = import_line(shell, line_feed(AT_THE_ENDS, links="whole,toE,4 whole,toF,4"), "--settings", settings)
    assert through_links(plan) == {"whole>toE"}
    assert "the whole train would be too long" in shell.output


def test_trains_of_earlier_days_that_are_still_under_way_have_units(shell):
    runs = {"west": "A 14:00 C 37:00 E 60:00", "east": "E 16:00 C 39:00 A 62:00", "night": "A 22:00 E 31:00"}
    timetable = import_line(shell, line_feed(runs))
    earlier = {f"{name}@2026-03-0{day}" for name in ("west", "east") for day in (8, 9)}
    assert by_id(timetable, "id").keys() == runs.keys() | earlier
    assert by_id(timetable, "arrival")["west@2026-03-08"] == "2026-03-10T12:00:00+01:00"
    timetable["trips"] = [trip for trip in timetable["trips"] if trip["id"] != "night"]
    # A unit is back after 96 hours, just as the next train leaves, so it takes the one after that.
    assert plan_units(shell, timetable)[0] == 5
    assert "Warning" not in shell.output
    plan_units(shell, timetable | {"trips": [trip for trip in timetable["trips"] if trip["id"] not in earlier]})
    assert "2 trips last over a day. The fleet leaves out the trains of earlier days." in shell.output


@pytest.mark.parametrize("seed", range(12))
def test_whatever_the_links_every_leg_of_the_feed_is_run_and_no_other(shell, seed):
    draw = random.Random(seed)
    runs = {}
    legs = Counter()
    for number in range(14):
        way = draw.choice(["ABCDE", "ABCF", "EDCBA", "FCBA"])
        hour = 8 + draw.randrange(2) + (way[-1] == "A")
        calls = [(stop, 60 * hour + 15 * (index - way.index("C"))) for index, stop in enumerate(way)]
        first = draw.randrange(len(way) - 1)
        calls = calls[first : draw.randint(first + 2, len(way))]
        runs[f"t{number}"] = " ".join(f"{stop} {minute // 60:02}:{minute % 60:02}" for stop, minute in calls)
        legs.update((stop, minute, following) for (stop, minute), (following, _) in pairwise(calls))
    names = list(runs)
    links = " ".join(f"{draw.choice(names)},{draw.choice(names)},{draw.choice('45')}" for _ in range(12))
    columns = {
        column: {name: draw.choice(["", "", 1, 2, 3]) for name in runs}
        for column in ("block_id", "trip_short_name")
    }
    planned = Counter()
    for trip in import_line(shell, line_feed(runs, links=links, **columns))["trips"]:
        start = 60 * int(trip["departure"][11:13]) + int(trip["departure"][14:16])
        stops = [trip["origin"], *trip.get("via", ()), trip["destination"]]
        planned.update(
            (stop, start + 15 * index, following) for index, (stop, following) in enumerate(pairwise(stops))
        )
    assert planned.keys() == legs.keys()
    assert planned <= legs
