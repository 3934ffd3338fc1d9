import pytest

from tests.support.bridge import at, late, update


@pytest.fixture
def fleet(bridged):
    """Unit a is planned on t1 to t4, and b and c stand at Haven."""

    def rename(plan):
        first = plan["trips"][0]["units"]
        unit = next(unit for unit in plan["units"] if [unit["id"]] == first)
        for trip in plan["trips"]:
            trip["units"] = ["a"] if trip["units"] == first else trip["units"]
        unit["id"] = "a"
        plan["units"] += [unit | {"id": name} for name in "bc"]
        plan.pop("targets", None)

    bridged.edit(rename)
    return bridged


def position(trip="t1", carriages=(), **fields):
    details = [{"id": name, "carriage_sequence": number} for number, name in enumerate(carriages, 1)]
    vehicle = {"trip": {"trip_id": trip}, "stop_id": "M", "multi_carriage_details": details} | fields
    return {"id": f"vehicle {fields}", "vehicle": vehicle}


def on(trip, **vehicle):
    return update(trip, late("M", 0), more={"vehicle": vehicle})


@pytest.mark.parametrize(
    ("entities", "units"),
    [
        ([on("t1", id="b")], "b"),
        ([on("t1", id="7731", label="b + a")], "b+a"),
        ([on("t1", id="b", label="b-c")], "b+c"),
        ([position(vehicle={"id": "b"})], "b"),
        ([position(vehicle={"id": "a"}), position(vehicle={"id": "b"})], "a+b"),
        ([on("t1", id="a"), position(carriages=["c-1", "c-2", "a-1", "a-2"])], "c+a"),
    ],
)
def test_the_units_that_a_feed_names_are_observed_once(fleet, entities, units):
    assert fleet.receive("08:10", *entities) == [f"t1 has {units}"]
    assert "+".join(fleet.units("t1")) == units
    assert fleet.receive("08:11", *entities) == []


@pytest.mark.parametrize(
    "entities",
    [
        [on("t1", id="a")],
        [on("t1", id="b+z", label="Haven to Duin")],
        [on("t3", id="b")],
        [position(carriages=["b", "z"])],
        [position(carriages=["b", "c", "b"])],
        [position(multi_carriage_details=[{"id": "b", "carriage_sequence": 2}])],
        [position(vehicle={"id": "b"}, stop_id="H2")],
        [position(vehicle={"id": "b"}, timestamp=at("07:00"))],
    ],
)
def test_the_plans_own_units_and_doubtful_ones_are_no_observation(fleet, entities):
    assert not [event for event in fleet.receive("08:10", *entities) if "has" in event]


def test_one_vehicle_of_a_coupled_train_does_not_shorten_it(fleet):
    def couple(plan):
        plan.update(trips=[plan["trips"][0] | {"units": ["a", "b"]}], transitions=[])

    fleet.edit(couple)
    assert fleet.receive("08:10", on("t1", id="b")) == []
    assert fleet.receive("08:11", on("t1", id="c")) == ["t1 left"]
    assert fleet.units("t1") == ("a", "b")


def test_a_feed_of_positions_may_lag_and_takes_nothing_back(fleet):
    fleet.receive("08:10", update("t4", kind="CANCELED"))
    assert fleet.receive("08:09", position(vehicle={"id": "b"})) == ["t1 has b"]
    assert fleet.receive("08:12", position()) == fleet.receive("08:20", position()) == []
