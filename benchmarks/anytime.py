"""How the three methods' plans improve with time, all in one run and one after another."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import mean, median
from typing import get_args

from omloop.daemon.engine import Engine
from omloop.schemas.options import Method, Options

from .networks import Network
from .quality import SAME_COST

METHODS: tuple[Method, ...] = get_args(Method)
MOMENTS = (0.1, 0.5, 2, 10)
"""The seconds after the event at which costs are compared."""
TARGET_SPEED_UP = 100
"""The MILP runs on until it has had this many times as long as `auto`, or for MAX_MILP_SECONDS."""
MAX_MILP_SECONDS = 60
BUDGET_MARGIN = 1.02

Row = tuple[str, dict[str, object]]


@dataclass
class MethodRun:
    """What one method did for one event."""

    progress: list[tuple[float, float]]
    """The seconds since the event and the cost, for each better plan."""
    seconds: float
    proved: bool
    gained: dict[str, float]
    """What each source of plans took off the cost."""

    def cost_at(self, moment: float) -> float:
        """Return the best cost after so many seconds. The first plan counts as known from the start."""
        _, first_cost = self.progress[0]
        return min([first_cost, *(cost for seconds, cost in self.progress if seconds <= moment)])

    def seconds_to_reach(self, target: float) -> float:
        """Return when the cost first fell to `target`, or infinity if it never did."""
        return next((seconds for seconds, cost in self.progress if cost <= target + SAME_COST), math.inf)


@dataclass
class Case:
    """The runs of all methods for one event, and the best cost that is known for it."""

    network: str
    runs: dict[Method, MethodRun]
    best: float

    def gap(self, method: Method, moment: float) -> float:
        """Return how far a method's cost is above the best after so many seconds."""
        return max(0.0, self.runs[method].cost_at(moment) - self.best)


def measure(network: Network, seed: int, every: int) -> Iterator[Case]:
    """Run each method on one in `every` of the network's events."""
    engine = Engine()
    best_known = network.best_known()
    engine.put_in_force(network.plan)
    for event in network.events[::every]:
        runs: dict[Method, MethodRun] = {}
        for method in METHODS:
            budget = MOMENTS[-1]
            if method == "milp":
                budget = max(budget, min(TARGET_SPEED_UP * runs["auto"].seconds, MAX_MILP_SECONDS))
            engine.options = Options(budget=BUDGET_MARGIN * budget, method=method, seed=seed)
            started = time.monotonic()
            revised = engine.answer(event)
            progress = [(moment - started, cost) for moment, cost in revised.effort.progress]
            runs[method] = MethodRun(
                progress, revised.report.seconds, revised.report.optimal, revised.effort.gained
            )
        final_costs = [run.progress[-1][1] for run in runs.values()]
        known_cost = best_known.get(event.id, {}).get("best", math.inf)
        yield Case(network.name, runs, min([*final_costs, known_cost]))


def gap_rows(cases: list[Case]) -> Iterator[Row]:
    """Yield each method's mean gap at each moment, and in brackets the number of cases without one."""
    for network in dict.fromkeys(case.network for case in cases):
        network_cases = [case for case in cases if case.network == network]
        for method in METHODS:
            cells: dict[str, object] = {"method": method}
            for moment in MOMENTS:
                case_gaps = [case.gap(method, moment) for case in network_cases]
                at_best = sum(gap <= SAME_COST for gap in case_gaps)
                cells[f"{moment} s"] = f"{mean(case_gaps):,.0f} ({at_best})"
            yield network, cells


def speed_up_rows(cases: list[Case]) -> Iterator[Row]:
    """Yield how many times sooner `auto` is than the MILP, over the cases where that outlasts the last moment.

    Where the MILP was cut off, its time so far counts, which understates the ratio.
    """
    slow_cases = [case for case in cases if case.runs["milp"].seconds > MOMENTS[-1]]
    if not slow_cases:
        return
    to_best = []
    to_proof = []
    for case in slow_cases:
        auto = case.runs["auto"]
        milp = case.runs["milp"]
        to_best.append(min(milp.seconds_to_reach(case.best), milp.seconds) / auto.seconds_to_reach(case.best))
        to_proof.append(milp.seconds / auto.seconds if auto.proved else 0.0)
    cut_off = sum(not case.runs["milp"].proved for case in slow_cases)
    for name, ratios in (("to the best known plan", to_best), ("to the proof", to_proof)):
        cells: dict[str, object] = {"cases": len(slow_cases), "MILP cut off": cut_off}
        for times in (30, TARGET_SPEED_UP):
            cells[f"at least {times} times"] = sum(ratio >= times for ratio in ratios)
        cells["median"] = round(median(ratios))
        yield name, cells


def contribution_rows(cases: list[Case]) -> Iterator[Row]:
    """Yield what each source took off the best cost: in all, and in brackets the cases where it took anything."""
    methods: tuple[Method, ...] = ("vns", "auto")
    totals = Counter()
    counts = Counter()
    for case in cases:
        for method in methods:
            for source, gain in case.runs[method].gained.items():
                totals[source, method] += gain
                counts[source, method] += 1
    for source in dict.fromkeys(source for (source, _), _ in totals.most_common()):
        yield source, {method: f"{totals[source, method]:,.0f} ({counts[source, method]})" for method in methods}
