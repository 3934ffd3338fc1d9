"""The results of checks."""

from typing import Literal, NamedTuple

Level = Literal["ok", "warning", "fault"]


class Finding(NamedTuple):
    """The result of one check, with the remedy if something is wrong."""

    level: Level
    subject: str
    text: str
    remedy: str = ""


def for_optional_topic(fault: Finding) -> Finding:
    """Return the warning in place of a fault that only keeps the daemon from writing an optional topic."""
    return fault._replace(
        level="warning", text=f"{fault.text}. The daemon runs without it; restart it after the remedy"
    )


def fault_from_error(subject: str, error: object) -> Finding:
    """Return the fault for one of the log's errors, whose last sentence is its remedy."""
    text, separator, remedy = str(error).rpartition(". ")
    return Finding("fault", subject, text, remedy) if separator else Finding("fault", subject, remedy)
