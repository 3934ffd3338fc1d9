"""Reports off-balances, with the empty runs that would settle them in the fewest kilometres."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product

from ...schemas.balance import Balance, OffBalance, Settlement
from ..model import geography
from ..model.circulation import Circulation, Inventory
from .off_balances import off_balances

NO_ROUTE_KM = 1e6
"""The distance that stands in for two stations with no route between them."""

TransportationSolver = Callable[[Sequence[int], Sequence[tuple[int, int]], Sequence[float]], list[int]]
"""Given the capacities of nodes, arcs between them and the arcs' costs, returns the cheapest flow on each arc."""


def balance_of(
    before: tuple[OffBalance, ...],
    after: Circulation,
    actual_starts: Mapping[str, str],
    targets: Inventory,
    solve: TransportationSolver,
) -> Balance:
    """Return the off-balances `before`, those that the circulation `after` leaves, and how to settle these."""
    remaining = off_balances(after, actual_starts, targets)
    return Balance(before=before, after=remaining, empty_runs=tuple(_empty_runs(after, remaining, solve)))


def _empty_runs(
    circulation: Circulation, entries: Sequence[OffBalance], solve: TransportationSolver
) -> Iterator[Settlement]:
    """Yield the runs that take surplus units to deficits, by solving a transportation problem."""
    pairs = product(range(len(entries)), repeat=2)
    arcs = [(source, sink) for source, sink in pairs if _can_fill(entries[source], entries[sink])]
    if not arcs:
        return
    one_trip_per_route = {geography.stops(trip): trip for trip in circulation.timetable.trips.values()}
    tracks = geography.track_graph(circulation.railway, one_trip_per_route.values())
    origins = {entries[source].station for source, _ in arcs}
    routes_from = {origin: geography.shortest_routes(tracks, origin) for origin in origins}
    arc_kms = []
    for source, sink in arcs:
        km, _ = routes_from[entries[source].station].get(entries[sink].station, (NO_ROUTE_KM, ()))
        arc_kms.append(km)
    capacities = [abs(entry.surplus) for entry in entries]
    # Each unit that is moved earns more than any run costs, so as many go as can.
    arc_costs = [km - 2 * NO_ROUTE_KM for km in arc_kms]
    flows = solve(capacities, arcs, arc_costs)
    for (source, sink), km, units in zip(arcs, arc_kms, flows, strict=True):
        if units:
            yield Settlement(
                when=entries[source].when,
                type=entries[source].type,
                origin=entries[source].station,
                destination=entries[sink].station,
                units=units,
                km=round(km, 1) if km < NO_ROUTE_KM else None,
            )


def _can_fill(surplus: OffBalance, deficit: OffBalance) -> bool:
    return (surplus.when, surplus.type) == (deficit.when, deficit.type) and surplus.surplus > 0 > deficit.surplus
