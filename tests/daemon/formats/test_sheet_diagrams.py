"""Splits, combinations and contradictions in imported diagrams."""

from random import Random

import pytest

from omloop.domain.errors import InputError
from tests.support.commands import by_id
from tests.support.sheets import Imported, csv_file

HEADER = "Train,From,To,Dep,Arr,Units\n"


def junctions(result):
    return [
        (transition.arriving, transition.departing, transition.reversing)
        for transition in result.plan.transitions
        if len(transition.arriving + transition.departing) > 2
    ]


def test_trains_combine_and_split_in_the_order_of_their_units(tmp_path):
    rows = "1,A,C,6:00,6:50,11+12\n2,B,C,6:00,6:55,13\n2,C,D,7:00,8:00,13+12+11\n"
    rows += "2,D,E,8:05,9:00,13+12\n3,D,F,8:09,9:00,11"
    result = Imported(csv_file(tmp_path, HEADER + rows))
    assert junctions(result) == [(("2-0600", "1"), ("2-0700",), ("1",)), (("2-0700",), ("2-0805", "3"), ("3",))]
    assert {station.reallocation_minutes for station in result.plan.stations} == {30}


def test_diagrams_without_positions_are_ordered_so_that_they_can_split(tmp_path):
    rows = [
        f"{unit},1,A,B,6:00,7:00\n{unit},{train},B,{train}X,7:05,8:00"
        for unit, train in ((11, 2), (12, 3), (13, 2))
    ]
    result = Imported(csv_file(tmp_path, "\n".join(["Diagram,Train,From,To,Dep,Arr", *rows])))
    assert (result.units["1"], junctions(result)[0][1]) == ("11 13 12", ("2", "3"))


def test_a_move_that_is_too_fast_for_the_yard_is_refused_until_the_station_allows_it(tmp_path):
    trips = csv_file(tmp_path, HEADER + "1,A,B,6:00,7:00,11+12\n2,B,A,7:10,8:00,11+13")
    with pytest.raises(InputError, match=r"20 min too late.*shorter reallocation_minutes.*--partial"):
        Imported(trips)
    assert Imported(trips, partial=True).units == {"1": "11 12", "2": ""}
    assert Imported(trips, csv_file(tmp_path, "Station,Reallocation\nB,10", "b")).units["2"] == "11 13"


def test_a_partial_import_lists_what_it_leaves_out(shell):
    rows = [
        "1,A,B,6:00,7:00,11",
        "2,A,C,6:30,7:30,11",
        "3,B,A,7:10,8:00,11",
        "4,A,B,8:75,9:00,12",
        "5,A,B,9:00,10:00,12,late",
        "6,A,B,9:00,8:50,12",
    ]
    name = shell.write("a.csv", HEADER + "\n".join(rows))
    plan = shell.plan("import", name, "--day", "2026-03-10", "--partial")
    assert by_id(plan, "units") == {"1": ["11"], "2": None, "3": ["11"]}
    assert "line 3, column 6 (Units): on trip '2', unit '11' is on trip '1' then" in shell.output
    assert all(f"Skipped: the row at a.csv: line {line}," in shell.output for line in (5, 6, 7))


def test_a_partial_import_keeps_the_trip_of_an_unknown_unit(tmp_path):
    trips = csv_file(tmp_path, HEADER + "1,A,B,6:00,7:00,11+99")
    result = Imported(trips, csv_file(tmp_path, "Unit,Type\n11,S", "b"), partial=True)
    assert result.units == {"1": "11"}
    assert "'99' is not among the units" in result.remarks


@pytest.mark.parametrize(
    ("time", "day", "message"), [("6:75", {}, "is not a time"), ("6:00", {"day": None}, "give --day")]
)
def test_a_partial_import_still_needs_a_trip_and_a_day(tmp_path, time, day, message):
    with pytest.raises(InputError, match=message):
        Imported(csv_file(tmp_path, f"{HEADER}1,A,B,{time},7:00,11"), partial=True, **day)


def random_rows(random, units):
    for train in range(25):
        origin, destination = random.sample("ABC", 2)
        minute = random.randrange(300, 900, 5)
        times = (f"{time // 60}:{time % 60:02}" for time in (minute, minute + 30))
        yield ",".join([str(train), origin, destination, *times, units()])


@pytest.mark.parametrize("seed", range(10))
def test_any_diagrams_give_a_feasible_part_and_every_loss_is_listed(tmp_path, seed):
    random = Random(seed)
    rows = list(
        random_rows(random, lambda: "+".join(random.sample(["11", "12", "13", "14"], random.randint(1, 3))))
    )
    result = Imported(csv_file(tmp_path, HEADER + "\n".join(rows)), partial=True)
    for train, *_, units in (row.split(",") for row in rows):
        assert set(result.units[train].split()) <= set(units.split("+"))
        assert (result.units[train] != units.replace("+", " ")) == (f"on trip '{train}', " in result.remarks)


@pytest.mark.parametrize("seed", range(10))
def test_any_formations_get_units_that_can_run_them(tmp_path, seed):
    random = Random(seed)
    rows = list(random_rows(random, lambda: random.choice(["1x158", "2x158", "3x158", "1x153+1x158", "2x153"])))
    result = Imported(csv_file(tmp_path, HEADER + "\n".join(rows)))
    for train, *_, formation in (row.split(",") for row in rows):
        expected = [part[2:] for part in formation.split("+") for _ in range(int(part[0]))]
        assert sorted(result.types[unit] for unit in result.units[train].split()) == expected
