"""The reasons for which an update is not used."""

from enum import StrEnum


class UnmatchedReason(StrEnum):
    """Why an update is not used. Where plans give different reasons, the last here says most."""

    OTHER_DAY = "other_day"
    UNKNOWN_TRIP = "unknown_trip"
    NOT_IN_PLAN = "not_in_plan"
    UNKNOWN_STOP = "unknown_stop"
    AMBIGUOUS = "ambiguous"
    INCOMPLETE = "incomplete"
    IMPLAUSIBLE = "implausible"


class UnmatchedUpdate(Exception):
    """A trip update cannot be applied to any plan."""

    def __init__(self, reason: UnmatchedReason) -> None:
        super().__init__(reason)
        self.reason = reason
