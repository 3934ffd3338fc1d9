"""What a check has to say."""

from typing import Literal, NamedTuple

Level = Literal["ok", "warning", "fault"]


class Finding(NamedTuple):
    level: Level
    subject: str
    text: str
    remedy: str = ""


def fault(subject: str, error: object) -> Finding:
    """For one of the log's errors, whose last sentence is its remedy."""
    text, stop, remedy = str(error).rpartition(". ")
    return Finding("fault", subject, text, remedy) if stop else Finding("fault", subject, remedy)
