"""The error for bad input, and helpers that put a user's text into its message."""

from collections.abc import Iterable
from typing import NamedTuple

MAX_SHOWN_FAULTS = 5
MAX_QUOTED_LENGTH = 80


class Fault(NamedTuple):
    """One thing that is wrong with an input: where it is, and why."""

    place: str
    cause: str

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause


class InputError(ValueError):
    """A plan or an event cannot be used. `faults` holds every reason found."""

    def __init__(self, *faults: Fault) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        shown = "; ".join(map(str, self.faults[:MAX_SHOWN_FAULTS]))
        omitted = len(self.faults) - MAX_SHOWN_FAULTS
        return f"{shown}; and {omitted} more" if omitted > 0 else shown

    def within(self, place: str) -> "InputError":
        """Return the same faults, with the file or field that holds them in front of their places."""
        faults = [Fault(f"{place}: {fault.place}" if fault.place else place, fault.cause) for fault in self.faults]
        return InputError(*faults)


def raise_if_any(faults: Iterable[Fault]) -> None:
    """Raise `InputError` if there is any fault."""
    if found := tuple(faults):
        raise InputError(*found)


def quoted(text: str) -> str:
    """Return a user's text for a message: quoted, cut short, and with its control characters escaped."""
    return repr(text if len(text) <= MAX_QUOTED_LENGTH else text[:MAX_QUOTED_LENGTH] + "...")


def listed(ids: Iterable[str]) -> str:
    """Return the ids for a message, each quoted, as in `['401', '402']`."""
    return "[" + ", ".join(map(quoted, ids)) + "]"
