"""The gauges that are read off the plans in force."""

from omloop.daemon.observability.metrics import DaemonMetrics
from omloop.daemon.observability.status import DaemonStatus
from tests.support.builders import plan, trip
from tests.support.control_room import ControlRoom


def test_what_passengers_lose_is_a_gauge_of_the_network():
    trips = [trip("t1", "A 08:00 B 08:40", "a1", demand=120, km=12.5), trip("t2", "A 08:30 B 09:10", "a2")]
    room = ControlRoom(plan("a1@A a2@A", trips, rules={"move_passengers": True}))
    room.send("timetable.changed", "07:00", cancel=["t1"]).send("trip.delayed", "07:01", trip="t2", minutes=6)
    registry = DaemonMetrics(DaemonStatus(last_revised={"test": room.plan})).registry
    names = ("lost_train_km", "delay_seconds", "passengers_without_train", "moved_passengers")
    assert [registry.get_sample_value(f"omloop_{name}", {"network": "test"}) for name in names] == [
        12.5,
        360,
        120,
        120,
    ]
