"""The iterative and the two-phase heuristic of Budai et al. (2010, section 5).

Each yields after every improvement, and yields nothing if it finds none.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations

import numpy as np

from ...common.arrays import INF, NONE, Ints
from ...common.linear_program import LinearProgram, solve_to_optimality
from ..data import PlanningData
from .evaluation import BalanceEvaluator
from .possibilities import BalancingPossibility, PossibilityFinder
from .steps import RebalancingStep, TypeCirculation

TRIES = 6
"""How many possibilities the first phase seeks for each pair of a surplus and a deficit."""
MIN_GAIN = 1e-3
"""What a possibility must save to enter the second phase."""


def iterative(planning: PlanningData) -> Iterator[RebalancingStep]:
    """Take the best type switching step, or else the best rerouting step, while one helps (section 5.1)."""
    evaluator = BalanceEvaluator(planning)
    finder = PossibilityFinder(planning, evaluator)
    current = TypeCirculation(planning.composition, planning.starts)
    while True:
        improved = _best_improvement(evaluator, current, _type_switches(planning, current))
        if improved is None:
            reroutings = (possibility.applied_to(current) for possibility in finder.find(current))
            improved = _best_improvement(evaluator, current, reroutings)
        if improved is None:
            return
        current = improved
        yield _step_at(current)


def two_phase(planning: PlanningData) -> Iterator[RebalancingStep]:
    """Generate many possibilities and let an integer program select among them, while that helps (section 5.2)."""
    evaluator = BalanceEvaluator(planning)
    finder = PossibilityFinder(planning, evaluator)
    current = TypeCirculation(planning.composition, planning.starts)
    while True:
        previous = current
        possibilities = dict.fromkeys(finder.find(current, TRIES))
        for possibility in _select(planning, evaluator, current, possibilities):
            current = _best_improvement(evaluator, current, [possibility.applied_to(current)]) or current
        if current is previous:
            return
        yield _step_at(current)


def _step_at(circulation: TypeCirculation) -> RebalancingStep:
    return RebalancingStep(lambda: circulation)


def _best_improvement(
    evaluator: BalanceEvaluator, current: TypeCirculation, candidates: Iterable[TypeCirculation]
) -> TypeCirculation | None:
    """Return the cheapest of the feasible candidates that have fewer off-balances than `current`."""
    deviation = evaluator.evaluate(current).deviation
    best = None
    best_cost = INF
    for candidate in candidates:
        evaluation = evaluator.evaluate(candidate)
        if evaluation.cost < best_cost and evaluation.deviation < deviation:
            best = candidate
            best_cost = evaluation.cost
    return best


def _type_switches(planning: PlanningData, current: TypeCirculation) -> Iterator[TypeCirculation]:
    """Yield each exchange of duties between two units of different types that lessens the off-balances."""
    type_of = planning.type_of
    start_of, units = planning.assign_units(current.composition, current.starts)
    end_of = start_of.copy()
    for trip in planning.data.order:
        end_of[units[trip][units[trip] != NONE]] = planning.data.trips["destination"][trip]
    inventories = (
        (planning.count_by_station(start_of) - planning.homes, start_of),
        (planning.count_by_station(end_of) - planning.targets, end_of),
    )

    def deviation_change(unit: int, other: int) -> int:
        """Return how the deviation of a unit's type changes if the unit takes the other's duty."""
        change = 0
        for excess, station_of in inventories:
            if station_of[unit] != station_of[other]:
                at_old = excess[type_of[unit], station_of[unit]]
                at_new = excess[type_of[unit], station_of[other]]
                change += abs(at_old - 1) - abs(at_old) + abs(at_new + 1) - abs(at_new)
        return change

    for first, second in combinations(range(len(type_of)), 2):
        if type_of[first] == type_of[second]:
            continue
        if deviation_change(first, second) + deviation_change(second, first) >= 0:
            continue
        if switched := _with_types_switched(planning, current, units, start_of, [first, second]):
            yield switched


def _with_types_switched(
    planning: PlanningData, current: TypeCirculation, units: Ints, start_of: Ints, pair: list[int]
) -> TypeCirculation | None:
    """Return the circulation in which two units run each other's duties, or None if the catalog lacks a train."""
    duty_type = planning.type_of.copy()
    duty_type[pair] = duty_type[pair[::-1]]
    new_start_of = start_of.copy()
    new_start_of[pair] = start_of[pair[::-1]]
    composition = current.composition.copy()
    for trip in np.flatnonzero(np.isin(units, pair).any(axis=1)):
        types = tuple(duty_type[units[trip][units[trip] != NONE]].tolist())
        if (number := planning.encoder.compositions.number.get(types)) is None:
            return None
        composition[trip] = number
    return TypeCirculation(composition, planning.count_by_station(new_start_of))


def _select(
    planning: PlanningData,
    evaluator: BalanceEvaluator,
    current: TypeCirculation,
    possibilities: Iterable[BalancingPossibility],
) -> list[BalancingPossibility]:
    """Return the possibilities that save most together, which is the second phase.

    No two of them change the same trip, or the two trips of one transition. Together they shift no more units than
    a station has in surplus or deficit, and take no more from a yard than stand there.
    """
    before = evaluator.evaluate(current)
    after = {possibility: evaluator.evaluate(possibility.applied_to(current)) for possibility in possibilities}
    useful = [possibility for possibility in after if after[possibility].cost < before.cost - MIN_GAIN]
    if not useful:
        return []
    program = LinearProgram()
    costs = [after[possibility].cost - before.cost for possibility in useful]
    columns = program.add_columns(len(useful), costs, 1, integer=True)

    successor = planning.data.trips["successor"]
    # The columns that use each resource, by its capacity and its name.
    users: dict[tuple[float, object], list[int]] = defaultdict(list)
    for column, possibility in zip(columns.tolist(), useful, strict=True):
        surplus = before.surplus(possibility.at_start)[possibility.unit_type]
        for station in (possibility.surplus_station, possibility.deficit_station):
            users[abs(surplus[station]), (possibility.at_start, possibility.unit_type, station)].append(column)
        trips = {trip for changed, _ in possibility.compositions for trip in (changed, int(successor[changed]))}
        for trip in trips - {NONE}:
            users[1, trip].append(column)
        for type_and_place in np.flatnonzero(after[possibility].stock < before.stock).tolist():
            users[before.stock.ravel()[type_and_place], ("yard", type_and_place)].append(column)
    for (capacity, _), user_columns in users.items():
        program.add_entries(program.add_rows(1, 0, capacity), user_columns)

    values = solve_to_optimality(program.to_highs(relaxed=False))
    if values is None:
        return []
    return [possibility for possibility, value in zip(useful, values, strict=True) if value > 0.5]
