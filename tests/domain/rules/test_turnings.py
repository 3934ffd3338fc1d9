from dataclasses import replace

import pytest

from omloop.domain.model.timetable import Timetable
from omloop.schemas.plan import Transition
from tests.support.builders import change, link, plan, problem, trip

TRIPS = [
    trip("in", "A 08:00 B 08:40", arrival_side="A"),
    trip("soon", "B 08:44 A 09:20"),
    trip("back", "B 08:45 A 09:25", departure_side="A"),
    trip("on", "B 09:40 C 10:00", departure_side="B"),
    trip("late", "B 09:41 C 10:01"),
]


def faults(departing, reverses=True, time="05:00", flexible=True, turning=True):
    document = plan("", TRIPS, [link("in", "late", turning=turning)], rules={"flexible_turning": flexible})
    posed = problem(document, change(time))
    made = {"in": Transition(arriving=("in",), departing=(departing,), turning=True, reverses=reverses)}
    answer = replace(posed.fallback, timetable=Timetable(posed.fallback.timetable.trips, made))
    return [fault.cause for fault in posed.faults(answer)], posed.amounts(answer).changed_turning


def test_a_new_turning_reverses_unless_the_train_leaves_at_the_other_end():
    assert faults("back") == faults("on", reverses=False) == ([], 1)
    assert faults("on")[0] == faults("back", reverses=False)[0] == ["has the wrong direction"]


@pytest.mark.parametrize(
    ("departing", "settings", "cause"),
    [
        ("soon", {}, "a wait of 4 minutes is too short or too long"),
        ("in", {}, "does not join two free trip ends at one station"),
        ("back", {"flexible": False}, "may not be made or dropped"),
        ("back", {"turning": False}, "may not be made or dropped"),
        ("back", {"time": "08:46"}, "may not be made or dropped"),
    ],
)
def test_other_turnings_are_faults(departing, settings, cause):
    assert cause in faults(departing, **settings)[0]
