from collections import Counter

from omloop.schemas.plan import UnitType
from omloop.search.passenger.data.catalog import ADD_FRONT, DROP_FRONT, DROP_REAR, MOST_PER_FAMILY, Compositions


def kinds(*carriages):
    return [UnitType(id=str(n), family="F", carriages=count, seats=100) for n, count in enumerate(carriages)]


def test_trains_are_limited_by_length_and_by_the_fleet():
    found = Compositions(kinds(3, 4), Counter({0: 5, 1: 1}), longest=9, in_use=[])
    assert found.trains == [(), (0,), (1,), (0, 0), (0, 1), (1, 0), (0, 0, 0)]
    assert found.complete


def test_joints_know_which_end_changes():
    found = Compositions(kinds(3, 4), Counter({0: 5, 1: 5}), longest=12, in_use=[])
    joint, number = found.catalog.joint, found.number
    assert joint[number[0, 1], number[0,]] == DROP_REAR
    assert joint[number[1,], number[0, 1]] == ADD_FRONT
    assert joint[number[0, 0], number[0,]] == DROP_FRONT | DROP_REAR
    assert joint[number[0, 1, 0], number[1,]] == 0
    assert found.catalog.moved[number[0, 1, 1], number[1,]] == found.bag[0, 1]


def test_a_fleet_with_countless_trains_keeps_the_short_ones_and_those_in_use():
    long_train = (0, 1, 2, 3, 4, 4, 3, 0)
    found = Compositions(kinds(1, 1, 1, 1, 1), Counter(dict.fromkeys(range(5), 9)), 30, [long_train])
    assert not found.complete
    assert len(found.trains) < MOST_PER_FAMILY
    assert {long_train, long_train[::-1], long_train[2:], (4, 4, 4)} <= set(found.trains)
