"""The terms of the cost that come from orders: changing one that is released, and asking one that was refused."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field

from ...schemas.trips import Transition
from ..model.circulation import Circulation, Shunting


@dataclass(frozen=True, kw_only=True)
class OrderCosts:
    """The trip ends of one problem at which orders give a choice a price."""

    ordered_departures: Set[str] = frozenset()
    ordered_arrivals: Set[str] = frozenset()
    """The trip ends that a released order settles. To move other types there changes it, as does a new turning."""
    shunts_at_departure: Mapping[str, bool] = field(default_factory=dict)
    shunts_at_arrival: Mapping[str, bool] = field(default_factory=dict)
    """For the trip ends at which staff have no choice, whether they move any units to or from the yard."""
    must_run: Set[str] = frozenset()
    """The trips that staff cannot cancel."""

    @property
    def has_refusals(self) -> bool:
        """Whether anything has been refused."""
        return bool(self.shunts_at_departure or self.shunts_at_arrival or self.must_run)

    def changed_orders(self, revised: Circulation, agreed: Shunting, new_turnings: Iterable[Transition]) -> int:
        """Return how many released orders a circulation changes."""
        ordered = (self.ordered_departures, self.ordered_arrivals)
        count = sum(
            old_types.get(trip) != new_types.get(trip)
            for trips, old_types, new_types in zip(ordered, agreed, revised.shunting, strict=True)
            for trip in trips
        )
        return count + sum(turning.arriving[0] in self.ordered_arrivals for turning in new_turnings)

    def refused_orders(self, revised: Circulation) -> int:
        """Return how many refused orders a circulation asks for."""
        rules = (self.shunts_at_departure, self.shunts_at_arrival)
        count = sum(
            (trip in types) != shunts
            for rule, types in zip(rules, revised.shunting, strict=True)
            for trip, shunts in rule.items()
        )
        return count + sum(not revised.compositions[trip] for trip in self.must_run)
