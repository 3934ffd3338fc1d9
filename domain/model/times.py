"""Arithmetic on times that have a time zone."""

from datetime import UTC, datetime, timedelta


def add_seconds(time: datetime, seconds: float) -> datetime:
    """Return the time after so many elapsed seconds, also on a night when the clocks change."""
    return (time.astimezone(UTC) + timedelta(seconds=seconds)).astimezone(time.tzinfo)
