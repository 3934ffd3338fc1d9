"""What can become of a record or an idle search. The values are labels of metrics and words in log lines."""

from enum import StrEnum

UNREADABLE = "unreadable"
"""Stands for the event type of a record that could not be decoded."""


class RecordOutcome(StrEnum):
    """What the daemon did with a record."""

    APPLIED = "applied"
    DUPLICATE = "duplicate"
    REJECTED = "rejected"
    FORWARDED = "forwarded"
    """It came on the wrong partition, and was written again to that of its network."""
    WAITING = "waiting"
    """It is a part of a plan whose other parts have not all come."""


class IdleSearchOutcome(StrEnum):
    """What came of searching on after an unproved revision."""

    PUBLISHED = "published"
    NO_GAIN = "no_gain"
    """It found nothing, or too little to be worth a revision."""
    INTERRUPTED = "interrupted"
    """It gave way to other work, and starts again if its revision is still in force afterwards."""
    FAILED = "failed"
