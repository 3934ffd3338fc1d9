"""Partial service on a line A - B - C - D - E, with 15 minutes and 10 km from each station to the next."""

import pytest

from omloop.domain.errors import InputError
from omloop.domain.events.blockages.cut_ends import cut_ends
from tests.support import builders
from tests.support.builders import at, link, plan, trip
from tests.support.control_room import ControlRoom


def line(turn_back="", **more):
    """Each hour, oN leaves A on the hour and bN leaves E at 20 past. Each train comes back on the next trip."""
    trips = []
    links = []
    for hour in range(8, 15):
        facts = {"km": 40, "line": "L", "via_minutes": [15, 30, 45], "via_km": [10, 20, 30]}
        unit = f"a{hour % 3}"
        trips += [
            trip(f"o{hour}", f"A {hour:02}:00 E {hour + 1:02}:00", unit, via=[*"BCD"], **facts),
            trip(f"b{hour + 1}", f"E {hour + 1:02}:20 A {hour + 2:02}:20", unit, via=[*"DCB"], **facts),
        ]
        links.append(link(f"o{hour}", f"b{hour + 1}", turning=True, reverses=True))
        if hour < 12:
            links.append(link(f"b{hour + 1}", f"o{hour + 3}", turning=True, reverses=True))
    stations = [{"id": name, "turn_back": name in turn_back} for name in "ABCDE"]
    return plan("a0@A a1@A a2@A", trips, links, **more) | {"stations": stations}


def blocked(document, time="09:05", until="11:05", **data):
    data = {"blockage": "1"} | ({} if "station" in data else {"between": [*"CD"]}) | data
    room = document if isinstance(document, ControlRoom) else ControlRoom(document)
    return room.send("section.blocked", time, until=until and at(until), **data)


def turned(**more):
    return blocked(line(**more), turn_at=[*"CD"])


def trips(room):
    return room.plan.circulation.timetable.trips


def pieces(room, whole):
    return [room.ends_and_times(name) for name in trips(room) if name.partition("~")[0] == whole]


def test_trains_turn_on_both_sides_and_all_is_covered_afterwards():
    room = turned()
    assert pieces(room, "o9") == ["A 09:00 C 09:30", "D 09:45 E 10:00"]
    assert {"o9>b9~C", "b9>o9~D", "o9~D>b10", "b9~C>o11"} <= set(room.transitions)
    assert not room.plan.circulation.uncovered


def test_each_piece_has_its_share():
    first, last = (trips(turned())[name] for name in ("o9", "o9~D"))
    assert (first.part_of, first.km, first.importance, first.via, first.via_minutes) == (
        "o9",
        20,
        0.5,
        ("B",),
        (15,),
    )
    assert (last.part_of, last.km, last.importance, last.via, last.via_km) == ("o9", 10, 0.25, (), ())


def test_the_fallback_plan_already_swaps_the_trains():
    event = builders.news("section.blocked", "09:05", blockage="1", between=[*"CD"], until=at("11:05"))
    problem = builders.problem(line("CD"), event)
    assert not problem.fallback.uncovered
    assert (problem.amendment.before_takeovers["o11"], problem.planned.compositions["o11"]) == (("a2",), ("a0",))


def test_swapped_trains_count_as_changed_duties():
    assert turned(weights={"changed_duty": 1}).report.changed_units == ("a0", "a1", "a2")


def test_stations_of_the_event_go_before_those_that_can_always_turn():
    assert pieces(blocked(line("CD"), turn_at=["B"]), "o10") == ["A 10:00 B 10:15", "D 10:45 E 11:00"]


def test_without_turn_stations_nothing_is_a_piece_or_open_to_choice():
    event = builders.news("section.blocked", "09:05", blockage="1", between=[*"CD"], until=at("11:05"))
    problem = builders.problem(line(), event)
    assert "o10" not in problem.planned.compositions
    assert not any(trip.part_of for trip in problem.planned.timetable.trips.values())
    assert cut_ends(problem.amendment) == (set(), set())
    assert problem.run_offer is None


def test_a_unit_that_is_left_on_the_line_runs_empty_into_place():
    room = blocked(line("AE"))
    assert "C" in {trip.origin for trip in trips(room).values() if trip.empty}
    assert all(units for name, units in room.units.items() if trips(room)[name].departure.hour >= 12)


def test_a_later_event_keeps_the_turnings_and_a_delay_passes_through_them():
    room = turned().send("trip.delayed", "09:10", trip="o9", minutes=30)
    assert pieces(room, "o9") == ["A 09:00 C 09:45", "D 09:45 E 10:00"]
    room.send("trip.delayed", "09:11", trip="o9", minutes=40)
    min_turn = room.plan.circulation.railway.stations["C"].min_turn_minutes
    assert "o9>b9~C" in room.transitions
    assert (trips(room)["b9~C"].departure - trips(room)["o9"].arrival).total_seconds() == 60 * min_turn


