"""Names and times as a dispatcher says them."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from ..schemas.trips import Transition, Trip

MOST_NAMED = 8
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def join_names(names: Sequence[str]) -> str:
    if len(names) > MOST_NAMED:
        return f"{', '.join(names[:MOST_NAMED])} and {len(names) - MOST_NAMED} more"
    return " and ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def with_noun(noun: str, names: Sequence[str]) -> str:
    return f"{noun}{'s' * (len(names) > 1)} {join_names(names)}"


def train_name(trip: Trip) -> str:
    return f"train {trip.train}" if trip.train else f"trip {trip.id}"


def transition_name(link: Transition) -> str:
    return f"the transition from {with_noun('trip', link.arriving)} to {with_noun('trip', link.departing)}"


def weekday_and_time(time: datetime, timezone: str | None) -> str:
    return f"{WEEKDAYS[(shown := local_time(time, timezone)).weekday()]} {shown:%H:%M}"


def local_time(time: datetime, timezone: str | None) -> datetime:
    return time.astimezone(ZoneInfo(timezone)) if timezone else time
