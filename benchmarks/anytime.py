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
# The MILP runs on until it has had this many times as long as `auto`, or this many seconds.
GOAL, LONGEST_MILP = 100, 60

Row = tuple[str, dict[str, object]]


@dataclass
class Run:
    progress: list[tuple[float, float]]
    seconds: float
    proved: bool
    gained: dict[str, float]

    def cost_at(self, moment: float) -> float:
        return min([self.progress[0][1], *(cost for seconds, cost in self.progress if seconds <= moment)])

    def reaches(self, cost: float) -> float:
        return next((seconds for seconds, own in self.progress if own <= cost + SAME_COST), math.inf)


@dataclass
class Case:
    network: str
    runs: dict[Method, Run]
    best: float

    def gap(self, method: Method, moment: float) -> float:
        return max(0.0, self.runs[method].cost_at(moment) - self.best)


def measure(network: Network, seed: int, every: int) -> Iterator[Case]:
    engine, known = Engine(), network.best_known()
    engine.put_in_force(network.plan)
    for event in network.events[::every]:
        runs: dict[Method, Run] = {}
        for method in METHODS:
            longer = min(GOAL * runs["auto"].seconds, LONGEST_MILP) if method == "milp" else 0
            engine.options = Options(budget=1.02 * max(MOMENTS[-1], longer), method=method, seed=seed)
            started = time.monotonic()
            revised = engine.answer(event)
            progress = [(moment - started, cost) for moment, cost in revised.effort.progress]
            runs[method] = Run(progress, revised.report.seconds, revised.report.optimal, revised.effort.gained)
        costs = [run.progress[-1][1] for run in runs.values()]
        yield Case(network.name, runs, min([*costs, known.get(event.id, {}).get("best", math.inf)]))


def gaps(cases: list[Case]) -> Iterator[Row]:
    """The mean gap, and in brackets the number of cases without one."""
    for network in dict.fromkeys(case.network for case in cases):
        own = [case for case in cases if case.network == network]
        for method in METHODS:
            found = {f"{moment} s": [case.gap(method, moment) for case in own] for moment in MOMENTS}
            cells = {name: f"{mean(gap):,.0f} ({sum(g <= SAME_COST for g in gap)})" for name, gap in found.items()}
            yield network, {"method": method} | cells


def speed_ups(cases: list[Case]) -> Iterator[Row]:
    """Where the MILP was cut off, its time so far counts, which understates the ratio."""
    slow = [case for case in cases if case.runs["milp"].seconds > MOMENTS[-1]]
    measures = {
        "to the best known plan": [
            min(c.runs["milp"].reaches(c.best), c.runs["milp"].seconds) / c.runs["auto"].reaches(c.best)
            for c in slow
        ],
        "to the proof": [c.runs["auto"].proved * c.runs["milp"].seconds / c.runs["auto"].seconds for c in slow],
    }
    for name, ratios in measures.items() if slow else ():
        counts = {f"at least {times} times": sum(ratio >= times for ratio in ratios) for times in (30, GOAL)}
        cut_off = sum(not case.runs["milp"].proved for case in slow)
        yield name, {"cases": len(slow), "MILP cut off": cut_off} | counts | {"median": round(median(ratios))}


def contributions(cases: list[Case]) -> Iterator[Row]:
    """What each source took off the best cost: in all, and in brackets the cases where it took anything."""
    totals, counts = Counter(), Counter()
    for case in cases:
        for method in ("vns", "auto"):
            for source, gain in case.runs[method].gained.items():
                totals[source, method] += gain
                counts[source, method] += 1
    for source in dict.fromkeys(source for (source, _), _ in totals.most_common()):
        yield (
            source,
            {method: f"{totals[source, method]:,.0f} ({counts[source, method]})" for method in ("vns", "auto")},
        )
