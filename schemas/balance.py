"""How far a circulation is from where its units are and should be."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from .fields import Id

When = Literal["start", "end"]


class OffBalance(Struct, frozen=True, kw_only=True):
    """A surplus or deficit of one unit type at a station, at the start or the end of the day."""

    when: When
    station: Id
    type: Id
    surplus: Annotated[int, Meta(description="Units that are there and not wanted. Below 0 for a deficit.")]


class Settlement(Struct, frozen=True, kw_only=True):
    """An empty run before the day or after it, which settles off-balances.

    `km` is null if no trip shows the way.
    """

    when: When
    type: Id
    origin: Id
    destination: Id
    units: int
    km: float | None


class Balance(Struct, frozen=True, kw_only=True):
    """The off-balances of a plan before and after a change."""

    before: tuple[OffBalance, ...]
    after: tuple[OffBalance, ...]
    empty_runs: Annotated[tuple[Settlement, ...], Meta(description="Those that would settle what is left.")]
