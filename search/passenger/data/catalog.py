"""Numbers every composition of unit types, and tabulates how one turns into another."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ....schemas.limits import UNITS_PER_TRAIN
from ....schemas.plan import UnitType
from ...common.arrays import NONE, Bytes, Ints, Records, Shorts, record

Types = tuple[int, ...]
"""Numbered unit types, from front to rear."""

EMPTY = 0
"""The composition of an uncovered trip, and the bag of a trip end that moves no unit."""

# How a departing composition follows from an arriving one, seen in the direction of the arriving train.
SAME, DROP_FRONT, DROP_REAR, ADD_FRONT, ADD_REAR, WHOLE_TRAIN = (1 << bit for bit in range(6))

# The tables are quadratic in the compositions. Two types in trains of up to four units make 30.
MOST_PER_FAMILY = 500
MOST_GENERATED = 3000
MOST_IN_ALL = 8000

FACTS = record(
    seats=np.float64, carriages=np.int32, length=np.int16, family=np.int16, bag=np.int16, reverse=np.int16
)


class Catalog(NamedTuple):
    """A bag is a multiset of types. A type's groups are the places before, between and behind other types."""

    facts: Records  # [composition]
    types: Shorts  # [composition, position]
    units_of: Shorts  # [composition, type]
    joint: Bytes  # [arriving, departing]: the ways in which one becomes the other
    moved: Shorts  # [arriving, departing]: the bag that is then coupled or uncoupled
    grown: Shorts  # [type, composition, group]: with one more unit there
    shrunk: Shorts  # [type, composition, group]: with one fewer
    retyped: Shorts  # [type, composition, position]: with that type there instead
    kin: Shorts  # from kin_from[c] up to kin_from[c + 1]: the trains that c can become by shunting
    kin_from: Ints
    bags: Shorts  # [bag, position]: its types


class TooManyCompositions(Exception):
    """The plan's own trains are too varied to tabulate."""


class Compositions:
    """The catalog of a fleet: every train up to `longest` carriages if they are not too many, and `in_use`."""

    def __init__(
        self, unit_types: Sequence[UnitType], fleet: Counter[int], longest: int, in_use: Iterable[Types]
    ) -> None:
        self.families = list(dict.fromkeys(kind.family for kind in unit_types))
        self.longest = longest
        self.complete = True
        self._unit_types = unit_types
        found = {(), *self._generate(fleet), *(part for train in set(in_use) for part in _parts(train))}
        if len(found) > MOST_IN_ALL:
            raise TooManyCompositions(f"the plan's trains have over {MOST_IN_ALL} distinct parts")
        self.trains = sorted(found, key=lambda train: (len(train), train))
        self.number = {train: number for number, train in enumerate(self.trains)}
        bags = dict.fromkeys(tuple(sorted(train)) for train in self.trains)
        self.bag = {bag: number for number, bag in enumerate(bags)}
        self.width = max(1, len(self.trains[-1]))
        self.catalog = self._tabulate()

    def _generate(self, fleet: Counter[int]) -> Iterator[Types]:
        """Shortest first, and all of one length or none, so that the parts of each train are there too."""
        carriages = [kind.carriages for kind in self._unit_types]
        for family in self.families:
            members = [number for number, kind in enumerate(self._unit_types) if kind.family == family]
            room = max(len(members), min(MOST_PER_FAMILY, MOST_GENERATED // len(self.families)))
            trains: list[Types] = [()]
            for _ in range(UNITS_PER_TRAIN):
                trains = [
                    (*train, kind)
                    for train in trains
                    for kind in members
                    if train.count(kind) < fleet[kind]
                    and sum(carriages[k] for k in train) + carriages[kind] <= self.longest
                ]
                room -= len(trains)
                if room < 0:
                    self.complete = False
                    break
                yield from trains

    def _tabulate(self) -> Catalog:
        size, kinds = len(self.trains), len(self._unit_types)
        facts = np.array([self._facts(train) for train in self.trains], FACTS)
        types = np.full((size, self.width), NONE, np.int16)
        count = np.zeros((size, kinds), np.int16)
        for number, train in enumerate(self.trains):
            types[number, : len(train)] = train
            np.add.at(count[number], list(train), 1)
        joint, moved = self._joints(facts)
        arriving, kin = np.nonzero(joint & (DROP_FRONT | DROP_REAR | ADD_FRONT | ADD_REAR))
        kin_from = np.searchsorted(arriving, np.arange(size + 1)).astype(np.int32)
        bags = np.array([(*bag, *[NONE] * (self.width - len(bag))) for bag in self.bag], np.int16)
        return Catalog(facts, types, count, joint, moved, *self._variants(), kin.astype(np.int16), kin_from, bags)

    def _facts(self, train: Types) -> tuple[int, ...]:
        kinds = [self._unit_types[kind] for kind in train]
        return (
            sum(kind.seats for kind in kinds),
            sum(kind.carriages for kind in kinds),
            len(train),
            self.families.index(kinds[0].family) if kinds else NONE,
            self.bag[tuple(sorted(train))],
            self.number[train[::-1]],
        )

    def _joints(self, facts: Records) -> tuple[Bytes, Shorts]:
        joint = np.eye(len(facts), dtype=np.uint8) * np.uint8(SAME)
        moved = np.zeros(joint.shape, np.int16)
        joint[EMPTY, :] = joint[:, EMPTY] = WHOLE_TRAIN
        moved[EMPTY, :] = moved[:, EMPTY] = facts["bag"]
        for whole, train in enumerate(self.trains):
            for cut in range(1, len(train)):
                front, rear = self.number[train[:cut]], self.number[train[cut:]]
                joint[whole, front] |= DROP_REAR
                joint[front, whole] |= ADD_REAR
                joint[whole, rear] |= DROP_FRONT
                joint[rear, whole] |= ADD_FRONT
                moved[whole, front] = moved[front, whole] = facts["bag"][rear]
                moved[whole, rear] = moved[rear, whole] = facts["bag"][front]
        return joint, moved

    def _variants(self) -> tuple[Shorts, Shorts, Shorts]:
        shape = (len(self._unit_types), len(self.trains), self.width + 1)
        grown, shrunk, retyped = (np.full(shape, NONE, np.int16) for _ in range(3))
        alike: dict[tuple[Types, Types], list[tuple[int, int]]] = {}
        for number, train in enumerate(self.trains):
            for position, kind in enumerate(train):
                ahead, behind = train[:position], train[position + 1 :]
                alike.setdefault((ahead, behind), []).append((kind, number))
                if (rest := self.number.get(ahead + behind)) is not None:
                    group = position - ahead.count(kind)
                    shrunk[kind, number, group], grown[kind, rest, group] = rest, number
        for (ahead, _), trains in alike.items():
            for kind, number in trains:
                retyped[kind, [other for _, other in trains], len(ahead)] = number
        return grown, shrunk, retyped


def _parts(train: Types) -> Iterator[Types]:
    for start in range(len(train)):
        for stop in range(start + 1, len(train) + 1):
            yield train[start:stop]
            yield train[start:stop][::-1]