def test_an_early_reopening_makes_the_service_whole():
    before = ControlRoom(line())
    room = turned().send("section.cleared", "09:10", blockage="1")
    assert (room.units, room.transitions) == (before.units, before.transitions)
    assert trips(room) == trips(before)
    assert "no_effect" in room.send("trip.delayed", "09:11", trip="o9~D", minutes=3).notices


def test_pieces_stay_once_the_first_has_ended():
    room = turned().send("section.cleared", "09:43", blockage="1")
    assert pieces(room, "o9") == ["A 09:00 C 09:30", "D 09:45 E 10:00"]
    assert pieces(room, "o10") == ["A 10:00 E 11:00"]
    assert not room.plan.circulation.uncovered


def test_two_blockages_leave_a_middle_piece():
    room = blocked(blocked(line("BCD"), between=[*"AB"]), blockage="2")
    assert pieces(room, "o10") == ["B 10:15 C 10:30", "D 10:45 E 11:00"]
    assert pieces(room.send("section.cleared", "09:06", blockage="2"), "o10") == ["B 10:15 E 11:00"]


def test_events_may_name_the_scheduled_trip():
    room = turned().send("trip.delayed", "09:40", trip="o9", minutes=2)
    assert pieces(room, "o9") == ["A 09:00 C 09:30", "D 09:47 E 10:02"]
    room.send("demand.changed", "09:41", trip="o10", demand=77)
    assert [trips(room)[name].demand for name in ("o10", "o10~D")] == [77, 77]
    room.send(
        "timetable.changed", "09:42", retime=[{"trip": "o10", "departure": at("10:04"), "arrival": at("11:08")}]
    )
    assert pieces(room, "o10") == ["A 10:04 C 10:36", "D 10:52 E 11:08"]
    assert pieces(room.send("timetable.changed", "09:43", cancel=["o10"]), "o10") == []


def test_a_cancelled_piece_is_not_made_again():
    room = turned().send("timetable.changed", "09:06", cancel=["o10~D"])
    assert pieces(blocked(room, "09:07", "11:10"), "o10") == ["A 10:00 C 10:30"]


def test_a_shortening_of_the_first_piece_leaves_the_next():
    room = turned().send("trip.shortened", "09:06", trip="o10", destination="B", arrival=at("10:15"))
    assert pieces(room, "o10") == ["A 10:00 B 10:15", "D 10:45 E 11:00"]


def test_a_train_in_the_section_runs_on_also_when_it_is_delayed():
    room = blocked(line("CD"), "09:32")
    assert (pieces(room, "o9"), room.notices["runs_on"]) == (["A 09:00 E 10:00"], ("o9",))
    for time, minutes in (("09:33", 30), ("09:34", 31)):
        room.send("trip.delayed", time, trip="o9", minutes=minutes)
        assert (trips(room)["o9"].destination, "runs_on" in room.notices) == ("E", False)


def test_a_train_never_ends_at_a_station_that_it_has_passed():
    document = line("B")
    del document["stations"][2]
    room = blocked(document, "09:20")
    assert pieces(room, "o9") == ["A 09:00 C 09:30"]


def test_a_trapped_train_arrives_after_the_blockage_and_delays_no_other():
    room = blocked(line(), "09:35", trapped=["o9"])
    # It had 25 minutes to go.
    assert (pieces(room, "o9"), room.notices["trapped"]) == (["A 09:00 E 11:30"], ("o9",))
    assert "o9>b10" not in room.transitions
    assert pieces(blocked(room, "10:00", "12:00"), "o9") == ["A 09:00 E 12:25"]
    assert pieces(blocked(room, "10:10", None), "o9") == ["A 09:00 E 16:45"]
    assert pieces(room.send("section.cleared", "10:20", blockage="1"), "o9") == ["A 09:00 E 10:45"]


def test_a_train_that_is_no_longer_named_as_trapped_goes_on_from_then():
    room = blocked(blocked(line(), "09:35", trapped=["o9"]), "09:55", trapped=[])
    assert pieces(room, "o9") == ["A 09:00 E 10:20"]


def test_a_late_train_does_not_erase_the_trip_that_it_had_left_as():
    runs = [trip("t1", "A 08:00 B 08:20", "a1"), trip("t2", "B 08:22 C 08:42", "a1")]
    room = blocked(plan("a1@A", runs, [link("t1", "t2")]), "08:10", between=[*"BC"], since=at("08:50"))
    room.send("trip.delayed", "08:25", trip="t1", minutes=30)
    assert (room.ends_and_times("t2"), room.units["t2"]) == ("B 08:22 C 08:42", "")


