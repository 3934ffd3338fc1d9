"""How to search, and when to stop."""

import math
from dataclasses import dataclass

from ...schemas.options import Method
from .stopping import Stop


@dataclass(frozen=True, kw_only=True)
class SolveParams:
    """With one thread, the same seed and iterations give the same plan."""

    method: Method = "auto"
    seed: int = 0
    threads: int = 1
    stop: Stop
    stop_finishing: Stop = lambda _: False
    stop_for_units: Stop = lambda _: False
    """Ends the search on types sooner, when one on units has to follow."""
    finish_by: float = math.inf
    """When the search on units must have handed over its answer, by `time.monotonic`."""
