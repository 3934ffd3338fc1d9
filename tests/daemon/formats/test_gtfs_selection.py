"""The trips of a feed that are left out: buses, duplicates, and those that the user excludes."""

import pytest

from tests.support.commands import by_id, links, write_feed
from tests.support.feeds import SHUTTLE, STOPS, import_line, line_feed, plan_units

EXTRA = {"x": "X 08:20 Y 10:00"}
OUT = SHUTTLE["out1"]
MINUTE_LATER = "A 08:01 B 08:16 C 08:31 D 08:46 E 09:01"
REVISED = "A 08:05 C 08:33 E 09:04"


def with_extra(stop=None, **columns):
    places = {
        name: {"stop_name": f"{name} Square", "stop_lat": 52.3 + north, "stop_lon": 4}
        for name, north in (("X", 0), ("Y", 0.2))
    }
    stops = STOPS | {name: place | (stop or {}) for name, place in places.items()}
    return line_feed(SHUTTLE | EXTRA, stops, **{column: {"x": value} for column, value in columns.items()})


@pytest.mark.parametrize(
    "feed",
    [
        with_extra(trip_route_type=3),
        with_extra(route_type=714),
        with_extra(trip_short_name="BUS 12"),
        with_extra(trip_headsign="Y (Bus)"),
        with_extra(trip_headsign="Schienenersatzverkehr nach Y"),
        with_extra({"vehicle_type": 3}),
        with_extra({"platform_code": "Bus"}),
        {
            name: text.replace("X,", "StopPoint:OCECar TER-1,").replace("Y,", "StopPoint:OCECar TER-2,")
            for name, text in with_extra().items()
            if name != "routes"
        }
        | {"routes": with_extra()["routes"]},
    ],
)
def test_a_bus_on_a_rail_route_is_left_out(shell, feed):
    assert list(by_id(import_line(shell, feed), "id")) == list(SHUTTLE)
    assert any(line.startswith("Skipped") and "bus" in line and "'x'" in line for line in shell.output.splitlines())


@pytest.mark.parametrize(
    ("columns", "flags", "is_doubted"),
    [
        ({"trip_route_type": 106}, [], False),
        ({"trip_headsign": "Columbus Bus Station"}, [], False),
        ({"trip_headsign": "Y for bus to Z"}, [], True),
        ({"trip_headsign": "Y (Bus)"}, ["--keep-trip", "x"], False),
    ],
)
def test_a_train_that_mentions_a_bus_stays(shell, columns, flags, is_doubted):
    assert "x" in by_id(import_line(shell, with_extra(**columns), *flags), "id")
    assert ("whether these trips are buses" in shell.output) == is_doubted


@pytest.mark.parametrize(
    ("route", "flag", "pattern"),
    [
        ("r", "trip", "x"),
        ("r", "trip", "9*"),
        ("r", "trip", "*MUSEUM*"),
        ("r", "stop", "Y"),
        ("r", "stop", "* square"),
        ("s", "route", "S"),
        ("s", "agency", "Binnen"),
        ("t", "mode", "tram"),
    ],
)
def test_trips_can_be_excluded(shell, route, flag, pattern):
    feed = with_extra(route_id=route, trip_short_name="900", trip_headsign="The museum")
    assert list(by_id(import_line(shell, feed, f"--exclude-{flag}", pattern), "id")) == list(SHUTTLE)
    assert "Skipped: trips that were not selected: 'x'" in shell.output


@pytest.mark.parametrize("noun", ["trip", "stop", "route", "agency"])
def test_an_exclusion_that_matches_nothing_is_refused(shell, noun):
    arguments = ("import-gtfs", write_feed("f.zip", line_feed()), "--day", "2026-03-10", f"--exclude-{noun}", "q")
    assert shell.refusal(*arguments).startswith(f"f.zip: has no {noun} 'q'")


def with_copy(run, numbers=("", ""), **columns):
    names = dict(zip(("out1", "copy"), numbers, strict=True))
    return line_feed(SHUTTLE | {"copy": run}, trip_short_name=names, **columns)


def test_a_feed_with_every_train_twice_needs_one_unit(shell):
    runs = SHUTTLE | {f"{name}b": run for name, run in SHUTTLE.items()}
    timetable = import_line(
        shell, line_feed(runs, trip_short_name={name: 100 + n % 4 for n, name in enumerate(runs)})
    )
    assert "duplicates of another trip, with the same stops and times: 'out1b' and 3 more" in shell.output
    assert plan_units(shell, timetable) == (1, dict.fromkeys(SHUTTLE, 1))


@pytest.mark.parametrize(
    "feed",
    [
        with_copy(OUT),
        with_copy(OUT, ("IC 0100", "100"), route_id={"copy": "s"}),
        with_copy(OUT, service_id={"copy": "weekend"}, block_id={"out1": "1", "copy": "2"}),
        with_copy(MINUTE_LATER, service_id={"copy": "weekend"}),
        with_copy(MINUTE_LATER, ("100", "100")),
        with_copy(REVISED, ("100", "100"), service_id={"copy": "weekend"}),
        with_copy("B 08:15 C 08:30 D 08:45", ("100", "100")),
    ],
)
def test_a_duplicate_is_left_out(shell, feed):
    assert list(by_id(import_line(shell, feed), "id")) == list(SHUTTLE)
    assert "Skipped: duplicates" in shell.output


@pytest.mark.parametrize(
    ("feed", "is_doubted"),
    [
        (with_copy(OUT, ("100", "200")), True),
        (with_copy(OUT, block_id={"out1": "1", "copy": "2"}), True),
        (with_copy(MINUTE_LATER), True),
        (with_copy("A 08:00 B 08:15 C 08:30", ("100", "200")), True),
        (with_copy(REVISED, ("100", "100")), False),
        (with_copy(REVISED, service_id={"copy": "weekend"}), False),
        (with_copy("A 08:00 F 08:30 E 09:00", ("100", "100")), False),
        (with_copy("A 08:00 B 08:15 F 08:40", ("100", "200")), False),  # Side by side for one leg.
    ],
)
def test_another_train_is_no_duplicate(shell, feed, is_doubted):
    assert by_id(import_line(shell, feed), "id").keys() == {*SHUTTLE, "copy"}
    assert ("same stops and times" in shell.output) == is_doubted


def test_a_duplicate_can_be_kept_and_otherwise_hands_on_its_links(shell):
    feed = with_copy(OUT, links="copy,back2,5")
    assert "out1|back2^" in links(import_line(shell, feed))
    assert "copy|back2^" in links(import_line(shell, feed, "--keep-trip", "copy"))
