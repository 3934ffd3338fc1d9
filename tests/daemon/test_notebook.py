import zipfile
from xml.etree import ElementTree

import pandas as pd
import polars as pl
import pytest
from msgspec.structs import replace

from omloop.daemon import api
from omloop.daemon.decoding import decode_plan
from tests.support import builders

MARKUP = "<img src=x>&"


@pytest.fixture
def plan():
    """Train 3045 runs in two legs, and the number 77 is used there and back."""
    names = {"A": {"name": "Liège-Guillemins"}, "B": {"name": "Köln Hbf"}, "C": {"name": "Köln Süd"}}
    trips = [
        builders.trip("t1", "A 08:00 B 08:40", "a1", train="3045", line="IC"),
        builders.trip("t2", "B 08:45 C 09:00", "a1", train="3045", line="IC"),
        builders.trip("t3", "C 10:00 A 10:40", "a1", train="RE 77"),
        builders.trip("t4", "A 11:00 C 11:40", "a1", train="RE 77"),
    ]
    links = [builders.link(f"t{number}", f"t{number + 1}") for number in (1, 2, 3)]
    return decode_plan(builders.encode(builders.plan("a1@A a2@C", trips, links, names, timezone="Europe/Brussels")))


@pytest.mark.parametrize(
    ("name", "station"),
    [("A", "A"), ("b", "B"), ("LIEGE guillemins", "A"), ("liege", "A"), ("koln sud", "C"), ("Koeln Sued", "C")],
)
def test_a_station_is_found_as_people_write_it(plan, name, station):
    assert api.find_station(plan, name).id == station


@pytest.mark.parametrize(
    ("name", "trip"),
    [
        ("t2", "t2"),
        ("3045 from koln hbf", "t2"),
        ("ic 3045 8:00", "t1"),
        ("77 to Liege", "t3"),
        ("train RE 77 (11:00 from Liège-Guillemins)", "t4"),
        ("the 10:00 from Köln Süd", "t3"),
    ],
)
def test_a_trip_is_found_as_people_call_it(plan, name, trip):
    assert api.find_trip(plan, name).id == trip


@pytest.mark.parametrize(
    ("kind", "data", "message"),
    [
        ("section.blocked", {"id": "b", "between": ["A", "koln"]}, r"between\[1\]: .*'Köln Hbf' \(id 'B'\) and"),
        ("unit.withdrawn", {"unit": "a1", "station": "Koln Hfb"}, "did you mean 'Köln Hbf'"),
        ("trip.delayed", {"trip": 77, "minutes": 5}, r"'t3' \(10:00 from Köln Süd\) and 't4' .* 'RE 77 10:00 from"),
        ("timetable.changed", {"cancel": 77}, "fits several trips"),
        ("trip.pinned", {"trip": 3045, "units": "a1"}, "fits several trips"),
    ],
)
def test_a_name_that_is_ambiguous_or_unknown_is_refused_with_the_choices(plan, kind, data, message):
    with pytest.raises(api.InputError, match=message):
        api.event(plan, kind, "07:00", **data)


def test_a_train_stands_for_its_legs_that_are_still_to_come(plan):
    assert api.event(plan, "timetable.changed", "07:00", cancel=3045).data.cancel == ("t1", "t2")
    assert api.event(plan, "timetable.changed", "08:10", cancel=[3045, "new"]).data.cancel == ("t2", "new")
    delays = [api.event(plan, "trip.delayed", time, trip=3045, minutes=5) for time in ("08:10", "08:42")]
    assert [delay.data.trip for delay in delays] == ["t1", "t2"]


def test_names_and_local_times_hold_in_nested_objects(plan):
    times = {"trip": "77 from liege", "departure": "11:05", "arrival": "11:45"}
    (retiming,) = api.event(plan, "timetable.changed", "07:00", retime=[times]).data.retime
    assert (retiming.trip, retiming.departure.isoformat()) == ("t4", builders.at("11:05"))


def test_trips_and_orders_go_into_data_frames(plan):
    cancellation = api.event(plan, "timetable.changed", "05:00", cancel=3045)
    revised = api.reschedule(plan, cancellation, api.event(plan, "trip.delayed", "05:01", trip="t4", minutes=7))
    for frame in (pd.DataFrame, pl.DataFrame):
        trips = frame(api.trip_rows(revised))
        assert (list(trips["units"]), list(trips["delay_minutes"])) == (["a2", "a2"], [0, 7])
        assert trips["departure"].min().isoformat() == builders.at("10:00")
        orders = frame(api.order_rows(revised, station="koln sud"))
        assert ("take_from_yard", "a2") in zip(orders["action"], orders["units"], strict=True)
    assert [row["trip"] for row in api.trip_rows(plan, train=3045, station="liege", unit="a1")] == ["t1"]
    with pytest.raises(api.InputError, match="does not run"):
        api.find_trip(revised, 3045)


def test_a_plan_shows_a_summary_and_its_duties_with_all_text_escaped(plan):
    assert repr(plan) == "<Plan test on 2026-03-10: 4 trips (0 uncovered), 2 units, 3 stations>"
    marked = replace(plan, network=MARKUP, trips=tuple(replace(trip, line=MARKUP) for trip in plan.trips))
    unrepaired = api.apply(marked, api.event(marked, "timetable.changed", "05:00", cancel="t1", reason=MARKUP))
    page = ElementTree.fromstring(unrepaired._repr_html_().replace("<br>", "\n"))
    assert page.find(".//strong").text == f"{MARKUP} on 2026-03-10, revision 1 at 05:00"
    assert f"{MARKUP} 3045: Köln Hbf 08:45 to Köln Süd 09:00, uncovered" in page.itertext()
    chart = ElementTree.fromstring(api.duty_chart(plan, ["a1"]).svg())
    starts = [float(bar.get("x")) for bar in chart.findall("{*}rect")]
    assert (starts[3] - starts[0]) / (starts[1] - starts[0]) == pytest.approx(180 / 45, rel=0.01)
    assert "0 trips" in replace(plan, trips=())._repr_html_()


def test_a_workbook_is_saved_loaded_and_validated_as_one(plan, shell):
    api.save(plan, "plan.XLSX")
    assert zipfile.is_zipfile("plan.XLSX")
    assert api.load("plan.XLSX").trips == plan.trips
    assert shell.run("validate", "plan.XLSX") == 0
    assert "feasible. test on 2026-03-10 has 4 trips" in shell.output
    assert "is a workbook" in shell.refusal("plan", "plan.XLSX")
    with pytest.raises(api.InputError, match=r"saved as \.json"):
        api.save(plan, "plan.xls")


def test_a_planners_sheet_is_validated_with_its_day(shell):
    shell.write("trips.csv", "trip,from,to,departure,arrival,km\nt1,A,B,08:00,08:30,9\n")
    assert shell.run("validate", "trips.csv", "--day", "2026-03-10", "--timezone", "UTC") == 0, shell.output
    assert api.load("trips.csv", day="2026-03-10", timezone="UTC").trips[0].km == 9
