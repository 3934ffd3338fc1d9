"""The importers find the stations that trips pass. Stations are placed in km east and north, on the equator."""

import csv
import io
import zipfile
from itertools import pairwise
from random import Random

import pytest

from tests.support.commands import by_id, tables, write_feed

KM_PER_DEGREE = 111.195
LINE = {"A": (0, 0), "B": (10, 0), "C": (20, 0), "D": (30, 0), "E": (40, 0)}
BOW = LINE | {"B": (10, 2), "C": (20, 3), "D": (30, 2)}
SLOW = {"slow": "A 08:00 B 08:10 C 08:20 D 08:30 E 08:40"}
FAST = {"fast": "A 09:00 E 09:32"}


def degrees(east, north):
    return f"{north / KM_PER_DEGREE:.7f},{5 + east / KM_PER_DEGREE:.7f}"


@pytest.fixture
def imported(shell):
    def run(places, runs, routes=None, shapes=None, edit=lambda feed: feed):
        stops = "stop_id,stop_lat,stop_lon\n" + "\n".join(f"{name},{degrees(*at)}" for name, at in places.items())
        shapes = shapes or {}
        points = [f"{name},{n},{degrees(*at)}" for name, line in shapes.items() for n, at in enumerate(line)]
        trips = {name: {"route_id": (routes or {}).get(name, "r"), "shape_id": name} for name in runs}
        header = "shape_id,shape_pt_sequence,shape_pt_lat,shape_pt_lon"
        feed = tables(runs, trips, stops=stops, shapes="\n".join([header, *points]))
        plan = shell.plan("import-gtfs", write_feed("f.zip", edit(feed)), "--day", "2026-03-10")
        return {trip["id"]: trip for trip in plan["trips"]}

    return run


def way(trip):
    """The stations in order, with those that are passed in lower case."""
    via = (stop.lower() if stop in trip.get("passes", ()) else stop for stop in trip.get("via", ()))
    return "".join([trip["origin"], *via, trip["destination"]])


def test_an_express_passes_the_stations_of_the_stopping_train_in_both_directions(imported):
    trips = imported(LINE, SLOW | FAST | {"back": "E 10:00 D 10:11 A 10:35"}, {"slow": "s"})
    assert [way(trip) for trip in trips.values()] == ["ABCDE", "AbcdE", "EDcbA"]
    assert (trips["fast"]["via_minutes"], trips["fast"]["via_km"]) == ([8, 16, 24], [10, 20, 30])
    assert trips["back"]["via_minutes"] == [11, 19, 27]


def test_a_call_has_its_departure_time_and_one_without_a_time_goes_by_distance(imported):
    def dwell(feed):
        return feed | {"stop_times": feed["stop_times"].replace("08:10:00,08:10:00", "08:08:00,08:10:00")}

    trips = imported(LINE, {"t": "A 08:00 B 08:10 D - E 08:40"}, edit=dwell)
    assert (way(trips["t"]), trips["t"]["via_minutes"]) == ("ABDE", [10, 30])


def test_skip_stop_patterns_are_merged(imported):
    places = LINE | {"F": (50, 0)}
    runs = {"odd": "A 08:00 B 08:10 D 08:28 F 08:46", "even": "F 09:00 E 09:10 C 09:28 A 09:46"}
    assert [way(trip) for trip in imported(places, runs, {"odd": "s"}).values()] == ["ABcDeF", "FEdCbA"]


def test_wrong_coordinates_do_not_change_the_order_of_a_trains_calls(imported, shell):
    assert way(imported(LINE | {"B": (25, 0)}, SLOW)["slow"]) == "ABCDE"
    assert "In doubt" not in shell.output


def test_two_lines_side_by_side_are_not_merged(imported, shell):
    places = LINE | {"B": (12, 1.5), "C": (28, -1.5)}
    trips = imported(places, {"n": "A 08:00 B 08:10 E 08:35", "s": "A 09:00 C 09:25 E 09:35"}, {"s": "s"})
    assert [way(trip) for trip in trips.values()] == ["ABE", "ACE"]
    assert "In doubt: " in shell.output


