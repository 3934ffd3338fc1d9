"""The moves of the search on units. Each changes the state, and returns False if that must be undone."""

from random import Random

import numpy as np

from ...common.arrays import INF, NONE, Flags
from .paths import PathWeights
from .rules import LOCKED, PINNED, TIE_BREAK
from .state import Score, UnitState

# The rewards and penalties of a path, in multiples of the dearest weight.
INSIST = 25  # for a trip or a booking that a move is about
PIN = 100
FAULT = 1_000
LOCK = 10_000

MAX_FOLLOWERS = 6
"""The most units that are rerouted one after the other, to cover what a move has left."""
NEARBY_TRIPS = 12
"""How many trips before and after one, at one of its stations, count as near it."""


class UnitMoves:
    """Chooses the units to rethread or reroute, and the weights of their paths."""

    def __init__(self, state: UnitState, random: Random) -> None:
        self._state = state
        self._random = random
        self._noise = np.random.default_rng(random.getrandbits(32))
        data = state.data
        rules = state.rules
        self.is_movable: Flags = ~data.units["retired"]
        own_rules = rules.units[:-1]
        self.has_rules: Flags = own_rules["bookings_to"] > own_rules["bookings_from"]
        self.has_rules |= own_rules["restricted_since"] <= data.trips["departure"].max()
        self.has_rules |= np.isin(np.arange(len(own_rules)), rules.required[rules.requirement == PINNED])
        self._admits = data.allowed @ (data.catalog.units_of > 0)  # [profile, type]
        self.dearest = max(1.0, *data.weights, rules.missed_maintenance, rules.changed_duty)
        self.dearest = max(self.dearest, float(data.trips["cancellation"].max()))
        self.plain_weights = PathWeights(
            lock=LOCK * self.dearest,
            pin=PIN * self.dearest,
            booking=rules.missed_maintenance,
            fault=FAULT * self.dearest,
            loyalty=TIE_BREAK,
            bias=np.zeros(len(data.trips)),
        )

    def rethread(self, unit: int, with_any: bool) -> bool:
        """Rethread a unit with the others of its type that have no rules, or `with_any` of them at random."""
        types = self._state.data.units["type"]
        is_partner = self.is_movable & (types == types[unit]) & (with_any | ~self.has_rules)
        weights = self._with_noise(self.plain_weights, 10 * TIE_BREAK) if with_any else self.plain_weights
        return self._state.rethread(unit, is_partner, weights)

    def reroute(self, unit: int) -> bool:
        """Give a unit the best duty that the others leave it."""
        return self._state.reroute([unit], [self.plain_weights])

    def around_unit(self, unit: int, to_beat: Score) -> bool:
        """Reroute a unit that insists on its bookings, and then others that may take over what it leaves."""
        state = self._state
        random = self._random
        if random.random() < 0.5 and not self.rethread(unit, with_any=True):
            return False
        if state.score().beats(to_beat):
            return True
        own = np.flatnonzero((state.assignment.units == unit).any(axis=1) & (state.rules.requirement != LOCKED))
        others = self._units_near(int(random.choice(own)), random.randrange(3)) if len(own) else []
        weights = self.random_weights()._replace(booking=random.choice([1, INSIST]) * self.dearest)
        return self._reroute_in_turn([unit, *others], weights, to_beat)

    def around_trip(self, trip: int, to_beat: Score) -> bool:
        """Reroute the units on and near a trip. The first is drawn to that trip, or kept from it."""
        state = self._state
        random = self._random
        required = [unit for unit in state.rules.required[trip].tolist() if unit != NONE]
        units = [*state.units_on(trip), *required, *self._units_near(trip, random.randrange(4))]
        random.shuffle(units)
        weights = self.random_weights()
        weights.bias[trip] -= random.choice([0, -2, 2, INSIST]) * self.dearest
        types = np.flatnonzero(self._admits[state.data.trips["profile"][trip]]).tolist()
        if types and (not units or random.random() < 0.3):
            units = [*self._best_follower(types, weights, []), *units]
        return self._reroute_in_turn(units, weights, to_beat)

    def _reroute_in_turn(self, candidates: list[int], first_weights: PathWeights, to_beat: Score) -> bool:
        """Reroute some units together, and then followers one by one until the state beats `to_beat`."""
        state = self._state
        random = self._random
        moved = [unit for unit in dict.fromkeys(candidates) if self.is_movable[unit]]
        weights = [self.random_weights() if random.random() < 0.2 else self.plain_weights for _ in moved[1:]]
        if not moved or not state.reroute(moved, [first_weights, *weights]):
            return False
        for _ in range(random.randrange(MAX_FOLLOWERS + 1)):
            if state.score().beats(to_beat):
                break
            own_weights = self.random_weights()
            gaps = np.flatnonzero((state.assignment.units[:, 0] == NONE) & (state.fallback.units[:, 0] != NONE))
            if len(gaps) and random.random() < 0.5:
                own_weights.bias[random.choice(gaps)] -= random.choice([1, INSIST]) * self.dearest
            follower = self._best_follower(self._types_like(random.choice(moved)), own_weights, moved)
            if not follower:
                break
            if not state.reroute(follower, [own_weights]):
                return False
            moved += follower
        return True

    def _types_like(self, unit: int) -> list[int]:
        """Return the types of a unit's family."""
        units = self._state.data.units
        return list(np.unique(units["type"][units["family"] == units["family"][unit]]).tolist())

    def _best_follower(self, types: list[int], weights: PathWeights, moved: list[int]) -> list[int]:
        """Draw one of these types, and return its unit that has most to gain from a new duty, or none."""
        state = self._state
        random = self._random
        draws = self._noise.uniform(0.5, 1.5, len(self.is_movable))
        shares = random.choice([0.1, 0.5, 1.0]) * draws
        gains = state.estimated_gains(random.choice(types), weights, shares)
        gains -= state.data.weights.new_shunting * draws
        gains[~self.is_movable] = gains[moved] = -INF
        return [int(gains.argmax())] if gains.max() > -INF else []

    def _units_near(self, trip: int, count: int) -> list[int]:
        """Draw up to `count` units that a trip allows, mostly from trains at its stations at about its time."""
        data = self._state.data
        random = self._random
        is_admitted = self._admits[data.trips["profile"][trip], data.units["type"]]
        station = data.trips[random.choice(["origin", "destination"])][trip]
        is_there = (data.trips["origin"] == station) | (data.trips["destination"] == station)
        trips = data.order[is_there[data.order]]
        place = int(np.searchsorted(data.trips["rank"][trips], data.trips["rank"][trip]))
        neighbours = [other for other in data.trips[["predecessor", "successor"]][trip].tolist() if other != NONE]
        pools = [
            self._state.assignment.units[neighbours].ravel(),
            self._state.assignment.units[trips[max(0, place - NEARBY_TRIPS) : place + NEARBY_TRIPS]].ravel(),
            np.arange(len(is_admitted)),
        ]
        admitted = [pool[(pool != NONE) & is_admitted[pool]] for pool in random.choices(pools, (1, 2, 1), k=count)]
        return [int(random.choice(pool)) for pool in admitted if len(pool)]

    def random_weights(self) -> PathWeights:
        """Return weights with noise. With a low penalty, a unit takes on a fault that the next one may mend."""
        random = self._random
        costs = self._state.data.weights
        changed_duty = self._state.rules.changed_duty
        weights = self.plain_weights._replace(
            fault=random.choice([self.plain_weights.fault, 0.3 * self.dearest, 0.0]),
            loyalty=random.choice([TIE_BREAK, changed_duty / 10, changed_duty]),
        )
        sizes = [0.0, 0.0, costs.changed_shunting, costs.new_shunting, costs.inventory_deviation, self.dearest]
        return self._with_noise(weights, random.choice(sizes))

    def _with_noise(self, weights: PathWeights, size: float) -> PathWeights:
        return weights._replace(bias=size * self._noise.uniform(-0.5, 0.5, len(weights.bias)))
