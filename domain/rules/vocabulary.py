"""The words in which a broken rule is told: ids for whoever must find them in a file, or a dispatcher's names."""

from collections.abc import Callable, Sequence
from typing import Protocol

from ..errors import listed, quoted


class Vocabulary(Protocol):
    """Names things by their ids. `wording.Names` is the one for dispatchers."""

    @property
    def station(self) -> Callable[[str], str]:
        """Returns what a station is called."""

    def trip(self, trip_id: str) -> str:
        """Return what a trip is called."""

    def unit(self, unit: str) -> str:
        """Return what a unit is called."""

    def composition(self, units: Sequence[str]) -> str:
        """Return the units of a train from front to rear."""

    def family(self, family: str) -> str:
        """Return what a family of units is called."""

    def families(self, families: Sequence[str]) -> str:
        """Return a list of families of units."""

    def shunting_limit(self, action: str, end: str) -> str:
        """Return the rule that a station allows an action, "couple" or "uncouple", only at this end."""


class _Ids:
    """The vocabulary that quotes each id as the plan's file has it."""

    def station(self, station: str) -> str:
        return quoted(station)

    def trip(self, trip_id: str) -> str:
        return f"trip {quoted(trip_id)}"

    def unit(self, unit: str) -> str:
        return f"unit {quoted(unit)}"

    def composition(self, units: Sequence[str]) -> str:
        return listed(units)

    def family(self, family: str) -> str:
        return quoted(family)

    def families(self, families: Sequence[str]) -> str:
        return listed(families)

    def shunting_limit(self, action: str, end: str) -> str:
        return f"{action} is {end!r} here"


IDS: Vocabulary = _Ids()
