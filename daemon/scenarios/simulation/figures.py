"""How often railways are disrupted, when, and for how long.

The figures summarize the 5,499 disruptions of 2022 on the Dutch network, as published by Rijden de Treinen.
"""

import math
from random import Random
from statistics import NormalDist
from typing import Literal, NamedTuple

DISRUPTIONS_A_DAY = 15.0
TRIPS_A_DAY = 13_700
"""The size of that network, by which the number of disruptions is scaled."""

# The percentage of the disruptions that start in each hour of the day.
PERCENTAGE_BY_HOUR = (
    *(1.0, 0.4, 0.7, 1.1, 1.5, 3.1, 4.9, 6.6, 5.8, 5.1, 5.2, 6.0),
    *(5.4, 5.1, 5.4, 6.3, 6.2, 6.2, 5.7, 5.1, 4.2, 3.8, 3.2, 2.1),
)

MAX_DURATION_MINUTES = 8 * 60


class DisruptionCause(NamedTuple):
    """A group of causes, with its share of the disruptions. Its `effect` is modelled: the source does not say."""

    reason: str
    percentage: float
    quartiles: tuple[float, float, float]
    """The quartiles of the duration, in minutes."""
    effect: Literal["failure", "blockage", "cancellation"]

    def draw_minutes(self, random: Random) -> int:
        """Draw a duration from the log-normal distribution with this median and ratio of the outer quartiles."""
        lower, median, upper = self.quartiles
        sigma = math.log(upper / lower) / (2 * NormalDist().inv_cdf(0.75))
        return min(MAX_DURATION_MINUTES, math.ceil(random.lognormvariate(math.log(median), sigma)))


CAUSES = (
    DisruptionCause("a broken-down train", 38.4, (8, 22, 53), "failure"),
    DisruptionCause("a fault in the infrastructure", 21.4, (46, 103, 188), "blockage"),
    DisruptionCause("an emergency or people on the line", 14.2, (11, 24, 46), "blockage"),
    DisruptionCause("an accident", 11.5, (27, 90, 200), "blockage"),
    DisruptionCause("a logistical problem", 4.5, (55, 154, 351), "cancellation"),
    DisruptionCause("a lack of staff", 4.4, (292, 901, 1271), "cancellation"),
    DisruptionCause("engineering work", 4.1, (45, 111, 238), "blockage"),
    DisruptionCause("the weather", 0.8, (138, 291, 922), "blockage"),
)