@pytest.mark.parametrize(
    ("locals_", "wanted"),
    [
        ({"west": "A 08:00 B 08:10 C 08:20", "east": "E 08:00 D 08:10 C 08:20"}, "AbcdE"),
        ({"west": "A 08:00 B 08:10 C 08:20"}, "AbcE"),
    ],
)
def test_an_express_over_several_lines_or_beyond_their_end(imported, locals_, wanted):
    assert way(imported(LINE, locals_ | FAST, dict.fromkeys(locals_, "s"))["fast"]) == wanted


@pytest.mark.parametrize(
    ("places", "fast", "is_in_doubt"),
    [
        (BOW, "A 09:00 E 09:11", True),
        (BOW, "A 09:00 E 09:17", True),
        (LINE | {"B": (8, 8), "C": (20, 12), "D": (32, 8)}, "A 09:00 E 09:25", True),
        (LINE | {"B": (0, 25), "C": (20, 30), "D": (40, 25)}, "A 09:00 E 09:25", False),
    ],
    ids=["very high speed", "high speed", "cut-off", "another line altogether"],
)
def test_a_quicker_line_is_not_taken_for_the_stopping_trains_track(imported, shell, places, fast, is_in_doubt):
    assert way(imported(places, SLOW | {"fast": fast}, {"slow": "s"})["fast"]) == "AE"
    assert ("does not stop them: 'A to E'" in shell.output) == is_in_doubt


def test_an_express_that_is_too_slow_for_a_cut_off_goes_round(imported):
    places = LINE | {"B": (8, 7), "C": (20, 10), "D": (32, 7)}
    trips = imported(places, SLOW | {"fast": "A 09:00 E 09:35"}, {"slow": "s"})
    assert (way(trips["fast"]), trips["fast"]["km"]) == ("AbcdE", trips["slow"]["km"])


def test_of_two_equal_ways_only_what_they_share_is_taken_unless_one_is_the_trains_own_line(imported, shell):
    places = LINE | {"B": (10, 2), "X": (10, -2)}
    runs = SLOW | FAST | {"south": "A 08:00 X 08:10 C 08:20"}
    assert way(imported(places, runs, {"slow": "s", "south": "s"})["fast"]) == "AcdE"
    assert "'A to E'" in shell.output
    assert way(imported(places, runs, {"south": "s"})["fast"]) == "AbcdE"


@pytest.mark.parametrize("shapes", [None, {"fast": [(km, 0) for km in range(41)]}])
def test_a_metro_above_the_railway_is_not_its_track(imported, shapes):
    assert way(imported(LINE, SLOW | FAST, {"slow": "m"}, shapes)["fast"]) == "AE"


def test_shapes_decide_for_each_trip_whichever_way_they_are_drawn(imported, shell):
    old_line = list(BOW.values())
    shapes = {"slow": old_line, "fast": [(0, 0), (20, 0), (40, 0)], "old": old_line, "back": old_line}
    trips = imported(BOW, SLOW | FAST | {"old": "A 10:00 E 10:15", "back": "E 11:00 A 11:32"}, shapes=shapes)
    assert [way(trip) for trip in trips.values()] == ["ABCDE", "AE", "AbcdE", "EdcbA"]
    assert trips["back"]["via_km"] == pytest.approx([10.2, 20.25, 30.3], abs=0.02)
    assert "In doubt" not in shell.output


def test_a_shape_from_call_to_call_shows_nothing(imported):
    assert way(imported(BOW, SLOW | FAST, shapes={"fast": [(0, 0), (40, 0)]})["fast"]) == "AbcdE"


def test_a_station_on_a_line_that_crosses_the_shape_is_not_passed(imported):
    places = {"A": (0, 0), "E": (40, 0), "X": (20, 0.01), "Y": (20, 9)}
    shapes = {"fast": [(0, 0), (10, 0), (40, 0)], "over": [(0, 0), (10, -5), (20, -5), (20, 9)]}
    assert way(imported(places, FAST | {"over": "A 08:00 X 08:20 Y 08:30"}, shapes=shapes)["fast"]) == "AE"