def test_one_way_leaves_the_other_direction():
    room = blocked(line(), one_way=True)
    assert ("o10" in room.units, "b10" in room.units) == (False, True)
    room = blocked(room, "09:06", between=[*"DC"])
    assert ("o10" in room.units, "b10" in room.units) == (True, False)


def test_no_train_enters_a_closed_station():
    room = blocked(line("BCD"), station="C")
    assert pieces(room, "o10") == ["A 10:00 B 10:15", "D 10:45 E 11:00"]
    assert room.report.news == ("C is blocked until 11:05",)


@pytest.mark.parametrize("until", [None, "9999-12-31T23:59:59Z", "9999-12-31T23:59:59-11:00"])
def test_a_blockage_may_last_until_further_notice(until):
    room = ControlRoom(line()).send("section.blocked", "09:05", blockage="1", between=[*"CD"], until=until)
    assert room.report.news == ("C to D is blocked until further notice",)
    assert room.units.keys() == {"o8", "o9"}


def test_a_trip_with_a_wrong_year_does_not_stretch_the_offer_of_empty_runs():
    document = line(empty_runs=[{"origin": "A", "destination": "E", "minutes": 50, "km": 40}])
    event = builders.news("trip.shortened", trip="o9", destination="C", arrival="8026-03-10T09:30:00Z")
    assert builders.problem(document, event).run_offer.minute_count == 14 * 24 * 60 + 1


def test_the_smallest_contingency_plan_applies():
    wide = {"between": [*"AE"], "drop": ["L"]}
    narrow = {"name": "7", "between": [*"DB"], "turn": [{"lines": ["L"], "at": [*"BD"]}]}
    room = blocked(line(contingencies=[wide, narrow]))
    assert pieces(room, "o10") == ["A 10:00 B 10:15", "D 10:45 E 11:00"]
    assert room.report.notices[0].text == "contingency plan 7 applies: trains of line L turn at B and D"
    assert pieces(blocked(room, "09:06", turn_at=["C"]), "o10") == ["A 10:00 C 10:30", "D 10:45 E 11:00"]
    # o11 would pass after the reopening, but leaves before it.
    assert {"o10", "o11", "b11"} & blocked(line(contingencies=[wide])).units.keys() == {"b11"}


@pytest.mark.parametrize(("km", "doubtful"), [(40, ("express",)), (25, None)])
def test_a_trip_without_via_is_in_doubt_if_it_is_as_long_as_the_way_through_the_section(km, doubtful):
    document = line()
    document["trips"] += [trip("express", "A 10:05 E 10:40", km=km), trip("short", "A 10:05 C 10:20", km=20)]
    room = blocked(document)
    assert room.notices.get("route_in_doubt") == doubtful
    assert "express" in room.units


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"turn_at": ["X"]}, "data.turn_at: station 'X'"),
        ({"trapped": ["o12"]}, r"data.trapped\[0\]: the 12:00 from A to E has not departed"),
        ({"trapped": ["x"]}, "the plan has no trip 'x'"),
        ({"station": "C", "between": [*"CD"]}, "data.station: give either"),
        ({"station": "C", "one_way": True}, "data.one_way: needs `between`"),
        ({"since": "0001-01-01T00:00:00+01:00"}, "data.from: .* is not in the years 1000 to 8999"),
    ],
)
def test_a_wrong_event_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        blocked(line(), **data)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"via_minutes": [15]}, "via_minutes: has 1 values for the 3 stations"),
        ({"via_km": [20, 10, 30]}, "via_km: must not decrease"),
        ({"via_minutes": [15, 30, 61]}, "61 is more than the 60 of the whole trip"),
        ({"passes": ["E"]}, "passes: 'E' is not in `via`"),
        ({"arrival": "9999-12-31T23:59:59Z"}, r"trips\[0\].arrival: .* is not in the years"),
    ],
)
def test_a_wrong_trip_is_refused(fields, message):
    document = line()
    document["trips"][0] |= fields
    with pytest.raises(InputError, match=message):
        builders.in_force(document)


@pytest.mark.parametrize(
    ("contingency", "message"),
    [
        ({"between": [*"CX"]}, "station 'X'"),
        ({"between": [*"CD"], "drop": ["M"]}, "line 'M'"),
        ({"between": [*"CD"], "drop": ["L"], "turn": [{"lines": ["L"], "at": ["C"]}]}, "both turned and dropped"),
    ],
)
def test_a_wrong_contingency_plan_is_refused(contingency, message):
    with pytest.raises(InputError, match=message):
        builders.in_force(line(contingencies=[contingency]))
