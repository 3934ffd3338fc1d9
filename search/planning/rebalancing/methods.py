"""The three ways to rebalance. Each yields after every step, with its best state so far."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain, combinations

import numpy as np

from ...common.arrays import INF, NONE, Ints, Shorts
from ...common.linear_program import LinearProgram, solve_to_optimality
from ...passenger.branch_and_price import components
from ...passenger.branch_and_price.pricing import write_compositions
from ...passenger.data.problem_data import CostWeights
from ..data import PlanningData
from ..initial_inventory import Relocations
from ..placement import PlacingTree, grown
from .possibilities import Possibilities, Possibility, Standing, State, applied

TRIES = 6
GAIN = 1e-3

Steps = Iterator[tuple[Callable[[], State], float | None]]
"""The state is worked out only when it is asked for. The figure is how far the cost may be above the best."""


def by_branch_and_price(ground: PlanningData) -> Steps:
    """First for the off-balances alone, which is far sooner settled. Then for the whole cost, from that plan."""
    prices = ground.data.weights
    plain = prices._replace(seat_shortage_km=0.0, carriage_km=0.0, changed_shunting=0.0, cancelled_shunting=0.0)
    step = None
    for step in _branched(ground, plain, ground.composition, prices.inventory_deviation):
        yield step[0], None
    assert step is not None
    yield from _branched(ground, prices, step[0]().composition, ground.tolerance)


def _branched(ground: PlanningData, prices: CostWeights, known: Shorts, tolerance: float) -> Steps:
    model, homes, targets = (
        ground.data._replace(weights=prices),
        ground.homes.astype(float),
        ground.targets.astype(float),
    )
    found = components.split_into_components(model, ground.family_of)
    trees = [
        PlacingTree(
            model,
            part,
            known,
            tolerance / len(found),
            Relocations(homes[part.types], targets[part.types], prices.inventory_deviation),
        )
        for part in found
    ]

    def best() -> State:
        state = State(ground.composition.copy(), ground.homes.copy())
        for tree in trees:
            write_compositions(tree.graph, tree.paths, state.composition)
            state.starts[tree.component.types] = tree.starts()
        return state

    for _ in chain([None], grown(trees)):
        yield best, sum(tree.cost - tree.bound for tree in trees)


def iteratively(ground: PlanningData) -> Steps:
    """The paper's section 5.1: the best exchange of two duties, or else the best possibility, while one helps."""
    search, state = Possibilities(ground), State(ground.composition, ground.starts)
    while better := _best(search, state, _switched(ground, state)) or _best(
        search, state, (applied(state, one) for one in search.found(state))
    ):
        state = better
        yield lambda found=state: found, None  # type: ignore[misc]


def in_two_phases(ground: PlanningData) -> Steps:
    """The paper's section 5.2: an integer program chooses among many possibilities, again and again."""
    search, state = Possibilities(ground), State(ground.composition, ground.starts)
    while True:
        before = state
        for one in _chosen(search, state):
            state = _best(search, state, iter([applied(state, one)])) or state
        if state is before:
            return
        yield lambda found=state: found, None  # type: ignore[misc]


def _best(search: Possibilities, state: State, others: Iterator[State]) -> State | None:
    """Among those with fewer off-balances."""
    now, best, lowest = _off(search.standing(state)), None, INF
    for other in others:
        if (standing := search.standing(other)).cost < lowest and _off(standing) < now:
            best, lowest = other, standing.cost
    return best


def _off(standing: Standing) -> float:
    return float(np.abs(standing.surplus).sum())


def _switched(ground: PlanningData, state: State) -> Iterator[State]:
    """Two units of different types exchange their duties, where that lessens the off-balances."""
    (start_of, units), model, kind_of = ground.staffed(*state), ground.data, ground.kind_of
    end_of = start_of.copy()
    for trip in model.order:
        end_of[units[trip][units[trip] != NONE]] = model.trips["destination"][trip]
    over = ground.counted(start_of) - ground.homes, ground.counted(end_of) - ground.targets

    def change(unit: int, other: int) -> int:
        """In the off-balances of the unit's type."""
        rows = (
            (excess[kind_of[unit]], at[unit], at[other])
            for excess, at in zip(over, (start_of, end_of), strict=True)
        )
        return sum(abs(row[a] - 1) - abs(row[a]) + abs(row[b] + 1) - abs(row[b]) for row, a, b in rows if a != b)

    for pair in combinations(range(len(kind_of)), 2):
        if kind_of[pair[0]] != kind_of[pair[1]] and change(*pair) + change(*pair[::-1]) < 0:
            yield from _with_types_switched(ground, state, units, start_of, list(pair))


def _with_types_switched(
    ground: PlanningData, state: State, units: Ints, start_of: Ints, pair: list[int]
) -> Iterator[State]:
    kinds, composition, starts = ground.kind_of.copy(), state.composition.copy(), start_of.copy()
    kinds[pair], starts[pair] = kinds[pair[::-1]], starts[pair[::-1]]
    for trip in np.flatnonzero(np.isin(units, pair).any(axis=1)):
        if (
            train := ground.encoder.compositions.number.get(tuple(kinds[units[trip][units[trip] != NONE]].tolist()))
        ) is None:
            return
        composition[trip] = train
    yield State(composition, ground.counted(starts))


def _chosen(search: Possibilities, state: State) -> list[Possibility]:
    """No two change one trip, or the two trips of one transition."""
    now, successor = search.standing(state), search.ground.data.trips["successor"]
    priced = {one: search.standing(applied(state, one)) for one in dict.fromkeys(search.found(state, TRIES))}
    if not (useful := [one for one, standing in priced.items() if standing.cost < now.cost - GAIN]):
        return []
    program = LinearProgram()
    columns = program.add_columns(len(useful), [priced[one].cost - now.cost for one in useful], 1, integer=True)
    uses: dict[tuple[float, object], list[int]] = defaultdict(list)
    for column, one in zip(columns.tolist(), useful, strict=True):
        surplus = now.surplus[not one.at_start][one.kind]
        for station in (one.source, one.to):
            uses[abs(surplus[station]), (one.at_start, one.kind, station)].append(column)
        for trip in {n for own, _ in one.trains for n in (own, int(successor[own]))} - {NONE}:
            uses[1, trip].append(column)
        for key in np.flatnonzero(priced[one].stock < now.stock).tolist():
            uses[now.stock.ravel()[key], ("yard", key)].append(column)
    for (most, _), users in uses.items():
        program.add_entries(program.add_rows(1, 0, most), users)
    values = solve_to_optimality(program.to_highs(relaxed=False))
    return [] if values is None else [one for one, value in zip(useful, values, strict=True) if value > 0.5]
