from collections import Counter

from omloop.schemas.plan import UnitType
from omloop.search.passenger.data.catalog import ADD_FRONT, DROP_FRONT, DROP_REAR, MAX_PER_FAMILY, CompositionIndex


def unit_types(*carriages):
    return [UnitType(id=str(n), family="F", carriages=count, seats=100) for n, count in enumerate(carriages)]


def test_trains_are_limited_by_length_and_by_the_fleet():
    found = CompositionIndex(unit_types(3, 4), Counter({0: 5, 1: 1}), max_carriages=9, in_use=[])
    assert found.trains == [(), (0,), (1,), (0, 0), (0, 1), (1, 0), (0, 0, 0)]
    assert found.is_complete


def test_the_catalog_knows_which_end_changes():
    found = CompositionIndex(unit_types(3, 4), Counter({0: 5, 1: 5}), max_carriages=12, in_use=[])
    ways = found.catalog.ways
    number = found.number
    assert ways[number[0, 1], number[0,]] == DROP_REAR
    assert ways[number[1,], number[0, 1]] == ADD_FRONT
    assert ways[number[0, 0], number[0,]] == DROP_FRONT | DROP_REAR
    assert ways[number[0, 1, 0], number[1,]] == 0
    assert found.catalog.moved[number[0, 1, 1], number[1,]] == found.bag[0, 1]


def test_a_fleet_with_countless_trains_keeps_the_short_ones_and_those_in_use():
    long_train = (0, 1, 2, 3, 4, 4, 3, 0)
    found = CompositionIndex(unit_types(1, 1, 1, 1, 1), Counter(dict.fromkeys(range(5), 9)), 30, [long_train])
    assert not found.is_complete
    assert len(found.trains) < MAX_PER_FAMILY
    assert {long_train, long_train[::-1], long_train[2:], (4, 4, 4)} <= set(found.trains)
