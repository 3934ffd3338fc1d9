"""The random moves of the search on units. Each changes the depot, and returns False if it must be taken back."""

from random import Random

import numpy as np

from ...common.arrays import NONE, Flags
from . import rerouting
from .depot import Depot, Score
from .layout import Leaning
from .rethreading import rethread

LONGEST_CHAIN = 6
NEARBY_TRIPS = 12
# A path gives up this many of the dearest trips for a pin, and this many pins to avoid a fault.
PIN, FAULT = 100, 100


class UnitMoves:
    def __init__(self, depot: Depot, random: Random) -> None:
        self._depot, self._random, day = depot, random, depot.day
        self._arrays = day, depot.books, depot.ways
        self._real = len(day.units) - day.targets.shape[1]
        self._is_movable = ~day.units["retired"] & (np.arange(len(day.units)) < self._real)
        self._dear = max(1.0, *day.prices, float(day.trips["cancellation"].max(initial=0)))
        self._plain = Leaning(
            fault=FAULT * PIN * self._dear,
            pin=PIN * self._dear,
            booking=day.prices.missed_maintenance,
            loyalty=1e-4,
            noise=0.0,
            seed=0,
            favourite=NONE,
            favour=0.0,
        )

    def rethread(self, unit: int, is_bold: bool = False) -> bool:
        """A bold unit may also take the place of one that has rules of its own."""
        units = self._depot.day.units
        pool: Flags = self._is_movable & (units["type"] == units["type"][unit])
        if not is_bold:
            pool &= ~units["is_special"]
        pool[unit] = True
        leaning = self._plain._replace(noise=1e-3 * is_bold, seed=self._random.getrandbits(30))
        return bool(self._is_movable[unit]) and rethread(*self._arrays, unit, pool, leaning)

    def reroute(self, unit: int) -> bool:
        return self._rebuild([unit], [self._plain])

    def for_unit(self, unit: int, to_beat: Score) -> bool:
        """The unit goes first and has its way, and others take over what it leaves."""
        random, day = self._random, self._depot.day
        if random.random() < 0.3 and not self.rethread(unit, is_bold=True):
            return False
        if self._depot.score().beats(to_beat):
            return True
        own = np.flatnonzero((self._depot.books.slots["unit"] == unit).any(axis=1) & ~day.trips["locked"])
        others = self._near(int(random.choice(own)), random.randrange(3)) if len(own) else []
        eager = self.leaning()._replace(booking=random.choice([1, PIN / 4]) * max(self._dear, self._plain.booking))
        units = self._movable([unit, *others])
        return self._rebuild(units, [eager]) and self._pass_on(units, to_beat)

    def for_trip(self, trip: int, to_beat: Score) -> bool:
        """The units on and around a trip get new duties, the first of them with a wish for it or against it."""
        random, depot = self._random, self._depot
        units = [*depot.units_on(trip), *self._near(trip, random.randrange(4))]
        if depot.day.trips["pinned"][trip]:
            units += [unit for unit in depot.day.required[trip].tolist() if unit != NONE]
        units = self._movable(units)
        random.shuffle(units)
        favour = random.choice([0, -2, 2, PIN / 4]) * self._dear
        first = self.leaning()._replace(favourite=trip, favour=favour)
        if not units or random.random() < 0.3:
            units = self._movable([*self.promising(trip, [], first), *units])
        return self._rebuild(units, [first]) and self._pass_on(units, to_beat, trip)

    def _rebuild(self, units: list[int], leanings: list[Leaning]) -> bool:
        for unit in units:
            rerouting.take_off(*self._arrays, unit)
        leanings += [self.leaning() if self._random.random() < 0.2 else self._plain for _ in units[len(leanings) :]]
        return all(rerouting.put_on(*self._arrays, *pair) for pair in zip(units, leanings, strict=False))

    def _pass_on(self, moved: list[int], to_beat: Score, trip: int = NONE) -> bool:
        """Each next unit fills the gap that the last has left. In the end all settle without any leaning."""
        random, depot, moved = self._random, self._depot, list(moved)
        for _ in range(random.randrange(LONGEST_CHAIN + 1)):
            if depot.score().beats(to_beat):
                break
            leaning = self.leaning()
            if not (found := self.promising(trip, moved, leaning)):
                break
            gaps = np.flatnonzero((depot.books.trains["length"] == 0) & ~depot.day.trips["locked"])
            gaps = gaps[(depot.fallback[gaps, 0] != NONE) | (depot.day.planned[gaps, 0] != NONE)]
            if len(gaps) and random.random() < 0.5:
                leaning = leaning._replace(
                    favourite=int(random.choice(gaps)), favour=random.choice([1, PIN / 4]) * self._dear
                )
            if not self._rebuild(found, [leaning]):
                return False
            moved += found
        if depot.score().beats(to_beat):
            return True
        return all(self.reroute(unit) for unit in reversed(moved))

    def promising(self, trip: int, moved: list[int], leaning: Leaning) -> list[int]:
        day, random = self._depot.day, self._random
        stand_ins, taken = day.units[self._real :], np.zeros(len(day.units), np.bool_)
        taken[moved] = True
        if moved:
            is_wanted = stand_ins["family"] == day.units["family"][random.choice(moved)]
        if not moved or (trip != NONE and random.random() < 0.2):
            is_wanted = day.admits[trip, stand_ins["family"]]
        kinds, caution = np.flatnonzero(is_wanted).tolist(), random.choice([0.1, 0.5, 1.0])
        leaning = leaning._replace(noise=max(leaning.noise, day.prices.new_shunting))
        found = [
            rerouting.most_promising(*self._arrays, self._real + kind, leaning, taken, caution)
            for kind in random.sample(kinds, min(len(kinds), random.choice([1, 2])))
        ]
        unit, _ = max(found, key=lambda pair: pair[1], default=(NONE, 0.0))
        return [] if unit == NONE else [unit]

    def _near(self, trip: int, count: int) -> list[int]:
        """Units that share a train or a station with the trip at about its time, or any that it admits."""
        day, random, depot = self._depot.day, self._random, self._depot
        is_admitted = day.admits[trip, day.units["family"]] & self._is_movable
        station, found = day.trips[random.choice(["origin", "destination"])][trip], []
        for _ in range(count):
            draw = random.random()
            if draw < 0.4:
                units = depot.units_on(self._along(trip, random.choice([day.before, day.after])))
            elif draw < 0.8:
                trips = np.flatnonzero((day.trips["origin"] == station) | (day.trips["destination"] == station))
                here = int(np.searchsorted(trips, trip))
                units = depot.units_on(int(random.choice(trips[max(0, here - NEARBY_TRIPS) : here + NEARBY_TRIPS])))
            else:
                units = np.flatnonzero(is_admitted).tolist()
            if units := [unit for unit in units if is_admitted[unit]]:
                found.append(random.choice(units))
        return found

    def _along(self, trip: int, neighbours: np.ndarray) -> int:
        """The next trip of its train that has units, forwards or backwards."""
        while trip != NONE:
            trip = int(neighbours[trip, self._random.getrandbits(1) if neighbours[trip, 1] != NONE else 0])
            if trip != NONE and self._depot.books.trains["length"][trip]:
                break
        return trip

    def _movable(self, units: list[int]) -> list[int]:
        return [unit for unit in dict.fromkeys(units) if self._is_movable[unit]]

    def leaning(self) -> Leaning:
        """A hopeful unit takes on a fault that the next one may mend: it runs alone, or makes too short a train."""
        random, prices = self._random, self._depot.day.prices
        return self._plain._replace(
            fault=random.choice([self._plain.fault, 0.3 * self._dear, 0.0]),
            loyalty=random.choice([1e-4, prices.changed_duty / 10, prices.changed_duty]),
            noise=random.choice(
                [0.0, 0.0, prices.changed_shunting, prices.new_shunting, prices.inventory_deviation, self._dear]
            ),
            seed=random.getrandbits(30),
        )
