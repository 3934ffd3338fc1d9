"""Platforms, coordinates and time zones as feeds have them, and the warning about a fleet that is too large."""

import re

import pytest

from tests.support.commands import by_id, write_feed
from tests.support.feeds import PLACES, SHUTTLE, STOPS, import_line, line_feed, plan_units

BY_DIRECTION = {name: re.sub("([A-E])", r"\g<1>" + "12"["back" in name], run) for name, run in SHUTTLE.items()}


def platforms(name="{0}-town", metres=11, **columns):
    """Two platforms for each station. Texts are formatted with the station, the platform and a direction."""
    stops = {}
    for station, (lat, lon) in PLACES.items():
        for number, side in ((1, "East"), (2, "West")):
            texts = {
                column: text.format(station, number, side)
                for column, text in (columns | {"stop_name": name}).items()
            }
            place = {"stop_lat": lat + number * metres / 111_200, "stop_lon": lon} if metres else {}
            stops[f"{station}{number}"] = texts | place
    return stops


@pytest.mark.parametrize(
    "stops",
    [
        platforms(),
        platforms(metres=400),
        platforms(metres=None),
        platforms("{0}-town Platform {1}", metres=300),
        platforms("{0}-town (Gleis {1}a)", metres=300),
        platforms("{0}-town - {2}bound", metres=300),
        platforms("{0}-town {1}", metres=300),
        platforms("{2} {0}"),
        platforms("{2} {0}", metres=300, stop_code="{0}"),
        platforms("{2} {0}", metres=300, parent_station="missing {0}"),
    ],
)
def test_platforms_without_a_parent_are_one_station(shell, stops):
    plan = import_line(shell, line_feed(BY_DIRECTION, stops))
    assert (list(by_id(plan, "id", "stations")), len(plan["transitions"])) == (["A1", "B1", "C1", "D1", "E1"], 3)
    assert "Assumed: one station, for platforms" in shell.output
    assert "Warning" not in shell.output


def test_a_transfer_joins_platforms_and_the_line_needs_one_unit(shell):
    transfers = "from_stop_id,to_stop_id,transfer_type\n" + "\n".join(f"{name}1,{name}2,2" for name in "ABCDE")
    feed = line_feed(BY_DIRECTION, platforms("{2} {0}", metres=300), more={"transfers": transfers})
    assert plan_units(shell, import_line(shell, feed))[0] == 1


def test_numbered_platforms_that_serve_both_directions_are_one_station(shell):
    runs = {name: run.replace("E", f"E{name[-1]}") for name, run in SHUTTLE.items()}
    stops = STOPS | {f"E{number}": STOPS["E"] | {"stop_name": f"E-town {number}"} for number in "12"}
    assert list(by_id(import_line(shell, line_feed(runs, stops)), "id", "stations")) == ["A", "B", "C", "D", "E1"]


def test_a_platform_without_a_parent_joins_the_station_of_the_others(shell):
    stops = platforms("{0}-town spoor {1}") | {"E": STOPS["E"]}
    stops["E2"]["parent_station"] = "E"
    assert by_id(import_line(shell, line_feed(BY_DIRECTION, stops)), "name", "stations")["E"] == "E-town"


@pytest.mark.parametrize(
    ("twin", "runs", "routes"),
    [
        ({"stop_lat": 52.02}, {"o": "X 08:00 F 08:20", "b": "F 08:30 X 08:50"}, "rr"),  # A namesake 2 km away.
        ({"stop_name": "Zoo"}, {"o": "X 08:00 F 08:20", "b": "F 08:30 X 08:50"}, "rr"),
        ({}, {"o": "X 08:00 F 08:20", "b": "F 08:30 X 08:50"}, "rt"),  # A tram stop in front of the station.
        ({}, {"o": "X 08:00 F 08:20", "b": "F 08:30 X 08:50"}, "mm"),  # An interchange of two metro lines.
        ({"stop_lat": 52.003}, {"o": "X 08:00 E 08:02 F 08:20"}, "rr"),  # Trains run from one to the other.
    ],
)
def test_separate_stations_stay_separate(shell, twin, runs, routes):
    own, other = routes
    route_ids = dict.fromkeys(SHUTTLE, own) | dict.fromkeys(runs, other if other != "m" else "n")
    feed = line_feed(SHUTTLE | runs, STOPS | {"X": STOPS["E"] | twin}, route_id=route_ids)
    feed["routes"] += "\nn,k,N,1"
    assert len(import_line(shell, feed)["stations"]) == 7


def test_a_fleet_far_above_the_trains_that_run_at_once_gets_a_warning(shell):
    timetable = import_line(shell, line_feed(BY_DIRECTION, platforms(metres=2000)))
    assert (
        "Warning: the fleet would be about 4 units, but at most 1 runs at once. More trains leave" in shell.output
    )
    plan_units(shell, timetable)
    assert "Warning: the fleet is 4 units, but at most 1 runs at once" in shell.output


@pytest.mark.parametrize(
    ("wrong", "km"),
    [
        ({"C": (27.1, 3.4)}, 60.24),
        ({"B": (4.22, 52.0)}, 60.24),
        ({"C": (52.6, 4.44)}, 60.24),  # Trains could get there, but at five times their speed.
        ({"B": (-52.0, 4.22), "C": (-52.0, 4.44)}, 60.24),
        ({"E": (5.2, 4.88)}, 60),  # By the running time.
        ({"A": (52.7, 4.0)}, 60),
    ],
)
def test_wrong_coordinates_are_named_and_left_out(shell, wrong, km):
    stops = STOPS | {name: STOPS[name] | {"stop_lat": lat, "stop_lon": lon} for name, (lat, lon) in wrong.items()}
    plan = import_line(shell, line_feed(stops=stops))
    assert by_id(plan, "km")["out1"] == pytest.approx(km, abs=0.02)
    assert {name for name, lat in by_id(plan, "lat", "stations").items() if lat is None} == wrong.keys()
    assert all(f"'{name}-town ({name})'" in shell.output for name in wrong)


def test_a_fast_train_or_one_wrong_time_is_no_wrong_coordinate(shell):
    runs = SHUTTLE | {"fast": "A 13:00 E 13:12", "typo": "A 14:00 E 14:01"}
    assert None not in by_id(import_line(shell, line_feed(runs)), "lat", "stations").values()


def test_the_time_zone_is_that_of_the_agencies_that_run(shell):
    feed = line_feed(route_id={"out1": "s"})
    feed["agency"] = feed["agency"].replace("Kust,Europe/Amsterdam", "Kust,Europe/London")
    plan = import_line(shell, feed, "--agency", "Binnen")
    assert (plan["timezone"], plan["trips"][0]["departure"]) == ("Europe/Amsterdam", "2026-03-10T08:00:00+01:00")
    message = shell.refusal("import-gtfs", write_feed("f.zip", feed), "--day", "2026-03-10")
    assert "line 3, column 3 (agency_timezone): 'Europe/Amsterdam' differs from 'Europe/London'" in message
    assert import_line(shell, feed, "--timezone", "Europe/Paris")["timezone"] == "Europe/Paris"


@pytest.mark.parametrize(("zone", "is_doubted"), [("America/Chicago", True), ("UTC", True), ("Europe/Oslo", False)])
def test_a_time_zone_of_another_place_is_in_doubt(shell, zone, is_doubted):
    feed = line_feed()
    import_line(shell, feed | {"agency": feed["agency"].replace("Europe/Amsterdam", zone)})
    assert ("give --timezone" in shell.output) == is_doubted
