"""Two cooling schedules: rounds that grow longer, and for comparison that of Rosati et al. (2025)."""

import math
import time
from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from ..common.arrays import INF
from ..common.stopping import StoppingRule
from .annealing import BestAssignment, MoveProbabilities, anneal, new_best
from .assignment import LocomotiveAssignment, new_assignment
from .problem_data import FreightData

MOVES_PER_STEP = 2000
"""A step is one call of the kernel, and takes about a millisecond."""


class CoolingRound(NamedTuple):
    """The settings of one round. Temperatures and costs are multiples of the search's cost scale."""

    initial_temperature: float
    max_trip_cost: float
    """The cap on a trip's cost during the round's diversification."""
    maintenance_share: float
    """The share of the weight of missed maintenance that counts then. With 1 there is no diversification."""


PROBABILITIES = MoveProbabilities(
    np.cumsum([0.2, 0.1, 0.002, 0.018, 0.38, 0.301]), change_bias=0.0, merge_bias=0.0, focus=0.9
)
INITIAL_TEMPERATURE = 1.0
FINAL_TEMPERATURE = 0.15
ROUNDS = (
    CoolingRound(INITIAL_TEMPERATURE, max_trip_cost=INF, maintenance_share=1.0),
    CoolingRound(4.0, max_trip_cost=INF, maintenance_share=0.0),
    CoolingRound(3.0, max_trip_cost=20.0, maintenance_share=0.0),
    CoolingRound(2.0, max_trip_cost=10.0, maintenance_share=0.2),
)
FIRST_ROUND_STEPS = 10
GROWTH_FACTOR = 1.4
MAX_GROWTHS = 20
"""Rounds grow by `GROWTH_FACTOR` after each pass through `ROUNDS`, but only so many times."""

PAPER_PROBABILITIES = MoveProbabilities(
    np.array([0.816, 0.959, 1, 1, 1, 1]), change_bias=0.494, merge_bias=0.257, focus=0.0
)
PAPER_TEMPERATURES = (1120.5, 10.162)
"""The initial and the final one."""
PAPER_COOLING_RATE = 0.993
PAPER_CUT_OFF = 0.268


def cool_in_rounds(
    data: FreightData, best: BestAssignment, cost_scale: float, seed: int, metre_penalty: float = 0.0
) -> Iterator[None]:
    """Improve `best` without end, and yield after each step. Each round starts from the best solution.

    In full duties a train is saved only by a long chain of changes, on the way to which maintenance is missed and
    other trains are uncovered. So most rounds first diversify, at costs that make light of those.
    """
    for number, settings in enumerate(cycle(ROUNDS)):
        steps = round(FIRST_ROUND_STEPS * GROWTH_FACTOR ** min(number // len(ROUNDS), MAX_GROWTHS))
        start = best.locomotive
        if settings.maintenance_share < 1:
            relaxed = _with_relaxed_costs(data, settings, cost_scale)
            assignment = new_assignment(relaxed, start, seed + number)
            # The moves count, but a solution that is best at these costs does not.
            relaxed_best = new_best(assignment)._replace(tried=best.tried, accepted=best.accepted)
            temperature = cost_scale * settings.initial_temperature
            for _ in range(steps):
                anneal(relaxed, assignment, relaxed_best, PROBABILITIES, temperature, metre_penalty, MOVES_PER_STEP)
                yield
            start = assignment.locomotive
        assignment = new_assignment(data, start, seed + number)
        for temperature in cost_scale * np.geomspace(settings.initial_temperature, FINAL_TEMPERATURE, steps):
            anneal(data, assignment, best, PROBABILITIES, temperature, metre_penalty, MOVES_PER_STEP)
            yield


def cool_as_in_paper(
    data: FreightData,
    assignment: LocomotiveAssignment,
    best: BestAssignment,
    stop: StoppingRule,
    temperatures: tuple[float, float] = PAPER_TEMPERATURES,
) -> None:
    """Improve `best` by the paper's geometric cooling with a cut-off, until the deadline that `stop` must have.

    A temperature ends once `PAPER_CUT_OFF` of its expected moves are accepted. The later ones share the time saved.
    """
    initial, final = temperatures
    levels = math.ceil(math.log(final / initial, PAPER_COOLING_RATE))
    started = time.monotonic()
    tried = 0
    for level in range(levels):
        temperature = initial * PAPER_COOLING_RATE**level
        level_stop = stop.with_share(1 / (levels - level))
        level_seconds = level_stop.seconds_left()
        accepted = 0
        while not level_stop.is_met():
            accepted += anneal(data, assignment, best, PAPER_PROBABILITIES, temperature, 0.0, MOVES_PER_STEP)
            tried += MOVES_PER_STEP
            expected_moves = level_seconds * tried / (time.monotonic() - started)
            if accepted >= PAPER_CUT_OFF * expected_moves:
                break


def _with_relaxed_costs(data: FreightData, settings: CoolingRound, cost_scale: float) -> FreightData:
    """Return the problem with the costs of a round's diversification. What is forbidden stays so."""
    capped = np.where(data.cost < INF, np.minimum(data.cost, cost_scale * settings.max_trip_cost), INF)
    return data._replace(cost=capped, missed_weight=settings.maintenance_share * data.missed_weight)
