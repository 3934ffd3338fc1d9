"""Counts of the work that a search did."""

from collections import Counter
from dataclasses import dataclass, field
from enum import StrEnum


class Neighbourhood(StrEnum):
    TWO_OPT_DUTY = "two_opt_duty"
    ADJUSTED_PATH = "adjusted_path"
    COMPOSITION_CHANGE = "composition_change"


@dataclass
class Effort:
    seconds: float = 0.0
    iterations: int = 0
    tried: Counter[Neighbourhood] = field(default_factory=Counter)
    accepted: Counter[Neighbourhood] = field(default_factory=Counter)
    index_updates: int = 0
    index_rebuilds: int = 0
