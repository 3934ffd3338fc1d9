"""Names and times as a dispatcher says them."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from ..schemas.trips import Transition, Trip

MOST_NAMED = 8
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def named(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMED:
        return f"{', '.join(names[:MOST_NAMED])} and {len(names) - MOST_NAMED} more"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def these(noun: str, names: Sequence[str]) -> str:
    return f"{noun}{'s' * (len(names) > 1)} {named(names)}"


def train(trip: Trip) -> str:
    return f"train {trip.train}" if trip.train else f"trip {trip.id}"


def transition(link: Transition) -> str:
    return f"the transition from {these('trip', link.arriving)} to {these('trip', link.departing)}"


def in_the_week(time: datetime, timezone: str | None) -> str:
    return f"{WEEKDAYS[(shown := local(time, timezone)).weekday()]} {shown:%H:%M}"


def local(time: datetime, timezone: str | None) -> datetime:
    return time.astimezone(ZoneInfo(timezone)) if timezone else time
