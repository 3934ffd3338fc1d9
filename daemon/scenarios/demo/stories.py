"""What the demo plays, for each kind of fleet."""

from collections.abc import Sequence
from typing import NamedTuple

from ....schemas.events import Change
from ....schemas.plan import Plan
from . import disruptions, freight, railway


class Story(NamedTuple):
    plan: Plan
    events: Sequence[Change]


def _passenger() -> Story:
    return Story(plan := railway.generate(), list(disruptions.day_of_disruptions(plan)))


def _freight() -> Story:
    return Story(plan := freight.generate(), freight.week_of_disruptions(plan))


STORIES = {"passenger": _passenger, "freight": _freight}
