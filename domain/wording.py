"""Words names and times as a dispatcher says them."""

from collections.abc import Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

from ..schemas.trips import Transition, Trip

MAX_NAMES = 8
WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def join_names(names: Sequence[str]) -> str:
    """Return the names as in "a, b and c". Those past `MAX_NAMES` are only counted."""
    if len(names) > MAX_NAMES:
        return f"{', '.join(names[:MAX_NAMES])} and {len(names) - MAX_NAMES} more"
    all_but_last = ", ".join(names[:-1])
    return " and ".join(filter(None, (all_but_last, *names[-1:])))


def with_noun(noun: str, names: Sequence[str]) -> str:
    """Return the names after their noun, as in "unit 401" or "units 401 and 402"."""
    ending = "s" if len(names) > 1 else ""
    return f"{noun}{ending} {join_names(names)}"


def train_name(trip: Trip) -> str:
    """Return what a trip is called: by its train number if it has one, and otherwise by its id."""
    return f"train {trip.train}" if trip.train else f"trip {trip.id}"


def transition_name(transition: Transition) -> str:
    """Return what a transition is called, by the trips that it joins."""
    arriving = with_noun("trip", transition.arriving)
    departing = with_noun("trip", transition.departing)
    return f"the transition from {arriving} to {departing}"


def weekday_and_time(time: datetime, timezone: str | None) -> str:
    """Return the local time as in "Tue 08:05"."""
    local = local_time(time, timezone)
    return f"{WEEKDAYS[local.weekday()]} {local:%H:%M}"


def local_time(time: datetime, timezone: str | None) -> datetime:
    """Return the time in a plan's time zone, or unchanged if the plan names none."""
    return time.astimezone(ZoneInfo(timezone)) if timezone else time
