"""`omloop simulate` prints a modelled day of events."""

import sys
from pathlib import Path
from typing import Annotated

import msgspec
from cyclopts import Parameter, validators

from .. import files
from ..scenarios.simulation import day
from .output import DONE

MAX_EVENTS = 10_000


def simulate(
    plan: Path,
    /,
    *,
    seed: int = 0,
    events: Annotated[int | None, Parameter(validator=validators.Number(gte=1, lte=MAX_EVENTS))] = None,
) -> int:
    """Print a modelled day of control-room events for a plan, as JSON Lines.

    Parameters
    ----------
    plan
        The plan in force.
    seed
        The same seed gives the same day.
    events
        How many to print. Without it, as many as a network of this size sees in a day.
    """
    in_force = files.read_plan(plan)
    with files.locate_faults_in(plan):
        simulated = day.simulate(in_force, seed, events)
    sys.stdout.buffer.write(msgspec.json.Encoder().encode_lines(simulated))
    sys.stdout.flush()
    return DONE
