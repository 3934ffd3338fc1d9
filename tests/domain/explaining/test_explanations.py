from tests.support.builders import at, link, plan, shuttle, trip
from tests.support.control_room import ControlRoom


def test_an_instruction_is_data_and_text():
    trips = [trip("t1", "A 10:00 B 10:42", "a1 a2", train="3045"), trip("t2", "B 10:45 C 11:00", "a1 a2")]
    document = plan("a1@A a2@A", trips, [link("t1", "t2")], {"B": {"name": "Utrecht", "uncouple": "rear"}})
    (instruction,) = ControlRoom(document).send("unit.withdrawn", "10:10", unit="a2").report.instructions[:1]
    assert instruction.text == "at Utrecht, 10:42: uncouple the rear unit, a2, from train 3045"
    assert (instruction.time.isoformat(), instruction.station, instruction.action) == (at("10:42"), "B", "uncouple")
    assert (instruction.trip, instruction.units, instruction.end) == ("t1", ("a2",), "rear")


def test_times_are_those_of_the_plans_zone():
    room = ControlRoom(shuttle(timezone="Europe/London")).send("timetable.changed", "07:00", cancel=["t1"])
    assert room.instructions[0] == "at B, 08:00: take unit a2 from the yard for the train to A"


def test_a_revision_that_changes_nothing_asks_for_nothing():
    assert ControlRoom(shuttle()).send("reoptimize.requested", "07:00").instructions == []


def test_an_uncovered_trip_keeps_its_cause_and_names_the_nearest_unit():
    room = ControlRoom(shuttle(spare="")).send("trip.delayed", "08:05", trip="t1", minutes=35)
    cause = room.report.causes[0]
    assert (cause.trip, cause.cause, cause.event) == ("t2", "unit_late", "e1")
    assert cause.nearest.text == "unit a1 can leave B at 09:45, 45 min too late"
    assert "at B, 09:00: cancel the train to A: it has no units" in room.instructions
    assert room.send("reoptimize.requested", "08:10").report.causes[0] == cause


def test_the_nearest_unit_is_one_that_the_trip_allows():
    places = {"A": {"lat": 52, "lon": 5}, "B": {"lat": 52.1, "lon": 5}, "C": {"lat": 53, "lon": 5}}
    document = plan("a1@A x1@B b1@C", [trip("t", "A 08:00 B 08:40", "a1", families=["F"])], stations=places)
    (cause,) = ControlRoom(document).send("unit.withdrawn", "06:00", unit="a1").report.causes
    assert (cause.nearest.obstacle, cause.nearest.text) == ("elsewhere", "unit b1 is at C, 111 km away")