def test_an_exported_feed_has_the_passing_times_and_no_calls_at_passed_stations(imported, shell):
    trips = imported(LINE, SLOW | FAST)
    assert shell.run("export", "out.json", "--out", "blocks.zip") == 0
    with zipfile.ZipFile("blocks.zip") as feed:
        rows = list(csv.reader(io.StringIO(feed.read("stop_times.txt").decode())))
    assert ["fast", "2", "B", "09:08:00", "09:08:00", "0", "1", "1"] in rows
    assert ["slow", "2", "B", "08:10:00", "08:10:00", "1", "", ""] in rows
    back = shell.plan("import-gtfs", "blocks.zip", "--day", "2026-03-10")
    assert {trip["id"]: trip for trip in back["trips"]} == trips


@pytest.mark.parametrize("seed", range(12))
def test_on_one_line_any_patterns_end_up_on_the_legs_between_neighbours(imported, seed):
    random = Random(seed)
    names = "ABCDEFGHIJ"
    places = {
        name: (5 * index + random.uniform(-1, 1), random.uniform(-0.3, 0.3)) for index, name in enumerate(names)
    }
    runs = {}
    for number in range(6):
        calls = [name for name in names if name in "AJ" or random.random() < 0.5][:: random.choice((1, -1))]
        minutes = [round(abs(places[name][0] - places[calls[0]][0]) * 0.7) + 2 * n for n, name in enumerate(calls)]
        times = (f"{10 + number}:{minute:02}" for minute in minutes)
        runs[f"t{number}"] = " ".join(map("{} {}".format, calls, times))
    served = "".join(name for name in names if any(name in run for run in runs.values()))
    for name, trip in imported(places, runs).items():
        assert way(trip).upper() in (served, served[::-1])
        assert list(filter(str.isupper, way(trip))) == runs[name].split()[::2]
        assert all(a < b for a, b in pairwise([0, *trip["via_km"], trip["km"]]))
        assert trip["via_minutes"] == sorted(trip["via_minutes"])


@pytest.mark.parametrize(
    ("rows", "wanted"),
    [
        (["1,A,E,08:00,08:40,40,B+C+D", "2,E,A,09:00,09:30,40,"], "EdcbA"),
        (["1,A,E,08:00,08:40,,B+C+D", "2,E,A,09:00,09:30,,C"], "EdCbA"),
        (["1,A,B,08:00,08:10,10,", "1,B,C,08:11,08:30,20,", "2,A,C,09:00,09:24,30,"], "AbC"),
        (["1,A,B,08:00,08:10,10,", "1,B,C,08:11,08:30,20,", "2,A,C,09:00,09:24,25,"], "AC"),
        (["1,A,E,08:00,08:40,40,B+C+D", "2,E,A,09:00,09:30,33,"], "EA"),
        (["1,A,E,08:00,08:40,,B+C+D", "2,E,A,09:00,09:10,,"], "EA"),
    ],
)
def test_sheets_without_coordinates_go_by_distances_and_running_times(shell, rows, wanted):
    sheet = shell.write("a.csv", "\n".join(["Train,From,To,Dep,Arr,km,via", *rows]))
    assert way(shell.plan("import", sheet, "--day", "2026-03-10")["trips"][-1]) == wanted


SHEET = "From,To,Dep,Arr,km,via,passes,via_minutes,via_km\nA,D,08:00,08:40,40,B + C,c,10 + 22.5,8; 20"


def test_a_sheet_may_state_what_is_passed_and_when(shell):
    plan = shell.plan("import", shell.write("a.csv", SHEET), "--day", "2026-03-10")
    [trip] = plan["trips"]
    assert (way(trip), trip["via_minutes"], trip["via_km"]) == ("ABcD", [10, 22.5], [8, 20])
    assert by_id(plan, "turn_back", "stations") == {"A": True, "D": True}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",c,", ",X,", "column 7 (passes): 'X' is not in via"),
        ("10 + 22.5", "10", "column 8 (via_minutes): needs a number for each station in via: 2, and not 1"),
        ("10 + 22.5", "10 + late", "column 8 (via_minutes): 'late' is not a number"),
        ("8; 20", "20; 8", "column 9 (via_km): counts from the origin"),
        ("8; 20", "8; 41", "column 9 (via_km): has 41, but the whole trip has only 40"),
    ],
)
def test_a_sheet_whose_passing_columns_do_not_fit_is_refused(shell, old, new, message):
    assert message in shell.refusal("import", shell.write("a.csv", SHEET.replace(old, new)), "--day", "2026-03-10")
