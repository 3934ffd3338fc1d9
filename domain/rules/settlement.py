"""The empty runs that would settle off-balances in the fewest kilometres."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from ....domain.model import geography
from ....domain.model.circulation import Circulation, Inventory
from ....domain.rules.off_balances import off_balances
from ....schemas.balance import Balance, OffBalance, Settlement
from ...common.linear_program import LinearProgram, solve_to_optimality

NO_WAY_KM = 1e6


def balance_of(
    before: tuple[OffBalance, ...], after: Circulation, homes: Mapping[str, str], targets: Inventory
) -> Balance:
    left = off_balances(after, homes, targets)
    return Balance(before=before, after=left, empty_runs=tuple(_runs(after, left)))


def _runs(circulation: Circulation, off: Sequence[OffBalance]) -> Iterator[Settlement]:
    pairs = [
        (a, b) for a, b in product(off, off) if (a.when, a.type) == (b.when, b.type) and a.surplus > 0 > b.surplus
    ]
    if not pairs:
        return
    tracks = geography.tracks(
        circulation.railway, {geography.stops(t): t for t in circulation.timetable.trips.values()}.values()
    )
    ways = {station: geography.shortest_routes(tracks, station) for station in {a.station for a, _ in pairs}}
    km = [ways[a.station].get(b.station, (NO_WAY_KM,))[0] for a, b in pairs]
    program = LinearProgram()
    # Each unit that is moved earns more than any run costs, so as many go as can.
    runs = program.add_columns(len(pairs), np.array(km) - 2 * NO_WAY_KM)
    row_of = dict(zip(off, program.add_rows(len(off), 0, [abs(one.surplus) for one in off]), strict=True))
    program.add_entries([[row_of[one] for one in pair] for pair in pairs], runs[:, None])
    units = solve_to_optimality(program.to_highs())
    assert units is not None
    for (a, b), length, count in zip(pairs, km, units.round().astype(int).tolist(), strict=True):
        if count:
            known = round(length, 1) if length < NO_WAY_KM else None
            yield Settlement(
                when=a.when, type=a.type, origin=a.station, destination=b.station, units=count, km=known
            )
