"""The events that only bring the picture up to date, and by themselves ask for no better plan."""

from collections.abc import Sequence

from ...schemas import control
from ...schemas.events import Change

MINOR_EVENTS = (
    control.TripDelayed,
    control.TripDeparted,
    control.CompositionObserved,
    control.SectionBlocked,
    control.SectionCleared,
)
"""Any of them can still take units away from trips, or change which trips run."""


def are_minor(events: Sequence[Change]) -> bool:
    """Return whether there are events, and all of them are of a minor type."""
    return bool(events) and all(isinstance(event, MINOR_EVENTS) for event in events)
