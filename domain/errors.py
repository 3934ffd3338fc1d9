"""How bad input is refused."""

from collections.abc import Iterable
from typing import NamedTuple

SHOWN_FAULTS = 5
SHOWN_LENGTH = 80


class Fault(NamedTuple):
    """What is wrong, and where."""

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
        rest = len(self.faults) - SHOWN_FAULTS
        return "; ".join(map(str, self.faults[:SHOWN_FAULTS])) + (f"; and {rest} more" if rest > 0 else "")

    def within(self, place: str) -> "InputError":
        """The same faults, seen from the file or field that holds them."""
        return InputError(*(Fault(f"{place}: {f.place}" if f.place else place, f.cause) for f in self.faults))


def raise_if_any(faults: Iterable[Fault]) -> None:
    """Raise `InputError` if there is any fault."""
    if found := tuple(faults):
        raise InputError(*found)


def quoted(text: str) -> str:
    """A user's text, short and with its control characters escaped, to stand in a message."""
    return repr(text if len(text) <= SHOWN_LENGTH else text[:SHOWN_LENGTH] + "...")


def listed(ids: Iterable[str]) -> str:
    return "[" + ", ".join(map(quoted, ids)) + "]"
