from collections import Counter

import numpy as np
import pytest

from omloop.schemas.fleet import UnitType
from omloop.search.passenger.data.catalog import CompositionIndex, TooManyCompositions
from omloop.search.passenger.tracking.subtypes import SubtypeIndex, TrackedUnit

UNIT = 7


def index_of(*tracked, units=9, max_carriages=6):
    """One real type of three carriages."""
    fleet = Counter({0: units})
    real = CompositionIndex([UnitType(id="a", family="F", carriages=3, seats=300)], fleet, max_carriages, [])
    return SubtypeIndex(real, fleet, tracked)


def test_a_tracked_unit_stands_at_most_once_in_a_train():
    index = index_of(TrackedUnit(UNIT, 0, False))
    other, own = index.untracked_type[0], index.subtype(UNIT)
    assert index.trains == [(), (other,), (own,), (other, other), (other, own), (own, other)]


def test_no_train_has_more_untracked_units_than_are_left():
    index = index_of(TrackedUnit(UNIT, 0, False), units=2)
    assert (index.untracked_type[0],) * 2 not in index.trains


def test_reversing_a_train_brings_the_other_cab_ahead():
    index = index_of(TrackedUnit(UNIT, 0, True))
    other, behind, ahead = index.untracked_type[0], index.subtype(UNIT), index.subtype(UNIT, True)
    reverse = index.catalog.facts["reverse"]
    assert index.trains[reverse[index.number[behind, other]]] == (other, ahead)
    assert np.array_equal(reverse[reverse], np.arange(len(reverse)))


def test_shunting_costs_see_real_types_and_the_yards_see_both():
    index = index_of(TrackedUnit(UNIT, 0, False))
    other, own, catalog = index.untracked_type[0], index.subtype(UNIT), index.catalog
    arriving, departing = index.number[other, own], index.number[other,]
    assert catalog.moved[arriving, departing] == index.real.bag[0,]
    assert sorted(t for t in catalog.bags[catalog.moved_stock[arriving, departing]] if t >= 0) == [0, own]


def test_too_many_tracked_units_are_refused():
    """Twelve units make 12 * 11 * 10 * 9 trains of four."""
    with pytest.raises(TooManyCompositions):
        index_of(*(TrackedUnit(unit, 0, False) for unit in range(12)), units=20, max_carriages=12)
