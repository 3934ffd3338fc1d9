import sys
from pathlib import Path
from typing import Annotated

import msgspec
from cyclopts import Parameter, validators

from ...domain.errors import InputError
from .. import files
from ..scenarios.simulation import day
from .output import DONE

MOST_EVENTS = 10_000


def simulate(
    plan: Path,
    /,
    *,
    seed: int = 0,
    events: Annotated[int | None, Parameter(validator=validators.Number(gte=1, lte=MOST_EVENTS))] = None,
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
    try:
        drawn = day.simulate(in_force, seed, events)
    except InputError as error:
        raise error.within(str(plan)) from None
    sys.stdout.buffer.write(msgspec.json.Encoder().encode_lines(drawn))
    sys.stdout.flush()
    return DONE
