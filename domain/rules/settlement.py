"""Reports off-balances, with the empty runs that would settle them in the fewest kilometres."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product

from ...schemas.balance import Balance, OffBalance, Settlement
from ..model import geography
from ..model.circulation import Circulation, Inventory
from .off_balances import off_balances

NO_ROUTE_KM = 1e6

Transportation = Callable[[Sequence[int], Sequence[tuple[int, int]], Sequence[float]], list[int]]
"""Given the capacities of nodes, arcs between them and the arcs' costs, returns the cheapest flow on each arc."""


def balance_of(
    before: tuple[OffBalance, ...],
    after: Circulation,
    homes: Mapping[str, str],
    targets: Inventory,
    solve: Transportation,
) -> Balance:
    """Return the off-balances `before`, those that the circulation `after` leaves, and how to settle these."""
    remaining = off_balances(after, homes, targets)
    return Balance(before=before, after=remaining, empty_runs=tuple(_empty_runs(after, remaining, solve)))


def _empty_runs(circulation: Circulation, off: Sequence[OffBalance], solve: Transportation) -> Iterator[Settlement]:
    arcs = [
        (source, sink) for source, sink in product(range(len(off)), repeat=2) if _can_fill(off[source], off[sink])
    ]
    if not arcs:
        return
    one_trip_per_route = {geography.stops(trip): trip for trip in circulation.timetable.trips.values()}
    tracks = geography.tracks(circulation.railway, one_trip_per_route.values())
    origins = {off[source].station for source, _ in arcs}
    routes = {origin: geography.shortest_routes(tracks, origin) for origin in origins}
    kilometres = [routes[off[source].station].get(off[sink].station, (NO_ROUTE_KM,))[0] for source, sink in arcs]
    # Each unit that is moved earns more than any run costs, so as many go as can.
    flows = solve([abs(one.surplus) for one in off], arcs, [km - 2 * NO_ROUTE_KM for km in kilometres])
    for (source, sink), km, units in zip(arcs, kilometres, flows, strict=True):
        if units:
            yield Settlement(
                when=off[source].when,
                type=off[source].type,
                origin=off[source].station,
                destination=off[sink].station,
                units=units,
                km=round(km, 1) if km < NO_ROUTE_KM else None,
            )


def _can_fill(surplus: OffBalance, deficit: OffBalance) -> bool:
    return (surplus.when, surplus.type) == (deficit.when, deficit.type) and surplus.surplus > 0 > deficit.surplus
