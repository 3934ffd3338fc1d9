"""The settings that several commands share."""

import math
import re
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter, validators

from ...schemas import options

LONGEST_BUDGET = 3600


def _budget(_: object, seconds: float) -> None:
    if not (math.isfinite(seconds) and 0 <= seconds <= LONGEST_BUDGET):
        raise ValueError(f"Give 0 to {LONGEST_BUDGET} seconds.")


def _bootstrap(_: object, brokers: str | None) -> None:
    for broker in brokers.split(",") if brokers else ():
        found = re.fullmatch(r"\s*(?:[\w.-]+|\[[0-9a-fA-F:.]+\])(?::(\d{1,5}))?\s*", broker)
        if not found or int(found[1] or 0) > 65535:
            raise ValueError("Give HOST:PORT, or several with commas between them.")


def _prefix(_: object, prefix: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", prefix):
        raise ValueError("Use letters, digits, dots, dashes and underscores, as in a Kafka topic.")


Bootstrap = Annotated[
    str | None,
    Parameter(help="Kafka brokers, as HOST:PORT. Without it, the embedded log.", validator=_bootstrap),
]
DataDir = Annotated[Path, Parameter(help="The folder of the embedded log.")]
Prefix = Annotated[str, Parameter(help="Starts the name of each topic.", validator=_prefix)]
Partitions = Annotated[
    int,
    Parameter(help="For Kafka topics that do not exist yet.", validator=validators.Number(gte=1, lte=256)),
]
Budget = Annotated[float, Parameter(help="Seconds from an event to its revision.", validator=_budget)]
MaxBudget = Annotated[float, Parameter(help="The most seconds for a request to reoptimize.", validator=_budget)]
Method = Annotated[options.Method, Parameter(help="How to search.")]
Seed = Annotated[int, Parameter(help="Seeds the search's random choices.")]
