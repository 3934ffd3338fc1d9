import pytest

from omloop.domain.errors import InputError, raise_if_any
from omloop.domain.rotations import feasibility
from omloop.domain.rotations.templates import ReferenceRotations
from omloop.domain.rotations.week import StandardWeek
from tests.support import builders
from tests.support.rotations import rotation, there_and_back, trip, week

QUICK = [trip("out", "Mon", "A 08:00 B 09:00"), trip("home", "Mon", "B 09:10 A 10:10")]


def checked(document):
    indexed = StandardWeek(document)
    raise_if_any(feasibility.faults(indexed, document.rotations))
    return indexed


@pytest.mark.parametrize(("stays", "units"), [(True, 1), (False, 2)])
def test_a_unit_that_has_no_time_for_the_yard_waits_a_week(stays, units):
    document = week(QUICK, [rotation("R", "out home", out={"stays": stays})])
    assert feasibility.units_needed(checked(document), document.rotations[0]) == units


def double(first, second):
    """Two units stay together, and have these positions on the way home."""
    return [
        rotation(f"R{out}", "out home", out={"position": out, "stays": True}, home={"position": home})
        for out, home in enumerate((first, second))
    ]


def test_coupled_units_change_places_when_their_train_reverses():
    document = week(QUICK, double(1, 0))
    assert len(feasibility.trains_by_trip(checked(document), document.rotations)[0]) == 2


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        (week(QUICK, double(0, 1)), "from trip 'out' to 'home': the units that stay are out of order"),
        (week(QUICK, ["out home", "out home"]), r"trip 'out': has units in the positions \[0, 0\]"),
        (week(QUICK, ["out back"]), "rotation 'R1': trip 'back' is not among"),
        (week(QUICK, [rotation("R", "out home", home={"cab": 1})]), "cab 2 is then ahead, not cab 1"),
        (week(QUICK, [rotation("R", "out home", home={"stays": True})]), "a unit `stays` only across"),
        (
            week(QUICK, [rotation("R", "out home", home={"workshop": "A"})]),
            "station 'A' is not among the plan's workshops",
        ),
        (
            week(QUICK, [rotation("R", "out home") | {"units": 1}]),
            "needs 2 units, not 1; it waits 168 hours after trip 'out'",
        ),
        (week(QUICK, ["out home"], transitions=[builders.link("out", "home")]), "passengers stay aboard"),
        (week([QUICK[0] | {"min_carriages": 4}, QUICK[1]], ["out home"]), "3 carriages, where 4 to 6"),
        (week(QUICK, week="2026-03-10"), "week: 2026-03-10 is not a Monday"),
        (week(QUICK, week="2026-03-23"), "does not lie in the week of 2026-03-23"),
        (week(QUICK, unit_types=[builders.TYPES[0] | {"maintenance_km": 500}]), "so name a workshop"),
    ],
)
def test_a_fault_is_named(document, cause):
    with pytest.raises(InputError, match=cause):
        checked(document)


@pytest.mark.parametrize(
    ("changed", "departs", "arrives"),
    [
        (trip("701", "Mon", "A 08:00 B 09:00"), True, True),
        (trip("701", "Mon", "A 08:50 B 09:50"), True, True),
        (trip("out", "Mon", "A 09:10 B 10:10"), False, False),
        (trip("out", "Tue", "A 08:00 B 09:00"), False, False),
        (trip("out", "Mon", "A 08:00 D 08:30"), True, False),
        (trip("701", "Mon", "A 08:00 D 08:30"), False, False),
        (trip("701", "Mon", "A 08:00 C 09:05"), True, True),
    ],
)
def test_a_template_knows_a_trip_whose_number_time_or_station_changed_a_little(changed, departs, arrives):
    """C is B's neighbour, and D is not."""
    places = {"stations": [{"id": name} for name in "ABCD"], "neighbours": [["B", "C"]]}
    old = StandardWeek(week(there_and_back(), ["out home"]))
    new = StandardWeek(week([changed], **places))
    reference = ReferenceRotations(old, new)
    assert (reference.departs_as, reference.arrives_as) == ({0: 0} if departs else {}, {0: 0} if arrives else {})
    assert ReferenceRotations(old, new, connection_templates=False).compositions == {}
